"""Measuring slopes, and finding their facilities, on a DEM."""
