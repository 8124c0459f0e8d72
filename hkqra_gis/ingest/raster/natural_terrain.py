"""Which ground is natural terrain, from a raster or from polygons."""

import numpy as np
import pyproj
import shapely

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.grid import Bounds, Grid
from hkqra_gis.ingest.messages import about
from hkqra_gis.ingest.raster.mosaic import Mosaic
from hkqra_gis.ingest.raster.surface import Surface, rasterized, sample_centres
from hkqra_gis.ingest.vector.geometry import bounds_of


class RasterMask:
    def __init__(self, mosaic: Mosaic, crs: pyproj.CRS, area: Bounds | None) -> None:
        self._surface = Surface(mosaic, crs, (-np.inf, np.inf), categories=True, area=area)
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
        with about(f"natural_terrain ({self._surface.mosaic.path.name})"):
            return sample_centres(self._surface.grid, lambda part: self._surface.read(part)[0] == 1, window, bool)


class PolygonMask:
    def __init__(self, polygons: np.ndarray) -> None:
        self._polygons = shapely.get_parts(polygons)
        self.bounds: Bounds = bounds_of(self._polygons)

    def read(self, window: Grid) -> np.ndarray:
        """Whether the centre of each cell, of any grid, is on natural terrain."""
        return rasterized(self._polygons, np.ones(len(self._polygons), np.uint8), window).view(bool)
