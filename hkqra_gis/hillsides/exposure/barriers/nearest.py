"""Where a path comes nearest to a place."""

import math

import numpy as np

from hkqra_gis.terrain.kernels import kernel, with_room
from hkqra_gis.terrain.paths import Paths, X, Y

_STEPS = 2**20
"""Parts are whole steps, so that a position is exact whichever row its path starts at."""


@kernel
def nearest_along(paths: Paths, path: np.ndarray, x_m: np.ndarray, y_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each place, the position on its `path` that is nearest, and the distance to it. All arrays are (places,).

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


@kernel
def paths_near(
    paths: Paths,
    path: np.ndarray,
    from_point: np.ndarray,
    first: np.ndarray,
    stop: np.ndarray,
    x_m: np.ndarray,
    y_m: np.ndarray,
    reach_m: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a place and a path whose bounding box, from the row `from_point` on, is within reach of it.

    `path` and `from_point` are (candidates,). Each place is tried with the candidates from `first` to `stop`.
    """
    points, starts = paths
    boxes = np.empty((len(path), 4))
    is_boxed = np.zeros(len(path), np.bool_)
    pairs = np.empty((1024, 2), np.int64)
    count = 0
    for place in range(len(x_m)):
        pairs = with_room(pairs, count + stop[place] - first[place])
        x, y = x_m[place], y_m[place]
        for each in range(first[place], stop[place]):
            if not is_boxed[each]:
                is_boxed[each] = True
                own = points[from_point[each] : starts[path[each] + 1]]
                boxes[each, 0], boxes[each, 1] = own[:, X].min() - reach_m, own[:, X].max() + reach_m
                boxes[each, 2], boxes[each, 3] = own[:, Y].min() - reach_m, own[:, Y].max() + reach_m
            if boxes[each, 0] <= x <= boxes[each, 1] and boxes[each, 2] <= y <= boxes[each, 3]:
                pairs[count, 0], pairs[count, 1] = place, path[each]
                count += 1
    return pairs[:count, 0].copy(), pairs[:count, 1].copy()
