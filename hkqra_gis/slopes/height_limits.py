"""Slopes whose measured height may lie on the other side of a limit in Report 177's tables."""

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.risk.columns import floats
from hkqra_gis.slopes.model.engine import height_limits_m, slope_risk

_LEAST_ERROR_M = 0.5
_ERROR_CELLS = 0.2
_COARSE_ERROR_CELLS = 0.4
"""A measured height's error, in cells. These are judgements: 1 m on 5 m cells, and 2 m for a narrow face."""
_JUST_OVER_M = 1e-6


def flag_height_limits(context: Context, slopes: pd.DataFrame) -> pd.DataFrame:
    """`near_height_limit` and `pll_other_band` of assessed slopes. Where two limits are near, the worse is given."""
    other_pll = np.full(len(slopes), np.nan)
    if "is_seen" in slopes and context.inputs.dem is not None:
        is_derived = slopes["is_seen"] & ~("," + slopes["supplied"] + ",").str.contains(",height_m,")
        cells = np.where(slopes["dem_too_coarse"], _COARSE_ERROR_CELLS, _ERROR_CELLS)
        error_m = np.maximum(cells * context.inputs.dem.grid.cell_m, _LEAST_ERROR_M)
        height_m = floats(slopes["height_m"])
        for limit_m in height_limits_m(slopes).T:
            rows = np.flatnonzero(is_derived & (np.abs(height_m - limit_m) <= error_m))
            across_m = np.where(height_m > limit_m, limit_m, limit_m + _JUST_OVER_M)[rows]
            pll = slope_risk(slopes.iloc[rows].assign(height_m=across_m)).totals()["pll"]
            other_pll[rows] = np.fmax(other_pll[rows], pll)
    is_near = ~np.isnan(other_pll)
    problem = "the height measured on the DEM is within its error of a limit between two bands of height"
    action = "its own band used, and the other's PLL given in pll_other_band; supply height_m to be sure"
    context.problems.add("slopes", slopes["slope_id"][is_near], problem, action)
    return pd.DataFrame({"near_height_limit": is_near, "pll_other_band": other_pll}, slopes.index)
