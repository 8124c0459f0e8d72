"""Names, districts and map references."""
