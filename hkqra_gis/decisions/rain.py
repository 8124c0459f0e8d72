"""Rain between gauges."""

import numpy as np
import pandas as pd
import shapely

_ALL_GAUGES_UP_TO = 1000
_NEAREST_GAUGES = 30


class GaugeSurface:
    """Ordinary kriging with a linear variogram, which has nothing to fit, kept within the range of the readings."""

    def __init__(self, x_m: np.ndarray, y_m: np.ndarray, rain_mm: np.ndarray) -> None:
        # Gauges at one spot would make the system singular.
        readings = (
            pd.DataFrame({"x": np.round(x_m), "y": np.round(y_m), "mm": rain_mm}).groupby(["x", "y"])["mm"].mean()
        )
        self._places_m = readings.index.to_frame().to_numpy()
        self._rain_mm = readings.to_numpy()

    def sample(self, x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
        least_mm, most_mm = self._rain_mm.min(), self._rain_mm.max()
        if least_mm == most_mm or not len(x_m):
            return np.full(len(x_m), least_mm)
        from scipy.interpolate import RBFInterpolator

        # A linear radial basis with a constant term is the same system of equations.
        neighbours = None if len(self._rain_mm) <= _ALL_GAUGES_UP_TO else _NEAREST_GAUGES
        surface = RBFInterpolator(self._places_m, self._rain_mm, neighbors=neighbours, kernel="linear", degree=0)
        return np.clip(surface(np.column_stack([x_m, y_m])), least_mm, most_mm)

    def distance_m(self, x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
        """How far each point is from its nearest gauge."""
        gauges = shapely.STRtree(np.asarray(shapely.points(self._places_m)))
        return gauges.query_nearest(shapely.points(x_m, y_m), return_distance=True, all_matches=False)[1]
