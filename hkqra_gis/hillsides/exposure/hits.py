"""The facilities beside each debris path."""

import math
from typing import NamedTuple

import numpy as np

from hkqra_gis.terrain.kernels import Ground, Rules, elevation_at, inlined, kernel, with_room
from hkqra_gis.terrain.paths import GENTLE, PAST_CUT, Paths, X, Y, Z
from hkqra_gis.terrain.segments import BUCKET_M, Buckets, Segments, nearest_on

HIT_FIELDS = ("path", "facility", "band", "offset_m", "x_m", "y_m", "ground_elevation_m", "gentle_m", "past_cut")
_BAND = HIT_FIELDS.index("band")
_OFFSET = HIT_FIELDS.index("offset_m")
MISSED = 3
"""The band beyond the three of `offsets_m`."""


class Targets(NamedTuple):
    segments: Segments
    buckets: Buckets
    half_width_m: np.ndarray
    group: np.ndarray
    """Numbered from 0; the pieces of a route share one."""


@inlined
def band_of(offset_m2: float, is_open: bool, rules: Rules) -> int:
    """The band of a squared distance. An open slope can fail anywhere along its toe, so has one band."""
    if is_open:
        return 0 if offset_m2 <= rules.open_offset_m**2 else MISSED
    near_m, middle_m, far_m = rules.offsets_m
    return int(offset_m2 > near_m**2) + int(offset_m2 > middle_m**2) + int(offset_m2 > far_m**2)


@inlined
def abreast_of(points: np.ndarray, point: int, last: int, x_m: float, y_m: float) -> tuple[int, float]:
    """The path's point abreast of a place that may lie a little ahead, and the gentle ground crossed to get there."""
    ahead = point
    nearest_m2 = (points[point, X] - x_m) ** 2 + (points[point, Y] - y_m) ** 2
    while ahead < last and (points[ahead + 1, X] - x_m) ** 2 + (points[ahead + 1, Y] - y_m) ** 2 < nearest_m2:
        ahead += 1
        nearest_m2 = (points[ahead, X] - x_m) ** 2 + (points[ahead, Y] - y_m) ** 2
    return ahead, points[ahead, GENTLE] + (math.sqrt(nearest_m2) if ahead == last else 0.0)


@kernel
def find_hits(ground: Ground, paths: Paths, is_open: np.ndarray, targets: Targets, rules: Rules) -> np.ndarray:
    """A row of HIT_FIELDS each time that a path enters a closer band of a building or route that it threatens.

    The place is the facility's nearest point at that moment, which is on its upslope edge.

    `is_open` (paths,) says which paths leave an open slope. Returns (hits, HIT_FIELDS) float64, in order of path. The
    project's own rule.
    """
    z, _, _, columns, cell_m = ground
    points, starts = paths
    nearest = np.empty((len(targets.group), 4))
    near_groups = np.empty(len(targets.group), np.int64)
    seen_at = np.full(len(targets.group), -1)
    hit_of_group = np.full(len(targets.group), -1)
    hits = np.empty((1024, len(HIT_FIELDS)))
    n_hits = 0
    for path in range(len(is_open)):
        first_hit = n_hits
        last = starts[path + 1] - 1
        reach_m = rules.open_offset_m if is_open[path] else rules.offsets_m[2]
        for point in range(starts[path], last + 1):
            n_near = _look_around(points, point, reach_m, targets, seen_at, nearest, near_groups)
            for group in near_groups[:n_near]:
                offset_m = nearest[group, 0]
                x_m, y_m = nearest[group, 2], nearest[group, 3]
                band = band_of(offset_m**2, is_open[path], rules)
                hit = hit_of_group[group]
                if hit >= first_hit and band >= hits[hit, _BAND]:
                    hits[hit, _OFFSET] = min(hits[hit, _OFFSET], offset_m if band == hits[hit, _BAND] else np.inf)
                    continue
                abreast, gentle_m = abreast_of(points, point, last, x_m, y_m)
                ground_m = elevation_at(z, columns, cell_m, x_m, y_m)
                # A house on stilts or a causeway stands over sea cells.
                ground_m = points[abreast, Z] if math.isnan(ground_m) else ground_m
                is_reached = ground_m <= points[abreast, Z] + rules.run_up_m and gentle_m <= rules.gentle_runout_m
                if is_reached and band != MISSED:
                    hits = with_room(hits, n_hits + 1)
                    hit_of_group[group] = n_hits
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
    return hits[:n_hits]


@inlined
def _look_around(
    points: np.ndarray,
    point: int,
    reach_m: float,
    targets: Targets,
    seen_at: np.ndarray,
    nearest: np.ndarray,
    near_groups: np.ndarray,
) -> int:
    """List the groups within reach of a point, each with its offset, nearest piece and that piece's nearest point."""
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
    return n_near


@kernel
def frontages(segments: Segments, facilities: np.ndarray, across_x: np.ndarray, across_y: np.ndarray) -> np.ndarray:
    """Where each facility begins and ends, measured along its own direction.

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
