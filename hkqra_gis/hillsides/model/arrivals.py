"""What either model finds for each pair of catchment and facility."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model.coefficients import HAZARDS, SCENARIOS

HAZARD_PLL = tuple(f"pll_{hazard.lower()}" for hazard in HAZARDS)
SCENARIO_PLL = tuple(f"pll_scenario_{scenario.lower()}" for scenario in SCENARIOS)
PLL_FIELDS = ("pll", *HAZARD_PLL, *SCENARIO_PLL, "pll_collapse", "pll_unmitigated")


@dataclass(frozen=True)
class PairRisk:
    catchment_row: np.ndarray
    """For each pair, the row of its catchment."""
    per_year: np.ndarray
    """Landslides a year, by [pair, scenario, hazard]."""
    direct_deaths: np.ndarray
    """For each of those landslides, by [pair, hazard]."""
    collapse_deaths: np.ndarray
    pll_held: np.ndarray
    """For each pair, the PLL that barriers remove."""

    def pll(self) -> pd.DataFrame:
        """PLL_FIELDS for each pair, in deaths a year."""
        pll = self.per_year * (self.direct_deaths + self.collapse_deaths)[:, None, :]
        by_hazard = pll.sum(axis=1)
        total = by_hazard.sum(axis=1)
        collapse = (self.per_year.sum(axis=1) * self.collapse_deaths).sum(axis=1)
        parts = [total, by_hazard, pll.sum(axis=2), collapse, total + self.pll_held]
        return pd.DataFrame(np.column_stack(parts), columns=list(PLL_FIELDS))
