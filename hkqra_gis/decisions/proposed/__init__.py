"""The risk across proposed sites."""
