"""The runout model's answers to what the decisions ask."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.model.arrivals import PairRisk
from hkqra_gis.hillsides.model.coefficients import SCENARIOS, table
from hkqra_gis.hillsides.model.storm import STORM_SCENARIOS, rainfall_scenario
from hkqra_gis.hillsides.model.uncertainty import Intervals, intervals_of
from hkqra_gis.hillsides.ranking import RankedLayers
from hkqra_gis.hillsides.report_191.stage import is_home
from hkqra_gis.hillsides.report_191.variants import MODELS, ZONE_SHIFTS
from hkqra_gis.hillsides.runout.consequence import StrikeConsequence
from hkqra_gis.hillsides.runout.outcomes import pair_consequence, strike_events
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.risk.columns import floats
from hkqra_gis.risk.fn_curve import Events
from hkqra_gis.spec.decisions import UncertaintySettings
from hkqra_gis.spec.hillsides import HillsideSettings, Model
from hkqra_gis.spec.outputs import STRIKES

_REACH_FACTOR = 2.0
"""An error in how far debris runs is taken to double or halve the strikes, about as an error of one zone does."""


@dataclass(frozen=True)
class RunoutMethod:
    layers: RankedLayers
    settings: HillsideSettings
    runout: Runout
    pll_held: np.ndarray
    variants = None
    has_rain_bands = False

    @cached_property
    def pairs(self) -> PairRisk:
        row = rows_in(self.layers.catchments["catchment_id"], self.layers.exposures["catchment_id"])
        per_year = by_scenario(self._strikes, self.settings)
        return PairRisk(row, per_year, self._factors.direct_deaths, self._factors.collapse_deaths, self.pll_held)

    def events(self) -> Events:
        return strike_events(*self.layers[:2], self._factors, self.runout.model.volumes.width_m)

    def individual_risk(self, presence: float) -> tuple[pd.Series, pd.Series]:
        _, exposures, facilities = self.layers
        homes = facilities["facility_id"][is_home(facilities)]
        at_home = pd.Series(presence * self.runout.resident_risk, self.runout.facilities["facility_id"])
        at_home = at_home.reindex(homes, fill_value=0.0)
        ids = exposures["facility_id"]
        harm = pd.Series((self._strikes * self._factors.vulnerability).sum(axis=1), exposures.index)
        return ids.map(at_home).astype(float) * (harm / harm.groupby(ids).transform("sum")).fillna(0.0), at_home

    def uncertainty(self, settings: UncertaintySettings, threads: int) -> Intervals:
        catchments = self.layers.catchments
        by_pair = [(self._strikes * self._consequence(model).deaths).sum(axis=1) for model in MODELS]
        by_model = np.column_stack([np.bincount(self.pairs.catchment_row, pll, len(catchments)) for pll in by_pair])
        pll = by_model[:, :, None] * _REACH_FACTOR ** -np.array(ZONE_SHIFTS)
        # A catchment's own landslides do not set its rate, so they make it no surer.
        return intervals_of(catchments, pll, self.settings.model_copy(update={"update": "none"}), settings, threads)

    def storm_losses(self, rain: pd.DataFrame) -> pd.DataFrame:
        catchments = self.layers.catchments
        landslides = rain["years"] * floats(catchments["landslides_per_year"])
        losses = {
            "storm_normalised_rain": rain["normalised"],
            "storm_scenario": pd.array(STORM_SCENARIOS, dtype="str").take(
                rainfall_scenario(rain["normalised"].to_numpy())
            ),
            "storm_extrapolated": rain["is_extrapolated"].astype("boolean"),
            "storm_mapped_landslides": landslides / self.runout.landslides_per_mapped,
            "storm_landslides": landslides,
            "storm_deaths": rain["years"] * floats(catchments["pll"]),
        }
        return pd.DataFrame(losses).where(rain["normalised"].notna(), axis=0)

    @property
    def _strikes(self) -> np.ndarray:
        return self.layers.exposures[list(STRIKES)].to_numpy(dtype=float)

    @cached_property
    def _factors(self) -> StrikeConsequence:
        return self._consequence(self.settings.model)

    def _consequence(self, model: Model) -> StrikeConsequence:
        return pair_consequence(*self.layers[1:], self.runout.model.volumes.width_m, model)


def by_scenario(per_year: np.ndarray, settings: HillsideSettings) -> np.ndarray:
    """From [row, hazard] to [row, scenario, hazard], in the proportions of Report 191's Table B3."""
    scenarios = table("scenarios")
    density = scenarios["landslides_per_km2"].to_numpy()
    landslides = np.asarray(settings.scenario_frequency or scenarios["storms_per_year"]) * density
    shares = landslides / landslides.sum() if landslides.any() else np.zeros(len(SCENARIOS))
    return per_year[:, None, :] * shares[:, None]
