"""The catchments that a run of one area reports, and what leaving out the others does to its facilities."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.area import in_area, reported_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core.ids import is_among
from hkqra_gis.hillsides.catchments.exposure.scene import TerrainAnalysis


def reported_part(
    context: Context,
    facilities: Facilities | None,
    analysis: TerrainAnalysis | None,
    catchments: pd.DataFrame,
    exposures: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray]:
    """Cut the catchments and exposures to the run's area, and give the outlines of the catchments left out."""
    neighbours = analysis.beyond_extent["geometry"].to_numpy() if analysis else np.empty(0, object)
    if context.settings.extent and "geometry" not in catchments:
        context.problems.warn("catchments", "a plain table cannot be cut to `extent`", "all of it assessed")
    elif context.settings.extent:
        outlines = catchments["geometry"].to_numpy()
        is_inside = in_area(context, outlines)
        catchments = catchments[is_inside]
        neighbours = np.append(neighbours, outlines[~is_inside & pd.notna(outlines)])
    is_reported = is_among(exposures["catchment_id"], catchments["catchment_id"])
    if facilities is not None and len(neighbours):
        is_threatened = np.array(is_among(facilities["facility_id"], exposures["facility_id"][~is_reported]))
        if analysis:
            is_threatened[analysis.threatened_from_beyond["facility"]] = True
        _list_understated(context, facilities[is_threatened])
    return catchments, exposures[is_reported], neighbours


def _list_understated(context: Context, threatened: pd.DataFrame) -> None:
    shapely.prepare(area := reported_area(context))
    inside = threatened[shapely.intersects(area, threatened["geometry"].to_numpy())]
    if inside.empty:
        return
    for name, rows in (("buildings", ~inside["is_route"]), ("routes", inside["is_route"])):
        problem = "a catchment outside the area threatens it"
        context.problems.add(name, inside["facility_id"][rows], problem, "its risk by Report 191 leaves that out")
    problem = f"catchments outside the area threaten {len(inside):,} of its buildings and routes"
    context.problems.warn("extent", problem, "their risk by Report 191 is too low, so run a wider area to judge them")
