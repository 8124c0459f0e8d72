"""Which catchments stand above the same development or road."""

from functools import cache

import numpy as np
import pandas as pd
import shapely

_MAIN_TARGETS = 3
_SAME_DEVELOPMENT_M = 200.0
"""Twice the usual length of a toe, so that the valleys on either side of one open face adjoin."""


class Neighbours:
    """Two catchments adjoin if their main targets include the same building or route, or are struck close together."""

    def __init__(self, targets: pd.DataFrame, reach_m: float) -> None:
        main = targets.groupby("row").head(_MAIN_TARGETS)
        self._rows, self._targets, self._spots = (main[name].to_numpy() for name in ("row", "target", "spot"))
        self._tree = shapely.STRtree(self._spots)
        self._reach_m = reach_m
        self.adjoining = cache(self._adjoining)

    def _adjoining(self, row: int) -> frozenset[int]:
        own = slice(*np.searchsorted(self._rows, [row, row + 1]))
        near = self._tree.query(self._spots[own], "dwithin", _SAME_DEVELOPMENT_M)[1]
        sharing = self._rows[np.isin(self._targets, self._targets[own])]
        return frozenset([*self._rows[near].tolist(), *sharing.tolist()]) - {row}

    def in_reach(self, row: int, others: list[int]) -> list[int]:
        """Keep those of `others` that strike near where `row` does. One with no position is not ruled out."""
        spots = self._spots[np.searchsorted(self._rows, [row, *others])]
        is_far = shapely.distance(spots[0], spots[1:]) > self._reach_m
        return [other for other, far in zip(others, is_far, strict=True) if not far]
