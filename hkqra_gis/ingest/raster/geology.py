"""The class of rock under each cell, from a raster or from polygons. A code of 0 means that it is not known."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyproj
import shapely

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.grid import Bounds, Grid
from hkqra_gis.ingest.raster.mosaic import Mosaic
from hkqra_gis.ingest.raster.surface import BLOCK_CELLS, Surface, part_of
from hkqra_gis.spec.runout import ROCK_CODES
from hkqra_gis.spec.source import Value

CODES = 1 << 16


def rock_name(written: object) -> str:
    """Case and spaces do not matter, and a number is looked up in ROCK_CODES."""
    text = " ".join(str(written).lower().split()).removesuffix(".0")
    return ROCK_CODES.get(int(text), text) if text.isdecimal() else text


class RasterGeology:
    def __init__(self, mosaic: Mosaic, crs: pyproj.CRS, values: Mapping[str, Mapping[str, Value]]) -> None:
        """`values` is the input's key of that name."""
        if others := sorted(values.keys() - {"rock"}):
            raise InputError(f'it has no field `{others[0]}`. Name its codes as in values.rock = {{ 1 = "granite" }}.')
        self._surface = Surface(mosaic, crs, (0.5, CODES - 1), categories=True)
        self._names = {code.strip(): rock_name(name) for code, name in values.get("rock", {}).items()}
        self.bounds: Bounds = self._surface.grid.bounds
        seen = np.unique(self._surface.sample_patches())
        if len(broken := seen[seen % 1 > 0]):
            raise InputError(
                f"it holds values such as {first_few(f'{value:g}' for value in broken)}. "
                "Give a raster with a whole number for each class of rock."
            )

    def name_of(self, code: int) -> str:
        return self._names.get(str(code), rock_name(code)) if code else ""

    def read(self, window: Grid) -> np.ndarray:
        """The code at the centre of each cell, of any grid."""
        own = self._surface.grid
        out = np.zeros(window.shape, np.uint16)
        # The nudge settles a centre that lies on a cell's edge the same way in every window.
        x_m = window.west_m + (np.arange(window.columns) + 0.5) * window.cell_m + 1e-6
        y_m = window.north_m - (np.arange(window.rows) + 0.5) * window.cell_m - 1e-6
        columns = np.floor((x_m - own.west_m) / own.cell_m).astype(np.int64)
        rows = np.floor((own.north_m - y_m) / own.cell_m).astype(np.int64)
        first, last = np.searchsorted(columns, (0, own.columns))
        columns = columns[first:last]
        for top in range(0, own.rows if len(columns) else 0, BLOCK_CELLS):
            start, end = np.searchsorted(rows, (top, min(top + BLOCK_CELLS, own.rows)))
            if end > start:
                row, column = int(rows[start]), int(columns[0])
                part = part_of(own, row, column, int(rows[end - 1]) - row + 1, int(columns[-1]) - column + 1)
                values = self._surface.read(part)[0]
                if window.cell_m != own.cell_m:
                    values = values[rows[start:end] - row][:, columns - column]
                out[start:end, first:last] = np.fmax(values, 0, out=values)
        return out


class PolygonGeology:
    def __init__(self, frame: pd.DataFrame) -> None:
        names, codes = np.unique([rock_name(rock) for rock in frame["rock"]], return_inverse=True)
        if len(names) >= CODES:
            raise InputError(f"geology: `rock` has {len(names):,} classes. Name the right column under `fields`.")
        self._names = ["", *names.tolist()]
        # Where polygons overlap the smaller is painted last, whatever the order of the file.
        order = np.lexsort((codes, -shapely.area(frame["geometry"].to_numpy())))
        self._polygons = frame["geometry"].to_numpy()[order]
        self._codes = codes[order] + 1

    def name_of(self, code: int) -> str:
        return self._names[code]

    def read(self, window: Grid) -> np.ndarray:
        from rasterio.features import rasterize

        is_near = shapely.intersects(shapely.envelope(self._polygons), shapely.box(*window.bounds))
        if not is_near.any():
            return np.zeros(window.shape, np.uint16)
        shapes = zip(self._polygons[is_near], self._codes[is_near].tolist(), strict=True)
        return rasterize(shapes, window.shape, transform=window.transform, dtype="uint16")


Geology = RasterGeology | PolygonGeology
