"""The risk model for man-made slopes of GEO Report 177."""
