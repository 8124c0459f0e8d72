"""Where buildings stand along the toe of an open slope, which decides those that one landslide strikes together."""

import numpy as np
import pandas as pd

from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.inputs import BUILDING_CLASSES


def unplaced_buildings(catchments: pd.DataFrame, exposures: pd.DataFrame, row: np.ndarray) -> np.ndarray:
    """Find the exposures that are buildings below an open slope with no known place along its toe."""
    is_open = (catchments["catchment_type"] == "S").to_numpy()[row]
    return is_open & exposures["facility_class"].isin(BUILDING_CLASSES).to_numpy() & np.isnan(_position_m(exposures))


def place_along_toe(catchments: pd.DataFrame, exposures: pd.DataFrame, row: np.ndarray) -> np.ndarray:
    """Place each exposure from 0 to 1. Buildings with no known place are spread evenly, in the order of their ids."""
    place = _position_m(exposures) / floats(catchments["toe_length_m"])[row]
    unplaced = unplaced_buildings(catchments, exposures, row)
    neighbours = exposures["facility_id"][unplaced].rank(method="dense").groupby(row[unplaced])
    place[unplaced] = (neighbours.rank(method="first") - 0.5) / neighbours.transform("size")
    return np.nan_to_num(place)


def _position_m(exposures: pd.DataFrame) -> np.ndarray:
    return floats(exposures.reindex(columns=["toe_position_m"])["toe_position_m"])
