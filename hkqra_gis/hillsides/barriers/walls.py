"""Which records of barriers are one wall, however they were drawn. The rule is the project's own."""

import numpy as np
import pandas as pd
import shapely

SAME_WALL_M = 5.0
"""Lines or outlines that come this close are one wall."""
_IN_LINE_M = 50.0
"""Walls in line with each other share a front across a gap of up to half the widest landslide."""


def walls_of(shapes: np.ndarray) -> pd.DataFrame:
    """Split the shapes into their parts. Each has its `geometry`, the row of its `barrier`, and a `wall` from 0."""
    parts, barrier = shapely.get_parts(shapes, return_index=True)
    one, other = shapely.STRtree(parts).query(parts, "dwithin", SAME_WALL_M)
    return pd.DataFrame({"geometry": parts, "barrier": barrier, "wall": _connected(len(parts), one, other)})


def whole_walls(walls: pd.DataFrame) -> np.ndarray:
    """Collect the parts of `walls_of` into one shape for each wall."""
    parts = walls.sort_values("wall")
    return np.asarray(shapely.geometrycollections(parts["geometry"].to_numpy(), indices=parts["wall"].to_numpy()))


def is_alongside(shapes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Flag each shape that lies for the most part along its pair, and so is another drawing of it."""
    edges = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
    beside = shapely.intersection(edges, shapely.buffer(others, SAME_WALL_M))
    return np.asarray(shapely.length(beside) > shapely.length(edges) / 2)


def rows_of(walls: pd.DataFrame) -> np.ndarray:
    """Number the parts of `walls_of` so that walls which stand end to end, with a gap between, have one number.

    Such walls each span their own share of a front, so their shares add. Those in series multiply what passes.
    """
    whole = whole_walls(walls)
    corners = [shapely.get_coordinates(hull) for hull in shapely.convex_hull(whole)]
    one, other = shapely.STRtree(whole).query(whole, "dwithin", _IN_LINE_M)
    in_line = np.array(
        [a < b and _are_in_line(corners[a], corners[b]) for a, b in zip(one, other, strict=True)], dtype=bool
    )
    return _connected(len(whole), one[in_line], other[in_line])[walls["wall"]]


def _are_in_line(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether the way from one wall to the other runs within 30° of the length of each. Both are (corners, 2)."""
    lengths, middles = [], []
    for corners in (one, other):
        spans = corners[:, None] - corners
        first, last = np.unravel_index(np.hypot(spans[..., 0], spans[..., 1]).argmax(), spans.shape[:2])
        lengths.append(spans[first, last])
        middles.append((corners[first] + corners[last]) / 2)
    between = middles[1] - middles[0]
    least = np.cos(np.radians(30)) * np.hypot(*between)
    is_apart = np.hypot(*between) > sum(np.hypot(*length) for length in lengths) / 2
    return bool(is_apart and all(abs(length @ between) > least * np.hypot(*length) for length in lengths))


def _connected(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Number the connected components of a graph with the edges `one` to `other`."""
    label = np.arange(count)
    while (label[one] != label[other]).any():
        least = np.minimum(label[one], label[other])
        np.minimum.at(label, one, least)
        np.minimum.at(label, other, least)
    return np.unique(label, return_inverse=True)[1]
