"""Natural hillsides, from a DEM or from supplied catchments and exposures."""

from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.frames import as_layer
from hkqra_gis.core.grid import Raster
from hkqra_gis.core.ids import is_among
from hkqra_gis.hillsides.barriers.existing import Barriers
from hkqra_gis.hillsides.catchments import landslides
from hkqra_gis.hillsides.catchments.completion import complete_catchments, complete_exposures
from hkqra_gis.hillsides.catchments.corrected import corrected_catchments
from hkqra_gis.hillsides.catchments.crossings import sum_crossings
from hkqra_gis.hillsides.catchments.exposure.scene import Scene, TerrainAnalysis
from hkqra_gis.hillsides.catchments.exposure.tile_runner import Tally
from hkqra_gis.hillsides.catchments.reported import reported_part
from hkqra_gis.hillsides.catchments.terrain_analysis import analyse_terrain
from hkqra_gis.hillsides.ranking import hillside_totals, rank_hillsides, ranked_table
from hkqra_gis.hillsides.report_191.risk_map import risk_map
from hkqra_gis.hillsides.report_191.stage import Method, Report191Method
from hkqra_gis.results import Outputs


@dataclass(frozen=True)
class Hillsides:
    catchments: pd.DataFrame
    exposures: pd.DataFrame
    facilities: pd.DataFrame
    """Only those that a catchment threatens."""
    method: Method
    """The model that gave `pll`."""
    landslides: pd.DataFrame | None
    flow_paths: pd.DataFrame | None
    proximity_zones: pd.DataFrame | None
    individual_risk: Raster | None
    tally: Tally | None
    neighbours: np.ndarray
    """The outlines of the catchments that lie outside the run's area, and so are not reported."""

    def outputs(self) -> Outputs:
        names = ("catchments", "exposures", "facilities", "landslides", "flow_paths", "proximity_zones")
        totals = hillside_totals(self.catchments, self.exposures, self.facilities)
        if self.landslides is not None:
            totals["landslides"] = landslides.landslide_totals(self.landslides)
        return Outputs(
            layers={name: layer for name in names if (layer := getattr(self, name)) is not None},
            tables={
                "ranked_catchments": ranked_table(self.catchments),
                "ranked_facilities": ranked_table(self.facilities),
            },
            rasters={"individual_risk": self.individual_risk} if self.individual_risk else {},
            summary={"hillsides": totals} | ({"compute": asdict(self.tally)} if self.tally else {}),
        )


def screen_hillsides(
    context: Context, facilities: Facilities | None, man_made_slopes: pd.DataFrame | None, barriers: Barriers | None
) -> Hillsides | None:
    """`man_made_slopes` are footprints, with `slope_type` and `angle_deg`."""
    if not has_hillside_inputs(context):
        return None
    inventory = landslides.gather_inventory(context) if uses_terrain(context) or _has_polygons(context) else None
    scene = analysis = tally = given = places = raster = None
    if uses_terrain(context):
        scene, analysis, tally = analyse_terrain(context, facilities, man_made_slopes, inventory, barriers)
        analysis, given = corrected_catchments(context, scene, analysis, tally)
        if inventory:
            with context.timed("search"):
                inventory = landslides.search_inventory(context, inventory, scene, analysis)
    catchments = complete_catchments(context, _derived_catchments(context, analysis, inventory), given)
    derived = _derived_exposures(facilities, scene, analysis, catchments)
    exposures = complete_exposures(_without_outdated_exposures(context, catchments), facilities, catchments, derived)
    if analysis:
        with context.timed("individual_raster"):
            places = risk_map(context, analysis, inventory, catchments)
            raster = places.raster() if places else None
            if places and "proposed_sites" not in context.inputs.frames:
                places = places.of_catchments(catchments["catchment_id"])
        catchments["historical"] = catchments["historical"].fillna(False)
    catchments, exposures, neighbours = reported_part(context, facilities, analysis, catchments, exposures)
    _list_problems(context, catchments, exposures)
    layers = rank_hillsides(context, facilities, catchments, exposures)

    def by_rank(frame: pd.DataFrame) -> pd.DataFrame:
        ranks = layers.catchments[["catchment_id", "catchment_type", "rank"]]
        return as_layer(ranks.merge(frame, on="catchment_id"), context.inputs.crs)

    return Hillsides(
        *layers,
        method=Report191Method(layers, context.settings.hillsides, places),
        landslides=landslides.landslide_layer(context, inventory, catchments) if inventory else None,
        flow_paths=by_rank(analysis.flow_paths) if analysis else None,
        proximity_zones=by_rank(analysis.proximity_zones) if analysis else None,
        individual_risk=raster,
        tally=tally,
        neighbours=neighbours,
    )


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
    """Whether to screen hillsides. Inputs that would be of no use are refused or reported, never passed over."""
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


def _derived_exposures(
    facilities: Facilities | None, scene: Scene | None, analysis: TerrainAnalysis | None, catchments: pd.DataFrame
) -> pd.DataFrame | None:
    if facilities is None or scene is None or analysis is None:
        return None
    exposures = analysis.exposures.reset_index(drop=True)
    rows = exposures.pop("facility").to_numpy()
    of_row = facilities[["facility_id", "width_m", "is_route"]].iloc[rows].set_axis(exposures.index)
    exposures = exposures.assign(
        facility_id=of_row["facility_id"],
        # Rounded, so that twin buildings tie in the same way in every tile.
        width_m=exposures["width_m"].round(6).fillna(of_row["width_m"]),
        group=scene.facilities["group"].to_numpy()[rows],
    )
    is_route = of_row["is_route"].to_numpy(dtype=bool)
    parts = [exposures[~is_route].assign(crossings=1.0), sum_crossings(exposures[is_route], catchments)]
    return pd.concat(parts, ignore_index=True).drop(columns=["group", "crossing"])


def _without_outdated_exposures(context: Context, catchments: pd.DataFrame) -> Context:
    """An earlier result's exposures may name catchments that are now drawn otherwise."""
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
