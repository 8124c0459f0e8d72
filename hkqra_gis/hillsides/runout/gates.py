"""Barriers laid on the steps between cells."""

import numpy as np

from hkqra_gis.hillsides.runout.sweep import CLASSES
from hkqra_gis.terrain.kernels import COLUMN_STEP, ROW_STEP, kernel, with_room
from hkqra_gis.terrain.segments import Segments, cells_near

# Moves the cells' centres off the round numbers on which made lines tend to lie.
_NUDGE_EAST_M, _NUDGE_SOUTH_M = 1.3e-5, 0.7e-5


@kernel
def _is_inside(ends: np.ndarray, x_m: float, y_m: float) -> bool:
    """By the even-odd rule. `ends` (segments, 4) is all the rings of one polygon."""
    is_inside = False
    for segment in range(len(ends)):
        x0, y0, x1, y1 = ends[segment, 0], ends[segment, 1], ends[segment, 2], ends[segment, 3]
        if (y0 <= y_m) != (y1 <= y_m):
            is_inside ^= x_m < x0 + (y_m - y0) * (x1 - x0) / (y1 - y0)
    return is_inside


@kernel
def barrier_gates(barriers: Segments, held: np.ndarray, columns: int, cell_m: float, gate: np.ndarray) -> np.ndarray:
    """Fill `Obstacles.gate`, which comes as zeros, and return `Obstacles.passing`.

    `held` (barriers, CLASSES) is the share that each holds back. A step between two cells' centres meets a line that it
    crosses, or a polygon that it enters.
    """
    ends, owners, starts, is_area = barriers
    rows = len(gate) // columns
    passing = np.ones((64, 8, CLASSES), np.float32)
    count = 1
    for segment, owner in enumerate(owners):
        x0, y0, x1, y1 = ends[segment, 0], ends[segment, 1], ends[segment, 2], ends[segment, 3]
        left, right = cells_near(x0, x1, 1.01 * cell_m, cell_m, columns)
        top, bottom = cells_near(y0, y1, 1.01 * cell_m, cell_m, rows)
        for row in range(top, bottom):
            for column in range(left, right):
                x_m, y_m = (column + 0.5) * cell_m + _NUDGE_EAST_M, (row + 0.5) * cell_m + _NUDGE_SOUTH_M
                for side in range(8):
                    east_m, south_m = COLUMN_STEP[side] * cell_m, ROW_STEP[side] * cell_m
                    before = (x1 - x0) * (y_m - y0) - (y1 - y0) * (x_m - x0)
                    after = before + (x1 - x0) * south_m - (y1 - y0) * east_m
                    one = east_m * (y0 - y_m) - south_m * (x0 - x_m)
                    other = east_m * (y1 - y_m) - south_m * (x1 - x_m)
                    if (before > 0) == (after > 0) or (one > 0) == (other > 0):
                        continue
                    if is_area[owner] and _is_inside(ends[starts[owner] : starts[owner + 1]], x_m, y_m):
                        continue
                    cell = row * columns + column
                    if gate[cell] == 0:
                        passing = with_room(passing.reshape(-1, 8 * CLASSES), count + 1).reshape(-1, 8, CLASSES)
                        passing[count] = 1
                        gate[cell] = count
                        count += 1
                    for size in range(CLASSES):
                        passing[gate[cell], side, size] = min(passing[gate[cell], side, size], 1 - held[owner, size])
    return passing[:count]
