"""The elevation model, read by window."""

import numpy as np
import pyproj

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import SEA, Grid
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import crs as systems
from hkqra_gis.ingest.messages import about
from hkqra_gis.ingest.raster.mosaic import Mosaic
from hkqra_gis.ingest.raster.surface import BLOCK_CELLS, Surface, blocks, part_of, sample_bilinear
from hkqra_gis.spec.source import DemSource

WIDEST_HOLE_M = 100.0
_WIDEST_HOLE_CELLS = 128
_FOOT_M = 0.3048
_UNITS_M = dict.fromkeys(("m", "metre", "metres", "meter", "meters", "mpd"), 1.0)
_UNITS_M |= dict.fromkeys(("ft", "foot", "feet", "international foot"), _FOOT_M)
_UNITS_M |= dict.fromkeys(("us survey foot", "ftus", "us-ft", "foot_us"), 1200 / 3937) | {"cm": 0.01, "dm": 0.1}
# No land lies outside these heights, so -9999, -32768, 9999 and the like mean no data, whether tagged or not.
_LAND_M = (-500.0, 8900.0)
_ABOVE_ALL_HONG_KONG_M = 1100.0
_COARSEST_CELL_M = 10.0


class Dem:
    """Heights in metres on square cells of the run's CRS. It can be pickled, and holds no heights itself."""

    def __init__(self, mosaic: Mosaic, source: DemSource, crs: pyproj.CRS) -> None:
        self._unit_m = _height_unit_m(mosaic, source)
        self._sea_level_m = source.sea_level
        valid = (_LAND_M[0] / self._unit_m, _LAND_M[1] / self._unit_m)
        self._surface = Surface(mosaic, crs, valid, source.cell_size)
        self._subject = f"dem ({source.path.name})"
        self.grid: Grid = self._surface.grid

    def read(self, window: Grid, problems: Problems | None = None) -> np.ndarray:
        """Heights in a window of `grid`: SEA for sea, NaN for no data, and small holes filled.

        `problems` is told of the repairs. A hole gives the same row in every window that holds its first cell.
        """
        heights, invalid_count = self._unfilled(window)
        if invalid_count and problems is not None:
            problem = "some cells hold an impossible height, such as -9999, that is not the file's no-data value"
            problems.note("dem", problem, "read as no data")
        for block, in_block, in_window in blocks(self.grid, window, BLOCK_CELLS):
            part = heights[in_window]
            if np.isnan(part.max()):
                self._fill_holes(block, in_block, part, problems)
        return heights

    def sample(self, x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
        """Bilinear heights; NaN off land."""
        return sample_bilinear(self.grid, self.read, x_m, y_m)

    def _unfilled(self, window: Grid) -> tuple[np.ndarray, int]:
        with about(self._subject):
            heights, invalid_count = self._surface.read(window)
        if self._unit_m != 1:
            heights *= np.float32(self._unit_m)
        if self._sea_level_m is not None:
            for top in range(0, window.rows, BLOCK_CELLS):
                strip = heights[top : top + BLOCK_CELLS]
                np.copyto(strip, SEA, where=strip <= np.float32(self._sea_level_m))
        return heights, invalid_count

    def _fill_holes(self, block: Grid, wanted: tuple[slice, slice], out: np.ndarray, problems: Problems | None) -> None:
        from hkqra_gis.ingest.raster.holes import fill_holes

        widest = int(np.clip(WIDEST_HOLE_M / self.grid.cell_m, 1, _WIDEST_HOLE_CELLS))
        if min(out.shape) > widest and np.isnan(out).all():
            return
        margin = widest + 1
        around = part_of(block, -margin, -margin, block.rows + 2 * margin, block.columns + 2 * margin)
        heights = self._unfilled(around)[0]
        first_cells, sizes = fill_holes(heights, widest)
        rows, columns = (slice(axis.start + margin, axis.stop + margin) for axis in wanted)
        out[:] = heights[rows, columns]
        if problems is not None:
            row, column = np.divmod(first_cells, around.columns)
            own = (row >= rows.start) & (row < rows.stop) & (column >= columns.start) & (column < columns.stop)
            for x_m, y_m, size in zip(*around.centres(first_cells[own]), sizes[own], strict=True):
                problem = f"a hole of {size * self.grid.cell_m**2:,.0f} m² in the data"
                problems.add("dem", [f"{x_m:.0f}, {y_m:.0f}"], problem, "interpolated from its rim")

    def report_assumptions(self, problems: Problems) -> None:
        """Report what was assumed, and anything suspicious in a sample of the heights."""
        surface = self._surface
        cell_m = self.grid.cell_m
        if not surface.native:
            problem = f"its cells are about {surface.source_cell_m:.3g} m, in {systems.describe(surface.own_crs)}"
            problems.note("dem", problem, f"resampled to square cells of {cell_m:g} m")
        if self._unit_m != 1:
            problems.note("dem", "heights are not in metres", f"multiplied by {self._unit_m:.6g}")
        if cell_m > _COARSEST_CELL_M:
            problems.warn("dem", f"cells of {cell_m:g} m are too coarse to show gullies", "used; 5 m or finer is best")
        heights = surface.sample_patches() * self._unit_m
        heights = heights[np.isfinite(heights)]
        if not len(heights):
            return
        if self._sea_level_m is None and (heights == 0).mean() > 0.2:
            problems.warn("dem", "much of it is at exactly 0 m", "taken as land; set sea_level = 0 if that is the sea")
        in_hong_kong = surface.crs == systems.HK_GRID and systems.overlap(self.grid.bounds, systems.HK_GRID_BOUNDS)
        if in_hong_kong and heights.max() > _ABOVE_ALL_HONG_KONG_M:
            problem = f"it reaches {heights.max():,.0f} m, above any hill in Hong Kong"
            problems.warn("dem", problem, 'used as it is; set height_unit = "ft" if the heights are in feet')


def _height_unit_m(mosaic: Mosaic, source: DemSource) -> float:
    if source.height_unit:
        return _UNITS_M[source.height_unit]
    remedy = 'Set height_unit = "m" or "ft".'
    stated = {raster.unit.strip().lower() for raster in mosaic.rasters} - {"", "unknown", "unspecified"}
    if stated - _UNITS_M.keys() or len({_UNITS_M[unit] for unit in stated}) > 1:
        raise InputError(f"its heights are in {' and '.join(sorted(stated))}, not plainly metres or feet. {remedy}")
    if stated:
        return _UNITS_M[stated.pop()]
    for axis in mosaic.full_crs.axis_info if mosaic.full_crs else ():
        if axis.direction == "up":
            return axis.unit_conversion_factor
    if mosaic.crs and mosaic.crs.is_projected and not systems.is_metric(mosaic.crs):
        raise InputError(f"its CRS is not in metres, and it does not give the unit of its heights. {remedy}")
    return 1.0
