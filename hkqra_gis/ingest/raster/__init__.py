"""Rasters, read by window in the run's CRS."""
