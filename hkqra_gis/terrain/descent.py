"""Which way each cell falls, before depressions are resolved."""

import math

import numpy as np

from hkqra_gis.grid import SEA
from hkqra_gis.terrain.kernels import OUT, VOID, inlined, kernel, neighbour

PIT = 10
_LEVEL = 11
_PENDING = 16
_SQUARE_FIRST = np.array([0, 2, 4, 6, 1, 3, 5, 7])
_DIAGONAL_WEIGHT = np.float32(1 / math.sqrt(2))


def dither(first_index: int, count: int) -> np.ndarray:
    """Evenly spread thresholds in [0, 1), one for each row or column of the whole DEM."""
    golden_ratio = (1 + math.sqrt(5)) / 2
    return (np.arange(first_index, first_index + count) * golden_ratio % 1).astype(np.float32)


@kernel
def descend(
    start: int, stop: int, z: np.ndarray, row_dither: np.ndarray, column_dither: np.ndarray, directions: np.ndarray
) -> np.ndarray:
    """Point each cell downhill, and return the cells with no lower neighbour.

    Plain D8 (O'Callaghan & Mark 1984) sends every path on a plane up to 22.5° off the true fall. Here a cell takes one
    of the two sides of its steepest facet (Tarboton 1997), in the proportion that keeps the path on the facet's aspect.
    Cells abreast share a threshold, so that paths on a plane stay parallel and never gather into false channels.
    """
    rows, columns = row_dither.size, column_dither.size
    level, n_level = np.empty(stop - start, np.int32), 0
    for row in range(start // columns, stop // columns):
        for column in range(columns):
            cell = row * columns + column
            if not z[cell] > SEA:
                directions[cell] = VOID
            elif row == 0 or column == 0 or row == rows - 1 or column == columns - 1:
                directions[cell] = OUT
            else:
                direction = _fall(z, cell, columns, row_dither[row], column_dither[column])
                directions[cell] = direction
                level[n_level] = cell
                n_level += direction == _LEVEL
    return level[:n_level].copy()


@inlined
def _fall(z: np.ndarray, cell: int, columns: int, row_threshold: float, column_threshold: float) -> int:
    steepest, direction, total_m = np.float32(0), _LEVEL, np.float32(0)
    for side in range(8):
        drop_m = z[cell] - z[np.uint64(neighbour(cell, side, columns))]
        total_m += drop_m
        slope = drop_m * _DIAGONAL_WEIGHT if side & 1 else drop_m
        direction = side if slope > steepest else direction
        steepest = max(steepest, slope)
    if not total_m < np.inf:
        return OUT
    if direction == _LEVEL:
        return _LEVEL
    before, after = (direction + 7) & 7, (direction + 1) & 7
    other = before if z[neighbour(cell, before, columns)] < z[neighbour(cell, after, columns)] else after
    square, diagonal = (other, direction) if direction & 1 else (direction, other)
    square_m = z[neighbour(cell, square, columns)]
    forward_m, sideways_m = z[cell] - square_m, square_m - z[neighbour(cell, diagonal, columns)]
    threshold = row_threshold if square & 2 else column_threshold
    return diagonal if forward_m <= 0 or sideways_m > threshold * forward_m else square


@kernel
def drain_flats(z: np.ndarray, columns: int, level: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Lead level cells to their flat's nearest way down. A flat with none becomes one pit; return the pits."""
    queue, n_queued = np.empty(level.size, np.int32), 0
    for cell in level:
        for side in _SQUARE_FIRST:
            other = neighbour(cell, side, columns)
            if directions[other] <= OUT and z[other] == z[cell]:
                directions[cell] = _PENDING + side
                queue[n_queued] = cell
                n_queued += 1
                break
    for cell in queue[:n_queued]:
        directions[cell] -= _PENDING
    _spread(columns, queue, n_queued, directions)

    pits, n_pits = np.empty(level.size, np.int32), 0
    for cell in level:
        if directions[cell] == _LEVEL:
            directions[cell] = PIT
            pits[n_pits] = queue[0] = cell
            n_pits += 1
            _spread(columns, queue, 1, directions)
    return pits[:n_pits].copy()


@inlined
def _spread(columns: int, queue: np.ndarray, n_queued: int, directions: np.ndarray) -> None:
    # Two level cells that touch are equally high, or one would have a lower neighbour.
    done = 0
    while done < n_queued:
        for side in _SQUARE_FIRST:
            other = neighbour(queue[done], side, columns)
            if directions[other] == _LEVEL:
                directions[other] = (side + 4) & 7
                queue[n_queued] = other
                n_queued += 1
        done += 1
