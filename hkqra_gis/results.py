"""What a run returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from hkqra_gis.core.grid import Raster

FORMAT_VERSION = 1

ID_FIELDS = {"catchments": "catchment_id", "slopes": "slope_id", "facilities": "facility_id"}
"""The ranked layers. Each has a table `ranked_<layer>` too."""
SCOPES = {"catchments": "hillsides", "slopes": "slopes"}
"""For each layer of sites, its section of the summary."""
MAP_LABELS = {"catchments": "C", "slopes": "S", "facilities": "F"}
"""A record's label on a map is this letter and its rank. Without it, ranks 1 and 8 side by side read as 18."""
FRAMING_LAYERS = ("catchments", "slopes", "segments", "proposed_sites")
"""Maps are framed around these."""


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
    """The GeoTIFF files. Each has `values`, a masked array, with its `grid`, `crs`, `mask` and `nodata`."""
    summary: dict[str, Any] = field(default_factory=dict)
    """summary.json."""

    def __getattr__(self, name: str) -> pd.DataFrame:
        frames = vars(self).get("tables", {}) | vars(self).get("layers", {})
        if name not in frames:
            raise AttributeError(f"This run has no layer or table '{name}'. It has: {', '.join(sorted(frames))}.")
        return frames[name]

    def __repr__(self) -> str:
        return f"Results(layers={list(self.layers)}, tables={list(self.tables)}, rasters={list(self.rasters)})"


@dataclass(frozen=True)
class Outputs:
    """One stage's share of the `Results`."""

    layers: dict[str, pd.DataFrame] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    rasters: dict[str, Raster] = field(default_factory=dict)
    summary: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Keys by section. Stages may share a section, but not a key."""
    columns: dict[str, pd.DataFrame] = field(default_factory=dict)
    """More columns for another stage's layer: indexed by id for a ranked layer, and otherwise as the layer is."""
