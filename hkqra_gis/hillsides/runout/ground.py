"""The shape of the ground: what makes it fail, and the surface over which debris runs.

Every value depends only on heights nearby, and sums are of integers, so it is the same in any window.
"""

import math
from typing import NamedTuple

import numpy as np

from hkqra_gis.terrain.kernels import inlined, kernel

NEAR_M = 15.0
"""The nearer mean height is taken this far to each side, which is about the width of a road with its cuttings."""
WIDE_M = 75.0
BREACH_M = 60.0
"""Debris in a pit finds lower ground within this distance..."""
BREACH_HEIGHT_M = 10.0
"""...over anything up to this high in the flow surface, such as tree canopy or an embankment."""
MEASURES = ("gradient_deg", "convexity_m", "prominence_m")
"""What the rate of failure depends on. Each is kept in one byte."""
_SLOPE_STEP = 1 / 128
_CONVEXITY_STEP_M = 0.05
_PROMINENCE_STEP_M = 0.25
_LEVELS_PER_M = 1024
_COUNT_BITS = 16


class Shape(NamedTuple):
    measures: np.ndarray
    """(cells, MEASURES) uint8; `measure_values` gives their meaning. The gradient is 0 off land."""
    flow_m: np.ndarray
    """(cells,) float32: the surface over which debris runs; NaN off land."""


def measure_values() -> dict[str, np.ndarray]:
    """The value that each byte stands for."""
    byte = np.arange(256)
    gradient_deg = np.degrees(np.arctan(byte * _SLOPE_STEP))
    values = gradient_deg, (byte - 128) * _CONVEXITY_STEP_M, (byte - 128) * _PROMINENCE_STEP_M
    return dict(zip(MEASURES, values, strict=True))


def shape_of(elevation_m: np.ndarray, cell_m: float) -> Shape:
    """`elevation_m` is (rows, columns) float32, and is not finite off land."""
    near_cells, wide_cells = (max(round(reach_m / cell_m), 1) for reach_m in (NEAR_M, WIDE_M))
    near_m = _box_mean(elevation_m, near_cells)
    wide_m = _box_mean(near_m, wide_cells)
    # A curved surface stands above its mean by more as the square of the box, which has to be whole cells.
    near_scale, wide_scale = (
        reach_m * (reach_m + 5) / (cells * (cells + 1) * cell_m**2)
        for reach_m, cells in ((NEAR_M, near_cells), (WIDE_M, wide_cells))
    )
    measures = np.zeros((elevation_m.size, len(MEASURES)), np.uint8)
    flow_m = _describe(elevation_m, near_m, wide_m, cell_m, near_scale, wide_scale, measures)
    _breach(flow_m, max(round(BREACH_M / cell_m), 1))
    return Shape(measures, flow_m.ravel())


@kernel
def _box_mean(z: np.ndarray, reach: int) -> np.ndarray:
    """The mean of the land within `reach` cells each way. `z` and the result are (rows, columns); NaN off land."""
    rows, columns = z.shape
    mean = np.empty_like(z)
    # One running sum holds the heights in its high bits and their count in its low bits.
    sums = np.zeros(columns + 2 * reach + 1, np.int64)
    inner = sums[reach + 1 : reach + 1 + columns]
    for row in range(-reach, rows):
        for line, sign in ((row + reach, 1), (row - reach - 1, -1)):
            if 0 <= line < rows:
                heights = z[line]
                for column in range(columns):
                    if heights[column] > -np.inf:
                        inner[column] += sign * ((np.int64(heights[column] * _LEVELS_PER_M) << _COUNT_BITS) + 1)
        if row >= 0:
            total = sums[: 2 * reach + 1].sum()
            entering, heights, means = sums[2 * reach + 1 :], z[row], mean[row]
            for column in range(columns):
                total += entering[column] - sums[column]
                if heights[column] > -np.inf:
                    means[column] = (total >> _COUNT_BITS) / ((total & ((1 << _COUNT_BITS) - 1)) * _LEVELS_PER_M)
                else:
                    means[column] = np.nan
    return mean


@inlined
def _byte(value: float) -> np.uint8:
    return np.uint8(min(max(value + 0.5, 0.0), 255.0))


@inlined
def _rise(before: float, here: float, after: float) -> float:
    """Over one cell, from whichever neighbours are land."""
    if before > -np.inf:
        return (after - before) / 2 if after > -np.inf else here - before
    return after - here if after > -np.inf else 0.0


@kernel
def _describe(
    z: np.ndarray,
    near_m: np.ndarray,
    wide_m: np.ndarray,
    cell_m: float,
    near_scale: float,
    wide_scale: float,
    measures: np.ndarray,
) -> np.ndarray:
    """Fill `measures` (cells, MEASURES), and return the flow surface. The heights are (rows, columns).

    Gradients are central differences (Zevenbergen & Thorne 1987). The flow surface blends the ground with its two
    means, in place of momentum: it still falls across a road or platform, and outwards from the foot of a hill.
    """
    rows, columns = z.shape
    flow_m = np.full(z.shape, np.nan, np.float32)
    per_step = 1 / (cell_m * _SLOPE_STEP)
    for row in range(1, rows - 1):
        for column in range(1, columns - 1):
            here, near, wide = z[row, column], near_m[row, column], wide_m[row, column]
            if here > -np.inf:
                cell = row * columns + column
                east = _rise(z[row, column - 1], here, z[row, column + 1])
                south = _rise(z[row - 1, column], here, z[row + 1, column])
                measures[cell, 0] = _byte(math.sqrt(east * east + south * south) * per_step)
                measures[cell, 1] = _byte(128 + (here - near) * near_scale * (1 / _CONVEXITY_STEP_M))
                measures[cell, 2] = _byte(128 + (near - wide) * wide_scale * (1 / _PROMINENCE_STEP_M))
                flow_m[row, column] = 0.4 * here + 0.55 * near + 0.05 * wide
    return flow_m


@kernel
def _breach(flow_m: np.ndarray, reach: int) -> None:
    """Cut an even fall from each pit to the lower ground that gives the steepest one (after Lindsay 2016).

    `flow_m` (rows, columns) changes in place. All cuts are chosen before any is made, so their order does not matter.
    """
    rows, columns = flow_m.shape
    cuts = [(0, 0, np.float32(0)) for _ in range(0)]
    for row in range(1, rows - 1):
        for column in range(1, columns - 1):
            here = flow_m[row, column]
            if not (flow_m[row, column - 1] >= here and flow_m[row, column + 1] >= here):
                continue
            is_pit = True
            rim = here
            for down in range(-1, 2):
                for across in range(-1, 2):
                    is_pit &= flow_m[row + down, column + across] >= here
                    rim = max(rim, flow_m[row + down, column + across])
            # Level ground holds nothing back, and has no way on.
            if not is_pit or rim - here < 0.01:
                continue
            steepest = 0.0
            to_row, to_column = row, column
            for other_row in range(max(row - reach, 0), min(row + reach + 1, rows)):
                for other_column in range(max(column - reach, 0), min(column + reach + 1, columns)):
                    fall = here - flow_m[other_row, other_column]
                    if fall > 0.01:
                        squared = (other_row - row) ** 2 + (other_column - column) ** 2
                        if squared <= reach * reach and fall * fall > steepest * squared:
                            steepest = fall * fall / squared
                            to_row, to_column = other_row, other_column
            steps = max(abs(to_row - row), abs(to_column - column))
            first = len(cuts)
            for step in range(1, steps):
                cut_row = row + math.floor((to_row - row) * step / steps + 0.5)
                cut_column = column + math.floor((to_column - column) * step / steps + 0.5)
                if not flow_m[cut_row, cut_column] - here <= BREACH_HEIGHT_M:
                    while len(cuts) > first:
                        cuts.pop()
                    break
                level = here + (flow_m[to_row, to_column] - here) * step / steps
                cuts.append((cut_row, cut_column, np.float32(level)))
    for row, column, level in cuts:
        flow_m[row, column] = min(flow_m[row, column], level)


@kernel
def source_rates(
    measures: np.ndarray, factors: np.ndarray, can_fail: np.ndarray, rock: np.ndarray, rock_factors: np.ndarray
) -> np.ndarray:
    """The product of each cell's factors, as (cells,) float32.

    `measures` is (cells, MEASURES), and `factors` (MEASURES, 256). `can_fail` and `rock` are (cells,); `rock` is a
    place in `rock_factors`.
    """
    rates = np.zeros(len(measures), np.float32)
    for cell in range(len(measures)):
        if can_fail[cell]:
            rate = rock_factors[rock[cell]]
            for measure in range(len(MEASURES)):
                rate *= factors[measure, measures[cell, measure]]
            rates[cell] = rate
    return rates
