"""The same hillsides under other assumptions, as the sensitivity analysis and the Monte Carlo need them."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model.consequence import landslide_consequence
from hkqra_gis.hillsides.model.engine import hillside_risk
from hkqra_gis.hillsides.model.frequency import landslide_frequency
from hkqra_gis.hillsides.model.uncertainty import MODELS, ZONE_SHIFTS
from hkqra_gis.spec.hillsides import HillsideSettings, Model, Update
from hkqra_gis.spec.inputs import ROUTE_CLASSES

UPDATES: tuple[Update, ...] = get_args(Update)
_ZONES = (1, 8)


@dataclass(frozen=True)
class Variants:
    adjustment: np.ndarray
    """F', by [update, catchment]."""
    theoretical_pll: np.ndarray
    """With no update, by [model, zone shift, catchment, is route]."""

    def pll_by_update(self, zone_shift: int = 0) -> np.ndarray:
        """Give the PLL by [model, update, catchment, is route], with every facility `zone_shift` zones farther away."""
        return np.einsum("uc,mcr->mucr", self.adjustment, self.theoretical_pll[:, ZONE_SHIFTS.index(zone_shift)])

    def pll_by_zone_shift(self, update: Update) -> np.ndarray:
        """Give the PLL by [catchment, model, zone shift]."""
        return np.einsum("c,mzcr->cmz", self.adjustment[UPDATES.index(update)], self.theoretical_pll)


def hillside_variants(catchments: pd.DataFrame, exposures: pd.DataFrame, settings: HillsideSettings) -> Variants:
    """Run the model under each update, set of tables and shift of zone."""
    updated = {update: settings.model_copy(update={"update": update}) for update in UPDATES}
    adjustment = [landslide_frequency(catchments, each).adjustment for each in updated.values()]
    risk = hillside_risk(catchments, exposures, updated["none"])
    per_year = risk.per_year.sum(axis=1)
    group = 2 * risk.catchment_row + exposures["facility_class"].isin(ROUTE_CLASSES).to_numpy()

    def pll(model: Model, shift: int) -> np.ndarray:
        shifted = exposures.assign(zone=(exposures["zone"] + shift).clip(*_ZONES))
        factors = landslide_consequence(shifted, risk.source_type, risk.toe_length_m, model)
        by_exposure = (per_year * (factors.direct_deaths + factors.collapse_deaths)).sum(axis=1)
        return np.bincount(group, by_exposure, 2 * len(catchments)).reshape(-1, 2)

    return Variants(np.array(adjustment), np.array([[pll(model, shift) for shift in ZONE_SHIFTS] for model in MODELS]))
