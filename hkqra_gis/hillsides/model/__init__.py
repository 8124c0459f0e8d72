"""Natural hillsides: the frequency, consequence and risk models of GEO Report 191, Appendices B to D."""
