"""Each building's individual risk, summed over the catchments and slopes that threaten it."""

import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.decisions.totals import counts
from hkqra_gis.hillsides.model.consequence import is_occupied
from hkqra_gis.hillsides.model.individual import individual_risk
from hkqra_gis.hillsides.stage import Hillsides
from hkqra_gis.results import Outputs
from hkqra_gis.risk.tolerability import individual_verdict
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.decisions import INDIVIDUAL_VERDICTS
from hkqra_gis.spec.inputs import BUILDING_CLASSES


def judge_buildings(context: Context, hillsides: Hillsides | None, slopes: Slopes | None) -> Outputs:
    criteria = context.settings.criteria
    parts = {}
    columns = {}
    if hillsides:
        by_exposure = _from_hillsides(hillsides, criteria.presence)
        columns["exposures"] = by_exposure.to_frame("individual_risk")
        parts["individual_risk_hillsides"] = _at_worst_spots(hillsides, by_exposure)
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
    return Outputs(tables={"individual_risk": table}, summary={"individual_risk": summary}, columns=columns)


def _at_worst_spots(hillsides: Hillsides, by_exposure: pd.Series) -> pd.Series:
    """With no map to say which catchments reach the same spot, all are taken to."""
    exposures = hillsides.exposures[["catchment_id", "facility_id"]].assign(individual_risk=by_exposure).dropna()
    if hillsides.risk_map is None or "geometry" not in hillsides.facilities:
        return exposures.groupby("facility_id")["individual_risk"].sum()
    return hillsides.risk_map.at_worst_spots(exposures, hillsides.facilities.set_index("facility_id")["geometry"])


def _from_hillsides(hillsides: Hillsides, presence: float) -> pd.Series:
    """For each exposure; blank for a route, and where nobody lives."""
    exposures = hillsides.exposures
    per_year = pd.Series(individual_risk(hillsides.catchments, hillsides.risk, presence), exposures.index)
    return per_year.where(exposures["facility_class"].isin(BUILDING_CLASSES) & is_occupied(exposures))
