"""Works programmes: which slopes are treated when, and what that buys (Report 177, sections 3 and 5, Appendix J)."""

import numpy as np
import pandas as pd

from hkqra_gis.risk.coefficients import positions
from hkqra_gis.risk.cost_benefit import implied_cost_of_averting_fatality
from hkqra_gis.slopes.model.engine import slope_risk
from hkqra_gis.spec.inputs import FINISHED
from hkqra_gis.spec.slopes import STANDARDS, ProgrammeRule, SlopeRules

ALL = "all"
"""The name of a row of totals."""
_RISK_GROUPS = {
    "old": "old",
    "surface_works": "old",
    "old_technology": "old technology slopes",
    "new": "new slopes",
    "robust": "new slopes, robust",
}


def risk_groups(slopes: pd.DataFrame) -> pd.Series:
    """Each slope's line in a profile like Table 1. Surface works leave a slope old, as they do in section 5.3."""
    group = slopes["standard"].map(_RISK_GROUPS).astype("str")
    is_squatter = slopes["squatter"].astype(bool) & ~slopes["standard"].isin(["new", "robust"])
    by_category = "old slopes, category " + slopes["ctl_category"].astype(int).astype("str")
    return group.mask(group == "old", by_category).mask(is_squatter, "old slopes affecting squatters")


def meets_conditions(slopes: pd.DataFrame, rule: ProgrammeRule) -> pd.DataFrame:
    """A column for each field that the rule looks at: whether each slope passes, or blank if it lacks the field."""
    tests = {
        "standard": pd.Series(positions(slopes["standard"], STANDARDS) < STANDARDS.index(rule.treatment), slopes.index)
    }

    def require(name: str, passes: pd.Series) -> None:
        tests[name] = passes & tests.get(name, True)

    for name in ("slope_type", "standard", "ctl_category"):
        if (allowed := getattr(rule, name)) is not None:
            require(name, slopes[name].isin(allowed))
    if rule.squatter is not None:
        require("squatter", slopes["squatter"] == rule.squatter)
    if rule.below_height_m is not None:
        require("height_m", slopes["height_m"] < rule.below_height_m)
    if rule.min_cnpcs is not None or rule.below_cnpcs is not None or rule.order_by == "cnpcs":
        require("cnpcs", slopes["cnpcs"].between(rule.min_cnpcs or 0, rule.below_cnpcs or np.inf, inclusive="left"))
    met = pd.DataFrame({name: passes.astype("boolean").mask(slopes[name].isna()) for name, passes in tests.items()})
    if rule.maintained_by is not None:
        wanted = [name.casefold() for name in rule.maintained_by]
        named = slopes["maintained_by"].isin(wanted) | slopes["maintenance_party"].str.casefold().isin(wanted)
        met["maintained_by"] = named.astype("boolean").mask(~named & slopes["maintained_by"].isna())
    return met


def unfinished(slopes: pd.DataFrame) -> pd.DataFrame:
    """Keep the slopes that a rule may choose: those whose `programme_status` does not say that they are finished."""
    return slopes[~slopes["programme_status"].isin(FINISHED)]


def plan_works(slopes: pd.DataFrame, settings: SlopeRules) -> pd.DataFrame:
    """For each assessed slope: its rule, treatment, year and costs (blank if it is left alone), and `pll_after`."""
    chosen = []
    waiting = unfinished(slopes)
    for rule in settings.rules:
        eligible = waiting[meets_conditions(waiting, rule).fillna(False).all(axis=1)]
        order = list(dict.fromkeys([rule.order_by, "pll"]))
        treated = eligible.sort_values([*order, "slope_id"], ascending=[False] * len(order) + [True])[: rule.count]
        first, last = rule.years
        low_hkd, high_hkd = (
            own_cost_hkd(treated, rule).fillna(cost * (1 + settings.overhead)) for cost in rule.cost_hkd
        )
        works = {
            "programme_rule": pd.Series(rule.name, treated.index, dtype="str"),
            "treatment": pd.Series(rule.treatment, treated.index, dtype="str"),
            "programme_year": first + np.arange(len(treated)) * (last - first + 1) // max(len(treated), 1),
            "cost_low_hkd": low_hkd,
            "cost_high_hkd": high_hkd,
        }
        chosen.append(pd.DataFrame(works, index=treated.index))
        waiting = waiting.drop(treated.index)
    plan = pd.concat(chosen).reindex(slopes.index)
    return plan.assign(pll_after=slope_risk(after_works(slopes, plan)).totals()["pll"].to_numpy())


def own_cost_hkd(slopes: pd.DataFrame, rule: ProgrammeRule) -> pd.Series:
    """A slope's `works_cost_hkd` is the cost of upgrading it, and says nothing of surface works."""
    return slopes["works_cost_hkd"] * (np.nan if rule.treatment == "surface_works" else 1)


def after_works(slopes: pd.DataFrame, plan: pd.DataFrame) -> pd.DataFrame:
    """Works change a slope's standard; its facilities stay as they were (section 3(l))."""
    return slopes.assign(standard=plan["treatment"].fillna(slopes["standard"]))


def risk_by_year(slopes: pd.DataFrame, plan: pd.DataFrame, settings: SlopeRules) -> pd.DataFrame:
    """Each group's PLL at the end of every year, from the one before the works start."""
    first, last = min(rule.years[0] for rule in settings.rules), max(rule.years[1] for rule in settings.rules)
    group, names = pd.factorize(pd.concat([risk_groups(slopes), risk_groups(after_works(slopes, plan))]), sort=True)
    before, after = group.reshape(2, -1)
    years = []
    for year in range(first - 1, last + 1):
        done = (plan["programme_year"] <= year).to_numpy()
        weights = {"n_sites": None, "n_treated": done, "pll": np.where(done, plan["pll_after"], slopes["pll"])}
        sums = {name: np.bincount(np.where(done, after, before), each, len(names)) for name, each in weights.items()}
        with_totals = {name: np.append(values, values.sum()) for name, values in sums.items()}
        years.append(pd.DataFrame({"programme_year": year, "risk_group": [*names, ALL], **with_totals}))
    return pd.concat(years, ignore_index=True).astype({"n_treated": int})


def cost_per_life(slopes: pd.DataFrame, plan: pd.DataFrame, settings: SlopeRules) -> pd.DataFrame:
    """Appendix J's analysis of the slopes that each rule treats, and then of them all."""
    sums = plan[["cost_low_hkd", "cost_high_hkd", "pll_after"]].assign(n_treated=1, pll_before=slopes["pll"])
    sums = sums.groupby(plan["programme_rule"]).sum().reindex([rule.name for rule in settings.rules], fill_value=0)
    sums = pd.concat([sums, sums.sum().to_frame(ALL).T])
    removed = sums["pll_before"] - sums["pll_after"]
    table = sums[["n_treated", "pll_before", "pll_after"]].assign(
        pll_removed=removed, lives_saved=removed * settings.design_life_years
    )
    for estimate in ("low", "high"):
        cost_hkd = table[f"cost_{estimate}_hkd"] = sums[f"cost_{estimate}_hkd"]
        table[f"icaf_{estimate}_hkd"] = implied_cost_of_averting_fatality(cost_hkd, removed, settings.design_life_years)
    return table.astype({"n_treated": int}).rename_axis("programme_rule").reset_index()
