"""How many die when a landslide comes down (Report 191, Appendix C)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model import coefficients
from hkqra_gis.hillsides.model.coefficients import HAZARDS, OPEN_SLOPE, table
from hkqra_gis.risk.coefficients import positions
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.hillsides import Model
from hkqra_gis.spec.inputs import BUILDING_CLASSES, CATCHMENT_TYPES, HELD, ROUTE_CLASSES, USES

SCALE_TIMES_LOCATION_CAP = 1.5
HOUSE_STOREYS = 3
_STOREYS_IF_UNKNOWN = {"B1": 3, "B2": 3, "B3": 6, "B4": 11, "B5": 21, "B6": 4}


@dataclass(frozen=True)
class Consequence:
    """The factors of Equations C1 and C6, by [exposure] for people and by [exposure, hazard] for the rest."""

    population: np.ndarray
    """P_n, after Equation C2 or C3; for a route, at all its crossings."""
    vulnerability: np.ndarray
    reach: np.ndarray
    """The chance that debris runs as far as the facility's zone, read as its vulnerability over that of zone 1."""
    scale: np.ndarray
    location: np.ndarray
    scale_times_location: np.ndarray
    """S_n x L_n, capped."""
    collapse_population: np.ndarray
    collapse_probability: np.ndarray
    collapse_location: np.ndarray
    approaching: np.ndarray
    """Our own factor: the share of landslides that start above the facility, within reach, and pass any shield."""
    held: np.ndarray
    """Our own too: the share of those that barriers hold back."""

    @property
    def arriving(self) -> np.ndarray:
        return self.approaching * (1 - self.held)

    @property
    def strike_chance(self) -> np.ndarray:
        return self.arriving * self.reach * np.minimum(self.location, 1.0)

    @property
    def direct_deaths(self) -> np.ndarray:
        """CON1: deaths for each landslide, on the ground floor or the route."""
        return self.population[:, None] * self.vulnerability * self.scale_times_location * self.arriving

    @property
    def collapse_deaths(self) -> np.ndarray:
        """CON2: deaths for each landslide, on the upper floors."""
        return self.collapse_population[:, None] * self.collapse_probability * self.collapse_location * self.arriving


def landslide_consequence(
    exposures: pd.DataFrame, catchment_type: np.ndarray, toe_length_m: np.ndarray, model: Model
) -> Consequence:
    """Run the consequence model on the `exposures` fields.

    `catchment_type` (a place in CATCHMENT_TYPES) and `toe_length_m` have one value for each exposure.
    """
    facility_class = positions(exposures["facility_class"], BUILDING_CLASSES + ROUTE_CLASSES)
    is_route = facility_class >= len(BUILDING_CLASSES)
    is_open = (catchment_type == OPEN_SLOPE)[:, None]
    unprotected = is_route | ~exposures["protected"].to_numpy(dtype=bool, na_value=False)
    zone = exposures["zone"].to_numpy(dtype=int) - 1
    people = table("population")

    occupied = is_occupied(exposures)
    population = people["high" if model == "high" else "best"].to_numpy()[facility_class] * occupied
    population = population * np.where(is_route, _or_one(exposures, "crossings"), _occupancy(exposures, unprotected))

    scales = table("scale_factors")[["buildings", "routes"]].to_numpy().reshape(len(CATCHMENT_TYPES), 4, 2)
    scale = scales[catchment_type, :, is_route.astype(int)]
    width_m = floats(exposures["width_m"])
    struck_m = np.fmax(table("hazards")["open_slope_width_m"].to_numpy(), width_m[:, None])
    below_open_slope = np.where(is_route[:, None], 1.0, np.minimum(struck_m / toe_length_m[:, None], 1.0))
    location = np.where(is_open, below_open_slope, exposures["location_factor"].to_numpy(dtype=float)[:, None])

    storeys = floats(exposures["storeys"])
    if_unknown = np.array([_STOREYS_IF_UNKNOWN.get(name, 0) for name in people["facility_class"]])
    storeys = np.where(np.isnan(storeys), if_unknown[facility_class], storeys)
    upstairs = people[["collapse_up_to_5_storeys", "collapse_over_5_storeys"]].to_numpy()
    is_house = facility_class <= BUILDING_CLASSES.index("B2")
    upper_floors = np.where(is_house, (storeys - 1) / (HOUSE_STOREYS - 1), 1.0)
    is_tall = (storeys > HOUSE_STOREYS).astype(int)

    by_zone = coefficients.vulnerability(model)
    vulnerability, at_toe = (by_zone[catchment_type, unprotected.astype(int), each] for each in (zone, 0))
    return Consequence(
        population=population,
        vulnerability=vulnerability,
        reach=vulnerability / at_toe,
        scale=scale,
        location=location,
        scale_times_location=np.minimum(scale * location, np.where(is_open, np.inf, SCALE_TIMES_LOCATION_CAP)),
        collapse_population=upstairs[facility_class, (storeys > 5).astype(int)] * upper_floors * occupied,
        collapse_probability=coefficients.collapse_probability(model)[catchment_type, is_tall, zone]
        * ~is_route[:, None],
        collapse_location=np.where(is_open, location, np.minimum(location**2, 1.0)),
        approaching=(_or_one(exposures, "debris_share") * _or_one(exposures, "reach_share"))[:, None]
        * (np.arange(len(HAZARDS)) >= _stopped(exposures)[:, None]),
        held=exposures.reindex(columns=list(HELD)).to_numpy(dtype=float, na_value=0.0),
    )


def _or_one(exposures: pd.DataFrame, name: str) -> np.ndarray:
    """A factor that may be blank, and that older results lack."""
    return np.nan_to_num(floats(exposures[name]), nan=1.0) if name in exposures else np.ones(len(exposures))


def _stopped(exposures: pd.DataFrame) -> np.ndarray:
    """How many volume classes, from H1 up, never get to each facility."""
    if "shielded_from" not in exposures:
        return np.zeros(len(exposures), int)
    return pd.Index(HAZARDS).get_indexer(pd.Index(exposures["shielded_from"])) + 1


def is_occupied(facilities: pd.DataFrame) -> np.ndarray:
    """A derelict structure has no PLL (section 4.3). A facility is occupied unless it is said not to be."""
    if "occupied" not in facilities:
        return np.ones(len(facilities), dtype=bool)
    return facilities["occupied"].to_numpy(dtype=bool, na_value=True)


def is_home(facilities: pd.DataFrame) -> np.ndarray:
    return facilities["facility_class"].isin(BUILDING_CLASSES).to_numpy() & is_occupied(facilities)


def _occupancy(exposures: pd.DataFrame, unprotected: np.ndarray) -> np.ndarray:
    """Equations C2 and C3."""
    main, lobby, car_park, open_space = (floats(exposures[name]) for name in USES)
    return 0.75 * (main + lobby / 5 + (car_park / 10 + open_space / 60) * np.where(unprotected, 2, 1)) + 0.25
