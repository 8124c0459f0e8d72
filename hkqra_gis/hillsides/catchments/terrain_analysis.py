"""Setting the scene that the terrain analysis works on."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.assessment.facility_classes import route_groups
from hkqra_gis.core.ids import is_among
from hkqra_gis.core.problems import Problem
from hkqra_gis.core.shapes import are_alike
from hkqra_gis.hillsides.barriers.existing import Barriers
from hkqra_gis.hillsides.catchments.exposure.buildings import classes_stopped, is_built_up
from hkqra_gis.hillsides.catchments.exposure.scene import Scene, TerrainAnalysis, combined
from hkqra_gis.hillsides.catchments.exposure.tile_runner import Tally, TileRunner
from hkqra_gis.hillsides.catchments.exposure.zone_chart import zone_chart
from hkqra_gis.hillsides.catchments.landslides import Inventory
from hkqra_gis.spec.hillsides import TerrainSettings
from hkqra_gis.spec.inputs import HELD

_CUTS = ("soil_cut", "rock_cut")


def analyse_terrain(
    context: Context,
    facilities: Facilities | None,
    slopes: pd.DataFrame | None,
    inventory: Inventory | None,
    barriers: Barriers | None,
) -> tuple[Scene, TerrainAnalysis, Tally]:
    """Draw and trace the catchments, or trace those supplied. `slopes` are the footprints of man-made slopes."""
    assert context.inputs.dem is not None
    frames = context.inputs.frames
    if "zone_chart" in frames:
        chart = zone_chart(frames["zone_chart"], context.file_of("zone_chart"))
    else:
        chart = zone_chart()
        context.problems.note("zone_chart", "none supplied", "the project's own chart used, not Report 191's Figure C1")
    scene = Scene(
        dem=context.inputs.dem,
        natural_terrain=context.inputs.natural_terrain,
        facilities=_facilities(context, facilities),
        slopes=_slopes(context, slopes),
        barriers=_barriers(barriers),
        drainage=_geometry_of(frames.get("drainage")),
        crowns=_geometry_of(inventory.landslides if inventory else None),
        proposed=_geometry_of(frames.get("proposed_sites")),
        catchments=None,
        settings=_terrain_settings(context),
        chart=chart,
        extent=context.settings.extent,
        same_route_m=context.settings.facilities.same_route_m,
    )
    runner = TileRunner(context)
    analysis = _analyse_supplied(context, runner, scene) if "catchments" in frames else runner.analyse(scene)
    context.problems.rows.extend(Problem(*row) for row in analysis.dem_problems.drop_duplicates().to_numpy())
    context.timings_s.update({"routing": 0.0} | analysis.timings_s)
    return scene, analysis, runner.tally


def _terrain_settings(context: Context) -> TerrainSettings:
    """Turn off derived drainage lines if any are supplied, even in a tile that has none."""
    settings = context.settings.terrain
    if "drainage" in context.inputs.frames:
        return settings.model_copy(update={"channel_head_m2": math.inf})
    context.problems.note("drainage", "none supplied", "drainage lines derived from the dem")
    return settings


def _analyse_supplied(context: Context, runner: TileRunner, scene: Scene) -> TerrainAnalysis:
    """Analyse all supplied catchments, whatever the extent, so that a fault in one does not come and go with it."""
    given = context.inputs.frames["catchments"].dropna(subset="geometry").reset_index(drop=True)
    turns = _turns(context, given)
    if given["fingerprint"].isna().all() or scene.facilities.empty:
        return combined([runner.analyse(replace(scene, catchments=part, extent=None)) for part in _parts(given, turns)])

    # An earlier run's catchments that are still as drawn keep the very paths that they had, most often from the cache.
    own = runner.analyse(scene)
    drawn = own.catchments.set_index("catchment_id").reindex(given["catchment_id"]).reset_index()
    shapes = drawn["geometry"].to_numpy(dtype=object, copy=True)
    shapes[pd.isna(shapes)] = None
    is_same = are_alike(shapes, given["geometry"].to_numpy())
    is_same &= np.asarray(
        (given["catchment_type"].fillna(drawn["catchment_type"]) == "S") == (drawn["catchment_type"] == "S")
    )
    ids = own.catchments["catchment_id"]
    is_unbuilt = own.catchments["geometry"].isna().to_numpy() & ~is_among(ids, given["catchment_id"])
    analyses = [own.only(is_unbuilt | is_among(ids, given["catchment_id"][is_same]))]
    for part in _parts(given[~is_same], turns[~is_same]):
        bounds = tuple(shapely.total_bounds(part["geometry"].to_numpy()).tolist())
        analysis = runner.analyse(replace(scene, catchments=part, extent=bounds))
        analysis.crown_hits = analysis.crown_hits[analysis.crown_hits["crown"].isin(analysis.crown_catchments["crown"])]
        analyses.append(analysis)
    return combined(analyses)


def _parts(catchments: pd.DataFrame, turns: np.ndarray) -> list[pd.DataFrame]:
    return [
        part
        for _, part in pd.DataFrame(catchments[["catchment_id", "catchment_type", "geometry"]])
        .astype({"geometry": object})
        .groupby(turns)
    ]


def _geometry_of(frame: pd.DataFrame | None) -> pd.DataFrame:
    return pd.DataFrame({"geometry": np.empty(0, object) if frame is None else frame["geometry"].to_numpy()})


def _facilities(context: Context, facilities: Facilities | None) -> pd.DataFrame:
    if facilities is None:
        return _geometry_of(None).assign(
            is_route=False, half_width_m=0.0, group=0, span_m=0.0, stops=0, is_built_up=False
        )
    geometry = facilities["geometry"].to_numpy()
    groups = _groups(context, facilities)
    boxes = pd.DataFrame(shapely.bounds(geometry)).groupby(groups)
    sides_m = boxes[[2, 3]].transform("max").to_numpy() - boxes[[0, 1]].transform("min").to_numpy()
    stops = classes_stopped(facilities)
    return _geometry_of(facilities).assign(
        is_route=facilities["is_route"],
        half_width_m=(facilities["width_m"] / 2).where(facilities["is_route"]).fillna(0.0),
        group=groups,
        span_m=np.hypot(*sides_m.T),
        stops=stops,
        is_built_up=is_built_up(geometry, stops),
    )


def _groups(context: Context, facilities: pd.DataFrame) -> np.ndarray:
    """Number the groups of lines that are one route. A building stands alone."""
    groups = np.arange(len(facilities))
    rows = np.flatnonzero(facilities["is_route"])
    routes = facilities[["facility_class", "geometry"]].iloc[rows].reset_index(drop=True)
    same_route_m = context.settings.facilities.same_route_m
    key = context.cache_key("routes", same_route_m, [routes])
    found = context.cached(key, lambda: {"routes": route_groups(routes, same_route_m)})
    groups[rows] = rows[found["routes"]["group"]]
    return groups


def _slopes(context: Context, slopes: pd.DataFrame | None) -> pd.DataFrame:
    if slopes is None:
        return _geometry_of(None).assign(is_steep_cut=False)
    is_steep_cut = slopes["slope_type"].isin(_CUTS) & (slopes["angle_deg"] >= context.settings.terrain.steep_cut_deg)
    return _geometry_of(slopes).assign(is_steep_cut=is_steep_cut.to_numpy())


def _barriers(barriers: Barriers | None) -> pd.DataFrame:
    if barriers is None:
        return _geometry_of(None)
    held = dict(zip(HELD, barriers.held.T, strict=True))
    return pd.DataFrame({"geometry": barriers.geometry, "barrier_id": barriers.barrier_id.array, **held})


def _turns(context: Context, catchments: pd.DataFrame) -> np.ndarray:
    """Number the turns in which to analyse the catchments, as those that overlap cannot share a grid."""
    polygons = catchments["geometry"].to_numpy()
    later, earlier = shapely.STRtree(polygons).query(polygons)
    later, earlier = later[later > earlier], earlier[later > earlier]
    overlaps = shapely.relate_pattern(polygons[later], polygons[earlier], "T********")
    later, earlier = later[overlaps], earlier[overlaps]
    action = "each assessed in full, so the shared ground counts twice"
    context.problems.add(
        "catchments", catchments["catchment_id"].iloc[np.union1d(later, earlier)], "overlaps another", action
    )
    turn = np.zeros(len(catchments), int)
    while (clashes := turn[later] == turn[earlier]).any():
        turn[later[clashes]] += 1
    return turn
