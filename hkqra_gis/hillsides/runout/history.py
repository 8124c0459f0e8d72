"""Weighting the rates by a long inventory: ground that has failed more often than expected is likely to again."""

from dataclasses import replace

import numpy as np
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.grid import Grid
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.catchments.landslides import MOST_BEYOND, gather_inventory, hull_of, share_beyond

LONG_YEARS = 20
"""A shorter inventory shows mostly where its one great storm fell."""
_SPREAD_M = 50.0
"""The standard deviation of the neighbourhood that is counted."""
_PRIOR_LANDSLIDES = 1.0
_SQUARE_CELLS = 4
_AROUND_CROWNS_M = 50.0


def history_of(context: Context, catchments: np.ndarray) -> tuple[np.ndarray | None, np.ndarray | None, float]:
    """The recent crowns, the ground on which they were mapped and their years, if they are to weight the rates."""
    frames = context.inputs.frames
    years = context.settings.runout.inventory_years
    # Its problems are listed where the hillsides are screened.
    inventory = gather_inventory(replace(context, problems=Problems())) if years else None
    if not inventory or not inventory.is_survey or not years or years < LONG_YEARS:
        if years or "inventory_area" in frames:
            problem = f"it needs crowns or trails, and runout.inventory_years of {LONG_YEARS} or more"
            context.problems.warn("runout", problem, "past landslides do not weight its rates")
        return None, None, 0.0
    crowns = inventory.landslides["geometry"].to_numpy()
    recent = crowns[inventory.landslides["age"] == "recent"]
    if not len(recent):
        problem = "none is recent, which would lower every rate"
        context.problems.warn("crowns", problem, "past landslides do not weight the runout model's rates")
        return None, None, 0.0
    if "inventory_area" in frames:
        area = frames["inventory_area"]["geometry"].to_numpy()
        mapped = np.unique(shapely.STRtree(catchments).query(area, "intersects")[1])
        if (beyond := share_beyond(crowns, catchments[mapped])) > MOST_BEYOND:
            problem = f"{beyond:.0%} of the catchments in it lie well outside the outline of the landslides"
            action = "the runout model lowers their rates; if they were not mapped, give a smaller area"
            context.problems.warn("inventory_area", problem, action)
    else:
        area = np.array([shapely.buffer(hull_of(crowns), _AROUND_CROWNS_M)])
        context.problems.warn("inventory_area", "none supplied", "the runout model takes the outline of the crowns")
    return recent, area, years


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
