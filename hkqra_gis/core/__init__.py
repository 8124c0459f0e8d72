"""Errors, problems, grids, the cache and threads. It knows nothing of landslides."""
