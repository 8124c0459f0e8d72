"""ranked.xlsx."""
