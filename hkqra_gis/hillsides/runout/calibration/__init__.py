"""Fitting the runout model to mapped landslides."""
