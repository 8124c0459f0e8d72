"""The individual risk that man-made slopes bring to buildings."""

import numpy as np
import pandas as pd

from hkqra_gis.slopes.model.outcomes import slope_individual_risk
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.slopes import BUILDING_GROUPS


def individual_risk_from_slopes(man_made: Slopes, presence: float) -> pd.Series:
    slopes = man_made.assessed
    risk = man_made.risk
    parts = []
    length_m = slopes["length_m"].to_numpy(dtype=float, na_value=np.nan)
    for name, side in (("toe", risk.toe), ("crest", risk.crest)):
        is_building = slopes[f"{name}_group"].isin(BUILDING_GROUPS).to_numpy()
        # The catalogue says that there is a building, but not which.
        ids = slopes[f"{name}_facility_id"].fillna(slopes["slope_id"] + f" {name}")
        per_year = slope_individual_risk(risk, side, length_m, presence)
        parts.append(pd.Series(per_year, index=ids)[is_building])
    return pd.concat(parts).groupby(level=0).sum()
