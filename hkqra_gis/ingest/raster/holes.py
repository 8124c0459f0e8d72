"""Filling small holes in a DEM, which would otherwise swallow the streams that reach them."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

_EIGHT_WAYS = np.ones((3, 3), bool)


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
