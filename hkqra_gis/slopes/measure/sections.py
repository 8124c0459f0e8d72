"""Measuring a slope polygon on cross-sections, each cut down the fall of the ground.

Sections follow the local fall, so a face may curve or turn a corner. Coordinates are those of the run's CRS.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely

from hkqra_gis.terrain.kernels import elevation_at, inlined, kernel, subroutine

CREST_X, CREST_Y, FALL_X, FALL_Y, RUN_M, CREST_M, TOE_M, SPACING_M = range(8)
"""The columns of a section: where its crest is, its direction, its plan length, its levels, and the gap to the next."""
HEIGHT_M, ANGLE_DEG, LENGTH_M, WIDTH_M, OFF_DEM = range(5)
"""The columns of a slope's measures."""
COARSE_CELLS = 2.0
"""A DEM cannot show the shape of a face that is fewer cells wide than this."""

_SPACING_M = 6.0
_FEWEST_STATIONS = 16
_MOST_STATIONS = 96
_LEAST_GRADIENT = math.tan(math.radians(8))
"""A gentler section runs along a slope that the DEM does not show, not down it."""
# Where the DEM falls about square to the outline or along it, the outline is the better guide to the direction.
_SQUARE = math.cos(math.radians(15))
_SQUARE_IF_COARSE = math.cos(math.radians(45))


class Surface(NamedTuple):
    """A window of the DEM, flat."""

    elevation_m: np.ndarray
    columns: int
    cell_m: float
    west_m: float
    north_m: float


class Outlines(NamedTuple):
    """Shapes as chains of vertices."""

    xy: np.ndarray
    joined: np.ndarray
    """Whether an edge runs from each vertex to the next."""
    first: np.ndarray
    """Where each shape's vertices start, and then where the last one's end."""


def outlines(shapes: np.ndarray) -> Outlines:
    first = np.r_[0, np.cumsum(shapely.get_num_coordinates(shapes))]
    joined = np.ones(first[-1], dtype=bool)
    joined[first[1:][np.diff(first) > 0] - 1] = False
    # Taking shapes apart is slow, and few have holes or several parts.
    for row in np.flatnonzero((shapely.get_num_geometries(shapes) > 1) | _has_hole(shapes)):
        parts = shapely.get_parts(shapes[row])
        chains = shapely.get_rings(parts) if shapely.get_dimensions(shapes[row]) == 2 else parts
        joined[first[row] + np.cumsum(shapely.get_num_coordinates(chains)) - 1] = False
    return Outlines(shapely.get_coordinates(shapes), joined, first)


def _has_hole(shapes: np.ndarray) -> np.ndarray:
    is_multi = shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOLYGON
    holes = shapely.get_num_interior_rings(shapes)
    holes[is_multi] = shapely.get_num_interior_rings(shapely.get_geometry(shapes[is_multi], 0))
    return holes > 0


def measure(surface: Surface, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The measures of each polygon, all the sections, and where each polygon's sections start and end."""
    perimeter_m = shapely.length(polygons)
    stations = np.clip(np.ceil(perimeter_m / _SPACING_M), _FEWEST_STATIONS, _MOST_STATIONS).astype(np.int64)
    # A normal form, so that neither the first vertex nor the direction of drawing moves the sections.
    return _measure(surface, outlines(shapely.normalize(polygons)), stations, perimeter_m / stations)


@subroutine
def level_at(surface: Surface, x_m: float, y_m: float) -> float:
    """The bilinear elevation at an easting and northing; NaN off land or outside the window."""
    east_m, south_m = x_m - surface.west_m, surface.north_m - y_m
    return elevation_at(surface.elevation_m, surface.columns, surface.cell_m, east_m, south_m)


@inlined
def blur_m(cell_m: float, along_x: float, along_y: float) -> float:
    """How far, in a direction, interpolation feels a break of slope."""
    return cell_m * (abs(along_x) + abs(along_y))


@kernel
def _measure(
    surface: Surface, shapes: Outlines, stations: np.ndarray, spacing_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut sections at even steps round each outline, and measure the slope from those that are steep enough.

    `stations` and `spacing_m` are (slopes,): the number of steps, and their length. Returns the measures (slopes, 5),
    NaN where no section is kept; the sections (sections, 8); and where each slope's sections start (slopes + 1,). The
    project's own method.
    """
    measures = np.full((len(stations), 5), np.nan)
    sections = np.empty((stations.sum(), 8))
    first = np.zeros(len(stations) + 1, np.int64)
    for slope in range(len(stations)):
        start, stop = shapes.first[slope], shapes.first[slope + 1]
        xy, joined = shapes.xy[start:stop], shapes.joined[start:stop]
        count = first[slope]
        to_station_m = spacing_m[slope] / 2
        off_dem = False
        for edge in range(len(xy)):
            if not joined[edge]:
                continue
            east_m, north_m = xy[edge + 1, 0] - xy[edge, 0], xy[edge + 1, 1] - xy[edge, 1]
            edge_m = math.hypot(east_m, north_m)
            while to_station_m < edge_m:
                x_m, y_m = xy[edge, 0] + east_m * to_station_m / edge_m, xy[edge, 1] + north_m * to_station_m / edge_m
                # In the normal form, the inside is on the right.
                gradient = _cut_section(
                    surface, xy, joined, x_m, y_m, north_m / edge_m, -east_m / edge_m, sections[count]
                )
                sections[count, SPACING_M] = spacing_m[slope]
                off_dem |= math.isnan(gradient)
                count += gradient >= _LEAST_GRADIENT
                to_station_m += spacing_m[slope]
            to_station_m -= edge_m
        first[slope + 1] = count
        measures[slope, OFF_DEM] = off_dem
        if count > first[slope]:
            _summarise(xy, joined, sections[first[slope] : count], measures[slope])
    return measures, sections[: first[-1]], first


@subroutine
def _cut_section(
    surface: Surface,
    xy: np.ndarray,
    joined: np.ndarray,
    x_m: float,
    y_m: float,
    in_x: float,
    in_y: float,
    section: np.ndarray,
) -> float:
    """Fill in the section through the middle of the face opposite a point of the outline. Returns its gradient.

    `xy` (vertices, 2) and `joined` (vertices,) are one shape of `Outlines`; `in_x` and `in_y` are its inward normal at
    the point. `section` (8,) changes in place. The gradient is 0 where there is no section, and NaN off the DEM. The
    project's own method.
    """
    across_m = _to_outline_m(xy, joined, x_m, y_m, in_x, in_y)
    if math.isinf(across_m):
        return 0.0
    x_m, y_m = x_m + in_x * across_m / 2, y_m + in_y * across_m / 2
    inward_m, leftward_m = _fall_m(surface, x_m, y_m, in_x, in_y), _fall_m(surface, x_m, y_m, -in_y, in_x)
    fall_m = math.hypot(inward_m, leftward_m)
    if not fall_m > 0:
        return fall_m
    if abs(inward_m) > fall_m * (_SQUARE_IF_COARSE if across_m < COARSE_CELLS * surface.cell_m else _SQUARE):
        inward_m, leftward_m = math.copysign(fall_m, inward_m), 0.0
    elif abs(leftward_m) > fall_m * _SQUARE:
        inward_m, leftward_m = 0.0, math.copysign(fall_m, leftward_m)
    fall_x, fall_y = (inward_m * in_x - leftward_m * in_y) / fall_m, (inward_m * in_y + leftward_m * in_x) / fall_m
    up_m = _to_outline_m(xy, joined, x_m, y_m, -fall_x, -fall_y)
    down_m = _to_outline_m(xy, joined, x_m, y_m, fall_x, fall_y)
    if math.isinf(up_m + down_m):
        return 0.0
    section[CREST_X], section[CREST_Y] = x_m - fall_x * up_m, y_m - fall_y * up_m
    section[FALL_X], section[FALL_Y] = fall_x, fall_y
    section[RUN_M] = up_m + down_m
    section[CREST_M] = _edge_level_m(surface, section[CREST_X], section[CREST_Y], -fall_x, -fall_y, 1.0)
    section[TOE_M] = _edge_level_m(surface, x_m + fall_x * down_m, y_m + fall_y * down_m, fall_x, fall_y, -1.0)
    return (section[CREST_M] - section[TOE_M]) / section[RUN_M]


@inlined
def _fall_m(surface: Surface, x_m: float, y_m: float, along_x: float, along_y: float) -> float:
    """How far the ground falls in a direction, from a cell behind a point to a cell ahead of it."""
    east_m, north_m = along_x * surface.cell_m, along_y * surface.cell_m
    return level_at(surface, x_m - east_m, y_m - north_m) - level_at(surface, x_m + east_m, y_m + north_m)


@inlined
def _edge_level_m(surface: Surface, x_m: float, y_m: float, out_x: float, out_y: float, sign: float) -> float:
    """The level of a crest (`sign` 1) or a toe (-1).

    A DEM rounds both off, which would make every slope too low. The ground beyond is therefore extrapolated to the
    edge, to a level between the DEM's at the edge and the DEM's just beyond it.
    """
    step_m = blur_m(surface.cell_m, out_x, out_y)
    edge = sign * level_at(surface, x_m, y_m)
    near = sign * level_at(surface, x_m + out_x * step_m, y_m + out_y * step_m)
    far = sign * level_at(surface, x_m + out_x * 2 * step_m, y_m + out_y * 2 * step_m)
    extrapolated = min(2 * near - far, near) if not math.isnan(far) else near
    return sign * (extrapolated if extrapolated > edge else edge)


@inlined
def _to_outline_m(xy: np.ndarray, joined: np.ndarray, x_m: float, y_m: float, along_x: float, along_y: float) -> float:
    """The distance along a ray to the outline; infinite if it never meets it."""
    nearest_m = np.inf
    for edge in range(len(xy)):
        if joined[edge]:
            x0, y0, x1, y1 = xy[edge, 0] - x_m, xy[edge, 1] - y_m, xy[edge + 1, 0] - x_m, xy[edge + 1, 1] - y_m
            side0, side1 = y0 * along_x - x0 * along_y, y1 * along_x - x1 * along_y
            if (side0 > 0) != (side1 > 0):
                share = side0 / (side0 - side1)
                ahead_m = (x0 + share * (x1 - x0)) * along_x + (y0 + share * (y1 - y0)) * along_y
                if 1e-4 < ahead_m < nearest_m:
                    nearest_m = ahead_m
    return nearest_m


@subroutine
def _summarise(xy: np.ndarray, joined: np.ndarray, sections: np.ndarray, measures: np.ndarray) -> None:
    """A slope's greatest height, the mean angle and width of its taller sections, and its length across the fall.

    `xy` (vertices, 2) and `joined` (vertices,) are its outline, and `sections` is (sections, 8). Fills `measures` (5,)
    in place, but for OFF_DEM. The project's own rule.
    """
    height_m = drop_m = run_m = length_m = 0.0
    for section in sections:
        height_m = max(height_m, section[CREST_M] - section[TOE_M])
    n_tall = 0
    for section in sections:
        # The tapering ends of a slope say little of its angle.
        if section[CREST_M] - section[TOE_M] >= height_m / 2:
            drop_m = drop_m + section[CREST_M] - section[TOE_M]
            run_m += section[RUN_M]
            n_tall += 1
    for edge in range(len(xy)):
        if joined[edge]:
            # Each edge counts by its extent across the nearest section; the crest and the toe give half each.
            x_m, y_m = (xy[edge, 0] + xy[edge + 1, 0]) / 2, (xy[edge, 1] + xy[edge + 1, 1]) / 2
            east_m, north_m = xy[edge + 1, 0] - xy[edge, 0], xy[edge + 1, 1] - xy[edge, 1]
            least_m2 = np.inf
            across_m = 0.0
            for row in range(len(sections)):
                fall_x, fall_y = sections[row, FALL_X], sections[row, FALL_Y]
                half_m = sections[row, RUN_M] / 2
                away_m2 = (sections[row, CREST_X] + fall_x * half_m - x_m) ** 2
                away_m2 += (sections[row, CREST_Y] + fall_y * half_m - y_m) ** 2
                if away_m2 < least_m2:
                    least_m2 = away_m2
                    across_m = abs(east_m * fall_y - north_m * fall_x)
            length_m += across_m / 2
    measures[HEIGHT_M] = height_m
    measures[ANGLE_DEG] = math.degrees(math.atan2(drop_m, run_m))
    measures[LENGTH_M] = length_m
    measures[WIDTH_M] = run_m / n_tall
