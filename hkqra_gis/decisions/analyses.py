"""Report 191's own analyses, and the uncertainty of the ranking."""

import numpy as np

from hkqra_gis.assessment.context import Job
from hkqra_gis.decisions.outputs import add_columns, number
from hkqra_gis.hillsides.model.breakdowns import breakdowns
from hkqra_gis.hillsides.model.engine import HillsideRisk
from hkqra_gis.hillsides.model.sensitivity import (
    global_risk_ratio,
    projection,
    risk_ratios,
    sensitivity_grid,
    subtotals,
)
from hkqra_gis.hillsides.model.uncertainty import rank_uncertainty
from hkqra_gis.hillsides.model.variants import UPDATES, Variants, hillside_variants
from hkqra_gis.spec.decisions import TOP_RANKS

_ALMOST_SURE = 0.9


def analyse_hillsides(job: Job, risk: HillsideRisk) -> None:
    catchments, exposures = job.results.layers["catchments"], job.results.layers["exposures"]
    variants = hillside_variants(catchments, exposures, risk.catchment_row, job.settings.hillsides)
    pll = variants.pll_by_update()
    everything = subtotals(pll, np.ones(len(catchments), dtype=bool))
    job.results.tables["sensitivity"] = sensitivity_grid(everything, job.settings.projection.building_factor)
    job.results.tables["breakdowns"] = breakdowns(catchments, exposures, risk)
    _project(job, pll)
    if job.settings.uncertainty.draws:
        _add_intervals(job, variants)


def _project(job: Job, pll: np.ndarray) -> None:
    settings, results = job.settings.projection, job.results
    is_historical = results.layers["catchments"]["historical"].to_numpy(dtype=bool, na_value=False)
    historical, others = subtotals(pll, is_historical), subtotals(pll, ~is_historical)
    historical_pll = sum(historical["best", "half"])
    if not historical_pll > 0:
        if "projection" in job.settings.model_fields_set:
            problem = "no catchment at risk is `historical`"
            job.problems.warn("projection", problem, "no Global Risk Ratio and no projection")
        return

    results.tables["global_risk_ratio"] = risk_ratios(
        historical_pll, {update: sum(others["best", update]) for update in UPDATES}
    )
    cases = results.tables["projection"] = projection(historical, settings)
    own_pll = results.layers["catchments"]["pll"].to_numpy(dtype=float)
    own_ratio = global_risk_ratio(own_pll[is_historical].sum(), own_pll[~is_historical].sum())
    results.summary["hillsides"]["global_risk_ratio"] = number(own_ratio)
    results.summary["projection"] = {
        case: float(value) for case, value in zip(cases["case"], cases["pll"], strict=True)
    }
    if own_ratio > settings.pessimistic_ratio:
        job.problems.warn(
            "projection",
            f"only {1 / own_ratio:.1%} of the risk is in historical catchments, those with a landslide on record",
            "projection.csv falls short, as when the inventory covers only part of the area; use the run's own total",
        )


def _add_intervals(job: Job, variants: Variants) -> None:
    settings = job.settings.uncertainty
    intervals = rank_uncertainty(
        job.results.layers["catchments"], variants, job.settings.hillsides, settings, job.settings.compute.threads
    )
    add_columns(job, "catchments", intervals.catchments)
    chance = intervals.catchments["chance_top_100"]
    in_top = job.results.layers["catchments"]["rank"].to_numpy() <= TOP_RANKS
    job.results.summary["uncertainty"] = {
        "draws": settings.draws,
        "interval": settings.interval,
        "pll_lower": intervals.total_pll[0],
        "pll_upper": intervals.total_pll[1],
        "top_100_expected_to_stay": float(chance[in_top].sum()),
        "top_100_almost_sure": int((chance >= _ALMOST_SURE).sum()),
    }
