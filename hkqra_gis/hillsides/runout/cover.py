"""From the flux of centre lines to the ground that landslides cover, and to the rasters' pixels."""

import math

import numpy as np

from hkqra_gis.hillsides.runout.gates import Gates
from hkqra_gis.hillsides.runout.sweep import CLASSES, RUN_UP_M, WHOLE, Flow, heading_at, nearest, step_cells
from hkqra_gis.terrain.kernels import kernel

_LEAST_PART = 0.25


def spread(
    flow: Flow,
    flux: np.ndarray,
    elevation_m: np.ndarray,
    widths_m: np.ndarray,
    box: np.ndarray,
    gates: Gates | None = None,
) -> np.ndarray:
    """The times a year that each class covers a point, as (cells, CLASSES) float32.

    Each cell's `flux` (cells, CLASSES) is laid across the flow, over the class's width. `widths_m` (CLASSES,) rises,
    and `elevation_m` is (cells,). The result is complete only in `box`: its top, bottom, left and right cells.
    """
    half = widths_m / (2 * flow.cell_m)
    offset = np.arange(math.ceil(half[-1] - 0.5) + 1)[:, None]
    cover = (np.minimum(half, offset + 0.5) - np.maximum(-half, offset - 0.5)).clip(0).astype(np.float32)
    covered = np.zeros(flux.shape, np.float32)
    screened = np.zeros(len(flux), np.int32)
    sides = np.broadcast_to(cover, (1, 2, *cover.shape)).copy()
    if gates:
        cells, passing = gates.screen_sides(len(cover))
        screened[cells] = np.arange(1, len(cells) + 1)
        sides = np.concatenate([sides, sides * passing])
    _spread(flow, flux, elevation_m, sides, screened, box, covered)
    return covered


@kernel
def _spread(
    flow: Flow,
    flux: np.ndarray,
    elevation_m: np.ndarray,
    sides: np.ndarray,
    screened: np.ndarray,
    box: np.ndarray,
    covered: np.ndarray,
) -> None:
    """Add to `covered`. `sides` (rows, 2, offsets, CLASSES) is the share of each cell beside that is covered.

    `screened` (cells,) gives each cell's row, which is 0 unless a barrier stands beside it.
    """
    cover = sides[0, 0]
    heading, travel, columns = flow.heading, flow.travel, flow.columns
    reach = len(cover) - 1
    small_reach = np.count_nonzero(cover[:, 1]) - 1
    rows = len(flux) // columns
    for row in range(max(box[0] - reach - 1, 0), min(box[1] + reach + 1, rows)):
        for column in range(max(box[2] - reach - 1, 0), min(box[3] + reach + 1, columns)):
            cell = np.uint64(row * columns + column)
            step = np.float32(step_cells(travel, cell))
            h1, h2, h3, h4 = flux[cell, 0] * step, flux[cell, 1] * step, flux[cell, 2] * step, flux[cell, 3] * step
            if h1 + h2 + h3 + h4 == 0:
                continue
            east, south = heading_at(heading, cell)
            is_still = east == 0 and south == 0
            room = 0 if is_still else min(row - 1, rows - 2 - row, column - 1, columns - 2 - column, reach)
            # One thread of diagonal steps would cover only the cells of one colour of a chessboard.
            back = np.float32(0)
            if room > 0 and travel[cell, 2] > WHOLE // 2:
                back = np.float32(min(abs(east), abs(south)) / max(abs(east), abs(south)) / 2)
            behind = -np.int64(np.sign(east)) if abs(east) > abs(south) else -np.int64(np.sign(south)) * columns
            own = np.uint64(screened[cell])
            top_m = elevation_m[cell] + np.float32(RUN_UP_M)
            for middle, part in ((np.int64(cell), np.float32(1) - back), (np.int64(cell) + behind, back)):
                if part < _LEAST_PART:
                    continue
                weight = part if back >= _LEAST_PART else np.float32(1)
                covered[middle, 0] += h1 * cover[0, 0] * weight
                covered[middle, 1] += h2 * cover[0, 1] * weight
                covered[middle, 2] += h3 * cover[0, 2] * weight
                covered[middle, 3] += h4 * cover[0, 3] * weight
                to_left = to_right = weight
                for offset in range(1, room + 1):
                    across = nearest(east * offset) * columns - nearest(south * offset)
                    left, right = np.uint64(middle + across), np.uint64(middle - across)
                    to_left *= np.float32(elevation_m[left] <= top_m)
                    to_right *= np.float32(elevation_m[right] <= top_m)
                    for side, other, share in ((0, left, to_left), (1, right, to_right)):
                        if offset <= small_reach:
                            covered[other, 0] += h1 * sides[own, side, np.uint64(offset), 0] * share
                            covered[other, 1] += h2 * sides[own, side, np.uint64(offset), 1] * share
                        covered[other, 2] += h3 * sides[own, side, np.uint64(offset), 2] * share
                        covered[other, 3] += h4 * sides[own, side, np.uint64(offset), 3] * share


@kernel
def to_pixels(
    elevation_m: np.ndarray, rates: np.ndarray, covered: np.ndarray, columns: int, box: np.ndarray, side: int
) -> tuple[np.ndarray, np.ndarray]:
    """Means over squares of `side` cells, for those of `box` that hold land. Sea counts as 0, so totals are kept.

    `elevation_m` and `rates` are (cells,), and `covered` (cells, CLASSES). `box` is the top, bottom, left and right
    cells, and may overhang. Returns each square's number in it, row by row, and (1 + CLASSES, squares) float32.
    """
    top, bottom, left, right = box[0], box[1], box[2], box[3]
    down, across = (bottom - top + side - 1) // side, (right - left + side - 1) // side
    numbers = np.empty(down * across, np.int32)
    means = np.empty((1 + CLASSES, down * across), np.float32)
    sums = np.empty((across, 2 + CLASSES), np.float32)
    square_of = np.arange(right - left) // side
    count = 0
    for line in range(down):
        sums[:] = 0
        for row in range(max(top + line * side, 0), min(top + (line + 1) * side, bottom, len(rates) // columns)):
            for column in range(max(left, 0), min(right, columns)):
                cell = np.uint64(row * columns + column)
                if elevation_m[cell] > -np.inf:
                    square = np.uint64(square_of[column - left])
                    sums[square, 0] += rates[cell]
                    for size in range(CLASSES):
                        sums[square, 1 + size] += covered[cell, size]
                    sums[square, 1 + CLASSES] = 1
        for number in range(across):
            if sums[number, 1 + CLASSES]:
                numbers[count] = line * across + number
                for value in range(1 + CLASSES):
                    means[value, count] = sums[number, value] / side**2
                count += 1
    return numbers[:count], means[:, :count]
