"""The share of each path's debris that barriers have held back. The rule is the project's own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.barriers.fronts import (
    OUTWARD,
    Fronts,
    Walls,
    bounds_of_runs,
    lay_walls,
    pass_sideways,
    pass_steps,
    reach_m,
)
from hkqra_gis.hillsides.barriers.walls import rows_with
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
    bounds: np.ndarray
    """Of each path, as those of `Walls`."""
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
    sheltered: np.ndarray
    """For each path, bounds beyond which nothing is held back from any ground that its catchment reaches."""

    def at_hits(self, hits: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Find the rows of the hits that are on these paths, the shares held above each, and the main barrier's id."""
        path = self.sources.index.get_indexer(pd.Index(hits["path"]))
        rows = np.flatnonzero(path >= 0)
        held, barrier = self._reaching(path[rows], np.column_stack([hits["x_m"], hits["y_m"]])[rows])
        return rows, held, np.append(self.barrier_ids.to_numpy(dtype=object), "")[barrier]

    def of_pixels(self, footprints: pd.DataFrame, grid: Grid, rules: Rules) -> np.ndarray:
        """Compute `held` for `TerrainAnalysis.footprints`. Each pixel is weighed as a house that fills it would be."""
        packed = np.zeros((len(footprints), len(HELD)), np.uint8)
        of_paths, catchment = self.sources["catchment"].to_numpy(), footprints["catchment"].to_numpy()
        rows = np.flatnonzero(np.isin(catchment, of_paths))
        x_m = (footprints["column"].to_numpy()[rows] + 0.5) * RISK_PIXEL_M - grid.west_m
        y_m = (footprints["row"].to_numpy()[rows] + 0.5) * RISK_PIXEL_M + grid.north_m
        first_path = np.searchsorted(of_paths, catchment[rows])
        kept, _ = _within(x_m, y_m, self.sheltered, np.arange(len(rows)), first_path)
        rows, x_m, y_m = rows[kept], x_m[kept], y_m[kept]
        if len(rows):
            reaches = self.bounds + (rules.offsets_m[2] + RISK_PIXEL_M / 2) * OUTWARD
            pixel, path = _within(x_m, y_m, reaches, *rows_with(catchment[rows], of_paths))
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

    def _reaching(self, path: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find the share of each path's debris that is held short of its target, by hazard, and the main barrier."""
        point = last_before(self.places, self.following, self.paths.starts[path], targets)
        passing, beside = pass_sideways(self.walls, self.fronts, self.places[point], targets)
        return 1 - (1 - self.held[point]) * passing, np.where(beside >= 0, beside, self.barrier[point])


def mean_shares(holdings: Sequence[Holding], hits: pd.DataFrame, key: str, weight: pd.Series) -> pd.DataFrame:
    """Average the shares held above the hits, by their column `key`. Returns HELD and `barrier_id`.

    Each of `holdings` has its own catchments, and the hits of any other are left out.
    """
    rows, held, ids = map(np.concatenate, zip(*(each.at_hits(hits) for each in holdings), strict=True))
    keys, group = np.unique(hits[key].to_numpy()[rows], return_inverse=True)
    weights = weight.to_numpy()[rows]
    held *= weights[:, None]
    totals = np.bincount(group, weights).clip(1e-300)
    means = {name: np.bincount(group, each) / totals for name, each in zip(HELD, held.T, strict=True)}
    named = np.flatnonzero((held.sum(axis=1) > 0) & (ids != ""))
    most_first = named[np.lexsort((ids[named].astype(str), held[named].sum(axis=1)))[::-1]]
    with_barrier, first = np.unique(group[most_first], return_index=True)
    main = np.full(len(keys), None)
    main[with_barrier] = ids[most_first[first]]
    return pd.DataFrame({**means, "barrier_id": pd.array(main, dtype="str")}, keys)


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
    catchment = sources["catchment"].to_numpy()
    bounds = bounds_of_runs(paths.points[:, X], paths.points[:, Y], paths.starts[:-1])
    within_m = max(reach_m(fronts), max(rules.offsets_m[2], rules.open_offset_m) + RISK_PIXEL_M + 2 * fronts.cell_m)
    path, wall = shapely.STRtree(shapely.box(*(walls.bounds + within_m * OUTWARD).T)).query(shapely.box(*bounds.T))
    is_near = np.isin(catchment, catchment[path])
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
    is_held = held.any(axis=1)
    sheltered = _bounds_by(
        np.append(catchment[path], np.repeat(catchment[is_near], sizes)[is_held]),
        np.vstack([walls.bounds[wall], np.tile(places[is_held, :2], 2)]),
        catchment[is_near],
    )
    return Holding(
        sources=sources,
        paths=paths,
        bounds=bounds[is_near],
        carried=carried,
        following=following,
        places=places,
        held=held,
        barrier=barrier,
        barrier_ids=barriers["barrier_id"],
        walls=walls,
        fronts=fronts,
        sheltered=sheltered + within_m * OUTWARD,
    )


def _to_trunks(
    sources: pd.DataFrame, paths: Paths, following: np.ndarray, ground: Ground
) -> tuple[np.ndarray, np.ndarray]:
    """Pair the end of each branch that has an outlet of its own with that of the nearest trunk, which stands for it."""
    south, east = np.divmod(sources["cell"].to_numpy(), ground.columns)
    catchment, is_trunk = sources["catchment"].to_numpy(), sources["weight"].to_numpy() > 0
    lasts = paths.starts[1:] - 1
    loose, trunks = np.flatnonzero(~is_trunk & (following[lasts] < 0)), np.flatnonzero(is_trunk)
    one, other = rows_with(catchment[loose], catchment[trunks])
    branch, trunk = loose[one], trunks[other]
    nearest_first = np.argsort(np.hypot(east[branch] - east[trunk], south[branch] - south[trunk]), kind="stable")
    branch, first = np.unique(branch[nearest_first], return_index=True)
    trunk = trunk[nearest_first[first]]
    outlets, _ = nearest_on_own(paths, trunk, (np.column_stack([east[trunk], south[trunk]]) + 0.5) * ground.cell_m)
    return lasts[branch], outlets


def _bounds_by(owner: np.ndarray, bounds: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Find the overall bounds of each `wanted` owner's rows of `bounds`."""
    order = np.argsort(owner, kind="stable")
    owners, firsts = np.unique(owner[order], return_index=True)
    corners = bounds[order].reshape(-1, 2)
    return np.asarray(bounds_of_runs(corners[:, 0], corners[:, 1], 2 * firsts)[np.searchsorted(owners, wanted)])


def _within(
    x_m: np.ndarray, y_m: np.ndarray, bounds: np.ndarray, place: np.ndarray, box: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Keep the pairs of a `place` and a `box`, which is a row of `bounds`, where the one lies in the other."""
    left, top, right, bottom = np.ascontiguousarray(bounds.T)
    for axis_m, least_m, most_m in ((x_m, left, right), (y_m, top, bottom)):
        place_m = axis_m[place]
        kept = np.flatnonzero((least_m[box] <= place_m) & (place_m <= most_m[box]))
        place, box = place[kept], box[kept]
    return place, box
