"""Geometry as straight segments on a grid, to paint it onto cells and to find what is near a point."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from hkqra_gis.core.grid import Grid
from hkqra_gis.terrain.kernels import inlined, kernel, subroutine

BUCKET_M = 20.0


class Segments(NamedTuple):
    ends: np.ndarray
    """x0, y0, x1, y1, in metres east and south of the grid's corner. A point is a segment of no length."""
    owner: np.ndarray
    starts: np.ndarray
    """Where each geometry's segments begin, and then the end of the last."""
    is_area: np.ndarray


class Buckets(NamedTuple):
    """For each square of BUCKET_M, the segments within reach of any point in it."""

    segments: np.ndarray
    starts: np.ndarray
    columns: int


def to_segments(geometry: np.ndarray, grid: Grid) -> Segments:
    is_area = shapely.get_dimensions(geometry) == 2
    # Rings tell their own ends by closing, which spares making a Python object of each. Lines cannot.
    lines, owner_of_line = shapely.get_parts(geometry[~is_area], return_index=True)
    owner_of_part = np.concatenate([np.flatnonzero(is_area), np.flatnonzero(~is_area)[owner_of_line]])
    order = np.argsort(owner_of_part, kind="stable")
    points, part = shapely.get_coordinates(np.concatenate([geometry[is_area], lines])[order], return_index=True)
    points = (points - (grid.west_m, grid.north_m)) * (1, -1)
    ends, owner = _join_points(points, part, owner_of_part[order], is_area)
    return Segments(ends, owner, np.searchsorted(owner, np.arange(len(geometry) + 1)), is_area)


@kernel
def _join_points(
    points: np.ndarray, part: np.ndarray, owner_of_part: np.ndarray, is_area: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Join consecutive points into segments, starting afresh after each part and each closed ring.

    `points` is (points, 2), and `part` (points,) is each one's part. `owner_of_part` (parts,) is each part's geometry,
    and `is_area` is (geometries,). Returns `Segments.ends` (segments, 4) and `Segments.owner`.
    """
    ends = np.empty((len(points), 4))
    owners = np.empty(len(points), np.int32)
    count = 0
    first = 0
    for index in range(len(points)):
        owner = owner_of_part[part[index]]
        x_m, y_m = points[index, 0], points[index, 1]
        is_closed = is_area[owner] and index > first + 2 and x_m == points[first, 0] and y_m == points[first, 1]
        is_last = is_closed or index + 1 == len(points) or part[index + 1] != part[index]
        if not is_last or index == first:
            other = index if is_last else index + 1
            ends[count, 0], ends[count, 1] = x_m, y_m
            ends[count, 2], ends[count, 3] = points[other, 0], points[other, 1]
            owners[count] = owner
            count += 1
        if is_last:
            first = index + 1
    return ends[:count], owners[:count]


@inlined
def nearest_on(ends: np.ndarray, segment: int, x_m: float, y_m: float) -> tuple[float, float, float]:
    """The squared distance to a segment, and its nearest point."""
    x0, y0 = ends[segment, 0], ends[segment, 1]
    east, south = ends[segment, 2] - x0, ends[segment, 3] - y0
    share = min(max(((x_m - x0) * east + (y_m - y0) * south) / max(east * east + south * south, 1e-12), 0.0), 1.0)
    near_x, near_y = x0 + share * east, y0 + share * south
    return (near_x - x_m) ** 2 + (near_y - y_m) ** 2, near_x, near_y


@inlined
def _span(one_m: float, other_m: float, reach_m: float, cell_m: float, count: int) -> tuple[int, int]:
    """The cells whose centres are within reach of the stretch between two coordinates."""
    first = math.ceil((min(one_m, other_m) - reach_m) / cell_m - 0.5)
    return max(first, 0), min(math.floor((max(one_m, other_m) + reach_m) / cell_m - 0.5) + 1, count)


@inlined
def cells_near(one_m: float, other_m: float, reach_m: float, cell_m: float, count: int) -> tuple[int, int]:
    """The same, short of the rim."""
    first, stop = _span(one_m, other_m, reach_m, cell_m, count - 1)
    return max(first, 1), stop


@inlined
def bounds_of_ends(ends: np.ndarray) -> tuple[float, float, float, float]:
    """The least and greatest x and y of `ends` (segments, 4)."""
    west_m, north_m, east_m, south_m = np.inf, np.inf, -np.inf, -np.inf
    for segment in range(len(ends)):
        west_m = min(west_m, ends[segment, 0], ends[segment, 2])
        east_m = max(east_m, ends[segment, 0], ends[segment, 2])
        north_m = min(north_m, ends[segment, 1], ends[segment, 3])
        south_m = max(south_m, ends[segment, 1], ends[segment, 3])
    return west_m, north_m, east_m, south_m


@kernel
def burn(cells: np.ndarray, cell_m: float, segments: Segments, reach_m: np.ndarray, values: np.ndarray) -> None:
    """OR each geometry's value into the cells whose centres are inside it, or nearer to it than its reach.

    `cells` (rows, columns) of integers changes in place. `reach_m` and `values` are (geometries,). The inside is found
    by the even-odd rule.
    """
    ends, owners, _, _ = segments
    rows, columns = cells.shape
    for segment, owner in enumerate(owners):
        if values[owner] != 0 and reach_m[owner] > 0:
            left, right = _span(ends[segment, 0], ends[segment, 2], reach_m[owner], cell_m, columns)
            top, bottom = _span(ends[segment, 1], ends[segment, 3], reach_m[owner], cell_m, rows)
            for row in range(top, bottom):
                for column in range(left, right):
                    if (
                        nearest_on(ends, segment, (column + 0.5) * cell_m, (row + 0.5) * cell_m)[0]
                        < reach_m[owner] ** 2
                    ):
                        cells[row, column] |= values[owner]
    fill_areas(cells, cell_m, segments, values, True)


@kernel
def fill_areas(cells: np.ndarray, cell_m: float, segments: Segments, values: np.ndarray, as_bits: bool) -> None:
    """Raise the cells inside each polygon to its value, or OR it into them. `values` is (geometries,)."""
    ends, _, starts, is_area = segments
    for owner in range(len(is_area)):
        if values[owner] != 0 and is_area[owner]:
            _fill_area(cells, cell_m, ends[starts[owner] : starts[owner + 1]], values[owner], as_bits)


@subroutine
def _fill_area(cells: np.ndarray, cell_m: float, ends: np.ndarray, value: int, as_bits: bool) -> None:
    """Scan-fill the rings `ends` (segments, 4) by the even-odd rule: each edge flips the cells east of it."""
    west_m, north_m, east_m, south_m = bounds_of_ends(ends)
    left, right = _span(west_m, east_m, 0.0, cell_m, cells.shape[1])
    top, bottom = _span(north_m, south_m, 0.0, cell_m, cells.shape[0])
    if right <= left or bottom <= top:
        return
    flips = np.zeros((bottom - top, right - left + 1), np.bool_)
    for segment in range(len(ends)):
        x0, y0, x1, y1 = ends[segment, 0], ends[segment, 1], ends[segment, 2], ends[segment, 3]
        first, stop = _span(y0, y1, 0.0, cell_m, bottom)
        for row in range(max(first, top), stop):
            y_m = (row + 0.5) * cell_m
            if (y0 <= y_m) != (y1 <= y_m):
                column = math.ceil((x0 + (y_m - y0) * (x1 - x0) / (y1 - y0)) / cell_m - 0.5)
                flips[row - top, min(max(column, left), right) - left] ^= True
    for row in range(top, bottom):
        is_inside = False
        for column in range(left, right):
            is_inside ^= flips[row - top, column - left]
            if is_inside:
                cells[row, column] = cells[row, column] | value if as_bits else max(cells[row, column], value)


@kernel
def to_buckets(segments: Segments, reach_m: np.ndarray, width_m: float, height_m: float) -> Buckets:
    """Index the segments on a uniform grid of squares that covers `width_m` by `height_m`.

    `reach_m` is (geometries,). In the result, square k lists `segments[starts[k] : starts[k + 1]]`.
    """
    ends, owners, _, _ = segments
    rows, columns = int(height_m / BUCKET_M) + 1, int(width_m / BUCKET_M) + 1
    starts = np.zeros(rows * columns + 1, np.int32)
    listed = np.empty(0, np.int32)
    # The first sweep counts. The second fills each bucket from its end, which leaves `starts` at its beginning.
    for sweep in range(2):
        for segment in range(len(owners) - 1, -1, -1):
            limit_m = reach_m[owners[segment]] + BUCKET_M * math.sqrt(0.5)
            left, right = _span(ends[segment, 0], ends[segment, 2], limit_m, BUCKET_M, columns)
            top, bottom = _span(ends[segment, 1], ends[segment, 3], limit_m, BUCKET_M, rows)
            for row in range(top, bottom):
                for column in range(left, right):
                    if nearest_on(ends, segment, (column + 0.5) * BUCKET_M, (row + 0.5) * BUCKET_M)[0] <= limit_m**2:
                        starts[row * columns + column] += 1 - 2 * sweep
                        if sweep == 1:
                            listed[starts[row * columns + column]] = segment
        if sweep == 0:
            for bucket in range(1, len(starts)):
                starts[bucket] += starts[bucket - 1]
            listed = np.empty(starts[-1], np.int32)
    return Buckets(listed, starts, columns)
