"""What a hillside model returns: all that the ranking and the decisions ask of it."""

from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.grid import Raster
from hkqra_gis.hillsides.model.arrivals import Arrivals
from hkqra_gis.hillsides.model.uncertainty import Intervals
from hkqra_gis.results import Outputs
from hkqra_gis.risk.fn_curve import Events
from hkqra_gis.spec.hillside_models import HillsideModel


class RankedLayers(NamedTuple):
    catchments: pd.DataFrame
    exposures: pd.DataFrame
    facilities: pd.DataFrame


class ModelResult(Protocol):
    """The methods are asked only of the chosen model, and their rows are those of the `layers` ranked by it."""

    @property
    def model(self) -> HillsideModel:
        """The model's name and caveats."""

    @property
    def arrivals(self) -> Arrivals: ...

    @property
    def details(self) -> pd.DataFrame:
        """Yearly figures of the model's own for each pair, which the facilities add up."""

    @property
    def facilities(self) -> pd.DataFrame:
        """The facilities to rank, as they are described in the layer."""

    @property
    def landslides_per_year(self) -> pd.Series:
        """By `catchment_id`."""

    @property
    def risk_raster(self) -> Raster | None:
        """The individual risk in a house at each place. Only the chosen model maps it."""

    def events(self, layers: RankedLayers) -> Events:
        """List the outcomes of the landslides, for F-N curves."""

    def individual_risk(self, layers: RankedLayers, presence: float) -> tuple[pd.Series, pd.Series]:
        """Rate each exposure, blank where it is no home; and each home's worst spot, by `facility_id`."""

    def uncertainty(self, context: Context, layers: RankedLayers) -> Intervals:
        """Draw intervals for the PLL and the ranks, by `catchment_id`."""

    def analyses(self, context: Context, layers: RankedLayers) -> Outputs:
        """Give the tables and warnings that belong to this model alone."""

    def storm(
        self, context: Context, layers: RankedLayers, x_m: np.ndarray, y_m: np.ndarray
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        """Work out each catchment's losses from the storm's rain at these places, and more keys for its summary."""
