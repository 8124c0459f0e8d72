"""The hillside model of GEO Report 191."""
