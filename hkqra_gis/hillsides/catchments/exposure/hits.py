"""The facilities beside each debris path."""

import math

import numpy as np

from hkqra_gis.hillsides.catchments.exposure.loads import CARRIED, LANDFORM, REACH, SHARE, STOPPED, Targets
from hkqra_gis.terrain.kernels import Ground, Rules, elevation_at, inlined, kernel, with_room
from hkqra_gis.terrain.paths import GENTLE, PAST_CUT, STEP_M, Paths, X, Y, Z
from hkqra_gis.terrain.segments import BUCKET_M, Segments, nearest_on

HIT_FIELDS = (
    *("path", "facility", "band", "offset_m", "x_m", "y_m", "ground_elevation_m", "gentle_m", "past_cut"),
    *("share", "carried", "stopped", "meeting", "crosses", "reach", "landform"),
)
_BAND, _OFFSET, _X, _Y, _SHARE, _MEETING, _CROSSES = map(
    HIT_FIELDS.index, ("band", "offset_m", "x_m", "y_m", "share", "meeting", "crosses")
)
_LOAD_GROWTH_FACTOR = 1.25
"""A path that runs beside a long facility hits it again each time that its load has grown by this factor."""
MINOR_SHARE = 0.5
"""In a valley, a path with less than this share of another's debris gives way to it, however high its top."""
MISSED = 3
"""The band beyond the three of `offsets_m`."""


@inlined
def band_of(offset_m2: float, is_open: bool, rules: Rules) -> int:
    """Classify a squared distance into a band. An open slope can fail anywhere along its toe, so has one band."""
    if is_open:
        return 0 if offset_m2 <= rules.open_offset_m**2 else MISSED
    near_m, middle_m, far_m = rules.offsets_m
    return int(offset_m2 > near_m**2) + int(offset_m2 > middle_m**2) + int(offset_m2 > far_m**2)


@inlined
def abreast_of(points: np.ndarray, point: int, last: int, x_m: float, y_m: float) -> tuple[int, float]:
    """Find the path's point abreast of a place that may lie a little ahead, and the gentle ground crossed to it."""
    ahead = point
    nearest_m2 = (points[point, X] - x_m) ** 2 + (points[point, Y] - y_m) ** 2
    while ahead < last and (points[ahead + 1, X] - x_m) ** 2 + (points[ahead + 1, Y] - y_m) ** 2 < nearest_m2:
        ahead += 1
        nearest_m2 = (points[ahead, X] - x_m) ** 2 + (points[ahead, Y] - y_m) ** 2
    return ahead, points[ahead, GENTLE] + (math.sqrt(nearest_m2) if ahead == last else 0.0)


@kernel
def find_hits(
    ground: Ground, paths: Paths, loads: np.ndarray, is_open: np.ndarray, targets: Targets, rules: Rules
) -> np.ndarray:
    """Record a row of HIT_FIELDS each time that a path enters a closer band of a building or route it threatens.

    The place is the facility's nearest point at that moment, which is on its upslope edge. A path has a new `meeting`
    with a route where it comes to a stretch that is not alongside the last one; `crosses` marks where it runs over it.

    `loads` is from `debris_loads`, and `is_open` (paths,) says which paths leave an open slope. Returns
    (hits, HIT_FIELDS) float64, in order of path. The project's own rule.
    """
    z, _, _, columns, cell_m = ground
    points, starts = paths
    nearest = np.empty((len(targets.group), 5))
    near_groups = np.empty(len(targets.group), np.int64)
    seen_at = np.full(len(targets.group), -1)
    hit_of_group = np.full(len(targets.group), -1)
    met_segment = np.zeros(len(targets.group), np.int64)
    last_near = np.zeros(len(targets.group), np.int64)
    hits = np.empty((1024, len(HIT_FIELDS)))
    n_hits = 0
    for path in range(len(is_open)):
        first_hit = n_hits
        last = starts[path + 1] - 1
        reach_m = rules.open_offset_m if is_open[path] else rules.offsets_m[2]
        for point in range(starts[path], last + 1):
            n_near = _find_near_groups(points, point, reach_m, targets, seen_at, nearest, near_groups)
            for near in range(n_near):
                group = near_groups[near]
                offset_m = nearest[group, 0]
                x_m, y_m = nearest[group, 2], nearest[group, 3]
                band = band_of(offset_m**2, is_open[path], rules)
                is_route = targets.is_route[int(nearest[group, 1])]
                crosses = is_route and offset_m <= _half_step_m(points, point, starts[path], last)
                has_left = last_near[group] < point - 1
                last_near[group] = point
                hit = hit_of_group[group]
                meeting = 0.0
                is_placed = True
                if hit >= first_hit:
                    meeting = hits[hit, _MEETING]
                    moved_m = math.hypot(x_m - hits[hit, _X], y_m - hits[hit, _Y])
                    is_closer = band < hits[hit, _BAND] or (crosses and not hits[hit, _CROSSES])
                    if (
                        is_route
                        and (crosses or has_left)
                        and _distance_across(targets, met_segment[group], x_m, y_m) > targets.same_route_m
                    ):
                        meeting += 1
                    elif not is_closer:
                        is_placed = False
                        is_as_close = band == hits[hit, _BAND]
                        hits[hit, _OFFSET] = min(hits[hit, _OFFSET], offset_m if is_as_close else np.inf)
                        has_grown = loads[point, SHARE] > _LOAD_GROWTH_FACTOR * hits[hit, _SHARE]
                        if not (is_as_close and has_grown and moved_m > rules.open_offset_m):
                            continue
                        if hits[hit, _CROSSES] and not crosses:
                            continue
                abreast, gentle_m = abreast_of(points, point, last, x_m, y_m)
                ground_m = elevation_at(z, columns, cell_m, x_m, y_m)
                # A house on stilts or a causeway stands over sea cells.
                ground_m = points[abreast, Z] if math.isnan(ground_m) else ground_m
                is_reached = ground_m <= points[abreast, Z] + rules.run_up_m and gentle_m <= rules.gentle_runout_m
                if is_reached and band != MISSED:
                    if n_hits == len(hits):
                        hits = with_room(hits, n_hits + 1)
                    hit_of_group[group] = n_hits
                    if is_placed:
                        met_segment[group] = int(nearest[group, 4])
                    row = hits[n_hits]
                    n_hits += 1
                    row[0] = path
                    row[1] = nearest[group, 1]
                    row[2] = band
                    row[3] = offset_m
                    row[4] = x_m
                    row[5] = y_m
                    row[6] = ground_m
                    row[7] = gentle_m
                    row[8] = points[abreast, PAST_CUT]
                    row[9] = loads[abreast, SHARE]
                    row[10] = loads[abreast, CARRIED]
                    row[11] = loads[abreast, STOPPED]
                    row[12] = meeting
                    row[13] = crosses
                    row[14] = loads[abreast, REACH]
                    row[15] = loads[abreast, LANDFORM]
    return hits[:n_hits]


@inlined
def _half_step_m(points: np.ndarray, point: int, first: int, last: int) -> float:
    """Measure half the longer step at a point. A line that a path crosses is this near to one of its points."""
    step_m = STEP_M
    for other in (max(point - 1, first), min(point + 1, last)):
        step_m = max(step_m, math.hypot(points[other, X] - points[point, X], points[other, Y] - points[point, Y]))
    return step_m / 2 + 1e-6


@inlined
def _distance_across(targets: Targets, segment: int, x_m: float, y_m: float) -> float:
    """Measure from a point to a segment's extended line, which is how far apart carriageways are at any bearing."""
    ends = targets.segments.ends
    east, south = ends[segment, 2] - ends[segment, 0], ends[segment, 3] - ends[segment, 1]
    to_east, to_south = x_m - ends[segment, 0], y_m - ends[segment, 1]
    length_m = math.hypot(east, south)
    return abs(east * to_south - south * to_east) / length_m if length_m > 0 else math.hypot(to_east, to_south)


@inlined
def _find_near_groups(
    points: np.ndarray,
    point: int,
    reach_m: float,
    targets: Targets,
    seen_at: np.ndarray,
    nearest: np.ndarray,
    near_groups: np.ndarray,
) -> int:
    """List the groups within reach of a point, each with its offset, nearest piece, nearest point and its segment."""
    x_m, y_m = points[point, X], points[point, Y]
    n_near = 0
    bucket = int(y_m / BUCKET_M) * targets.buckets.columns + int(x_m / BUCKET_M)
    for listed in range(targets.buckets.starts[bucket], targets.buckets.starts[bucket + 1]):
        segment = targets.buckets.segments[listed]
        facility = targets.segments.owner[segment]
        distance_m2, near_x, near_y = nearest_on(targets.segments.ends, segment, x_m, y_m)
        if distance_m2 > (reach_m + targets.half_width_m[facility]) ** 2:
            continue
        group = targets.group[facility]
        distance_m = math.sqrt(distance_m2)
        offset_m = max(distance_m - targets.half_width_m[facility], 0.0)
        if seen_at[group] != point:
            seen_at[group] = point
            near_groups[n_near] = group
            nearest[group, 0] = np.inf
            n_near += 1
        if offset_m < nearest[group, 0]:
            # A wide route's edge is nearer than its centre line.
            share = offset_m / max(distance_m, 1e-9)
            nearest[group, 0] = offset_m
            nearest[group, 1] = facility
            nearest[group, 2] = x_m + (near_x - x_m) * share
            nearest[group, 3] = y_m + (near_y - y_m) * share
            nearest[group, 4] = segment
    return n_near


@kernel
def frontages(segments: Segments, facilities: np.ndarray, across_x: np.ndarray, across_y: np.ndarray) -> np.ndarray:
    """Project each facility on to its own direction, to find where it begins and ends.

    `facilities` (n,) is geometries of `segments`; `across_x` and `across_y` (n,) are a unit vector for each. Returns
    (n, 2): the least and greatest projections of its vertices, in metres.
    """
    ends, _, starts, _ = segments
    spans = np.empty((len(facilities), 2))
    for row, facility in enumerate(facilities):
        spans[row, 0], spans[row, 1] = np.inf, -np.inf
        for segment in range(starts[facility], starts[facility + 1]):
            along_m = ends[segment, 0] * across_x[row] + ends[segment, 1] * across_y[row]
            spans[row, 0], spans[row, 1] = min(spans[row, 0], along_m), max(spans[row, 1], along_m)
    return spans
