"""Each building's individual risk, summed over the catchments and slopes that threaten it."""

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Job
from hkqra_gis.decisions.outputs import add_columns, assessed, counts
from hkqra_gis.hillsides.model.engine import HillsideRisk
from hkqra_gis.hillsides.model.individual import individual_risk
from hkqra_gis.risk.tolerability import individual_verdict
from hkqra_gis.slopes.model.engine import SlopeRisk
from hkqra_gis.slopes.model.outcomes import slope_individual_risk
from hkqra_gis.spec.decisions import INDIVIDUAL_VERDICTS
from hkqra_gis.spec.inputs import BUILDING_CLASSES
from hkqra_gis.spec.slopes import BUILDING_GROUPS


def judge_buildings(job: Job, hillsides: HillsideRisk | None, slopes: SlopeRisk | None) -> None:
    parts = {}
    if hillsides is not None:
        parts["individual_risk_hillsides"] = _from_hillsides(job, hillsides)
    if slopes is not None:
        parts["individual_risk_slopes"] = _from_slopes(job, slopes)
    if not parts:
        return
    buildings = pd.DataFrame(parts).fillna(0.0)
    total = buildings.sum(axis=1)
    verdict = pd.array(individual_verdict(total, job.settings.criteria), dtype="str")
    judged = pd.DataFrame({"individual_risk": total, "individual_verdict": verdict})
    if "facilities" in job.results.layers:
        add_columns(job, "facilities", judged.reindex(assessed(job, "facilities")["facility_id"]))
    table = judged.join(buildings).rename_axis("facility_id").reset_index()
    job.results.tables["individual_risk"] = table.sort_values(
        ["individual_risk", "facility_id"], ascending=[False, True], ignore_index=True
    )
    job.results.summary["individual_risk"] = {
        "max": float(total.to_numpy().max(initial=0)),
        "buildings": counts(verdict, INDIVIDUAL_VERDICTS),
    }


def _from_hillsides(job: Job, risk: HillsideRisk) -> pd.Series:
    exposures = job.results.layers["exposures"]
    per_year = individual_risk(job.results.layers["catchments"], risk, job.settings.criteria.presence)
    is_building = exposures["facility_class"].isin(BUILDING_CLASSES)
    exposures = exposures.assign(individual_risk=np.where(is_building, per_year, np.nan))
    job.results.layers["exposures"] = exposures
    return exposures[is_building].groupby("facility_id")["individual_risk"].sum()


def _from_slopes(job: Job, risk: SlopeRisk) -> pd.Series:
    slopes, parts = assessed(job, "slopes"), []
    length_m = slopes["length_m"].to_numpy(dtype=float, na_value=np.nan)
    for name, side in (("toe", risk.toe), ("crest", risk.crest)):
        is_building = slopes[f"{name}_group"].isin(BUILDING_GROUPS).to_numpy()
        # The catalogue says that there is a building, but not which.
        ids = slopes[f"{name}_facility_id"].fillna(slopes["slope_id"] + f" {name}")
        per_year = slope_individual_risk(risk, side, length_m, job.settings.criteria.presence)
        parts.append(pd.Series(per_year, index=ids)[is_building])
    return pd.concat(parts).groupby(level=0).sum()
