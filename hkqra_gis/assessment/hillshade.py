"""The shaded relief under every map."""

from itertools import count

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.cache import Frames
from hkqra_gis.core.grid import SEA, Bounds, Grid, Raster, Relief
from hkqra_gis.ingest.raster.dem import Dem
from hkqra_gis.ingest.raster.surface import part_of
from hkqra_gis.style.colours import DARKEST_SHADE, NO_DATA_SHADE, SEA_SHADE

MOST_PIXELS = 32e6
"""Enough for all Hong Kong at 10 m."""
_MOST_HEIGHTS = 8e6
"""Enough for the contours of all Hong Kong at 20 m."""
_MARGIN_M = 1000.0
_WINDOW_CELLS = 2048
_SHADES = 64  # All that the eye tells apart, and the file is half the size.


def hillshade_of(context: Context, sites: Bounds | None) -> Relief | None:
    """The relief around the `sites` and the extent, lit from 45° up in the north-west. None with no DEM there."""
    dem = context.inputs.dem
    if dem is None:
        return None
    window = _reported_window(dem.grid, sites, context.settings.extent)
    if not all(window.shape):
        return None
    step = next(step for step in count(1) if window.rows * window.columns <= MOST_PIXELS * step**2)
    grid = Grid(
        window.west_m, window.north_m, window.cell_m * step, -(-window.rows // step), -(-window.columns // step)
    )

    every = next(every for every in count(1) if grid.rows * grid.columns <= _MOST_HEIGHTS * every**2)
    # Each height is that of the DEM's cell which `_thinned` took, so its grid is moved to that cell's centre.
    shift_m = (step // 2 + 0.5) * window.cell_m - every * grid.cell_m / 2
    rows, columns = (-(-size // every) for size in grid.shape)
    coarse = Grid(grid.west_m + shift_m, grid.north_m - shift_m, grid.cell_m * every, rows, columns)

    def compute() -> Frames:
        shades, heights_m = _shade_by_window(dem, window, step, grid, every)
        return {"pixels": pd.DataFrame({"shade": shades.ravel()}), "heights": pd.DataFrame({"m": heights_m.ravel()})}

    frames = context.cached(context.cache_key("hillshade", grid), compute)
    heights = Raster(frames["heights"]["m"].to_numpy().reshape(coarse.shape), coarse)
    return Relief(frames["pixels"]["shade"].to_numpy().reshape(grid.shape), grid, heights)


def _reported_window(whole: Grid, *areas: Bounds | None) -> Grid:
    corners = np.array([bounds for bounds in areas if bounds])
    if not len(corners):
        return whole
    # Round numbers, so that a small change to the results finds the same hillshade in the cache.
    west, south = (np.floor(corners[:, :2].min(axis=0) / _MARGIN_M) - 1) * _MARGIN_M
    east, north = (np.ceil(corners[:, 2:].max(axis=0) / _MARGIN_M) + 1) * _MARGIN_M
    return whole.window((west, south, east, north))


def _shade_by_window(dem: Dem, window: Grid, step: int, grid: Grid, every: int) -> tuple[np.ndarray, np.ndarray]:
    """The shades, and the height at every `every`th of them."""
    values = np.empty(grid.shape, np.uint8)
    kept_m = np.empty(values[::every, ::every].shape, np.float32)
    side = max(_WINDOW_CELLS // (step * every), 1) * every
    for row in range(0, grid.rows, side):
        for column in range(0, grid.columns, side):
            top, left = row * step, column * step
            rows, columns = min(side * step, window.rows - top), min(side * step, window.columns - left)
            heights = _thinned(dem.read(part_of(window, top, left, rows, columns)), step)
            values[row : row + side, column : column + side] = shade(heights, grid.cell_m)
            kept = np.s_[row // every : (row + side) // every, column // every : (column + side) // every]
            kept_m[kept] = np.maximum(heights[::every, ::every], 0)
    return values, kept_m


def _thinned(heights: np.ndarray, step: int) -> np.ndarray:
    """The cell nearest the middle of each square of `step` cells."""
    if any(size % step for size in heights.shape):
        heights = np.pad(heights, [(0, -size % step) for size in heights.shape], mode="edge")
    return np.ascontiguousarray(heights[step // 2 :: step, step // 2 :: step])


def shade(heights_m: np.ndarray, cell_m: float) -> np.ndarray:
    is_land = heights_m > SEA
    values = np.where(heights_m == SEA, np.uint8(SEA_SHADE), np.uint8(NO_DATA_SHADE))
    if not is_land.any():
        return values
    padded = np.pad(np.where(is_land, heights_m, np.float32(np.nan)), 1, mode="reflect", reflect_type="odd")
    to_east = ((padded[1:-1, 2:] - padded[1:-1, :-2]) / np.float32(2 * cell_m))[is_land]
    to_south = ((padded[2:, 1:-1] - padded[:-2, 1:-1]) / np.float32(2 * cell_m))[is_land]
    for gradient in (to_east, to_south):
        gradient[np.isnan(gradient)] = 0
    light = (0.5 * (to_east + to_south) + np.float32(np.sqrt(0.5))) / np.sqrt(1 + to_east**2 + to_south**2)
    levels = np.linspace(DARKEST_SHADE, 255, _SHADES).round().astype(np.uint8)
    values[is_land] = levels[(light.clip(0, 1) * (_SHADES - 1) + 0.5).astype(np.uint8)]
    return values
