"""A raster seen on a grid in the run's CRS. A cell's value never depends on the window that it was read in."""

import math
from collections.abc import Callable, Iterator

import numpy as np
import pyproj
import shapely
from affine import Affine
from rasterio.features import rasterize
from rasterio.warp import Resampling, reproject

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import Bounds, Grid
from hkqra_gis.ingest import crs as systems
from hkqra_gis.ingest.formats import limits
from hkqra_gis.ingest.raster.mosaic import Mosaic

BLOCK_CELLS = 512
_SOURCE_BLOCK_CELLS = 4096
_MOST_CELLS_MERGED = _SOURCE_BLOCK_CELLS
# A search for holes reads each block's neighbours too, which need not be resampled again.
_BLOCKS_KEPT = 96
_WIDE_M = 500_000.0
"""No projection holds over a raster that is wider than this."""
_COARSE_CELL_M = 100.0
_AROUND_AREA_M = 5000.0
_PATCH_CELLS = 512


def part_of(grid: Grid, top: int, left: int, rows: int, columns: int) -> Grid:
    return Grid(grid.west_m + left * grid.cell_m, grid.north_m - top * grid.cell_m, grid.cell_m, rows, columns)


def blocks(grid: Grid, window: Grid, size: int) -> Iterator[tuple[Grid, tuple[slice, slice], tuple[slice, slice]]]:
    """The fixed blocks of `grid` that `window` meets, each with the shared cells' place in it and in the window."""
    top, left = window.offset_in(grid)
    bottom, right = min(top + window.rows, grid.rows), min(left + window.columns, grid.columns)
    for row in range(max(top, 0) // size * size, bottom, size):
        for column in range(max(left, 0) // size * size, right, size):
            r0, r1 = max(row, top), min(row + size, bottom)
            c0, c1 = max(column, left), min(column + size, right)
            if r1 > r0 and c1 > c0:
                block = part_of(grid, row, column, min(size, grid.rows - row), min(size, grid.columns - column))
                in_block = slice(r0 - row, r1 - row), slice(c0 - column, c1 - column)
                yield block, in_block, (slice(r0 - top, r1 - top), slice(c0 - left, c1 - left))


class Surface:
    def __init__(
        self,
        mosaic: Mosaic,
        crs: pyproj.CRS,
        valid: tuple[float, float],
        cell_m: float | None = None,
        categories: bool = False,
        area: Bounds | None = None,
    ) -> None:
        """A wide or coarse raster that must be resampled is seen only around the run's `area`, on finer cells."""
        self.mosaic = mosaic
        self.crs = crs
        self.valid = valid
        self.categories = categories
        self._recent: dict[Grid, tuple[np.ndarray, int]] = {}
        self.own_crs = mosaic.crs or crs
        self.same_crs = self.own_crs.equals(crs, ignore_axis_order=True)
        self._warped = (crs, crs) if self.same_crs else systems.on_known_datums(self.own_crs, crs)
        self._transform = mosaic.transform
        west, south, east, north = mosaic.bounds
        # A world map may run from 0° to 360°, and its outer cells may be centred on the limits.
        if self.own_crs.is_geographic and (west < -190 or east > 370 or max(abs(south), abs(north)) > 180):
            raise InputError(f'its CRS is in degrees, but its cells are not. State it: crs = "{systems.HK_GRID}".')
        if mosaic.crs is None and systems.looks_like_hk_degrees(mosaic.bounds):
            raise InputError(f'it states no CRS, and its cells look like degrees. Set crs = "{systems.WGS84}" for it.')
        t = mosaic.transform
        square = not t.b and not t.d and t.a > 0 and abs(t.a + t.e) * mosaic.shape[0] < 0.01 * t.a
        self.is_source_grid = self.same_crs and square and math.isclose(cell_m or t.a, t.a, rel_tol=1e-9)
        """Whether `grid` is the file's own, so that nothing is resampled."""
        if area and not self.is_source_grid and (around := self._grid_around(area)):
            self.grid: Grid = around
            return
        middle = mosaic.shape[0] // 2, mosaic.shape[1] // 2
        self.source_cell_m = t.a if self.is_source_grid else self._source_cell_m(*middle)
        if cell_m and cell_m > _MOST_CELLS_MERGED * self.source_cell_m:
            raise InputError(f"`cell_size` is over {_MOST_CELLS_MERGED:,} times its own cells. Give it in metres.")
        self.grid = Grid(t.c, t.f, t.a, *mosaic.shape) if self.is_source_grid else self._new_grid(cell_m)
        remedy = "Clip it, or set a larger `cell_size`."
        limits.require_within(self.grid.rows * self.grid.columns, limits.RASTER_CELLS, "cells", remedy)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_recent": {}}

    def _grid_around(self, area: Bounds) -> Grid | None:
        """Lay a grid over the part of a wide or coarse raster that is near `area`. None for any other raster."""
        west, south, east, north = self.mosaic.bounds
        unit_m = self.own_crs.axis_info[0].unit_conversion_factor * (6.4e6 if self.own_crs.is_geographic else 1)
        is_wide = max(east - west, north - south) * unit_m > _WIDE_M
        if not is_wide and math.sqrt(abs(self._transform.determinant)) * unit_m < _COARSE_CELL_M:
            return None
        near = self._in_own_crs(shapely.box(*area).buffer(_AROUND_AREA_M).bounds)
        turn = 360 if self.own_crs.is_geographic and near[2] < west and east > 180 else 0
        self._transform = Affine.translation(-turn, 0) @ self._transform
        shared = shapely.box(west - turn, south, east - turn, north) & shapely.box(*np.nan_to_num(near).tolist())
        if not shared.area:
            if is_wide:
                covered = systems.describe_bounds(self.mosaic.bounds)
                raise InputError(f"it does not overlap the other inputs: it covers {covered}. Check it and its `crs`.")
            return None
        self.source_cell_m = self._source_cell_m(*(~self._transform @ shared.centroid.coords[0])[::-1])
        west, south, east, north = shared.bounds
        if not self.same_crs:
            west, south, east, north = systems.transformer(self.own_crs, self.crs).transform_bounds(*shared.bounds)
        cell_m = min(float(f"{self.source_cell_m:.2g}"), _COARSE_CELL_M)
        west, north = math.floor(west / cell_m) * cell_m, math.ceil(north / cell_m) * cell_m
        return Grid(west, north, cell_m, math.ceil((north - south) / cell_m), math.ceil((east - west) / cell_m))

    def _in_own_crs(self, bounds: Bounds) -> Bounds:
        return bounds if self.same_crs else systems.transformer(self.crs, self.own_crs).transform_bounds(*bounds)

    def _source_cell_m(self, row: float, column: float) -> float:
        corners = (column, row), (column + 1, row), (column, row + 1)
        x, y = np.transpose([self._transform @ corner for corner in corners])
        if not self.same_crs:
            x, y = systems.transformer(self.own_crs, self.crs).transform(x, y)
        if not np.isfinite([x, y]).all():
            raise InputError(f"it does not lie where {systems.describe(self.crs)} applies. Check its `crs`.")
        return math.sqrt(abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])))

    def _new_grid(self, cell_m: float | None) -> Grid:
        cell_m = cell_m or float(f"{self.source_cell_m:.2g}")
        bounds = self.mosaic.bounds
        if not self.same_crs:
            bounds = systems.transformer(self.own_crs, self.crs).transform_bounds(*bounds)
        if not np.isfinite(np.divide(bounds, cell_m)).all():
            raise InputError(f"it does not lie where {systems.describe(self.crs)} applies. Check its `crs`.")
        # In its own CRS the grid keeps its corner, so that whole cells are averaged; else it takes round numbers.
        west, south, east, north = bounds
        if not self.same_crs:
            west, north = math.floor(west / cell_m) * cell_m, math.ceil(north / cell_m) * cell_m
        rows, columns = (max(round(length / cell_m), 1) for length in (north - south, east - west))
        return Grid(west, north, cell_m, rows, columns)

    def read(self, window: Grid) -> tuple[np.ndarray, int]:
        """The values in a window of `grid`, and how many of the file's were impossible and so read as no data."""
        out = np.empty(window.shape, np.float32)
        if not out.size:
            return out, 0
        if self.is_source_grid:
            return out, self._read_source(*window.offset_in(self.grid), out)
        out.fill(np.nan)
        invalid_count = 0
        size = int(np.clip(_SOURCE_BLOCK_CELLS * self.source_cell_m / self.grid.cell_m, 1, BLOCK_CELLS))
        for block, in_block, in_window in blocks(self.grid, window, size):
            values, count = self._recent.get(block) or self._resampled(block)
            self._recent[block] = values, count
            for oldest in list(self._recent)[:-_BLOCKS_KEPT]:
                self._recent.pop(oldest, None)
            out[in_window] = values[in_block]
            invalid_count += count
        return out, invalid_count

    def _read_source(self, top: int, left: int, out: np.ndarray) -> int:
        return self.mosaic.read(top, left, out, self.valid)

    def _resampled(self, block: Grid) -> tuple[np.ndarray, int]:
        out = np.full(block.shape, np.nan, np.float32)
        top, left, bottom, right = self._source_cells(block.bounds)
        if bottom <= top or right <= left:
            return out, 0
        source = np.empty((bottom - top, right - left), np.float32)
        invalid_count = self._read_source(top, left, source)
        smooth = Resampling.average if block.cell_m > 1.5 * self.source_cell_m else Resampling.bilinear
        source_crs, target_crs = self._warped
        reproject(
            source,
            out,
            src_transform=self._transform @ Affine.translation(left, top),
            src_crs=source_crs.to_wkt(),
            src_nodata=np.nan,
            dst_transform=block.transform,
            dst_crs=target_crs.to_wkt(),
            dst_nodata=np.nan,
            resampling=Resampling.nearest if self.categories else smooth,
            # Left to itself, GDAL widens the bilinear kernel by a ratio that differs from block to block.
            XSCALE=1,
            YSCALE=1,
        )
        return out, invalid_count

    def _source_cells(self, bounds: Bounds) -> tuple[int, int, int, int]:
        west, south, east, north = self._in_own_crs(bounds)
        columns, rows = np.transpose([~self._transform @ (x, y) for x in (west, east) for y in (south, north)])
        top, bottom = np.clip([rows.min() - 2, rows.max() + 3], 0, self.mosaic.shape[0]).astype(int).tolist()
        left, right = np.clip([columns.min() - 2, columns.max() + 3], 0, self.mosaic.shape[1]).astype(int).tolist()
        return top, left, bottom, right

    def sample(self, x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
        return sample_bilinear(self.grid, lambda window: self.read(window)[0], x_m, y_m)

    def values_in(self, area: Bounds | None) -> np.ndarray:
        """List the distinct values of the file at `area`, valid or not. Of a large area, patches are read."""
        top, left, bottom, right = self._source_cells(area or self.grid.bounds)
        found = [np.empty(0, np.float32)]
        for row in range(top, bottom, max(_PATCH_CELLS, (bottom - top) // 6)):
            for column in range(left, right, max(_PATCH_CELLS, (right - left) // 6)):
                patch = np.empty((min(_PATCH_CELLS, bottom - row), min(_PATCH_CELLS, right - column)), np.float32)
                self.mosaic.read(row, column, patch, (-1e37, 1e37))
                found.append(np.unique(patch[np.isfinite(patch)]))
        return np.unique(np.concatenate(found))

    def sample_patches(self, patches: int = 8, size: int = 64) -> np.ndarray:
        """The values in a few patches spread over the raster."""
        grid = self.grid
        rows, columns = min(size, grid.rows), min(size, grid.columns)
        tops = np.unique(np.linspace(0, grid.rows - rows, min(patches, grid.rows // rows + 1)).astype(int))
        lefts = np.unique(np.linspace(0, grid.columns - columns, min(patches, grid.columns // columns + 1)).astype(int))
        if not self.is_source_grid:
            tops, lefts = tops[len(tops) // 2 :][:1], lefts[len(lefts) // 2 :][:1]
        windows = (part_of(grid, int(top), int(left), rows, columns) for top in tops for left in lefts)
        return np.concatenate([self.read(window)[0].ravel() for window in windows])


def sample_centres(grid: Grid, read: Callable[[Grid], np.ndarray], window: Grid, dtype: type) -> np.ndarray:
    """The value under the centre of each cell of `window`, whatever its size of cell; zero beyond `grid`."""
    out: np.ndarray = np.zeros(window.shape, dtype)
    # The nudge settles a centre that lies on a cell's edge the same way in every window.
    x_m = window.west_m + (np.arange(window.columns) + 0.5) * window.cell_m + 1e-6
    y_m = window.north_m - (np.arange(window.rows) + 0.5) * window.cell_m - 1e-6
    columns = np.floor((x_m - grid.west_m) / grid.cell_m).astype(np.int64)
    rows = np.floor((grid.north_m - y_m) / grid.cell_m).astype(np.int64)
    first, last = np.searchsorted(columns, (0, grid.columns))
    columns = columns[first:last]
    for top in range(0, grid.rows if len(columns) else 0, BLOCK_CELLS):
        start, end = np.searchsorted(rows, (top, min(top + BLOCK_CELLS, grid.rows)))
        if end > start:
            row, column = int(rows[start]), int(columns[0])
            values = read(part_of(grid, row, column, int(rows[end - 1]) - row + 1, int(columns[-1]) - column + 1))
            if window.cell_m != grid.cell_m:
                values = values[rows[start:end] - row][:, columns - column]
            out[start:end, first:last] = values
    return out


def rasterized(polygons: np.ndarray, codes: np.ndarray, window: Grid) -> np.ndarray:
    """The code of the last polygon over the centre of each cell, or zero."""
    is_near = shapely.intersects(shapely.envelope(polygons), shapely.box(*window.bounds))
    if not is_near.any() or not all(window.shape):
        return np.zeros(window.shape, codes.dtype)
    shapes = zip(polygons[is_near], codes[is_near].tolist(), strict=True)
    return rasterize(shapes, window.shape, transform=window.transform, dtype=codes.dtype)


def sample_bilinear(grid: Grid, read: Callable[[Grid], np.ndarray], x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
    """Interpolate between the finite cells around each point; NaN where its own cell has no finite value."""
    shape = np.shape(x_m)
    row = (grid.north_m - np.asarray(y_m, float).ravel()) / grid.cell_m
    column = (np.asarray(x_m, float).ravel() - grid.west_m) / grid.cell_m
    result = np.full(row.shape, np.nan)
    inside = np.flatnonzero((row >= 0) & (row < grid.rows) & (column >= 0) & (column < grid.columns))
    block = (row[inside] // BLOCK_CELLS) * (grid.columns // BLOCK_CELLS + 1) + column[inside] // BLOCK_CELLS
    order = np.argsort(block, kind="stable")
    for points in np.split(inside[order], np.flatnonzero(np.diff(block[order])) + 1) if len(inside) else ():
        top, left = max(int(row[points].min()) - 1, 0), max(int(column[points].min()) - 1, 0)
        bottom, right = min(int(row[points].max()) + 2, grid.rows), min(int(column[points].max()) + 2, grid.columns)
        values = read(part_of(grid, top, left, bottom - top, right - left))
        result[points] = _interpolate(values, row[points] - top, column[points] - left)
    return result.reshape(shape)


def _interpolate(values: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    above, before = np.floor(row - 0.5), np.floor(column - 0.5)
    down, across = row - 0.5 - above, column - 0.5 - before
    total = np.zeros(len(row))
    weights = np.zeros(len(row))
    for r, row_weight in ((above, 1 - down), (above + 1, down)):
        for c, column_weight in ((before, 1 - across), (before + 1, across)):
            corner = values[r.astype(int).clip(0, values.shape[0] - 1), c.astype(int).clip(0, values.shape[1] - 1)]
            known = np.isfinite(corner)
            total += np.where(known, corner, 0) * row_weight * column_weight
            weights += known * row_weight * column_weight
    on_data = np.isfinite(values[row.astype(int), column.astype(int)])
    return np.divide(total, weights, out=np.full(len(row), np.nan), where=on_data)
