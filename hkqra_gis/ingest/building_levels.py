"""Buildings' heights and base levels, checked against the ground."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.raster.dem import Dem
from hkqra_gis.ingest.vector.schemas import BASE_LEVEL

_NAME = "buildings"
_SAMPLE_SIZE = 60
_FEWEST = 5
_LOW_GROUND_M = 5.0
# The DEM may include canopy, and a tower's base may be the roof of its podium.
_AT_ODDS_M = 40.0
_LOWEST_STOREY_M = 2.5
_STOREY_M = (1.5, 8.0)


def with_levels_checked(buildings: pd.DataFrame, dem: Dem | None, problems: Problems) -> pd.DataFrame:
    if BASE_LEVEL in buildings:
        buildings = _with_bases_checked(buildings, dem, problems).drop(columns=BASE_LEVEL)
    elif dem is not None:
        _warn_of_elevations(buildings, dem, problems)
    storey_m = (buildings["height_m"] / buildings["storeys"])[buildings["height_m"] > 0].dropna()
    if len(storey_m) >= _FEWEST and not _STOREY_M[0] <= storey_m.median() <= _STOREY_M[1]:
        problem = f"height_m and storeys disagree, at {storey_m.median():.1f} m a storey"
        problems.warn(_NAME, problem, "used as they are; give heights in metres above the ground")
    return buildings


def _ground_m(buildings: pd.DataFrame, dem: Dem) -> np.ndarray:
    return dem.sample(*shapely.get_coordinates(shapely.centroid(buildings["geometry"].to_numpy())).T)


def _some(buildings: pd.DataFrame) -> pd.DataFrame:
    return buildings.iloc[np.linspace(0, len(buildings) - 1, min(len(buildings), _SAMPLE_SIZE)).astype(int)]


def _with_bases_checked(buildings: pd.DataFrame, dem: Dem | None, problems: Problems) -> pd.DataFrame:
    """A blank base that was saved as 0 would make the roof's elevation the building's height."""
    at_zero = buildings[buildings[BASE_LEVEL] == 0]
    if dem is None:
        if len(at_zero):
            problem = f"{len(at_zero):,} have a base level of 0, as a shapefile may give for a blank"
            problems.warn(_NAME, problem, "the roof's elevation taken as the height; with a dem this is checked")
        return buildings
    some = _some(buildings[buildings[BASE_LEVEL].abs() > 0])
    apart_m = (some[BASE_LEVEL] - _ground_m(some, dem)).abs().dropna()
    if len(apart_m) and apart_m.median() > _AT_ODDS_M:
        problem = f"their base levels are about {apart_m.median():,.0f} m from the DEM's ground"
        problems.warn(_NAME, problem, "used as they are; check the units and the CRS of both")
    ground_m = pd.Series(_ground_m(at_zero, dem), at_zero.index)
    ground_m = ground_m[ground_m > _LOW_GROUND_M]
    if ground_m.empty:
        return buildings
    height_m = (at_zero["height_m"][ground_m.index] - ground_m).round(2)
    problem = "a base level of 0, far below the DEM"
    action = "the base taken as blank, and the height measured from the DEM's ground"
    problems.add(_NAME, at_zero["facility_id"][ground_m.index], problem, action)
    problems.warn(_NAME, f"{len(ground_m):,} of {len(buildings):,} have {problem}", action)
    buildings = buildings.copy()
    buildings.loc[ground_m.index, "height_m"] = height_m.where(height_m >= _LOWEST_STOREY_M)
    return buildings


def _warn_of_elevations(buildings: pd.DataFrame, dem: Dem, problems: Problems) -> None:
    """Roof levels given as heights are all above the ground, and rise with it."""
    known = buildings[buildings["height_m"] > 0]
    if len(known) < _FEWEST or known["height_m"].quantile(0.25) < 10:
        return
    some = _some(known)
    levels = pd.DataFrame({"ground": _ground_m(some, dem), "height": some["height_m"].to_numpy()}).dropna()
    if len(levels) < _FEWEST or levels.std().min() < 10:
        return
    if (levels["height"] > levels["ground"]).mean() > 0.9 and levels["ground"].corr(levels["height"]) > 0.7:
        problem = "height_m rises with the ground, as the elevations of roofs do"
        problems.warn(_NAME, problem, "used as it is; give heights above the ground, or TopHeight and BaseHeight")
