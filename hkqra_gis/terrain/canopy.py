"""Clearing the false dams that tree canopy and viaducts make across a DEM's valley floors.

They are carved through, not filled behind (Soille, Vogt & Colombo 2003), so no flow direction changes.
"""

import numpy as np
import shapely

from hkqra_gis.core.grid import Grid
from hkqra_gis.terrain.kernels import (
    OUT,
    Ground,
    Rules,
    distance_between,
    in_bands,
    kernel,
    neighbour,
    slope_of,
    with_room,
)
from hkqra_gis.terrain.valleys import section_ratio

_LEAST_DAM_M = 2.0
"""A lower rise is within a DEM's error, and stops no debris."""
_CREST, _CELL, _FLOOR = range(3)


def clear_canopy(
    ground: Ground, upstream: np.ndarray, grid: Grid, earthworks: np.ndarray, rules: Rules, threads: int
) -> None:
    """Lower `ground.elevation_m`, in place, through each false dam. One whose crest is in `earthworks` is real."""
    cuts = np.concatenate(in_bands(_find_dams, grid.shape, threads, ground, upstream, rules))
    crests = shapely.points(*grid.centres(cuts[:, _CREST].astype(np.int64)))
    cuts = np.delete(cuts, shapely.STRtree(earthworks).query(crests, "intersects")[0], axis=0)
    np.minimum.at(ground.elevation_m, cuts[:, _CELL].astype(np.int64), cuts[:, _FLOOR].astype(np.float32))


@kernel
def _find_dams(start: int, stop: int, ground: Ground, upstream: np.ndarray, rules: Rules) -> np.ndarray:
    """A row for each cell of a false dam that begins in the band: its dam's crest, the cell, and the floor beneath it.

    A false dam is a rise in a valley's floor that is no taller than a tree, with the floor falling on beyond it. Its
    crest is a notch between the banks, where a built one is level. `upstream` (cells,) is the flow accumulation.
    Returns (rows, 3) float64. The limits are the project's own.
    """
    z, directions, _, columns, cell_m = ground
    cuts = np.empty((256, 3))
    count = 0
    longest_m = 2 * rules.long_reach_m
    path = np.empty(int(2 * longest_m / cell_m) + 2, np.int64)
    least_fall = slope_of(rules.channel_steep_deg / 2)
    valley_cells = rules.valley_area_m2 / cell_m**2
    for foot in range(start, stop):
        if directions[foot] >= OUT or upstream[foot] < valley_cells:
            continue
        if z[neighbour(foot, directions[foot], columns)] <= z[foot]:
            continue
        path[0] = foot
        crest = 0
        last = 0
        length_m = 0.0
        is_through = False
        while not is_through and last + 1 < path.size and directions[path[last]] < OUT and length_m < longest_m:
            path[last + 1] = neighbour(path[last], directions[path[last]], columns)
            last += 1
            if z[path[last]] > z[path[crest]]:
                crest = last
            length_m = distance_between(foot, path[last], columns, cell_m)
            is_through = z[foot] - z[path[last]] > least_fall * length_m
        if not is_through or not _LEAST_DAM_M < z[path[crest]] - z[foot] <= rules.canopy_m:
            continue
        if section_ratio(ground, path[crest], foot, path[last], rules.section_m) >= rules.depression_ratio:
            continue
        cuts = with_room(cuts, count + last)
        for step in range(1, last):
            cuts[count, _CREST] = path[crest]
            cuts[count, _CELL] = path[step]
            cuts[count, _FLOOR] = z[foot] + (z[path[last]] - z[foot]) * step / last
            count += 1
    return cuts[:count].copy()
