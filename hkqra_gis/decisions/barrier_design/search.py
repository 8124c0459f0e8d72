"""The straight line that intercepts most risk for its cost. The method is the project's own."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.barriers.steps import Steps
from hkqra_gis.terrain.kernels import inlined, kernel, subroutine
from hkqra_gis.terrain.segments import burn, to_segments

STEP_M = 2.0
"""Lines lie this far apart, and their ends move by this much."""
_BEARINGS = 24
_TIE = 1e-6


class Brief(NamedTuple):
    """What is asked of a line."""

    least_m: float
    most_m: float
    base_hkd: float
    """The part of its cost that does not depend on its length."""
    per_m_hkd: float


class Moves(NamedTuple):
    """The steps that debris takes, and the ground that their fronts cover."""

    steps: Steps
    widths_m: np.ndarray
    """(classes,): the front over which the harm of a step is spread..."""
    rooms_m: np.ndarray
    """(steps, 2): ...as far as the ground lets it, to the left and to the right."""


def best_line(moves: Moves, in_the_way: pd.DataFrame, brief: Brief) -> shapely.LineString | None:
    """Search every clear line, at each bearing and length. Returns None if no clear line meets any debris.

    `in_the_way` has the `geometry` that a line must keep `clearance_m` from.
    """
    ends_m, headings, harm = moves.steps
    if not len(ends_m):
        return None
    points_m = ends_m.reshape(-1, 2)
    margin_m = max(brief.least_m, moves.widths_m.max() / 2)
    (west_m, south_m), (east_m, north_m) = points_m.min(axis=0) - margin_m, points_m.max(axis=0) + margin_m
    west_m, north_m = STEP_M * math.floor(west_m / STEP_M), STEP_M * math.ceil(north_m / STEP_M)
    rows, columns = (math.ceil(side_m / STEP_M) for side_m in (north_m - south_m, east_m - west_m))
    grid = Grid(west_m, north_m, STEP_M, rows, columns)
    is_blocked = np.zeros(grid.shape, np.uint8)
    # A line is tested at points a step apart, each by the centre of its cell.
    reach_m = in_the_way["clearance_m"].to_numpy(dtype=float) + STEP_M * (0.5 + math.sqrt(0.5))
    shapes = to_segments(in_the_way["geometry"].to_numpy(), grid)
    burn(is_blocked, STEP_M, shapes, reach_m, np.ones(len(reach_m), np.uint8))
    corner_m = np.array([west_m, north_m])
    steps = (ends_m - np.tile(corner_m, 2)) * (1, -1, 1, -1) / STEP_M
    ends = np.full((2, 2), np.nan)
    _search(steps, headings, harm, moves.widths_m / STEP_M, moves.rooms_m / STEP_M, is_blocked, brief, ends)
    return None if np.isnan(ends[0, 0]) else shapely.LineString((ends * (STEP_M, -STEP_M) + corner_m).round(2))


@kernel
def _search(
    steps: np.ndarray,
    headings: np.ndarray,
    worth: np.ndarray,
    widths: np.ndarray,
    rooms: np.ndarray,
    is_blocked: np.ndarray,
    brief: Brief,
    ends: np.ndarray,
) -> None:
    """Put the two ends of any best line in `ends` (2, 2). Lengths are in cells of `is_blocked`, east and south.

    For each bearing of flow, the steps are sorted into the parallel lines that they cross. A line is searched only if
    all that crosses it could beat the best so far.
    """
    rows, columns = is_blocked.shape
    reach = math.ceil(math.hypot(rows, columns))
    least, most = math.ceil(brief.least_m / STEP_M), math.floor(brief.most_m / STEP_M)
    least = min(least, most)
    best, margin = 0.0, float(least)
    for width in widths:
        margin = max(margin, width / 2 + 2)
    totals = np.empty(len(worth))
    for step in range(len(worth)):
        totals[step] = 0.0
        for size in range(len(widths)):
            totals[step] += worth[step, size]
    caught = np.empty(2 * reach + 1)
    for bearing in range(_BEARINGS):
        east, south = math.cos(2 * math.pi * bearing / _BEARINGS), math.sin(2 * math.pi * bearing / _BEARINGS)
        starts, step_of, along, credit = _crossings(steps, headings, east, south, reach)
        for line in range(len(starts) - 1):
            total, first, last = 0.0, np.inf, -np.inf
            for crossing in range(starts[line], starts[line + 1]):
                total += totals[step_of[crossing]] * max(credit[crossing], 0.0)
                first, last = min(first, along[crossing]), max(last, along[crossing])
            if total <= best * (brief.base_hkd + brief.per_m_hkd * least * STEP_M):
                continue
            low, high = max(int(first - margin), 0), min(int(last + margin) + 1, 2 * reach)
            for place in range(low, high + 1):
                caught[place] = 0
            for crossing in range(starts[line], starts[line + 1]):
                step, middle = step_of[crossing], along[crossing]
                for size in range(len(widths)):
                    if worth[step, size] == 0:
                        continue
                    left, right = min(rooms[step, 0], widths[size] / 2), min(rooms[step, 1], widths[size] / 2)
                    _spread(caught, low, high, middle - left, middle + right, worth[step, size] * credit[crossing])
            _accumulate_twice(caught, low, high)
            x, y = (line - reach) * east + reach * south, (line - reach) * south - reach * east
            clear_from = low
            for stop in range(low, high + 1):
                row, column = math.floor(y + stop * east), math.floor(x - stop * south)
                if not (0 <= row < rows and 0 <= column < columns) or is_blocked[row, column]:
                    clear_from = stop + 1
                for start in range(stop - least, max(clear_from, stop - most) - 1, -1):
                    cost_hkd = brief.base_hkd + brief.per_m_hkd * (stop - start) * STEP_M
                    # A trifle for length, so that of two lines that catch all, the shorter wins even if length is free.
                    value = (caught[stop] - caught[start]) / (cost_hkd * (1 + 10 * _TIE * (stop - start)))
                    if value > best * (1 + _TIE):
                        best = value
                        ends[0, 0], ends[0, 1] = x - start * south, y + start * east
                        ends[1, 0], ends[1, 1] = x - stop * south, y + stop * east


@subroutine
def _crossings(
    steps: np.ndarray, headings: np.ndarray, east: float, south: float, reach: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Sort the steps into the lines, square to a bearing, that they cross. Both axes are counted from -`reach`.

    Returns where each line's crossings start; and the step, the place along the line and the credit of each crossing.
    The credit is the cosine of the flow's angle from square, as a wall that is met askew turns debris. A step back
    across the line has -1, or a wall along a winding channel would earn the same debris many times.
    """
    starts = np.empty(2 * reach + 3, np.int64)
    for line in range(len(starts)):
        starts[line] = 0
    # The counts go two places on. Summing leaves each line's start one place on, and filling moves it home.
    for step in range(len(steps)):
        before, after = _ahead(steps, step, east, south, reach)
        for line in range(int(min(before, after)) + 1, int(max(before, after)) + 1):
            starts[line + 2] += 1
    for line in range(1, len(starts)):
        starts[line] += starts[line - 1]
    step_of, along, credit = np.empty(starts[-1], np.int64), np.empty(starts[-1]), np.empty(starts[-1])
    for step in range(len(steps)):
        before, after = _ahead(steps, step, east, south, reach)
        one, other = steps[step, 1] * east - steps[step, 0] * south, steps[step, 3] * east - steps[step, 2] * south
        cosine = max(headings[step, 0] * east + headings[step, 1] * south, 0.0)
        for line in range(int(min(before, after)) + 1, int(max(before, after)) + 1):
            crossing = starts[line + 1]
            starts[line + 1] += 1
            step_of[crossing], credit[crossing] = step, cosine if after > before else -1.0
            along[crossing] = reach + one + (other - one) * (line - before) / (after - before)
    return starts, step_of, along, credit


@inlined
def _ahead(steps: np.ndarray, step: int, east: float, south: float, reach: int) -> tuple[float, float]:
    """Measure how far along a bearing a step starts and ends."""
    before = steps[step, 0] * east + steps[step, 1] * south + reach
    return before, steps[step, 2] * east + steps[step, 3] * south + reach


@inlined
def _spread(caught: np.ndarray, low: int, high: int, left: float, right: float, worth: float) -> None:
    """Add a front's even share of `worth` to the second differences of what is caught up to each place."""
    for edge, density in ((left, worth / (right - left)), (right, worth / (left - right))):
        place = max(edge, low)
        if place < high - 1:
            caught[int(place) + 1] += density * (int(place) + 1 - place)
            caught[int(place) + 2] += density * (place - int(place))


@inlined
def _accumulate_twice(values: np.ndarray, low: int, high: int) -> None:
    slope = total = 0.0
    for place in range(low, high + 1):
        slope += values[place]
        total += slope
        values[place] = total
