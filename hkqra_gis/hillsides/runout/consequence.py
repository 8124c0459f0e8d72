"""How many die when debris strikes, from Report 191's tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model import coefficients
from hkqra_gis.hillsides.model.coefficients import DEPRESSION
from hkqra_gis.hillsides.model.consequence import landslide_consequence
from hkqra_gis.spec.hillsides import Model
from hkqra_gis.spec.inputs import ROUTE_CLASSES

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
