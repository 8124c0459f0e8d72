"""The same hillsides under other assumptions, as the sensitivity analysis and the Monte Carlo need them."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model.consequence import landslide_consequence
from hkqra_gis.hillsides.model.frequency import landslide_frequency
from hkqra_gis.hillsides.model.uncertainty import MODELS, ZONE_SHIFTS
from hkqra_gis.risk.coefficients import positions
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.hillsides import HillsideSettings, Model, Update
from hkqra_gis.spec.inputs import CATCHMENT_TYPES, ROUTE_CLASSES

UPDATES: tuple[Update, ...] = get_args(Update)
_ZONES = (1, 8)


@dataclass(frozen=True)
class Variants:
    landslides_per_year: np.ndarray
    """By [update, catchment, hazard]."""
    deaths_per_landslide: np.ndarray
    """By [model, zone shift, catchment, is route, hazard]."""

    def pll_by_update(self, zone_shift: int = 0) -> np.ndarray:
        """Give the PLL by [model, update, catchment, is route], with every facility `zone_shift` zones farther away."""
        deaths = self.deaths_per_landslide[:, ZONE_SHIFTS.index(zone_shift)]
        return np.einsum("uch,mcrh->mucr", self.landslides_per_year, deaths)

    def pll_by_zone_shift(self, update: Update) -> np.ndarray:
        """Give the PLL by [catchment, model, zone shift]."""
        return np.einsum("ch,mzcrh->cmz", self.landslides_per_year[UPDATES.index(update)], self.deaths_per_landslide)


def hillside_variants(
    catchments: pd.DataFrame, exposures: pd.DataFrame, row: np.ndarray, settings: HillsideSettings
) -> Variants:
    """Run the model under each update, set of tables and shift of zone. `row` is each exposure's catchment."""
    per_year = [
        landslide_frequency(catchments, settings.model_copy(update={"update": update})).per_year.sum(axis=1)
        for update in UPDATES
    ]
    catchment_type = positions(catchments["catchment_type"], CATCHMENT_TYPES)[row]
    toe_length_m = floats(catchments["toe_length_m"])[row]
    group = 2 * row + exposures["facility_class"].isin(ROUTE_CLASSES).to_numpy()

    def deaths(model: Model, shift: int) -> np.ndarray:
        shifted = exposures.assign(zone=(exposures["zone"] + shift).clip(*_ZONES))
        factors = landslide_consequence(shifted, catchment_type, toe_length_m, model)
        by_hazard = (factors.direct_deaths + factors.collapse_deaths).T
        totals = [np.bincount(group, values, minlength=2 * len(catchments)) for values in by_hazard]
        return np.stack(totals, axis=1).reshape(len(catchments), 2, len(by_hazard))

    return Variants(np.array(per_year), np.array([[deaths(model, shift) for shift in ZONE_SHIFTS] for model in MODELS]))
