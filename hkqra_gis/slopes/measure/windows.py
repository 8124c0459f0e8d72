"""Measuring many slopes and finding their facilities, one window of the DEM at a time."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from threading import Lock

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.cache import Frames
from hkqra_gis.core.grid import Grid
from hkqra_gis.ingest.raster.dem import Dem
from hkqra_gis.slopes.measure import neighbours
from hkqra_gis.slopes.measure import sections as slope_sections
from hkqra_gis.slopes.measure.sections import ANGLE_DEG, CREST_M, HEIGHT_M, LENGTH_M, OFF_DEM, TOE_M, WIDTH_M, Surface
from hkqra_gis.spec.slopes import MeasureLimits

_TILE_CELLS = 1000
_LEAST_TILE_M = 500.0
_MARGIN_CELLS = 5
# Beyond these three reaches, Report 177's vulnerability tables are all zero.
_CUT_REACH_DEG = 20.0
_FILL_REACH_DEG = 10.0
_CREST_REACH_HEIGHTS = 1.5
_SHORT_M = 12.0
_PLACED = ["crest_to_facility_m", "drop_m", "toe_distance_m", "crest_distance_m"]


def measure_on_dem(
    slopes: pd.DataFrame, dem: Dem, facilities: pd.DataFrame | None, settings: MeasureLimits, threads: int
) -> Frames:
    """`slopes` has geometry, slope_type, height_m and angle_deg, blank or not; `facilities`, geometry and width_m.

    Returns `measures`, for each slope: height_m, angle_deg, length_m (blank where the DEM shows no slope), is_coarse
    and off_dem. And `near`, for each `slope` and `facility` near it, as row numbers: shadow_angle_deg,
    crest_to_facility_m, drop_m and toe_distance_m if it is at the toe, and crest_distance_m if it is at the crest.
    """
    polygons = slopes["geometry"].to_numpy()
    measures = np.full((len(slopes), 5), np.nan)
    finder = _FacilityFinder(slopes, facilities, settings) if facilities is not None else None
    no_pairs = (np.empty((2, 0), dtype=np.int64), np.empty((0, len(_PLACED))))
    read_lock = Lock()

    def measure_tile(tile: tuple[np.ndarray, Grid]) -> tuple[np.ndarray, np.ndarray]:
        rows, window = tile
        with read_lock:
            elevation_m = dem.read(window).ravel()
        surface = Surface(
            elevation_m, window.columns, float(window.cell_m), float(window.west_m), float(window.north_m)
        )
        found, sections, first = slope_sections.measure(surface, polygons[rows])
        found[found[:, HEIGHT_M] < settings.min_height_m, :OFF_DEM] = np.nan
        measures[rows] = found
        return finder.place(rows, surface, found, sections, first) if finder else no_pairs

    with ThreadPoolExecutor(threads) as pool:
        tiles = _tiles(polygons, dem.grid, settings.max_reach_m if finder else 0.0)
        pairs, placed = zip(no_pairs, *pool.map(measure_tile, tiles), strict=True)

    near = pd.DataFrame(np.concatenate(placed), columns=_PLACED)
    near["slope"], near["facility"] = np.concatenate(pairs, axis=1)
    near["shadow_angle_deg"] = np.degrees(np.arctan2(near["drop_m"], near["crest_to_facility_m"]))
    table = {
        "height_m": measures[:, HEIGHT_M],
        "angle_deg": measures[:, ANGLE_DEG],
        "length_m": measures[:, LENGTH_M],
        "is_coarse": measures[:, WIDTH_M] < slope_sections.COARSE_CELLS * dem.grid.cell_m - 1e-6,
        "off_dem": measures[:, OFF_DEM] != 0,
    }
    return {"measures": pd.DataFrame(table, index=slopes.index), "near": near}


def _tiles(polygons: np.ndarray, grid: Grid, reach_m: float) -> Iterator[tuple[np.ndarray, Grid]]:
    """Groups of neighbouring polygons, each with the window of the DEM around it."""
    drawn = np.flatnonzero(shapely.area(polygons) > 0)
    bounds = shapely.bounds(polygons[drawn])
    tile = np.floor(bounds[:, :2] / max(_TILE_CELLS * grid.cell_m, _LEAST_TILE_M))
    margin_m = reach_m + _MARGIN_CELLS * grid.cell_m
    for members in pd.DataFrame(tile).groupby([0, 1]).indices.values():
        (west_m, south_m), (east_m, north_m) = bounds[members, :2].min(axis=0), bounds[members, 2:].max(axis=0)
        window = grid.window((west_m - margin_m, south_m - margin_m, east_m + margin_m, north_m + margin_m))
        if window.rows and window.columns:
            yield drawn[members], window


class _FacilityFinder:
    """The facilities, ready to be searched from any group of slopes."""

    def __init__(self, slopes: pd.DataFrame, facilities: pd.DataFrame, settings: MeasureLimits) -> None:
        self.settings = settings
        self.polygons = slopes["geometry"].to_numpy()
        self.shapes = facilities["geometry"].to_numpy()
        self.given_height_m, self.given_angle_deg = slopes[["height_m", "angle_deg"]].to_numpy(dtype=float).T
        self.reach_deg = np.where(slopes["slope_type"] == "fill", _FILL_REACH_DEG, _CUT_REACH_DEG)
        self.tree = shapely.STRtree(self.shapes)
        self.outlines = slope_sections.outlines(self.shapes)
        is_line = shapely.get_dimensions(self.shapes) == 1
        self.half_width_m = np.where(is_line, facilities["width_m"].fillna(0.0) / 2, 0.0)
        low, high = np.hsplit(shapely.bounds(self.shapes), 2)
        self.circles = np.column_stack([(low + high) / 2, np.hypot(*(high - low).T) / 2, self.half_width_m])

    def place(
        self, rows: np.ndarray, surface: Surface, measures: np.ndarray, sections: np.ndarray, first: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The pairs (slope, facility) that are in reach of each other, and their `_PLACED` columns."""
        height_m = np.where(np.isnan(self.given_height_m[rows]), measures[:, HEIGHT_M], self.given_height_m[rows])
        runout_m = height_m / np.tan(np.radians(self.reach_deg[rows]))
        reach_m = np.column_stack([runout_m, _CREST_REACH_HEIGHTS * height_m])
        reach_m = reach_m.clip(self.settings.min_reach_m, self.settings.max_reach_m)
        height_scale = height_m / measures[:, HEIGHT_M]
        given_gradient = np.tan(np.radians(self.given_angle_deg[rows]))
        gradient = np.where(
            np.isnan(given_gradient), np.tan(np.radians(measures[:, ANGLE_DEG])) * height_scale, given_gradient
        )
        search = np.column_stack([reach_m, height_scale, gradient])

        measured = np.flatnonzero(measures[:, HEIGHT_M] > 0)
        around_m = reach_m[measured].max(axis=1, keepdims=True) + self.half_width_m.max(initial=0)
        boxes = shapely.box(*(shapely.bounds(self.polygons[rows[measured]]) + around_m * [-1, -1, 1, 1]).T)
        slope, facility = self.tree.query(boxes)
        pairs = np.stack([measured[slope], facility])
        # A facility beside the last metre or two of a tapering end is not below the slope.
        tall = sections[:, CREST_M] - sections[:, TOE_M] >= self.settings.min_height_m
        sections = sections[tall]
        first = np.r_[0, np.cumsum(tall)][first]
        placed = neighbours.place_facilities(surface, sections, first, search, self.outlines, self.circles, pairs)
        in_reach = ~np.isnan(placed).all(axis=1)
        slope, facility = pairs[:, in_reach]
        placed = placed[in_reach]

        # Sections tell the side; the outlines tell a short distance better.
        behind = placed[:, neighbours.BEHIND_CREST_M] < _SHORT_M
        clear_m = shapely.distance(self.polygons[rows[slope[behind]]], self.shapes[facility[behind]])
        placed[behind, neighbours.BEHIND_CREST_M] = np.maximum(clear_m - self.half_width_m[facility[behind]], 0)
        return np.stack([rows[slope], facility]), placed
