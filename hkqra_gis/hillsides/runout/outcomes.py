"""From strikes a year to deaths, on columns alone, so that a result folder can be worked again."""

import numpy as np
import pandas as pd

from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.model.coefficients import HAZARDS
from hkqra_gis.hillsides.model.toe_places import place_along_toe
from hkqra_gis.hillsides.runout.consequence import StrikeConsequence, strike_consequence
from hkqra_gis.risk.columns import floats
from hkqra_gis.risk.fn_curve import Events
from hkqra_gis.risk.strikes import Strikes, joint_outcomes
from hkqra_gis.spec.hillsides import Model
from hkqra_gis.spec.inputs import BUILDING_CLASSES
from hkqra_gis.spec.outputs import STRIKES


def pair_consequence(
    exposures: pd.DataFrame, facilities: pd.DataFrame, widths_m: tuple[float, ...], model: Model
) -> StrikeConsequence:
    """By [exposure, hazard]. A facility has one population, whichever catchment strikes it."""
    row = rows_in(facilities["facility_id"], exposures["facility_id"])
    return strike_consequence(facilities, widths_m, model).at(row)


def strike_events(
    catchments: pd.DataFrame, exposures: pd.DataFrame, factors: StrikeConsequence, widths_m: tuple[float, ...]
) -> Events:
    """One landslide is one event, over all that it strikes. Each facility keeps its own strikes a year.

    Below a valley, debris that strikes a facility strikes all that are struck more often. Below an open slope, that
    holds only for those within the landslide's width.
    """
    row = rows_in(catchments["catchment_id"], exposures["catchment_id"])
    is_beside = (catchments["catchment_type"] == "S").to_numpy()[row]
    is_beside &= exposures["facility_class"].isin(BUILDING_CLASSES).to_numpy()
    struck_m = np.fmax(widths_m, floats(exposures["width_m"])[:, None])
    width = np.where(is_beside[:, None], np.fmin(struck_m / floats(catchments["toe_length_m"])[row, None], 1.0), 1.0)
    start = np.clip(place_along_toe(catchments, exposures, row)[:, None] - width / 2, 0, 1 - width)
    landslide = row[:, None] * len(HAZARDS) + np.arange(len(HAZARDS))
    # Here a rectangle's area is a number a year, and not a chance.
    per_year = exposures[list(STRIKES)].to_numpy(dtype=float)
    reach = np.stack([factors.vulnerability, factors.collapse_probability]) * per_year / width
    deaths = np.stack([factors.people, factors.collapse_population])
    strikes = Strikes(*(values.ravel() for values in np.broadcast_arrays(landslide, reach, start, width, deaths)))
    outcomes = joint_outcomes(strikes)
    return Events(outcomes.landslide // len(HAZARDS), outcomes.chance, outcomes.deaths)
