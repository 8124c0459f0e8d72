"""From the flux of centre lines to the ground that landslides cover, and to the rasters' pixels."""

import math

import numpy as np

from hkqra_gis.hillsides.runout.sweep import CLASSES, RUN_UP_M, Flow, heading_at, nearest, step_cells
from hkqra_gis.terrain.kernels import kernel


def spread(flow: Flow, flux: np.ndarray, elevation_m: np.ndarray, widths_m: np.ndarray, box: np.ndarray) -> np.ndarray:
    """The times a year that each class covers a point, as (cells, CLASSES) float32.

    Each cell's `flux` (cells, CLASSES) is laid across the flow, over the class's width. `widths_m` (CLASSES,) rises,
    and `elevation_m` is (cells,). The result is complete only in `box`: its top, bottom, left and right cells.
    """
    half = widths_m / (2 * flow.cell_m)
    offset = np.arange(math.ceil(half[-1] - 0.5) + 1)[:, None]
    cover = (np.minimum(half, offset + 0.5) - np.maximum(-half, offset - 0.5)).clip(0).astype(np.float32)
    covered = np.zeros(flux.shape, np.float32)
    _spread(flow, flux, elevation_m, cover, box, covered)
    return covered


@kernel
def _spread(
    flow: Flow, flux: np.ndarray, elevation_m: np.ndarray, cover: np.ndarray, box: np.ndarray, covered: np.ndarray
) -> None:
    """Add to `covered`. `cover` (offsets, CLASSES) is the share of the cell at each offset that a landslide covers."""
    heading, travel, columns = flow.heading, flow.travel, flow.columns
    reach = len(cover) - 1
    small_reach = np.count_nonzero(cover[:, 1]) - 1
    rows = len(flux) // columns
    for row in range(max(box[0] - reach, 0), min(box[1] + reach, rows)):
        for column in range(max(box[2] - reach, 0), min(box[3] + reach, columns)):
            cell = np.uint64(row * columns + column)
            step = np.float32(step_cells(travel, cell))
            h1, h2, h3, h4 = flux[cell, 0] * step, flux[cell, 1] * step, flux[cell, 2] * step, flux[cell, 3] * step
            if h1 + h2 + h3 + h4 == 0:
                continue
            covered[cell, 0] += h1 * cover[0, 0]
            covered[cell, 1] += h2 * cover[0, 1]
            covered[cell, 2] += h3 * cover[0, 2]
            covered[cell, 3] += h4 * cover[0, 3]
            east, south = heading_at(heading, cell)
            if east == 0 and south == 0:
                continue
            top_m = elevation_m[cell] + np.float32(RUN_UP_M)
            left_open = right_open = np.float32(1)
            for offset in range(1, min(row, rows - 1 - row, column, columns - 1 - column, reach) + 1):
                across = nearest(east * offset) * columns - nearest(south * offset)
                left, right = np.uint64(np.int64(cell) + across), np.uint64(np.int64(cell) - across)
                left_open *= np.float32(elevation_m[left] <= top_m)
                right_open *= np.float32(elevation_m[right] <= top_m)
                for other, is_open in ((left, left_open), (right, right_open)):
                    if offset <= small_reach:
                        covered[other, 0] += h1 * cover[offset, 0] * is_open
                        covered[other, 1] += h2 * cover[offset, 1] * is_open
                    covered[other, 2] += h3 * cover[offset, 2] * is_open
                    covered[other, 3] += h4 * cover[offset, 3] * is_open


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
