"""The share of each path's debris that barriers have held back. The rule is the project's own."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.catchments.exposure.barriers.nearest import nearest_along
from hkqra_gis.hillsides.catchments.exposure.loads import CARRIED
from hkqra_gis.hillsides.catchments.exposure.scene import RISK_PIXEL_M, WHOLLY_HELD
from hkqra_gis.spec.hillsides import LOCATION_FACTORS
from hkqra_gis.spec.inputs import HELD
from hkqra_gis.terrain.kernels import Rules
from hkqra_gis.terrain.paths import Paths, X, Y

_HELD = list(HELD)


@dataclass(frozen=True)
class Holding:
    """The debris that barriers hold back along the paths of some whole catchments."""

    sources: pd.DataFrame
    paths: Paths
    carried: np.ndarray
    """At each point, as a share of the catchment's landslides."""
    barrier_ids: pd.Series
    steps: pd.DataFrame
    """In order, each `position` on a `path` from which more is held: HELD, in the units of `carried`, and the row of
    the last `barrier` passed."""

    def shares(self, hits: pd.DataFrame, keys: list[str], weight: pd.Series) -> pd.DataFrame:
        """Average the shares held above the hits, by `keys`. Returns HELD and `barrier_id`."""
        path = self.sources.index.get_indexer(pd.Index(hits["path"]))
        position, _ = _nearest(self.paths, path, hits["x_m"], hits["y_m"])
        held, barrier = self._at(path, position)
        weighed = hits[keys].assign(**dict(zip(HELD, held.T * weight.to_numpy(), strict=True)), weight=weight)
        sums = weighed.groupby(keys).sum()
        weighed["barrier_id"] = self.barrier_ids.array.take(barrier, allow_fill=True)
        main = weighed[weighed[HELD[0]] > 0].sort_values([HELD[0], "barrier_id"]).groupby(keys)["barrier_id"].last()
        return sums[_HELD].div(sums["weight"], axis=0).fillna(0.0).assign(barrier_id=main)

    def is_behind(self, catchment: pd.Series | np.ndarray) -> np.ndarray:
        """Flag those of these catchments that have a path that meets a barrier."""
        return np.isin(catchment, self.sources["catchment"].to_numpy()[self.steps["path"]])

    def of_pixels(self, footprints: pd.DataFrame, grid: Grid, rules: Rules) -> np.ndarray:
        """Compute `held` for `TerrainAnalysis.footprints`. Each pixel is weighed as a house that fills it would be."""
        packed = np.zeros((len(footprints), len(HELD)), np.uint8)
        rows = np.flatnonzero(self.is_behind(footprints["catchment"]))
        if len(rows):
            x_m = (footprints["column"].to_numpy()[rows] + 0.5) * RISK_PIXEL_M - grid.west_m
            y_m = (footprints["row"].to_numpy()[rows] + 0.5) * RISK_PIXEL_M + grid.north_m
            pixel, path = self._paths_near(footprints["catchment"].to_numpy()[rows], x_m, y_m, rules)
            position, distance_m = _nearest(self.paths, path, x_m[pixel], y_m[pixel])
            offset_m = distance_m - RISK_PIXEL_M / 2
            in_valley = np.append(LOCATION_FACTORS, 0.0)[np.searchsorted(rules.offsets_m, offset_m)]
            weight = np.where(self.sources["is_open"].to_numpy()[path], offset_m <= rules.open_offset_m, in_valley)
            weight *= self.carried[position.astype(int)]
            held, _ = self._at(path, position)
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

    def _at(self, path: np.ndarray, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Look up the share held above each position, by [position, hazard], and the last barrier above it."""
        step = np.searchsorted(self.steps["position"], position, "right") - 1
        is_below = (step >= 0) & (self.steps["path"].to_numpy()[step] == path)
        held = self.steps[_HELD].to_numpy()[step] / self.carried[position.astype(int), None].clip(1e-12)
        return held.clip(0, 1) * is_below[:, None], np.where(is_below, self.steps["barrier"].to_numpy()[step], -1)


def hold_back(
    barriers: pd.DataFrame, grid: Grid, sources: pd.DataFrame, paths: Paths, loads: np.ndarray
) -> Holding | None:
    """Work out what a scene's `barriers` hold back along the paths; None if no path meets one."""
    if barriers.empty or sources.empty:
        return None
    crossings = _crossings(shapely.STRtree(barriers["geometry"].to_numpy()), grid, sources, paths)
    if crossings.empty:
        return None
    carried = loads[:, CARRIED]
    steps = _steps(crossings, barriers[_HELD].to_numpy(), sources, paths, carried)
    return Holding(sources, paths, carried, barriers["barrier_id"], steps)


def _crossings(tree: shapely.STRtree, grid: Grid, sources: pd.DataFrame, paths: Paths) -> pd.DataFrame:
    """Find the first `position` at which each `path` meets each `barrier`."""
    catchment = sources["catchment"].to_numpy()
    firsts = np.flatnonzero(np.diff(catchment, prepend=-1))
    (left, right), (top, bottom) = _bounds_of_runs(paths, paths.starts[firsts])
    boxes = shapely.box(grid.west_m + left, grid.north_m - bottom, grid.west_m + right, grid.north_m - top)
    sizes = np.diff(paths.starts)
    is_near = np.isin(catchment, catchment[firsts[tree.query(boxes)[0]]]) & (sizes > 1)
    near = np.flatnonzero(is_near)
    if not len(near):
        return pd.DataFrame()
    points = paths.points[np.repeat(is_near, sizes)]
    owner = np.repeat(np.arange(len(near)), sizes[near])
    lines = np.asarray(shapely.linestrings(grid.west_m + points[:, X], grid.north_m - points[:, Y], indices=owner))
    line, barrier = tree.query(lines, "intersects")
    met_m, pair = shapely.get_coordinates(
        shapely.intersection(lines[line], tree.geometries[barrier]), return_index=True
    )
    path = near[line[pair]]
    position, _ = _nearest(paths, path, met_m[:, 0] - grid.west_m, grid.north_m - met_m[:, 1])
    met = pd.DataFrame({"path": path, "barrier": barrier[pair], "position": position})
    return met.groupby(["path", "barrier"], as_index=False).min()


def _steps(
    crossings: pd.DataFrame, retained: np.ndarray, sources: pd.DataFrame, paths: Paths, carried: np.ndarray
) -> pd.DataFrame:
    """Accumulate `Holding.steps`. What is held on a branch is missing from the path that it joins, from there on."""
    met: dict[int, list[tuple[float, int, np.ndarray | None]]] = defaultdict(list)
    for path, barrier, position in crossings.itertuples(index=False):
        met[path].append((position, barrier, None))
    catchment = sources["catchment"].to_numpy()
    is_branch = sources["weight"].to_numpy() == 0
    rows = []
    while met:
        # A branch joins only an earlier path.
        path = max(met)
        held = np.zeros(len(HELD))
        for position, barrier, joining in sorted(met.pop(path), key=lambda each: each[:2]):
            passing = np.maximum(carried[int(position)] - held, 0)
            held = held + (passing * retained[barrier] if joining is None else joining)
            rows.append((position, path, barrier, *held))
        earlier = np.arange(np.searchsorted(catchment, catchment[path]), path)
        if is_branch[path] and len(earlier):
            end = paths.points[np.full(len(earlier), paths.starts[path + 1] - 1)]
            positions, gaps_m = _nearest(paths, earlier, end[:, X], end[:, Y])
            joined = int(gaps_m.round(3).argmin())
            met[int(earlier[joined])].append((positions[joined], barrier, held))
    steps = pd.DataFrame(rows, columns=["position", "path", "barrier", *HELD])
    return steps.sort_values("position", kind="stable")


def _bounds_of_runs(paths: Paths, firsts: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Find the least and greatest x, and then y, of the runs of points that begin at `firsts`."""
    axes = paths.points[:, X], paths.points[:, Y]
    return [(np.minimum.reduceat(axis, firsts), np.maximum.reduceat(axis, firsts)) for axis in axes]


def _nearest(
    paths: Paths, path: np.ndarray, x_m: pd.Series | np.ndarray, y_m: pd.Series | np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    # Copies, as Numba compiles again for an array that is read-only or strided.
    return nearest_along(paths, np.array(path, np.int64), np.array(x_m, float), np.array(y_m, float))
