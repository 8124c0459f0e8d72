"""What every stage of a run is given."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

import pandas as pd

from hkqra_gis.assessment.review.edits import Review
from hkqra_gis.core import cache
from hkqra_gis.core.problems import Problems
from hkqra_gis.core.timing import timed
from hkqra_gis.ingest import Inputs
from hkqra_gis.spec.corrections import CORRECTABLE
from hkqra_gis.spec.pipeline_file import PipelineFile

_RASTERS = ("dem", "natural_terrain", "geology", "mean_annual_rain")
_EDITED = {spec.name for specs in CORRECTABLE.values() for spec in specs}


@dataclass(frozen=True)
class Context:
    """It holds no results. `problems`, `timings_s` and `review.outcomes` are logs, which stages add to."""

    settings: PipelineFile
    inputs: Inputs
    problems: Problems
    timings_s: dict[str, float] = field(default_factory=dict)
    review: Review = field(default_factory=Review)

    def file_of(self, input_name: str) -> str:
        """An input and its file, to open a message with."""
        is_edited = input_name in _EDITED and self.review.edits
        sources = (getattr(self.settings.inputs, input_name), is_edited and self.settings.inputs.corrections)
        return f"{input_name} ({', with the edits in '.join(str(source.path) for source in sources if source)})"

    def timed(self, name: str) -> AbstractContextManager[None]:
        return timed(self.timings_s, name)

    def cache_key(
        self, name: str, settings: object, frames: Sequence[pd.DataFrame | None] = (), rasters: Sequence[str] = ("dem",)
    ) -> cache.Key | None:
        """For work that depends only on these, wherever their files lie. None if the cache is not in use."""
        # `hkqra check` takes no checksums.
        if not (self.settings.compute.cache and "dem" in self.inputs.contents):
            return None
        if not all(self.inputs.contents[raster].is_complete for raster in rasters if raster in self.inputs.contents):
            return None
        files = {
            raster: (self.inputs.contents[raster].sha256, source.model_dump(exclude={"path"}))
            for raster in rasters
            if (source := getattr(self.settings.inputs, raster))
        }
        return name, files, self.inputs.crs and self.inputs.crs.to_wkt(), settings, cache.digest_of(*frames)

    def cached(self, key: cache.Key | None, compute: Callable[[], cache.Frames]) -> cache.Frames:
        """Work on the run's rasters that a rerun need not repeat."""
        return cache.cached(key, compute, lambda: self.inputs.are_unchanged(*_RASTERS), self._note_unwritable)

    def changed_rasters(self) -> list[str]:
        """Layers are read at once, but rasters all through the run."""
        return [name for name in _RASTERS if not self.inputs.are_unchanged(name)]

    def _note_unwritable(self, error: OSError) -> None:
        if not any(row.input == "compute" for row in self.problems.rows):
            self.problems.note("compute", f"the cache cannot be written ({error})", "the run went on without it")
