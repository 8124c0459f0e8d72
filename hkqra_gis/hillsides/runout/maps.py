"""The runout model's rasters."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.grid import Bounds, Grid, Raster
from hkqra_gis.hillsides.catchments.exposure.scene import RISK_PIXEL_M
from hkqra_gis.hillsides.runout.consequence import resident_vulnerability
from hkqra_gis.hillsides.runout.land import BLOCK_CELLS
from hkqra_gis.hillsides.runout.parameters import climate_factor, model_of
from hkqra_gis.hillsides.runout.scene import SIZES
from hkqra_gis.terrain.tiles import padded

MOST_PIXELS = 80e6
"""A larger raster takes pixels of 2, 4 or more cells a side, so that a DEM of any size fits in memory."""
_OFF_LAND = -1.0


class Maps:
    """The rasters, filled in block by block."""

    def __init__(self, context: Context, cells: Grid, with_individual_risk: bool) -> None:
        settings = context.settings
        wanted = cells.window(settings.extent) if settings.extent else cells
        doublings = math.ceil(math.log(max(wanted.rows * wanted.columns / MOST_PIXELS, 1.0), 4))
        self.pixel_cells = side = min(2**doublings, BLOCK_CELLS)
        rows, columns = (math.ceil(count / side) for count in cells.shape)
        self._whole = Grid(cells.west_m, cells.north_m, cells.cell_m * side, rows, columns)
        self.grid = self._whole.window(settings.extent) if settings.extent else self._whole
        self.climate = climate_factor(settings.hillsides, model_of(context).storms)
        self.susceptibility, self.debris_hazard = self._blank(), self._blank()
        self._weighed = [(self.debris_hazard, np.full(len(SIZES), self.climate))]
        self.individual_risk = self._blank() if with_individual_risk else None
        if self.individual_risk:
            vulnerability = resident_vulnerability(settings.hillsides.model)
            self._weighed.append((self.individual_risk, self.climate * vulnerability))

    def _blank(self) -> Raster:
        return Raster(np.full(self.grid.shape, _OFF_LAND, np.float32), self.grid, nodata=_OFF_LAND)

    def aligned(self, area: Bounds) -> Bounds:
        """Widen an area to whole pixels, less a little, so that rounding cannot add a cell."""
        return padded(self._whole.window(area).bounds, -1e-3)

    def clip(self, area: shapely.Geometry) -> None:
        from rasterio.features import geometry_mask

        is_outside = geometry_mask([area], self.grid.shape, self.grid.transform)
        for raster in filter(None, (self.susceptibility, self.debris_hazard, self.individual_risk)):
            raster.values[is_outside] = _OFF_LAND

    def add(self, core: Grid, pixels: pd.DataFrame) -> None:
        top, left = replace(core, cell_m=self.grid.cell_m).offset_in(self.grid)
        rows, columns = (math.ceil(count / self.pixel_cells) for count in core.shape)
        wanted = np.s_[max(-top, 0) : max(self.grid.rows - top, 0), max(-left, 0) : max(self.grid.columns - left, 0)]
        placed = np.s_[max(top, 0) : max(top + rows, 0), max(left, 0) : max(left + columns, 0)]
        covered = [pixels[size].to_numpy() for size in SIZES]
        layers: list[tuple[Raster, Any]] = [(self.susceptibility, pixels["per_km2_year"].to_numpy() * self.climate)]
        layers += [(raster, sum(map(np.multiply, covered, weights.tolist()))) for raster, weights in self._weighed]
        block = np.full(rows * columns, _OFF_LAND, np.float32)
        for raster, values in layers:
            block[pixels["pixel"].to_numpy()] = values
            raster.values[placed] = block.reshape(rows, columns)[wanted]

    def risk_in_house(self, presence: float) -> Raster | None:
        """Give each pixel the worst risk under a small house on it, as a building is rated at its worst wall."""
        from scipy import ndimage

        if (at_point := self.individual_risk) is None:
            return None
        values = ndimage.maximum_filter(at_point.values, 2 * round(RISK_PIXEL_M / 2 / self.grid.cell_m) + 1)
        values *= presence
        np.copyto(values, at_point.values, where=at_point.values < 0)
        return replace(at_point, values=values)
