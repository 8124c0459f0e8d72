"""What one storm would do."""
