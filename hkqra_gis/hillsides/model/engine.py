"""Frequency times consequence (Report 191, Equation D1)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.model.arrivals import PAIR, Arrivals, deaths
from hkqra_gis.hillsides.model.coefficients import OPEN_SLOPE, SIZE_CLASSES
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
    source_type: np.ndarray
    """For each exposure, the place in CATCHMENT_TYPES of the ground that drains to it."""
    toe_length_m: np.ndarray
    per_storm: np.ndarray
    """The catchment's landslides in one storm, in that ground's volumes, by [exposure, scenario, hazard]."""

    @property
    def per_year(self) -> np.ndarray:
        return self.per_storm * self.frequency.storms_per_year[:, None]

    @property
    def arrivals(self) -> Arrivals:
        per_year = self.per_year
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
    frequency = landslide_frequency(catchments, settings)
    source = exposures.reindex(columns=["source_type", "source_size_class", "source_toe_m"])
    catchment_type = positions(catchments["catchment_type"], CATCHMENT_TYPES)[row]
    source_type = _own_or(source["source_type"], CATCHMENT_TYPES, catchment_type)
    size_class = _own_or(source["source_size_class"], SIZE_CLASSES, frequency.size_class[row])
    toe_m = floats(source["source_toe_m"])
    toe_m = np.where(np.isnan(toe_m), floats(catchments["toe_length_m"])[row], toe_m)
    return HillsideRisk(
        frequency,
        landslide_consequence(exposures, source_type, toe_m, settings.model),
        row,
        pd.DataFrame(exposures[PAIR]).reset_index(drop=True),
        source_type,
        toe_m,
        frequency.per_storm_as(row, source_type == OPEN_SLOPE, size_class),
    )


def _own_or(values: pd.Series, classes: tuple[str, ...], of_catchment: np.ndarray) -> np.ndarray:
    """Look up each exposure's own class, and take its catchment's where that is blank."""
    found = of_catchment.copy()
    if (is_given := values.notna().to_numpy()).any():
        found[is_given] = positions(values[is_given], classes)
    return found
