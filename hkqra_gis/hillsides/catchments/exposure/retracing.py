"""Tracing a few of a run's catchments again, to try new barriers on their paths."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.problems import Problems
from hkqra_gis.core.shapes import are_alike
from hkqra_gis.hillsides.barriers.steps import Steps
from hkqra_gis.hillsides.catchments.exposure import analysis
from hkqra_gis.hillsides.catchments.exposure.barriers.holding import Holding, hold_back
from hkqra_gis.hillsides.catchments.exposure.barriers.network import link_points, nearest_on_own, places_along
from hkqra_gis.hillsides.catchments.exposure.ground import delineate_window
from hkqra_gis.hillsides.catchments.exposure.loads import CARRIED
from hkqra_gis.hillsides.catchments.exposure.scene import Scene, scene_within
from hkqra_gis.hillsides.catchments.exposure.sources import debris_sources, outlet_sources
from hkqra_gis.hillsides.catchments.exposure.tracing import DebrisTracer
from hkqra_gis.spec.hillsides import LOCATION_FACTORS
from hkqra_gis.spec.inputs import HELD
from hkqra_gis.terrain.kernels import Rules
from hkqra_gis.terrain.paths import Paths, X, Y
from hkqra_gis.terrain.segments import to_segments
from hkqra_gis.terrain.tiles import Tile, padded


@dataclass(frozen=True)
class Retraced:
    """One catchment's paths, and the facilities that they reach."""

    scene: Scene
    tracer: DebrisTracer
    catchments: pd.DataFrame
    """All those of the tracer's window."""
    sources: pd.DataFrame
    paths: Paths
    loads: np.ndarray
    hits: pd.DataFrame

    def holding_with(self, name: str, line: shapely.Geometry) -> Holding | None:
        """Work out what the scene's barriers hold back, with a new one on a line that holds every volume."""
        tracer = self.tracer
        added = pd.DataFrame({"geometry": [line], "barrier_id": name, **dict.fromkeys(HELD, 1.0)})
        barriers = pd.concat([self.scene.barriers, added], ignore_index=True)
        return hold_back(barriers, tracer.grid, self.sources, self.paths, self.loads, tracer.ground, tracer.rules)

    def harm_on_steps(self, facility: np.ndarray, pll: np.ndarray) -> Steps:
        """Estimate the PLL that each step of the paths carries, as a guide to where a barrier should stand.

        `pll` is by [`facility`, hazard], and a facility is named by its index in the scene.
        """
        points, starts = self.paths
        path = self.sources.index.get_indexer(pd.Index(self.hits["path"]))
        point, _ = nearest_on_own(self.paths, path, np.column_stack([self.hits["x_m"], self.hits["y_m"]]))
        harm = np.zeros((len(points) + 1, pll.shape[1]))
        np.add.at(harm, point, self._harm_at_hits(facility, pll, path))
        lasts, is_branch = self.sources["cell"].to_numpy(np.int64, copy=True), self.sources["weight"].to_numpy() == 0
        following = link_points(self.tracer.ground, self.paths, lasts, is_branch)
        # A branch joins only an earlier path, whose harm is by then summed. The spare last row is for those that end.
        for first, stop in pairwise(starts.tolist()):
            harm[first:stop] = np.cumsum(harm[first:stop][::-1], axis=0)[::-1] + harm[following[stop - 1]]
        grid = self.tracer.grid
        places_m = np.column_stack([grid.west_m + points[:, X], grid.north_m - points[:, Y]])
        above = np.flatnonzero(following >= 0)
        below = following[above]
        ends_m, headings = np.hstack([places_m[above], places_m[below]]), places_along(self.paths, following)[above, 2:]
        return Steps(ends_m, headings, self.loads[above, CARRIED, None] * harm[below])

    def _harm_at_hits(self, facility: np.ndarray, pll: np.ndarray, path: np.ndarray) -> np.ndarray:
        """Share each facility's PLL among the paths' nearest hits on it, for each unit of debris carried."""
        groups = self.tracer.targets.group
        row = self.scene.facilities.index.get_indexer(pd.Index(facility))
        of_group = np.zeros((len(groups), pll.shape[1]))
        np.add.at(of_group, groups[row[row >= 0]], pll[row >= 0])
        group, band = groups[self.hits["facility"]], self.hits["band"].to_numpy()
        nearest_first = np.argsort(band, kind="stable")
        kept = nearest_first[np.unique((path * len(groups) + group)[nearest_first], return_index=True)[1]]
        weight = np.zeros(len(band))
        weight[kept] = np.take(LOCATION_FACTORS, band[kept])
        carried = np.bincount(group, weight * self.hits["carried"].to_numpy())[group]
        return np.asarray(of_group[group] * (weight / carried.clip(1e-12))[:, None])


def exposures_behind(traced: Mapping[str, Retraced], lines: Mapping[str, shapely.Geometry]) -> dict[str, pd.DataFrame]:
    """Make each catchment's rows of `TerrainAnalysis.exposures`, if any, with a new barrier on its own line alone."""
    by_window: dict[int, dict[str, Retraced]] = {}
    for name, each in traced.items():
        by_window.setdefault(id(each.tracer), {})[name] = each
    found: dict[str, pd.DataFrame] = {}
    # A window's catchments go together, as these tables take as long for one as for many.
    for together in by_window.values():
        first, *_ = parts = together.values()
        tracer, sources = first.tracer, pd.concat([each.sources for each in parts])
        holdings = [each.holding_with(name, lines[name]) for name, each in together.items()]
        worst = tracer.worst_hits(pd.concat([each.hits for each in parts], ignore_index=True), sources, *holdings)
        exposures = tracer.exposures(worst, sources, first.catchments, each_alone=True)
        exposures = analysis.named_exposures(first.scene, tracer.grid, first.catchments, exposures)
        found |= {str(name): rows for name, rows in exposures.groupby("catchment_id")}
    return found


def retrace(scene: Scene, sites: pd.DataFrame, may_be_drawn: bool) -> dict[str, Retraced]:
    """Trace catchments, given by `catchment_id`, `catchment_type` and `geometry`, as the run traced them.

    One that the terrain rules draw just so has their paths, if `may_be_drawn`. Any other was supplied or redrawn.
    """
    sites = sites[["catchment_id", "catchment_type", "geometry"]]
    found = _retrace(scene, sites) if may_be_drawn else {}
    for row in np.flatnonzero(~sites["catchment_id"].isin(list(found))).tolist():
        found |= _retrace(replace(scene, catchments=sites.iloc[[row]]), sites.iloc[[row]])
    return found


def _retrace(scene: Scene, sites: pd.DataFrame) -> dict[str, Retraced]:
    """Trace those of `sites` that are among the scene's catchments."""
    grid = scene.window_around(sites["geometry"].to_numpy())
    if not grid.rows or not grid.columns:
        return {}
    scene = replace(scene_within(scene, grid), extent=None)
    if scene.catchments is not None and scene.catchments.empty:
        return {}
    rules = Rules(**dict(scene.settings))
    segments = to_segments(scene.facilities["geometry"].to_numpy(), grid)
    ground, delineation, _ = delineate_window(scene, grid, segments, rules, 1, Problems(), {})
    analysis.add_ids_and_ownership(scene, Tile(grid, padded(grid.bounds, np.inf)), delineation)
    catchments = delineation.catchments
    row = pd.Index(catchments["catchment_id"]).get_indexer(pd.Index(sites["catchment_id"]))
    sites, row = sites[row >= 0], row[row >= 0]
    outlets = outlet_sources(ground, delineation)
    outlets = outlets[outlets["catchment"].isin(row)]
    if outlets.empty:
        return {}
    sources, drained = debris_sources(ground, grid, grid.offset_in(scene.dem.grid), delineation, outlets, rules, 1)
    span_m = scene.facilities["span_m"].to_numpy(dtype=float)
    targets = analysis.targets_of(scene, grid, segments)
    tracer = DebrisTracer(ground, grid, delineation.labels, targets, span_m, drained, scene.chart, rules, 1)
    drawn = analysis.with_outlines(scene, tracer, delineation, np.sort(row)).iloc[row]
    is_same = are_alike(drawn["geometry"].to_numpy(), sites["geometry"].to_numpy())
    is_same &= (drawn["catchment_type"] == "S").to_numpy() == (sites["catchment_type"] == "S").to_numpy()

    def traced(part: pd.DataFrame, paths: Paths, loads: np.ndarray) -> Retraced:
        return Retraced(scene, tracer, catchments, part, paths, loads, tracer.hits(part, paths, loads))

    sources = sources[sources["catchment"].isin(row[is_same])]
    parts = tracer.by_parts(sources, traced, chunk_size=1) if len(sources) else []
    return {catchments["catchment_id"].iloc[each.sources["catchment"].iloc[0]]: each for each in parts}
