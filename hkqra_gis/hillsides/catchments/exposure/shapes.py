"""The kernels' points as geometry."""

import numpy as np
import shapely

from hkqra_gis.core.grid import Grid
from hkqra_gis.terrain.outlines import Rings
from hkqra_gis.terrain.paths import Paths, X, Y, Z

_VERTEX_STRIDE = 3


def to_polygons(found: Rings, west_m: float, north_m: float, cell_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Convert rings of cells to map geometry. Returns the shapes' numbers, and a MultiPolygon for each."""
    shape, is_shell, sizes = found.rings.T
    shells = np.flatnonzero(is_shell)
    numbers, first_shells = np.unique(shape[shells], return_index=True)
    if not len(numbers):
        return numbers, np.empty(0, object)
    offsets = np.append(0, np.cumsum(sizes)), np.append(shells, len(shape)), np.append(first_shells, len(shells))
    points_m = found.points * (cell_m, -cell_m) + (west_m, north_m)
    return numbers, shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, points_m, offsets)


def to_lines(paths: Paths, grid: Grid) -> np.ndarray:
    """Convert each path to a line with elevations, thinned of the zigzag from cell to cell."""
    sizes = np.diff(paths.starts)
    path = np.repeat(np.arange(len(sizes)), sizes)
    rows = np.flatnonzero((np.arange(len(path)) - paths.starts[path]) % _VERTEX_STRIDE == 0)
    rows = np.sort(np.concatenate([rows, paths.starts[1:] - 1]))
    points = paths.points[rows]
    x_m, y_m = grid.west_m + points[:, X], grid.north_m - points[:, Y]
    return np.asarray(shapely.linestrings(x_m, y_m, points[:, Z], indices=path[rows]) if len(rows) else [], object)
