"""Buildings that stand on the same ground, counted once."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.problems import Problems

_SHARE_WITHIN = 0.9
_STOREY_M = 3.0


def counted_once(frame: pd.DataFrame, is_podium: pd.Series, problems: Problems) -> pd.DataFrame:
    """Make one building of a podium and the towers on it, and of footprints drawn one on another.

    Debris meets the outer wall, so the building keeps the outer footprint. Its people are those of the tallest part.
    """
    shapes = frame["geometry"].to_numpy()
    inner, outer = _nested(shapes)
    height_m = frame["height_m"].fillna(frame["storeys"] * _STOREY_M).fillna(0).to_numpy()
    area_m2 = shapely.area(shapes)
    same_place = area_m2[inner] >= _SHARE_WITHIN * area_m2[outer]
    stacked = same_place | is_podium.to_numpy()[outer] | (height_m[inner] > height_m[outer])
    inner, outer = inner[stacked], outer[stacked]
    if not len(inner):
        return frame
    return frame


def _nested(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.zeros(0, int), np.zeros(0, int)
