"""Each building's individual risk, summed over the catchments and slopes that threaten it."""

from typing import Any

import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.assessment.residents import head_counts, residents_by_id
from hkqra_gis.decisions.totals import counts
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.results import Outputs
from hkqra_gis.risk.tolerability import individual_verdict
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.decisions import INDIVIDUAL_VERDICTS


def judge_buildings(
    context: Context, facilities: Facilities | None, hillsides: Hillsides | None, slopes: Slopes | None
) -> Outputs:
    """Add up each building's individual risk, and judge it against the limits."""
    criteria = context.settings.criteria
    presence = criteria.presence
    parts = {}
    columns = {}
    if hillsides:
        by_exposure, parts["individual_risk_hillsides"] = hillsides.result.individual_risk(hillsides.layers, presence)
        columns["exposures"] = by_exposure.to_frame("individual_risk")
    if slopes:
        parts["individual_risk_slopes"] = slopes.threats.groupby("facility_id")["individual_risk_counted"].sum()
    if not parts:
        return Outputs()
    buildings = pd.DataFrame(parts).fillna(0.0)
    total = buildings.sum(axis=1)
    verdict = pd.Series(individual_verdict(total, criteria), total.index, dtype="str")
    judged = pd.DataFrame({"individual_risk": total, "individual_verdict": verdict})
    if hillsides:
        columns["facilities"] = judged
    table = judged.join(buildings).rename_axis("facility_id").reset_index()
    table = table.sort_values(["individual_risk", "facility_id"], ascending=[False, True], ignore_index=True)
    summary = {"max": float(total.to_numpy().max(initial=0)), "buildings": counts(verdict, INDIVIDUAL_VERDICTS)}
    sections: dict[str, dict] = {"individual_risk": summary}
    if facilities is not None and "buildings" in context.inputs.frames:
        table = table.join(residents_by_id(facilities), on="facility_id")
        sections["people"] = _people_over_limits(facilities, table)
    return Outputs(tables={"individual_risk": table}, summary=sections, columns=columns)


def _people_over_limits(facilities: Facilities, buildings: pd.DataFrame) -> dict[Any, float]:
    """Total all the residents of the buildings with each verdict, though the verdict is that of the ground floor."""
    totals = head_counts(facilities, buildings["facility_id"]).groupby(buildings["individual_verdict"]).sum()
    totals = totals.reindex(INDIVIDUAL_VERDICTS[1:], fill_value=0.0).round(1)
    return pd.concat([totals["people"], totals["estimated"].add_suffix("_estimated")]).to_dict()
