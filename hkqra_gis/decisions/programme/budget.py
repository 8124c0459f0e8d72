"""What works cost and buy, across hillsides and slopes."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.supplied import report_default
from hkqra_gis.decisions.programme.knapsack import best_works
from hkqra_gis.decisions.programme.progress import is_closed
from hkqra_gis.decisions.totals import number
from hkqra_gis.hillsides.barriers.existing import held_shares
from hkqra_gis.hillsides.model.arrivals import HAZARD_PLL
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.results import ID_FIELDS, SCOPES, Outputs
from hkqra_gis.risk.columns import floats
from hkqra_gis.risk.cost_benefit import implied_cost_of_averting_fatality, maximum_justifiable_expenditure
from hkqra_gis.slopes.model.outcomes import share_removed_by_upgrade
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.barrier_design import WORKS_SOURCES

_CURVE_POINTS = 100
# The input fields keep their blanks, so that a layer fed back does not supply yesterday's defaults.
_FIGURES = ["cost_used_hkd", "effectiveness_used", "pll_removed", "icaf_hkd", "max_justifiable_hkd", "justified"]


class _Fallback(NamedTuple):
    """What fills a blank cost or effectiveness, at the sites where it is not NaN."""

    values: float | np.ndarray
    words: str


def plan_works(
    context: Context,
    hillsides: Hillsides | None,
    slopes: Slopes | None,
    barrier_options: pd.DataFrame | None,
    progress: dict[str, pd.DataFrame],
) -> Outputs:
    """Appraise the cost and benefit of works at each site, and choose the best set for the budget, if there is one."""
    settings = context.settings.budget
    total_hkd = settings.total_hkd
    appraised = {}
    if hillsides:
        appraised["catchments"] = _appraise_catchments(context, hillsides.catchments, barrier_options)
    if slopes:
        upgrade = _Fallback(share_removed_by_upgrade(slopes.assessed, slopes.risk), "what an upgrade to robust removes")
        share = upgrade if settings.slope_effectiveness is None else _setting(settings.slope_effectiveness)
        appraised["slopes"] = _appraise(
            context, "slopes", slopes.assessed, [_setting(settings.slope_cost_hkd)], [share]
        )
    if not appraised:
        if total_hkd is not None:
            context.problems.warn("budget", "the run has no catchments and no slopes", "total_hkd was not spent")
        return Outputs()
    works = pd.concat(appraised.values(), ignore_index=True)
    is_finished = np.concatenate([is_closed(progress[name])[each["site_id"]] for name, each in appraised.items()])
    by_value = works[(works["pll_removed"] > 0) & ~is_finished].sort_values(["icaf_hkd", "scope", "site_id"])
    tables = {"budget_curve": _curve(by_value)}
    summary: dict[str, Any] = {"justified": _totals(by_value[by_value["justified"]])}
    if total_hkd is not None:
        funded = _choose(context, by_value, total_hkd)
        tables["funded_works"] = funded.reset_index(drop=True)
        summary |= {"total_hkd": total_hkd, "funded": _funded_totals(funded, settings.design_life_years)}
        works["funded"] = works.index.isin(funded.index)
    figures = works.set_index("site_id").filter([*_FIGURES, "funded"])
    columns = {name: figures[works["scope"].to_numpy() == SCOPES[name]] for name in appraised}
    if hillsides:
        columns["catchments"] = columns["catchments"].assign(works_source=appraised["catchments"]["works_source"].array)
    return Outputs(tables=tables, summary={"budget": summary}, columns=columns)


def _setting(value: float) -> _Fallback:
    return _Fallback(value, format(value, ",.10g"))


def _appraise_catchments(context: Context, sites: pd.DataFrame, options: pd.DataFrame | None) -> pd.DataFrame:
    """Appraise what was supplied; or else the recommended barrier; or else the default works.

    A supplied effect is that of other works than the barrier, so the barrier's cost does not go with it.
    """
    settings = context.settings.budget
    is_supplied = sites["works_effectiveness"].notna().to_numpy() | (settings.catchment_effectiveness is not None)
    barrier_hkd = barrier_share = np.full(len(sites), np.nan)
    if options is not None:
        chosen = options[options["recommended"]].set_index("catchment_id").reindex(sites["catchment_id"])
        barrier_hkd, barrier_share = (
            np.where(is_supplied, np.nan, floats(chosen[name])) for name in ("cost_hkd", "share_removed")
        )
    costs = [_setting(settings.catchment_cost_hkd)]
    if "catchment_cost_hkd" not in settings.model_fields_set:
        costs.insert(0, _Fallback(barrier_hkd, "that of the recommended barrier"))
    by_hazard = sites[list(HAZARD_PLL)].to_numpy(dtype=float)
    held = (by_hazard * held_shares(settings.catchment_capacity_m3)).sum(axis=1) / by_hazard.sum(axis=1).clip(1e-300)
    shares = [
        _Fallback(barrier_share, "that of the recommended barrier"),
        _Fallback(held, f"the share of its risk from landslides of up to {settings.catchment_capacity_m3:,.10g} m³"),
    ]
    if settings.catchment_effectiveness is not None:
        shares = [_setting(settings.catchment_effectiveness)]
    source = np.select([is_supplied, ~np.isnan(barrier_share)], WORKS_SOURCES[:2], WORKS_SOURCES[2])
    return _appraise(context, "catchments", sites, costs, shares).assign(works_source=pd.array(source, dtype="str"))


def _appraise(
    context: Context, layer_name: str, sites: pd.DataFrame, costs: list[_Fallback], shares: list[_Fallback]
) -> pd.DataFrame:
    """Work out the cost and benefit of works at each site. The fallbacks fill its blanks, in their order."""

    def filled(field: str, fallbacks: list[_Fallback]) -> np.ndarray:
        values = floats(sites[field])
        for fallback, words in fallbacks:
            is_used = pd.Series(np.isnan(values) & ~np.isnan(fallback), sites.index)
            ids = sites[ID_FIELDS[layer_name]]
            report_default(context.problems, layer_name, ids, is_used, field, f"taken as {words}")
            values = np.where(is_used, fallback, values)
        return values

    settings = context.settings.budget
    cost_hkd = filled("works_cost_hkd", costs)
    effectiveness = filled("works_effectiveness", shares)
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
