"""What a run returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from hkqra_gis.core.grid import Raster

FORMAT_VERSION = 1


@dataclass(repr=False)
class Results:
    """A run's results, under the names that they have in a result folder.

    A layer or table is also an attribute: `results.catchments`, `results.ranked_facilities`, `results.problems`.
    """

    layers: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The layers of risk.gpkg; GeoDataFrames where they have geometry."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The CSV files."""
    rasters: dict[str, Raster] = field(default_factory=dict)
    """The GeoTIFF files."""
    summary: dict[str, Any] = field(default_factory=dict)
    """summary.json."""

    def __getattr__(self, name: str) -> pd.DataFrame:
        frames = vars(self).get("tables", {}) | vars(self).get("layers", {})
        if name not in frames:
            raise AttributeError(f"This run has no layer or table '{name}'. It has: {', '.join(sorted(frames))}.")
        return frames[name]

    def __repr__(self) -> str:
        return f"Results(layers={list(self.layers)}, tables={list(self.tables)}, rasters={list(self.rasters)})"
