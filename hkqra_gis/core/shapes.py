"""Comparing shapes that may have been through a file or a GIS."""

import numpy as np
import shapely


def measure_of(shapes: np.ndarray) -> np.ndarray:
    """One number for each shape, in metres, which changes if it is moved or reshaped."""
    return np.asarray(shapely.length(shapes) + shapely.bounds(shapes) @ np.sqrt([1.0, 2.0, 3.0, 5.0]))


def are_alike(shapes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """By their measures, as a shape may have become single, or start at another vertex. Two blanks are alike."""
    measures = [
        np.column_stack([shapely.area(each), shapely.length(each), shapely.bounds(each)])
        for each in (np.where(shapely.is_geometry(each), each, None) for each in (shapes, others))
    ]
    return np.asarray(np.isclose(*measures, rtol=0, atol=1e-3, equal_nan=True).all(axis=1))
