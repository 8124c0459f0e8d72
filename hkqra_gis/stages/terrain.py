"""Setting the scene that the terrain survey works on."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.compute.surveying import Surveyor, Tally
from hkqra_gis.exposure.facilities import facility_groups
from hkqra_gis.exposure.scene import Scene, Survey, combined
from hkqra_gis.exposure.zones import zone_chart
from hkqra_gis.problems import Problem
from hkqra_gis.stages.job import Job
from hkqra_gis.stages.landslides import Inventory

_CUTS = ("soil_cut", "rock_cut")


def survey_terrain(job: Job, inventory: Inventory | None) -> tuple[Scene, Survey]:
    frames, facilities, surveys = job.inputs.frames, _facilities(job), []
    if "zone_chart" in frames:
        chart = zone_chart(frames["zone_chart"], job.file_of("zone_chart"))
    else:
        chart = zone_chart()
        job.problems.note("zone_chart", "none supplied", "the project's own chart used, not Report 191's Figure C1")
    surveyor = Surveyor(job.settings.compute, job.identity_of("dem", "natural_terrain"), job.problems, Tally())
    for catchments in (
        _without_overlaps(job, frames["catchments"].dropna(subset="geometry")) if "catchments" in frames else [None]
    ):
        scene = Scene(
            dem=job.inputs.dem,
            natural_terrain=job.inputs.natural_terrain,
            facilities=facilities,
            slopes=_slopes(job),
            drainage=_geometry_of(frames.get("drainage")),
            crowns=_geometry_of(inventory.landslides if inventory else None),
            catchments=catchments,
            settings=job.settings.terrain,
            chart=chart,
            # Supplied catchments are all completed, so that a fault in one does not come and go with the extent.
            extent=job.settings.extent if catchments is None else None,
        )
        surveys.append(surveyor.survey(scene))
    survey = combined(surveys)
    job.problems.rows.extend(Problem(*row) for row in survey.dem_problems.drop_duplicates().to_numpy())
    job.timings_s.update({"routing": 0.0} | survey.timings_s)
    job.results.summary["compute"] = asdict(surveyor.tally)
    return scene, survey


def _geometry_of(frame: pd.DataFrame | None) -> pd.DataFrame:
    return pd.DataFrame({"geometry": np.empty(0, object) if frame is None else frame["geometry"].to_numpy()})


def _facilities(job: Job) -> pd.DataFrame:
    facilities = job.facilities
    if facilities is None:
        return _geometry_of(None).assign(is_route=False, half_width_m=0.0, group=0)
    return _geometry_of(facilities).assign(
        is_route=facilities["is_route"],
        half_width_m=(facilities["width_m"] / 2).where(facilities["is_route"]).fillna(0.0),
        group=facility_groups(facilities, job.settings.facilities.same_route_m),
    )


def _slopes(job: Job) -> pd.DataFrame:
    slopes = job.registered_slopes
    if slopes is None:
        return _geometry_of(None).assign(is_steep_cut=False)
    is_steep_cut = slopes["slope_type"].isin(_CUTS) & (slopes["angle_deg"] >= job.settings.terrain.steep_cut_deg)
    return _geometry_of(slopes).assign(is_steep_cut=is_steep_cut.to_numpy())


def _without_overlaps(job: Job, catchments: pd.DataFrame) -> list[pd.DataFrame]:
    """Sets of catchments that can share a grid. There is one, unless some overlap."""
    catchments = _geometry_of(catchments).assign(
        **catchments[["catchment_id", "catchment_type"]].reset_index(drop=True)
    )
    polygons = catchments["geometry"].to_numpy()
    later, earlier = shapely.STRtree(polygons).query(polygons, "intersects")
    later, earlier = later[later > earlier], earlier[later > earlier]
    overlaps = ~shapely.touches(polygons[later], polygons[earlier])
    later, earlier = later[overlaps], earlier[overlaps]
    action = "each assessed in full, so the shared ground counts twice"
    job.problems.add(
        "catchments", catchments["catchment_id"].iloc[np.union1d(later, earlier)], "overlaps another", action
    )
    turn = np.zeros(len(catchments), int)
    while (clashes := turn[later] == turn[earlier]).any():
        turn[later[clashes]] += 1
    return [part for _, part in catchments.groupby(turn)]
