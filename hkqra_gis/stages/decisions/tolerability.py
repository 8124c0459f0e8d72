"""Societal and individual risk against the criteria."""

import numpy as np
import pandas as pd

from hkqra_gis.risk.fn_curve import Events, curve_table, fn_curve, site_curves
from hkqra_gis.risk.hillsides.engine import HillsideRisk
from hkqra_gis.risk.hillsides.events import hillside_events, unplaced_buildings
from hkqra_gis.risk.hillsides.individual import individual_risk
from hkqra_gis.risk.tolerability import individual_verdict, site_verdicts
from hkqra_gis.spec.decisions import INDIVIDUAL_VERDICTS, VERDICTS
from hkqra_gis.spec.inputs import BUILDING_CLASSES
from hkqra_gis.stages.decisions.outputs import ID_FIELDS, SCOPES, add_columns, append_rows, counts
from hkqra_gis.stages.job import Job


def judge_hillsides(job: Job, risk: HillsideRisk) -> None:
    catchments, exposures = job.results.layers["catchments"], job.results.layers["exposures"]
    unplaced = exposures["catchment_id"][unplaced_buildings(catchments, exposures, risk.catchment_row)]
    job.problems.add(
        "catchments",
        unplaced[unplaced.duplicated()].unique(),
        "where its buildings stand along the toe is not known",
        "spread evenly in order of id, for the F-N curve alone",
    )
    _judge_sites(job, "catchments", hillside_events(catchments, exposures, risk), catchments["toe_length_m"])


def judge_slopes(job: Job) -> None:
    pass


def _judge_sites(job: Job, layer_name: str, events: Events, toe_length_m: pd.Series) -> None:
    """The curve of each site, with its verdict, and of all together, which is no site and gets none."""
    scope, ids = SCOPES[layer_name], job.results.layers[layer_name][ID_FIELDS[layer_name]]
    steps = site_curves(events)
    verdicts = site_verdicts(steps, toe_length_m.to_numpy(dtype=float, na_value=np.nan), job.settings.criteria)
    add_columns(job, layer_name, verdicts)
    append_rows(job, "fn_curve", curve_table(scope, fn_curve(events.per_year, events.deaths)))
    steps.insert(0, ID_FIELDS[layer_name], ids.array.take(steps.pop("site").to_numpy()))
    job.results.tables[f"fn_{layer_name}"] = steps
    job.results.summary[scope]["verdicts"] = counts(verdicts["verdict"], VERDICTS)


def judge_buildings(job: Job, risk: HillsideRisk | None) -> None:
    """Each building's individual risk, summed over the catchments and slopes that threaten it."""
    parts = {}
    if risk is not None:
        parts["individual_risk_hillsides"] = _from_hillsides(job, risk)
    if not parts:
        return
    buildings = pd.DataFrame(parts).fillna(0.0)
    total = buildings.sum(axis=1)
    verdict = pd.array(individual_verdict(total, job.settings.criteria), dtype="str")
    judged = pd.DataFrame({"individual_risk": total, "individual_verdict": verdict})
    if "facilities" in job.results.layers:
        add_columns(job, "facilities", judged.reindex(job.results.layers["facilities"]["facility_id"]))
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
