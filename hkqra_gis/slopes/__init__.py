"""Man-made slopes, by GEO Report 177."""
