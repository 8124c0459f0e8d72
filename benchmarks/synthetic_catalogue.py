"""A synthetic catalogue with the counts and areas of Report 177's Appendix G, and the failures that it returns.

Usage: python -m benchmarks.synthetic_catalogue
"""

import numpy as np
import pandas as pd

from hkqra_gis.slopes.model.coefficients import table
from hkqra_gis.slopes.model.engine import slope_risk
from hkqra_gis.spec.slopes import GROUPS

_ANGLES_DEG = {"soil_cut": 50.0, "rock_cut": 70.0, "fill": 33.0, "wall": 88.0}


def synthetic_catalogue(seed: int = 0) -> pd.DataFrame:
    """One row for each slope of Tables G1 to G3. The facilities are drawn at random, so its PLL means nothing."""
    rng = np.random.default_rng(seed)
    bands = table("frequency")
    from_m = bands.groupby("table")["up_to_height_m"].shift(fill_value=3.0)
    to_m = bands["up_to_height_m"].replace(np.inf, np.nan).fillna(2 * from_m)
    band = np.repeat(bands.index, bands["slopes"])
    rows = bands.loc[band].reset_index(drop=True)
    size = pd.Series(rng.lognormal(0, 0.6, len(rows)))
    height_m = rng.uniform(from_m[band] + 0.1, to_m[band]).round(1)
    face_area_m2 = size / size.groupby(band).transform("sum") * rows["area_1000_m2"] * 1000
    angle_deg = rows["slope_type"].map(_ANGLES_DEG)
    return pd.DataFrame(
        {
            "slope_id": [f"S{number:05}" for number in rows.index],
            "table": rows["table"],
            "slope_type": rows["slope_type"],
            "standard": rows["population"].replace("squatter", "old"),
            "squatter": rows["population"] == "squatter",
            "height_m": height_m,
            "angle_deg": angle_deg,
            "face_area_m2": face_area_m2,
            "toe_group": pd.array(rng.choice(GROUPS, len(rows)), dtype="str"),
            "shadow_angle_deg": (angle_deg * rng.uniform(0.4, 1, len(rows))).round(1),
            "crest_group": pd.array(rng.choice(GROUPS, len(rows)), dtype="str"),
            "crest_distance_m": rng.exponential(8, len(rows)).round(1),
        }
    )


def main() -> None:
    slopes, bands = synthetic_catalogue(), table("frequency")
    rates = pd.DataFrame(
        {
            "slopes": slopes.groupby("table").size(),
            "observed_per_year": (bands["failures"] / bands["years"]).groupby(bands["table"]).sum(),
            "modelled_per_year": slope_risk(slopes).totals()["failures_per_year"].groupby(slopes["table"]).sum(),
        }
    )
    print(pd.concat([rates, rates.groupby(rates.index.str[:2]).sum()]).round(2).to_string())


if __name__ == "__main__":
    main()
