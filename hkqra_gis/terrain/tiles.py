"""Dividing a DEM into tiles that fit in memory."""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import psutil

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import Bounds, Grid
from hkqra_gis.spec.compute import ComputeSettings

BYTES_A_CELL = 24
"""Elevation, upstream count and label at four bytes each, direction and flags at one, and room for the tables."""
PROCESS_BYTES = 400e6
SECONDS_A_CELL = 8e-7
"""On one core, for a DEM that is a third land. It is only for telling users what to expect."""
MAX_WHOLE_CELLS = 1 << 29
_TILE_CELLS = 80e6
"""Keeps a worker under 3 GB even where the window is all land."""
_MEMORY_SHARE = 0.8


@dataclass(frozen=True)
class Tile:
    window: Grid
    core: Bounds
    """The tile reports what lies here, such as the catchments whose main outlet does. Cores do not overlap."""


@dataclass(frozen=True)
class Plan:
    tiles: list[Tile]
    workers: int
    peak_bytes: float
    seconds: float


def plan_tiles(grid: Grid, extent: Bounds | None, settings: ComputeSettings) -> Plan:
    """Choose the tiles, or refuse a run that cannot fit in memory."""
    workers = settings.threads
    halo_m = settings.halo_m
    free_bytes = free_memory_bytes()
    # A catchment that crosses the extent may have its outlet outside it.
    area = grid.window(padded(extent, halo_m)) if extent else grid
    if not area.rows or not area.columns:
        raise InputError(
            f"extent {list(extent or ())} lies outside the dem, which covers {list(grid.bounds)}. Correct it."
        )
    tiles = _cut(grid, area, settings.tile_m or math.inf, halo_m)
    is_too_big = _cells(tiles[0]) > MAX_WHOLE_CELLS or tile_bytes(tiles[0]) > free_bytes
    if settings.tile_m is None and (is_too_big or settings.scheduler):
        fitting = (free_bytes / workers - PROCESS_BYTES) / BYTES_A_CELL
        window_m = math.sqrt(_TILE_CELLS if settings.scheduler else min(max(fitting, 0), _TILE_CELLS)) * grid.cell_m
        tiles = _cut(grid, area, max(window_m - 2 * halo_m, halo_m), halo_m)

    peak_bytes = max(map(tile_bytes, tiles))
    if not settings.scheduler:
        refuse_if_too_big(max(tiles, key=_cells))
        if len(tiles) > 1:
            workers = min(workers, len(tiles), max(int(free_bytes // peak_bytes), 1))
            peak_bytes *= workers
    return Plan(tiles, workers, peak_bytes, sum(map(_cells, tiles)) * SECONDS_A_CELL / workers)


def refuse_if_too_big(tile: Tile) -> None:
    if tile_bytes(tile) > (free_bytes := free_memory_bytes()) or _cells(tile) > 2 * MAX_WHOLE_CELLS:
        raise InputError(
            f"dem: a window of {tile.window.columns:,} x {tile.window.rows:,} cells needs about "
            f"{tile_bytes(tile) / 1e9:.1f} GB of memory, and {free_bytes / 1e9:.1f} GB can be used. "
            "Lower compute.tile_m, resample with inputs.dem.cell_size, or name a cluster in compute.scheduler."
        )


def tile_bytes(tile: Tile) -> float:
    return _cells(tile) * BYTES_A_CELL + PROCESS_BYTES


def free_memory_bytes() -> float:
    free_bytes = psutil.virtual_memory().available
    # In a container, the machine's free memory is not ours to use.
    limit = Path("/sys/fs/cgroup/memory.max")
    if limit.exists() and (text := limit.read_text().strip()).isdigit():
        free_bytes = min(free_bytes, int(text))
    return _MEMORY_SHARE * free_bytes


def padded(bounds: Bounds, margin_m: float) -> Bounds:
    return bounds[0] - margin_m, bounds[1] - margin_m, bounds[2] + margin_m, bounds[3] + margin_m


def _cut(grid: Grid, area: Grid, tile_m: float, halo_m: float) -> list[Tile]:
    west_m, south_m, east_m, north_m = area.bounds
    eastings, northings = (
        np.linspace(low_m, high_m, max(math.ceil((high_m - low_m) / tile_m), 1) + 1).tolist()
        for low_m, high_m in ((west_m, east_m), (south_m, north_m))
    )
    # The outer cores have no outer limit, so that every point has one owner.
    limits_x, limits_y = ([-math.inf, *edges[1:-1], math.inf] for edges in (eastings, northings))
    return [
        Tile(grid.window(padded((x[0], y[0], x[1], y[1]), halo_m)), (core_x[0], core_y[0], core_x[1], core_y[1]))
        for y, core_y in zip(pairwise(northings), pairwise(limits_y), strict=True)
        for x, core_x in zip(pairwise(eastings), pairwise(limits_x), strict=True)
    ]


def _cells(tile: Tile) -> int:
    return tile.window.rows * tile.window.columns
