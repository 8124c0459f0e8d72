"""Frames that may have geometry."""

from collections.abc import Iterable

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from hkqra_gis.core.grid import Bounds


def as_layer(frame: pd.DataFrame, crs: pyproj.CRS | None) -> pd.DataFrame:
    """A GeoDataFrame if it has geometry."""
    return gpd.GeoDataFrame(frame, geometry="geometry", crs=crs) if "geometry" in frame else frame


def has_geometry(layer: pd.DataFrame) -> bool:
    return "geometry" in layer and bool(layer.empty or layer["geometry"].notna().any())


def shapes_of(frame: pd.DataFrame) -> np.ndarray:
    """Return a frame's geometries as an array, with None for each row that has none."""
    shapes = frame["geometry"].to_numpy() if "geometry" in frame else np.full(len(frame), None)
    return np.where(shapely.is_geometry(shapes), shapes, np.array(None))


def total_bounds(layers: Iterable[pd.DataFrame]) -> Bounds | None:
    boxes = [shapely.bounds(layer["geometry"].to_numpy()) for layer in layers if "geometry" in layer]
    corners = np.vstack([np.empty((0, 4)), *boxes])
    if np.isnan(corners).all():
        return None
    west, south, east, north = corners.T
    return float(np.nanmin(west)), float(np.nanmin(south)), float(np.nanmax(east)), float(np.nanmax(north))
