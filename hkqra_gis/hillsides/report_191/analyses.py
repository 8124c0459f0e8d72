"""Report 191's own analyses of a run: its sensitivity and its projection."""

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.hillsides.model.climate import scenario_e_share
from hkqra_gis.hillsides.report_191.sensitivity import (
    global_risk_ratio,
    projection,
    risk_ratios,
    sensitivity_grid,
    subtotals,
)
from hkqra_gis.hillsides.report_191.variants import UPDATES, Variants
from hkqra_gis.results import Outputs


def sensitivity_table(context: Context, variants: Variants) -> pd.DataFrame:
    """Work out Table 7 for the run, and again with every facility one zone nearer and one farther."""
    everything = np.ones(variants.adjustment.shape[1], dtype=bool)
    factor = context.settings.projection.building_factor
    nearer, grid, farther = (
        sensitivity_grid(subtotals(variants.pll_by_update(shift), everything), factor) for shift in (-1, 0, 1)
    )
    return grid.assign(pll_zone_nearer=nearer["pll"], pll_zone_farther=farther["pll"])


def project_hillsides(context: Context, catchments: pd.DataFrame, variants: Variants) -> Outputs:
    """Project the risk of the historical catchments to all hillsides, by Global Risk Ratios."""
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
    cases = projection(historical, settings, scenario_e_share(context.settings.hillsides))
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
            "hillsides": {"global_risk_ratio": float(own_ratio) if np.isfinite(own_ratio) else None},
            "projection": {case: float(value) for case, value in zip(cases["case"], cases["pll"], strict=True)},
        },
    )
