"""A layer read through the cache. A large one that has not changed is not opened at all."""

import json
from contextlib import suppress
from typing import Any

import pandas as pd
import pyproj

from hkqra_gis.core import cache
from hkqra_gis.core.grid import Bounds
from hkqra_gis.core.problems import Problem, Problems
from hkqra_gis.ingest.formats import files
from hkqra_gis.ingest.vector import layers, schemas
from hkqra_gis.ingest.vector.geometry import bounds_of
from hkqra_gis.spec.field import InputSpec
from hkqra_gis.spec.source import LayerSource

RECORDS_WORTH_CACHING = 10_000


class OpenLayer:
    """Gives the same frame, and tells the same problems, whether it is read or recalled."""

    own_crs: Any
    """As the file states it."""
    own_bounds: Bounds | None
    is_entli: bool

    def __init__(self, source: LayerSource, spec: InputSpec, content: files.Content | None, problems: Problems) -> None:
        """With no `content`, the cache is left alone."""
        self._source, self._spec, self._content, self._problems = source, spec, content, problems
        self._entry = content and cache.entry_path("layer", spec.name, source.model_dump(), content.sha256)
        self._kept = self._entry and cache.load_frames(self._entry)
        if self._kept:
            self._notes = json.loads(self._kept["notes"]["json"].item())
            self._problems.extend(_problems_in(self._kept, "reading"))
        else:
            self._reading = Problems()
            try:
                self._unplaced = layers.read_unplaced(source, spec, self._reading)
            finally:
                self._problems.extend(self._reading)
            records = self._unplaced.records
            bounds = None if records.geometry is None else bounds_of(records.geometry)
            self._notes = {"own_crs": records.crs, "own_bounds": bounds, "is_entli": schemas.is_entli(records)}
        self.own_crs, self.own_bounds = self._notes["own_crs"], self._notes["own_bounds"]
        self.is_entli = self._notes["is_entli"]

    def placed(self, crs: pyproj.CRS | None) -> pd.DataFrame:
        """The clean frame, in the run's CRS."""
        run_crs = crs and crs.to_wkt()
        if self._kept and self._notes["run_crs"] == run_crs:
            self._problems.extend(_problems_in(self._kept, "placing"))
            return layers.framed(self._kept["layer"], crs)
        if self._kept:
            self._reading = Problems()
            self._unplaced = layers.read_unplaced(self._source, self._spec, self._reading)
        placing = Problems()
        try:
            frame = layers.place(self._unplaced, crs, placing)
        finally:
            self._problems.extend(placing)
        is_large = len(self._unplaced.frame) >= RECORDS_WORTH_CACHING
        if is_large and self._entry and self._content and self._content.is_unchanged():
            notes = pd.DataFrame({"json": [json.dumps(self._notes | {"run_crs": run_crs})]})
            told = _as_frames(self._reading, "reading") | _as_frames(placing, "placing")
            with suppress(OSError):  # The terrain's survey reports a cache that cannot be written.
                cache.store_frames(self._entry, {"layer": frame, "notes": notes, **told})
        return frame


def _as_frames(problems: Problems, step: str) -> dict[str, pd.DataFrame]:
    warnings = pd.DataFrame({"text": problems.warnings}, dtype="str")
    return {f"{step}_rows": problems.frame(), f"{step}_warnings": warnings}


def _problems_in(frames: dict[str, pd.DataFrame], step: str) -> Problems:
    rows = [Problem(*row) for row in frames[f"{step}_rows"].to_numpy().tolist()]
    return Problems(rows, frames[f"{step}_warnings"]["text"].tolist())
