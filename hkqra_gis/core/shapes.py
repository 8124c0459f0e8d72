"""Comparing shapes that may have been through a file or a GIS."""

import numpy as np
import shapely


def measure_of(shapes: np.ndarray) -> np.ndarray:
    """One number for each shape, in metres, which changes if it is moved or reshaped."""
    return np.asarray(shapely.length(shapes) + shapely.bounds(shapes) @ np.sqrt([1.0, 2.0, 3.0, 5.0]))


def are_alike(shapes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """By their measures, as a shape may have become single, or start at another vertex. Two blanks are alike."""
    return np.asarray(np.isclose(_measures(shapes), _measures(others), rtol=0, atol=1e-3, equal_nan=True).all(axis=1))


def _measures(shapes: np.ndarray) -> np.ndarray:
    shapes = shapes.astype(object)
    shapes[~shapely.is_geometry(shapes)] = None  # A join leaves NaN where there is no shape.
    return np.column_stack([shapely.area(shapes), shapely.length(shapes), shapely.bounds(shapes)])
