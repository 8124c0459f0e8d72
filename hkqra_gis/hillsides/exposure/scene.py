"""What the analysis of one window is given, and what it finds."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hkqra_gis.core.ids import is_among

if TYPE_CHECKING:
    from hkqra_gis.core.grid import Bounds, Grid
    from hkqra_gis.hillsides.exposure.zone_chart import ZoneChart
    from hkqra_gis.spec.hillsides import TerrainSettings

RISK_PIXEL_M = 10.0
"""The pixel of the individual-risk raster."""
ZONE_PIXEL_M = 5.0
"""The pixel from which proximity zones are outlined."""


@dataclass(frozen=True)
class Scene:
    """All that the terrain depends on. Each frame has a `geometry` column, and keeps its index when cut to a window."""

    dem: Any
    natural_terrain: Any
    facilities: pd.DataFrame
    """With `is_route`, `half_width_m` and `group`."""
    slopes: pd.DataFrame
    """With `is_steep_cut`."""
    drainage: pd.DataFrame
    crowns: pd.DataFrame
    catchments: pd.DataFrame | None
    """Supplied polygons that do not overlap, with `catchment_id` and `catchment_type`; None to delineate them."""
    settings: TerrainSettings
    chart: ZoneChart
    extent: Bounds | None


@dataclass(frozen=True)
class Tile:
    window: Grid
    core: Bounds
    """The tile reports the catchments whose main outlet lies here. Cores do not overlap."""


@dataclass
class TerrainAnalysis:
    """Facilities and crowns are named by their index in the scene."""

    catchments: pd.DataFrame
    """All of them, with a geometry only where they threaten a facility."""
    exposures: pd.DataFrame
    flow_paths: pd.DataFrame
    proximity_zones: pd.DataFrame
    """With its geometry as WKB."""
    crown_catchments: pd.DataFrame
    crown_hits: pd.DataFrame
    footprints: pd.DataFrame
    """The fields of `Footprints`, at RISK_PIXEL_M; `catchment` is a row of `catchments`."""
    dem_problems: pd.DataFrame
    timings_s: dict[str, float] = field(default_factory=dict)

    def frames(self) -> dict[str, pd.DataFrame]:
        return {item.name: getattr(self, item.name) for item in fields(self) if item.name != "timings_s"}

    def only(self, kept: np.ndarray) -> TerrainAnalysis:
        """The part that belongs to some rows of `catchments`."""
        frames = self.frames()
        for name, frame in frames.items():
            if "catchment_id" in frame:
                frames[name] = frame[is_among(frame["catchment_id"], self.catchments["catchment_id"][kept])]
        frames["footprints"] = footprints_of(self.footprints, kept)
        return TerrainAnalysis(**frames, timings_s=self.timings_s)


def footprints_of(footprints: pd.DataFrame, kept: np.ndarray) -> pd.DataFrame:
    """Those of some catchments, which are numbered afresh."""
    if kept.all():
        return footprints.copy(deep=False)
    footprints = footprints[kept[footprints["catchment"]]]
    return footprints.assign(catchment=(np.cumsum(kept, dtype=np.int32) - 1)[footprints["catchment"]])


def combined(analyses: list[TerrainAnalysis]) -> TerrainAnalysis:
    if len(analyses) == 1:
        return analyses[0]
    for analysis, first in zip(
        analyses, np.cumsum([0] + [len(analysis.catchments) for analysis in analyses]), strict=False
    ):
        analysis.footprints["catchment"] += np.int32(first)
    frames = {
        name: pd.concat([analysis.frames()[name] for analysis in analyses], ignore_index=True)
        for name in analyses[0].frames()
    }
    return TerrainAnalysis(
        **frames, timings_s=pd.DataFrame([analysis.timings_s for analysis in analyses]).sum().to_dict()
    )
