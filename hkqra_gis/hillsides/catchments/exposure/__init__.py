"""What lies in the way of a landslide: geometry, and no risk numbers."""
