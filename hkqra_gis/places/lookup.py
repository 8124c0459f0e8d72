"""Where a point is, in terms that a person can look up."""

import numpy as np
import pandas as pd
import pyproj
import shapely

from hkqra_gis.places.names import nearest_rows
from hkqra_gis.spec.places import NEAREST_NAME_LIMIT_M

_HK_GRID = "EPSG:2326"
_SHEETS_WEST_M, _SHEETS_NORTH_M = 800_000.0, 848_000.0
_SHEET_WIDTH_M, _SHEET_HEIGHT_M = 15_000.0, 12_000.0
_NAMES = [f"{sheet}{part}-{cell}" for sheet in range(1, 17) for part in ("NW", "NE", "SW", "SE") for cell in "ABCD"]
# Sheets lie 4 x 4, each in 2 x 2 quarters of 2 x 2 letters. This orders them by [row, column].
_SHEET_NAMES = np.array(_NAMES, object).reshape(4, 4, 2, 2, 2, 2).transpose(0, 2, 4, 1, 3, 5).reshape(16, 16)


def map_sheets(easting_m: np.ndarray, northing_m: np.ndarray) -> np.ndarray:
    """Look up the 1:5,000 sheet, such as 11SW-D, at points of the Hong Kong 1980 Grid; None off sheets 1 to 16."""
    column = np.floor((easting_m - _SHEETS_WEST_M) / (_SHEET_WIDTH_M / 4))
    row = np.floor((_SHEETS_NORTH_M - northing_m) / (_SHEET_HEIGHT_M / 4))
    on_sheet = (column >= 0) & (column < 16) & (row >= 0) & (row < 16)
    sheets = np.full(len(easting_m), None, object)
    sheets[on_sheet] = _SHEET_NAMES[row[on_sheet].astype(int), column[on_sheet].astype(int)]
    return sheets


def coordinates(points: np.ndarray, crs: pyproj.CRS | None) -> pd.DataFrame:
    """Tabulate the points' grid coordinates to the metre; with a CRS, degrees too; in Hong Kong, the map sheet."""
    x_m, y_m = shapely.bounds(points)[:, :2].T
    places = pd.DataFrame({"easting_m": x_m.round(), "northing_m": y_m.round()})
    if crs is None or crs.geodetic_crs is None:
        return places
    longitude, latitude = _transformed(x_m, y_m, crs, "EPSG:4326")
    places = places.assign(latitude_deg=latitude.round(5), longitude_deg=longitude.round(5))
    if crs != _HK_GRID:
        # Far from Hong Kong its projection wraps round, and could land on a sheet.
        is_near = (abs(longitude - 114.1) < 1) & (abs(latitude - 22.3) < 1)
        x_m, y_m = _transformed(np.where(is_near, x_m, np.nan), y_m, crs, _HK_GRID)
    sheets = pd.Series(map_sheets(x_m, y_m), dtype="str")
    return places.assign(map_sheet=sheets) if sheets.notna().any() else places


def _transformed(x_m: np.ndarray, y_m: np.ndarray, source: pyproj.CRS, target: str) -> np.ndarray:
    values = np.array(pyproj.Transformer.from_crs(source, target, always_xy=True).transform(x_m, y_m))
    return np.where(np.isfinite(values), values, np.nan)


def nearest_names(points: np.ndarray, shapes: np.ndarray, names: np.ndarray) -> pd.DataFrame:
    """Find the name of the shape nearest to each point, and its distance. Of equally near shapes, the first wins."""
    row, away_m = nearest_rows(points, shapes, np.arange(len(shapes)))
    near = np.flatnonzero(away_m <= NEAREST_NAME_LIMIT_M)
    found = {"nearest_name": pd.array(names[row[near]], dtype="str"), "nearest_name_m": away_m[near].round()}
    return pd.DataFrame(found, near).reindex(range(len(points)))


def districts_at(points: np.ndarray, polygons: np.ndarray, names: np.ndarray) -> pd.DataFrame:
    """Find the `district` of each point, the first where there are several, and how many `matches` it has."""
    polygon, point = shapely.STRtree(points).query(polygons, "intersects")
    found = pd.Series(names[polygon], point, dtype="str").groupby(level=0)
    return pd.DataFrame({"district": found.first(), "matches": found.nunique()}).reindex(range(len(points)))
