"""Which records of barriers are one wall, however they were drawn. The rule is the project's own."""

import numpy as np
import pandas as pd
import shapely

SAME_WALL_M = 5.0
"""Lines or outlines that come this close are one wall."""
IN_LINE_M = 50.0
"""Walls in line with each other share a front across a gap of up to half the widest landslide."""


def walls_of(shapes: np.ndarray) -> pd.DataFrame:
    """Split the shapes into their parts. Each has its `geometry`, the row of its `barrier`, and a `wall` from 0."""
    parts, barrier = shapely.get_parts(shapes, return_index=True)
    return pd.DataFrame({"geometry": parts, "barrier": barrier, "wall": _wall_numbers(parts)})


def whole_walls(walls: pd.DataFrame) -> np.ndarray:
    """Collect the parts of `walls_of` into one shape for each wall."""
    return _collected(walls["geometry"].to_numpy(), walls["wall"].to_numpy())


def _wall_numbers(parts: np.ndarray) -> np.ndarray:
    return _connected(len(parts), *shapely.STRtree(parts).query(parts, "dwithin", SAME_WALL_M))


def _collected(parts: np.ndarray, wall: np.ndarray) -> np.ndarray:
    order = np.argsort(wall)
    return np.asarray(shapely.geometrycollections(parts[order], indices=wall[order]))


def is_alongside(shapes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Flag each shape that lies for the most part along its pair, and so is another drawing of it."""
    edges = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
    beside = shapely.intersection(edges, shapely.buffer(others, SAME_WALL_M))
    return np.asarray(shapely.length(beside) > shapely.length(edges) / 2)


def rows_of(parts: np.ndarray) -> np.ndarray:
    """Number single lines and outlines by wall. Walls that stand end to end, with a gap between, have one number.

    Such walls each span their own share of a front, so their shares add. Those in series multiply what passes.
    """
    wall = _wall_numbers(parts)
    whole = _collected(parts, wall)
    one, other = shapely.STRtree(whole).query(whole, "dwithin", IN_LINE_M)
    one, other = one[one < other], other[one < other]
    in_line = _are_in_line(_longest_chords(whole[one]), _longest_chords(whole[other]))
    return _connected(len(whole), one[in_line], other[in_line])[wall]


def _longest_chords(shapes: np.ndarray) -> np.ndarray:
    """Find the two corners of each shape that lie farthest apart, as (2, shapes, 2)."""
    corners, shape = shapely.get_coordinates(shapely.convex_hull(shapes), return_index=True)
    one, other = rows_with(shape, shape)
    longest_first = np.lexsort((-np.hypot(*(corners[one] - corners[other]).T), shape[one]))
    longest = longest_first[np.searchsorted(shape[one], np.arange(len(shapes)))]
    return np.array([corners[one[longest]], corners[other[longest]]])


def _are_in_line(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Flag the pairs of chords where the way from one to the other runs within 30° of each."""
    between = other.mean(axis=0) - one.mean(axis=0)
    spans = np.array([one[0] - one[1], other[0] - other[1]])
    gap_m, lengths_m = np.hypot(*between.T), np.hypot(spans[..., 0], spans[..., 1])
    is_along = np.abs((spans * between).sum(axis=2)) > np.cos(np.radians(30)) * gap_m * lengths_m
    return np.asarray((gap_m > lengths_m.mean(axis=0)) & is_along.all(axis=0))


def rows_with(wanted: np.ndarray, rising: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair each row of `wanted` with each row of `rising` that has its value."""
    first, stop = np.searchsorted(rising, wanted, "left"), np.searchsorted(rising, wanted, "right")
    row = np.repeat(np.arange(len(wanted)), stop - first)
    return row, np.arange(len(row)) + (stop - np.cumsum(stop - first))[row]


def touching(bounds: np.ndarray) -> np.ndarray:
    """Number the groups of `bounds` (boxes, 4) that touch or overlap, from 0."""
    boxes = shapely.box(*bounds.T)
    return _connected(len(bounds), *shapely.STRtree(boxes).query(boxes))


def _connected(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Number the connected components of a graph with the edges `one` to `other`."""
    label = np.arange(count)
    while (label[one] != label[other]).any():
        least = np.minimum(label[one], label[other])
        np.minimum.at(label, one, least)
        np.minimum.at(label, other, least)
    return np.unique(label, return_inverse=True)[1]
