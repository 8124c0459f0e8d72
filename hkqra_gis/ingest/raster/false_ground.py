"""Cells of a DEM that are not ground: void codes, seams between sheets, filled margins and spikes.

They are sought in the file's own cells, before resampling can blur them, and in fixed blocks, so that the window that
is read makes no difference. The limits are the project's own. They pass the cliffs, viaducts and channels of the
Lands Department's 5 m DTM.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyproj

from hkqra_gis.core.grid import Grid
from hkqra_gis.core.problems import Problem
from hkqra_gis.ingest import crs as systems
from hkqra_gis.ingest.raster.faults import Fault
from hkqra_gis.ingest.raster.mosaic import Mosaic
from hkqra_gis.ingest.raster.runs import edges, runs_of
from hkqra_gis.ingest.raster.surface import BLOCK_CELLS, Surface

WIDEST_HOLE_M = 100.0
_WIDEST_HOLE_CELLS = 128
# In the file's unit. No land is as low as the first kind, but the second kind can be true heights.
_VOID_CODES = np.array([-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -32767, -32768], np.float32)
_FILL_CODES = np.array([255, 999, 999.9, 999.99, 9999, 32767, 65535], np.float32)
_SEAM_BANK_M = 10.0
_FEWEST_SEAM_RUNS = 5
_STRAIGHT_SEAM_CELLS = 3
_STRAIGHT_SEAM_RUNS = 128
_SHORE_STEP_M = 30.0
_FEWEST_SHORE_CELLS = 10
_STRAIGHT_SHORE_STEP_M = 15.0
_STRAIGHT_SHORE_CELLS = 40
_SPIKE_M = 40.0
_SPIKE_RADII = (1, 3)
_STEP_M = 100.0


def widest_hole_cells(cell_m: float) -> int:
    return int(np.clip(WIDEST_HOLE_M / cell_m, 1, _WIDEST_HOLE_CELLS))


class _Screened(NamedTuple):
    packed: np.ndarray | None
    """A bit for each cell of the block that is not ground."""
    rows: list[Problem]


class ScreenedSurface(Surface):
    """Heights in the file's unit, with no data where they are false."""

    def __init__(
        self, mosaic: Mosaic, crs: pyproj.CRS, valid: tuple[float, float], cell_m: float | None, unit_m: float
    ) -> None:
        super().__init__(mosaic, crs, valid, cell_m)
        self._unit_m = unit_m
        self._screened: dict[tuple[int, int], _Screened] = {}

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {"_screened": {}}

    def faults_near(self, window: Grid) -> list[Problem]:
        """A row for each kind of fault in each block that the window meets."""
        if self.is_source_grid:
            top, left = window.offset_in(self.grid)
            cells = top, left, top + window.rows, left + window.columns
        else:
            cells = self._source_cells(window.bounds)
        nothing_read = np.empty((0, 0), np.float32)
        return [row for block in self._blocks(*cells) for row in self._screen(block, 0, 0, nothing_read).rows]

    def _read_source(self, top: int, left: int, out: np.ndarray) -> int:
        invalid_count = super()._read_source(top, left, out)
        bottom, right = top + out.shape[0], left + out.shape[1]
        # All are screened before any is changed, as a block is judged with the margins of its neighbours.
        screened = {block: self._screen(block, top, left, out) for block in self._blocks(top, left, bottom, right)}
        for (row, column), (packed, _) in screened.items():
            if packed is not None:
                rows, columns = np.divmod(np.flatnonzero(np.unpackbits(packed)), BLOCK_CELLS)
                rows += row - top
                columns += column - left
                inside = (rows >= 0) & (rows < out.shape[0]) & (columns >= 0) & (columns < out.shape[1])
                out[rows[inside], columns[inside]] = np.nan
        return invalid_count

    def _blocks(self, top: int, left: int, bottom: int, right: int) -> Iterator[tuple[int, int]]:
        rows, columns = self.mosaic.shape
        for row in range(max(top, 0) // BLOCK_CELLS * BLOCK_CELLS, min(bottom, rows), BLOCK_CELLS):
            for column in range(max(left, 0) // BLOCK_CELLS * BLOCK_CELLS, min(right, columns), BLOCK_CELLS):
                yield row, column

    def _screen(self, block: tuple[int, int], read_top: int, read_left: int, read: np.ndarray) -> _Screened:
        """`read` spares reading the block again, if it holds the block and its margin."""
        if block not in self._screened:
            margin = widest_hole_cells(self.source_cell_m) + max(_SPIKE_RADII)
            top, left = (max(start - margin, 0) for start in block)
            bottom, right = np.minimum(np.add(block, BLOCK_CELLS + margin), self.mosaic.shape).tolist()
            values = read[max(top - read_top, 0) : bottom - read_top, max(left - read_left, 0) : right - read_left]
            if min(top - read_top, left - read_left) < 0 or values.shape != (bottom - top, right - left):
                values = np.empty((bottom - top, right - left), np.float32)
                super()._read_source(top, left, values)
            found = find_false_ground(values, self._unit_m, self.source_cell_m)
            self._screened[block] = self._within(block, found, (top, left), values.shape[1])
        return self._screened[block]

    def _within(
        self, block: tuple[int, int], found: dict[Fault, np.ndarray], corner: tuple[int, int], width: int
    ) -> _Screened:
        is_false = np.zeros((BLOCK_CELLS, BLOCK_CELLS), bool)
        listed = []
        for fault, cells in found.items():
            places = np.column_stack(np.divmod(np.sort(cells), width)) + corner - block
            places = places[((places >= 0) & (places < BLOCK_CELLS)).all(axis=1)]
            if len(places):
                row, column = places[len(places) // 2] + block + 0.5
                x, y = self.mosaic.transform @ (column, row)
                if not self.same_crs:
                    x, y = systems.transformer(self.own_crs, self.crs).transform(x, y)
                listed.append(fault.row(x, y))
            if fault in (Fault.VOID_CODE, Fault.SEAM, Fault.SPIKE):
                is_false[tuple(places.T)] = True
        return _Screened(np.packbits(is_false) if is_false.any() else None, listed)


def find_false_ground(values: np.ndarray, unit_m: float, cell_m: float) -> dict[Fault, np.ndarray]:
    """The cells, as flat indices, that show each kind of fault. `values` is left as it is."""
    low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    found = {}
    if low <= _VOID_CODES.max():
        found[Fault.VOID_CODE] = np.flatnonzero(np.isin(values, _VOID_CODES))
    if not high > low:
        return found
    is_fill = values <= 0
    for code in _FILL_CODES[high >= _FILL_CODES]:
        is_fill |= values == code
    heights_m = np.multiply(values, np.float32(unit_m), order="C")
    # Larger cells have larger steps between them.
    scale = max(cell_m / 10, 1.0)

    def blank(fault: Fault, cells: np.ndarray) -> None:
        found[fault] = cells
        heights_m.flat[cells] = np.nan
        is_fill.flat[cells] = False

    if Fault.VOID_CODE in found:
        blank(Fault.VOID_CODE, found[Fault.VOID_CODE])
    widest = widest_hole_cells(cell_m)
    if is_fill.any():
        blank(Fault.SEAM, _seams(heights_m, is_fill, widest, scale))
    if len(sheer := _beside_steps(heights_m, _SPIKE_M * scale)):
        blank(Fault.SPIKE, _spikes(heights_m, sheer, _SPIKE_M * scale))
        found[Fault.STEP] = _beside_steps(np.where(is_fill, np.nan, heights_m), _STEP_M * scale)
    if is_fill.any():
        found[Fault.FALSE_SHORE] = _false_shores(heights_m, is_fill, widest, scale)
    return found


def _seams(heights_m: np.ndarray, is_fill: np.ndarray, widest: int, scale: float) -> np.ndarray:
    """Narrow runs of a fill value between high banks, and the rest of any straight line that they belong to."""
    flat_m = heights_m.ravel()
    seams = []
    run_count = 0
    for axis in (0, 1):
        runs = runs_of(is_fill, axis)
        runs = runs.only(runs.lengths <= widest)
        first_m = flat_m[runs.before] - flat_m[runs.before + runs.step]
        last_m = flat_m[runs.after] - flat_m[runs.after - runs.step]
        bank_m = np.where(first_m * last_m > 0, np.minimum(np.abs(first_m), np.abs(last_m)), 0)
        is_sheer = bank_m > _SEAM_BANK_M * scale
        start = np.divmod(runs.before, heights_m.shape[1])[axis]
        _, line, counts = np.unique(start * (widest + 1) + runs.lengths, return_inverse=True, return_counts=True)
        # No channel keeps to one row of cells for so long, so such a line is a seam even on low ground.
        is_ruled = counts >= max(min(_STRAIGHT_SEAM_RUNS, 0.9 * heights_m.shape[1 - axis]), _STRAIGHT_SHORE_CELLS)
        is_ruled &= np.bincount(line, bank_m > 1, len(counts)) > 0.9 * counts
        is_seam = is_sheer | (is_ruled[line] & (runs.lengths <= _STRAIGHT_SEAM_CELLS))
        run_count += is_seam.sum()
        seams.append(runs.only(np.isin(line, line[is_seam])).cells()[0])
    if run_count < _FEWEST_SEAM_RUNS:
        return np.empty(0, np.intp)
    is_seam = np.zeros(is_fill.shape, bool)
    is_seam.flat[np.concatenate(seams)] = True
    # Where two seams cross, the banks are the seams themselves.
    for axis in (0, 1):
        runs = runs_of(is_fill & ~is_seam, axis)
        is_crossing = (runs.lengths <= widest) & is_seam.flat[runs.before] & is_seam.flat[runs.after]
        is_seam.flat[runs.only(is_crossing).cells()[0]] = True
    return np.flatnonzero(is_seam)


def _beside_steps(heights_m: np.ndarray, step_m: float) -> np.ndarray:
    flat_m = heights_m.ravel()
    columns = heights_m.shape[1]
    down = np.flatnonzero(np.abs(flat_m[columns:] - flat_m[:-columns]) > step_m)
    across = np.flatnonzero(np.abs(flat_m[1:] - flat_m[:-1]) > step_m)
    across = across[across % columns != columns - 1]
    return np.unique(np.concatenate([down, down + columns, across, across + 1]))


def _spikes(heights_m: np.ndarray, sheer: np.ndarray, spike_m: float) -> np.ndarray:
    """Cells, in groups up to three wide, far above or below the whole of a ring around them."""
    pad = max(_SPIKE_RADII)
    padded_m = np.pad(heights_m, pad, constant_values=np.nan)
    # The middle of a group has no step beside it.
    cells = np.unique(np.concatenate([sheer, (sheer + 1).clip(max=heights_m.size - 1)]))
    row, column = np.divmod(cells, heights_m.shape[1])
    own_m = heights_m[row, column]
    is_spike = np.zeros(len(cells), bool)
    for radius in _SPIKE_RADII:
        offsets = np.argwhere(np.pad(np.zeros((2 * radius - 1,) * 2, bool), 1, constant_values=True)) + pad - radius
        ring_m = padded_m[row + offsets[:, :1], column + offsets[:, 1:]]
        stands_out = np.fmax(own_m - np.fmax.reduce(ring_m), np.fmin.reduce(ring_m) - own_m) > spike_m
        is_spike |= stands_out & (np.isfinite(ring_m).mean(axis=0) > 1 / 3)
    return cells[is_spike]


def _false_shores(heights_m: np.ndarray, is_fill: np.ndarray, widest: int, scale: float) -> np.ndarray:
    """Where a fill value meets high ground in one step. A bridge is as sheer, but has no ground behind it."""
    flat_m = heights_m.ravel()
    shores = []
    for axis in (0, 1):
        cells, step = edges(is_fill, axis)
        inland = np.where(is_fill.ravel()[cells], 1, -1)
        fill = cells + step * (inland < 0)
        place = np.divmod(fill, heights_m.shape[1])[axis]
        behind = fill + step * ((place + inland * widest).clip(0, heights_m.shape[axis] - 1) - place)
        step_m = np.fmin(np.abs(flat_m[fill + step * inland] - flat_m[fill]), np.abs(flat_m[behind] - flat_m[fill]))
        step_m[np.isnan(flat_m[fill + step * inland])] = 0
        is_high = step_m > _STRAIGHT_SHORE_STEP_M * scale
        is_straight = np.bincount(place, is_high)[place] >= _STRAIGHT_SHORE_CELLS
        shores.append(fill[(step_m > _SHORE_STEP_M * scale) | (is_high & is_straight)])
    cells = np.concatenate(shores)
    return cells if len(cells) >= _FEWEST_SHORE_CELLS else cells[:0]
