"""Natural hillsides, from a DEM or from surveyed tables."""

import geopandas as gpd
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Job
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.ids import is_among
from hkqra_gis.hillsides import landslides
from hkqra_gis.hillsides.completion import complete_catchments, complete_exposures
from hkqra_gis.hillsides.exposure.scene import TerrainAnalysis
from hkqra_gis.hillsides.individual_raster import paint_individual_risk
from hkqra_gis.hillsides.ranking import rank_hillsides
from hkqra_gis.hillsides.terrain_analysis import analyse_terrain


def screen_hillsides(job: Job) -> None:
    if not has_hillside_inputs(job):
        return
    given = job.inputs.frames.get("catchments")
    inventory = landslides.gather_inventory(job) if uses_terrain(job) or _has_polygons(job) else None
    analysis = None
    if uses_terrain(job):
        scene, analysis = analyse_terrain(job, inventory)
        if inventory:
            with job.timed("search"):
                landslides.search_inventory(job, inventory, scene, analysis)

    derived = analysis.catchments[analysis.catchments["geometry"].notna()] if analysis else None
    if inventory:
        drawn = given[given["geometry"].notna()] if given is not None else derived
        assert drawn is not None
        counts = inventory.counts(inventory.within(drawn), drawn["catchment_id"])
        derived = counts.reset_index() if derived is None else counts.reset_index().merge(derived, how="left")
    catchments = complete_catchments(job, derived)
    exposures = complete_exposures(job, catchments, _derived_exposures(job, analysis) if analysis else None)
    if analysis:
        with job.timed("individual_raster"):
            paint_individual_risk(job, analysis, inventory, catchments)
        catchments["historical"] = catchments["historical"].fillna(False)

    catchments = _within_extent(job, catchments)
    _list_problems(job, catchments, exposures)
    rank_hillsides(job, catchments, exposures[is_among(exposures["catchment_id"], catchments["catchment_id"])])
    if inventory:
        landslides.publish_inventory(job, inventory, catchments)
    if analysis:
        _add_runout_layers(job, analysis)


def uses_terrain(job: Job) -> bool:
    frames = job.inputs.frames
    return job.inputs.dem is not None and (_has_polygons(job) if "catchments" in frames else _has_facilities(job))


def _has_polygons(job: Job) -> bool:
    return "geometry" in job.inputs.frames.get("catchments", ())


def _has_facilities(job: Job) -> bool:
    return bool(job.inputs.frames.keys() & {"buildings", "routes"})


def has_hillside_inputs(job: Job) -> bool:
    """Whether to screen hillsides. Inputs that would be of no use are refused or reported, never passed over."""
    frames = job.inputs.frames
    if "catchments" in frames and "exposures" not in frames and not (uses_terrain(job) and _has_facilities(job)):
        raise InputError(
            f"{job.file_of('catchments')}: nothing says what lies below the catchments. Add the input `exposures`; "
            "or give catchment polygons with `dem` and `buildings` or `routes`."
        )
    if "exposures" in frames and "catchments" not in frames and not uses_terrain(job):
        raise InputError(f"{job.file_of('exposures')}: exposures need their catchments. Add the input `catchments`.")
    if not uses_terrain(job):
        unused = ["natural_terrain", "drainage", "zone_chart"] + ([] if _has_polygons(job) else ["crowns", "trails"])
        for name in unused:
            if getattr(job.settings.inputs, name):
                job.problems.warn(name, "needs a dem with buildings, routes or catchment polygons", "not used")
    return uses_terrain(job) or "catchments" in frames


def _derived_exposures(job: Job, analysis: TerrainAnalysis) -> pd.DataFrame | None:
    if job.facilities is None:
        return None
    exposures = analysis.exposures.reset_index(drop=True)
    facilities = job.facilities[["facility_id", "width_m"]].iloc[exposures.pop("facility")].set_axis(exposures.index)
    return exposures.assign(
        facility_id=facilities["facility_id"], width_m=exposures["width_m"].fillna(facilities["width_m"])
    )


def _within_extent(job: Job, catchments: pd.DataFrame) -> pd.DataFrame:
    if job.settings.extent and "geometry" not in catchments:
        job.problems.warn("catchments", "a plain table cannot be cut to `extent`", "all of it assessed")
    elif job.settings.extent:
        return catchments[shapely.intersects(catchments["geometry"].to_numpy(), shapely.box(*job.settings.extent))]
    return catchments


def _list_problems(job: Job, catchments: pd.DataFrame, exposures: pd.DataFrame) -> None:
    ids = catchments["catchment_id"]
    job.problems.add(
        "catchments", ids[~is_among(ids, exposures["catchment_id"])], "no facility is exposed", "its PLL is 0"
    )
    if "cut_off" in catchments:
        is_cut_off = catchments["cut_off"].fillna(False).astype(bool)
        job.problems.add(
            "dem", ids[is_cut_off], "the catchment reaches the edge of the DEM", "assessed as far as it goes"
        )


def _add_runout_layers(job: Job, analysis: TerrainAnalysis) -> None:
    catchments = job.results.layers["catchments"][["catchment_id", "catchment_type", "rank"]]
    paths = catchments.merge(analysis.flow_paths, on="catchment_id")
    job.results.layers["flow_paths"] = gpd.GeoDataFrame(paths, geometry="geometry", crs=job.inputs.crs)
    job.results.layers["proximity_zones"] = catchments.merge(analysis.proximity_zones, on="catchment_id")
