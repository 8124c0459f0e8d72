"""The dip-slope study, from its section to its outputs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.supplied import refuse, report_default
from hkqra_gis.core.problems import Problems
from hkqra_gis.results import Outputs
from hkqra_gis.spec.studies.dip_slope import DIP_SLOPES, RISK_LEVELS, DipSlopeSettings
from hkqra_gis.studies.dip_slope.assess import assess_dip_slope, assess_dip_slopes
from hkqra_gis.studies.dip_slope.charts import dip_slope_charts
from hkqra_gis.studies.lookup import Study
from hkqra_gis.studies.reading import file_of, read_table
from hkqra_gis.style.charts import counts_in_words


def _run(section: DipSlopeSettings, context: Context) -> Outputs:
    outputs = assess_dip_slope(section, context.problems)
    if section.slopes:
        summary = outputs.summary["dip_slope"]
        given = read_table(section.slopes, DIP_SLOPES, context)
        slopes = assess_dip_slopes(_completed(given, section, summary, context.problems))
        outputs.tables["dip_slopes"] = slopes
        summary["slopes_by_level"] = {level: int((slopes["risk_level"] == level).sum()) for level in RISK_LEVELS}
    return outputs


def _completed(
    slopes: pd.DataFrame, settings: DipSlopeSettings, summary: dict[str, Any], problems: Problems
) -> pd.DataFrame:
    """The section's keys, and what its samples gave, fill the table's blanks."""
    ids = slopes["slope_id"]
    fewest, most = sorted(settings.fatalities) if settings.fatalities else (np.nan, None)
    slopes = slopes.assign(fewest_fatalities=slopes["fewest_fatalities"].fillna(slopes["fatalities"]).fillna(fewest))
    shared = {key: getattr(settings, key) for key in ("thickness_m", "cov", "limiting_tan_phi")} | {
        "mean_tan_phi": summary["mean_tan_phi"],
        "fluctuation_m": settings.fluctuation_m or summary["fluctuation_m"],
        "fatalities": most,
    }
    for field, value in shared.items():
        if value is not None:
            report_default(problems, DIP_SLOPES.name, ids, slopes[field].isna(), field, f"taken as {value:g}")
            slopes[field] = slopes[field].fillna(value)
    faults = [(slopes[field].isna(), f"{field} is blank", "Fill it in, or set it in [dip_slope].") for field in shared]
    inverted = slopes["fewest_fatalities"] > slopes["fatalities"]
    faults.append((inverted, "fewest_fatalities exceeds fatalities", "Swap them."))
    refuse(file_of(DIP_SLOPES, settings), ids, faults)
    return slopes


def _lines(slope: dict[str, Any]) -> Iterator[str]:
    if "failure_probability" in slope:
        level = " to ".join(dict.fromkeys([slope["best_risk_level"], slope["risk_level"]]))
        yield (
            f"Dip slope: failure probability {slope['failure_probability']:.3g} "
            f"({slope['simulated_failure_probability']:.2g} by simulation); risk level {level}."
        )
    if slope.get("least_force_percent") is not None:
        force = f"{slope['least_force_percent']:.1f}% of the design anchor force"
        yield f"The level '{slope['wanted_level']}' takes {force}."
    if "slopes_by_level" in slope:
        yield f"Dip slopes by risk level: {counts_in_words(slope['slopes_by_level'])}."


STUDY = Study(
    run=_run,
    charts=dip_slope_charts,
    lines=_lines,
    prefix="dip_slope",
    follows="the Freeway 3 slide in Taiwan",
)
