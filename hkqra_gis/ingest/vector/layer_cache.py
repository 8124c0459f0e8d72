"""A layer read through the cache. A large one that has not changed is not opened at all."""

import json
from collections.abc import Callable

import pandas as pd
import pyproj

from hkqra_gis.core import cache
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.frames import as_layer
from hkqra_gis.core.grid import Bounds
from hkqra_gis.core.problems import Problem, Problems
from hkqra_gis.ingest.formats.contents import Content
from hkqra_gis.ingest.formats.records import StatedCrs
from hkqra_gis.ingest.vector import layers, schemas
from hkqra_gis.ingest.vector.geometry import core_bounds
from hkqra_gis.spec.field import InputSpec
from hkqra_gis.spec.source import LayerSource

RECORDS_WORTH_CACHING = 10_000


class OpenLayer:
    """Gives the same frame, and reports the same problems, from the file as from the cache.

    It has two entries, because the run's CRS is chosen from the headers of all inputs before any layer is placed.
    """

    def __init__(self, source: LayerSource, spec: InputSpec, content: Content | None, problems: Problems) -> None:
        """With no `content`, the cache is left alone."""
        self.source = source
        self._spec = spec
        self._content = content
        self._problems = problems
        self._unplaced: layers.Unplaced | None = None
        header = json.loads(self._cached(("header",), self._read_header)["header"]["json"].item())
        self.own_crs: StatedCrs = header["crs"]
        self.own_bounds: Bounds | None = header["bounds"] and tuple(header["bounds"])
        self.is_entli: bool = header["is_entli"]

    def placed(self, crs: pyproj.CRS | None) -> pd.DataFrame:
        """The clean frame, in the run's CRS."""

        def place(problems: Problems) -> cache.Frames:
            # The header has already reported the problems of reading.
            return {"layer": layers.place(self._read(Problems()), crs, problems)}

        return as_layer(self._cached(("placed", crs and crs.to_wkt()), place)["layer"], crs)

    def _read(self, problems: Problems) -> layers.Unplaced:
        if self._unplaced is None:
            self._unplaced = layers.read_unplaced(self.source, self._spec, problems)
        return self._unplaced

    def _read_header(self, problems: Problems) -> cache.Frames:
        records = self._read(problems).records
        bounds = None if records.geometry is None else core_bounds(records.geometry)
        header = {"crs": records.crs, "bounds": bounds, "is_entli": schemas.is_entli(records)}
        return {"header": _as_json(header)}

    def _cached(self, step: cache.Key, compute: Callable[[Problems], cache.Frames]) -> cache.Frames:
        """The frames of one step. Its problems are stored with them, and reported even if it fails."""
        key = None
        if self._content and self._content.is_complete:
            key = ("layer", self._spec.name, self.source.model_dump(), self._content.sha256, *step)
        found = Problems()
        try:
            # The terrain analysis reports a cache that cannot be written.
            frames = cache.cached(key, lambda: compute(found) | {"problems": _as_json(vars(found))}, self._should_store)
        except InputError:
            self._problems.extend(found)
            raise
        stored = json.loads(frames["problems"]["json"].item())
        self._problems.extend(Problems([Problem(*row) for row in stored["rows"]], stored["warnings"], stored["places"]))
        return frames

    def _should_store(self) -> bool:
        is_large = self._unplaced is not None and len(self._unplaced.frame) >= RECORDS_WORTH_CACHING
        return is_large and self._content is not None and self._content.is_unchanged()


def _as_json(value: object) -> pd.DataFrame:
    """The cache holds only frames."""
    return pd.DataFrame({"json": [json.dumps(value)]})
