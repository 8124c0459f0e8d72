"""Running the terrain survey: whole or in tiles, here or on a cluster, afresh or from the cache."""
