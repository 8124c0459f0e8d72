"""What works cost and buy."""
