"""All that the decisions ask of a hillside model, and the answers of Report 191's."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model.arrivals import PairRisk
from hkqra_gis.hillsides.model.consequence import is_occupied
from hkqra_gis.hillsides.model.engine import HillsideRisk, hillside_risk
from hkqra_gis.hillsides.model.storm import storm_losses
from hkqra_gis.hillsides.model.uncertainty import Intervals, rank_uncertainty
from hkqra_gis.hillsides.ranking import RankedLayers
from hkqra_gis.hillsides.report_191.events import hillside_events
from hkqra_gis.hillsides.report_191.individual import individual_risk
from hkqra_gis.hillsides.report_191.risk_map import RiskMap
from hkqra_gis.hillsides.report_191.variants import Variants, hillside_variants
from hkqra_gis.risk.fn_curve import Events
from hkqra_gis.spec.decisions import UncertaintySettings
from hkqra_gis.spec.hillsides import HillsideSettings
from hkqra_gis.spec.inputs import BUILDING_CLASSES


class Method(Protocol):
    """Rows are those of the ranked catchments and exposures."""

    @property
    def pairs(self) -> PairRisk: ...

    @property
    def variants(self) -> Variants | None:
        """The cases of Report 191's sensitivity analysis and projection, if they apply."""

    @property
    def has_rain_bands(self) -> bool:
        """Whether a storm's landslides come from Report 191's Table 6."""

    def events(self) -> Events: ...

    def individual_risk(self, presence: float) -> tuple[pd.Series, pd.Series]:
        """For each exposure, blank where it is no home; and by `facility_id`, at each home's worst spot."""

    def uncertainty(self, settings: UncertaintySettings, threads: int) -> Intervals: ...

    def storm_losses(self, rain: pd.DataFrame) -> pd.DataFrame:
        """`rain` has each catchment's `normalised` rain and, if the runout model ran, what `storm_at` gives."""


@dataclass(frozen=True)
class Report191Method:
    layers: RankedLayers
    settings: HillsideSettings
    risk_map: RiskMap | None
    has_rain_bands = True

    @cached_property
    def risk(self) -> HillsideRisk:
        return hillside_risk(self.layers.catchments, self.layers.exposures, self.settings)

    @property
    def pairs(self) -> PairRisk:
        return self.risk.pairs

    @cached_property
    def variants(self) -> Variants:
        return hillside_variants(self.layers.catchments, self.layers.exposures, self.risk.catchment_row, self.settings)

    def events(self) -> Events:
        return hillside_events(self.layers.catchments, self.layers.exposures, self.risk)

    def individual_risk(self, presence: float) -> tuple[pd.Series, pd.Series]:
        catchments, exposures, facilities = self.layers
        by_exposure = pd.Series(individual_risk(catchments, self.risk, presence), exposures.index)
        by_exposure = by_exposure.where(is_home(exposures))
        homes = exposures[["catchment_id", "facility_id"]].assign(individual_risk=by_exposure).dropna()
        # With no map to say which catchments reach the same spot, all are taken to.
        if self.risk_map is None or "geometry" not in facilities:
            return by_exposure, homes.groupby("facility_id")["individual_risk"].sum()
        return by_exposure, self.risk_map.at_worst_spots(homes, facilities.set_index("facility_id")["geometry"])

    def uncertainty(self, settings: UncertaintySettings, threads: int) -> Intervals:
        return rank_uncertainty(self.layers.catchments, self.variants, self.settings, settings, threads)

    def storm_losses(self, rain: pd.DataFrame) -> pd.DataFrame:
        return storm_losses(self.layers.catchments, self.risk, rain["normalised"].to_numpy())


def is_home(facilities: pd.DataFrame) -> np.ndarray:
    return facilities["facility_class"].isin(BUILDING_CLASSES).to_numpy() & is_occupied(facilities)
