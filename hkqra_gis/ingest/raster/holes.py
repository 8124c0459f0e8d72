"""Filling small holes and narrow gaps in a DEM, which would otherwise swallow the streams that reach them."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from hkqra_gis.core.grid import SEA
from hkqra_gis.ingest.raster.faults import Fault
from hkqra_gis.ingest.raster.runs import runs_of

_EIGHT_WAYS = np.ones((3, 3), bool)
_SHORE_M = 10.0
_HIGH_GROUND_M = 20.0
_INLET_M = 15.0
_BROAD_M = 25.0


def fill_holes(heights: np.ndarray, widest_cells: int) -> tuple[np.ndarray, np.ndarray]:
    """Fill, in place, the holes that land encloses. Return the first cell (a flat index) and the size of each.

    Each filled cell is the mean of its four neighbours. That restores a plane exactly, and makes no pit or peak.
    """
    labels, _ = ndimage.label(np.isnan(heights), _EIGHT_WAYS)
    spans = [
        max(rows.stop - rows.start, columns.stop - columns.start) for rows, columns in ndimage.find_objects(labels)
    ]
    small = np.array([False, *(span <= widest_cells for span in spans)])
    for edge in (labels[0], labels[-1], labels[:, 0], labels[:, -1]):
        small[edge] = False
    if not small.any():
        return np.empty(0, np.intp), np.empty(0, np.intp)
    if np.isinf(heights).any():
        small[labels[ndimage.binary_dilation(np.isinf(heights), _EIGHT_WAYS)]] = False
    cells = np.flatnonzero(small[labels])
    if len(cells):
        heights.flat[cells] = _harmonic(heights, cells)
    _, first, sizes = np.unique(labels.flat[cells], return_index=True, return_counts=True)
    return cells[first], sizes


def _harmonic(heights: np.ndarray, cells: np.ndarray) -> np.ndarray:
    neighbours = cells[:, None] + np.array([-1, 1, -heights.shape[1], heights.shape[1]])
    around = heights.ravel()[neighbours].astype(np.float64)
    cell, side = np.nonzero(np.isnan(around))
    links = (np.ones(len(cell)), (cell, np.searchsorted(cells, neighbours[cell, side])))
    system = 4 * sparse.identity(len(cells), format="csc") - sparse.csc_matrix(links, shape=(len(cells),) * 2)
    return spsolve(system, np.nansum(around, axis=1))


def fill_gaps(heights: np.ndarray, widest_cells: int, cell_m: float) -> dict[Fault, np.ndarray]:
    """Fill, in place, gaps of any length that are narrow along a row or a column. Return the cells of each kind.

    Each is filled in a straight line between its banks, which restores a plane exactly.
    """
    flat = heights.reshape(-1)
    found: dict[Fault, list[np.ndarray]] = {Fault.NARROW_GAP: [], Fault.GAP: [], Fault.WIDE_GAP: []}
    # The second time fills the places where gaps cross.
    for _ in range(2):
        is_empty = np.isnan(heights)
        filled = []
        for axis in (0, 1):
            runs = runs_of(is_empty, axis)
            low_m, high_m = np.sort([flat[runs.before], flat[runs.after]], axis=0)
            # Where the sea is no data, a wider gap between low banks is an inlet.
            is_land = (low_m > SEA) & ((high_m > _SHORE_M) | (runs.lengths * cell_m <= _INLET_M))
            runs = runs.only(is_land & (runs.lengths <= widest_cells))
            cells, run = runs.cells()
            share = (cells - runs.before[run]) / (runs.after - runs.before)[run]
            before_m, after_m = flat[runs.before[run]], flat[runs.after[run]]
            filled.append((cells, before_m + share * (after_m - before_m), runs.lengths[run]))
        cells, values_m, lengths = map(np.concatenate, zip(*filled, strict=True))
        if not len(cells):
            break
        order = np.argsort(lengths, kind="stable")
        shortest = order[np.unique(cells[order], return_index=True)[1]]
        flat[cells[shortest]] = values_m[shortest]
        found[Fault.NARROW_GAP].append(cells[shortest])
        is_broad = (lengths[shortest] * cell_m > _BROAD_M) & (values_m[shortest] > _HIGH_GROUND_M)
        found[Fault.GAP].append(cells[shortest][is_broad])
    for axis in (0, 1):
        runs = runs_of(np.isnan(heights), axis)
        is_high = np.minimum(flat[runs.before], flat[runs.after]) > _HIGH_GROUND_M
        if (is_wide := is_high & (runs.lengths > widest_cells)).sum() >= widest_cells:
            found[Fault.WIDE_GAP].append(runs.only(is_wide).cells()[0])
    kinds = {fault: np.concatenate(parts) for fault, parts in found.items() if parts}
    if len(kinds.get(Fault.GAP, ())) < widest_cells**2 / 2:
        kinds.pop(Fault.GAP, None)
    return kinds
