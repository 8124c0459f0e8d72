"""Report 191's sensitivity analysis and projection (Tables 7 and 8, Equations D2 and D3, section 5.2)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model.climate import SCENARIO_E_SHARE
from hkqra_gis.hillsides.report_191.variants import MODELS, UPDATES
from hkqra_gis.spec.decisions import ProjectionSettings

Subtotals = Mapping[tuple[str, str], tuple[float, float]]
"""The PLL of buildings and of routes, for each model and update."""

_RATIO_CASES = (
    ("none", 1.0),
    ("none", 1.5),
    ("half", 1.5),
    ("full", 1.5),
    ("conservative", 1.5),
    ("conservative", 2.0),
)
"""Table 8's columns: the update, and the factor for facilities that are not on the map."""
_PESSIMISTIC_BASES = (("best", "full"), ("high", "half"))


def subtotals(pll: np.ndarray, chosen: np.ndarray) -> Subtotals:
    """Total the `chosen` catchments of `Variants.pll_by_update`."""
    totals = pll[:, :, chosen].sum(axis=2)
    return {
        (model, update): (float(totals[i, j, 0]), float(totals[i, j, 1]))
        for i, model in enumerate(MODELS)
        for j, update in enumerate(UPDATES)
    }


def sensitivity_grid(parts: Subtotals, building_factor: float) -> pd.DataFrame:
    """Tabulate the PLL by model and update: Table 7, with the totals of its note 4."""
    rows = [
        (*key, buildings, routes, building_factor * buildings + routes) for key, (buildings, routes) in parts.items()
    ]
    return pd.DataFrame(rows, columns=["model", "update", "pll_buildings", "pll_routes", "pll"])


def global_risk_ratio(historical_pll: float, supplementary_pll: float) -> float:
    """Divide all the PLL by the historical catchments' (Equation D2). It is NaN where they bear no risk."""
    return (historical_pll + supplementary_pll) / historical_pll if historical_pll > 0 else np.nan


def risk_ratios(historical_pll: float, supplementary_pll: Mapping[str, float]) -> pd.DataFrame:
    """Tabulate the ratios of Table 8, from the historical catchments' best estimate and the others' PLL by update."""
    table = pd.DataFrame(_RATIO_CASES, columns=["update", "facility_factor"])
    supplementary = table["update"].map(supplementary_pll) * table["facility_factor"]
    ratios = [global_risk_ratio(historical_pll, pll) for pll in supplementary]
    return table.assign(pll_historical=historical_pll, pll_supplementary=supplementary, global_risk_ratio=ratios)


def projection(historical: Subtotals, settings: ProjectionSettings, e_share: float = SCENARIO_E_SHARE) -> pd.DataFrame:
    """Project the best and bounding estimates of PLL by Equation D3 (Table 7, notes 5 and 6; Table 8, note 8)."""
    pll = sensitivity_grid(historical, settings.building_factor).set_index(["model", "update"])["pll"]
    # The report's two bases are equal in its own data. Elsewhere the greater is the pessimistic one.
    worst = max(_PESSIMISTIC_BASES, key=pll.__getitem__)
    with_e = 1 + e_share
    cases = (
        ("optimistic", ("best", "none"), settings.optimistic_ratio, 1.0),
        ("best_estimate", ("best", "half"), settings.global_risk_ratio, 1.0),
        ("best_estimate_with_scenario_e", ("best", "half"), settings.global_risk_ratio, with_e),
        ("pessimistic", worst, settings.pessimistic_ratio, 1.0),
        ("pessimistic_with_scenario_e", worst, settings.conservative_ratio, with_e),
    )
    rows = [(case, *basis, pll[basis], ratio, extra, pll[basis] * ratio * extra) for case, basis, ratio, extra in cases]
    columns = ["case", "model", "update", "pll_historical", "global_risk_ratio", "scenario_e_factor", "pll"]
    return pd.DataFrame(rows, columns=columns)
