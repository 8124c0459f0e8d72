"""What barriers hold back from the debris paths."""
