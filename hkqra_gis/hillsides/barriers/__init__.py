"""Barriers that hold back debris."""
