"""What the analysis of one window is given, and what it finds."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.ids import is_among
from hkqra_gis.terrain.tiles import padded

if TYPE_CHECKING:
    from hkqra_gis.core.grid import Bounds, Grid
    from hkqra_gis.hillsides.catchments.exposure.zone_chart import ZoneChart
    from hkqra_gis.ingest import Dem
    from hkqra_gis.ingest.raster.natural_terrain import PolygonMask, RasterMask
    from hkqra_gis.spec.hillsides import TerrainSettings

RISK_PIXEL_M = 10.0
"""The pixel of the individual-risk raster."""
ZONE_PIXEL_M = 5.0
"""The pixel from which proximity zones are outlined."""
TOE_END_M = 15
"""How far to each side of the end of an open slope's toe a footprint's `inside_m` is measured."""
IN_VALLEY = 127
"""The `inside_m` of a valley's footprint."""
SIDE, HOLLOW, FLOOR, WHOLE = range(4)
"""The landforms along a path, from its top down: a valley's SIDE; a HOLLOW with no channel; the FLOOR, or part-way down
an open slope; and where the WHOLE catchment, or nearly, lies above."""
FULL_REACH = 255
"""A footprint's `reach` where all the ground above it counts."""
WHOLLY_HELD = 255
"""A byte of a footprint's `held` where barriers hold back all of that volume class."""


@dataclass(frozen=True)
class Scene:
    """The inputs of the terrain analysis. Each frame has a `geometry`, and keeps its index when cut to a window."""

    dem: Dem
    natural_terrain: RasterMask | PolygonMask | None
    facilities: pd.DataFrame
    """With `is_route`, `half_width_m`, `group`, the group's `span_m`, the classes it `stops`, and `is_built_up`."""
    slopes: pd.DataFrame
    """With `is_steep_cut`."""
    barriers: pd.DataFrame
    """With `barrier_id`, and as HELD the share of each volume class that fits."""
    drainage: pd.DataFrame
    crowns: pd.DataFrame
    proposed: pd.DataFrame
    """Proposed sites. They change no debris path, but the catchments that reach them are drawn."""
    catchments: pd.DataFrame | None
    """Supplied polygons that do not overlap, with `catchment_id` and `catchment_type`; None to delineate them."""
    settings: TerrainSettings
    chart: ZoneChart
    extent: Bounds | None
    same_route_m: float

    @property
    def clearance_m(self) -> float:
        """How far beyond a catchment the rules can look."""
        return self.settings.total_runout_m + self.settings.offsets_m[2] + self.settings.long_reach_m

    def window_around(self, outlines: np.ndarray) -> Grid:
        """Find the part of the DEM on which these catchments can be traced."""
        return self.dem.grid.window(padded(tuple(shapely.total_bounds(outlines).tolist()), self.clearance_m))


def scene_within(scene: Scene, window: Grid) -> Scene:
    """Drop the scene's features that are too far from a window to matter."""
    rules = scene.settings
    reach_m = max(rules.offsets_m[2], rules.platform_m, rules.drainage_line_m)
    west_m, south_m, east_m, north_m = padded(
        window.bounds, reach_m + np.max(scene.facilities["half_width_m"].to_numpy(), initial=0)
    )

    def near(frame: pd.DataFrame) -> pd.DataFrame:
        boxes = shapely.bounds(frame["geometry"].to_numpy()).T
        return frame[(boxes[2] >= west_m) & (boxes[3] >= south_m) & (boxes[0] <= east_m) & (boxes[1] <= north_m)]

    cut: dict[str, Any] = {name: near(value) for name, value in vars(scene).items() if isinstance(value, pd.DataFrame)}
    return replace(scene, **cut)


@dataclass
class TerrainAnalysis:
    """The results of the terrain analysis. Facilities and crowns are named by their index in the scene."""

    catchments: pd.DataFrame
    """All of them, with a geometry only where they threaten a facility."""
    exposures: pd.DataFrame
    """A row for each building, and for each part of the debris that meets a route: see `sum_crossings`."""
    flow_paths: pd.DataFrame
    proximity_zones: pd.DataFrame
    crown_catchments: pd.DataFrame
    crown_hits: pd.DataFrame
    footprints: pd.DataFrame
    """The fields of `Footprints`, at RISK_PIXEL_M; `catchment` is a row of `catchments`. Each of the four bytes of
    `held` is the share of a volume class that barriers hold back."""
    assessed: pd.DataFrame
    """The land for which the footprints are complete, as runs of pixels: `row`, first `column` and `length`."""
    above_proposed: pd.DataFrame
    """For each catchment that reaches a proposed site, a row with its outline and a row with its nearest path."""
    beyond_extent: pd.DataFrame
    """The outlines of the catchments around the extent that threaten a facility."""
    threatened_from_beyond: pd.DataFrame
    """Each `facility` that they threaten."""
    dem_problems: pd.DataFrame
    timings_s: dict[str, float] = field(default_factory=dict)

    def frames(self) -> dict[str, pd.DataFrame]:
        """Return the tables by name."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.name != "timings_s"}

    def only(self, kept: np.ndarray) -> TerrainAnalysis:
        """Select the part that belongs to some rows of `catchments`."""
        frames = self.frames()
        for name, frame in frames.items():
            if "catchment_id" in frame:
                frames[name] = frame[is_among(frame["catchment_id"], self.catchments["catchment_id"][kept])]
        frames["footprints"] = footprints_of(self.footprints, kept)
        return TerrainAnalysis(**frames, timings_s=self.timings_s)


def footprints_of(footprints: pd.DataFrame, kept: np.ndarray) -> pd.DataFrame:
    """Select the footprints of the `kept` catchments, and renumber those."""
    if kept.all():
        return footprints.copy(deep=False)
    footprints = footprints[kept[footprints["catchment"]]]
    return footprints.assign(catchment=(np.cumsum(kept, dtype=np.int32) - 1)[footprints["catchment"]])


def combined(analyses: list[TerrainAnalysis]) -> TerrainAnalysis:
    """Concatenate analyses into one. The catchments of their footprints are renumbered in place."""
    if len(analyses) == 1:
        return analyses[0]
    for analysis, first in zip(analyses[1:], np.cumsum([len(each.catchments) for each in analyses]), strict=False):
        analysis.footprints["catchment"] += int(first)
    parts = [analysis.frames() for analysis in analyses]
    frames = {name: pd.concat([part[name] for part in parts], ignore_index=True) for name in parts[0]}
    timings_s = pd.DataFrame([analysis.timings_s for analysis in analyses]).sum()
    return TerrainAnalysis(**frames, timings_s={str(step): seconds for step, seconds in timings_s.items()})
