"""The catchments to design for, in batches of neighbours, each with all that its siting depends on."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core import cache
from hkqra_gis.core.grid import Grid
from hkqra_gis.core.ids import is_among, rows_in
from hkqra_gis.decisions.barrier_design.sizing import capacities_around
from hkqra_gis.decisions.barrier_design.surroundings import around, without_features
from hkqra_gis.hillsides.catchments.exposure import scene as terrain_scene
from hkqra_gis.hillsides.catchments.exposure.tile_runner import TileRunner
from hkqra_gis.hillsides.model.arrivals import HAZARD_PLL, deaths
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.hillsides.report_191.stage import Report191
from hkqra_gis.hillsides.runout import scene as runout_scene
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.hillsides.runout.stage import block_key
from hkqra_gis.spec.barrier_design import BarrierDesignSettings
from hkqra_gis.terrain.tiles import padded

_BATCH_M = 3000.0
_BATCH_SITES = 50
"""A batch holds the ground of all its sites in memory."""
_MARGIN_M = 150.0
"""The runout model's surface depends on the ground this far away."""
_MINOR_SHARE = 0.002
"""A site's window need not reach a facility with less than this share of its risk."""
_CHOSEN_WEIGHT = 2 / 3
"""The chosen model's say in where a line goes. The other has the rest, so that the line serves in both."""


class Zoned(NamedTuple):
    """A catchment's pairs by Report 191."""

    facility: np.ndarray
    shares: np.ndarray
    """Of the catchment's PLL, by [pair, hazard]."""


class Struck(NamedTuple):
    """A catchment's pairs by the runout model."""

    facility: np.ndarray
    takes_other_ground: np.ndarray
    shares: np.ndarray
    """Of the catchment's PLL, with each strike a year in today's climate, by [pair, class]."""


@dataclass(frozen=True)
class Site:
    """A catchment to design for. A `facility` is an index of its own model's scene."""

    catchment_id: str
    catchment_type: str
    geometry: shapely.Geometry
    capacity_m3: float
    """That of the design."""
    area: int
    """Its index among the runout model's catchments."""
    window: Grid
    """For the runout model to work on."""
    zoned: Zoned
    struck: Struck
    surroundings: cache.Key | None = None
    """The key of both models' rules, rasters and features around it."""


@dataclass(frozen=True)
class Batch:
    """It can be pickled. Its scenes have the features around all the run's sites."""

    sites: list[Site]
    all_terrain: terrain_scene.Scene
    may_be_drawn: bool
    all_runout: runout_scene.Scene
    weights: tuple[float, float]
    settings: BarrierDesignSettings

    @cached_property
    def runout(self) -> runout_scene.Scene:
        bounds = shapely.total_bounds([shapely.box(*site.window.bounds) for site in self.sites])
        return self.all_runout.within(self.all_runout.land.grid.window(tuple(bounds)), margin_m=0.0)

    def line_key(self, site: Site) -> cache.Key | None:
        """Key the search for a site's line. It holds shares of the risk, so one that only scales finds the same."""
        settings = self.settings.model_dump(exclude={"top", "return_period_years", "max_capacity_m3"})
        weights = self.weights, _digest(*site.zoned, site.struck.shares)
        return self._key(site, "barrier_line", weights, site.capacity_m3, settings)

    def trial_key(self, site: Site, line: shapely.Geometry) -> cache.Key | None:
        """Key what a line holds back, which depends on no consequence or cost."""
        return self._key(site, "barrier_trial", shapely.to_wkb(line), self.capacities_m3(site).tolist())

    def key(self) -> cache.Key | None:
        """Key the whole batch, which is quicker to read than all its sites."""
        keys = [self.line_key(site) for site in self.sites]
        return ("barrier_design", keys, self.settings.max_capacity_m3) if all(keys) else None

    def capacities_m3(self, site: Site) -> np.ndarray:
        return capacities_around(site.capacity_m3, self.settings)

    def _key(self, site: Site, *step: object) -> cache.Key | None:
        own = site.catchment_id, site.catchment_type, site.area, site.window, self.may_be_drawn
        pairs = _digest(
            np.frombuffer(shapely.to_wkb(site.geometry), np.uint8), site.struck.facility, site.struck.takes_other_ground
        )
        return site.surroundings and (*step, own, pairs, site.surroundings)


def in_batches(
    context: Context,
    top: pd.DataFrame,
    facilities: Facilities,
    hillsides: Hillsides,
    published: Report191,
    runout: Runout,
) -> list[Batch]:
    """Group the `top` catchments by squares of the map, so that neighbours share the routing of their ground."""
    terrain = hillsides.ground.scene
    assert terrain is not None
    terrain = replace(terrain, crowns=terrain.crowns[:0], proposed=terrain.proposed[:0], extent=None)
    sites = _sites(top.sort_values("catchment_id"), facilities, hillsides, published, runout)
    terrain, on_terrain = around(terrain, [terrain.window_around(np.array([site.geometry])).bounds for site in sites])
    bearing_m = runout_scene.TOUCHING_M + runout.scene.same_route_m
    scene, on_runout = around(runout.scene, [padded(site.window.bounds, bearing_m) for site in sites])
    rules = (
        TileRunner(context).key_of(without_features(terrain)),
        block_key(context, without_features(scene), scene.land.grid),
    )
    squares: dict[tuple[float, float], list[Site]] = {}
    for site, *digests in zip(sites, on_terrain, on_runout, strict=True):
        west_m, south_m, _, _ = shapely.bounds(site.geometry).tolist()
        keyed = replace(site, surroundings=(*rules, *digests)) if all(rules) else site
        squares.setdefault((west_m // _BATCH_M, south_m // _BATCH_M), []).append(keyed)
    given = context.inputs.frames.get("catchments")
    may_be_drawn = given is None or bool(given["fingerprint"].notna().any())
    weight = _CHOSEN_WEIGHT if hillsides.result is published else 1 - _CHOSEN_WEIGHT
    settings = context.settings.barrier_design
    return [
        Batch(square[first : first + _BATCH_SITES], terrain, may_be_drawn, scene, (weight, 1 - weight), settings)
        for _, square in sorted(squares.items())
        for first in range(0, len(square), _BATCH_SITES)
    ]


def _sites(
    top: pd.DataFrame, facilities: Facilities, hillsides: Hillsides, published: Report191, runout: Runout
) -> list[Site]:
    ids = top["catchment_id"]
    pairs = published.arrivals.pairs
    pairs = pairs[is_among(pairs["catchment_id"], ids)].reset_index(drop=True)
    zoned_row = rows_in(facilities["facility_id"], pairs["facility_id"])
    zoned_pll = deaths(published.arrivals.at(pairs))[list(HAZARD_PLL)].to_numpy()
    zoned_site = np.where(zoned_row >= 0, rows_in(ids, pairs["catchment_id"]), -1)

    is_wanted = is_among(runout.pairs["catchment_id"], ids) & (runout.pll > 0)
    pairs, struck_pll = runout.pairs[is_wanted], np.asarray(runout.pll[is_wanted])
    struck = Struck(
        rows_in(runout.scene_facility_ids, pairs["facility_id"]),
        pairs["other_ground_share"].to_numpy() > 0,
        runout.consequence.deaths[pairs["facility"]] * runout.climate,
    )
    struck_site = rows_in(ids, pairs["catchment_id"])

    paths = hillsides.flow_paths
    paths = top[:0] if paths is None else paths[is_among(paths["catchment_id"], ids)]
    path_site, lines = rows_in(ids, paths["catchment_id"]), paths["geometry"].to_numpy()
    targets = runout.scene.facilities["geometry"].to_numpy()
    sites = []
    for number, row in enumerate(top.assign(area=rows_in(runout.areas["catchment_id"], ids)).to_dict("records")):
        is_own = zoned_site == number
        zoned = Zoned(facilities.index.to_numpy()[zoned_row[is_own]], _shares(zoned_pll[is_own], zoned_pll[is_own]))
        facility, takes_other_ground, of_strike = (part[struck_site == number] for part in struck)
        pll = struck_pll[struck_site == number]
        main = targets[facility[pll > _MINOR_SHARE * pll.sum()]]
        window = _window(row["geometry"], lines[path_site == number], main, runout.scene.land.grid)
        own = Struck(facility, takes_other_ground, _shares(of_strike, pll))
        names = "catchment_id", "catchment_type", "geometry", "capacity_m3", "area"
        sites.append(Site(**{name: row[name] for name in names}, window=window, zoned=zoned, struck=own))
    return sites


def _shares(values: np.ndarray, pll: np.ndarray) -> np.ndarray:
    """Divide by the total of `pll`. Rounding to single precision drops the noise that a common factor leaves."""
    return np.asarray((values / (pll.sum() or 1.0)).astype(np.float32).astype(float))


def _window(outline: shapely.Geometry, paths: np.ndarray, struck: np.ndarray, grid: Grid) -> Grid:
    """Frame a catchment, its main path, and the nearest point of each facility that it strikes."""
    shapes = np.array([outline, *paths, *shapely.shortest_line(outline, struck)])
    return grid.window(padded(tuple(shapely.total_bounds(shapes).tolist()), _MARGIN_M))


def _digest(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"|".join(each.tobytes() for each in arrays)).hexdigest()
