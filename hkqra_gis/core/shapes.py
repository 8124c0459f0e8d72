"""Comparing shapes that may have been through a file or a GIS."""

import numpy as np
import shapely

_SAME_M = 1e-3
_ROUNDING_M = 1.5e-4
"""The most that a segment's length changes when a GIS rounds its ends to 0.1 mm."""


def measure_of(shapes: np.ndarray) -> np.ndarray:
    """One number for each shape, in metres, which changes if it is moved or reshaped."""
    return np.asarray(shapely.length(shapes) + shapely.bounds(shapes) @ np.sqrt([1.0, 2.0, 3.0, 5.0]))


def has_measure(shapes: np.ndarray, measures_m: np.ndarray) -> np.ndarray:
    """Whether each shape is still the one of which `measure_of` was taken, but for rounding."""
    tolerance_m = 0.01 + _ROUNDING_M * shapely.get_num_coordinates(shapes)
    return np.asarray(np.isclose(measures_m, measure_of(shapes), 0, tolerance_m, equal_nan=True))


def are_alike(shapes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """To a millimetre. A shape may have been rounded, become single, or start at another vertex. Blanks are alike."""
    is_close = np.isclose(_measures(shapes), _measures(others), rtol=0, atol=_SAME_M, equal_nan=True)
    is_alike = np.asarray(is_close.all(axis=1))
    # Rounding adds up along an outline, in its area and length, so those with the same bounds are compared in full.
    for row in np.flatnonzero(~is_alike & is_close[:, 2:].all(axis=1)):
        one, other = shapes[row], others[row]
        is_alike[row] = one.equals_exact(other, _SAME_M) or (
            abs(one.area - other.area) <= _SAME_M * one.length and one.hausdorff_distance(other) <= _SAME_M
        )
    return is_alike


def _measures(shapes: np.ndarray) -> np.ndarray:
    shapes = shapes.astype(object)
    shapes[~shapely.is_geometry(shapes)] = None  # A join leaves NaN where there is no shape.
    return np.column_stack([shapely.area(shapes), shapely.length(shapes), shapely.bounds(shapes)])
