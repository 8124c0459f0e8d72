"""Many lines under one chainage, so that one number says which line a place is on, and where."""

from dataclasses import dataclass

import numpy as np
import shapely

from hkqra_gis.access.graph import numbered, runs

_BETWEEN_M = 1000.0
"""The chainage jumps by this from one path to the next."""
_SAME_M = 1e-6


@dataclass(frozen=True)
class Paths:
    xy: np.ndarray
    """(points, 2)."""
    at_m: np.ndarray
    """(points,): the chainage, which never falls."""
    start_m: np.ndarray
    """(paths,)."""
    stop_m: np.ndarray

    def point(self, at_m: np.ndarray) -> np.ndarray:
        """Find the coordinates (places, 2) at each chainage."""
        return np.column_stack([np.interp(at_m, self.at_m, axis) for axis in self.xy.T])

    def path(self, at_m: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.start_m, at_m + _BETWEEN_M / 2) - 1

    def between(self, from_m: np.ndarray, to_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """List the points from each chainage to another of its path, either way. Returns them, and the part of each."""
        low = np.searchsorted(self.at_m, np.minimum(from_m, to_m) + _SAME_M)
        high = np.searchsorted(self.at_m, np.maximum(from_m, to_m) - _SAME_M)
        part, step = numbered(np.maximum(high - low, 0) + 2)
        rows = np.where((from_m < to_m)[part], low[part] + step - 1, high[part] - step)
        xy = self.xy.take(rows, axis=0, mode="clip")
        first, last = runs(part)
        xy[first], xy[last] = self.point(from_m), self.point(to_m)
        return xy, part

    def lines(self, from_m: np.ndarray, to_m: np.ndarray) -> np.ndarray:
        xy, part = self.between(from_m, to_m)
        return np.asarray(shapely.linestrings(xy, indices=part)) if len(part) else np.empty(0, object)


def chainage_m(xy: np.ndarray, path: np.ndarray) -> np.ndarray:
    """Measure along points (points, 2) that are in order, each on a `path`."""
    return np.r_[0.0, np.cumsum(np.where(np.diff(path), _BETWEEN_M, np.hypot(*np.diff(xy, axis=0).T)))]


def paths_through(xy: np.ndarray, path: np.ndarray) -> Paths:
    """Make paths of such points, leaving out any that repeats the one before."""
    at_m = chainage_m(xy, path)
    first, last = runs(path)
    is_new = np.diff(at_m, prepend=-1.0) > _SAME_M
    return Paths(xy[is_new], at_m[is_new], at_m[first], at_m[last])
