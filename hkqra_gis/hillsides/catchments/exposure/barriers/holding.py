"""The share of each path's debris that barriers have held back. The rule is the project's own."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.barriers.fronts import Fronts, Walls, lay_walls, pass_sideways, pass_steps, reach_m
from hkqra_gis.hillsides.catchments.exposure.barriers.network import (
    carry_down,
    last_before,
    link_points,
    nearest_on_own,
    places_along,
)
from hkqra_gis.hillsides.catchments.exposure.loads import CARRIED
from hkqra_gis.hillsides.catchments.exposure.scene import RISK_PIXEL_M, WHOLLY_HELD
from hkqra_gis.hillsides.model.coefficients import table
from hkqra_gis.spec.hillsides import LOCATION_FACTORS
from hkqra_gis.spec.inputs import HELD
from hkqra_gis.terrain.kernels import Ground, Rules
from hkqra_gis.terrain.paths import Paths, X, Y

_HELD = list(HELD)


@dataclass(frozen=True)
class Holding:
    """The debris that barriers hold back along the paths of the whole catchments that come near one."""

    sources: pd.DataFrame
    paths: Paths
    carried: np.ndarray
    """At each point, as a share of the catchment's landslides."""
    following: np.ndarray
    places: np.ndarray
    held: np.ndarray
    """By [point, hazard], the share of what is carried that has been held above."""
    barrier: np.ndarray
    """At each point, the row in `barrier_ids` of the one that held most; or -1."""
    barrier_ids: pd.Series
    walls: Walls
    fronts: Fronts

    def shares(self, hits: pd.DataFrame, keys: list[str], weight: pd.Series) -> pd.DataFrame:
        """Average the shares held above the hits, by `keys`. Returns HELD and `barrier_id`."""
        path = self.sources.index.get_indexer(pd.Index(hits["path"]))
        held, barrier = self._reaching(path, np.column_stack([hits["x_m"], hits["y_m"]]))
        weighed = hits[keys].assign(**dict(zip(HELD, held.T * weight.to_numpy(), strict=True)), weight=weight)
        sums = weighed.groupby(keys).sum()
        weighed["barrier_id"] = self.barrier_ids.array.take(barrier, allow_fill=True)
        weighed["all"] = weighed[_HELD].sum(axis=1)
        main = weighed[weighed["all"] > 0].sort_values(["all", "barrier_id"]).groupby(keys)["barrier_id"].last()
        return sums[_HELD].div(sums["weight"], axis=0).fillna(0.0).assign(barrier_id=main)

    def is_behind(self, catchment: pd.Series | np.ndarray) -> np.ndarray:
        """Flag those of these catchments whose debris may meet a barrier."""
        return np.isin(catchment, self.sources["catchment"].to_numpy())

    def of_pixels(self, footprints: pd.DataFrame, grid: Grid, rules: Rules) -> np.ndarray:
        """Compute `held` for `TerrainAnalysis.footprints`. Each pixel is weighed as a house that fills it would be."""
        packed = np.zeros((len(footprints), len(HELD)), np.uint8)
        rows = np.flatnonzero(self.is_behind(footprints["catchment"]))
        if len(rows):
            x_m = (footprints["column"].to_numpy()[rows] + 0.5) * RISK_PIXEL_M - grid.west_m
            y_m = (footprints["row"].to_numpy()[rows] + 0.5) * RISK_PIXEL_M + grid.north_m
            pixel, path = self._paths_near(footprints["catchment"].to_numpy()[rows], x_m, y_m, rules)
            targets = np.column_stack([x_m[pixel], y_m[pixel]])
            point, distance_m = nearest_on_own(self.paths, path, targets)
            offset_m = distance_m - RISK_PIXEL_M / 2
            in_valley = np.append(LOCATION_FACTORS, 0.0)[np.searchsorted(rules.offsets_m, offset_m)]
            weight = np.where(self.sources["is_open"].to_numpy()[path], offset_m <= rules.open_offset_m, in_valley)
            weight *= self.carried[point]
            counts = weight > 0
            pixel, weight = pixel[counts], weight[counts]
            held, _ = self._reaching(path[counts], targets[counts])
            sums = np.column_stack([np.bincount(pixel, weight * each, len(rows)) for each in held.T])
            packed[rows] = np.rint(WHOLLY_HELD * sums / np.bincount(pixel, weight, len(rows)).clip(1e-12)[:, None])
        return packed.view(np.uint32).ravel()

    def _paths_near(
        self, catchment: np.ndarray, x_m: np.ndarray, y_m: np.ndarray, rules: Rules
    ) -> tuple[np.ndarray, np.ndarray]:
        """Pair each place with the paths of its catchment that may come within reach of it."""
        first, stop = (np.searchsorted(self.sources["catchment"], catchment, side) for side in ("left", "right"))
        place = np.repeat(np.arange(len(first)), stop - first)
        path = np.arange(len(place)) + (stop - np.cumsum(stop - first))[place]
        reach_m = rules.offsets_m[2] + RISK_PIXEL_M / 2
        for place_m, (least_m, most_m) in zip(
            (x_m, y_m), _bounds_of_runs(self.paths, self.paths.starts[:-1]), strict=True
        ):
            is_near = (least_m[path] - reach_m <= place_m[place]) & (place_m[place] <= most_m[path] + reach_m)
            place, path = place[is_near], path[is_near]
        return place, path

    def _reaching(self, path: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find the share of each path's debris that is held short of its target, by hazard, and the main barrier."""
        point = last_before(self.places, self.following, self.paths.starts[path], targets)
        passing, beside = pass_sideways(self.walls, self.fronts, self.places[point], targets)
        return 1 - (1 - self.held[point]) * passing, np.where(beside >= 0, beside, self.barrier[point])


def hold_back(
    barriers: pd.DataFrame,
    grid: Grid,
    sources: pd.DataFrame,
    paths: Paths,
    loads: np.ndarray,
    ground: Ground,
    rules: Rules,
) -> Holding | None:
    """Work out what a scene's `barriers` hold back along the paths; None if no path comes near one."""
    if barriers.empty or sources.empty:
        return None
    widths_m = table("hazards")["open_slope_width_m"].to_numpy(float, copy=True)
    fronts = Fronts(widths_m, float(rules.run_up_m), ground.elevation_m, ground.columns, float(ground.cell_m))
    walls = lay_walls(barriers["geometry"].to_numpy(), barriers[_HELD].to_numpy(), grid)
    is_near = _near_walls(walls, sources["catchment"].to_numpy(), paths, max(reach_m(fronts), rules.offsets_m[2]))
    if not is_near.any():
        return None
    sizes = np.diff(paths.starts)
    points = np.repeat(is_near, sizes)
    sources, sizes, carried = sources[is_near], sizes[is_near], loads[points, CARRIED]
    paths = Paths(paths.points[points], np.append(0, np.cumsum(sizes)))
    following = link_points(
        ground, paths, sources["cell"].to_numpy(np.int64, copy=True), sources["weight"].to_numpy() == 0
    )
    places = places_along(paths, following)
    ends, outlets = _to_trunks(sources, paths, following, ground)
    following[ends] = outlets
    # The last path first, as a branch joins only an earlier one.
    above = np.argsort(-np.repeat(np.arange(len(sizes)), sizes), kind="stable")
    above = above[following[above] >= 0]
    steps = np.column_stack([above, following[above]])
    begun = (carried - np.bincount(steps[:, 1], carried[above], len(carried))).clip(0)
    passing, holder = pass_steps(walls, fronts, places, steps, np.ones(len(steps)), begun, reach_m(fronts))
    passing[np.isin(above, ends)] = 1
    held, barrier = carry_down(steps, passing, holder, begun)
    return Holding(sources, paths, carried, following, places, held, barrier, barriers["barrier_id"], walls, fronts)


def _to_trunks(
    sources: pd.DataFrame, paths: Paths, following: np.ndarray, ground: Ground
) -> tuple[np.ndarray, np.ndarray]:
    """Pair the end of each branch that has an outlet of its own with that of the nearest trunk, which stands for it."""
    south, east = np.divmod(sources["cell"].to_numpy(), ground.columns)
    lasts = sources[["catchment"]].assign(path=np.arange(len(sources)), east=east, south=south)
    is_trunk = sources["weight"].to_numpy() > 0
    loose = lasts[~is_trunk & (following[paths.starts[1:] - 1] < 0)]
    pairs = loose.merge(lasts[is_trunk], on="catchment", suffixes=("", "_trunk"))
    pairs["gap"] = np.hypot(pairs["east"] - pairs["east_trunk"], pairs["south"] - pairs["south_trunk"])
    pairs = pairs.sort_values(["gap", "path_trunk"]).drop_duplicates("path")
    outlets_m = np.column_stack([pairs["east_trunk"] + 0.5, pairs["south_trunk"] + 0.5]) * ground.cell_m
    outlets, _ = nearest_on_own(paths, pairs["path_trunk"].to_numpy(copy=True), outlets_m)
    return paths.starts[pairs["path"].to_numpy() + 1] - 1, outlets


def _near_walls(walls: Walls, catchment: np.ndarray, paths: Paths, within_m: float) -> np.ndarray:
    """Flag the paths of each `catchment` whose paths' bounds come this near to those of a wall."""
    firsts = np.flatnonzero(np.diff(catchment, prepend=-1))
    (left, right), (top, bottom) = _bounds_of_runs(paths, paths.starts[firsts])
    boxes = shapely.box(left - within_m, top - within_m, right + within_m, bottom + within_m)
    return np.isin(catchment, catchment[firsts[shapely.STRtree(shapely.box(*walls.bounds.T)).query(boxes)[0]]])


def _bounds_of_runs(paths: Paths, firsts: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Find the least and greatest x, and then y, of the runs of points that begin at `firsts`."""
    axes = paths.points[:, X], paths.points[:, Y]
    return [(np.minimum.reduceat(axis, firsts), np.maximum.reduceat(axis, firsts)) for axis in axes]
