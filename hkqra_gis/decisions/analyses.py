"""Report 191's own analyses, and the uncertainty of the ranking."""

import numpy as np

from hkqra_gis.assessment.context import Context
from hkqra_gis.decisions.totals import number
from hkqra_gis.hillsides.catchments.stage import Hillsides
from hkqra_gis.hillsides.model.breakdowns import breakdowns
from hkqra_gis.hillsides.report_191.sensitivity import (
    global_risk_ratio,
    projection,
    risk_ratios,
    sensitivity_grid,
    subtotals,
)
from hkqra_gis.hillsides.report_191.variants import UPDATES
from hkqra_gis.results import Outputs
from hkqra_gis.spec.decisions import TOP_RANKS

_ALMOST_SURE = 0.9


def sensitivity_of(context: Context, hillsides: Hillsides) -> Outputs:
    tables = {"breakdowns": breakdowns(hillsides.catchments, hillsides.exposures, hillsides.method.pairs)}
    if (variants := hillsides.method.variants) is None:
        return Outputs(tables=tables)
    everything = np.ones(len(hillsides.catchments), dtype=bool)
    nearer, grid, farther = (
        sensitivity_grid(
            subtotals(variants.pll_by_update(shift), everything), context.settings.projection.building_factor
        )
        for shift in (-1, 0, 1)
    )
    grid = grid.assign(pll_zone_nearer=nearer["pll"], pll_zone_farther=farther["pll"])
    return Outputs(tables={"sensitivity": grid, **tables})


def project_hillsides(context: Context, hillsides: Hillsides) -> Outputs:
    if (variants := hillsides.method.variants) is None:
        return Outputs()
    catchments = hillsides.catchments
    settings = context.settings.projection
    is_historical = catchments["historical"].to_numpy(dtype=bool, na_value=False)
    pll = variants.pll_by_update()
    historical, others = subtotals(pll, is_historical), subtotals(pll, ~is_historical)
    historical_pll = sum(historical["best", "half"])
    if not historical_pll > 0:
        if "projection" in context.settings.model_fields_set:
            problem = "no catchment at risk is `historical`"
            context.problems.warn("projection", problem, "no Global Risk Ratio and no projection")
        return Outputs()
    ratios = risk_ratios(historical_pll, {update: sum(others["best", update]) for update in UPDATES})
    cases = projection(historical, settings)
    own_pll = catchments["pll"].to_numpy(dtype=float)
    own_ratio = global_risk_ratio(own_pll[is_historical].sum(), own_pll[~is_historical].sum())
    if own_ratio > settings.pessimistic_ratio:
        context.problems.warn(
            "projection",
            f"only {1 / own_ratio:.1%} of the risk is in historical catchments, those with a landslide on record",
            "projection.csv falls short, as when the inventory covers only part of the area; use the run's own total",
        )
    return Outputs(
        tables={"global_risk_ratio": ratios, "projection": cases},
        summary={
            "hillsides": {"global_risk_ratio": number(own_ratio)},
            "projection": {case: float(value) for case, value in zip(cases["case"], cases["pll"], strict=True)},
        },
    )


def uncertainty_of(context: Context, hillsides: Hillsides) -> Outputs:
    catchments = hillsides.catchments
    settings = context.settings.uncertainty
    if not settings.draws:
        return Outputs()
    intervals = hillsides.method.uncertainty(settings, context.settings.compute.threads)
    chance = intervals.catchments["chance_top_100"]
    in_top = catchments["rank"].to_numpy() <= TOP_RANKS
    summary = {
        "draws": settings.draws,
        "interval": settings.interval,
        "pll_lower": intervals.total_pll[0],
        "pll_upper": intervals.total_pll[1],
        "top_100_expected_to_stay": float(chance[in_top].sum()),
        "top_100_almost_sure": int((chance >= _ALMOST_SURE).sum()),
    }
    columns = intervals.catchments.set_axis(catchments["catchment_id"])
    return Outputs(summary={"uncertainty": summary}, columns={"catchments": columns})
