"""Running the rules of `[programme]` on the assessed slopes."""

from dataclasses import dataclass

import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.slopes.model.programme import (
    cost_per_life,
    meets_conditions,
    own_cost_hkd,
    plan_works,
    risk_by_year,
    unfinished,
)
from hkqra_gis.spec.slopes import MAINTAINERS, SlopeRules


@dataclass(frozen=True)
class Programme:
    works: pd.DataFrame
    """For each assessed slope: `programme_rule`, `treatment`, `programme_year` and `pll_after`."""
    years: pd.DataFrame
    rules: pd.DataFrame
    summary: dict[str, float | None]


def run_programme(context: Context, slopes: pd.DataFrame, settings: SlopeRules | None) -> Programme | None:
    """Choose slopes by the rules, and total what their works cost and buy. None if there are no rules."""
    if settings is None or not settings.rules:
        return None
    if slopes.empty:
        context.problems.warn("slopes", "[programme] has no assessed slopes to work on", "its rules were not run")
        return None
    _check_parties(context, settings)
    plan = plan_works(slopes, settings)
    costs = cost_per_life(slopes, plan, settings)
    _report_gaps(context, slopes, plan, settings)
    total = costs.iloc[-1]
    figures = ("pll_removed", "lives_saved", "cost_low_hkd", "cost_high_hkd", "icaf_low_hkd", "icaf_high_hkd")
    summary = {
        "pll_before": float(slopes["pll"].sum()),
        "pll_after": float(plan["pll_after"].sum()),
        "slopes_treated": int(total["n_treated"]),
        **{name: float(total[name]) if pd.notna(total[name]) else None for name in figures},
    }
    works = plan[["programme_rule", "treatment", "programme_year", "pll_after"]]
    return Programme(works, risk_by_year(slopes, plan, settings), costs, summary)


def _check_parties(context: Context, settings: SlopeRules) -> None:
    known = [*MAINTAINERS, *sorted(context.inputs.frames["slopes"]["maintenance_party"].dropna().unique())]
    for rule in settings.rules:
        for party in rule.maintained_by or ():
            if party.casefold() not in {name.casefold() for name in known}:
                raise InputError(
                    f'{context.file_of("slopes")}: no slope is maintained by "{party}", as `maintained_by` in the rule '
                    f'"{rule.name}" asks. Use one of {first_few(known, 15)}.'
                )


def _report_gaps(context: Context, slopes: pd.DataFrame, plan: pd.DataFrame, settings: SlopeRules) -> None:
    """List the slopes that a rule passed over only for want of a value, and the rules that ran short."""
    waiting = unfinished(slopes)
    for rule in settings.rules:
        met = meets_conditions(waiting, rule)
        undecided = met[met.fillna(True).all(axis=1)].isna()
        for name, lacking in undecided.loc[:, undecided.any()].items():
            action = f'passed over by the rule "{rule.name}"'
            context.problems.add("slopes", waiting["slope_id"][lacking.index[lacking]], f"no {name}", action)
            context.problems.warn("slopes", f"{lacking.sum():,} slopes have no {name}", action)
        treated = plan.index[plan["programme_rule"] == rule.name]
        if len(treated) < (1 if rule.count is None else rule.count):
            asked = "" if rule.count is None else f" of the {rule.count:,} slopes that it asks for"
            problem = f'the rule "{rule.name}" finds {len(treated):,}{asked or " slopes"}'
            context.problems.note("slopes", problem, "all that meet its conditions are treated")
        if priced := own_cost_hkd(slopes.loc[treated], rule).count():
            problem = f'{priced:,} of the slopes in the rule "{rule.name}" have their own works_cost_hkd'
            context.problems.note("slopes", problem, "used in place of the rule's cost_hkd")
        waiting = waiting.drop(treated)
    worse = slopes["slope_id"][plan["pll_after"] > slopes["pll"] * (1 + 1e-9)]
    context.problems.add(
        "slopes", worse, "the published tables give it more risk after its treatment", "counted as it is"
    )
