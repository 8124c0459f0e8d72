"""Finding a record again by its place, after new data has changed its shape or its id."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

_NEAR_M = 10.0
_SAME_POINT_M = 2.0
_LINE_M = 5.0
"""Points and lines are compared as if they reached this far to each side."""
_SAME = 0.8
_ALIKE = 0.35
_ALIKE_WITH_ITS_ID = 0.1
"""These three are the ground that two shapes share, over the ground that either covers."""
_PIECE = 0.7
"""The share of a shape that must lie within another, to be a piece of it."""


class Finder:
    """Each method gives rows, the best first. An id alone is enough only for a record that has no shape."""

    def __init__(self, ids: Iterable[str], shapes: np.ndarray | None) -> None:
        self.ids = list(ids)
        self.shapes = np.full(len(self.ids), None, object) if shapes is None else shapes
        self._rows = {name: row for row, name in enumerate(self.ids)}

    @classmethod
    def of(cls, frame: pd.DataFrame, ids: pd.Series) -> "Finder":
        return cls(ids.tolist(), frame["geometry"].to_numpy() if "geometry" in frame else None)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)

    def record(self, name: str, anchor: BaseGeometry | None) -> list[int]:
        """The building, route, slope or landslide that lay at `anchor`, or the pieces that it is now in."""
        if (rows := self._as_it_was(name, anchor)) is not None or anchor is None:
            return rows or []
        near = self._near(name, anchor)
        is_named = near == self._rows.get(name)
        if shapely.get_dimensions(anchor) == 0:
            gap_m = shapely.distance(self.shapes[near], anchor)
            closest = near[gap_m <= min(gap_m.min(initial=np.inf) + 0.01, _SAME_POINT_M)]
            return [int(row) for row in (closest if len(closest) else near[is_named])[:1]]
        within, covered, likeness = self._shares(near, anchor, _LINE_M)
        is_piece = within >= _PIECE
        if likeness.max(initial=0) < _SAME and covered[is_piece].sum() >= 0.5:
            return near[is_piece].tolist()
        return _best(near, likeness, _ALIKE) or near[is_named & (likeness >= _ALIKE_WITH_ITS_ID)].tolist()

    def twin(self, shape: BaseGeometry) -> list[int]:
        """A record that is the same thing as a drawn one, as when new data has caught up with it."""
        near = self._near("", shape)
        return _best(near, self._shares(near, shape, _SAME_POINT_M / 2)[2], 0.5)

    def same_ground(self, name: str, outline: BaseGeometry | None, least_likeness: float) -> list[int]:
        """The one catchment that is much as `outline` was."""
        if (rows := self._as_it_was(name, outline)) is not None or outline is None:
            return rows or []
        near = self._near(name, outline)
        return _best(near, self._shares(near, outline, _LINE_M)[2], least_likeness)

    def on_ground(self, name: str, outline: BaseGeometry | None) -> list[int]:
        """The catchments that lie mostly within `outline`, or hold much of it."""
        if (rows := self._as_it_was(name, outline)) is not None or outline is None:
            return rows or []
        near = self._near(name, outline)
        within, covered, _ = self._shares(near, outline, _LINE_M)
        order = np.argsort(-covered, kind="stable")
        return near[order][((within >= 0.5) | (covered >= _ALIKE))[order]].tolist()

    def _as_it_was(self, name: str, anchor: BaseGeometry | None) -> list[int] | None:
        row = self._rows.get(name)
        if row is None:
            return None
        shape = self.shapes[row]
        return [row] if anchor is None or shape is None or shape.equals_exact(anchor, 1e-3) else None

    def _near(self, name: str, anchor: BaseGeometry) -> np.ndarray:
        """With the record of that name first, so that it wins a tie."""
        near = np.sort(self._tree.query(anchor, "dwithin", _NEAR_M))
        return near[np.argsort(near != self._rows.get(name), kind="stable")]

    def _shares(self, rows: np.ndarray, anchor: BaseGeometry, reach_m: float) -> tuple[np.ndarray, ...]:
        """The ground that each row shares with `anchor`: over its own, over the anchor's, and over both."""
        bodies = np.append(self.shapes[rows], np.array([anchor]))
        # A layer that is not corrected may have been redrawn anyhow.
        bodies[-1] = anchor if anchor.is_valid else shapely.make_valid(anchor)
        is_thin = shapely.get_dimensions(bodies) < 2
        bodies[is_thin] = shapely.buffer(bodies[is_thin], reach_m)
        area_m2 = shapely.area(bodies)
        shared_m2 = shapely.area(shapely.intersection(bodies[:-1], bodies[-1]))
        return shared_m2 / area_m2[:-1], shared_m2 / area_m2[-1], shared_m2 / (area_m2[:-1] + area_m2[-1] - shared_m2)


def _best(rows: np.ndarray, likeness: np.ndarray, least: float) -> list[int]:
    return [int(rows[likeness.argmax()])] if likeness.max(initial=0) >= least else []
