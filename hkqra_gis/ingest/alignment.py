"""Whether the inputs lie in the same place."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import Bounds
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.crs import describe_bounds, overlap
from hkqra_gis.ingest.raster.dem import Dem

_NEIGHBOURHOOD_M = 1000.0
_REGION_M = 50_000.0
_SAMPLE_SIZE = 60
_TURNS = 4
_SWAP_REMEDY = "Set swap_xy = true for this input to swap them back, or swap_xy = false if they are right."


def _near(first: Bounds, second: Bounds, margin_m: float) -> bool:
    return overlap(first, (second[0] - margin_m, second[1] - margin_m, second[2] + margin_m, second[3] + margin_m))


def disjoint_input(name: str, extents: Mapping[str, Bounds], is_gauges: bool) -> str | None:
    """An input that this one should meet and does not: the DEM, or without one, any other."""
    others = [other for other in extents if other != name]
    if name == "dem" or not others or (len(others) == 1 and name == next(iter(extents))):
        return None
    if "dem" in extents:
        return None if _near(extents[name], extents["dem"], _REGION_M if is_gauges else 0) else "dem"
    for other in others:
        # Gauges speak for ground some way off, and slopes and catchments are assessed apart.
        loose = "rainfall" in (name, other) or {name, other} == {"slopes", "catchments"}
        if _near(extents[name], extents[other], _REGION_M if loose else _NEIGHBOURHOOD_M):
            return None
    return others[0]


def no_overlap(bounds: Bounds, other: str, other_bounds: Bounds) -> InputError:
    remedy = "Check that both cover the study area, and set `crs` for the one whose CRS is missing or wrong."
    if _near((bounds[1], bounds[0], bounds[3], bounds[2]), other_bounds, _NEIGHBOURHOOD_M):
        remedy = "Its easting and northing look swapped. Set swap_xy = true for a layer, to swap them back."
    return InputError(
        f"it does not overlap {other}: it covers {describe_bounds(bounds)}, and {other} covers "
        f"{describe_bounds(other_bounds)}. {remedy}"
    )


def require_unswapped(frame: pd.DataFrame, dem: Dem) -> None:
    """In Hong Kong eastings and northings are alike, so a swapped layer still overlaps. But it falls in the sea."""
    shapes = frame["geometry"].dropna().to_numpy()
    chosen = shapes[np.linspace(0, len(shapes) - 1, min(len(shapes), _SAMPLE_SIZE)).astype(int)]
    x_m, y_m = shapely.get_coordinates(shapely.centroid(chosen)).T
    if (dem.grid.cells_at(y_m, x_m) < 0).mean() > 0.5:
        return
    # Each place costs a block of the DEM, and a few are enough to clear most layers.
    off_land_if_swapped = 0
    for first in range(_TURNS):
        off_land_if_swapped += np.isnan(dem.sample(y_m[first::_TURNS], x_m[first::_TURNS])).sum()
        if off_land_if_swapped > len(chosen) / 8:
            return
    off_land = np.isnan(dem.sample(x_m, y_m)).sum()
    if off_land >= max(3, 0.15 * len(chosen)) and off_land_if_swapped <= off_land / 8:
        raise InputError(
            f"its easting and northing look swapped: of {len(chosen)} records tried, {off_land} are off the DEM's "
            f"land, but {off_land_if_swapped} would be if they were swapped. {_SWAP_REMEDY}"
        )


def note_records_beyond(frames: Mapping[str, pd.DataFrame], dem: Dem, problems: Problems) -> None:
    west, south, east, north = dem.grid.bounds
    for name, frame in frames.items():
        if name in ("crowns", "trails", "buildings", "routes", "road_network"):
            boxes = shapely.bounds(frame["geometry"].to_numpy())
            beyond = ((boxes[:, :2] > (east, north)) | (boxes[:, 2:] < (west, south))).any(axis=1).sum()
            if beyond:
                report = problems.warn if beyond > 0.05 * len(frame) else problems.note
                report(name, f"{beyond:,} of {len(frame):,} records lie beyond the DEM", "no terrain is known there")
