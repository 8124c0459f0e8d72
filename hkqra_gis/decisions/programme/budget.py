"""What works cost and buy, across hillsides and slopes."""

from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.supplied import report_default
from hkqra_gis.decisions.programme.knapsack import best_works
from hkqra_gis.decisions.totals import number
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.results import ID_FIELDS, SCOPES, Outputs
from hkqra_gis.risk.columns import floats
from hkqra_gis.risk.cost_benefit import implied_cost_of_averting_fatality, maximum_justifiable_expenditure
from hkqra_gis.slopes.model.outcomes import share_removed_by_upgrade
from hkqra_gis.slopes.stage import Slopes

_CURVE_POINTS = 100
# The input fields keep their blanks, so that a layer fed back does not supply yesterday's defaults.
_FIGURES = ["cost_used_hkd", "effectiveness_used", "pll_removed", "icaf_hkd", "max_justifiable_hkd", "justified"]


def plan_works(context: Context, hillsides: Hillsides | None, slopes: Slopes | None) -> Outputs:
    """Appraise the cost and benefit of works at each site, and choose the best set for the budget, if there is one."""
    settings = context.settings.budget
    total_hkd = settings.total_hkd
    appraised = {}
    if hillsides:
        defaults = settings.catchment_cost_hkd, settings.catchment_effectiveness
        appraised["catchments"] = _appraise(context, "catchments", hillsides.catchments, *defaults)
    if slopes:
        share = settings.slope_effectiveness
        effectiveness = share_removed_by_upgrade(slopes.assessed, slopes.risk) if share is None else share
        appraised["slopes"] = _appraise(context, "slopes", slopes.assessed, settings.slope_cost_hkd, effectiveness)
    if not appraised:
        if total_hkd is not None:
            context.problems.warn("budget", "the run has no catchments and no slopes", "total_hkd was not spent")
        return Outputs()
    works = pd.concat(appraised.values(), ignore_index=True)
    by_value = works[works["pll_removed"] > 0].sort_values(["icaf_hkd", "scope", "site_id"])
    tables = {"budget_curve": _curve(by_value)}
    summary: dict[str, Any] = {"justified": _totals(by_value[by_value["justified"]])}
    if total_hkd is not None:
        funded = _choose(context, by_value, total_hkd)
        tables["funded_works"] = funded.reset_index(drop=True)
        summary |= {"total_hkd": total_hkd, "funded": _funded_totals(funded, settings.design_life_years)}
        works["funded"] = works.index.isin(funded.index)
    figures = works.set_index("site_id").filter([*_FIGURES, "funded"])
    columns = {name: figures[works["scope"].to_numpy() == SCOPES[name]] for name in appraised}
    return Outputs(tables=tables, summary={"budget": summary}, columns=columns)


def _appraise(
    context: Context, layer_name: str, sites: pd.DataFrame, default_hkd: float, default_share: float | np.ndarray
) -> pd.DataFrame:
    """Work out the cost and benefit of works at each site. The defaults fill a blank cost or effectiveness."""

    def filled(field: str, default: float | np.ndarray) -> np.ndarray:
        blank = sites[field].isna()
        words = "what an upgrade to robust removes" if np.ndim(default) else format(default, ",.10g")
        report_default(context.problems, layer_name, sites[ID_FIELDS[layer_name]], blank, field, f"taken as {words}")
        return np.where(blank, default, floats(sites[field]))

    settings = context.settings.budget
    cost_hkd = filled("works_cost_hkd", default_hkd)
    effectiveness = filled("works_effectiveness", default_share)
    pll = sites["pll"].to_numpy(dtype=float)
    life_years = settings.design_life_years
    icaf_hkd = implied_cost_of_averting_fatality(cost_hkd, pll * effectiveness, life_years)
    return pd.DataFrame(
        {
            "scope": SCOPES[layer_name],
            "site_id": sites[ID_FIELDS[layer_name]].array,
            "pll": pll,
            "cost_used_hkd": cost_hkd,
            "effectiveness_used": effectiveness,
            "pll_removed": pll * effectiveness,
            "icaf_hkd": icaf_hkd,
            "max_justifiable_hkd": maximum_justifiable_expenditure(
                pll, settings.value_of_life_hkd, life_years, settings.aversion
            ),
            "justified": icaf_hkd <= settings.value_of_life_hkd * settings.aversion,
        }
    )


def _choose(context: Context, by_value: pd.DataFrame, total_hkd: float) -> pd.DataFrame:
    choice = best_works(by_value["cost_used_hkd"].to_numpy(), by_value["pll_removed"].to_numpy(), total_hkd)
    if choice.shortfall:
        problem = "too many sets of works are nearly as good to prove this one the best"
        context.problems.note("budget", problem, f"no other removes more by over {choice.shortfall:.2g} deaths a year")
    return by_value[choice.chosen]


def _funded_totals(funded: pd.DataFrame, life_years: float) -> dict[str, float | None]:
    totals = _totals(funded)
    icaf_hkd = implied_cost_of_averting_fatality(totals["cost_hkd"], totals["pll_removed"], life_years)
    return {**totals, "icaf_hkd": number(float(icaf_hkd)), "not_justified": int((~funded["justified"]).sum())}


def _totals(works: pd.DataFrame) -> dict[str, float]:
    return {
        **{name: int((works["scope"] == scope).sum()) for name, scope in SCOPES.items()},
        "cost_hkd": float(works["cost_used_hkd"].sum()),
        "pll_removed": float(works["pll_removed"].sum()),
    }


def _curve(by_value: pd.DataFrame) -> pd.DataFrame:
    """Accumulate cost and PLL removed, with the best value first, at points that suit a logarithmic axis."""
    curve = pd.DataFrame(
        {
            "works_count": np.arange(1, len(by_value) + 1),
            "cumulative_cost_hkd": by_value["cost_used_hkd"].cumsum(),
            "cumulative_pll_removed": by_value["pll_removed"].cumsum(),
            "icaf_hkd": by_value["icaf_hkd"],
        }
    )
    if len(curve) > _CURVE_POINTS:
        curve = curve[curve["works_count"].isin(np.geomspace(1, len(curve), _CURVE_POINTS).round())]
    return curve.reset_index(drop=True)
