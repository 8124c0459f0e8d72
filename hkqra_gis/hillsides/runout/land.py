"""The ground that the model works on, and the blocks into which it is cut."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.rain import annual_rain
from hkqra_gis.core.grid import Bounds, Grid
from hkqra_gis.ingest.raster.surface import blocks, part_of
from hkqra_gis.terrain.tiles import padded

if TYPE_CHECKING:
    from hkqra_gis.assessment.rain import RainSurface
    from hkqra_gis.ingest import Dem
    from hkqra_gis.ingest.raster.geology import Geology
    from hkqra_gis.ingest.raster.natural_terrain import PolygonMask, RasterMask
    from hkqra_gis.spec.runout import RunoutModel

CELL_M = 5.0
"""The coefficients hold for cells of about this size, so finer ones are averaged."""
BLOCK_CELLS = 2048
REACH_M = 1000.0
"""Debris is followed at least this far: it is the ground that is read around each block."""
_MOST_REACH_CELLS = 1024
_MEAN_LENGTHS = 5
"""About one flow in a hundred goes so many times as far as the mean."""
_RAIN_CELLS = 32
_CELLS_AT_ONCE = 20e6


@dataclass(frozen=True)
class Land:
    """It can be pickled, and holds no cells itself."""

    dem: Dem
    natural_terrain: RasterMask | PolygonMask | None
    geology: Geology | None
    annual_rain: RainSurface | None
    reach_m: float = REACH_M

    def reaching(self, length_m: float) -> Land:
        """Read enough ground around each block to follow debris this far, or as far as memory allows."""
        return replace(self, reach_m=max(REACH_M, float(np.ceil(min(length_m, _MOST_REACH_CELLS * self.grid.cell_m)))))

    @property
    def _merged(self) -> int:
        """How many of the DEM's cells make one side of the model's."""
        fine = self.dem.grid
        return max(min(round(CELL_M / fine.cell_m), *fine.shape), 1)

    @property
    def grid(self) -> Grid:
        fine, merged = self.dem.grid, self._merged
        return Grid(fine.west_m, fine.north_m, fine.cell_m * merged, fine.rows // merged, fine.columns // merged)

    def blocks(self, area: Bounds | None) -> list[Grid]:
        """They are fixed on the grid, so that no setting under [compute] can change a result."""
        grid = self.grid
        wanted = grid.window(area) if area else grid
        return [
            part_of(block, rows.start, columns.start, rows.stop - rows.start, columns.stop - columns.start)
            for block, (rows, columns), _ in blocks(grid, wanted, BLOCK_CELLS)
        ]

    def around(self, core: Grid, margin_m: float | None = None) -> Grid:
        # A little less, so that rounding cannot add a cell.
        return self.grid.window(padded(core.bounds, (self.reach_m if margin_m is None else margin_m) - 1e-3))

    def elevation_m(self, window: Grid) -> np.ndarray:
        """Not finite off land."""
        merged = self._merged
        if merged == 1:
            return self.dem.read(window)
        top, left = window.offset_in(self.grid)
        heights = np.empty(window.shape, np.float32)
        step = max(int(_CELLS_AT_ONCE / (window.columns * merged**2)), 1)
        for row in range(0, window.rows, step):
            rows = min(step, window.rows - row)
            fine = part_of(self.dem.grid, (top + row) * merged, left * merged, rows * merged, window.columns * merged)
            strips = self.dem.read(fine).reshape(rows, merged, -1).sum(axis=1, dtype=float)
            heights[row : row + rows] = sum(strips[:, column::merged] for column in range(merged)) / merged**2
        return heights

    def rain_lattice(self, window: Grid) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Rain varies slowly, so it is found for squares of many cells.

        Returns their eastings and northings, and the square of each of the window's rows and of its columns.
        """
        grid = self.grid
        top, left = window.offset_in(grid)
        rows, columns = np.arange(top, top + window.rows), np.arange(left, left + window.columns)
        (of_row, rows), (of_column, columns) = (
            (lines // _RAIN_CELLS - lines[0] // _RAIN_CELLS, np.unique(lines // _RAIN_CELLS))
            for lines in (rows, columns)
        )
        x_m = grid.west_m + np.minimum((columns + 0.5) * _RAIN_CELLS, grid.columns - 0.5) * grid.cell_m
        y_m = grid.north_m - np.minimum((rows + 0.5) * _RAIN_CELLS, grid.rows - 0.5) * grid.cell_m
        x_m, y_m = np.meshgrid(x_m, y_m)
        return x_m, y_m, of_row, of_column


def longest_travel_m(model: RunoutModel) -> float:
    """Estimate the distance within which nearly all of a model's debris stops, even in channels."""
    mean_m = float(np.dot(model.volumes.share, model.travel.length_m))
    return _MEAN_LENGTHS * mean_m * max(model.travel.channel_factor, 1)


def land_of(context: Context) -> Land:
    inputs = context.inputs
    assert inputs.dem is not None
    return Land(inputs.dem, inputs.natural_terrain, inputs.geology, annual_rain(context))
