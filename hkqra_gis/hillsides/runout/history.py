"""Weighting the rates by a long inventory: ground that has failed more often than expected is likely to again."""

import numpy as np
import shapely

from hkqra_gis.core.grid import Grid

LONG_YEARS = 20
"""A shorter inventory shows mostly where its one great storm fell."""
_SPREAD_M = 50.0
"""The standard deviation of the neighbourhood that is counted."""
_PRIOR_LANDSLIDES = 1.0
_SQUARE_CELLS = 4


def history_factors(grid: Grid, window: Grid, expected: np.ndarray, crowns: np.ndarray) -> np.ndarray:
    """By cell of a window of `grid`: (1 + landslides seen nearby) / (1 + those expected), the gamma-Poisson estimate.

    `expected` (cells,) is for the inventory's years, and is 0 where it did not look. Crowns there are not counted.
    """
    from scipy.ndimage import gaussian_filter

    rows, columns = (
        np.arange(first % _SQUARE_CELLS, first % _SQUARE_CELLS + count) // _SQUARE_CELLS
        for first, count in zip(window.offset_in(grid), window.shape, strict=True)
    )
    shape = rows[-1] + 1, columns[-1] + 1
    square = (rows[:, None] * shape[1] + columns).ravel()
    cells = window.cells_at(*shapely.get_coordinates(crowns).T)
    cells = cells[(cells >= 0) & (expected[cells] > 0)]
    spread = _SPREAD_M / (_SQUARE_CELLS * window.cell_m)
    # A Gaussian neighbourhood is as good a sample as this many whole squares.
    squares = max(4 * np.pi * spread**2, 1.0)
    seen, due = (
        _PRIOR_LANDSLIDES + squares * gaussian_filter(counts.reshape(shape).astype(float), spread, mode="constant")
        for counts in (np.bincount(square[cells], minlength=square[-1] + 1), np.bincount(square, expected))
    )
    return (seen / due).astype(np.float32).ravel()[square]
