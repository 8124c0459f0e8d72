"""Rain at any place, from gauges or a raster."""

from typing import Protocol

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context

_ALL_GAUGES_UP_TO = 1000
_NEAREST_GAUGES = 30


class RainSurface(Protocol):
    def sample(self, x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
        """In mm; NaN where it is not known."""
        ...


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


def gauge_surface(gauges: pd.DataFrame, field: str) -> GaugeSurface:
    x_m, y_m = shapely.get_coordinates(gauges["geometry"].to_numpy()).T
    return GaugeSurface(x_m, y_m, gauges[field].to_numpy(dtype=float))


def annual_rain(context: Context) -> RainSurface | None:
    """The map of mean annual rain, if the run has one."""
    if (gauges := context.inputs.frames.get("mean_annual_rain")) is not None:
        return gauge_surface(gauges, "mean_annual_mm")
    return context.inputs.rasters.get("mean_annual_rain")
