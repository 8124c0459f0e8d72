"""Natural hillsides, by GEO Report 191."""
