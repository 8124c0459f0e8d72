"""What works cost and buy, across hillsides and slopes."""

from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.supplied import report_default
from hkqra_gis.decisions.programme.knapsack import best_works
from hkqra_gis.decisions.totals import number
from hkqra_gis.hillsides.catchments.stage import Hillsides
from hkqra_gis.results import ID_FIELDS, SCOPES, Outputs
from hkqra_gis.risk.cost_benefit import implied_cost_of_averting_fatality, maximum_justifiable_expenditure
from hkqra_gis.slopes.model.engine import SlopeRisk
from hkqra_gis.slopes.model.outcomes import share_removed_by_upgrade
from hkqra_gis.slopes.stage import Slopes

_CURVE_POINTS = 100
# The input fields keep their blanks, so that a layer fed back does not supply yesterday's defaults.
_FIGURES = ["cost_used_hkd", "effectiveness_used", "pll_removed", "icaf_hkd", "max_justifiable_hkd", "justified"]


def plan_works(context: Context, hillsides: Hillsides | None, slopes: Slopes | None) -> Outputs:
    total_hkd = context.settings.budget.total_hkd
    appraised = {}
    if hillsides:
        appraised["catchments"] = _appraise_catchments(context, hillsides.catchments)
    if slopes:
        appraised["slopes"] = _appraise_slopes(context, slopes.assessed, slopes.risk)
    if not appraised:
        if total_hkd is not None:
            context.problems.warn("budget", "the run has no catchments and no slopes", "total_hkd was not spent")
        return Outputs()
    works = pd.concat(appraised.values(), ignore_index=True)
    by_value = works[works["pll_removed"] > 0].sort_values(["icaf_hkd", "scope", "site_id"])
    tables = {"budget_curve": _curve(by_value)}
    summary: dict[str, Any] = {"justified": _totals(by_value[by_value["justified"]])}
    figures = _FIGURES
    if total_hkd is not None:
        funded = _choose(context, by_value, total_hkd)
        tables["funded_works"] = funded.reset_index(drop=True)
        summary |= {"total_hkd": total_hkd, "funded": _funded_totals(funded, context.settings.budget.design_life_years)}
        works["funded"] = works.index.isin(funded.index)
        figures = [*_FIGURES, "funded"]
    columns = {name: works[works["scope"] == SCOPES[name]].set_index("site_id")[figures] for name in appraised}
    return Outputs(tables=tables, summary={"budget": summary}, columns=columns)


def _appraise_catchments(context: Context, sites: pd.DataFrame) -> pd.DataFrame:
    settings = context.settings.budget
    cost_hkd = _filled(context, "catchments", sites, "works_cost_hkd", settings.catchment_cost_hkd)
    effectiveness = _filled(context, "catchments", sites, "works_effectiveness", settings.catchment_effectiveness)
    return _appraise(context, "catchments", sites, cost_hkd, effectiveness)


def _appraise_slopes(context: Context, sites: pd.DataFrame, risk: SlopeRisk) -> pd.DataFrame:
    settings = context.settings.budget
    cost_hkd = _filled(context, "slopes", sites, "works_cost_hkd", settings.slope_cost_hkd)
    if settings.slope_effectiveness is not None:
        effectiveness = _filled(context, "slopes", sites, "works_effectiveness", settings.slope_effectiveness)
    else:
        share = share_removed_by_upgrade(sites, risk)
        effectiveness = _filled(
            context, "slopes", sites, "works_effectiveness", share, "what an upgrade to robust removes"
        )
    return _appraise(context, "slopes", sites, cost_hkd, effectiveness)


def _appraise(
    context: Context, layer_name: str, sites: pd.DataFrame, cost_hkd: np.ndarray, effectiveness: np.ndarray
) -> pd.DataFrame:
    settings = context.settings.budget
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


def _filled(
    context: Context, layer_name: str, sites: pd.DataFrame, field: str, default: float | np.ndarray, in_words: str = ""
) -> np.ndarray:
    blank = sites[field].isna()
    action = f"taken as {in_words or format(default, ',.10g')}"
    report_default(context.problems, layer_name, sites[ID_FIELDS[layer_name]], blank, field, action)
    return np.where(blank, default, sites[field].to_numpy(dtype=float, na_value=np.nan))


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
    """What each further sum buys, with the best value first, at points that suit a logarithmic axis."""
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
