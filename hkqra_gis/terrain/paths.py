"""Where debris goes."""

import math
from typing import NamedTuple

import numpy as np

from hkqra_gis.terrain.kernels import (
    COLUMN_STEP,
    OUT,
    ROW_STEP,
    STEEP,
    STEEP_CUT,
    Ground,
    Rules,
    centre,
    distance_between,
    elevation_at,
    inlined,
    kernel,
    neighbour,
    slope_of,
    subroutine,
    with_room,
)

STEP_M = 2.5
_PULL_M = 20.0
"""The length of flow path that steers the debris."""
_CHORD_M = 25.0
X, Y, Z, GENTLE, PAST_CUT = range(5)


class Paths(NamedTuple):
    points: np.ndarray
    """X, Y, Z, the metres of GENTLE ground crossed so far, and 1 once the path is PAST_CUT, a steep registered one."""
    starts: np.ndarray
    """Where each path begins in `points`, and then the end of the last."""


@kernel
def trace(ground: Ground, firsts: np.ndarray, outlets: np.ndarray, headings: np.ndarray, rules: Rules) -> Paths:
    """Follow the flow from each first cell to its outlet, and then let the debris run out.

    Past the outlet it has momentum: the fall of the ground turns it, but it crosses a road or a platform in a straight
    line, where water would follow the kerb.

    `firsts` and `outlets` are (paths,) cells, and `headings` (paths, 2) is x and y at each outlet. Returns one path
    for each; with a heading of NaN, it ends at its outlet. The project's own rule.
    """
    _, directions, _, columns, cell_m = ground
    most_steps = math.ceil(rules.total_runout_m / STEP_M) + 1
    points = np.empty((64 * len(firsts) + 1, 5))
    starts = np.zeros(len(firsts) + 1, np.int64)
    count = 0
    for path in range(len(firsts)):
        cell = firsts[path]
        n_cells = 0
        while cell != outlets[path]:
            cell = neighbour(cell, directions[cell], columns)
            n_cells += 1
        points = with_room(points, count + n_cells + most_steps)
        cell = firsts[path]
        for _ in range(n_cells):
            x_m, y_m = centre(cell, columns, cell_m)
            _put(points, count, x_m, y_m, ground.elevation_m[cell], 0.0, False)
            cell = neighbour(cell, directions[cell], columns)
            count += 1
        count = starts[path + 1] = _run_out(ground, cell, headings[path, 0], headings[path, 1], rules, points, count)
    return Paths(points[:count], starts)


@inlined
def _put(points: np.ndarray, row: int, x_m: float, y_m: float, z_m: float, gentle_m: float, past_cut: bool) -> None:
    """Write one row of `Paths.points`."""
    points[row, X] = x_m
    points[row, Y] = y_m
    points[row, Z] = z_m
    points[row, GENTLE] = gentle_m
    points[row, PAST_CUT] = past_cut


@subroutine
def _run_out(ground: Ground, cell: int, east: float, south: float, rules: Rules, points: np.ndarray, count: int) -> int:
    """Step from an outlet `cell` along the heading (`east`, `south`) until the debris stops.

    Writes rows of `points` (n, 5) in place from row `count`; the caller makes room. Returns the new count. The
    project's own rule: debris stops at the limits of runout in `rules`, where it would climb too high, or off land.
    If what it cannot climb is only the bank of a falling channel, it takes the bend instead.
    """
    z, directions, flags, columns, cell_m = ground
    x_m, y_m = centre(cell, columns, cell_m)
    z_m = lowest_m = z[cell] + 0.0
    run_m = 0.0
    gentle_m = 0.0
    past_cut = False
    pulled_at = -1
    pull_x = pull_y = 0.0
    first_row = lowest_row = count
    turned_row = -1
    guide = cell
    guided_to_m = 0.0
    while True:
        _put(points, count, x_m, y_m, z_m, gentle_m, past_cut)
        if z_m <= lowest_m:
            lowest_row = count
        count += 1
        is_guided = run_m < guided_to_m
        if is_guided:
            guide, east, south = _along_floor(directions, columns, cell_m, guide, x_m, y_m)
        else:
            if cell != pulled_at:
                pulled_at = cell
                pull_x, pull_y = _gradient_ahead(z, directions, columns, cell_m, cell)
            # A body at velocity head h turns by (slope across its path) / 2h radians a metre.
            east += pull_x * STEP_M / (2 * rules.momentum_m)
            south += pull_y * STEP_M / (2 * rules.momentum_m)
        speed = math.sqrt(east * east + south * south)
        if not speed > 0 or run_m + STEP_M > rules.total_runout_m or gentle_m >= rules.gentle_runout_m:
            return count
        east, south = east / speed, south / speed
        x_m, y_m = x_m + east * STEP_M, y_m + south * STEP_M
        run_m += STEP_M
        before_m = z_m
        z_m = elevation_at(z, columns, cell_m, x_m, y_m)
        if is_guided and z_m > z[guide]:
            # Interpolation would mix the banks into a floor one cell wide.
            z_m = max(min(z_m, before_m), z[guide] + 0.0)
        if not z_m <= lowest_m + rules.run_up_m:
            x_m, y_m = points[lowest_row, X], points[lowest_row, Y]
            guide = int(y_m / cell_m) * columns + int(x_m / cell_m)
            if math.isnan(z_m) or lowest_row == turned_row or not _falls_on(ground, guide, rules):
                return count
            # Take back the climb, and follow the floor from the foot of the bank.
            count = turned_row = lowest_row
            z_m = points[count, Z]
            gentle_m = points[count, GENTLE]
            past_cut = points[count, PAST_CUT] > 0
            run_m = (count - first_row) * STEP_M
            guided_to_m = run_m + rules.long_reach_m
            continue
        cell = int(y_m / cell_m) * columns + int(x_m / cell_m)
        lowest_m = min(lowest_m, z_m)
        if not flags[cell] & STEEP or z_m > before_m:
            gentle_m += STEP_M
        past_cut |= flags[cell] & STEEP_CUT != 0


@subroutine
def _falls_on(ground: Ground, first: int, rules: Rules) -> bool:
    """Whether the flow path from the cell `first` falls enough to carry debris on, with no rise that would stop it.

    The project's own rule: half the gradient of a steep channel, over the long reach.
    """
    z, directions, _, columns, cell_m = ground
    cell = first
    for _ in range(math.ceil(rules.long_reach_m / cell_m)):
        if directions[cell] >= OUT:
            break
        cell = neighbour(cell, directions[cell], columns)
        if z[cell] > z[first] + rules.run_up_m:
            return False
        if distance_between(first, cell, columns, cell_m) >= rules.long_reach_m:
            break
    return z[first] - z[cell] > slope_of(rules.channel_steep_deg / 2) * rules.long_reach_m


@inlined
def _along_floor(
    directions: np.ndarray, columns: int, cell_m: float, guide: int, x_m: float, y_m: float
) -> tuple[int, float, float]:
    """Move the cell `guide` down its flow path until it is two steps from a point. Returns it, and the way to it."""
    guide_x, guide_y = centre(guide, columns, cell_m)
    # Often it is exactly that far, and rounding must not decide.
    ahead_m = max(2 * STEP_M, cell_m) - 1e-6
    while directions[guide] < OUT and math.hypot(guide_x - x_m, guide_y - y_m) < ahead_m:
        guide = neighbour(guide, directions[guide], columns)
        guide_x, guide_y = centre(guide, columns, cell_m)
    return guide, guide_x - x_m, guide_y - y_m


@inlined
def _gradient_ahead(
    z: np.ndarray, directions: np.ndarray, columns: int, cell_m: float, cell: int
) -> tuple[float, float]:
    """The mean downhill gradient of the flow path ahead. Level steps, whose direction means nothing, add nothing."""
    pull_x = pull_y = length_m = 0.0
    while length_m < _PULL_M and directions[cell] < OUT:
        direction = directions[cell]
        below = neighbour(cell, direction, columns)
        drop_m = max(z[cell] - z[below], 0.0) * (math.sqrt(0.5) if direction & 1 else 1.0)
        pull_x, pull_y = pull_x + COLUMN_STEP[direction] * drop_m, pull_y + ROW_STEP[direction] * drop_m
        cell = below
        length_m += cell_m * (math.sqrt(2) if direction & 1 else 1.0)
    return pull_x / max(length_m, _PULL_M), pull_y / max(length_m, _PULL_M)


@kernel
def descents(ground: Ground, tops: np.ndarray, outlets: np.ndarray) -> np.ndarray:
    """For each flow path from a top to its outlet: its plan length, and the x and y of its heading on arrival.

    The length is summed over chords, as the steps from cell to cell zigzag.

    `tops` and `outlets` are (paths,) cells. Returns (paths, 3). The project's own rule.
    """
    _, directions, _, columns, cell_m = ground
    found = np.zeros((len(tops), 3))
    steps_a_chord = max(round(_CHORD_M / cell_m), 1)
    for path in range(len(tops)):
        cell = corner = earlier_corner = tops[path]
        steps = 0
        while cell != outlets[path]:
            cell = neighbour(cell, directions[cell], columns)
            steps += 1
            if steps % steps_a_chord == 0 or cell == outlets[path]:
                found[path, 0] += distance_between(corner, cell, columns, cell_m)
                if steps % steps_a_chord == 0:
                    earlier_corner = corner
                corner = cell
        chord_m = distance_between(earlier_corner, cell, columns, cell_m)
        if chord_m > 0:
            found[path, 1] = (cell % columns - earlier_corner % columns) * cell_m / chord_m
            found[path, 2] = (cell // columns - earlier_corner // columns) * cell_m / chord_m
    return found
