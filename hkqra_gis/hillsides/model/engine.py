"""Frequency times consequence (Report 191, Equation D1)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.model.arrivals import PAIR, Arrivals, deaths
from hkqra_gis.hillsides.model.consequence import Consequence, landslide_consequence
from hkqra_gis.hillsides.model.frequency import Frequency, landslide_frequency
from hkqra_gis.risk.coefficients import positions
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.hillsides import HillsideSettings
from hkqra_gis.spec.inputs import CATCHMENT_TYPES


@dataclass(frozen=True)
class HillsideRisk:
    frequency: Frequency
    consequence: Consequence
    catchment_row: np.ndarray
    """For each exposure, the row of its catchment."""
    pairs: pd.DataFrame

    @property
    def arrivals(self) -> Arrivals:
        per_year = self.frequency.per_year[self.catchment_row]
        factors = self.consequence
        unheld = replace(factors, held=np.zeros_like(factors.held))
        held = (per_year.sum(axis=1) * (unheld.direct_deaths + unheld.collapse_deaths) * factors.held).sum(axis=1)
        return Arrivals(
            self.pairs, per_year, factors.strike_chance, factors.direct_deaths, factors.collapse_deaths, held
        )

    def exposure_pll(self) -> pd.DataFrame:
        return deaths(self.arrivals)


def hillside_risk(catchments: pd.DataFrame, exposures: pd.DataFrame, settings: HillsideSettings) -> HillsideRisk:
    """Run the frequency and consequence models on complete tables, such as a result's layers."""
    row = rows_in(catchments["catchment_id"], exposures["catchment_id"])
    if (row < 0).any():
        raise ValueError(f"catchment {exposures['catchment_id'][row < 0].iloc[0]!r} has an exposure but no row")
    catchment_type = positions(catchments["catchment_type"], CATCHMENT_TYPES)[row]
    toe_length_m = floats(catchments["toe_length_m"])[row]
    return HillsideRisk(
        landslide_frequency(catchments, settings),
        landslide_consequence(exposures, catchment_type, toe_length_m, settings.model),
        row,
        pd.DataFrame(exposures[PAIR]).reset_index(drop=True),
    )
