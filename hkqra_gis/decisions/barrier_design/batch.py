"""The catchments to design for, in batches of neighbours, each with all that its siting depends on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core import cache
from hkqra_gis.core.grid import Grid
from hkqra_gis.core.ids import is_among, rows_in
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

OF_REPORT_191 = list(HAZARD_PLL)
OF_RUNOUT = [f"share_{size}" for size in runout_scene.SIZES]
_BATCH_M = 3000.0
_MARGIN_M = 150.0
"""The runout model's surface depends on the ground this far away."""
_MINOR_SHARE = 0.002
"""A site's window need not reach a facility with less than this share of its risk."""
_CHOSEN_WEIGHT = 2 / 3
"""The chosen model's say in where a line goes. The other has the rest, so that the line serves in both."""


@dataclass(frozen=True)
class Batch:
    """It can be pickled. A `facility` is an index of its own model's scene."""

    sites: pd.DataFrame
    """`catchment_id`, `catchment_type`, `geometry`, the design `capacity_m3`; and in the runout model its `area` and
    the `window` to work on."""
    terrain: terrain_scene.Scene
    may_be_drawn: bool
    zoned: pd.DataFrame
    """Report 191's pairs: `catchment_id`, `facility` and the PLL as OF_REPORT_191."""
    runout: runout_scene.Scene
    struck: pd.DataFrame
    """The runout model's pairs: `catchment_id`, `facility`, whether it `takes_other_ground`, and as OF_RUNOUT the
    share of the catchment's PLL that comes with each strike a year in today's climate."""
    weights: tuple[float, float]
    settings: BarrierDesignSettings

    def key(self, context: Context) -> cache.Key | None:
        windows = self.sites["window"].tolist()
        frames = self.sites.drop(columns="window"), self.zoned, self.struck, self.runout.facilities[[]].reset_index()
        settings = windows, self.may_be_drawn, self.weights, self.settings.model_dump(exclude={"top"})
        own = context.cache_key("barrier_design", settings, frames)
        of_models = TileRunner(context).key_of(self.terrain), block_key(context, self.runout, windows[0])
        return (*own, *of_models) if own and all(of_models) else None


def in_batches(
    context: Context,
    sites: pd.DataFrame,
    facilities: Facilities,
    hillsides: Hillsides,
    published: Report191,
    runout: Runout,
) -> list[Batch]:
    """Group the `sites` by squares of the map, so that neighbours share the routing of their ground."""
    terrain = hillsides.ground.scene
    assert terrain is not None
    terrain = replace(terrain, crowns=terrain.crowns[:0], proposed=terrain.proposed[:0], extent=None)
    ids = sites["catchment_id"]
    zoned, struck = _zoned(ids, facilities, published), _struck(ids, runout)
    sites = sites.assign(
        area=rows_in(runout.areas["catchment_id"], ids),
        window=np.array([_window(site, hillsides, runout, struck) for site in sites.to_dict("records")], object),
    )
    given = context.inputs.frames.get("catchments")
    may_be_drawn = given is None or bool(given["fingerprint"].notna().any())
    weight = _CHOSEN_WEIGHT if hillsides.result is published else 1 - _CHOSEN_WEIGHT
    corners = shapely.bounds(sites["geometry"].to_numpy())[:, :2] // _BATCH_M
    batches = []
    for _, part in sites.groupby([corners[:, 0], corners[:, 1]]):
        part = part.sort_values("catchment_id", ignore_index=True)
        bounds = shapely.total_bounds([shapely.box(*window.bounds) for window in part["window"]])
        own = [
            each[is_among(each["catchment_id"], part["catchment_id"])].reset_index(drop=True)
            for each in (zoned, struck)
        ]
        batch = Batch(
            sites=part,
            terrain=terrain_scene.scene_within(terrain, terrain.window_around(part["geometry"].to_numpy())),
            may_be_drawn=may_be_drawn,
            zoned=own[0],
            runout=runout.scene.within(runout.scene.land.grid.window(tuple(bounds)), margin_m=0.0),
            struck=own[1].drop(columns="pll"),
            weights=(weight, 1 - weight),
            settings=context.settings.barrier_design,
        )
        batches.append(batch)
    return batches


def _zoned(ids: pd.Series, facilities: Facilities, published: Report191) -> pd.DataFrame:
    pairs = published.arrivals.pairs
    pairs = pairs[is_among(pairs["catchment_id"], ids)].reset_index(drop=True)
    row = rows_in(facilities["facility_id"], pairs["facility_id"])
    pll = deaths(published.arrivals.at(pairs))[OF_REPORT_191]
    return pll.assign(catchment_id=pairs["catchment_id"], facility=facilities.index[row])[row >= 0]


def _struck(ids: pd.Series, runout: Runout) -> pd.DataFrame:
    is_wanted = is_among(runout.pairs["catchment_id"], ids) & (runout.pll > 0)
    pairs = runout.pairs[is_wanted].assign(pll=runout.pll[is_wanted]).reset_index(drop=True)
    total = pairs.groupby("catchment_id")["pll"].transform("sum")
    shares = runout.consequence.deaths[pairs["facility"]] * runout.climate / total.to_numpy()[:, None]
    return pd.DataFrame(shares, columns=OF_RUNOUT).assign(
        catchment_id=pairs["catchment_id"],
        facility=rows_in(runout.scene_facility_ids, pairs["facility_id"]),
        takes_other_ground=pairs["other_ground_share"] > 0,
        pll=pairs["pll"] / total,
    )


def _window(site: Mapping[Any, Any], hillsides: Hillsides, runout: Runout, struck: pd.DataFrame) -> Grid:
    """Frame a catchment, its main path, and the nearest point of each facility that it strikes."""
    struck = struck[(struck["catchment_id"] == site["catchment_id"]) & (struck["pll"] > _MINOR_SHARE)]
    shapes = [
        site["geometry"],
        *shapely.shortest_line(site["geometry"], runout.scene.facilities["geometry"].to_numpy()[struck["facility"]]),
    ]
    if (paths := hillsides.flow_paths) is not None:
        shapes += paths["geometry"][paths["catchment_id"] == site["catchment_id"]].tolist()
    return runout.scene.land.grid.window(padded(tuple(shapely.total_bounds(np.array(shapes)).tolist()), _MARGIN_M))
