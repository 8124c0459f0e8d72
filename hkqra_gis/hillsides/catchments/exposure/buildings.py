"""What buildings do to a hillside and its debris. Both rules are the project's own."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.hillsides.model.consequence import HOUSE_STOREYS, is_occupied
from hkqra_gis.risk.columns import floats

_SUBSTANTIAL_M2 = 100.0
"""A square as wide as the smallest landslide (Report 191, Table C13)."""
_BUILT_UP_M = 50.0
_BUILT_UP_NEIGHBOURS = 4


def classes_stopped(facilities: pd.DataFrame) -> np.ndarray:
    """Count the volume classes, from H1 up, that each facility stops: those that never collapse it."""
    # By Report 191's Tables C15 to C20.
    storeys = floats(facilities["storeys"])
    is_house = facilities["facility_class"].isin(("B1", "B2")).to_numpy()
    is_tall = np.where(np.isnan(storeys), ~is_house, storeys > HOUSE_STOREYS)
    is_sound = facilities["protected"].to_numpy(dtype=bool, na_value=False) & is_occupied(facilities)
    is_large = shapely.area(facilities["geometry"].to_numpy()) >= _SUBSTANTIAL_M2 - 1e-3
    return (is_sound & is_large & (storeys != 1)) * (1 + is_tall.astype(np.int64))


def is_built_up(geometry: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Flag the substantial buildings that stand in a group of them. Only there has the hillside been built over."""
    from scipy.spatial import KDTree

    rows = np.flatnonzero(stops)
    boxes = shapely.bounds(geometry[rows])
    centres = (boxes[:, :2] + boxes[:, 2:]) / 2
    # The nearest is the building itself.
    distance_m = KDTree(centres).query(centres, [_BUILT_UP_NEIGHBOURS + 1], distance_upper_bound=_BUILT_UP_M)[0]
    found = np.zeros(len(geometry), bool)
    found[rows] = np.isfinite(distance_m).ravel()
    return found
