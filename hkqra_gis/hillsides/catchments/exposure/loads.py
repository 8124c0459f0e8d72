"""How much of a catchment's debris passes each point of a path, and which volumes a building has stopped."""

import math
from typing import NamedTuple

import numpy as np

from hkqra_gis.hillsides.catchments.exposure.branches import SAMPLE_M, Drained
from hkqra_gis.hillsides.catchments.exposure.scene import FLOOR, FULL_REACH, HOLLOW, SIDE, WHOLE
from hkqra_gis.terrain.kernels import (
    BUILDING,
    OUT,
    Ground,
    Rules,
    distance_between,
    inlined,
    kernel,
    neighbour,
    subroutine,
)
from hkqra_gis.terrain.paths import GENTLE, STEP_M, Paths, X, Y
from hkqra_gis.terrain.segments import BUCKET_M, Buckets, Segments, nearest_on
from hkqra_gis.terrain.valleys import section_ratio

SHARE, CARRIED, STOPPED, REACH, LANDFORM = range(5)
"""The columns of a point's load: the SHARE of the catchment's landslides that start above it; the share that this one
path has CARRIED there, which adds up over paths; how many volume classes, from H1 up, a building has STOPPED; the part
of either share that is within REACH; and the LANDFORM, from SIDE to WHOLE."""
_WHOLE_SHARE = 0.9
"""From this share, a point is at the foot of the whole catchment. A building higher up shields nothing, as landslides
also start below it."""
_SECTION_CELLS = 4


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
    drained: Drained,
    targets: Targets,
    rules: Rules,
) -> np.ndarray:
    """Compute the debris load at each point of the paths: (points, 5), with the columns SHARE to LANDFORM.

    `ends` (paths, 2) is the first and last cell on the hillside. `weights` (paths, 2) is the share of the catchment
    that leaves by the path, or 0 for a branch; and the samples in its valley, or 0 on an open slope, where the ground
    above a point goes by its distance from the top. `drained` is from `sample_valleys`. The project's own rule.
    """
    _, directions, flags, columns, cell_m = ground
    points, starts = paths
    count, out_of_reach = drained
    sample_m2 = (max(round(SAMPLE_M / cell_m), 1) * cell_m) ** 2
    loads = np.zeros((len(points), 5))
    for path in range(len(ends)):
        first, last = ends[path, 0], ends[path, 1]
        weight, n_samples = weights[path, 0], weights[path, 1]
        length_m = distance_between(first, last, columns, cell_m)
        cell = first
        is_on_hillside = True
        stop = starts[path + 1]
        landform = SIDE
        run_m = 0.0
        at_outlet = 1.0
        if n_samples > 0:
            at_outlet = (1 - out_of_reach[last] / FULL_REACH) / _mean_reach(0.0, length_m, rules)
        for point in range(starts[path], stop):
            is_on_hillside &= cell != last or weight == 0
            from_top_m = distance_between(first, cell, columns, cell_m)
            if not is_on_hillside:
                share, carried = 1.0, weight
                # The zones allow for gentle ground.
                reach = at_outlet * _mean_reach(max(run_m - points[point, GENTLE], 0.0), length_m, rules)
                run_m += STEP_M
            elif n_samples > 0:
                share = min((count[cell] + _parallel_flow(ground, count, cell)) / n_samples, 1.0)
                carried = count[cell] / n_samples
                reach = 1 - out_of_reach[cell] / FULL_REACH
                area_m2 = share * n_samples * sample_m2
                if share >= 0.5 or area_m2 >= rules.channel_area_m2:
                    landform = FLOOR
                elif landform < FLOOR and area_m2 >= max(rules.valley_area_m2, rules.valley_width_m * from_top_m):
                    earlier = max(point - _SECTION_CELLS, starts[path])
                    landform = max(landform, _landform_at(ground, points, earlier, cell, rules))
            else:
                share = min((from_top_m + cell_m) / (length_m + cell_m), 1.0)
                carried = share * weight
                reach = _mean_reach(0.0, from_top_m, rules)
                landform = FLOOR
            loads[point, SHARE], loads[point, CARRIED], loads[point, REACH] = share, carried, reach
            loads[point, LANDFORM] = WHOLE if share >= _WHOLE_SHARE else landform
            if cell != last:
                cell = neighbour(cell, directions[cell], columns)
            x_m, y_m = points[point, X], points[point, Y]
            is_struck = flags[int(y_m / cell_m) * columns + int(x_m / cell_m)] & BUILDING != 0
            if is_struck and loads[point, SHARE] >= _WHOLE_SHARE:
                stops = _stops_at(targets, x_m, y_m, 1.25 * cell_m + STEP_M)
                behind = point + 1 + int(rules.past_building_m / STEP_M)
                if behind < stop and stops > loads[behind, STOPPED]:
                    for later in range(behind, stop):
                        loads[later, STOPPED] = stops
    return loads


@inlined
def _mean_reach(nearest_m: float, length_m: float, rules: Rules) -> float:
    """Average the share that counts over a strip of ground, which starts this far off and is this long."""
    if nearest_m + length_m <= rules.full_reach_m:
        return 1.0
    length_m = max(length_m, STEP_M)
    near_m, far_m = max(nearest_m - rules.full_reach_m, 0.0), nearest_m + length_m - rules.full_reach_m
    beyond = 0.5 ** (near_m / rules.reach_halving_m) - 0.5 ** (far_m / rules.reach_halving_m)
    return (length_m - (far_m - near_m) + beyond * rules.reach_halving_m / math.log(2)) / length_m


@subroutine
def _landform_at(ground: Ground, points: np.ndarray, earlier: int, cell: int, rules: Rules) -> int:
    """Class a cell as a valley's mouth is, by its cross-section square to the way from an `earlier` point."""
    above = int(points[earlier, Y] / ground.cell_m) * ground.columns + int(points[earlier, X] / ground.cell_m)
    ratio = np.inf if above == cell else section_ratio(ground, cell, above, cell, rules.section_m)
    return FLOOR if ratio < rules.depression_ratio / 2 else HOLLOW if ratio < rules.depression_ratio else SIDE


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
