"""Where the front of a landslide touches a facility.

The front is a line across the flow, as long as the landslide is wide. It touches what lies beside it or has just been
passed, and never what lies ahead, so that a barrier or a stop just short of a house spares it.
"""

import math
from typing import NamedTuple

import numpy as np

from hkqra_gis.hillsides.runout.sweep import CLASSES, RUN_UP_M, Flow, heading_at
from hkqra_gis.terrain.kernels import inlined, kernel, with_room
from hkqra_gis.terrain.segments import Segments, bounds_of_ends, cells_near, nearest_on

LAG = CLASSES
LEFT_ROUTE = -1.0
"""In place of a hit: a landslide here has left the route, so to meet it again is another strike."""
_PASSED_CELLS = 1.5
"""How far behind itself a front looks. No step is longer."""


class Contacts(NamedTuple):
    """The cells near each target, from the top down. A target is one building, or all the routes of one class."""

    target: np.ndarray
    """Negative for routes."""
    cell: np.ndarray
    facility: np.ndarray
    hit: np.ndarray
    """(contacts, CLASSES + 1) float32. For each class: 1 for a direct hit, less for a glancing one, or LEFT_ROUTE.
    Then, at LAG, how many metres before the cell's centre the front came to the facility."""


def find_contacts(
    flow: Flow,
    has_debris: np.ndarray,
    elevation_m: np.ndarray,
    facilities: Segments,
    half_width_m: np.ndarray,
    route_class: np.ndarray,
    widths_m: np.ndarray,
    same_route_m: float,
    slots: np.ndarray,
) -> Contacts:
    """`route_class` (facilities,) numbers the classes of route from 0, and is -1 for a building."""
    shared = flow, has_debris, elevation_m, facilities, half_width_m, widths_m
    parts = [_touch_buildings(*shared, np.flatnonzero(route_class < 0))]
    for each in np.unique(route_class[route_class >= 0]):
        parts.append(_touch_routes(*shared, np.flatnonzero(route_class == each), same_route_m, slots))
    numbers = [parts[0][1], *(np.full(len(part[0]), -1 - number, np.int32) for number, part in enumerate(parts[1:]))]
    target = np.concatenate(numbers)
    cell, facility, hit = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    # One sort serves for both keys, as the bits of a height sort as it does once its sign is dealt with.
    bits = flow.flow_m[cell].view(np.int32).astype(np.int64)
    order = np.argsort((target.astype(np.int64) << 33) - (bits ^ (bits >> 31 & 0x7FFFFFFF)), kind="stable")
    return Contacts(target[order], cell[order], facility[order], hit[order])


@inlined
def _beside(
    ends: np.ndarray, segment: int, x_m: float, y_m: float, east: float, south: float, behind_m: float, ahead_m: float
) -> tuple[float, float]:
    """How far to the left and right of a point the part of a segment runs that is level with it along a heading.

    The first is the greater if no part is.
    """
    x0, y0, x1, y1 = ends[segment, 0] - x_m, ends[segment, 1] - y_m, ends[segment, 2] - x_m, ends[segment, 3] - y_m
    along0, along1 = x0 * east + y0 * south, x1 * east + y1 * south
    if min(along0, along1) > ahead_m or max(along0, along1) < -behind_m:
        return np.inf, -np.inf
    across0, across1 = y0 * east - x0 * south, y1 * east - x1 * south
    if abs(along1 - along0) > 1e-9:
        drift = (across1 - across0) / (along1 - along0)
        across0 += drift * (min(max(along0, -behind_m), ahead_m) - along0)
        across1 += drift * (min(max(along1, -behind_m), ahead_m) - along1)
    return min(across0, across1), max(across0, across1)


@inlined
def _climbs_to(
    elevation_m: np.ndarray, cell: int, columns: int, cell_m: float, east: float, south: float, across_m: float
) -> bool:
    offset = across_m / cell_m
    other = cell + math.floor(east * offset + 0.5) * columns - math.floor(south * offset + 0.5)
    return 0 <= other < elevation_m.size and elevation_m[other] <= elevation_m[cell] + RUN_UP_M


@inlined
def _front_heading(heading: np.ndarray, cell: int) -> tuple[float, float, bool]:
    """Debris that can only stop has no heading, and touches only what is in its cell."""
    east, south = heading_at(heading, cell)
    is_still = east == 0 and south == 0
    return east, 1.0 if is_still else south, is_still


@kernel
def _touch_buildings(
    flow: Flow,
    has_debris: np.ndarray,
    elevation_m: np.ndarray,
    facilities: Segments,
    half_width_m: np.ndarray,
    widths_m: np.ndarray,
    chosen: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `cell`, `facility` and `hit` of Contacts, for the facilities `chosen`.

    A hit is the overlap of the front and the building, as a share of the narrower. Over an even slope that adds up to
    the wider of the two, as in Report 191's Equations C4 and C5. `has_debris` and `elevation_m` are (cells,),
    `half_width_m` is (facilities,) and `widths_m` is (CLASSES,).
    """
    all_ends, _, starts, _ = facilities
    flow_m, heading, columns, cell_m = flow.flow_m, flow.heading, flow.columns, flow.cell_m
    found = np.empty((1024, 2), np.int32)
    hits = np.empty((1024, CLASSES + 1), np.float32)
    count = 0
    for facility in chosen:
        ends = all_ends[starts[facility] : starts[facility + 1]]
        pad_m = half_width_m[facility]
        west_m, north_m, east_m, south_m = bounds_of_ends(ends)
        reach_m = widths_m[-1] / 2 + pad_m + cell_m
        left, right = cells_near(west_m, east_m, reach_m, cell_m, columns)
        top, bottom = cells_near(north_m, south_m, reach_m, cell_m, has_debris.size // columns)
        needed = count + max(bottom - top, 0) * max(right - left, 0)
        found, hits = with_room(found, needed), with_room(hits, needed)
        first = count
        highest_m, lowest_m = -np.inf, np.inf
        for row in range(top, bottom):
            for column in range(left, right):
                cell = row * columns + column
                if not has_debris[cell]:
                    continue
                x_m, y_m = (column + 0.5) * cell_m, (row + 0.5) * cell_m
                if max(west_m - x_m, x_m - east_m, 0.0) ** 2 + max(north_m - y_m, y_m - south_m, 0.0) ** 2 > reach_m**2:
                    continue
                east, south, is_still = _front_heading(heading, cell)
                behind_m = pad_m + cell_m * (0.5 if is_still else _PASSED_CELLS)
                ahead_m = pad_m + cell_m * (0.5 if is_still else 0.0)
                least_m = leftmost_m = first_m = np.inf
                most_m = rightmost_m = last_m = -np.inf
                for segment in range(len(ends)):
                    one_m, other_m = _beside(ends, segment, x_m, y_m, east, south, behind_m, ahead_m)
                    least_m, most_m = min(least_m, one_m), max(most_m, other_m)
                    across_m = (ends[segment, 1] - y_m) * east - (ends[segment, 0] - x_m) * south
                    leftmost_m, rightmost_m = min(leftmost_m, across_m), max(rightmost_m, across_m)
                    along_m = (ends[segment, 0] - x_m) * east + (ends[segment, 1] - y_m) * south
                    first_m, last_m = min(first_m, along_m), max(last_m, along_m)
                found[count, 0], found[count, 1] = cell, facility
                for size in range(CLASSES):
                    hits[count, size] = 0
                hits[count, LAG] = 0.0 if is_still else pad_m - first_m
                count += 1
                # A front that is wholly past a building touches it only if it has just stepped over it.
                if least_m > most_m or (last_m < -pad_m and first_m < -behind_m and not is_still):
                    continue
                # A building narrower than a cell could slip between two lines of cells.
                side_m = max(pad_m, (cell_m - (rightmost_m - leftmost_m)) / 2)
                least_m, most_m = least_m - side_m, most_m + side_m
                if _climbs_to(elevation_m, cell, columns, cell_m, east, south, min(max(0.0, least_m), most_m)):
                    for size in range(CLASSES):
                        half_m = cell_m / 2 if is_still else widths_m[size] / 2
                        overlap_m = min(most_m, half_m) - max(least_m, -half_m)
                        if overlap_m > 0:
                            narrower_m = min(2 * half_m, rightmost_m - leftmost_m + 2 * side_m)
                            hits[count - 1, size] = min(overlap_m / narrower_m, 1.0)
                            highest_m, lowest_m = max(highest_m, flow_m[cell]), min(lowest_m, flow_m[cell])
        # A cell with no hit matters only if debris can pass through it from one hit to another.
        stop, count = count, first
        for contact in range(first, stop):
            if lowest_m <= flow_m[found[contact, 0]] <= highest_m:
                found[count, 0] = found[contact, 0]
                for size in range(CLASSES + 1):
                    hits[count, size] = hits[contact, size]
                count += 1
    return found[:count, 0].copy(), found[:count, 1].copy(), hits[:count]


@kernel
def _touch_routes(
    flow: Flow,
    has_debris: np.ndarray,
    elevation_m: np.ndarray,
    facilities: Segments,
    half_width_m: np.ndarray,
    widths_m: np.ndarray,
    chosen: np.ndarray,
    same_route_m: float,
    slots: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same for routes of one class, with one row for each cell, which goes to the route nearest its front's middle.

    A hit is 1 where the middle is on the route, and falls to 0 at the landslide's edge. `slots` (cells,) int32 is
    working space, which comes and is left as zeros.
    """
    ends, _, starts, _ = facilities
    heading, columns, cell_m = flow.heading, flow.columns, flow.cell_m
    found = np.empty((1024, 2), np.int32)
    # For each cell: the gap beside the front, the distance to the route that has that gap, that to any route, and LAG.
    gaps_m = np.empty((1024, 4), np.float32)
    count = 0
    for facility in chosen:
        pad_m = half_width_m[facility]
        side_m = max(pad_m, cell_m / 2)
        reach_m = max(widths_m[-1], same_route_m) / 2 + side_m + _PASSED_CELLS * cell_m
        for segment in range(starts[facility], starts[facility + 1]):
            left, right = cells_near(ends[segment, 0], ends[segment, 2], reach_m, cell_m, columns)
            top, bottom = cells_near(ends[segment, 1], ends[segment, 3], reach_m, cell_m, has_debris.size // columns)
            for row in range(top, bottom):
                if len(found) < count + right - left:
                    found, gaps_m = with_room(found, count + right - left), with_room(gaps_m, count + right - left)
                for column in range(left, right):
                    cell = row * columns + column
                    if not has_debris[cell]:
                        continue
                    x_m, y_m = (column + 0.5) * cell_m, (row + 0.5) * cell_m
                    squared, near_x, near_y = nearest_on(ends, segment, x_m, y_m)
                    distance_m = math.sqrt(squared)
                    if distance_m > reach_m:
                        continue
                    if slots[cell] == 0:
                        found[count, 0], found[count, 1] = cell, facility
                        gaps_m[count, 0] = gaps_m[count, 1] = gaps_m[count, 2] = np.inf
                        gaps_m[count, 3] = 0
                        count += 1
                        slots[cell] = count
                    slot = slots[cell] - 1
                    gaps_m[slot, 2] = min(gaps_m[slot, 2], distance_m - side_m)
                    east, south, is_still = _front_heading(heading, cell)
                    if is_still:
                        gap_m = 0.0 if distance_m <= side_m else np.inf
                    else:
                        behind_m = pad_m + _PASSED_CELLS * cell_m
                        least_m, most_m = _beside(ends, segment, x_m, y_m, east, south, behind_m, pad_m)
                        if least_m > most_m:
                            continue
                        across_m = min(max(0.0, least_m - side_m), most_m + side_m)
                        if not _climbs_to(elevation_m, cell, columns, cell_m, east, south, across_m):
                            continue
                        gap_m = abs(across_m)
                    if (np.float32(gap_m), np.float32(distance_m)) < (gaps_m[slot, 0], gaps_m[slot, 1]):
                        gaps_m[slot, 0], gaps_m[slot, 1] = gap_m, distance_m
                        gaps_m[slot, 3] = 0.0 if is_still else pad_m - (near_x - x_m) * east - (near_y - y_m) * south
                        found[slot, 1] = facility
    hits = np.empty((count, CLASSES + 1), np.float32)
    for slot in range(count):
        slots[found[slot, 0]] = 0
        hits[slot, LAG] = gaps_m[slot, 3]
        for size in range(CLASSES):
            hit = max(1 - gaps_m[slot, 0] / (widths_m[size] / 2), 0.0)
            has_left = hit == 0 and gaps_m[slot, 2] > max(widths_m[size], same_route_m) / 2
            hits[slot, size] = LEFT_ROUTE if has_left else hit
    return found[:count, 0].copy(), found[:count, 1].copy(), hits
