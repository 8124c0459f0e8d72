"""Where a raster lies."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from affine import Affine
from pyproj import CRS

Bounds = tuple[float, float, float, float]
"""West, south, east and north, in metres."""

SEA = -np.inf
"""The elevation of a sea cell. A cell with no data is NaN, so `elevation > SEA` is true of known land alone."""


@dataclass(frozen=True)
class Grid:
    """A north-up grid of square cells in the run's CRS."""

    west_m: float
    north_m: float
    cell_m: float
    rows: int
    columns: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def bounds(self) -> Bounds:
        east_m = self.west_m + self.columns * self.cell_m
        return self.west_m, self.north_m - self.rows * self.cell_m, east_m, self.north_m

    @property
    def transform(self) -> Affine:
        return Affine(self.cell_m, 0.0, self.west_m, 0.0, -self.cell_m, self.north_m)

    def window(self, bounds: Bounds) -> Grid:
        """The cells of this grid that `bounds` touches, which may be none."""
        west_m, south_m, east_m, north_m = bounds
        left = min(max(math.floor((west_m - self.west_m) / self.cell_m), 0), self.columns)
        right = min(max(math.ceil((east_m - self.west_m) / self.cell_m), left), self.columns)
        top = min(max(math.floor((self.north_m - north_m) / self.cell_m), 0), self.rows)
        bottom = min(max(math.ceil((self.north_m - south_m) / self.cell_m), top), self.rows)
        west_m, north_m = self.west_m + left * self.cell_m, self.north_m - top * self.cell_m
        return Grid(west_m, north_m, self.cell_m, bottom - top, right - left)

    def offset_in(self, whole: Grid) -> tuple[int, int]:
        """The row and column of `whole` at which this window starts."""
        return round((whole.north_m - self.north_m) / self.cell_m), round((self.west_m - whole.west_m) / self.cell_m)

    def cells_at(self, x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
        """The flat index of the cell under each point, or -1 off the grid."""
        row, column = np.floor((self.north_m - y_m) / self.cell_m), np.floor((x_m - self.west_m) / self.cell_m)
        inside = (row >= 0) & (row < self.rows) & (column >= 0) & (column < self.columns)
        return np.where(inside, row * self.columns + column, -1).astype(np.int64)

    def centres(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The easting and northing of cells given by flat index."""
        row, column = np.divmod(cells, self.columns)
        return self.west_m + (column + 0.5) * self.cell_m, self.north_m - (row + 0.5) * self.cell_m


def _on_plain_numbers(compare: Callable[[Any, Any], Any]) -> Any:
    return lambda values, other: compare(values.data, other.data if isinstance(other, np.ma.MaskedArray) else other)


class MaskedValues(np.ma.MaskedArray):
    """A masked array whose masked cells can still be found by their no-data value, as in `values == -1`.

    Comparisons and single cells see the numbers under the mask. Statistics and plots leave those cells out.
    """

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return self.data[index] if found is np.ma.masked else found

    __eq__ = _on_plain_numbers(operator.eq)
    __ne__ = _on_plain_numbers(operator.ne)
    __lt__ = _on_plain_numbers(operator.lt)
    __le__ = _on_plain_numbers(operator.le)
    __gt__ = _on_plain_numbers(operator.gt)
    __ge__ = _on_plain_numbers(operator.ge)

    def tofile(self, *arguments: Any, **options: Any) -> Any:
        """Write the plain numbers, as `np.save` asks."""
        self.data.tofile(*arguments, **options)


@dataclass(frozen=True)
class Raster:
    """Values and their grid. In a run's `Results`, it has its `crs`, and the cells that hold `nodata` are masked."""

    values: np.ndarray
    grid: Grid
    nodata: float = field(default=0, kw_only=True)
    crs: CRS | None = field(default=None, kw_only=True)

    @property
    def mask(self) -> np.ndarray:
        """True where a cell has no data."""
        return np.asarray(self.values) == self.nodata

    def masked(self) -> Raster:
        """Mask the cells that have no data. The numbers are shared, not copied."""
        return replace(self, values=MaskedValues(self.values, self.mask, fill_value=self.nodata))


@dataclass(frozen=True)
class Relief(Raster):
    """A hillshade, with coarser `heights` in metres for its contours. They are 0 at sea, and NaN where unknown."""

    heights: Raster
