"""The catchments and what lies below them, from a DEM or as supplied. Both models start from these."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import BUILDING_FIELDS, Facilities
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.ids import is_among, rows_in
from hkqra_gis.hillsides.barriers.existing import Barriers
from hkqra_gis.hillsides.catchments import landslides
from hkqra_gis.hillsides.catchments.completion import complete_catchments, complete_exposures
from hkqra_gis.hillsides.catchments.corrected import corrected_catchments
from hkqra_gis.hillsides.catchments.crossings import sum_crossings
from hkqra_gis.hillsides.catchments.exposure.scene import WHOLE, Scene, TerrainAnalysis
from hkqra_gis.hillsides.catchments.exposure.tile_runner import Tally
from hkqra_gis.hillsides.catchments.reported import reported_part
from hkqra_gis.hillsides.catchments.source_ground import with_source_ground
from hkqra_gis.hillsides.catchments.terrain_analysis import analyse_terrain
from hkqra_gis.hillsides.model.coefficients import SIZE_CLASSES
from hkqra_gis.hillsides.model.engine import hillside_risk

DESCRIBED = ["facility_id", "name", *BUILDING_FIELDS, "supplied"]
DRAWN = ["width_m", "flow_vph", "speed_kph", "geometry"]


@dataclass(frozen=True)
class Catchments:
    layer: pd.DataFrame
    """Those that the run reports, complete and corrected."""
    exposures: pd.DataFrame
    facilities: pd.DataFrame
    """The DESCRIBED fields of those below a catchment, as corrected, and the `main_catchment_id` of each."""
    landslides: pd.DataFrame | None
    flow_paths: pd.DataFrame | None
    proximity_zones: pd.DataFrame | None
    tally: Tally | None
    neighbours: np.ndarray
    """The outlines of the catchments that lie outside the run's area, and so are not reported."""
    scene: Scene | None
    """What they were traced from, if they were."""


class Traced(NamedTuple):
    """All the ground that was traced, built below or not. It is large, so it is kept apart, to be freed early."""

    analysis: TerrainAnalysis
    inventory: landslides.Inventory | None
    assessed: pd.DataFrame


def draw_catchments(
    context: Context, facilities: Facilities | None, man_made: pd.DataFrame | None, barriers: Barriers | None
) -> tuple[Catchments | None, Traced | None]:
    """Draw or take the catchments, apply the corrections, and find the landslides in them and the facilities below.

    `man_made` are the footprints of slopes, with `slope_type` and `angle_deg`.
    """
    if not has_hillside_inputs(context):
        return None, None
    inventory = landslides.gather_inventory(context) if uses_terrain(context) or _has_polygons(context) else None
    scene = analysis = tally = given = traced = None
    if uses_terrain(context):
        scene, analysis, tally = analyse_terrain(context, facilities, man_made, inventory, barriers)
        analysis, given = corrected_catchments(context, scene, analysis, tally)
        if inventory:
            with context.timed("search"):
                inventory = landslides.search_inventory(context, inventory, scene, analysis)
    catchments = complete_catchments(context, _derived_catchments(context, analysis, inventory), given)
    derived = None
    if facilities is not None and scene and analysis:
        derived = derived_exposures(context, facilities, scene, analysis.exposures, catchments)
    exposures = complete_exposures(_without_outdated_exposures(context, catchments), facilities, catchments, derived)
    if analysis:
        catchments["historical"] = catchments["historical"].fillna(False)
        traced = Traced(analysis, inventory, catchments)
    catchments, exposures, neighbours = reported_part(context, facilities, analysis, catchments, exposures)
    _list_problems(context, catchments, exposures)
    # Where a facility's exposures describe it differently, the one that the published equations rate worst decides.
    published = hillside_risk(catchments, exposures, context.settings.hillsides)
    rated = exposures.assign(
        pll=published.exposure_pll()["pll"].to_numpy(), main_catchment_id=exposures["catchment_id"]
    )
    worst = rated.sort_values(["pll", "catchment_id"], ascending=[False, True]).drop_duplicates("facility_id")
    return Catchments(
        catchments.assign(size_class=np.array(SIZE_CLASSES)[published.frequency.size_class]),
        exposures.reset_index(drop=True),
        pd.DataFrame(worst[[*DESCRIBED, "main_catchment_id"]]),
        landslides.landslide_layer(context, inventory, catchments) if inventory else None,
        analysis.flow_paths if analysis else None,
        analysis.proximity_zones if analysis else None,
        tally,
        neighbours,
        scene,
    ), traced


def uses_terrain(context: Context) -> bool:
    frames = context.inputs.frames
    return context.inputs.dem is not None and (
        _has_polygons(context) if "catchments" in frames else _has_facilities(context)
    )


def _has_polygons(context: Context) -> bool:
    return "geometry" in context.inputs.frames.get("catchments", ())


def _has_facilities(context: Context) -> bool:
    return bool(context.inputs.frames.keys() & {"buildings", "routes"})


def has_hillside_inputs(context: Context) -> bool:
    """Say whether to screen hillsides. Inputs that would be of no use are refused or reported, never passed over."""
    frames = context.inputs.frames
    if (
        "catchments" in frames
        and "exposures" not in frames
        and not (uses_terrain(context) and _has_facilities(context))
    ):
        raise InputError(
            f"{context.file_of('catchments')}: nothing says what lies below the catchments. Add the input `exposures`; "
            "or give catchment polygons with `dem` and `buildings` or `routes`."
        )
    if "exposures" in frames and "catchments" not in frames and not uses_terrain(context):
        raise InputError(
            f"{context.file_of('exposures')}: exposures need their catchments. Add the input `catchments`."
        )
    if not uses_terrain(context) and not (context.inputs.dem and "proposed_sites" in frames):
        unused = ["natural_terrain", "drainage", "zone_chart"] + (
            [] if _has_polygons(context) else ["crowns", "trails"]
        )
        for name in unused:
            if getattr(context.settings.inputs, name):
                context.problems.warn(name, "needs a dem with buildings, routes or catchment polygons", "not used")
    return uses_terrain(context) or "catchments" in frames


def _derived_catchments(
    context: Context, analysis: TerrainAnalysis | None, inventory: landslides.Inventory | None
) -> pd.DataFrame | None:
    derived = analysis.catchments[analysis.catchments["geometry"].notna()] if analysis else None
    if inventory is None:
        return derived
    given = context.inputs.frames.get("catchments")
    drawn = given[given["geometry"].notna()] if given is not None else derived
    assert drawn is not None
    counts = inventory.counts(inventory.within(drawn), drawn["catchment_id"]).reset_index()
    return counts if derived is None else counts.merge(derived, how="left")


def derived_exposures(
    context: Context, facilities: Facilities, scene: Scene, traced: pd.DataFrame, catchments: pd.DataFrame
) -> pd.DataFrame:
    """Turn rows of `TerrainAnalysis.exposures` into one for each of the `catchments` and a facility below it."""
    exposures = traced[is_among(traced["catchment_id"], catchments["catchment_id"])].reset_index(drop=True)
    rows = exposures.pop("facility").to_numpy()
    of_row = facilities[["facility_id", "width_m", "is_route"]].iloc[rows].set_axis(exposures.index)
    exposures = exposures.assign(
        facility_id=of_row["facility_id"],
        # Rounded, so that twin buildings tie in the same way in every tile.
        width_m=exposures["width_m"].round(6).fillna(of_row["width_m"]),
        group=scene.facilities["group"].to_numpy()[rows],
    )
    is_route = of_row["is_route"].to_numpy(dtype=bool)
    if (given := context.inputs.frames.get("exposures")) is not None:
        # Supplied rows follow the published model, so the blanks that they take are those of the whole catchment.
        exposures.loc[is_among(exposures["catchment_id"], given["catchment_id"]), ["landform", "reach"]] = WHOLE, 1.0
    row = rows_in(catchments["catchment_id"], exposures["catchment_id"])
    exposures = with_source_ground(exposures, is_route, catchments, row)
    parts = [exposures[~is_route].assign(crossings=1.0), sum_crossings(exposures[is_route], catchments)]
    return pd.concat(parts, ignore_index=True).drop(columns=["group", "crossing"])


def _without_outdated_exposures(context: Context, catchments: pd.DataFrame) -> Context:
    """Leave out those of an earlier result's exposures whose catchments are now drawn otherwise."""
    frames = context.inputs.frames
    if "exposures" not in frames or "catchments" in frames:
        return context
    given = frames["exposures"]
    is_outdated = given["fingerprint"].notna() & ~is_among(given["catchment_id"], catchments["catchment_id"])
    if not is_outdated.any():
        return context
    problem = "from an earlier run, whose catchment is no longer drawn"
    action = "left out with any corrections; to keep them, give the same file as `catchments` too"
    pairs = given["catchment_id"] + " > " + given["facility_id"]
    context.problems.add("exposures", pairs[is_outdated], problem, action)
    context.problems.warn("exposures", f"{is_outdated.sum():,} rows are {problem}", action)
    kept = {**frames, "exposures": given[~is_outdated].reset_index(drop=True)}
    return replace(context, inputs=replace(context.inputs, frames=kept))


def _list_problems(context: Context, catchments: pd.DataFrame, exposures: pd.DataFrame) -> None:
    ids = catchments["catchment_id"]
    context.problems.add(
        "catchments", ids[~is_among(ids, exposures["catchment_id"])], "no facility is exposed", "its PLL is 0"
    )
    if "cut_off" in catchments:
        is_cut_off = catchments["cut_off"].fillna(False).astype(bool)
        context.problems.add(
            "dem", ids[is_cut_off], "the catchment reaches the edge of the DEM", "assessed as far as it goes"
        )
