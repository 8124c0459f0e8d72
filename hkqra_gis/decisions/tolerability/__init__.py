"""Verdicts on societal and individual risk."""
