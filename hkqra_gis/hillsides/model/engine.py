"""Frequency times consequence (Report 191, Equation D1)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.model.coefficients import HAZARDS, SCENARIOS
from hkqra_gis.hillsides.model.consequence import Consequence, landslide_consequence
from hkqra_gis.hillsides.model.frequency import Frequency, landslide_frequency
from hkqra_gis.risk.coefficients import positions
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.hillsides import HillsideSettings
from hkqra_gis.spec.inputs import CATCHMENT_TYPES

SCENARIO_E_SHARE = 0.30
"""What extreme rain would add to the PLL (section 5.3(f)). It is reported beside the total, never in it."""
HAZARD_PLL = tuple(f"pll_{hazard.lower()}" for hazard in HAZARDS)
SCENARIO_PLL = tuple(f"pll_scenario_{scenario.lower()}" for scenario in SCENARIOS)
PLL_FIELDS = ("pll", *HAZARD_PLL, *SCENARIO_PLL, "pll_collapse", "pll_unmitigated")


@dataclass(frozen=True)
class HillsideRisk:
    frequency: Frequency
    consequence: Consequence
    catchment_row: np.ndarray
    """For each exposure, the row of its catchment."""

    def exposure_pll(self) -> pd.DataFrame:
        """PLL_FIELDS for each exposure, in deaths a year."""
        per_year = self.frequency.per_year[self.catchment_row]
        collapse = self.consequence.collapse_deaths
        pll = per_year * (self.consequence.direct_deaths + collapse)[:, None, :]
        by_hazard = pll.sum(axis=1)
        parts = [by_hazard.sum(axis=1), by_hazard, pll.sum(axis=2), (per_year.sum(axis=1) * collapse).sum(axis=1)]
        unheld = replace(self.consequence, held=np.zeros_like(self.consequence.held))
        parts.append((per_year * (unheld.direct_deaths + unheld.collapse_deaths)[:, None, :]).sum(axis=1).sum(axis=1))
        return pd.DataFrame(np.column_stack(parts), columns=list(PLL_FIELDS))


def hillside_risk(catchments: pd.DataFrame, exposures: pd.DataFrame, settings: HillsideSettings) -> HillsideRisk:
    """Run both models on complete tables, such as the `catchments` and `exposures` layers of a result."""
    row = rows_in(catchments["catchment_id"], exposures["catchment_id"])
    if (row < 0).any():
        raise ValueError(f"catchment {exposures['catchment_id'][row < 0].iloc[0]!r} has an exposure but no row")
    catchment_type = positions(catchments["catchment_type"], CATCHMENT_TYPES)[row]
    toe_length_m = floats(catchments["toe_length_m"])[row]
    return HillsideRisk(
        landslide_frequency(catchments, settings),
        landslide_consequence(exposures, catchment_type, toe_length_m, settings.model),
        row,
    )
