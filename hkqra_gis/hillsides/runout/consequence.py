"""From strikes to deaths by Report 191's tables, on columns alone, so that a result folder can be worked again."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.model import coefficients
from hkqra_gis.hillsides.model.coefficients import DEPRESSION, HAZARDS
from hkqra_gis.hillsides.model.consequence import landslide_consequence
from hkqra_gis.hillsides.model.toe_places import place_along_toe
from hkqra_gis.risk.columns import floats
from hkqra_gis.risk.fn_curve import Events
from hkqra_gis.risk.strikes import Strikes, joint_outcomes
from hkqra_gis.spec.hillsides import Model
from hkqra_gis.spec.inputs import BUILDING_CLASSES, ROUTE_CLASSES
from hkqra_gis.spec.outputs import STRIKES

_REFERENCE_WIDTH_M = 10.0
"""The width of landslide for which the report gives its populations (section C.1)."""


@dataclass(frozen=True)
class StrikeConsequence:
    """Each is by [facility, hazard]."""

    people: np.ndarray
    """On the ground floor or the route, in the path of the debris."""
    vulnerability: np.ndarray
    collapse_population: np.ndarray
    collapse_probability: np.ndarray

    @property
    def direct_deaths(self) -> np.ndarray:
        return self.people * self.vulnerability

    @property
    def collapse_deaths(self) -> np.ndarray:
        return self.collapse_population * self.collapse_probability

    @property
    def deaths(self) -> np.ndarray:
        """For each strike."""
        return self.direct_deaths + self.collapse_deaths

    def at(self, rows: np.ndarray) -> "StrikeConsequence":
        return StrikeConsequence(*(part[rows] for part in vars(self).values()))


def strike_consequence(facilities: pd.DataFrame, widths_m: tuple[float, ...], model: Model) -> StrikeConsequence:
    """Work out who is in the path of a strike on each facility, and their chance of death.

    The tables' farther zones allow for debris that falls short. A strike has arrived, so it takes zone 1. The tables of
    type T serve for all ground, as they lie between those of channels and of open slopes.
    """
    count = len(facilities)
    if not count:
        return StrikeConsequence(*np.zeros((4, 0, len(widths_m))))
    at_the_toe = facilities.assign(zone=1, location_factor=1.0)
    factors = landslide_consequence(at_the_toe, np.full(count, DEPRESSION), np.ones(count), model)
    scale = np.array(widths_m) / _REFERENCE_WIDTH_M
    is_route = facilities["facility_class"].isin(ROUTE_CLASSES).to_numpy()[:, None]
    return StrikeConsequence(
        people=factors.population[:, None] * np.where(is_route, scale, np.minimum(scale, 1.0)),
        vulnerability=factors.vulnerability,
        collapse_population=factors.collapse_population[:, None] * np.ones_like(scale),
        collapse_probability=factors.collapse_probability,
    )


def resident_vulnerability(model: Model) -> np.ndarray:
    """By hazard, on the ground floor of a protected house that debris reaches."""
    return coefficients.vulnerability(model)[DEPRESSION, 0, 0]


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
