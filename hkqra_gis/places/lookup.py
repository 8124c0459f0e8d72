"""Where a point is, in terms that a person can look up."""

import numpy as np
import pandas as pd
import pyproj
import shapely

from hkqra_gis.spec.places import NEAREST_NAME_LIMIT_M

_HK_GRID = "EPSG:2326"
_SHEETS_WEST_M, _SHEETS_NORTH_M = 800_000.0, 848_000.0
_SHEET_WIDTH_M, _SHEET_HEIGHT_M = 15_000.0, 12_000.0
_QUARTERS = ("NW", "NE", "SW", "SE")
_LETTERS = "ABCD"
_SHEET_NAMES = np.array(
    [
        [
            f"{row // 4 * 4 + column // 4 + 1}{_QUARTERS[row // 2 % 2 * 2 + column // 2 % 2]}"
            f"-{_LETTERS[row % 2 * 2 + column % 2]}"
            for column in range(16)
        ]
        for row in range(16)
    ],
    dtype=object,
)


def map_sheets(easting_m: np.ndarray, northing_m: np.ndarray) -> np.ndarray:
    """The 1:5,000 sheet, such as 11SW-D, at each point of the Hong Kong 1980 Grid; None off sheets 1 to 16."""
    column = np.floor((easting_m - _SHEETS_WEST_M) / (_SHEET_WIDTH_M / 4))
    row = np.floor((_SHEETS_NORTH_M - northing_m) / (_SHEET_HEIGHT_M / 4))
    on_sheet = (column >= 0) & (column < 16) & (row >= 0) & (row < 16)
    sheets = np.full(len(easting_m), None, object)
    sheets[on_sheet] = _SHEET_NAMES[row[on_sheet].astype(int), column[on_sheet].astype(int)]
    return sheets


def coordinates(points: np.ndarray, crs: pyproj.CRS | None) -> pd.DataFrame:
    """Grid coordinates to the metre; with a CRS, degrees too; in Hong Kong, the map sheet."""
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
    """Of shapes equally near, the first is taken."""
    (point, shape), distance_m = shapely.STRtree(shapes).query_nearest(points, return_distance=True)
    found = pd.DataFrame({"shape": shape, "distance_m": distance_m}, index=point)
    found = found[found["distance_m"] <= NEAREST_NAME_LIMIT_M].groupby(level=0).min()
    columns = {
        "nearest_name": pd.Series(names[found["shape"]], found.index, dtype="str"),
        "nearest_name_m": found["distance_m"].round(),
    }
    return pd.DataFrame(columns).reindex(range(len(points)))


def districts_at(points: np.ndarray, polygons: np.ndarray, names: np.ndarray) -> pd.DataFrame:
    """The `district` of each point, the first where there are several, and how many `matches` it has."""
    polygon, point = shapely.STRtree(points).query(polygons, "intersects")
    found = pd.Series(names[polygon], point, dtype="str").groupby(level=0)
    return pd.DataFrame({"district": found.first(), "matches": found.nunique()}).reindex(range(len(points)))
