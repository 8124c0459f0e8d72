"""The ranking against the landslides that have happened."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.area import in_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.frames import has_geometry
from hkqra_gis.decisions.record.coverage import best_rank, coverage
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.results import Outputs

_HEADLINE_SHARE = 0.10


def backtest(context: Context, hillsides: Hillsides | None) -> Outputs:
    """Measure how many of the recorded incidents lie near the top-ranked catchments."""
    if "incidents" not in context.inputs.frames:
        return Outputs()
    if hillsides is None or not has_geometry(hillsides.catchments):
        raise InputError(
            f"{context.file_of('incidents')}: the back-test needs catchments on a map. "
            "Give a dem with facilities, or catchments as polygons, or remove the input `incidents`."
        )
    incidents = _incidents_in_area(context)
    summary: dict[str, Any] = {
        "distance_m": context.settings.backtest.distance_m,
        "incidents": len(incidents),
        "incidents_outside": len(context.inputs.frames["incidents"]) - len(incidents),
    }
    if incidents.empty:
        context.problems.warn("incidents", "none lies in the area of the run", "no back-test")
        return Outputs(summary={"backtest": summary})

    at_risk = hillsides.catchments[hillsides.catchments["pll"] > 0].sort_values("rank")
    pairs = shapely.STRtree(at_risk.geometry.array).query(incidents.geometry.array, "dwithin", summary["distance_m"])
    table = coverage(at_risk["area_m2"].to_numpy(), incidents["volume_m3"].to_numpy(), *pairs)
    rank = pd.Series(best_rank(at_risk["rank"].to_numpy(dtype=float), pairs[0], pairs[1], len(incidents)))
    layer = incidents[["incident_id", "volume_m3", "geometry"]].assign(
        catchment_id=rank.map(at_risk.set_index("rank")["catchment_id"]).astype("str"),
        catchment_rank=rank.replace(np.inf, np.nan),
    )
    overall = table[table["volume_band"] == "all"].set_index("top_share")
    summary["covered"] = float(overall["covered_by_pll"].loc[1.0])
    for name in ("covered_by_pll", "covered_by_area", "covered_at_random"):
        summary[f"top_tenth_{name}"] = float(overall[name].loc[_HEADLINE_SHARE])
    return Outputs({"incidents": layer}, {"backtest": table}, summary={"backtest": summary})


def _incidents_in_area(context: Context) -> pd.DataFrame:
    """Select the incidents within the extent and the DEM, as one where the run did not look is not a miss."""
    incidents = context.inputs.frames["incidents"]
    points = incidents["geometry"].to_numpy()
    inside = in_area(context, points)
    if context.inputs.dem is not None:
        inside &= shapely.intersects(points, shapely.box(*context.inputs.dem.grid.bounds))
    context.problems.add(
        "incidents", incidents["incident_id"][~inside], "outside the extent or the DEM", "not back-tested"
    )
    return incidents[inside].reset_index(drop=True)
