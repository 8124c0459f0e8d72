"""Smooth outlines of labelled cells.

Each vertex lies on the line between the centres of two cells with different labels, and smoothing only slides it along
that line. So every outline is simple, holds the centres of its own cells and no others, and shares its vertices exactly
with its neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from hkqra_gis.terrain.kernels import inlined, kernel, neighbour, subroutine, with_room
from hkqra_gis.terrain.pieces import connected_pieces, window_around

_SMOOTHING_PASSES = 6
_MOST_SLIDE = 0.35
_TOLERANCE = 0.1
"""In cells; less than the least distance from an outline to a cell's centre, 0.15 / √2."""
_FIXED, _SLIDES_IN_X, _SLIDES_IN_Y = range(-1, 2)


class Rings(NamedTuple):
    points: np.ndarray
    """Column and row, counted from the whole grid's north-west corner. Rings are closed."""
    rings: np.ndarray
    """For each ring: its shape's number, whether it is a shell, and its number of points. Holes follow their shell."""


@kernel
def outline_labels(grid: np.ndarray, labels: np.ndarray, boxes: np.ndarray, origin: tuple[int, int]) -> Rings:
    """Outline each of `labels`, which lies within its row of `boxes`.

    `grid` is (rows, columns) of labels, `labels` is (shapes,), and `boxes` is (shapes, 4), as in `Extents`. `origin` is
    the grid's first row and column in the whole DEM. Returns rings whose shape's number is the place in `labels`. The
    project's own method, which the module's docstring describes.
    """
    points = np.empty((4096, 2))
    rings = np.empty((256, 3), np.int64)
    n_points = 0
    n_rings = 0
    for index, label in enumerate(labels):
        box = boxes[index]
        found = outline_window(window_around(grid, box), label, origin[0] + box[0] - 1, origin[1] + box[2] - 1)
        points, rings = append_rings(points, rings, n_points, n_rings, found, index)
        n_points, n_rings = n_points + len(found.points), n_rings + len(found.rings)
    return Rings(points[:n_points], rings[:n_rings])


@subroutine
def append_rings(
    points: np.ndarray, rings: np.ndarray, n_points: int, n_rings: int, found: Rings, shape: int
) -> tuple[np.ndarray, np.ndarray]:
    """Copy `found`, as shape number `shape`, after the first `n_points` of `points` and `n_rings` of `rings`.

    `points` (n, 2) and `rings` (n, 3) are as in `Rings`. They change in place if they have room, and are otherwise
    copied, so use the two that are returned.
    """
    points, rings = with_room(points, n_points + len(found.points)), with_room(rings, n_rings + len(found.rings))
    for index in range(len(found.points)):
        points[n_points + index, 0], points[n_points + index, 1] = found.points[index, 0], found.points[index, 1]
    for index in range(len(found.rings)):
        ring = rings[n_rings + index]
        ring[0] = shape
        ring[1] = found.rings[index, 1]
        ring[2] = found.rings[index, 2]
    return points, rings


@subroutine
def outline_window(window: np.ndarray, label: int, first_row: int, first_column: int) -> Rings:
    """Outline one label in a window whose rim it does not touch.

    `window` is (rows, columns) of labels, and starts at `first_row` and `first_column` of the whole grid. Returns the
    rings of every piece, all as shape 0. The project's own method.
    """
    values = window.ravel()
    width = window.shape[1]
    cells, starts = connected_pieces(values == label, width)
    n_sides = 0
    for cell in cells[: starts[-1]]:
        for side in range(0, 8, 2):
            n_sides += values[neighbour(cell, side, width)] != label
    points = np.empty((3 * n_sides, 2))
    rings = np.zeros((n_sides, 3), np.int64)
    slides = np.empty(2 * n_sides, np.int8)
    traced = np.zeros(values.size, np.bool_)
    n_points = 0
    n_rings = 0
    for piece in range(len(starts) - 1):
        for cell in cells[starts[piece] : starts[piece + 1]]:
            if values[cell - width] != label and not traced[cell]:
                ring = points[n_points:]
                count = _trace(values, width, cell, traced, ring, slides)
                for index in range(count):
                    ring[index, 0] += first_column
                    ring[index, 1] += first_row
                count = _smooth_and_close(ring, slides, count)
                # A piece's first cell is its northernmost, so its north side is on the shell.
                rings[n_rings, 1] = cell == cells[starts[piece]]
                rings[n_rings, 2] = count
                n_points, n_rings = n_points + count, n_rings + 1
    return Rings(points[:n_points], rings[:n_rings])


@subroutine
def _trace(values: np.ndarray, width: int, first: int, traced: np.ndarray, ring: np.ndarray, slides: np.ndarray) -> int:
    """Walk from the north side of a cell with the label on the right, and return the number of points.

    `values` is a flat window, `width` cells wide. In place, it marks in `traced` (like `values`) the cells whose north
    side it passes, and writes each point to `ring` (n, 2) and the axis that it may slide on to `slides` (n,). It is
    boundary following, with the project's own rule at junctions.
    """
    label = values[first]
    cell = first
    heading = 0
    count = 0
    after_junction = False
    while True:
        left = (heading + 6) & 7
        traced[cell] |= heading == 0
        outside = neighbour(cell, left, width)
        ahead = neighbour(cell, heading, width)
        ahead_left = neighbour(ahead, left, width)
        # The side ends at a plain corner if the four cells there hold just two labels, each in one run.
        other = values[outside]
        is_saddle = values[ahead] != label and values[ahead_left] == label
        is_junction = is_saddle or values[ahead] not in (label, other) or values[ahead_left] not in (label, other)
        ring[count, 0], ring[count, 1] = _between(cell, outside, width)
        slides[count] = _FIXED if is_junction or after_junction else _SLIDES_IN_X if heading & 2 else _SLIDES_IN_Y
        count += 1
        after_junction = is_junction
        # Where the label meets itself across a corner, the corner is cut so that no ring touches itself.
        if is_junction and not is_saddle and not (values[ahead] == label and values[ahead_left] == label):
            ring[count, 0], ring[count, 1] = _between(cell, ahead_left, width)
            slides[count] = _FIXED
            count += 1
        if values[ahead] != label:
            heading = (heading + 2) & 7
        elif values[ahead_left] == label:
            cell = ahead_left
            heading = left
        else:
            cell = ahead
        if cell == first and heading == 0:
            slides[0] = _FIXED if after_junction else slides[0]
            return count


@inlined
def _between(one: int, other: int, width: int) -> tuple[float, float]:
    """The column and row midway between the centres of two cells."""
    return (one % width + other % width + 1) / 2, (one // width + other // width + 1) / 2


@subroutine
def _smooth_and_close(ring: np.ndarray, slides: np.ndarray, count: int) -> int:
    """Smooth, simplify and close the first `count` points of `ring`, and return their new number.

    `ring` (n, 2) changes in place, and `slides` (n,) comes from `_trace`. The smoothing is the project's own: a 1-2-1
    mean along each point's axis, held within _MOST_SLIDE.
    """
    unsmoothed = ring[:count].copy()
    for _ in range(_SMOOTHING_PASSES):
        old = ring[:count].copy()
        for index in range(count):
            axis = slides[index]
            if axis != _FIXED:
                mean = (old[index - 1, axis] + old[index + 1 - count, axis]) / 4 + old[index, axis] / 2
                ring[index, axis] = min(
                    max(mean, unsmoothed[index, axis] - _MOST_SLIDE), unsmoothed[index, axis] + _MOST_SLIDE
                )
    is_kept = _vertices_to_keep(ring[:count], slides)
    kept = 0
    for index in range(count):
        if is_kept[index]:
            ring[kept, 0], ring[kept, 1] = ring[index, 0], ring[index, 1]
            kept += 1
    ring[kept, 0], ring[kept, 1] = ring[0, 0], ring[0, 1]
    return kept + 1


@subroutine
def _vertices_to_keep(ring: np.ndarray, slides: np.ndarray) -> np.ndarray:
    """Simplify a ring (Douglas & Peucker 1973), so that both sides of a boundary keep the same points.

    `ring` is (points, 2), not closed, and `slides` marks the _FIXED points, which stay. Returns (points,) bool.
    """
    count = len(ring)
    is_kept = slides[:count] == _FIXED
    lowest = highest = 0
    if not is_kept.any():
        for index in range(count):
            lowest = index if _is_before(ring, index, lowest) else lowest
            highest = index if _is_before(ring, highest, index) else highest
        is_kept[lowest] = is_kept[highest] = True
    first = done = int(np.argmax(is_kept))
    while done < first + count:
        stop = done + 1
        while not is_kept[stop % count]:
            stop += 1
        one, other = (
            (done % count, stop % count)
            if _is_before(ring, done % count, stop % count)
            else (stop % count, done % count)
        )
        east, south = ring[other, 0] - ring[one, 0], ring[other, 1] - ring[one, 1]
        farthest = -1
        most = _TOLERANCE * math.sqrt(east * east + south * south)
        for step in range(done + 1, stop):
            index = step % count
            off = abs((ring[index, 0] - ring[one, 0]) * south - (ring[index, 1] - ring[one, 1]) * east)
            if off > most or (off == most and farthest >= 0 and _is_before(ring, index, farthest)):
                farthest = index
                most = off
        if farthest >= 0:
            is_kept[farthest] = True
        else:
            done = stop
    return is_kept


@inlined
def _is_before(ring: np.ndarray, one: int, other: int) -> bool:
    """Order points by x and then y, which is the same from either side of a boundary."""
    return ring[one, 0] < ring[other, 0] or (ring[one, 0] == ring[other, 0] and ring[one, 1] < ring[other, 1])
