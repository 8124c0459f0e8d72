"""Pairing every record of one run with the same thing in another, by its place."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely
from scipy.cluster.hierarchy import DisjointSet

from hkqra_gis.core.frames import shapes_of
from hkqra_gis.spec.inputs import ROUTE_CLASSES

_SAME_CATCHMENT = 0.5
_SAME_FACILITY = 0.35
_SAME_WITH_ITS_ID = 0.1
"""These three are the ground that two shapes share, over the ground that either covers."""
_LINE_M = 5.0
"""Points and lines are compared as if they reached this far to each side."""
_SURVEY_M = 2.0
"""How far a new survey may move an outline or a centre line."""
_PIECE = 0.7
"""The share of a route's length that must lie along another, to be a piece of it."""
_TRAITS = ["facility_class", "storeys", "height_m", "name"]
"""What tells apart two facilities on one footprint, such as a tower and its podium."""


@dataclass(frozen=True)
class Match:
    """The id under which each record is compared, where that is not its own. Pieces of one route share an id."""

    old: dict[str, str] = field(default_factory=dict)
    new: dict[str, str] = field(default_factory=dict)
    was: dict[str, str] = field(default_factory=dict)
    """The old id of each record that has another now."""


def match_catchments(old: pd.DataFrame, new: pd.DataFrame) -> Match:
    """Match catchments, indexed by id. An id holds while it is on the same ground; it changes when an outlet moves."""
    pairs = _Pairs(old, new)
    rows, others = pairs.namesakes()
    is_there = shapely.intersects(pairs.old[rows], pairs.new[others])
    pairs.take(rows[is_there], others[is_there])
    rows, others, likeness = pairs.overlaps(0)
    is_alike = likeness >= _SAME_CATCHMENT
    pairs.take(rows[is_alike], others[is_alike], likeness[is_alike])
    return pairs.match()


def match_facilities(old: pd.DataFrame, new: pd.DataFrame) -> Match:
    """Match buildings and routes, indexed by id. An id only breaks a tie, unless its record has no shape."""
    pairs = _Pairs(old, new)
    old_route, new_route = (each["facility_class"].isin(ROUTE_CLASSES).to_numpy() for each in (old, new))
    old_traits, new_traits = (
        pd.util.hash_pandas_object(each[_TRAITS].astype({"storeys": float, "height_m": float}), index=False).to_numpy()
        for each in (old, new)
    )

    def take(rows: np.ndarray, others: np.ndarray, likeness: np.ndarray) -> None:
        is_named = pairs.namesake[rows] == others
        least = np.where(is_named, _SAME_WITH_ITS_ID, _SAME_FACILITY)
        fits = (likeness >= least) & (old_route[rows] == new_route[others])
        merit = likeness + 0.1 * (old_traits[rows] == new_traits[others]) + 0.01 * is_named
        pairs.take(rows[fits], others[fits], merit[fits])

    rows, others = pairs.identical()
    take(rows, others, np.ones(len(rows)))
    take(*pairs.overlaps(0))
    # A hut can be moved off its own footprint by a new survey.
    take(*pairs.overlaps(_SURVEY_M))
    old_rows, new_rows = np.flatnonzero(old_route), np.flatnonzero(new_route)
    pieces = _pieces(pairs.old, old_rows[pairs.partner[old_rows] < 0], pairs.new, new_rows)
    pieces += [pair[::-1] for pair in _pieces(pairs.new, new_rows[~pairs.is_taken[new_rows]], pairs.old, old_rows)]
    return pairs.match(pieces)


class _Pairs:
    """Pairs made so far, one to one, between rows of the old layer and `others` of the new."""

    def __init__(self, old: pd.DataFrame, new: pd.DataFrame) -> None:
        self.old_ids, self.new_ids = old.index.tolist(), new.index.tolist()
        self.old, self.new = _valid_shapes(old), _valid_shapes(new)
        self.namesake = new.index.get_indexer(old.index)
        self.partner = np.full(len(old), -1)
        self.is_taken = np.zeros(len(new), bool)
        rows, others = self.namesakes()
        has_no_place = shapely.is_missing(self.old[rows]) | shapely.is_missing(self.new[others])
        self.take(rows[has_no_place], others[has_no_place])

    def namesakes(self) -> tuple[np.ndarray, np.ndarray]:
        rows = np.flatnonzero(self.namesake >= 0)
        return rows, self.namesake[rows]

    def take(self, rows: np.ndarray, others: np.ndarray, merit: np.ndarray | None = None) -> None:
        """Make those of these pairs whose records are both still free, the best first."""
        order = slice(None) if merit is None else np.argsort(-merit, kind="stable")
        for row, other in zip(rows[order].tolist(), others[order].tolist(), strict=True):
            if self.partner[row] < 0 and not self.is_taken[other]:
                self.partner[row], self.is_taken[other] = other, True

    def identical(self) -> tuple[np.ndarray, np.ndarray]:
        """Find the records that have the very same shape."""
        old, new = (pd.DataFrame({"wkb": shapely.to_wkb(each)}).dropna().reset_index() for each in (self.old, self.new))
        both = old.merge(new, on="wkb")
        return both["index_x"].to_numpy(), both["index_y"].to_numpy()

    def overlaps(self, margin_m: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Find the free records that overlap, and the ground that they share over the ground that either covers."""
        rows, others = np.flatnonzero(self.partner < 0), np.flatnonzero(~self.is_taken)
        old, new = _bodies(self.old[rows], margin_m), _bodies(self.new[others], margin_m)
        left, right = shapely.STRtree(new).query(old, "intersects")
        shared_m2 = shapely.area(shapely.intersection(old[left], new[right]))
        either_m2 = shapely.area(old)[left] + shapely.area(new)[right] - shared_m2
        return rows[left], others[right], shared_m2 / either_m2

    def match(self, pieces: list[tuple[int, int]] | None = None) -> Match:
        """Name each pair by its new id. `pieces` are further pairs, which join records into one."""
        pairs = [(row, other) for row, other in enumerate(self.partner.tolist()) if other >= 0] + (pieces or [])
        joined, first = DisjointSet({other for _, other in pairs}), dict[int, int]()
        for row, other in pairs:
            if first.setdefault(row, other) != other:
                joined.merge(first[row], other)
        new = {self.new_ids[other]: self.new_ids[joined[other]] for other in joined if joined[other] != other}
        old = {self.old_ids[row]: self.new_ids[joined[other]] for row, other in first.items()}
        old = {before: after for before, after in old.items() if before != after}
        was = {after: before for before, after in old.items()}
        reused = (self.old_ids[row] for row in self.namesakes()[0].tolist() if row not in first)
        return Match(old | {name: f"{name} (old id)" for name in reused}, new, was)


def _valid_shapes(layer: pd.DataFrame) -> np.ndarray:
    shapes = shapes_of(layer)
    shapes[shapely.is_empty(shapes)] = None
    is_broken = ~shapely.is_valid(shapes)
    shapes[is_broken] = shapely.make_valid(shapes[is_broken])
    return shapes


def _bodies(shapes: np.ndarray, margin_m: float) -> np.ndarray:
    """Give points and lines an area, and widen outlines by `margin_m`."""
    reach_m = np.where(shapely.area(shapes) > 0, margin_m, _LINE_M)
    bodies = shapes.copy()
    bodies[reach_m > 0] = shapely.buffer(shapes[reach_m > 0], reach_m[reach_m > 0], quad_segs=2)
    return bodies


def _pieces(shapes: np.ndarray, rows: np.ndarray, wholes: np.ndarray, others: np.ndarray) -> list[tuple[int, int]]:
    """Pair each of the routes in `rows` with the one of `others` that it lies along, as when a road is cut anew."""
    rows = rows[shapely.length(shapes[rows]) > 0]
    left, right = shapely.STRtree(wholes[others]).query(shapes[rows], "dwithin", _SURVEY_M)
    lines, strips = shapes[rows[left]], shapely.buffer(wholes[others[right]], _SURVEY_M, cap_style="flat")
    share = shapely.length(shapely.intersection(lines, strips)) / shapely.length(lines)
    best = {int(rows[left[pair]]): int(others[right[pair]]) for pair in np.argsort(share) if share[pair] >= _PIECE}
    return list(best.items())
