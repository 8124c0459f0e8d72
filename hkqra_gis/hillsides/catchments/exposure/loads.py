"""How much of a catchment's debris passes each point of a path, and which volumes a building has stopped."""

import math
from typing import NamedTuple

import numpy as np

from hkqra_gis.terrain.kernels import (
    BUILDING,
    OUT,
    Ground,
    Rules,
    distance_between,
    inlined,
    kernel,
    neighbour,
)
from hkqra_gis.terrain.paths import STEP_M, Paths, X, Y
from hkqra_gis.terrain.segments import BUCKET_M, Buckets, Segments, nearest_on

SHARE, CARRIED, STOPPED = range(3)
"""The columns of a point's load: the SHARE of the catchment's landslides that start above it; the share that this one
path has CARRIED there, which adds up over paths; and how many volume classes, from H1 up, a building has STOPPED."""
_SHIELDING_SHARE = 0.9
"""A building higher up the hillside shields nothing, as landslides also start below it."""


class Targets(NamedTuple):
    """The facilities that debris can hit, as arrays and a spatial index for the kernels."""

    segments: Segments
    buckets: Buckets
    half_width_m: np.ndarray
    group: np.ndarray
    """Numbered from 0; the pieces of a route share one."""
    is_route: np.ndarray
    stops: np.ndarray
    """How many volume classes each facility stops."""
    same_route_m: float


@kernel
def debris_loads(
    ground: Ground,
    paths: Paths,
    ends: np.ndarray,
    weights: np.ndarray,
    drained: np.ndarray,
    targets: Targets,
    rules: Rules,
) -> np.ndarray:
    """Compute the debris load at each point of the paths: (points, 3), as SHARE, CARRIED and STOPPED describe.

    `ends` (paths, 2) is the first and last cell on the hillside. `weights` (paths, 2) is the share of the catchment
    that leaves by the path, or 0 for a branch; and the samples in its valley, or 0 on an open slope, where the ground
    above a point goes by its distance from the top. `drained` is from `sample_valleys`. The project's own rule.
    """
    _, directions, flags, columns, cell_m = ground
    points, starts = paths
    loads = np.zeros((len(points), 3))
    for path in range(len(ends)):
        first, last = ends[path, 0], ends[path, 1]
        weight, n_samples = weights[path, 0], weights[path, 1]
        length_m = distance_between(first, last, columns, cell_m)
        cell = first
        is_on_hillside = True
        stop = starts[path + 1]
        for point in range(starts[path], stop):
            is_on_hillside &= cell != last or weight == 0
            if not is_on_hillside:
                loads[point, SHARE] = 1.0
                loads[point, CARRIED] = weight
            elif n_samples > 0:
                loads[point, SHARE] = min((drained[cell] + _parallel_flow(ground, drained, cell)) / n_samples, 1.0)
                loads[point, CARRIED] = drained[cell] / n_samples
            else:
                share = min((distance_between(first, cell, columns, cell_m) + cell_m) / (length_m + cell_m), 1.0)
                loads[point, SHARE] = share
                loads[point, CARRIED] = share * weight
            if cell != last:
                cell = neighbour(cell, directions[cell], columns)
            x_m, y_m = points[point, X], points[point, Y]
            is_struck = flags[int(y_m / cell_m) * columns + int(x_m / cell_m)] & BUILDING != 0
            if is_struck and loads[point, SHARE] >= _SHIELDING_SHARE:
                stops = _stops_at(targets, x_m, y_m, 1.25 * cell_m + STEP_M)
                behind = point + 1 + int(rules.past_building_m / STEP_M)
                if behind < stop and stops > loads[behind, STOPPED]:
                    for later in range(behind, stop):
                        loads[later, STOPPED] = stops
    return loads


@inlined
def _parallel_flow(ground: Ground, drained: np.ndarray, cell: int) -> int:
    """Count the samples in the largest thread of flow beside a cell's own, as a floor two cells wide can carry two."""
    _, directions, _, columns, _ = ground
    most = 0
    if directions[cell] < OUT:
        below = neighbour(cell, directions[cell], columns)
        # From a diagonal step, the next thread may be one cell across a side (turns 3 and 5), not across a corner.
        for turn in (2, 6, 3, 5):
            other = neighbour(cell, (directions[cell] + turn) & 7, columns)
            if (directions[cell] & 1 or not turn & 1) and drained[other] > most and directions[other] < OUT:
                other_below = neighbour(other, directions[other], columns)
                upper, lower = (other_below, cell) if turn & 1 else (below, other)
                is_same_thread = directions[upper] < OUT and neighbour(upper, directions[upper], columns) == lower
                if other_below != cell and not is_same_thread:
                    most = drained[other]
    return most


@inlined
def _stops_at(targets: Targets, x_m: float, y_m: float, within_m: float) -> int:
    """Find the most volume classes stopped by any building with a wall close to a point."""
    stops = 0
    bucket = math.floor(y_m / BUCKET_M) * targets.buckets.columns + math.floor(x_m / BUCKET_M)
    for listed in range(targets.buckets.starts[bucket], targets.buckets.starts[bucket + 1]):
        segment = targets.buckets.segments[listed]
        owner = targets.segments.owner[segment]
        if targets.stops[owner] > stops and nearest_on(targets.segments.ends, segment, x_m, y_m)[0] <= within_m**2:
            stops = targets.stops[owner]
    return stops
