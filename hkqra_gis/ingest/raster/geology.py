"""The class of rock under each cell, from a raster or from polygons. A code of 0 means that it is not known."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyproj
import shapely

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.grid import Bounds, Grid
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.raster.class_names import rock_names_in
from hkqra_gis.ingest.raster.mosaic import Mosaic
from hkqra_gis.ingest.raster.surface import Surface, rasterized, sample_centres
from hkqra_gis.spec.runout import ROCK_CODES
from hkqra_gis.spec.source import Value

CODES = 1 << 16


def rock_name(written: object) -> str:
    """Case and spaces do not matter, and a number is looked up in ROCK_CODES."""
    text = " ".join(str(written).lower().split()).removesuffix(".0")
    return ROCK_CODES.get(int(text), text) if text.isdecimal() and len(text) < 10 else text


class RasterGeology:
    def __init__(
        self,
        mosaic: Mosaic,
        crs: pyproj.CRS,
        values: Mapping[str, Mapping[str, Value]],
        area: Bounds | None,
        problems: Problems,
    ) -> None:
        """`values` is the input's key of that name. It translates codes, or the names in an attribute table."""
        if others := sorted(values.keys() - {"rock"}):
            raise InputError(f'it has no field `{others[0]}`. Name its codes as in values.rock = {{ 1 = "granite" }}.')
        self._surface = Surface(mosaic, crs, (0.5, CODES - 1), categories=True, area=area)
        given = {code.strip().lower(): rock_name(name) for code, name in values.get("rock", {}).items()}
        # A pipeline that names codes has said what they are, so the table's doubts are not worth a warning.
        own = rock_names_in(mosaic, Problems() if any(map(str.isdecimal, given)) else problems)
        self._has_table = bool(own)
        self._names = {code: given.get(name.lower(), rock_name(name)) for code, name in own.items()} | given
        self.bounds: Bounds = self._surface.grid.bounds
        seen = np.unique(self._surface.sample_patches())
        if len(broken := seen[seen % 1 > 0]):
            raise InputError(
                f"it holds values such as {first_few(f'{value:g}' for value in broken)}. "
                "Give a raster with a whole number for each class of rock."
            )

    def name_of(self, code: int) -> str:
        return self._names.get(str(code), str(code) if self._has_table else rock_name(code)) if code else ""

    def read(self, window: Grid) -> np.ndarray:
        """The code at the centre of each cell, of any grid."""
        return sample_centres(
            self._surface.grid, lambda part: np.fmax(self._surface.read(part)[0], 0), window, np.uint16
        )


class PolygonGeology:
    def __init__(self, frame: pd.DataFrame) -> None:
        names, codes = np.unique([rock_name(rock) for rock in frame["rock"]], return_inverse=True)
        if len(names) >= CODES:
            raise InputError(f"geology: `rock` has {len(names):,} classes. Name the right column under `fields`.")
        self._names = ["", *names.tolist()]
        # Where polygons overlap the smaller is painted last, whatever the order of the file.
        order = np.lexsort((codes, -shapely.area(frame["geometry"].to_numpy())))
        self._polygons = frame["geometry"].to_numpy()[order]
        self._codes = (codes[order] + 1).astype(np.uint16)

    def name_of(self, code: int) -> str:
        return self._names[code]

    def read(self, window: Grid) -> np.ndarray:
        return rasterized(self._polygons, self._codes, window)


Geology = RasterGeology | PolygonGeology
