"""Coordinate reference systems: reading them, choosing one to work in, and moving between them."""

import functools
import re
import warnings

import numpy as np
import pyproj
import shapely

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import Bounds

HK_GRID = "EPSG:2326"
WGS84 = "EPSG:4326"
HK_GRID_BOUNDS: Bounds = (780_000.0, 780_000.0, 880_000.0, 870_000.0)
_HK_DEGREES: Bounds = (113.7, 22.0, 114.6, 22.7)
_GREATEST_SCALE_ERROR = 0.01
_WGS84_AXES_M = (6_378_137.0, 6_356_752.314)
_HK_ORIGIN_DEG = (114.17856, 22.31213)
_HK_ORIGIN_M = (836_694.05, 819_069.8)


def parse_crs(written: object) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(written.strip() if isinstance(written, str) else written)
    except (pyproj.exceptions.CRSError, UnicodeError):
        raise InputError(f'the CRS "{str(written)[:60]}" is unknown. Give a code, as in crs = "{HK_GRID}".') from None


def horizontal_crs(written: object) -> pyproj.CRS | None:
    """The CRS without heights; None for the placeholders that mean "unknown"."""
    if not written:
        return None
    crs = parse_crs(written)
    if crs.is_compound:
        crs = crs.sub_crs_list[0]
    # Where a writer knows the grid only by name, GDAL reports a local CRS.
    if crs.is_engineering and re.search(r"(hong.?kong|hk).?(19)?80.?grid", crs.name, re.IGNORECASE):
        return pyproj.CRS(HK_GRID)
    if not (crs.is_projected or crs.is_geographic) or crs.name.lower().startswith("undefined"):
        return None
    unbound = (crs.source_crs if crs.is_bound else None) or crs
    # Under another name, the Hong Kong grid often comes with a rough datum shift (20 m out) or none (300 m out).
    return pyproj.CRS(HK_GRID) if _is_hk_grid(unbound) else crs.to_2d()


def _is_hk_grid(crs: pyproj.CRS) -> bool:
    """By its projection alone. MapInfo files, among others, lose the datum and claim WGS84."""
    if not is_metric(crs):
        return False
    with warnings.catch_warnings(action="ignore"):
        try:
            projection = pyproj.Proj(crs)
        except pyproj.exceptions.ProjError:
            return False
        # No other CRS puts these coordinates near the grid's origin. The margin allows for rounded parameters, and
        # for an origin given in WGS84.
        return bool(np.allclose(projection(*_HK_ORIGIN_DEG), _HK_ORIGIN_M, rtol=0, atol=400))


def describe(crs: pyproj.CRS) -> str:
    code = crs.to_authority(min_confidence=90)
    return ":".join(code) if code else crs.name


def describe_bounds(bounds: Bounds) -> str:
    digits = 4 if in_degree_range(bounds) else 0
    west, south, east, north = (f"{value:.{digits}f}" for value in bounds)
    return f"x {west} to {east}, y {south} to {north}"


def overlap(first: Bounds, second: Bounds) -> bool:
    return first[0] <= second[2] and second[0] <= first[2] and first[1] <= second[3] and second[1] <= first[3]


def in_degree_range(bounds: Bounds) -> bool:
    return all(abs(value) <= 180 for value in bounds)


def looks_like_hk_degrees(bounds: Bounds) -> bool:
    west, south, east, north = bounds
    small = east - west < 5 and north - south < 5
    return small and (overlap(bounds, _HK_DEGREES) or overlap((south, west, north, east), _HK_DEGREES))


def is_metric(crs: pyproj.CRS) -> bool:
    return crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1


def _centre_in_degrees(crs: pyproj.CRS, bounds: Bounds) -> tuple[float, float]:
    to_degrees = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
    return to_degrees.transform((bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2)


def measures_truly(crs: pyproj.CRS, bounds: Bounds) -> bool:
    """Whether a unit of the CRS is a metre on the ground. In Hong Kong, Web Mercator's is 8% short."""
    if not is_metric(crs):
        return False
    if crs == HK_GRID:
        return True
    return _is_true_at(crs, *_centre_in_degrees(crs, bounds))


def _is_true_at(crs: pyproj.CRS, longitude: float, latitude: float) -> bool:
    with warnings.catch_warnings(action="ignore"):
        factors = pyproj.Proj(crs).get_factors(longitude, latitude)
    return max(abs(factors.tissot_semimajor - 1), abs(factors.tissot_semiminor - 1)) <= _GREATEST_SCALE_ERROR


def is_fit_for(crs: pyproj.CRS, extents: list[tuple[pyproj.CRS | None, Bounds]]) -> bool:
    """Say whether `crs` measures in true metres at an input, each given by its own CRS and its bounds in that.

    One will do, as another may have a wrong CRS. With none, it is judged as near to Hong Kong as it applies.
    """
    if not is_metric(crs):
        return False
    if not extents:
        west, south, east, north = crs.area_of_use.bounds if crs.area_of_use else (np.nan,) * 4
        return not west < east or _is_true_at(crs, *np.clip(_HK_ORIGIN_DEG, (west, south), (east, north)))
    for own, bounds in extents:
        if own is None or own == crs:
            if measures_truly(crs, bounds):
                return True
            continue
        longitude, latitude = _centre_in_degrees(own, bounds)
        # Coordinates that cannot be in their own CRS have a message of their own.
        if not abs(latitude) <= 90 or _is_true_at(crs, longitude, latitude):
            return True
    return False


def working_crs(crs: pyproj.CRS, bounds: Bounds) -> pyproj.CRS:
    """The CRS itself if it is fit to measure in; else the Hong Kong grid, or elsewhere the local UTM zone."""
    if measures_truly(crs, bounds):
        return crs
    longitude, latitude = _centre_in_degrees(crs, bounds)
    if not abs(latitude) <= 90 or overlap((longitude, latitude, longitude, latitude), _HK_DEGREES):
        return pyproj.CRS(HK_GRID)
    return pyproj.CRS.from_epsg((32600 if latitude >= 0 else 32700) + int((longitude + 180) // 6) % 60 + 1)


def _as_on_wgs84(crs: pyproj.CRS) -> pyproj.CRS:
    """Put a CRS on WGS84 if it has the same ellipsoid. Such datums are centred on the Earth, and agree to about 2 m."""
    ellipsoid, meridian = crs.ellipsoid, crs.prime_meridian
    if not ellipsoid or not meridian or meridian.longitude or crs.is_bound:
        return crs
    if not np.allclose((ellipsoid.semi_major_metre, ellipsoid.semi_minor_metre), _WGS84_AXES_M, rtol=0, atol=0.01):
        return crs
    if crs.is_geographic:
        return pyproj.CRS(WGS84)
    projected = pyproj.crs.ProjectedCRS(crs.coordinate_operation, crs.name, crs.coordinate_system, pyproj.CRS(WGS84))
    return pyproj.CRS(projected.to_wkt())


@functools.lru_cache(maxsize=32)
def _shift(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer | None:
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True, allow_ballpark=False)
    except pyproj.exceptions.ProjError:
        return None


def on_known_datums(source: pyproj.CRS, target: pyproj.CRS) -> tuple[pyproj.CRS, pyproj.CRS]:
    """Give the two CRSs, or failing that their equals on WGS84, so that a datum shift is known between them."""
    if _shift(source, target):
        return source, target
    if _shift(*(pair := (_as_on_wgs84(source), _as_on_wgs84(target)))):
        return pair
    raise InputError(
        f"no datum shift is known from its CRS ({describe(source)}) to {describe(target)}, and without one it "
        'could lie hundreds of metres out. State its true CRS, as in crs = "EPSG:4326".'
    )


def transformer(source: pyproj.CRS, target: pyproj.CRS) -> pyproj.Transformer:
    shift = _shift(*on_known_datums(source, target))
    assert shift is not None
    return shift


def reproject(shapes: np.ndarray, source: pyproj.CRS, target: pyproj.CRS) -> np.ndarray:
    if source.equals(target, ignore_axis_order=True):
        return shapes
    transform = transformer(source, target).transform
    return shapely.transform(shapes, lambda xy: np.column_stack(transform(xy[:, 0], xy[:, 1])))
