"""The share of a landslide's front that a wall spans and holds, for both models. The rule is the project's own.

A front lies across the heading, as wide as its class but no wider than the ground lets it be. A wall is offered the
front where its middle crosses the wall or passes an end. It keeps the most that it has been offered, so it holds once.
Positions are as in `terrain.kernels`. A *place* is a row of x, y, and the east and south of a unit heading.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.barriers.walls import rows_of
from hkqra_gis.terrain.kernels import elevation_at, inlined, kernel, subroutine
from hkqra_gis.terrain.segments import to_segments

_ALONG_WIDTHS = 1.5
"""A wall counts this many of a front's widths ahead and behind, which is enough for one that it meets at 20°."""
_GRAZING = 0.35
"""The sine of that angle. Debris that crosses a wall at less is taken to meet it squarely."""
# Moves the walls off the round numbers on which made lines and the cells' centres both tend to lie.
_NUDGE_M = np.array([1.3e-5, 0.7e-5, 1.3e-5, 0.7e-5])
OUTWARD = np.array([-1, -1, 1, 1])
"""Times a distance, this widens bounds."""
_RUN = 64
"""So many places in a row mostly lie together, so one look at their bounds rules out most walls."""


class Walls(NamedTuple):
    ends: np.ndarray
    """(segments, 4), as in `Segments`, wall by wall."""
    starts: np.ndarray
    """Where each wall's segments begin, and then the end of the last."""
    bounds: np.ndarray
    """(walls, 4): the least x and y, and then the greatest."""
    held: np.ndarray
    """(segments, classes): the share of landslides that fit."""
    barrier: np.ndarray
    """(segments,): the row of the record."""


class Fronts(NamedTuple):
    """What sets the width of a front."""

    widths_m: np.ndarray
    """(classes,), rising."""
    run_up_m: float
    """Its side reaches no ground that is this much higher than its middle."""
    elevation_m: np.ndarray
    columns: int
    cell_m: float


def lay_walls(shapes: np.ndarray, held: np.ndarray, grid: Grid) -> Walls:
    """Join lines and outlines into walls on a grid. `held` is (shapes, classes)."""
    parts, barrier = shapely.get_parts(shapes, return_index=True)
    wall = rows_of(parts)
    order = np.argsort(wall, kind="stable")
    segments = to_segments(parts[order], grid)
    wall, barrier = (each[order][segments.owner].astype(np.int64) for each in (wall, barrier))
    starts = np.searchsorted(wall, np.arange(wall[-1] + 2))
    ends = segments.ends - _NUDGE_M
    bounds = bounds_of_runs(ends[:, ::2].ravel(), ends[:, 1::2].ravel(), 2 * starts[:-1])
    return Walls(ends, starts, bounds, np.array(held[barrier], float, order="C"), barrier)


def reach_m(fronts: Fronts) -> float:
    """How far from a wall a step may begin and still be held by it."""
    return float(fronts.widths_m[-1] / 2 + 2 * max(fronts.cell_m, 2.5))


def bounds_of_runs(x_m: np.ndarray, y_m: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """Find the least x and y, and then the greatest, of the runs of points that begin at `firsts`, as (runs, 4)."""
    return np.column_stack([most.reduceat(axis, firsts) for most in (np.minimum, np.maximum) for axis in (x_m, y_m)])


def pass_steps(
    walls: Walls,
    fronts: Fronts,
    places: np.ndarray,
    steps: np.ndarray,
    shares: np.ndarray,
    begun: np.ndarray,
    within_m: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The share of debris that passes the walls on each step, (steps, classes); and a record that holds it, or -1.

    `steps` (steps, 2) runs from one of `places` to another, and those into a place come before those out of it.
    `shares` (steps,) divides a place's outflow, and `begun` (places,) is the debris that starts at each. They weigh
    what a wall has already taken, where flows join. `within_m` is `reach_m`. It is quickest where neighbouring steps
    come together.
    """
    passing, barrier = np.ones((len(steps), len(fronts.widths_m))), np.full(len(steps), -1)
    runs = bounds_of_runs(places[steps[:, 0], 0], places[steps[:, 0], 1], np.arange(0, len(steps), _RUN))
    taken = np.zeros((len(places), len(fronts.widths_m)))
    reaches = walls.bounds + within_m * OUTWARD
    _pass_steps(walls, fronts, places, steps, shares, runs, reaches, begun.copy(), taken, passing, barrier)
    return passing, barrier


@kernel
def _pass_steps(
    walls: Walls,
    fronts: Fronts,
    places: np.ndarray,
    steps: np.ndarray,
    shares: np.ndarray,
    runs: np.ndarray,
    reaches: np.ndarray,
    total: np.ndarray,
    taken: np.ndarray,
    passing: np.ndarray,
    barrier: np.ndarray,
) -> None:
    """Fill `passing` and `barrier`. `runs` bound the steps' starts, and `reaches` the ground that each wall bears on.

    `total` comes as `begun`. `taken` (places, classes) is working space, which comes and is left as zeros.
    """
    n_classes = len(fronts.widths_m)
    for step in range(len(steps)):
        total[steps[step, 1]] += total[steps[step, 0]] * shares[step]
    offered = np.empty(n_classes)
    near = np.empty(len(steps), np.int64)
    bounds = walls.bounds
    for wall in range(len(bounds)):
        n_near = 0
        for run in range(len(runs)):
            if _overlaps(reaches, wall, runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]):
                for step in range(run * _RUN, min((run + 1) * _RUN, len(steps))):
                    x_m, y_m = places[steps[step, 0], 0], places[steps[step, 0], 1]
                    near[n_near] = step
                    n_near += _overlaps(reaches, wall, x_m, y_m, x_m, y_m)
        for listed in range(n_near):
            step = near[listed]
            above, below = steps[step, 0], steps[step, 1]
            segment = -1
            if _may_meet(bounds, wall, places, above, below):
                segment = _offer(walls, wall, fronts, places[above], places[below], offered)
            for size in range(n_classes):
                before = taken[above, size] / total[above] if total[above] > 0 else 0.0
                held = offered[size] if segment >= 0 else 0.0
                if held > before + 1e-9:
                    passing[step, size] *= (1 - held) / (1 - before)
                    barrier[step] = walls.barrier[segment]
                taken[below, size] += total[above] * shares[step] * max(before, held)
        for listed in range(n_near):
            for size in range(n_classes):
                taken[steps[near[listed], 1], size] = 0


def pass_sideways(
    walls: Walls, fronts: Fronts, places: np.ndarray, targets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Do as `pass_steps` from each of `places` to its point in `targets` (places, 2), which its front touches.

    The side of a front may come to a wall before its middle does, and must not reach through it.
    """
    passing, barrier = np.ones((len(places), len(fronts.widths_m))), np.full(len(places), -1)
    x_m, y_m = (np.column_stack([places[:, axis], targets[:, axis]]).ravel() for axis in (0, 1))
    runs = bounds_of_runs(x_m, y_m, np.arange(0, len(x_m), 2 * _RUN))
    _pass_sideways(walls, fronts, places, targets, runs, passing, barrier)
    return passing, barrier


@kernel
def _pass_sideways(
    walls: Walls,
    fronts: Fronts,
    places: np.ndarray,
    targets: np.ndarray,
    runs: np.ndarray,
    passing: np.ndarray,
    barrier: np.ndarray,
) -> None:
    """Fill `passing` and `barrier`. `runs` bound the places with their targets."""
    held = np.empty(len(fronts.widths_m))
    bounds = walls.bounds
    for run in range(len(runs)):
        for wall in range(len(bounds)):
            if not _overlaps(bounds, wall, runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]):
                continue
            for row in range(run * _RUN, min((run + 1) * _RUN, len(places))):
                x_m, y_m, to_x, to_y = places[row, 0], places[row, 1], targets[row, 0], targets[row, 1]
                if not _overlaps(bounds, wall, min(x_m, to_x), min(y_m, to_y), max(x_m, to_x), max(y_m, to_y)):
                    continue
                segment, sine = _crossed(walls, wall, places[row], to_x, to_y)
                # A target on the side from which the debris came is not behind the wall.
                if segment >= 0 and sine > -_GRAZING / 2:
                    _hold_crossing(walls, wall, fronts, places[row], segment, sine, held)
                    for size in range(len(held)):
                        passing[row, size] *= 1 - held[size]
                        barrier[row] = walls.barrier[segment] if held[size] > 0 else barrier[row]


@inlined
def _overlaps(bounds: np.ndarray, wall: int, left: float, top: float, right: float, bottom: float) -> bool:
    return (
        (bounds[wall, 0] <= right) & (bounds[wall, 1] <= bottom) & (bounds[wall, 2] >= left) & (bounds[wall, 3] >= top)
    )


@inlined
def _may_meet(bounds: np.ndarray, wall: int, places: np.ndarray, above: int, below: int) -> bool:
    """Whether a step comes into a wall's bounds, or they are neither wholly behind its start nor ahead of its end."""
    left, top, right, bottom = bounds[wall, 0], bounds[wall, 1], bounds[wall, 2], bounds[wall, 3]
    x0, y0, east, south = places[above, 0], places[above, 1], places[above, 2], places[above, 3]
    farthest_m = max((left - x0) * east, (right - x0) * east) + max((top - y0) * south, (bottom - y0) * south)
    x1, y1, east, south = places[below, 0], places[below, 1], places[below, 2], places[below, 3]
    nearest_m = min((left - x1) * east, (right - x1) * east) + min((top - y1) * south, (bottom - y1) * south)
    is_abreast = (farthest_m > -1e-6) & (nearest_m < 1e-6)
    return is_abreast | _overlaps(bounds, wall, min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))


@subroutine
def _in_frame(ends: np.ndarray, segment: int, place: np.ndarray) -> tuple[float, float, float, float]:
    """How far ahead of a place a segment's two ends are, and then how far to its side."""
    x0, y0 = ends[segment, 0] - place[0], ends[segment, 1] - place[1]
    x1, y1 = ends[segment, 2] - place[0], ends[segment, 3] - place[1]
    east, south = place[2], place[3]
    return x0 * east + y0 * south, x1 * east + y1 * south, y0 * east - x0 * south, y1 * east - x1 * south


@subroutine
def _clipped(first: float, last: float, one: float, other: float, least: float, most: float) -> tuple[float, float]:
    """Narrow a stretch of 0 to 1 to where a value that runs from `one` to `other` is within limits (Liang-Barsky)."""
    if abs(other - one) < 1e-9:
        return (first, last) if least <= one <= most else (1.0, 0.0)
    at_least, at_most = (least - one) / (other - one), (most - one) / (other - one)
    return max(first, min(at_least, at_most)), min(last, max(at_least, at_most))


@subroutine
def _crossed(walls: Walls, wall: int, place: np.ndarray, to_x: float, to_y: float) -> tuple[int, float]:
    """The first segment on the way from a place to a point, or -1; and the sine of the heading's angle into it."""
    ends = walls.ends
    east_m, south_m = to_x - place[0], to_y - place[1]
    found, first, sine = -1, np.inf, 0.0
    for segment in range(walls.starts[wall], walls.starts[wall + 1]):
        x0, y0 = ends[segment, 0] - place[0], ends[segment, 1] - place[1]
        x1, y1 = ends[segment, 2] - place[0], ends[segment, 3] - place[1]
        before = (y1 - y0) * x0 - (x1 - x0) * y0
        after = before + (x1 - x0) * south_m - (y1 - y0) * east_m
        is_between = (east_m * y0 - south_m * x0 > 0) != (east_m * y1 - south_m * x1 > 0)
        if is_between and (before > 0) != (after > 0) and before / (before - after) < first:
            found, first = segment, before / (before - after)
            sine = ((x1 - x0) * place[3] - (y1 - y0) * place[2]) / math.hypot(x1 - x0, y1 - y0)
            sine = sine if after > before else -sine
    return found, sine


@subroutine
def _offer(walls: Walls, wall: int, fronts: Fronts, above: np.ndarray, below: np.ndarray, held: np.ndarray) -> int:
    """Find a segment that the front meets between two places, or -1. If there is one, fill `held` (classes,)."""
    met, sine = _crossed(walls, wall, above, below[0], below[1])
    if met >= 0:
        _hold_crossing(walls, wall, fronts, above, met, sine, held)
        return met
    half_m = fronts.widths_m[-1] / 2
    nearest_m = np.inf
    for segment in range(walls.starts[wall], walls.starts[wall + 1]):
        ahead0, ahead1, side0, side1 = _in_frame(walls.ends, segment, below)
        # The middle is about to cross, and whatever stands before the wall must not be spared.
        if (side0 > 0) != (side1 > 0) and 0 < ahead0 + (ahead1 - ahead0) * side0 / (side0 - side1) < half_m:
            return -1
        first, last = _clipped(0.0, 1.0, ahead0, ahead1, -np.inf, 0.0)
        ahead0, ahead1, side0, side1 = _in_frame(walls.ends, segment, above)
        first, last = _clipped(first, last, ahead0, ahead1, 0.0, np.inf)
        first, last = _clipped(first, last, side0, side1, -half_m, half_m)
        side_m = min(abs(side0 + first * (side1 - side0)), abs(side0 + last * (side1 - side0)))
        if first <= last and side_m < nearest_m:
            met, nearest_m = segment, side_m
    if met >= 0:
        _hold(walls, wall, fronts, above, 0.0, below, held)
    return met


@subroutine
def _hold_crossing(
    walls: Walls, wall: int, fronts: Fronts, place: np.ndarray, segment: int, sine: float, held: np.ndarray
) -> None:
    """Fill `held` for a front that goes on from a place to meet a segment, at an angle with this sine."""
    facing, no_limit = np.empty(4), np.empty(4)
    for column in range(4):
        facing[column], no_limit[column] = place[column], 0.0
    x0, y0, x1, y1 = walls.ends[segment, 0], walls.ends[segment, 1], walls.ends[segment, 2], walls.ends[segment, 3]
    if abs(sine) < _GRAZING:
        length_m = math.hypot(x1 - x0, y1 - y0)
        facing[2], facing[3] = (y0 - y1) / length_m, (x1 - x0) / length_m
    ahead0, ahead1, side0, side1 = _in_frame(walls.ends, segment, facing)
    gap_m = ahead0 + (ahead1 - ahead0) * side0 / (side0 - side1)
    _hold(walls, wall, fronts, facing, gap_m, no_limit, held)


@subroutine
def _hold(
    walls: Walls, wall: int, fronts: Fronts, place: np.ndarray, gap_m: float, limit: np.ndarray, held: np.ndarray
) -> None:
    """Fill `held` with the mean over a place's front of the most that any piece of the wall holds.

    The wall is `gap_m` ahead. What is ahead of the place `limit` is left out; one with no heading leaves out nothing.
    """
    left_m, right_m = -_room_m(fronts, place, -1.0), _room_m(fronts, place, 1.0)
    spans = np.empty((walls.starts[wall + 1] - walls.starts[wall], 3))
    for size, width_m in enumerate(fronts.widths_m):
        from_m, to_m = max(left_m, -width_m / 2), min(right_m, width_m / 2)
        along_m = _ALONG_WIDTHS * width_m + fronts.cell_m
        count = 0
        for segment in range(walls.starts[wall], walls.starts[wall + 1]):
            ahead0, ahead1, side0, side1 = _in_frame(walls.ends, segment, limit)
            first, last = _clipped(0.0, 1.0, ahead0, ahead1, -np.inf, 0.0)
            ahead0, ahead1, side0, side1 = _in_frame(walls.ends, segment, place)
            first, last = _clipped(first, last, ahead0, ahead1, gap_m - along_m, gap_m + along_m)
            first, last = _clipped(first, last, side0, side1, from_m, to_m)
            if first < last:
                one_m, other_m = side0 + first * (side1 - side0), side0 + last * (side1 - side0)
                spans[count, 0], spans[count, 1] = min(one_m, other_m), max(one_m, other_m)
                spans[count, 2] = walls.held[segment, size]
                count += 1
        share = _under_envelope(spans, count, from_m, to_m) / (to_m - from_m)
        held[size] = 1.0 if share > 1 - 1e-9 else share


@subroutine
def _under_envelope(spans: np.ndarray, count: int, from_m: float, to_m: float) -> float:
    """The area under the highest of the first `count` of `spans`, each a start, an end and a height."""
    area = 0.0
    while from_m < to_m:
        next_m, height = to_m, 0.0
        for span in range(count):
            if spans[span, 0] > from_m:
                next_m = min(next_m, spans[span, 0])
            elif spans[span, 1] > from_m:
                next_m, height = min(next_m, spans[span, 1]), max(height, spans[span, 2])
        area += height * (next_m - from_m)
        from_m = next_m
    return area


@kernel
def rooms_beside(fronts: Fronts, places: np.ndarray) -> np.ndarray:
    """How far to the left and to the right of each of `places` the widest front reaches, as (places, 2)."""
    rooms_m = np.empty((len(places), 2))
    for row in range(len(places)):
        rooms_m[row, 0], rooms_m[row, 1] = _room_m(fronts, places[row], -1.0), _room_m(fronts, places[row], 1.0)
    return rooms_m


@subroutine
def _room_m(fronts: Fronts, place: np.ndarray, side: float) -> float:
    """How far to one side of a place the widest front reaches, before a bank or the edge of the land."""
    widths_m, run_up_m, elevation_m, columns, cell_m = fronts
    before_m = elevation_at(elevation_m, columns, cell_m, place[0], place[1])
    top_m = before_m + run_up_m
    stride_m = cell_m / 2
    room_m = 0.0
    while room_m < widths_m[-1] / 2:
        out_m = side * (room_m + stride_m)
        z_m = elevation_at(elevation_m, columns, cell_m, place[0] - place[3] * out_m, place[1] + place[2] * out_m)
        if not z_m <= top_m:
            return max(room_m + (stride_m * (top_m - before_m) / (z_m - before_m) if z_m > top_m else 0.0), 0.1)
        room_m, before_m = room_m + stride_m, z_m
    return room_m
