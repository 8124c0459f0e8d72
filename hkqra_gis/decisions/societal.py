"""F-N curves and their verdicts."""

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Job
from hkqra_gis.decisions.outputs import ID_FIELDS, SCOPES, add_columns, append_rows, assessed, counts
from hkqra_gis.hillsides.model.engine import HillsideRisk
from hkqra_gis.hillsides.model.events import hillside_events, unplaced_buildings
from hkqra_gis.risk.fn_curve import Events, curve_table, fn_curve, site_curves
from hkqra_gis.risk.tolerability import site_verdicts
from hkqra_gis.slopes.model.engine import SlopeRisk
from hkqra_gis.slopes.model.outcomes import slope_events
from hkqra_gis.spec.decisions import VERDICTS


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


def judge_slopes(job: Job, risk: SlopeRisk) -> None:
    _judge_sites(job, "slopes", slope_events(risk), assessed(job, "slopes")["length_m"])


def _judge_sites(job: Job, layer_name: str, events: Events, toe_length_m: pd.Series) -> None:
    """The curve of each site, with its verdict, and of all together, which is no site and gets none."""
    scope, ids = SCOPES[layer_name], assessed(job, layer_name)[ID_FIELDS[layer_name]]
    steps = site_curves(events)
    verdicts = site_verdicts(steps, toe_length_m.to_numpy(dtype=float, na_value=np.nan), job.settings.criteria)
    add_columns(job, layer_name, verdicts)
    append_rows(job, "fn_curve", curve_table(scope, fn_curve(events.per_year, events.deaths)))
    steps.insert(0, ID_FIELDS[layer_name], ids.array.take(steps.pop("site").to_numpy()))
    job.results.tables[f"fn_{layer_name}"] = steps
    job.results.summary[scope]["verdicts"] = counts(verdicts["verdict"], VERDICTS)
