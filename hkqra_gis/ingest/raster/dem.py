"""The elevation model, read by window."""

import math

import numpy as np
import pyproj

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import SEA, Grid
from hkqra_gis.core.problems import Problem, Problems
from hkqra_gis.ingest import crs as systems
from hkqra_gis.ingest.messages import about
from hkqra_gis.ingest.raster import plausibility
from hkqra_gis.ingest.raster.false_ground import ScreenedSurface, widest_hole_cells
from hkqra_gis.ingest.raster.faults import warn_of_faults
from hkqra_gis.ingest.raster.mosaic import Mosaic
from hkqra_gis.ingest.raster.surface import BLOCK_CELLS, blocks, part_of, sample_bilinear
from hkqra_gis.spec.source import DemSource

_FOOT_M = 0.3048
_UNITS_M = dict.fromkeys(("m", "metre", "metres", "meter", "meters", "mpd"), 1.0)
_UNITS_M |= dict.fromkeys(("ft", "foot", "feet", "international foot"), _FOOT_M)
_UNITS_M |= dict.fromkeys(("us survey foot", "ftus", "us-ft", "foot_us"), 1200 / 3937)
_UNITS_M |= dict.fromkeys(("cm", "centimetre", "centimetres", "centimeter", "centimeters"), 0.01)
_UNITS_M |= {"dm": 0.1, "mm": 0.001}
# No land lies outside these heights, so -9999, -32768, 9999 and the like mean no data, whether tagged or not.
_LAND_M = (-500.0, 8900.0)
_READ_AT_ONCE_CELLS = 4_000_000


class Dem:
    """Heights in metres on square cells of the run's CRS. It can be pickled, and holds no heights itself."""

    def __init__(self, mosaic: Mosaic, source: DemSource, crs: pyproj.CRS) -> None:
        self._unit_m = _height_unit_m(mosaic, source)
        self._is_unit_given = source.height_unit is not None
        self._sea_level_m = source.sea_level
        valid = (_LAND_M[0] / self._unit_m, _LAND_M[1] / self._unit_m)
        self._surface = ScreenedSurface(mosaic, crs, valid, source.cell_size, self._unit_m)
        self._subject = f"dem ({source.path.name})"
        self.grid: Grid = self._surface.grid

    def read(self, window: Grid, problems: Problems | None = None) -> np.ndarray:
        """Heights in a window of `grid`: SEA for sea, NaN for no data, and small holes and gaps filled.

        `problems` is told of the repairs. A hole gives the same row in every window that holds its first cell.
        Other faults give one row for each block that has them; `faults.warn_of_faults` makes warnings of those.
        """
        with about(self._subject):
            return self._read(window, problems)

    def _read(self, window: Grid, problems: Problems | None) -> np.ndarray:
        heights, invalid_count = self._unfilled(window)
        if invalid_count and problems is not None:
            problem = "some cells hold an impossible height, such as -9999, that is not the file's no-data value"
            problems.note("dem", problem, "read as no data")
        if problems is not None:
            _list_once(self._surface.faults_near(window), problems)
        for block, in_block, in_window in blocks(self.grid, window, BLOCK_CELLS):
            part = heights[in_window]
            if np.isnan(part.max()):
                self._fill_holes(block, in_block, part, problems)
        return heights

    def sample(self, x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
        """Bilinear heights; NaN off land."""
        return sample_bilinear(self.grid, self.read, x_m, y_m)

    def _unfilled(self, window: Grid) -> tuple[np.ndarray, int]:
        heights, invalid_count = self._surface.read(window)
        if self._unit_m != 1:
            heights *= np.float32(self._unit_m)
        if self._sea_level_m is not None:
            for top in range(0, window.rows, BLOCK_CELLS):
                strip = heights[top : top + BLOCK_CELLS]
                np.copyto(strip, SEA, where=strip <= np.float32(self._sea_level_m))
        return heights, invalid_count

    def _fill_holes(self, block: Grid, wanted: tuple[slice, slice], out: np.ndarray, problems: Problems | None) -> None:
        from hkqra_gis.ingest.raster.holes import fill_gaps, fill_holes

        widest = widest_hole_cells(self.grid.cell_m)
        if min(out.shape) > widest and np.isnan(out).all():
            return
        margin = widest + 1
        around = part_of(block, -margin, -margin, block.rows + 2 * margin, block.columns + 2 * margin)
        heights = self._unfilled(around)[0]
        first_cells, sizes = fill_holes(heights, widest)
        gaps = fill_gaps(heights, widest, self.grid.cell_m)
        rows, columns = (slice(axis.start + margin, axis.stop + margin) for axis in wanted)
        out[:] = heights[rows, columns]
        if problems is not None:
            row, column = np.divmod(first_cells, around.columns)
            own = (row >= rows.start) & (row < rows.stop) & (column >= columns.start) & (column < columns.stop)
            for x_m, y_m, size in zip(*around.centres(first_cells[own]), sizes[own], strict=True):
                problem = f"a hole of {size * self.grid.cell_m**2:,.0f} m² in the data"
                problems.add("dem", [f"{x_m:.0f}, {y_m:.0f}"], problem, "interpolated from its rim")
            for fault, cells in gaps.items():
                x_m, y_m = around.centres(np.sort(cells))
                if len(inside := np.flatnonzero(block.cells_at(x_m, y_m) >= 0)):
                    middle = inside[len(inside) // 2]
                    _list_once([fault.row(x_m[middle], y_m[middle])], problems)

    def report_assumptions(self, problems: Problems) -> None:
        """Report what was assumed, and anything suspicious in a sample of the heights."""
        surface = self._surface
        cell_m = self.grid.cell_m
        if not surface.is_source_grid:
            problem = f"its cells are about {surface.source_cell_m:.3g} m, in {systems.describe(surface.own_crs)}"
            problems.note("dem", problem, f"resampled to square cells of {cell_m:g} m")
        if self._unit_m != 1:
            problems.note("dem", "heights are not in metres", f"multiplied by {self._unit_m:.6g}")
        if (coarsest_m := max(cell_m, round(surface.source_cell_m))) > plausibility.COARSEST_CELL_M:
            problem = f"cells of {coarsest_m:g} m are too coarse to show gullies"
            problems.warn("dem", problem, "used; 5 m or finer is best")
        self._judge_samples(problems)
        plausibility.warn_of_sheets_that_differ(surface.mosaic, self._unit_m, surface.valid, problems)
        # A larger DEM shows its faults when the terrain is analysed, which spares reading it twice.
        if max(math.prod(surface.mosaic.shape), math.prod(self.grid.shape)) <= _READ_AT_ONCE_CELLS:
            found = Problems()
            self._read(self.grid, found)
            warn_of_faults(found.rows, problems)

    def _judge_samples(self, problems: Problems) -> None:
        surface = self._surface
        heights_m = plausibility.patches_of(surface.mosaic) * np.float32(self._unit_m)
        in_hong_kong = surface.crs == systems.HK_GRID and systems.overlap(self.grid.bounds, systems.HK_GRID_BOUNDS)
        plausibility.require_metres(heights_m, in_hong_kong)
        heights_m[(heights_m < _LAND_M[0]) | (heights_m > _LAND_M[1])] = np.nan
        if self._sea_level_m is None and (heights_m == 0).sum() > 0.2 * np.isfinite(heights_m).sum():
            problems.warn("dem", "much of it is at exactly 0 m", "taken as land; set sea_level = 0 if that is the sea")
        plausibility.warn_if_too_high(heights_m, in_hong_kong, problems)
        true_cell_m = plausibility.enlargement(heights_m, surface.source_cell_m)
        if not self._is_unit_given:
            is_8_bit = self._unit_m == 1 and any(raster.dtype == "uint8" for raster in surface.mosaic.rasters)
            plausibility.warn_unless_heights(heights_m, true_cell_m or surface.source_cell_m, is_8_bit, problems)
        if true_cell_m > 1.4 * self.grid.cell_m:
            problem = f"it is coarser than its cells: it looks enlarged from cells of about {true_cell_m:.0f} m"
            problems.warn(
                "dem", problem, "used, but its gradients and gullies are false; give the original, or a finer"
            )


def _list_once(rows: list[Problem], problems: Problems) -> None:
    problems.rows += [row for row in rows if row not in problems.rows]


def _height_unit_m(mosaic: Mosaic, source: DemSource) -> float:
    if source.height_unit:
        return _UNITS_M[source.height_unit]
    remedy = 'Set height_unit = "m", "ft" or "cm".'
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
