"""The residents of each building: as supplied, or estimated from its floor area."""

import numpy as np
import pandas as pd

from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.vector.podiums import CLASS_STOREYS, TOWER_SHARE
from hkqra_gis.spec.hillsides import FacilitySettings

# For a building drawn as a point: about the median footprints of the territory's houses and towers.
_HOUSE_M2, _BLOCK_M2 = 90.0, 500.0


def with_residents(
    buildings: pd.DataFrame, footprint_m2: pd.Series, settings: FacilitySettings, problems: Problems
) -> pd.DataFrame:
    """Fill in `population` of classed buildings, and mark it in `population_estimated`."""
    given = buildings["population"]
    occupied = buildings["occupied"].astype(bool)
    problem = "it has a population, but is not occupied"
    problems.add("buildings", buildings["facility_id"][~occupied & (given > 0)], problem, "population taken as 0")
    estimated = given.isna() & occupied
    if estimated.any():
        problem = f"{estimated.sum():,} of {len(given):,} buildings have no population"
        action = f"estimated at one resident to {settings.floor_per_resident_m2:g} m² of floor; no PLL depends on it"
        problems.note("buildings", problem, action)
    residents = _floor_m2(buildings, footprint_m2, settings) / settings.floor_per_resident_m2
    return buildings.drop(columns=TOWER_SHARE, errors="ignore").assign(
        population=given.fillna(residents.round(1)).where(occupied, 0.0),
        population_estimated=estimated.astype("boolean"),
    )


def residents_by_id(facilities: pd.DataFrame | None) -> pd.DataFrame:
    """Take `population` and `population_estimated` from the classed facilities, indexed by `facility_id`."""
    dtypes = {"facility_id": "str", "population": "float64", "population_estimated": "boolean"}
    return pd.DataFrame(facilities).reindex(columns=list(dtypes)).astype(dtypes).set_index("facility_id")


def head_counts(facilities: pd.DataFrame, ids: pd.Series) -> pd.DataFrame:
    """Count the `people` of each of `ids`, and how many of them are `estimated`. Both are blank for an unknown id."""
    residents = residents_by_id(facilities).reindex(ids).set_axis(ids.index)
    people = residents["population"]
    return pd.DataFrame({"people": people, "estimated": people * residents["population_estimated"].astype(float)})


def _floor_m2(buildings: pd.DataFrame, footprint_m2: pd.Series, settings: FacilitySettings) -> pd.Series:
    """Measure the floor that may be lived in: the tower's footprint, less its podium, times its storeys."""
    classes = buildings["facility_class"]
    storeys = buildings["storeys"].fillna(classes.map(CLASS_STOREYS).astype(float)).fillna(CLASS_STOREYS["B1"])
    if TOWER_SHARE in buildings:
        footprint_m2 = footprint_m2 * buildings[TOWER_SHARE].fillna(1.0)
    footprint_m2 = footprint_m2.where(footprint_m2 > 0, np.where(classes == "B1", _HOUSE_M2, _BLOCK_M2))
    return footprint_m2.clip(upper=settings.largest_floor_m2) * storeys
