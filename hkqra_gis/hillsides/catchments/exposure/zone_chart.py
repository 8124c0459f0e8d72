"""The chart that gives a place its proximity zone."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hkqra_gis.core.errors import InputError
from hkqra_gis.risk.coefficients import read_coefficients


class ZoneChart(NamedTuple):
    """A lookup table of proximity zones, by [slope up to the top, length of gentle ground crossed]."""

    from_slope: np.ndarray
    from_gentle_m: np.ndarray
    zones: np.ndarray


def zone_chart(rows: pd.DataFrame | None = None, where: str = "zone_chart") -> ZoneChart:
    """Check the supplied chart, or read the project's own, and pivot it into a lookup table."""
    rows = read_coefficients("hkqra_gis.hillsides.catchments.exposure", "zone_chart") if rows is None else rows
    limits = ["from_angle_deg", "from_gentle_m"]
    chart = rows.drop_duplicates(limits).pivot(index=limits[0], columns=limits[1], values="zone")
    if chart.size != len(rows) or chart.isna().any(axis=None) or chart.index[0] != 0 or chart.columns[0] != 0:
        raise InputError(
            f"{where}: give one row for each pair of from_angle_deg and from_gentle_m, both starting at 0."
        )
    zones = chart.to_numpy(dtype=np.int64, copy=True)
    if (np.diff(zones, axis=0) > 0).any() or (np.diff(zones, axis=1) < 0).any():
        raise InputError(
            f"{where}: zone must not rise with from_angle_deg, nor fall with from_gentle_m. Check the rows."
        )
    slopes = np.tan(np.radians(chart.index.to_numpy(dtype=float)))
    return ZoneChart(slopes, chart.columns.to_numpy(dtype=float, copy=True), np.ascontiguousarray(zones))


def zones_of(angle_deg: np.ndarray, gentle_m: np.ndarray, chart: ZoneChart) -> np.ndarray:
    """Look up the proximity zone for each angular elevation and length of gentle ground."""
    row = np.searchsorted(chart.from_slope, np.tan(np.radians(angle_deg)).clip(0), side="right") - 1
    return chart.zones[row, np.searchsorted(chart.from_gentle_m, gentle_m, side="right") - 1]
