"""Filling the blanks of a list of dip slopes."""

from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.assessment.supplied import refuse, report_default
from hkqra_gis.core.problems import Problems
from hkqra_gis.spec.studies.dip_slope import DIP_SLOPES, DipSlopeSettings
from hkqra_gis.studies.reading import file_of


def complete_dip_slopes(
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
    refuse(
        file_of(DIP_SLOPES, settings),
        ids,
        [*faults, (inverted, "fewest_fatalities exceeds fatalities", "Swap them.")],
    )
    return slopes
