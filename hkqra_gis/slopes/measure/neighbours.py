"""Which facilities stand in front of a slope's toe or behind its crest, and how near."""

import math

import numpy as np

from hkqra_gis.slopes.measure.sections import (
    CREST_M,
    CREST_X,
    CREST_Y,
    FALL_X,
    FALL_Y,
    RUN_M,
    SPACING_M,
    TOE_M,
    Outlines,
    Surface,
    blur_m,
    level_at,
)
from hkqra_gis.terrain.kernels import inlined, kernel, subroutine

CREST_TO_FACILITY_M, DROP_M, FROM_TOE_M, BEHIND_CREST_M = range(4)
"""The columns of a pair of slope and facility. The first three are blank unless it is at the toe."""
TOE_REACH_M, CREST_REACH_M, HEIGHT_SCALE, GRADIENT = range(4)
"""The columns of a slope's search: how far beyond each edge to look, supplied / measured height, and tan(angle)."""

_HALF_WIDTH_M = 5.0
"""Debris reaches this far to each side of a section: half of the reference landslide."""
_SIGHT_TOLERANCE_M = 2.0


@kernel
def place_facilities(
    surface: Surface,
    sections: np.ndarray,
    first_section: np.ndarray,
    search: np.ndarray,
    facilities: Outlines,
    circles: np.ndarray,
    pairs: np.ndarray,
) -> np.ndarray:
    """Measure each pair (slope, facility) on the section that gives it the steepest shadow angle.

    `circles` has, for each facility, the centre and radius of a circle around it, and its half width if it is a line.

    `circles` is (facilities, 4), `search` (slopes, 4) and `pairs` (2, pairs). `sections` (sections, 8) and
    `first_section` (slopes + 1,) come from `sections.measure`. Returns (pairs, 4), with NaN for a side that the
    facility is not on. The shadow angle is Report 177's; the search is the project's own.
    """
    placed = np.full((pairs.shape[1], 4), np.nan)
    for pair in range(pairs.shape[1]):
        slope = pairs[0, pair]
        facility = pairs[1, pair]
        start, stop = facilities.first[facility], facilities.first[facility + 1]
        radius_m = circles[facility, 2]
        half_width_m = circles[facility, 3]
        steepest = 0.0
        for row in range(first_section[slope], first_section[slope + 1]):
            x_m, y_m = sections[row, CREST_X], sections[row, CREST_Y]
            run_m = sections[row, RUN_M]
            fall_x, fall_y = sections[row, FALL_X], sections[row, FALL_Y]
            side_m = sections[row, SPACING_M] / 2
            aside_m = abs((circles[facility, 1] - y_m) * fall_x - (circles[facility, 0] - x_m) * fall_y)
            if aside_m > max(side_m, _HALF_WIDTH_M) + radius_m:
                continue
            ahead_m, left_m, behind_m = _nearest(facilities, start, stop, x_m, y_m, fall_x, fall_y, run_m, side_m)
            toe_m, crest_m = sections[row, TOE_M], sections[row, CREST_M]
            blurred_m = blur_m(surface.cell_m, fall_x, fall_y)

            clear_m = max(behind_m - half_width_m, 0.0)
            if clear_m <= search[slope, CREST_REACH_M] and not clear_m >= placed[pair, BEHIND_CREST_M]:
                ground_m = level_at(surface, x_m - fall_x * behind_m, y_m - fall_y * behind_m)
                # What lies over the top and down the other side is not at the crest.
                if behind_m < blurred_m or not ground_m < (toe_m + crest_m) / 2:
                    placed[pair, BEHIND_CREST_M] = clear_m

            clear_m = max(math.hypot(ahead_m, left_m) - half_width_m - run_m, 0.0)
            if clear_m <= search[slope, TOE_REACH_M]:
                at_x, at_y = x_m + fall_x * ahead_m - fall_y * left_m, y_m + fall_y * ahead_m + fall_x * left_m
                ground_m = level_at(surface, at_x, at_y)
                if ahead_m - run_m < blurred_m or math.isnan(ground_m):
                    ground_m = toe_m
                height_m = (crest_m - toe_m) * search[slope, HEIGHT_SCALE]
                # No section counts as steeper than the slope, or the DEM's worst error would set the shadow angle.
                distance_m = clear_m + max(run_m, height_m / search[slope, GRADIENT])
                drop_m = toe_m + height_m - ground_m
                if drop_m / distance_m > steepest and _in_sight(
                    surface, x_m, y_m, max(toe_m + height_m, crest_m), at_x, at_y, ground_m, run_m + blurred_m
                ):
                    steepest = drop_m / distance_m
                    placed[pair, CREST_TO_FACILITY_M] = distance_m
                    placed[pair, DROP_M] = drop_m
                    placed[pair, FROM_TOE_M] = clear_m
    return placed


@inlined
def _nearest(
    shapes: Outlines,
    start: int,
    stop: int,
    x_m: float,
    y_m: float,
    fall_x: float,
    fall_y: float,
    run_m: float,
    side_m: float,
) -> tuple[float, float, float]:
    """A shape's nearest points within a section's strip, measured from its crest; infinite where it has none.

    Returns how far ahead and to the left the one below mid-face is, and how far behind the one above mid-face is.
    """
    ahead_m = np.inf
    left_m = 0.0
    behind_m = np.inf
    for vertex in range(start, stop):
        other = vertex + 1 if shapes.joined[vertex] else vertex
        x0, y0 = shapes.xy[vertex, 0] - x_m, shapes.xy[vertex, 1] - y_m
        x1, y1 = shapes.xy[other, 0] - x_m, shapes.xy[other, 1] - y_m
        left, to_left = y0 * fall_x - x0 * fall_y, (y1 - y0) * fall_x - (x1 - x0) * fall_y
        ahead, to_ahead = x0 * fall_x + y0 * fall_y, (x1 - x0) * fall_x + (y1 - y0) * fall_y
        low, high = _within(left, to_left, -side_m, side_m, 0.0, 1.0)
        ends = ahead + low * to_ahead, ahead + high * to_ahead
        if low <= high and min(ends) < run_m / 2:
            behind_m = min(behind_m, max(-max(ends), 0.0))
        low, high = _within(left, to_left, -max(side_m, _HALF_WIDTH_M), max(side_m, _HALF_WIDTH_M), 0.0, 1.0)
        low, high = _within(ahead, to_ahead, run_m / 2, np.inf, low, high)
        if low <= high:
            share = min(max(-(ahead * to_ahead + left * to_left) / (to_ahead**2 + to_left**2 + 1e-30), low), high)
            if (ahead + share * to_ahead) ** 2 + (left + share * to_left) ** 2 < ahead_m**2 + left_m**2:
                ahead_m, left_m = ahead + share * to_ahead, left + share * to_left
    return ahead_m, left_m, behind_m


@inlined
def _within(value: float, change: float, least: float, most: float, low: float, high: float) -> tuple[float, float]:
    """The shares from `low` to `high` for which value + share x change is from `least` to `most`; reversed if none."""
    if change == 0:
        return (low, high) if least <= value <= most else (1.0, 0.0)
    one, other = (least - value) / change, (most - value) / change
    return max(low, min(one, other)), min(high, max(one, other))


@subroutine
def _in_sight(
    surface: Surface, x_m: float, y_m: float, top_m: float, at_x: float, at_y: float, ground_m: float, from_m: float
) -> bool:
    """Whether the ground beyond the toe stays below the line from the crest to a facility (Report 177, section C.2).

    The crest is at `x_m`, `y_m` and `top_m`, and the facility at `at_x`, `at_y` and `ground_m`. The ground is sampled a
    cell apart, starting `from_m` from the crest.
    """
    distance_m = math.hypot(at_x - x_m, at_y - y_m)
    # The last cell is left out: it holds the edge of the facility's own platform.
    while from_m < distance_m - surface.cell_m:
        share = from_m / distance_m
        line_m = top_m + share * (ground_m - top_m)
        if level_at(surface, x_m + share * (at_x - x_m), y_m + share * (at_y - y_m)) > line_m + _SIGHT_TOLERANCE_M:
            return False
        from_m += surface.cell_m
    return True
