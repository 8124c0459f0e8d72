"""The ranking against the landslides that have happened."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.decisions.record.coverage import best_rank, coverage
from hkqra_gis.decisions.record.incidents import Record
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.results import Outputs

_HEADLINE_SHARE = 0.10


def backtest(context: Context, record: Record, hillsides: Hillsides) -> Outputs:
    """Measure how many of the incidents on hillsides lie near the top-ranked catchments."""
    is_man_made = record.incidents["ground"] == "man_made"
    if is_man_made.any():
        context.problems.note("incidents", f"{is_man_made.sum():,} records are on man-made slopes", "not back-tested")
    incidents = record.incidents[~is_man_made].reset_index(drop=True)
    summary: dict[str, Any] = {
        "distance_m": context.settings.backtest.distance_m,
        "incidents": len(incidents),
        "incidents_outside": record.outside,
    }
    if incidents.empty:
        context.problems.warn("incidents", "none lies in the area of the run", "no back-test")
        return Outputs(summary={"backtest": summary})

    at_risk = hillsides.catchments[hillsides.catchments["pll"] > 0].sort_values("rank")
    pairs = shapely.STRtree(at_risk.geometry.array).query(incidents.geometry.array, "dwithin", summary["distance_m"])
    table = coverage(at_risk["area_m2"].to_numpy(), incidents["volume_m3"].to_numpy(), *pairs)
    rank = pd.Series(best_rank(at_risk["rank"].to_numpy(dtype=float), pairs[0], pairs[1], len(incidents)))
    layer = incidents[["incident_id", "volume_m3", "date", "affected", "deaths", "geometry"]].assign(
        catchment_id=rank.map(at_risk.set_index("rank")["catchment_id"]).astype("str"),
        catchment_rank=rank.replace(np.inf, np.nan),
    )
    overall = table[table["volume_band"] == "all"].set_index("top_share")
    summary["covered"] = float(overall["covered_by_pll"].loc[1.0])
    for name in ("covered_by_pll", "covered_by_area", "covered_at_random"):
        summary[f"top_tenth_{name}"] = float(overall[name].loc[_HEADLINE_SHARE])
    return Outputs({"incidents": layer}, {"backtest": table}, summary={"backtest": summary})
