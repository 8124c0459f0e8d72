"""The consequence-to-life category (Report 177, Appendix C) and the CNPCS score (Appendix E)."""

import numpy as np
import pandas as pd

from hkqra_gis.risk.coefficients import positions
from hkqra_gis.risk.columns import floats
from hkqra_gis.slopes.model.coefficients import band, table
from hkqra_gis.spec.slopes import GROUPS, SIDES

LARGE_FAILURE_HEIGHT_M = 10.0
"""Failures of over 300 m³ come mostly from slopes higher than this (section C.2)."""
CREST_ZONES = np.array([0.4, 1.0])
"""The expected and the extreme reach of a scarp behind the crest, in slope heights (section C.3)."""
BUFFER_HEIGHTS = 0.3
"""The clear ground that a gentle cut needs at its toe: 3 m for a cut 10 m high (section C.2)."""
LOWEST_CATEGORY = 3


def ctl_category(slopes: pd.DataFrame) -> np.ndarray:
    """The graver of the toe's and the crest's categories, for complete rows.

    A facility drops one category beyond the expected reach of a failure, and two beyond the extreme reach.
    """
    height_m, shadow_deg, angle_deg, crest_m = (
        floats(slopes[name]) for name in ("height_m", "shadow_angle_deg", "angle_deg", "crest_distance_m")
    )
    is_fill = (slopes["slope_type"] == "fill").to_numpy()
    angles = table("travel_angles")[["expected_deg", "extreme_deg"]].to_numpy().reshape(2, 2, 2)
    travel_deg = angles[is_fill.astype(int), (height_m > LARGE_FAILURE_HEIGHT_M).astype(int)]
    with np.errstate(divide="ignore"):
        clear_heights = 1 / np.tan(np.radians(shadow_deg)) - 1 / np.tan(np.radians(angle_deg))
    is_gentle_cut = slopes["slope_type"].str.endswith("cut").to_numpy() & (angle_deg < travel_deg[:, 0])
    no_buffer = is_gentle_cut & (clear_heights < BUFFER_HEIGHTS - 1e-9)
    toe_drop = np.where(no_buffer, 0, (shadow_deg[:, None] < travel_deg).sum(axis=1))

    within_reach = table("facility_groups")["ctl_category"].to_numpy()
    toe, crest = (within_reach[positions(slopes[f"{side}_group"], GROUPS)] for side in SIDES)
    return np.minimum(np.minimum(toe + toe_drop, crest + band(crest_m / height_m, CREST_ZONES)), LOWEST_CATEGORY)


def cnpcs_score(slopes: pd.DataFrame) -> pd.Series:
    """The sum over a feature's parts; blank where no part has a Total Score."""
    parts = [
        0.19 * slopes["soil_cut_total_score"],
        0.20 * slopes["rock_cut_total_score"],
        0.038 * slopes["wall_total_score"],
        0.64 * np.exp(slopes["fill_total_score"]),
    ]
    return pd.concat(parts, axis=1).sum(axis=1, min_count=1)
