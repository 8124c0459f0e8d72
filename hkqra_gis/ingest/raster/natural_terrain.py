"""Which ground is natural terrain, from a raster or from polygons."""

import numpy as np
import pyproj
import shapely

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.grid import Bounds, Grid
from hkqra_gis.ingest.messages import about
from hkqra_gis.ingest.raster.mosaic import Mosaic
from hkqra_gis.ingest.raster.surface import BLOCK_CELLS, Surface, part_of
from hkqra_gis.ingest.vector.geometry import bounds_of


class RasterMask:
    def __init__(self, mosaic: Mosaic, crs: pyproj.CRS) -> None:
        self._surface = Surface(mosaic, crs, (-np.inf, np.inf), categories=True)
        self.bounds: Bounds = self._surface.grid.bounds
        seen = np.unique(self._surface.sample_patches())
        others = seen[np.isfinite(seen) & ~np.isin(seen, (0, 1, -9999))]
        if len(others) > 1 or (len(others) and 1 not in seen):
            raise InputError(
                f"it holds values such as {first_few(f'{value:g}' for value in others)}. "
                "Give a raster that is 1 on natural terrain, and 0 or no data elsewhere."
            )

    def read(self, window: Grid) -> np.ndarray:
        """Whether the centre of each cell, of any grid, is on natural terrain."""
        own = self._surface.grid
        out = np.zeros(window.shape, bool)
        # The nudge settles a centre that lies on a cell's edge the same way in every window.
        x_m = window.west_m + (np.arange(window.columns) + 0.5) * window.cell_m + 1e-6
        y_m = window.north_m - (np.arange(window.rows) + 0.5) * window.cell_m - 1e-6
        columns = np.floor((x_m - own.west_m) / own.cell_m).astype(np.int64)
        rows = np.floor((own.north_m - y_m) / own.cell_m).astype(np.int64)
        first, last = np.searchsorted(columns, (0, own.columns))
        columns = columns[first:last]
        for top in range(0, own.rows if len(columns) else 0, BLOCK_CELLS):
            start, end = np.searchsorted(rows, (top, min(top + BLOCK_CELLS, own.rows)))
            if end > start:
                row, column = int(rows[start]), int(columns[0])
                part = part_of(own, row, column, int(rows[end - 1]) - row + 1, int(columns[-1]) - column + 1)
                with about(f"natural_terrain ({self._surface.mosaic.path.name})"):
                    natural = self._surface.read(part)[0] == 1
                if window.cell_m != own.cell_m:
                    natural = natural[rows[start:end] - row][:, columns - column]
                out[start:end, first:last] = natural
        return out


class PolygonMask:
    def __init__(self, polygons: np.ndarray) -> None:
        self._polygons = shapely.get_parts(polygons)
        self.bounds: Bounds = bounds_of(self._polygons)

    def read(self, window: Grid) -> np.ndarray:
        """Whether the centre of each cell, of any grid, is on natural terrain."""
        from rasterio.features import rasterize

        near = self._polygons[shapely.intersects(shapely.envelope(self._polygons), shapely.box(*window.bounds))]
        if not len(near) or not window.rows or not window.columns:
            return np.zeros(window.shape, bool)
        return rasterize(near, window.shape, transform=window.transform, dtype="uint8").view(bool)
