"""The size of a landslide where it begins, which its hill bounds."""

import math

import numpy as np

from hkqra_gis.hillsides.runout.sweep import Flow, heading_at, nearest
from hkqra_gis.spec.runout import HIGHEST_HILL_M, Volumes
from hkqra_gis.terrain.kernels import kernel

_STRIDE_M = 25.0
_STRIDES = 6
_LEAST_SLOPE = 0.1
"""Gentler ground is the top or the foot of a hill."""


def mix_by_hill(volumes: Volumes) -> np.ndarray:
    """Share the landslides among the classes, by [whole metres of hill, class] in float32.

    A class fits a hill of its `hill_m`, and not one of half that. What does not fit is of the largest class that does,
    so every row has the same sum.
    """
    hill_m = np.arange(HIGHEST_HILL_M + 1.0)
    fits = [np.clip(2 * hill_m / full_m - 1, 0, 1) if full_m else np.ones_like(hill_m) for full_m in volumes.hill_m]
    at_least = np.column_stack([np.ones_like(hill_m), *fits]) * np.cumsum(volumes.share[::-1])[::-1]
    return np.abs(np.diff(at_least, append=0)).astype(np.float32)


@kernel
def hill_heights(flow: Flow, rates: np.ndarray) -> np.ndarray:
    """Measure the hill through each cell that can fail, in whole metres, as (cells,) uint8.

    It is the rise and the fall along the cell's own fall line, each as far as the ground levels out.
    """
    flow_m, heading, columns, cell_m = flow.flow_m, flow.heading, flow.columns, flow.cell_m
    rows = len(rates) // columns
    hill_m = np.zeros(len(rates), np.uint8)
    stride_cells = max(_STRIDE_M / cell_m, 1.0)
    strides = math.ceil(_STRIDES * _STRIDE_M / (stride_cells * cell_m) - 1e-6)
    least_m = _LEAST_SLOPE * stride_cells * cell_m
    for row in range(rows):
        for column in range(columns):
            cell = np.uint64(row * columns + column)
            if rates[cell] == 0:
                continue
            east, south = heading_at(heading, cell)
            height_m = 0.0
            for way in (-1, 1):
                last_m = flow_m[cell]
                for stride in range(1, strides + 1):
                    to_row = row + nearest(way * stride * stride_cells * south)
                    to_column = column + nearest(way * stride * stride_cells * east)
                    if not (0 <= to_row < rows and 0 <= to_column < columns):
                        break
                    next_m = flow_m[np.uint64(to_row * columns + to_column)]
                    gain_m = way * (last_m - next_m)
                    height_m += gain_m if gain_m > 0 else 0.0
                    if not gain_m > least_m:
                        break
                    last_m = next_m
            hill_m[cell] = min(nearest(height_m), HIGHEST_HILL_M)
    return hill_m
