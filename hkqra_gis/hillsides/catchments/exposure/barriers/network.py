"""The paths as one network, in which a branch's debris goes on down the path that it joins."""

import math

import numpy as np

from hkqra_gis.terrain.kernels import OUT, OUTLET, Ground, kernel, neighbour
from hkqra_gis.terrain.paths import Paths, X, Y

_HEADING_M = 10.0 - 1e-6
"""A heading is that of the chord from this far behind to this far ahead, as the steps from cell to cell zigzag.

Four straight steps make 10 m, and rounding, which depends on the tile's corner, must not decide if a fifth is taken.
"""


@kernel
def link_points(ground: Ground, paths: Paths, lasts: np.ndarray, is_branch: np.ndarray) -> np.ndarray:
    """Find the point to which each point's debris goes next, or -1.

    `lasts` (paths,) is each path's last cell on the hillside. A branch joins only an earlier path.
    """
    _, directions, flags, columns, cell_m = ground
    points, starts = paths
    following = np.arange(1, len(points) + 1)
    point_at = {-1: -1}
    for path in range(len(lasts)):
        cell, joined = lasts[path], -1
        while is_branch[path] and joined < 0 and not flags[cell] & OUTLET and directions[cell] < OUT:
            cell = neighbour(cell, directions[cell], columns)
            joined = point_at.get(cell, -1)
        following[starts[path + 1] - 1] = joined
        for point in range(starts[path], starts[path + 1]):
            cell = int(points[point, Y] / cell_m) * columns + int(points[point, X] / cell_m)
            point_at[cell] = point
            if cell == lasts[path]:
                break
    return following


@kernel
def places_along(paths: Paths, following: np.ndarray) -> np.ndarray:
    """Give each point's x and y, and the east and south of its heading, as (points, 4)."""
    points, starts = paths
    places = np.zeros((len(points), 4))
    for path in range(len(starts) - 1):
        for point in range(starts[path], starts[path + 1]):
            x_m, y_m = points[point, X], points[point, Y]
            behind = ahead = point
            while behind > starts[path] and math.hypot(points[behind, X] - x_m, points[behind, Y] - y_m) < _HEADING_M:
                behind -= 1
            while following[ahead] >= 0 and math.hypot(points[ahead, X] - x_m, points[ahead, Y] - y_m) < _HEADING_M:
                ahead = following[ahead]
            east, south = points[ahead, X] - points[behind, X], points[ahead, Y] - points[behind, Y]
            chord_m = max(math.hypot(east, south), 1e-9)
            places[point, 0], places[point, 1] = x_m, y_m
            places[point, 2], places[point, 3] = east / chord_m, south / chord_m
    return places


@kernel
def carry_down(
    steps: np.ndarray, passing: np.ndarray, holder: np.ndarray, begun: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The share of the debris at each point that has been held above it, (points, classes); and the main holder, or -1.

    The arguments are those of `pass_steps`, and what it returns.
    """
    total = begun.copy()
    held = np.zeros((len(begun), passing.shape[1]))
    barrier = np.full(len(begun), -1)
    most = np.zeros(len(begun))
    for step in range(len(steps)):
        above, below = steps[step, 0], steps[step, 1]
        total[below] += total[above]
        taken = 0.0
        for size in range(passing.shape[1]):
            more = (total[above] - held[above, size]) * (1 - passing[step, size])
            held[below, size] += held[above, size] + more
            taken += more
        if max(taken, most[above]) > most[below]:
            most[below] = max(taken, most[above])
            barrier[below] = holder[step] if taken > most[above] else barrier[above]
    for point in range(len(total)):
        for size in range(passing.shape[1]):
            held[point, size] /= max(total[point], 1e-12)
    return held, barrier


@kernel
def last_before(places: np.ndarray, following: np.ndarray, firsts: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Follow the debris from each of the points `firsts` to where it comes nearest to its row of `targets` (n, 2).

    Returns the last point at or before there.
    """
    found = firsts.copy()
    for row, point in enumerate(firsts):
        least_m2 = np.inf
        while point >= 0:
            ahead = following[point] if following[point] >= 0 else point
            east, south = places[ahead, 0] - places[point, 0], places[ahead, 1] - places[point, 1]
            to_east, to_south = targets[row, 0] - places[point, 0], targets[row, 1] - places[point, 1]
            part = min(max((to_east * east + to_south * south) / (east**2 + south**2 + 1e-12), 0.0), 1.0)
            gap_m2 = (to_east - part * east) ** 2 + (to_south - part * south) ** 2
            if gap_m2 < least_m2 - 1e-6:
                least_m2 = gap_m2
                found[row] = ahead if part > 1 - 1e-6 else point
            point = following[point]
    return found


@kernel
def nearest_on_own(paths: Paths, path: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The point of each `path` itself that is nearest to its row of `targets` (n, 2), and how far away it is."""
    points, starts = paths
    found = starts[path]
    least_m2 = np.full(len(path), np.inf)
    for row in range(len(path)):
        for point in range(starts[path[row]], starts[path[row] + 1]):
            gap_m2 = (points[point, X] - targets[row, 0]) ** 2 + (points[point, Y] - targets[row, 1]) ** 2
            if gap_m2 < least_m2[row] - 1e-6:
                found[row], least_m2[row] = point, gap_m2
    return found, np.sqrt(least_m2)
