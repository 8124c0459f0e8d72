"""Shapes kept as well-known binary (WKB), for a layer that a run only passes from the survey to the GeoPackage.

The territory's proximity zones have millions of vertices. Making Shapely's objects of them, and WKB of those again,
would take longer than working out the risk.
"""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyproj
import shapely

DTYPE = pd.ArrowDtype(pa.large_binary())
_POLYGON, _MULTIPOLYGON, _POINT_BYTES = 3, 6, 16


def is_encoded(frame: pd.DataFrame) -> bool:
    """Whether the `geometry` column holds the output of `multipolygons`."""
    return "geometry" in frame and frame["geometry"].dtype == DTYPE


def decoded(frame: pd.DataFrame, crs: pyproj.CRS | None = None) -> pd.DataFrame:
    if not is_encoded(frame):
        return frame
    import geopandas

    shapes = shapely.from_wkb(frame["geometry"].to_numpy())
    return geopandas.GeoDataFrame(frame.assign(geometry=shapes), geometry="geometry", crs=crs)


def multipolygons(points: np.ndarray, offsets: tuple[np.ndarray, np.ndarray, np.ndarray]) -> pa.Array:
    """From the arguments of `shapely.from_ragged_array`. No ring, polygon or shape may be empty."""
    first_point, first_ring, first_polygon = offsets
    shells = first_ring[:-1]
    first_shells = shells[first_polygon[:-1]]
    # Before its points, a ring has its size. A shell has its polygon's header too, and a first shell its shape's.
    head_bytes = np.full(len(first_point) - 1, 4)
    head_bytes[shells] += 9
    head_bytes[first_shells] += 9
    head_ends = np.cumsum(head_bytes)
    heads = np.empty(head_bytes.sum(), np.uint8)
    _put(heads, head_ends - 4, np.diff(first_point))
    for starts, kind, parts in (
        (head_ends[shells] - 13, _POLYGON, first_ring),
        (head_ends[first_shells] - 22, _MULTIPOLYGON, first_polygon),
    ):
        heads[starts] = 1  # Little-endian.
        _put(heads, starts + 1, np.full(len(starts), kind))
        _put(heads, starts + 5, np.diff(parts))

    run_bytes = np.column_stack([head_bytes, _POINT_BYTES * np.diff(first_point)])
    is_head = np.repeat(np.tile([True, False], len(run_bytes)), run_bytes.ravel())
    content = np.empty(len(is_head), np.uint8)
    content[is_head] = heads
    content[~is_head] = np.ascontiguousarray(points, "<f8").view(np.uint8).ravel()
    starts = np.append(0, np.cumsum(run_bytes.sum(axis=1)))[first_ring[first_polygon]].astype(np.int64)
    buffers = [None, pa.py_buffer(starts), pa.py_buffer(content)]
    return pa.Array.from_buffers(pa.large_binary(), len(starts) - 1, buffers)


def _put(content: np.ndarray, starts: np.ndarray, numbers: np.ndarray) -> None:
    content[starts[:, None] + np.arange(4)] = numbers.astype("<u4").view(np.uint8).reshape(-1, 4)
