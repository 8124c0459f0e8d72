"""Supplied measures of catchments, compared with what the outline, the DEM and the inventory show."""

import pandas as pd

from hkqra_gis.core.errors import first_few
from hkqra_gis.core.problems import Problems

_FACTOR = 2.0
# A difference below these is within what a survey and a DEM may differ by.
_MARGINS = {"area_m2": 500.0, "steep_area_m2": 1000.0, "relief_m": 15.0, "gradient_deg": 10.0}
_OF_INVENTORY = ("n_recent", "n_relict", "max_trail_m", "sum_trail_m")


def warn_of_contradictions(given: pd.DataFrame, derived: pd.DataFrame | None, problems: Problems) -> None:
    """Warn of supplied values far from the derived ones; they are still used. Both are indexed by catchment id."""
    if "geometry" not in given:
        return
    found = pd.DataFrame(index=given.index) if derived is None else pd.DataFrame(derived).reindex(given.index)
    if "cut_off" in found:
        found = found.mask(found["cut_off"].fillna(False).astype(bool) & (given[list(_MARGINS)] != 0).all(axis=1))
    found["area_m2"] = given.area
    for name in found.columns.intersection([*_MARGINS, *_OF_INVENTORY]):
        both = pd.DataFrame({"given": given[name], "found": found[name].astype("float64")}).dropna()
        if name in _MARGINS:
            low, high = both.min(axis=1), both.max(axis=1)
            at_odds = both[(high > _FACTOR * low) & (high - low > _MARGINS[name])]
        else:
            # An officer may rule out some landslides; a column of nothing but 0 was never filled in.
            is_unfilled = len(both) > 1 and not both["given"].any()
            at_odds = both[(both["found"] > 0) & is_unfilled]
        if len(at_odds):
            witness = "outline" if name == "area_m2" else "DEM" if name in _MARGINS else "inventory"
            for catchment, (value, seen) in at_odds.iterrows():
                problem = f"{name} is {value:,.6g}, but the {witness} gives {seen:,.0f}"
                problems.add("catchments", [catchment], problem, "used as supplied")
            problem = f"the {witness} contradicts the {name} of {first_few(at_odds.index)}"
            problems.warn("catchments", problem, "used as supplied; check its unit, or leave it blank to derive it")
