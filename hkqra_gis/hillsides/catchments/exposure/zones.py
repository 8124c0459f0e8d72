"""Proximity zones: the ground that each catchment's debris can reach."""

import math
from typing import NamedTuple

import numpy as np

from hkqra_gis.hillsides.catchments.exposure.hits import MINOR_SHARE, MISSED, abreast_of, band_of
from hkqra_gis.hillsides.catchments.exposure.loads import LANDFORM, REACH, SHARE, STOPPED
from hkqra_gis.hillsides.catchments.exposure.scene import FULL_REACH, IN_VALLEY, TOE_END_M
from hkqra_gis.hillsides.catchments.exposure.zone_chart import ZoneChart
from hkqra_gis.terrain.kernels import Ground, Rules, elevation_at, inlined, kernel, slope_of, subroutine, with_room
from hkqra_gis.terrain.outlines import Rings, append_rings, outline_window
from hkqra_gis.terrain.paths import PAST_CUT, Paths, X, Y, Z

ZONES = 8
_SCORE, _ZONE, _SHARE, _STOPPED, _POINT, _DISTANCE = range(6)


class Footprints(NamedTuple):
    """The cells that debris can reach, catchment by catchment, on a grid whose lines are multiples of its cell size."""

    catchment: np.ndarray
    row: np.ndarray
    """Counted south from northing 0."""
    column: np.ndarray
    zone: np.ndarray
    band: np.ndarray
    """A place in `offsets_m`; or the one after them, for a direct hit past a steep cut."""
    stopped: np.ndarray
    share: np.ndarray
    inside_m: np.ndarray
    """How far the cell lies within the ends of an open slope's toe, up to TOE_END_M either way; or IN_VALLEY."""
    landform: np.ndarray
    reach: np.ndarray
    """Out of FULL_REACH."""
    rise_m: np.ndarray
    """To the top of the ground above, as is `distance_m`."""
    distance_m: np.ndarray


class _Canvas(NamedTuple):
    """The pixels around one catchment's paths."""

    first_x_m: float
    first_y_m: float
    pixel_m: float
    house_m: float
    best: np.ndarray
    """By [row, column, band], what the path with the highest top brings: _SCORE to _DISTANCE. Zone 0 is none."""
    inside_m: np.ndarray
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
    paths: Paths,
    loads: np.ndarray,
    catchment: np.ndarray,
    tops: np.ndarray,
    toes: np.ndarray,
    is_open: np.ndarray,
    chart: ZoneChart,
    rules: Rules,
    corner_m: tuple[float, float],
    pixel_m: float,
    house_m: float,
) -> Footprints:
    """Zone each pixel as a square house, `house_m` wide, would be zoned at its centre.

    `catchment`, `tops` (x, y, z), `toes` and `is_open` have a row for each path. A toe is its direction's x and y, and
    the outlet's distance from its start and to its end. `corner_m` is the ground's west and north.

    The paths must be sorted by catchment. Returns the pixels reached, row by row within each catchment. The rule is
    the project's own, as in `find_hits`.
    """
    points, starts = paths
    found = np.empty((4096, 11), np.int32)
    shares = np.empty(4096, np.float32)
    steep = slope_of(rules.steep_deg)
    count = 0
    first = 0
    while first < len(catchment):
        stop = int(np.searchsorted(catchment, catchment[first], side="right"))
        reach_m = (rules.open_offset_m if is_open[first] else rules.offsets_m[2]) + house_m / 2
        own_points = points[starts[first] : starts[stop]]
        left = math.floor((own_points[:, X].min() - reach_m + corner_m[0]) / pixel_m)
        top = math.floor((own_points[:, Y].min() - reach_m - corner_m[1]) / pixel_m)
        width = math.floor((own_points[:, X].max() + reach_m + corner_m[0]) / pixel_m) - left + 1
        height = math.floor((own_points[:, Y].max() + reach_m - corner_m[1]) / pixel_m) - top + 1
        n_bands = 1 if is_open[first] else MISSED
        canvas = _Canvas(
            (left + 0.5) * pixel_m - corner_m[0],
            (top + 0.5) * pixel_m + corner_m[1],
            pixel_m,
            house_m,
            np.zeros((height, width, n_bands, 6)),
            np.full((height, width), -float(TOE_END_M)),
            np.zeros((height, width), np.int32),
        )
        for path in range(first, stop):
            _paint_path(ground, paths, loads, path, tops[path], toes[path], is_open[path], chart, rules, canvas)
        best = canvas.best
        found = with_room(found, count + height * width)
        shares = with_room(shares, count + height * width)
        for row in range(height):
            for column in range(width):
                band = _worst_band(best, row, column)
                if band >= 0:
                    point, distance_m = int(best[row, column, band, _POINT]), best[row, column, band, _DISTANCE]
                    is_aggravated = band == 0 and points[point, PAST_CUT] > 0 and not is_open[first]
                    inside_m = round(min(canvas.inside_m[row, column], TOE_END_M))
                    found[count, 0] = catchment[first]
                    found[count, 1] = top + row
                    found[count, 2] = left + column
                    found[count, 3] = best[row, column, band, _ZONE]
                    found[count, 4] = MISSED if is_aggravated else band
                    found[count, 5] = best[row, column, band, _STOPPED]
                    found[count, 6] = inside_m if is_open[first] else IN_VALLEY
                    found[count, 7] = loads[point, LANDFORM]
                    found[count, 8] = round(loads[point, REACH] * FULL_REACH)
                    found[count, 9] = best[row, column, band, _SCORE] + steep * distance_m
                    found[count, 10] = round(distance_m)
                    shares[count] = best[row, column, band, _SHARE]
                    count += 1
        first = stop
    found = found[:count]
    return Footprints(
        found[:, 0].copy(),
        found[:, 1].copy(),
        found[:, 2].copy(),
        found[:, 3].astype(np.uint8),
        found[:, 4].astype(np.uint8),
        found[:, 5].astype(np.uint8),
        shares[:count].copy(),
        found[:, 6].astype(np.int8),
        found[:, 7].astype(np.uint8),
        found[:, 8].astype(np.uint8),
        found[:, 9].astype(np.uint16),
        found[:, 10].astype(np.uint16),
    )


@inlined
def _worst_band(best: np.ndarray, row: int, column: int) -> int:
    """Choose the band that a facility on a pixel would be given, by `remoteness`; or -1."""
    worst = -1
    least = np.inf
    for band in range(best.shape[2]):
        if best[row, column, band, _ZONE] > 0:
            share = best[row, column, band, _SHARE]
            remoteness = best[row, column, band, _ZONE] + band - (math.log2(share) if share < 1 else 0.0)
            if remoteness < least:
                worst = band
                least = remoteness
    return worst


@inlined
def _nearest_in(x_m: float, y_m: float, row: int, column: int, pixel_m: float, half_m: float) -> tuple[float, float]:
    """Find the point of a pixel's house that is nearest to a place."""
    east_m, south_m = column * pixel_m, row * pixel_m
    return min(max(x_m, east_m - half_m), east_m + half_m), min(max(y_m, south_m - half_m), south_m + half_m)


@inlined
def _paint_path(
    ground: Ground,
    paths: Paths,
    all_loads: np.ndarray,
    path: int,
    top: np.ndarray,
    toe: np.ndarray,
    is_open: bool,
    chart: ZoneChart,
    rules: Rules,
    canvas: _Canvas,
) -> None:
    """Zone the pixels of `canvas` that one path reaches, in each band where it has a higher top than any so far."""
    z, _, _, columns, cell_m = ground
    start, stop = paths.starts[path], paths.starts[path + 1]
    points, loads = paths.points[start:stop], all_loads[start:stop]
    first_x, first_y, pixel_m, house_m, best, inside_m, visits = canvas
    half_m = house_m / 2
    reach_m = (rules.open_offset_m if is_open else rules.offsets_m[2]) + half_m
    steep = slope_of(rules.steep_deg)
    # Discs this far apart scallop the closest band by less than a metre.
    spacing_m = 0.6 * rules.open_offset_m if is_open else 0.9 * rules.offsets_m[0]
    last = len(points) - 1
    path_x = path_y = np.inf
    disc = -1
    for point in range(len(points)):
        if (
            point < last
            and (points[point, X] - first_x - path_x) ** 2 + (points[point, Y] - first_y - path_y) ** 2 < spacing_m**2
        ):
            continue
        path_x, path_y = points[point, X] - first_x, points[point, Y] - first_y
        earlier = disc
        disc = point
        for row in range(math.ceil((path_y - reach_m) / pixel_m), math.floor((path_y + reach_m) / pixel_m) + 1):
            for column in range(math.ceil((path_x - reach_m) / pixel_m), math.floor((path_x + reach_m) / pixel_m) + 1):
                if visits[row, column] == (path + 1) * MISSED:
                    continue
                near_x, near_y = _nearest_in(path_x, path_y, row, column, pixel_m, half_m)
                band = band_of((near_x - path_x) ** 2 + (near_y - path_y) ** 2, is_open, rules)
                visit = (path + 1) * MISSED - band
                if band == MISSED or visit <= visits[row, column]:
                    continue
                visits[row, column] = visit
                if is_open:
                    aside_m = (column * pixel_m - path_x) * toe[0] + (row * pixel_m - path_y) * toe[1]
                    inside_m[row, column] = max(inside_m[row, column], min(toe[2] + aside_m, toe[3] - aside_m))
                # A house is struck where the path first comes into the band, which may be between two discs.
                entry = point
                while entry > earlier + 1:
                    back_x, back_y = points[entry - 1, X] - first_x, points[entry - 1, Y] - first_y
                    to_x, to_y = _nearest_in(back_x, back_y, row, column, pixel_m, half_m)
                    if band_of((to_x - back_x) ** 2 + (to_y - back_y) ** 2, is_open, rules) > band:
                        break
                    entry -= 1
                    near_x, near_y = to_x, to_y
                x_m, y_m = first_x + near_x, first_y + near_y
                distance_m = math.sqrt((x_m - top[X]) ** 2 + (y_m - top[Y]) ** 2)
                ground_m = elevation_at(z, columns, cell_m, x_m, y_m)
                if not top[Z] - ground_m >= rules.min_relief_m / 2:
                    continue
                abreast, gentle_m = abreast_of(points, entry, last, x_m, y_m)
                if ground_m > points[abreast, Z] + rules.run_up_m or gentle_m > rules.gentle_runout_m:
                    continue
                score = top[Z] - ground_m - steep * distance_m
                is_first = best[row, column, band, _ZONE] == 0
                is_higher = is_first or score > best[row, column, band, _SCORE] + 1e-6
                if not is_open:
                    share, before = loads[abreast, SHARE], best[row, column, band, _SHARE]
                    is_higher = before < MINOR_SHARE * share or (is_higher and share >= MINOR_SHARE * before)
                    if not is_higher:
                        continue
                stopped = loads[abreast, STOPPED]
                if is_open and not is_first:
                    stopped = min(stopped, best[row, column, band, _STOPPED])
                best[row, column, band, _STOPPED] = stopped
                if is_higher:
                    best[row, column, band, _SCORE] = score
                    best[row, column, band, _ZONE] = _zone_of((top[Z] - ground_m) / distance_m, gentle_m, chart)
                    best[row, column, band, _SHARE] = loads[abreast, SHARE]
                    best[row, column, band, _POINT] = start + abreast
                    best[row, column, band, _DISTANCE] = distance_m


@subroutine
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
    catchment, rows, columns, zones = footprints[:4]
    points = np.empty((4096, 2))
    rings = np.empty((256, 3), np.int64)
    n_points = 0
    n_rings = 0
    first = 0
    while first < len(catchment):
        stop = int(np.searchsorted(catchment, catchment[first], side="right"))
        top, left = rows[first] - 1, columns[first:stop].min() - 1
        window = np.zeros((rows[stop - 1] - top + 2, columns[first:stop].max() - left + 2), np.int32)
        for pixel in range(first, stop):
            window[rows[pixel] - top, columns[pixel] - left] = zones[pixel]
        window = _median_filtered(window)
        for zone in range(1, ZONES + 1):
            if (zones[first:stop] == zone).any():
                found = outline_window(window, zone, top, left)
                points, rings = append_rings(
                    points, rings, n_points, n_rings, found, ZONES * catchment[first] + zone - 1
                )
                n_points, n_rings = n_points + len(found.points), n_rings + len(found.rings)
        first = stop
    return Rings(points[:n_points], rings[:n_rings])
