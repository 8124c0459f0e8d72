"""Sliding on a weak layer, after the Freeway 3 study."""
