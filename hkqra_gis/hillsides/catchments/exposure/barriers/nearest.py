"""Where a path comes nearest to a place."""

import math

import numpy as np

from hkqra_gis.terrain.kernels import kernel
from hkqra_gis.terrain.paths import Paths, X, Y

_STEPS = 2**20
"""Parts are whole steps, so that a position is exact whichever row its path starts at."""


@kernel
def nearest_along(paths: Paths, path: np.ndarray, x_m: np.ndarray, y_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Project each place on to its `path`, giving the nearest position and its distance. All arrays are (places,).

    A position is a row of `paths.points`, plus the part of the way to the next row.
    """
    points, starts = paths
    position = np.empty(len(path))
    distance_m = np.empty(len(path))
    for place in range(len(path)):
        last = starts[path[place] + 1] - 1
        least_m2 = np.inf
        for point in range(starts[path[place]], last + 1):
            ahead = min(point + 1, last)
            east, south = points[ahead, X] - points[point, X], points[ahead, Y] - points[point, Y]
            to_east, to_south = x_m[place] - points[point, X], y_m[place] - points[point, Y]
            part = min(max((to_east * east + to_south * south) / (east**2 + south**2 + 1e-12), 0.0), 1.0)
            gap_m2 = (to_east - part * east) ** 2 + (to_south - part * south) ** 2
            if gap_m2 < least_m2:
                least_m2 = gap_m2
                position[place] = point + round(part * _STEPS) / _STEPS
        distance_m[place] = math.sqrt(least_m2)
    return position, distance_m
