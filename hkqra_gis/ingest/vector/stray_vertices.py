"""A vertex that a slip has put far from the rest of its shape. The limits are the project's own."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hkqra_gis.spec.field import InputSpec

_SMALL_THINGS = ("buildings", "slopes", "barriers", "proposed_sites", "crowns", "trails")
_SMALL_LIMITS_M = (100.0, 2000.0, 20_000.0)
_LARGE_LIMITS_M = (500.0, 20_000.0, 200_000.0)
"""The shortest spike that is a stray; the shortest last step of a line; and the longest step that can be true."""
_TIMES_AS_FAR = 10
_NOWHERE_M = 1e12


def without_stray_vertices(shapes: np.ndarray, spec: InputSpec) -> tuple[np.ndarray, np.ndarray]:
    """Drop the strays. Returns the shapes, with None for one of which nothing is left, and the positions changed."""
    limits_m = _SMALL_LIMITS_M if spec.name in _SMALL_THINGS else _LARGE_LIMITS_M
    boxes = np.nan_to_num(shapely.bounds(shapes), posinf=_NOWHERE_M, neginf=-_NOWHERE_M)
    wide = np.flatnonzero(np.hypot(*(boxes[:, 2:] - boxes[:, :2]).T) > limits_m[0])
    places, owner = shapely.get_coordinates(shapes[wide], return_index=True)
    is_long = (_steps_m(places) > limits_m[0]) & (owner[1:] == owner[:-1])
    shapes, changed = shapes.copy(), []
    for position in wide[np.unique(owner[1:][is_long])]:
        if (mended := _mended(shapes[position], limits_m)) is not shapes[position]:
            shapes[position] = mended
            changed.append(position)
    return shapes, np.array(changed, int)


def _steps_m(places: np.ndarray) -> np.ndarray:
    return np.hypot(*np.diff(np.nan_to_num(places, nan=_NOWHERE_M).clip(-_NOWHERE_M, _NOWHERE_M), axis=0).T)


def _mended(shape: BaseGeometry, limits_m: tuple[float, float, float]) -> BaseGeometry | None:
    """Return the shape itself if it has no stray."""
    if shape.geom_type in ("LineString", "LinearRing"):
        places = shapely.get_coordinates(shape)
        is_ring = shape.geom_type == "LinearRing"
        places = places[np.append(_steps_m(places) > 0, not is_ring)] if len(places) else places
        if len(places) < 2 + is_ring or not (is_stray := _strays(places, is_ring, limits_m)).any():
            return shape
        kept = places[~is_stray]
        return None if len(kept) < 2 + is_ring else shapely.linearrings(kept) if is_ring else shapely.linestrings(kept)
    if shapely.get_dimensions(shape) < 1 or shape.is_empty:
        return shape
    is_polygon = shape.geom_type == "Polygon"
    parts = list(shapely.get_rings(shape) if is_polygon else shapely.get_parts(shape))
    mended = [_mended(part, limits_m) for part in parts]
    if all(after is before for after, before in zip(mended, parts, strict=True)):
        return shape
    left = [part for part in mended if part is not None]
    if not left or (is_polygon and mended[0] is None):
        return None
    if is_polygon:
        shell, *holes = map(shapely.get_coordinates, left)
        return shapely.Polygon(shell, holes)
    return getattr(shapely, shape.geom_type)(left)


def _strays(places: np.ndarray, is_ring: bool, limits_m: tuple[float, float, float]) -> np.ndarray:
    """Mark the vertices that the line goes far out to, and then comes straight back from or ends at."""
    spike_m, end_m, longest_m = limits_m
    places = np.nan_to_num(places, nan=_NOWHERE_M).clip(-_NOWHERE_M, _NOWHERE_M)
    before, after = np.roll(places, 1, axis=0), np.roll(places, -1, axis=0)
    out_m = np.minimum(np.hypot(*(places - before).T), np.hypot(*(places - after).T))
    is_stray = (out_m > spike_m) & (out_m > _TIMES_AS_FAR * np.hypot(*(after - before).T))
    if is_ring:
        # A triangle may be thin, and a large outline may have a narrow arm.
        if len(places) - is_stray.sum() < 3:
            return is_stray & (out_m > end_m)
        return is_stray & (out_m > np.hypot(*np.ptp(places[~is_stray], axis=0)))
    steps_m = _steps_m(places)
    for end in (0, -1):
        rest_m = steps_m.sum() - steps_m[end]
        is_stray[end] = steps_m[end] > (max(end_m, _TIMES_AS_FAR * rest_m) if len(steps_m) > 1 else longest_m)
    return is_stray
