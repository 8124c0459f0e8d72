"""The results beside recorded landslides."""
