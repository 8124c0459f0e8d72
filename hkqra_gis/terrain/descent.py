"""Which way each cell falls, before depressions are resolved."""

import math

import numpy as np

from hkqra_gis.core.grid import SEA
from hkqra_gis.terrain.kernels import OUT, VOID, inlined, kernel, neighbour, subroutine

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

    `z` is (cells,) float32. `row_dither` (rows,) and `column_dither` (columns,) come from `dither`. Fills the band of
    `directions` (cells,) uint8 in place. The result is int32 cells. The dithering is the project's own.
    """
    rows, columns = row_dither.size, column_dither.size
    elevations = z.reshape(rows, columns)
    direction_rows = directions.reshape(rows, columns)
    for row in range(start // columns, stop // columns):
        is_rim = row == 0 or row == rows - 1
        for column in range(0, columns, 1 if is_rim else max(columns - 1, 1)):
            direction_rows[row, column] = OUT if elevations[row, column] > SEA else VOID
        if not is_rim:
            _descend_row(
                elevations[row - 1],
                elevations[row],
                elevations[row + 1],
                row_dither[row],
                column_dither,
                direction_rows[row],
            )
    level = np.empty(stop - start + 1, np.int32)
    n_level = 0
    for offset, direction in enumerate(directions[start:stop]):
        level[n_level] = start + offset
        n_level += direction == _LEVEL
    return level[:n_level].copy()


@subroutine
def _descend_row(
    north: np.ndarray,
    z: np.ndarray,
    south: np.ndarray,
    row_threshold: float,
    column_dither: np.ndarray,
    out: np.ndarray,
) -> None:
    """Do `descend`'s work for one row, but for its two ends.

    `z` is the row's elevations, and `north` and `south` are those beside it. Fills `out`, the row's directions, in
    place. All arrays are (columns,).
    """
    # There is no branch and no look-up in this loop, so that the compiler can take eight cells at a time.
    for left in range(z.size - 2):
        here = z[left + 1]
        e, se, s, sw = here - z[left + 2], here - south[left + 2], here - south[left + 1], here - south[left]
        w, nw, n, ne = here - z[left], here - north[left], here - north[left + 1], here - north[left + 2]
        best = (np.float32(0), np.int32(_LEVEL), e, e, e)
        best = _steeper(_steeper(best, e, 0, ne, e, se), se * _DIAGONAL_WEIGHT, 1, e, se, s)
        best = _steeper(_steeper(best, s, 2, se, s, sw), sw * _DIAGONAL_WEIGHT, 3, s, sw, w)
        best = _steeper(_steeper(best, w, 4, sw, w, nw), nw * _DIAGONAL_WEIGHT, 5, w, nw, n)
        best = _steeper(_steeper(best, n, 6, nw, n, ne), ne * _DIAGONAL_WEIGHT, 7, n, ne, e)
        _, steepest, before_m, drop_m, after_m = best
        other = np.int32((steepest + (7 if before_m > after_m else 1)) & 7)
        other_m = max(before_m, after_m)
        square, diagonal = (other, steepest) if steepest & 1 else (steepest, other)
        square_m, diagonal_m = (other_m, drop_m) if steepest & 1 else (drop_m, other_m)
        column_threshold = column_dither[left + 1]
        threshold = row_threshold if square & 2 else column_threshold
        direction = diagonal if (square_m <= 0) | (diagonal_m - square_m > threshold * square_m) else square
        direction = steepest if steepest == _LEVEL else direction
        direction = direction if e + se + s + sw + w + nw + n + ne < np.float32(np.inf) else np.int32(OUT)
        out[left + 1] = direction if here > np.float32(SEA) else np.int32(VOID)


@subroutine
def _steeper(best: tuple, slope: float, direction: int, before_m: float, drop_m: float, after_m: float) -> tuple:
    """The steeper of two ways down, each as its slope, its direction, and the drops to it and to either side of it.

    This is the comparison of D8 (O'Callaghan & Mark 1984). A tie keeps `best`.
    """
    return (slope, np.int32(direction), before_m, drop_m, after_m) if slope > best[0] else best


@kernel
def drain_flats(z: np.ndarray, columns: int, level: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Lead level cells to their flat's nearest way down. A flat with none becomes one pit; return the pits.

    `z` is (cells,), and `level` is the cells that `descend` returned. Changes `directions` (cells,) in place. The pits
    are int32 cells. The rule, a breadth-first search from the ways down, is the project's own.
    """
    queue = np.empty(level.size, np.int32)
    n_queued = 0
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

    pits = np.empty(level.size, np.int32)
    n_pits = 0
    for cell in level:
        if directions[cell] == _LEVEL:
            directions[cell] = PIT
            pits[n_pits] = queue[0] = cell
            n_pits += 1
            _spread(columns, queue, 1, directions)
    return pits[:n_pits].copy()


@inlined
def _spread(columns: int, queue: np.ndarray, n_queued: int, directions: np.ndarray) -> None:
    """Point each level cell that the queued cells can reach back towards them, breadth first."""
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
