"""A resident's yearly chance of death, from Report 191's factors. The report itself gives only PLL."""

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model import coefficients
from hkqra_gis.hillsides.model.coefficients import AGGRAVATED, HAZARDS, OPEN_SLOPE, table
from hkqra_gis.hillsides.model.engine import HillsideRisk
from hkqra_gis.hillsides.model.frequency import landslide_frequency
from hkqra_gis.risk.coefficients import positions
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.hillsides import LOCATION_FACTORS, HillsideSettings
from hkqra_gis.spec.inputs import CATCHMENT_TYPES


def individual_risk(risk: HillsideRisk, presence: float) -> np.ndarray:
    """Compute the individual risk on the ground floor, for each exposure. It means nothing for a route."""
    factors = risk.consequence
    in_path = _chance_in_path(risk.source_type, risk.toe_length_m, factors.location) * factors.arriving
    return presence * (risk.per_year.sum(axis=1) * factors.vulnerability * in_path).sum(axis=1)


def individual_risk_by_case(catchments: pd.DataFrame, settings: HillsideSettings, presence: float) -> np.ndarray:
    """Compute the individual risk in a protected house that is not yet built.

    Returns [catchment, volume classes stopped, zone - 1, place in LOCATION_FACTORS or AGGRAVATED].
    """
    toe_m = floats(catchments["toe_length_m"])
    per_year = landslide_frequency(catchments, settings).per_year.sum(axis=1)
    catchment_type = positions(catchments["catchment_type"], CATCHMENT_TYPES)
    vulnerability = coefficients.vulnerability(settings.model)[catchment_type, 0]
    in_path = np.stack([_chance_in_path(catchment_type, toe_m, factor) for factor in (*LOCATION_FACTORS, AGGRAVATED)])
    strikes = (per_year * in_path).transpose(1, 2, 0)
    by_stopped = [vulnerability[:, :, first:] @ strikes[:, first:] for first in range(len(HAZARDS))]
    return presence * np.stack(by_stopped, axis=1)


def _chance_in_path(catchment_type: np.ndarray, toe_length_m: np.ndarray, location: np.ndarray | float) -> np.ndarray:
    """Compute the chance that a person is in a landslide's path, by [row, hazard]."""
    # A wider landslide or building holds more people, but no one person is hit more than once.
    scale = table("scale_factors")["buildings"].to_numpy().reshape(len(CATCHMENT_TYPES), -1)[catchment_type]
    share_of_toe = table("hazards")["open_slope_width_m"].to_numpy() / toe_length_m[:, None]
    return np.fmin(np.where((catchment_type == OPEN_SLOPE)[:, None], share_of_toe, scale * location), 1.0)
