"""Routing one window of a scene, and dividing its hillsides into catchments."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Grid
from hkqra_gis.core.problems import Problems
from hkqra_gis.core.timing import timed
from hkqra_gis.hillsides.catchments.exposure.scene import Scene
from hkqra_gis.terrain import toes
from hkqra_gis.terrain.canopy import clear_canopy
from hkqra_gis.terrain.catchments import Delineation, delineate, describe_supplied
from hkqra_gis.terrain.kernels import BUILDING, DRAINAGE_LINE, NOT_HILLSIDE, STEEP_CUT, Ground, Rules
from hkqra_gis.terrain.routing import route, upstream_cells
from hkqra_gis.terrain.segments import Segments, burn, to_segments

_UNBROKEN_CELLS = 0.75
"""A line painted this far to each side has no gap that a diagonal step could slip through."""


def delineate_window(
    scene: Scene,
    grid: Grid,
    facilities: Segments,
    rules: Rules,
    threads: int,
    problems: Problems,
    timings_s: dict[str, float],
) -> tuple[Ground, Delineation, np.ndarray]:
    """Route flow and delineate catchments. Returns the ground, those, and the outlet number below each crown, or -1."""
    with ThreadPoolExecutor(1) as background, timed(timings_s, "read_grids"):
        owners = _catchment_raster(scene.catchments, grid)
        other_ground = background.submit(_non_hillside_flags, scene, grid, owners)
        elevation_m = scene.dem.read(grid, problems)
        origin = grid.offset_in(scene.dem.grid)
        flags = other_ground.result()
    with timed(timings_s, "routing"):
        routing = route(elevation_m, origin, threads)
        upstream = upstream_cells(routing, grid.shape, threads)
    ground = Ground(elevation_m.ravel(), routing.directions, flags.ravel(), grid.columns, float(grid.cell_m))
    with timed(timings_s, "toes"):
        clear_canopy(ground, upstream, grid, scene.slopes["geometry"].to_numpy(), rules, threads)
        if scene.natural_terrain is not None and scene.catchments is None:
            toes.bridge_gaps(ground, rules.gap_m, threads)
        _rasterize_features(flags, scene, grid, facilities)
        outlets = toes.find_outlets(ground, upstream, owners, rules, threads)
    with timed(timings_s, "routing"):
        labels = toes.partition(ground, outlets, threads)
    crown_cells = grid.cells_at(*shapely.get_coordinates(scene.crowns["geometry"].to_numpy()).T)
    outlet_of_crown = np.where(crown_cells >= 0, labels[crown_cells], 0) - 1
    with timed(timings_s, "catchments"):
        if scene.catchments is None:
            found = delineate(ground, upstream, labels, outlets, origin, rules, threads)
        else:
            found = describe_supplied(ground, upstream, labels, outlets, owners, len(scene.catchments), rules, threads)
    return ground, found, outlet_of_crown


def _catchment_raster(catchments: pd.DataFrame | None, grid: Grid) -> np.ndarray:
    if catchments is None:
        return np.empty(0, np.int32)
    owners = np.zeros(grid.shape, np.int32)
    _rasterize(
        owners, grid, to_segments(catchments["geometry"].to_numpy(), grid), 0.0, np.arange(1, len(catchments) + 1)
    )
    return owners.ravel()


def _non_hillside_flags(scene: Scene, grid: Grid, owners: np.ndarray) -> np.ndarray:
    """Flag the cells that are NOT_HILLSIDE. It is the lowest bit, so a mask is already such an array."""
    if scene.catchments is not None:
        return (owners == 0).view(np.uint8).reshape(grid.shape)
    if scene.natural_terrain is not None:
        is_natural = scene.natural_terrain.read(grid)
        return np.logical_not(is_natural, out=is_natural).view(np.uint8)
    return np.zeros(grid.shape, np.uint8)


def _rasterize_features(flags: np.ndarray, scene: Scene, grid: Grid, facilities: Segments) -> None:
    # A road or a lone building leaves the hillside as it was, so that adding one changes nobody else's risk.
    platform_m = max(scene.settings.platform_m, _UNBROKEN_CELLS * grid.cell_m)
    _rasterize(flags, grid, facilities, platform_m, np.where(scene.facilities["is_built_up"], NOT_HILLSIDE, 0))
    _rasterize(flags, grid, facilities, grid.cell_m / 2, np.where(scene.facilities["stops"] > 0, BUILDING, 0))
    slopes = to_segments(scene.slopes["geometry"].to_numpy(), grid)
    _rasterize(
        flags, grid, slopes, grid.cell_m / 2, NOT_HILLSIDE | np.where(scene.slopes["is_steep_cut"], STEEP_CUT, 0)
    )
    drainage = to_segments(scene.drainage["geometry"].to_numpy(), grid)
    _rasterize(flags, grid, drainage, scene.settings.drainage_line_m, DRAINAGE_LINE)


def _rasterize(
    cells: np.ndarray, grid: Grid, segments: Segments, reach_m: np.ndarray | float, values: np.ndarray | int
) -> None:
    count = len(segments.is_area)
    burn(cells, float(grid.cell_m), segments, np.full(count, reach_m, float), np.full(count, values, cells.dtype))
