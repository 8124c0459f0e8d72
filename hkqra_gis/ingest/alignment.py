"""Whether the inputs lie in the same place."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.errors import InputError
from hkqra_gis.grid import Bounds
from hkqra_gis.ingest.crs import describe_bounds, overlap
from hkqra_gis.ingest.dem import Dem
from hkqra_gis.problems import Problems

# Without a DEM, layers such as a few slopes and a few gauges may rightly lie apart, but not this far.
NEARBY_M = 20_000.0
_SAMPLE_SIZE = 60
_SWAP_REMEDY = "Set swap_xy = true for this input to swap them back, or swap_xy = false if they are right."


def require_overlap(bounds: Bounds, name: str, reference: Bounds, margin_m: float) -> None:
    west, south, east, north = reference
    reach = (west - margin_m, south - margin_m, east + margin_m, north + margin_m)
    if overlap(bounds, reach):
        return
    remedy = "Check that both cover the study area, and set `crs` for the one whose CRS is missing or wrong."
    if overlap((bounds[1], bounds[0], bounds[3], bounds[2]), reach):
        remedy = "Its easting and northing look swapped. Set swap_xy = true for this input to swap them back."
    raise InputError(
        f"it does not overlap {name}: it covers {describe_bounds(bounds)}, and {name} covers "
        f"{describe_bounds(reference)}. {remedy}"
    )


def require_unswapped(frame: pd.DataFrame, dem: Dem) -> None:
    """In Hong Kong eastings and northings are alike, so a swapped layer still overlaps. But it falls in the sea."""
    shapes = frame["geometry"].dropna().to_numpy()
    chosen = shapes[np.linspace(0, len(shapes) - 1, min(len(shapes), _SAMPLE_SIZE)).astype(int)]
    x_m, y_m = shapely.get_coordinates(shapely.centroid(chosen)).T
    if (dem.grid.cells_at(y_m, x_m) < 0).mean() > 0.5:
        return
    astray = np.isnan(dem.sample(x_m, y_m)).sum()
    if astray < max(3, 0.15 * len(chosen)):
        return
    astray_if_swapped = np.isnan(dem.sample(y_m, x_m)).sum()
    if astray_if_swapped <= astray / 8:
        raise InputError(
            f"its easting and northing look swapped: of {len(chosen)} records tried, {astray} are off the DEM's land, "
            f"but {astray_if_swapped} would be if they were swapped. {_SWAP_REMEDY}"
        )


def note_records_beyond(frames: Mapping[str, pd.DataFrame], dem: Dem, problems: Problems) -> None:
    west, south, east, north = dem.grid.bounds
    for name, frame in frames.items():
        if name in ("crowns", "trails", "buildings", "routes"):
            boxes = shapely.bounds(frame["geometry"].to_numpy())
            beyond = ((boxes[:, :2] > (east, north)) | (boxes[:, 2:] < (west, south))).any(axis=1).sum()
            if beyond:
                tell = problems.warn if beyond > 0.05 * len(frame) else problems.note
                tell(name, f"{beyond:,} of {len(frame):,} records lie beyond the DEM", "no terrain is known there")
