"""The state that a run's stages share."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from hkqra_gis.core.problems import Problems
from hkqra_gis.core.timing import timed
from hkqra_gis.results import Results

if TYPE_CHECKING:
    from hkqra_gis.ingest import Inputs
    from hkqra_gis.spec.pipeline_file import PipelineFile


@dataclass
class Job:
    settings: PipelineFile
    inputs: Inputs
    problems: Problems
    results: Results = field(default_factory=Results)
    timings_s: dict[str, float] = field(default_factory=dict)
    facilities: pd.DataFrame | None = None
    """All buildings and routes, classed, with `is_route`."""
    registered_slopes: pd.DataFrame | None = None
    """The footprints of all man-made slopes, whatever the extent."""
    routes_below_slopes: pd.DataFrame | None = None

    def file_of(self, input_name: str) -> str:
        """An input and its file, to open a message with."""
        return f"{input_name} ({getattr(self.settings.inputs, input_name).path})"

    def identity_of(self, *input_names: str) -> str:
        """The content of inputs and how they are read, wherever their files lie: a key for the cache."""
        sources = {name: source for name in input_names if (source := getattr(self.settings.inputs, name))}
        files = [
            (self.inputs.contents[name].sha256, item.model_dump(exclude={"path"})) for name, item in sources.items()
        ]
        return f"{list(sources)}{files}{self.inputs.crs and self.inputs.crs.to_wkt()}"

    def timed(self, name: str) -> AbstractContextManager[None]:
        return timed(self.timings_s, name)


def ranked(frame: pd.DataFrame, id_field: str) -> pd.DataFrame:
    """Sort by falling `pll`, ties by id, and put `rank`, the id and `pll` first."""
    order = frame.sort_values(["pll", id_field], ascending=[False, True]).reset_index(drop=True)
    order["rank"] = np.arange(1, len(order) + 1)
    leading = ["rank", id_field, "pll"]
    return order[leading + [name for name in order.columns if name not in leading]]
