"""What works cost and buy, across hillsides and slopes."""

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Job
from hkqra_gis.assessment.supplied import report_default
from hkqra_gis.decisions.knapsack import best_works
from hkqra_gis.decisions.outputs import ID_FIELDS, SCOPES, add_columns, assessed, number
from hkqra_gis.risk.cost_benefit import implied_cost_of_averting_fatality, maximum_justifiable_expenditure
from hkqra_gis.slopes.model.engine import SlopeRisk
from hkqra_gis.slopes.model.outcomes import share_removed_by_upgrade

_CURVE_POINTS = 100
# The input fields keep their blanks, so that a layer fed back does not supply yesterday's defaults.
_FIGURES = ["cost_used_hkd", "effectiveness_used", "pll_removed", "icaf_hkd", "max_justifiable_hkd", "justified"]


def plan_works(job: Job, slopes: SlopeRisk | None) -> None:
    terms, settings = {}, job.settings.budget
    if "catchments" in job.results.layers:
        terms["catchments"] = _terms_for_catchments(job)
    if slopes is not None:
        terms["slopes"] = _terms_for_slopes(job, slopes)
    if not terms:
        if settings.total_hkd is not None:
            job.problems.warn("budget", "the run has no catchments and no slopes", "total_hkd was not spent")
        return
    works = pd.concat([_appraise(job, name, *values) for name, values in terms.items()], ignore_index=True)
    by_value = works[works["pll_removed"] > 0].sort_values(["icaf_hkd", "scope", "site_id"])
    job.results.tables["budget_curve"] = _curve(by_value)
    job.results.summary["budget"] = {"justified": _totals(by_value[by_value["justified"]])}
    columns = _FIGURES
    if settings.total_hkd is not None:
        works["funded"] = works.index.isin(_spend(job, by_value, settings.total_hkd))
        columns = [*_FIGURES, "funded"]
    for name in terms:
        add_columns(job, name, works.loc[works["scope"] == SCOPES[name], columns])


def _terms_for_catchments(job: Job) -> tuple[np.ndarray, np.ndarray]:
    settings = job.settings.budget
    return (
        _filled(job, "catchments", "works_cost_hkd", settings.catchment_cost_hkd),
        _filled(job, "catchments", "works_effectiveness", settings.catchment_effectiveness),
    )


def _terms_for_slopes(job: Job, risk: SlopeRisk) -> tuple[np.ndarray, np.ndarray]:
    settings = job.settings.budget
    cost_hkd = _filled(job, "slopes", "works_cost_hkd", settings.slope_cost_hkd)
    if settings.slope_effectiveness is not None:
        return cost_hkd, _filled(job, "slopes", "works_effectiveness", settings.slope_effectiveness)
    share = share_removed_by_upgrade(assessed(job, "slopes"), risk)
    return cost_hkd, _filled(job, "slopes", "works_effectiveness", share, "what an upgrade to robust removes")


def _appraise(job: Job, layer_name: str, cost_hkd: np.ndarray, effectiveness: np.ndarray) -> pd.DataFrame:
    sites, settings = assessed(job, layer_name), job.settings.budget
    pll, life_years = sites["pll"].to_numpy(dtype=float), settings.design_life_years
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


def _filled(job: Job, layer_name: str, field: str, default: float | np.ndarray, in_words: str = "") -> np.ndarray:
    sites = assessed(job, layer_name)
    blank, action = sites[field].isna(), f"taken as {in_words or format(default, ',.10g')}"
    report_default(job.problems, layer_name, sites[ID_FIELDS[layer_name]], blank, field, action)
    return np.where(blank, default, sites[field].to_numpy(dtype=float, na_value=np.nan))


def _spend(job: Job, by_value: pd.DataFrame, total_hkd: float) -> pd.Index:
    """Choose the works, report them, and return their rows."""
    choice = best_works(by_value["cost_used_hkd"].to_numpy(), by_value["pll_removed"].to_numpy(), total_hkd)
    funded = by_value[choice.chosen]
    if choice.shortfall:
        problem = "too many sets of works are nearly as good to prove this one the best"
        job.problems.note("budget", problem, f"no other removes more by over {choice.shortfall:.2g} deaths a year")
    job.results.tables["funded_works"] = funded.reset_index(drop=True)
    totals = _totals(funded)
    icaf_hkd = implied_cost_of_averting_fatality(
        totals["cost_hkd"], totals["pll_removed"], job.settings.budget.design_life_years
    )
    job.results.summary["budget"] |= {
        "total_hkd": total_hkd,
        "funded": totals | {"icaf_hkd": number(float(icaf_hkd)), "not_justified": int((~funded["justified"]).sum())},
    }
    return funded.index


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
