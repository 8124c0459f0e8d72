"""Hillside landslides as events for an F-N curve. This reading of Report 191's factors is the project's own."""

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model.coefficients import HAZARDS, OPEN_SLOPE
from hkqra_gis.hillsides.model.consequence import SCALE_TIMES_LOCATION_CAP
from hkqra_gis.hillsides.model.engine import HillsideRisk
from hkqra_gis.hillsides.model.toe_places import place_along_toe
from hkqra_gis.risk.fn_curve import Events
from hkqra_gis.risk.strikes import Strikes, joint_outcomes


def hillside_events(catchments: pd.DataFrame, exposures: pd.DataFrame, risk: HillsideRisk) -> Events:
    """List one event for each outcome of each size of landslide, over all the facilities below its catchment."""
    factors = risk.consequence
    row = risk.catchment_row
    is_open = (risk.source_type == OPEN_SLOPE)[:, None]
    landslide = row[:, None] * len(HAZARDS) + np.arange(len(HAZARDS))
    centre = np.where(is_open, place_along_toe(catchments, exposures, row)[:, None], 0.0)

    # Scale x location splits into the people that a direct hit takes in, and the chance of that hit.
    in_valley = np.minimum(factors.scale * np.maximum(factors.location, 1), SCALE_TIMES_LOCATION_CAP)
    scale_of_hit = np.where(is_open, factors.scale, in_valley)
    width = np.stack([factors.scale_times_location / scale_of_hit, factors.collapse_location])
    # A rectangle's area is a number a year, and not a chance, as each exposure's ground has its own mix of volumes.
    arriving_per_year = factors.arriving * risk.per_year.sum(axis=1)
    reach = np.stack([factors.vulnerability, factors.collapse_probability]) * arriving_per_year
    upstairs = np.broadcast_to(factors.collapse_population[:, None], landslide.shape)
    deaths = np.stack([factors.population[:, None] * scale_of_hit, upstairs])
    start = np.clip(centre - width / 2, 0, 1 - width)

    strikes = Strikes(*(values.ravel() for values in np.broadcast_arrays(landslide, reach, start, width, deaths)))
    outcomes = joint_outcomes(strikes)
    return Events(outcomes.landslide // len(HAZARDS), outcomes.chance, outcomes.deaths)
