"""Tidying a partition into shapes that one would draw: no threads a cell wide, no stray pieces, no empty holes."""

from typing import NamedTuple

import numpy as np

from hkqra_gis.core.threads import in_parts
from hkqra_gis.terrain.kernels import (
    NOT_HILLSIDE,
    OUT,
    SLOPING,
    VOID,
    Ground,
    in_bands,
    inlined,
    kernel,
    neighbour,
    subroutine,
    with_room,
)

_SMOOTHING_PASSES = 2
_LABELS_A_PART = 2000
_SPECK_M2 = 100.0
"""A hole this small is a stray pixel of the mask; a building's platform is always larger."""


class Extents(NamedTuple):
    """One row for each label, from 1."""

    boxes: np.ndarray
    """First row, last row, first column, last column."""
    n_cells: np.ndarray
    n_sloping: np.ndarray
    lowest_m: np.ndarray
    highest_m: np.ndarray


def tidy(ground: Ground, labels: np.ndarray, count: int, least_piece_m2: float, threads: int) -> None:
    """Tidy `labels`, numbered 1 to `count`, in place. A detached piece of `least_piece_m2` or more is kept."""
    shape = labels.size // ground.columns, ground.columns
    for _ in range(_SMOOTHING_PASSES):
        _apply(labels, in_bands(_majority_changes, shape, threads, ground, labels))
    boxes = measure(ground, labels, count).boxes
    least_cells = least_piece_m2 / ground.cell_m**2
    grid = labels.reshape(shape)
    strays = in_parts(lambda a, b: _strays(a, b, grid, boxes, least_cells), count, _LABELS_A_PART, threads)
    _apply(labels, strays)
    _adopt(labels, ground.columns, np.concatenate(strays)[:, 0])
    _apply(labels, in_parts(lambda a, b: _holes(a, b, ground, grid, boxes), count, _LABELS_A_PART, threads))


def _apply(labels: np.ndarray, changes: list[np.ndarray]) -> None:
    # Changes are gathered first and made afterwards, so that the order of threads cannot matter.
    for part in changes:
        labels[part[:, 0]] = part[:, 1]


@kernel
def renumber(start: int, stop: int, labels: np.ndarray, new_label: np.ndarray) -> None:
    """Replace each label k in the band of `labels` (cells,) by `new_label[k - 1]`, in place. 0 stays 0."""
    for cell in range(start, stop):
        if labels[cell]:
            labels[cell] = new_label[labels[cell] - 1]


@kernel
def measure(ground: Ground, labels: np.ndarray, count: int) -> Extents:
    """The box, cell counts and range of elevation of each label in `labels` (cells,), which run from 1 to `count`."""
    z, _, flags, columns, _ = ground
    boxes = np.zeros((count, 4), np.int64)
    n_cells = np.zeros(count, np.int64)
    n_sloping = np.zeros(count, np.int64)
    lowest_m, highest_m = np.full(count, np.inf), np.full(count, -np.inf)
    for row in range(labels.size // columns):
        for column in range(columns):
            cell = row * columns + column
            label = labels[cell] - 1
            if label < 0:
                continue
            if n_cells[label] == 0:
                boxes[label, 0] = row
                boxes[label, 2] = column
            boxes[label, 1] = row
            boxes[label, 2] = min(boxes[label, 2], column)
            boxes[label, 3] = max(boxes[label, 3], column)
            n_cells[label] += 1
            n_sloping[label] += flags[cell] & SLOPING != 0
            lowest_m[label], highest_m[label] = min(lowest_m[label], z[cell]), max(highest_m[label], z[cell])
    return Extents(boxes, n_cells, n_sloping, lowest_m, highest_m)


@kernel
def _majority_changes(start: int, stop: int, ground: Ground, labels: np.ndarray) -> np.ndarray:
    """Rows of cell and new label, for the cells that their neighbours outvote.

    `labels` is (cells,). Returns (changes, 2). It is a 3 x 3 majority filter, with the project's own thresholds.
    """
    _, directions, flags, columns, _ = ground
    changes = np.empty((stop - start, 2), np.int32)
    n_changes = 0
    for cell in range(max(start, columns + 1), min(stop, labels.size - columns - 1)):
        if directions[cell] >= OUT or flags[cell] & NOT_HILLSIDE:
            continue
        own = _votes(labels, cell, columns, labels[cell])
        if own >= 4:
            continue
        winner = labels[cell]
        most = 4 if own == 3 else own
        for side in range(8):
            label = labels[neighbour(cell, side, columns)]
            votes = _votes(labels, cell, columns, label)
            if votes > most:
                winner = label
                most = votes
        if winner != labels[cell]:
            changes[n_changes, 0] = cell
            changes[n_changes, 1] = winner
            n_changes += 1
    return changes[:n_changes].copy()


@inlined
def _votes(labels: np.ndarray, cell: int, columns: int, label: int) -> int:
    """How many of a cell's eight neighbours have `label`."""
    votes = 0
    for side in range(8):
        votes += labels[np.uint64(neighbour(cell, side, columns))] == label
    return votes


@subroutine
def window_around(grid: np.ndarray, box: np.ndarray) -> np.ndarray:
    """A copy of the box and one cell more on each side; 0 beyond the grid.

    `grid` is (rows, columns) of labels, and `box` (4,) is a row of `Extents.boxes`. The copy is int32.
    """
    window = np.zeros((box[1] - box[0] + 3, box[3] - box[2] + 3), np.int32)
    for row in range(max(box[0] - 1, 0), min(box[1] + 2, grid.shape[0])):
        for column in range(max(box[2] - 1, 0), min(box[3] + 2, grid.shape[1])):
            window[row - box[0] + 1, column - box[2] + 1] = grid[row, column]
    return window


@subroutine
def connected_pieces(mask: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """The cells of a flat mask, piece by piece, and where each piece starts. Cells join by sides, not corners.

    The mask is cleared. Its first and last columns must be alike, as a step off one side comes back on the other.

    `mask` is (cells,) bool. Piece k is `cells[starts[k] : starts[k + 1]]`, and begins with its lowest-numbered cell. It
    is a breadth-first flood fill.
    """
    cells = np.empty(mask.size, np.int64)
    starts = np.empty(mask.size + 1, np.int64)
    n_cells = 0
    n_pieces = 0
    for seed in range(mask.size):
        if mask[seed]:
            done = starts[n_pieces] = n_cells
            cells[n_cells] = seed
            mask[seed] = False
            n_cells += 1
            n_pieces += 1
            while done < n_cells:
                for other in (cells[done] + 1, cells[done] - 1, cells[done] + columns, cells[done] - columns):
                    if 0 <= other < mask.size and mask[other]:
                        cells[n_cells] = other
                        mask[other] = False
                        n_cells += 1
                done += 1
    starts[n_pieces] = n_cells
    return cells, starts[: n_pieces + 1]


@inlined
def _in_grid(cell: int, width: int, box: np.ndarray, columns: int) -> int:
    """The grid's cell for a cell of `window_around(grid, box)`."""
    return (box[0] - 1 + cell // width) * columns + box[2] - 1 + cell % width


@kernel
def _strays(start: int, stop: int, grid: np.ndarray, boxes: np.ndarray, least_cells: float) -> np.ndarray:
    """The cells of each label's detached pieces: all those under `least_cells`, but for its largest.

    `grid` is (rows, columns) of labels; `start` and `stop` are rows of `boxes` (labels, 4). Returns (changes, 2): each
    cell, and its new label, 0. The project's own rule.
    """
    changes = np.zeros((1024, 2), np.int64)
    n_changes = 0
    for label in range(start, stop):
        box = boxes[label]
        window = window_around(grid, box)
        cells, starts = connected_pieces(window.ravel() == label + 1, window.shape[1])
        largest = 0
        for piece in range(len(starts) - 1):
            if starts[piece + 1] - starts[piece] > starts[largest + 1] - starts[largest]:
                largest = piece
        for piece in range(len(starts) - 1):
            if piece != largest and starts[piece + 1] - starts[piece] < least_cells:
                changes = with_room(changes, n_changes + starts[piece + 1] - starts[piece])
                for cell in cells[starts[piece] : starts[piece + 1]]:
                    changes[n_changes, 0] = _in_grid(cell, window.shape[1], box, grid.shape[1])
                    changes[n_changes, 1] = 0
                    n_changes += 1
    return changes[:n_changes]


@kernel
def _adopt(labels: np.ndarray, columns: int, orphans: np.ndarray) -> None:
    """Give unlabelled cells, ring by ring, to the catchments that they share a side with.

    `orphans` lists the cells, and `labels` (cells,) changes in place. The project's own rule: the label with the most
    of the eight neighbours wins.
    """
    adopted = np.zeros(orphans.size, np.int32)
    while True:
        for index, cell in enumerate(orphans):
            most = 0
            for side in range(0, 8, 2):
                label = labels[neighbour(cell, side, columns)]
                if labels[cell] == 0 and label > 0 and _votes(labels, cell, columns, label) > most:
                    adopted[index] = label
                    most = _votes(labels, cell, columns, label)
        changed = False
        for index, cell in enumerate(orphans):
            changed |= labels[cell] != adopted[index]
            labels[cell] = adopted[index]
        if not changed:
            break


@kernel
def _holes(start: int, stop: int, ground: Ground, grid: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """The cells of the holes that hold nothing: no other catchment, facility, or ground that is not hillside.

    `grid` is (rows, columns) of labels; `start` and `stop` are rows of `boxes` (labels, 4). Returns (changes, 2): each
    cell, and the label around it. The project's own rule.
    """
    _, directions, flags, columns, cell_m = ground
    changes = np.zeros((1024, 2), np.int64)
    n_changes = 0
    for label in range(start, stop):
        box = boxes[label]
        window = window_around(grid, box)
        # Adopted cells may lie on the window's rim, which must count as outside.
        window[0] = window[-1] = 0
        window[:, 0] = window[:, -1] = 0
        values = window.ravel()
        cells, starts = connected_pieces(values != label + 1, window.shape[1])
        for piece in range(1, len(starts) - 1):
            changes = with_room(changes, n_changes + starts[piece + 1] - starts[piece])
            first = n_changes
            is_empty = True
            is_speck = (starts[piece + 1] - starts[piece]) * cell_m**2 <= _SPECK_M2
            for local in cells[starts[piece] : starts[piece + 1]]:
                cell = _in_grid(local, window.shape[1], box, columns)
                is_empty &= (
                    values[local] == 0 and directions[cell] != VOID and (is_speck or not flags[cell] & NOT_HILLSIDE)
                )
                changes[n_changes, 0] = cell
                changes[n_changes, 1] = label + 1
                n_changes += 1
            n_changes = n_changes if is_empty else first
    return changes[:n_changes]


@kernel
def touches_unknown(ground: Ground, labels: np.ndarray, count: int) -> np.ndarray:
    """Whether each label reaches the grid's edge or a gap in the data. The sea is neither.

    `labels` is (cells,), numbered 1 to `count`. Returns (count,) bool. The project's own rule.
    """
    z, directions, _, columns, _ = ground
    touches = np.zeros(count + 1, np.bool_)
    rows = labels.size // columns
    for cell in range(labels.size):
        if directions[cell] == OUT:
            row, column = divmod(cell, columns)
            is_rim = row == 0 or column == 0 or row == rows - 1 or column == columns - 1
            for side in range(8):
                is_rim = is_rim or np.isnan(z[neighbour(cell, side, columns)])
            for near_row in range(max(row - 1, 0), min(row + 2, rows)):
                for near_column in range(max(column - 1, 0), min(column + 2, columns)):
                    touches[labels[near_row * columns + near_column]] |= is_rim
    return touches[1:]
