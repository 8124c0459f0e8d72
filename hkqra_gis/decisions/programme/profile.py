"""The risk of slopes and hillsides side by side, like Report 177's Table 1."""

import pandas as pd

from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.results import Outputs
from hkqra_gis.slopes.model.programme import ALL, after_works, risk_groups
from hkqra_gis.slopes.stage import Slopes


def risk_profile(hillsides: Hillsides | None, man_made: Slopes | None) -> Outputs:
    """Tabulate the sites and PLL of each risk group of slopes and hillsides, before and after any works."""
    if man_made is None:
        return Outputs()
    slopes = pd.DataFrame(man_made.assessed)
    now = [slopes[["risk_group", "pll"]]]
    later = []
    if "treatment" in slopes:
        later = [pd.DataFrame({"risk_group": risk_groups(after_works(slopes, slopes)), "pll": slopes["pll_after"]})]
    if hillsides:
        catchments = pd.DataFrame(hillsides.catchments[hillsides.catchments["pll"] > 0])
        kind = catchments["historical"].fillna(False).map({True: "historical", False: "supplementary"}).astype("str")
        now.append(pd.DataFrame({"risk_group": "natural hillsides, " + kind, "pll": catchments["pll"]}))

    profile = pd.concat(now).groupby("risk_group").agg(n_sites=("pll", "size"), pll=("pll", "sum"))
    if later:
        after = pd.concat(later + now[1:]).groupby("risk_group")["pll"].sum()
        profile = profile.join(after.rename("pll_after"), how="outer").fillna(0)
    profile = profile.sort_values("pll", ascending=False, kind="stable")
    if len(profile):
        profile.loc[ALL] = profile.sum()
    for name in profile.filter(like="pll").columns:
        shares = profile[name] / profile[name].max()
        profile.insert(list(profile.columns).index(name) + 1, name.replace("pll", "pll_share"), shares)
    if unassessed := len(man_made.layer) - len(slopes):
        profile.loc["slopes not assessed", "n_sites"] = unassessed
    return Outputs(tables={"risk_profile": profile.astype({"n_sites": int}).reset_index()})
