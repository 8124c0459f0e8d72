"""Proximity zones: the ground that each catchment's debris can reach."""

import math
from typing import NamedTuple

import numpy as np

from hkqra_gis.hillsides.exposure.hits import MISSED, abreast_of, band_of
from hkqra_gis.hillsides.exposure.zone_chart import ZoneChart
from hkqra_gis.terrain.kernels import Ground, Rules, elevation_at, inlined, kernel, slope_of, with_room
from hkqra_gis.terrain.outlines import Rings, append_rings, outline_window
from hkqra_gis.terrain.paths import Paths, X, Y, Z

ZONES = 8
_NEVER = np.iinfo(np.int32).max
_BAND_WEIGHT_M = 1e5
"""More than any hill's height, so that a closer band always wins."""


class Footprints(NamedTuple):
    """The cells that debris can reach, catchment by catchment, on a grid whose lines are multiples of its cell size."""

    catchment: np.ndarray
    row: np.ndarray
    """Counted south from northing 0."""
    column: np.ndarray
    zone: np.ndarray
    band: np.ndarray


class _Canvas(NamedTuple):
    """The pixels around one catchment's paths."""

    first_x_m: float
    first_y_m: float
    pixel_m: float
    scores: np.ndarray
    codes: np.ndarray
    """MISSED x zone + band, from the path with the best score; 0 where none reaches."""
    visits: np.ndarray
    """Rises with each path and each closer band, so that a pixel is weighed once for each."""


@inlined
def _zone_of(slope: float, gentle_m: float, chart: ZoneChart) -> int:
    row = column = 0
    while row + 1 < len(chart.from_slope) and slope >= chart.from_slope[row + 1]:
        row += 1
    while column + 1 < len(chart.from_gentle_m) and gentle_m >= chart.from_gentle_m[column + 1]:
        column += 1
    return chart.zones[row, column]


@kernel
def paint_footprints(
    ground: Ground,
    labels: np.ndarray,
    paths: Paths,
    catchment: np.ndarray,
    tops: np.ndarray,
    is_open: np.ndarray,
    chart: ZoneChart,
    rules: Rules,
    corner_m: tuple[float, float],
    pixel_m: float,
) -> Footprints:
    """Zone each pixel as a facility there would be zoned.

    `catchment`, `tops` (x, y, z) and `is_open` have a row for each path. `corner_m` is the ground's west and north.

    A catchment's paths must be consecutive. `labels` (cells,) is 1 + each cell's catchment, whose own ground is left
    out. Returns the pixels reached, row by row within each catchment. The rule is the project's own, as in `find_hits`.
    """
    points, starts = paths
    found = np.empty((4096, 5), np.int32)
    count = 0
    first = 0
    while first < len(catchment):
        stop = first
        while stop < len(catchment) and catchment[stop] == catchment[first]:
            stop += 1
        reach_m = rules.open_offset_m if is_open[first] else rules.offsets_m[2]
        own_points = points[starts[first] : starts[stop]]
        left = math.floor((own_points[:, X].min() - reach_m + corner_m[0]) / pixel_m)
        top = math.floor((own_points[:, Y].min() - reach_m - corner_m[1]) / pixel_m)
        width = math.floor((own_points[:, X].max() + reach_m + corner_m[0]) / pixel_m) - left + 1
        height = math.floor((own_points[:, Y].max() + reach_m - corner_m[1]) / pixel_m) - top + 1
        canvas = _Canvas(
            (left + 0.5) * pixel_m - corner_m[0],
            (top + 0.5) * pixel_m + corner_m[1],
            pixel_m,
            np.full((height, width), -np.inf),
            np.zeros((height, width), np.int32),
            np.zeros((height, width), np.int32),
        )
        for path in range(first, stop):
            own_points = points[starts[path] : starts[path + 1]]
            _paint_path(
                ground, labels, catchment[path] + 1, own_points, path, tops[path], is_open[path], chart, rules, canvas
            )
        codes = canvas.codes
        found = with_room(found, count + codes.size)
        for row in range(height):
            for column in range(width):
                if codes[row, column]:
                    found[count, 0] = catchment[first]
                    found[count, 1] = top + row
                    found[count, 2] = left + column
                    found[count, 3], found[count, 4] = divmod(codes[row, column], MISSED)
                    count += 1
        first = stop
    found = found[:count]
    zones = found[:, 3].astype(np.uint8)
    bands = found[:, 4].astype(np.uint8)
    return Footprints(found[:, 0].copy(), found[:, 1].copy(), found[:, 2].copy(), zones, bands)


@inlined
def _paint_path(
    ground: Ground,
    labels: np.ndarray,
    label: int,
    points: np.ndarray,
    path: int,
    top: np.ndarray,
    is_open: bool,
    chart: ZoneChart,
    rules: Rules,
    canvas: _Canvas,
) -> None:
    """Zone the pixels of `canvas` that one path reaches, where it has a closer band or a higher top than any so far."""
    z, _, _, columns, cell_m = ground
    first_x, first_y, pixel_m, scores, codes, visits = canvas
    reach_m = rules.open_offset_m if is_open else rules.offsets_m[2]
    steep = slope_of(rules.steep_deg)
    # Discs this far apart scallop the closest band by less than a metre.
    spacing_m = 0.6 * rules.open_offset_m if is_open else 0.9 * rules.offsets_m[0]
    last = len(points) - 1
    path_x = path_y = np.inf
    for point in range(len(points)):
        if (
            point < last
            and (points[point, X] - first_x - path_x) ** 2 + (points[point, Y] - first_y - path_y) ** 2 < spacing_m**2
        ):
            continue
        path_x, path_y = points[point, X] - first_x, points[point, Y] - first_y
        for row in range(math.ceil((path_y - reach_m) / pixel_m), math.floor((path_y + reach_m) / pixel_m) + 1):
            south_m2 = (row * pixel_m - path_y) ** 2
            for column in range(math.ceil((path_x - reach_m) / pixel_m), math.floor((path_x + reach_m) / pixel_m) + 1):
                band = band_of((column * pixel_m - path_x) ** 2 + south_m2, is_open, rules)
                visit = (path + 1) * MISSED - band
                if band == MISSED or visit <= visits[row, column]:
                    continue
                visits[row, column] = visit
                x_m, y_m = first_x + column * pixel_m, first_y + row * pixel_m
                distance_m = math.sqrt((x_m - top[X]) ** 2 + (y_m - top[Y]) ** 2)
                score = top[Z] - steep * distance_m - band * _BAND_WEIGHT_M
                if score <= scores[row, column]:
                    continue
                ground_m = elevation_at(z, columns, cell_m, x_m, y_m)
                if math.isnan(ground_m) or labels[int(y_m / cell_m) * columns + int(x_m / cell_m)] == label:
                    visits[row, column] = _NEVER
                    continue
                abreast, gentle_m = abreast_of(points, point, last, x_m, y_m)
                is_reached = ground_m <= points[abreast, Z] + rules.run_up_m and gentle_m <= rules.gentle_runout_m
                if is_reached and top[Z] - ground_m >= rules.min_relief_m / 2:
                    scores[row, column] = score
                    codes[row, column] = _zone_of((top[Z] - ground_m) / distance_m, gentle_m, chart) * MISSED + band


@kernel
def _median_filtered(zones: np.ndarray) -> np.ndarray:
    """Give each zoned pixel the median zone around it, as a rough DEM makes the limits between zones flicker.

    `zones` is (rows, columns), with 0 for none. Returns a copy: a 3 x 3 median filter that ignores the zeros.
    """
    smooth = zones.copy()
    votes = np.zeros(ZONES + 1, np.int64)
    for row in range(1, zones.shape[0] - 1):
        for column in range(1, zones.shape[1] - 1):
            if zones[row, column]:
                votes[:] = 0
                for near in range(9):
                    votes[zones[row - 1 + near // 3, column - 1 + near % 3]] += 1
                zone = 1
                counted = votes[1]
                while 2 * counted < 9 - votes[0]:
                    zone += 1
                    counted += votes[zone]
                smooth[row, column] = zone
    return smooth


@kernel
def outline_zones(footprints: Footprints) -> Rings:
    """Outline each zone of each catchment. A shape's number is ZONES x catchment + zone - 1.

    `footprints` must be in the order that `paint_footprints` gives. Returns rings in pixels, by `outline_window`'s
    method.
    """
    catchment, rows, columns, zones, _ = footprints
    points = np.empty((4096, 2))
    rings = np.empty((256, 3), np.int64)
    n_points = 0
    n_rings = 0
    first = 0
    while first < len(catchment):
        stop = first
        while stop < len(catchment) and catchment[stop] == catchment[first]:
            stop += 1
        top, left = rows[first] - 1, columns[first:stop].min() - 1
        window = np.zeros((rows[stop - 1] - top + 2, columns[first:stop].max() - left + 2), np.int32)
        is_present = np.zeros(ZONES + 1, np.bool_)
        for pixel in range(first, stop):
            window[rows[pixel] - top, columns[pixel] - left] = zones[pixel]
            is_present[zones[pixel]] = True
        window = _median_filtered(window)
        for zone in range(1, ZONES + 1):
            if is_present[zone]:
                found = outline_window(window, zone, top, left)
                points, rings = append_rings(
                    points, rings, n_points, n_rings, found, ZONES * catchment[first] + zone - 1
                )
                n_points, n_rings = n_points + len(found.points), n_rings + len(found.rings)
        first = stop
    return Rings(points[:n_points], rings[:n_rings])
