"""A first sizing of a new barrier at each top catchment: where, how big, and what it buys."""
