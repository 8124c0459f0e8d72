"""The sample's natural ground: hills worn down by their own streams, around a valley floor and a bay.

Coordinates are metres east and north of the sample's south-west corner. Row 0 of every array is the southernmost.
"""

import heapq

import numpy as np
import shapely
from numba import njit
from scipy import ndimage
from scipy.interpolate import CubicSpline

CELL_M = 5.0
ROWS, COLUMNS = 320, 400
EAST_M, NORTH_M = np.meshgrid((np.arange(COLUMNS) + 0.5) * CELL_M, (np.arange(ROWS) + 0.5) * CELL_M)
MARGIN = 40
"""Cells that are eroded and then cut off, so that the edge of the sample is not an edge of the landscape."""

HILL_FOOT = [(-250, 250), (100, 290), (380, 330), (600, 400), (740, 540), (800, 740), (900, 930), (1010, 1060),
             (1080, 1000), (1090, 820), (1160, 640), (1300, 480), (1520, 380), (1780, 300), (2250, 270)]  # fmt: skip
SHORE = [(-250, 170), (120, 205), (420, 200), (700, 230), (960, 270), (1220, 235),
         (1500, 180), (1800, 170), (2250, 150)]  # fmt: skip


def curve(points: list[tuple[int, int]], step_m: float = 10.0) -> np.ndarray:
    """A smooth line through `points`."""
    along_m = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    return CubicSpline(along_m, points, bc_type="natural")(np.linspace(0, along_m[-1], int(along_m[-1] / step_m) + 1))


def natural_ground(rng: np.random.Generator) -> np.ndarray:
    """Elevations in metres; the sea is 0."""
    shape = (ROWS + MARGIN, COLUMNS + 2 * MARGIN)
    east_m, north_m = np.meshgrid((np.arange(shape[1]) - MARGIN + 0.5) * CELL_M, (np.arange(shape[0]) + 0.5) * CELL_M)

    def noise(size_m: float) -> np.ndarray:
        field = ndimage.gaussian_filter(rng.standard_normal(shape), size_m / CELL_M)
        return field / field.std()

    def south_of(line: list[tuple[int, int]], wander_m: float) -> np.ndarray:
        area = shapely.Polygon([*curve(line), (2250, -100), (-250, -100)])
        return shapely.contains_xy(area, east_m + wander_m * noise(45), north_m + wander_m * noise(45))

    lowland, sea = south_of(HILL_FOOT, 14), south_of(SHORE, 7)
    inland_m = ndimage.distance_transform_edt(~sea) * CELL_M
    floor_m = 4.0 + 0.012 * inland_m + 2.2e-5 * inland_m**2
    into_hills_m = ndimage.distance_transform_edt(~lowland) * CELL_M
    outlets = lowland.copy()
    outlets[-1] = outlets[:, 0] = outlets[:, -1] = True
    ground_m = floor_m + np.minimum(0.36 * into_hills_m, 240)
    ground_m += np.minimum(into_hills_m / 150, 1) * (14 * noise(80) + 4 * noise(25))
    hillslope = np.clip(0.68 + 0.07 * noise(80) + 0.07 * noise(14), 0.4, 0.95) * np.minimum(0.6 + into_hills_m / 150, 1)
    # Where more ground must drain before a channel forms, the hillside stays open and planar.
    channel_head_m2 = 2000 * np.exp(0.6 * noise(110) + 0.5 * noise(18))
    for _ in range(36):
        graded_m = _graded(ground_m, outlets, hillslope, channel_head_m2, rng.random(shape))
        ground_m = np.where(outlets, ground_m, ndimage.gaussian_filter(0.88 * ground_m + 0.12 * graded_m, 0.4))
    for _ in range(5):  # Weathering rounds the ridges, while streams keep the gullies sharp.
        ground_m = np.minimum(ground_m, ndimage.gaussian_filter(ground_m, 1.7) + 0.15)
    bent = np.indices(shape) + np.array([1.7 * noise(45) + 0.4 * noise(14) for _ in range(2)]) * ~sea
    ground_m = ndimage.map_coordinates(ndimage.gaussian_filter(ground_m, 0.6), bent, mode="nearest")
    ground_m += (0.05 + np.minimum(into_hills_m / 60, 1)) * (0.16 * noise(5) + 0.5 * noise(16))
    colluvium_m = np.maximum(ndimage.gaussian_filter(ground_m, 5) - ground_m, 0)
    ground_m += colluvium_m * np.clip(1 - into_hills_m / 50, 0, 1)
    for _ in range(4):  # Storm flows notch the gullies.
        area_m2 = drained_area_m2(*drainage(ground_m, outlets, rng.random(shape))[:2]).reshape(shape)
        notch_m = np.clip(0.45 * np.log(area_m2 / (0.3 * channel_head_m2)), 0, 1.4) * np.minimum(into_hills_m / 60, 1)
        ground_m -= ndimage.gaussian_filter(notch_m, 0.7)
    ground_m *= np.clip(ndimage.gaussian_filter(inland_m, 1.5) / 22 - 0.15, 0, 1)
    return ground_m[:ROWS, MARGIN:-MARGIN]


@njit
def _graded(
    ground_m: np.ndarray, outlets: np.ndarray, hillslope: np.ndarray, channel_head_m2: np.ndarray, luck: np.ndarray
) -> np.ndarray:
    """The ground that today's streams would leave in the end: the more they drain, the gentler they fall."""
    order, receiver, step_m = drainage(ground_m, outlets, luck)
    area_m2 = drained_area_m2(order, receiver)
    graded_m = ground_m.copy().ravel()
    for cell in order:
        if receiver[cell] != cell:
            gradient = hillslope.flat[cell] * min(1.0, (channel_head_m2.flat[cell] / area_m2[cell]) ** 0.34)
            graded_m[cell] = graded_m[receiver[cell]] + gradient * step_m[cell]
    return graded_m.reshape(ground_m.shape)


@njit
def drainage(ground_m: np.ndarray, outlets: np.ndarray, luck: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cells from the outlets upward, the neighbour that each drains to, and the distance to it.

    `luck`, from 0 to 1, favours or hinders the diagonals, which keeps valleys from lining up with the grid.
    """
    rows, columns = ground_m.shape
    receiver, step_m = np.arange(ground_m.size), np.zeros(ground_m.size)
    queued, done = outlets.copy(), np.zeros_like(outlets)
    heap = [(ground_m.flat[cell], cell) for cell in np.flatnonzero(outlets)]
    heapq.heapify(heap)
    order = []
    while heap:
        _, cell = heapq.heappop(heap)
        row, column = divmod(cell, columns)
        steepest = -np.inf
        for r in range(max(row - 1, 0), min(row + 2, rows)):
            for c in range(max(column - 1, 0), min(column + 2, columns)):
                if not queued[r, c]:
                    queued[r, c] = True
                    heapq.heappush(heap, (ground_m[r, c], r * columns + c))
                elif done[r, c] and not outlets[row, column]:
                    diagonal = r != row and c != column
                    fall = (ground_m[row, column] - ground_m[r, c]) / (2 - luck[row, column] if diagonal else 1)
                    if fall > steepest:
                        steepest, receiver[cell] = fall, r * columns + c
                        step_m[cell] = CELL_M * (2**0.5 if diagonal else 1)
        done[row, column] = True
        order.append(cell)
    return np.array(order), receiver, step_m


@njit
def drained_area_m2(order: np.ndarray, receiver: np.ndarray) -> np.ndarray:
    area_m2 = np.full(len(order), CELL_M**2)
    for cell in order[::-1]:
        if receiver[cell] != cell:
            area_m2[receiver[cell]] += area_m2[cell]
    return area_m2
