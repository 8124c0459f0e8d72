"""Report 191's tables as arrays. Axes follow the order of the tuples here and in the field spec."""

from functools import cache

import numpy as np
import pandas as pd

from hkqra_gis.risk.coefficients import read_coefficients
from hkqra_gis.spec.hillsides import Model

SCENARIOS = ("A", "B", "C", "D")
HAZARDS = ("H1", "H2", "H3", "H4")
SIZE_CLASSES = ("S", "M", "L", "VL")
CHANNELISED, DEPRESSION, OPEN_SLOPE = range(3)
CHANNELISED_SHARE_OF_DEPRESSION = 0.33
"""The chance that debris in a depression runs as a channelised flow (section C.7(d))."""
AGGRAVATED = 1.5
"""The location factor of a direct hit past a steep cut (Table C12)."""


@cache
def table(name: str) -> pd.DataFrame:
    return read_coefficients("hkqra_gis.hillsides.model", name)


@cache
def magnitude_shares() -> np.ndarray:
    """The share of landslides by [is open slope, size class, scenario, hazard] (Tables B10 to B13)."""
    groups = table("magnitude_groups")[list(SIZE_CLASSES)].to_numpy().reshape(2, 4, 4).transpose(0, 2, 1)
    shares = table("magnitude_shares")[list(HAZARDS)].to_numpy().reshape(2, 4, 4) / 100
    return shares[np.arange(2)[:, None, None], groups - 1]


@cache
def vulnerability(model: Model) -> np.ndarray:
    """Vulnerability by [catchment type, is unprotected, zone - 1, hazard]."""
    return _by_zone("vulnerability", "high" if model == "high" else "best", model)


@cache
def collapse_probability(model: Model) -> np.ndarray:
    """The chance of collapse by [catchment type, is over three storeys, zone - 1, hazard]."""
    return _by_zone("collapse_probability", "low" if model == "low" else "best", model)


def _by_zone(name: str, estimate: str, model: Model) -> np.ndarray:
    rows = table(name)
    factors = rows[rows["estimate"] == estimate].filter(like="zone_").to_numpy(copy=True).reshape(3, 2, 4, 8)
    if model != "low":
        share = CHANNELISED_SHARE_OF_DEPRESSION
        factors[DEPRESSION] = (1 - share) * factors[DEPRESSION] + share * factors[CHANNELISED]
    return np.ascontiguousarray(factors.transpose(0, 1, 3, 2))
