"""From lines as they are drawn to a graph. Where the lines were cut, and which way they run, makes no difference."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.access.graph import chains_of, components, degrees, runs
from hkqra_gis.access.paths import Paths, chainage_m, paths_through

GROUND = 0
_TOUCHING_M = 0.05
_FORK = 1.7
"""Two lines leave a point as a fork, and not as one line, if their unit vectors add up to more: about 60° apart."""


class Joined(NamedTuple):
    """Roads that each run from one junction, dead end or change of kind to the next."""

    paths: Paths
    ends: np.ndarray
    """(paths, 2): their nodes, which are numbered from west to east."""
    kind: np.ndarray


class _Drawn(NamedTuple):
    """The straight segments of the lines, chained wherever just two meet on one level."""

    paths: Paths
    vertices: np.ndarray
    """(paths, 2): equal where paths end at one point of one level."""
    xy: np.ndarray
    """(segments, 2, 2)."""
    at_m: np.ndarray
    """(segments, 2)."""
    kind: np.ndarray
    level: np.ndarray

    def segment(self, at_m: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.at_m[:, 0], at_m + 1e-6) - 1


def join_lines(lines: np.ndarray, kind: np.ndarray, level_of_kind: np.ndarray, join_m: float) -> Joined | None:
    """Join lines where they cross on the ground, and where one ends within `join_m` of another. None if none is left.

    `kind` numbers each line's attributes. A level is GROUND, or 1 or 2 for a structure.
    """
    drawn = _chained(lines, kind, level_of_kind)
    if drawn is None:
        return None
    tree = shapely.STRtree(np.asarray(shapely.linestrings(drawn.xy)))
    tips_m = np.column_stack([drawn.paths.start_m, drawn.paths.stop_m]).ravel()
    _, first, vertex = np.unique(drawn.vertices.ravel(), return_index=True, return_inverse=True)
    changes_m = drawn.at_m[1:, 0][np.diff(drawn.kind) != 0]
    meetings_m = [
        np.column_stack([tips_m, tips_m[first][vertex]]),
        np.column_stack([changes_m, changes_m]),
        _crossings(drawn, tree, join_m),
        _near_misses(drawn, tree, tips_m[first], np.bincount(vertex) == 1, join_m),
    ]
    return _roads(drawn, np.concatenate(meetings_m), join_m)


def _chained(lines: np.ndarray, kind: np.ndarray, level_of_kind: np.ndarray) -> _Drawn | None:
    parts, owner = shapely.get_parts(lines, return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    kind = kind[owner][part]
    x_mm, y_mm = np.round(xy * 1000).T
    keys, vertex = np.unique(x_mm + 1j * (y_mm * 4 + level_of_kind[kind]), return_inverse=True)
    rows = np.flatnonzero((np.diff(part) == 0) & (np.diff(vertex) != 0))
    if not len(rows):
        return None
    # A segment that is drawn twice is kept once.
    rows = rows[np.argsort(kind[rows], kind="stable")]
    pairs = np.sort(np.column_stack([vertex[rows], vertex[rows + 1]]), axis=1)
    rows = rows[np.unique(pairs[:, 0] * len(keys) + pairs[:, 1], return_index=True)[1]]
    points = np.column_stack([rows, rows + 1])
    ends = vertex[points]
    heading = (xy[rows + 1] - xy[rows]) @ np.array([1, 1j])
    leaving = np.zeros(len(keys), complex)
    np.add.at(leaving, ends, (heading / abs(heading))[:, None] * [1, -1])
    chains = chains_of(ends, abs(leaving) > _FORK)
    points = np.where(chains.is_backwards[:, None], points[chains.edge, ::-1], points[chains.edge])
    walked, path = xy[points.ravel()], chains.chain.repeat(2)
    kind = kind[points[:, 0]]
    at_m = chainage_m(walked, path).reshape(-1, 2)
    return _Drawn(paths_through(walked, path), chains.ends, xy[points], at_m, kind, level_of_kind[kind])


def _cross(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]


def _crossings(drawn: _Drawn, tree: shapely.STRtree, join_m: float) -> np.ndarray:
    """Find the two chainages (crossings, 2) of each place where lines cross on the ground."""
    one, other = tree.query(tree.geometries)
    is_pair = (one + 1 < other) & (drawn.level[one] == GROUND) & (drawn.level[other] == GROUND)
    pairs = np.column_stack([one[is_pair], other[is_pair]])
    (start, stop), (other_start, other_stop) = (drawn.xy[each].transpose(1, 0, 2) for each in pairs.T)
    span, other_span, apart = stop - start, other_stop - other_start, other_start - start
    sine = _cross(span, other_span)
    sine[abs(sine) < 1e-3 * np.hypot(*span.T) * np.hypot(*other_span.T)] = np.nan
    shares = np.column_stack([_cross(apart, other_span), _cross(apart, span)]) / sine[:, None]
    from_m, to_m = drawn.at_m[pairs].transpose(2, 0, 1)
    at_m = from_m + shares.clip(0, 1) * (to_m - from_m)
    return at_m[(abs(shares - 0.5) <= 0.5 + 1e-7).all(axis=1) & (abs(at_m[:, 0] - at_m[:, 1]) > 2 * join_m)]


def _near_misses(
    drawn: _Drawn, tree: shapely.STRtree, tips_m: np.ndarray, is_dead_end: np.ndarray, join_m: float
) -> np.ndarray:
    """Pair the chainage of each path's end with that of the nearest point of each path that it is to join."""
    xy = drawn.paths.point(tips_m)
    tip, segment = tree.query(shapely.box(*(xy - join_m).T, *(xy + join_m).T))
    start, span = drawn.xy[segment, 0], drawn.xy[segment, 1] - drawn.xy[segment, 0]
    share = (((xy[tip] - start) * span).sum(axis=1) / (span**2).sum(axis=1)).clip(0, 1)
    at_m = drawn.at_m[segment, 0] + share * np.diff(drawn.at_m[segment])[:, 0]
    path = drawn.paths.path(at_m)
    level = drawn.level[drawn.segment(tips_m)][tip]
    near = pd.DataFrame(
        {
            "tip": tip,
            "path": path,
            "at_m": at_m,
            "gap_m": np.hypot(*(start + share[:, None] * span - xy[tip]).T),
            "is_level": drawn.level[segment] == level,
            "is_midway": np.minimum(at_m - drawn.paths.start_m[path], drawn.paths.stop_m[path] - at_m) > join_m,
            "is_raised": level != GROUND,
        }
    )
    near = near[(near["gap_m"] <= join_m + 1e-6) & (abs(at_m - tips_m[tip]) > 2 * join_m)]
    near = near.sort_values(["gap_m", "at_m"]).drop_duplicates(["tip", "path"])
    is_sure = near["is_level"] | ~near["is_midway"]
    # A ramp may end part of the way along a line of another level. A dead end above a tunnel must not join it.
    ramps = near[is_dead_end[near["tip"]] & ~near["tip"].isin(near["tip"][is_sure])]
    ramps = ramps[ramps["is_raised"] | (ramps["gap_m"] <= _TOUCHING_M)].drop_duplicates("tip")
    joins = pd.concat([near[is_sure], ramps])
    return np.column_stack([tips_m[joins["tip"]], joins["at_m"]])


def _roads(drawn: _Drawn, meetings_m: np.ndarray, join_m: float) -> Joined | None:
    """Cut the paths wherever they meet, and chain the parts again through nodes that are no junction."""
    stops_m, stop = np.unique(meetings_m, return_inverse=True)
    steps = np.column_stack([np.arange(len(stops_m) - 1), np.arange(1, len(stops_m))])
    is_short = np.diff(stops_m) <= join_m + 1e-6
    node = components(np.concatenate([stop.reshape(-1, 2), steps[is_short]]), len(stops_m))
    steps = steps[~is_short & (np.diff(drawn.paths.path(stops_m)) == 0)]
    steps = steps[_are_distinct(drawn, stops_m[steps], node[steps], join_m)]
    if not len(steps):
        return None
    ends, node_xy = _placed(node[steps], drawn.paths.point(stops_m[steps].ravel()))
    kind = drawn.kind[drawn.segment(stops_m[steps].mean(axis=1))]
    kinds = pd.Series(kind.repeat(2)).groupby(ends.ravel())
    chains = chains_of(ends, (kinds.min() != kinds.max()).to_numpy())
    from_m, to_m = stops_m[np.where(chains.is_backwards[:, None], steps[chains.edge, ::-1], steps[chains.edge])].T
    xy, part = drawn.paths.between(from_m, to_m)
    roads = np.arange(len(chains.ends))
    path = np.concatenate([roads, chains.chain[part], roads])
    order = np.argsort(path, kind="stable")
    xy = np.concatenate([node_xy[chains.ends[:, 0]], xy, node_xy[chains.ends[:, 1]]])
    ends = np.unique(chains.ends, return_inverse=True)[1].reshape(-1, 2)
    return Joined(paths_through(xy[order], path[order]), ends, kind[chains.edge[runs(chains.chain)[0]]])


def _are_distinct(drawn: _Drawn, at_m: np.ndarray, ends: np.ndarray, join_m: float) -> np.ndarray:
    """Find the parts to keep. Where pieces overlap, the second would pass for another way round."""
    length_m, middle_m = np.diff(at_m)[:, 0], at_m.mean(axis=1)
    is_kept = (ends[:, 0] != ends[:, 1]) | (length_m > 4 * join_m)
    x_m, y_m = drawn.paths.point(middle_m).T
    parts = pd.DataFrame({"low": ends.min(axis=1), "high": ends.max(axis=1), "x_m": x_m, "y_m": y_m})
    parts = parts.assign(kind=drawn.kind[drawn.segment(middle_m)])[parts.duplicated(["low", "high"], keep=False)]
    parts = parts.sort_values(["kind", "x_m", "y_m"]).reset_index(names="row").reset_index(names="place")
    pairs = parts.merge(parts, on=["low", "high"], suffixes=("", "_kept"))
    apart_m = np.hypot(pairs["x_m"] - pairs["x_m_kept"], pairs["y_m"] - pairs["y_m_kept"])
    is_kept[pairs["row"][(pairs["place"] > pairs["place_kept"]) & (apart_m <= join_m)]] = False
    return is_kept


def _placed(ends: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Put each node where most of its lines end, and number the nodes from west to east. Returns ends and places."""
    x_mm, y_mm = np.round(xy * 1000).T
    spots = pd.DataFrame({"node": ends.ravel(), "x_mm": x_mm, "y_mm": y_mm})
    spots["lines"] = spots.groupby(["node", "x_mm", "y_mm"]).transform("size")
    spots = spots.sort_values(["lines", "x_mm", "y_mm"], ascending=[False, True, True]).drop_duplicates("node")
    spots = spots.sort_values(["x_mm", "y_mm"])
    number = np.empty(len(degrees(ends, 0)), np.int64)
    number[spots["node"]] = np.arange(len(spots))
    return number[ends], xy[spots.index]
