"""What ground a run assessed, and what ground each catchment's debris may reach."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.ids import rows_in
from hkqra_gis.spec.places import NEAREST_NAME_LIMIT_M, NO_DISTRICT

REACH_STEP_M = 5.0
REACH_AXES = {"x": (1, 0), "y": (0, 1), "sum": (1, 1), "difference": (1, -1)}
"""A reach is an octagon: the least and the most of x, y, x + y and x - y."""


@dataclass(frozen=True)
class RunArea:
    box: tuple[float, ...]
    district: str | None
    """As the layer `districts` names it."""
    shape: shapely.Geometry
    is_part: bool
    """Whether the run was given an extent or a district."""

    def lacks(self, shapes: Any) -> np.ndarray:
        """Flag the shapes that lie wholly outside."""
        return shapely.is_geometry(shapes) & ~shapely.intersects(self.shape, shapes)


def run_area(settings: Mapping[str, Any], districts: pd.DataFrame, lists: Iterable[pd.DataFrame]) -> RunArea | None:
    """Find the area of a run: its extent and district, or else a wide box around its ranked `lists`, if it has any."""
    if not (box := settings.get("extent")):
        points = [each[["easting_m", "northing_m"]].dropna().to_numpy(float) for each in lists if "easting_m" in each]
        if not len(points_m := np.vstack([np.empty((0, 2)), *points])):
            return None
        box = np.r_[points_m.min(axis=0) - NEAREST_NAME_LIMIT_M, points_m.max(axis=0) + NEAREST_NAME_LIMIT_M].tolist()
    shape, name = shapely.box(*box), None
    if settings.get("district") and len(districts):
        own = districts[districts["district"] != NO_DISTRICT]
        # The layer holds the districts that the area touches, and the run's own fills the most of its box.
        shares = shapely.area(parts := shapely.intersection(own["geometry"].to_numpy(), shape))
        if len(own):
            shape, name = parts[shares.argmax()], own["district"].iloc[shares.argmax()]
    shapely.prepare(shape)
    return RunArea(tuple(box), name, shape, bool(settings.get("extent")))


def debris_reach(catchments: pd.DataFrame, layers: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Bound each catchment's shapes in `layers`, its zones and the spots that it strikes, by an octagon.

    The columns are `x_from`, `x_to` and so on for each of REACH_AXES, in whole steps from the catchment's own point.
    Eight small numbers are all that the report can spare for a catchment. They are blank if it has no shape.
    """
    bounds_m = np.full((len(REACH_AXES), 2, len(catchments)), np.nan)
    for layer in layers:
        if "geometry" not in layer:
            continue
        rows = rows_in(catchments["catchment_id"], layer["catchment_id"])
        shapes = layer["geometry"].to_numpy()
        counts = shapely.get_num_coordinates(shapes)
        wanted = np.flatnonzero((rows >= 0) & (counts > 0))
        # In pieces that fit the processor's cache, as the territory's zones have millions of vertices.
        for piece in filter(len, np.array_split(wanted, len(wanted) // 1000 + 1)):
            starts = np.cumsum(counts[piece]) - counts[piece]
            x_m, y_m = np.ascontiguousarray(shapely.get_coordinates(shapes[piece]).T)
            for (least_m, most_m), values_m in zip(bounds_m, (x_m, y_m, x_m + y_m, x_m - y_m), strict=True):
                np.fmin.at(least_m, rows[piece], np.minimum.reduceat(values_m, starts))
                np.fmax.at(most_m, rows[piece], np.maximum.reduceat(values_m, starts))
    own_m = catchments.reindex(columns=["easting_m", "northing_m"]).to_numpy(float)
    columns = {}
    for (name, axis), (least_m, most_m) in zip(REACH_AXES.items(), bounds_m, strict=True):
        columns[f"{name}_from"] = np.floor((least_m - own_m @ axis) / REACH_STEP_M)
        columns[f"{name}_to"] = np.ceil((most_m - own_m @ axis) / REACH_STEP_M)
    return pd.DataFrame(columns)


def in_reach(catchments: pd.DataFrame, reach: pd.DataFrame, point: shapely.Point) -> np.ndarray:
    """Flag the catchments whose `debris_reach` holds a point."""
    away_m = (point.x, point.y) - catchments.reindex(columns=["easting_m", "northing_m"]).to_numpy(float)
    steps = {name: away_m @ axis / REACH_STEP_M for name, axis in REACH_AXES.items()}
    return np.all([(reach[f"{n}_from"] <= each) & (each <= reach[f"{n}_to"]) for n, each in steps.items()], axis=0)
