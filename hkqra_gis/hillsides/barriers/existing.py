"""Barriers, and the share of each volume class that they hold back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.area import in_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.review.records import corrected_records
from hkqra_gis.core.frames import as_layer, shapes_of
from hkqra_gis.core.ids import is_among
from hkqra_gis.results import Outputs
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.runout import BARRIERS, DEFAULT_CAPACITY_M3
from hkqra_gis.spec.slopes import FEATURE_NUMBER

_COLUMNS = ["barrier_id", "capacity_m3", "geometry"]
_CLASS_LIMITS_M3 = np.array([20, 200, 2000, 20_000, 200_000])
"""Report 191, Table B2. It gives H4 no upper limit, so that class is taken to span a factor of ten like the others."""


@dataclass(frozen=True)
class Barriers:
    """The existing barriers, with a row for each in the order of their ids."""

    barrier_id: pd.Series
    geometry: np.ndarray
    """Lines or polygons."""
    capacity_m3: np.ndarray
    """NaN where it is not known."""

    @property
    def capacity_used_m3(self) -> np.ndarray:
        """Return the capacities, with the default where one is not known."""
        return np.where(np.isnan(self.capacity_m3), DEFAULT_CAPACITY_M3, self.capacity_m3)

    @property
    def held(self) -> np.ndarray:
        """Compute the share of landslides that fit, by [barrier, hazard]. Volumes are log-uniform within a class."""
        limits = np.log(_CLASS_LIMITS_M3)
        return np.clip((np.log(np.maximum(self.capacity_used_m3, 1.0))[:, None] - limits[:-1]) / np.diff(limits), 0, 1)

    def outputs(self, context: Context) -> Outputs:
        """Build the layer `barriers` from those in the run's area."""
        names = ("barrier_id", "capacity_m3", "capacity_used_m3", "geometry")
        layer = pd.DataFrame({name: getattr(self, name) for name in names})[in_area(context, self.geometry)]
        return Outputs({"barriers": as_layer(layer.reset_index(drop=True), context.inputs.crs)} if len(layer) else {})


def gather_barriers(context: Context) -> Barriers | None:
    """Combine the input `barriers` with the slope catalogue's natural terrain defences, and apply corrections."""
    given = context.inputs.frames.get("barriers")
    if context.settings.inputs.dem is None:
        if given is not None:
            action = "not used; give held_h1 to held_h4 in `exposures` instead"
            context.problems.warn("barriers", "needs a dem to find the debris that meets them", action)
        return None
    parts = [pd.DataFrame(part[_COLUMNS]) for part in (given, _defences(context, given)) if part is not None]
    if not sum(map(len, parts)):
        return None
    frame = pd.concat([part.astype({"geometry": object}) for part in parts], ignore_index=True)
    frame = corrected_records(context.review, context.review.of("barriers"), frame, BARRIERS)
    if frame.empty:
        return None
    frame = frame.sort_values("barrier_id", ignore_index=True)
    is_blank = frame["capacity_m3"].isna()
    if is_blank.any():
        action = f"taken as {DEFAULT_CAPACITY_M3:g} m³"
        context.problems.add("barriers", frame["barrier_id"][is_blank], "no capacity_m3", action)
        problem = f"{is_blank.sum():,} of {len(frame):,} have no capacity_m3"
        context.problems.warn("barriers", problem, f"{action}, which overrates a boulder fence")
    return Barriers(frame["barrier_id"], frame["geometry"].to_numpy(), floats(frame["capacity_m3"]))


def _defences(context: Context, given: pd.DataFrame | None) -> pd.DataFrame | None:
    """Select the catalogue's ND features, less those that are among the `given` barriers, by number or by place."""
    slopes = context.inputs.frames.get("slopes")
    if slopes is None:
        return None
    letters = slopes["slope_id"].str.upper().str.extract(FEATURE_NUMBER)[0]
    defences = slopes[(letters == "ND") & slopes["slope_type"].isna()]
    ids = defences["slope_id"]
    shapes = shapes_of(defences)
    is_given = np.zeros(len(ids), bool)
    if given is not None:
        is_given |= is_among(_normalised(ids), _normalised(given["barrier_id"]))
        is_given[shapely.STRtree(given["geometry"].to_numpy()).query(shapes, "intersects")[0]] = True
    is_used = ~is_given & (shapely.get_dimensions(shapes) > 0)
    for rows, problem, action in (
        (is_used, "a natural terrain defence", "used as a barrier"),
        (is_given, "a natural terrain defence that the input `barriers` has too", "that one used"),
        (~is_used & ~is_given, "a natural terrain defence with no outline", "not used as a barrier"),
    ):
        context.problems.add("slopes", ids[rows], problem, action)
    return pd.DataFrame({"barrier_id": ids, "capacity_m3": np.nan, "geometry": shapes})[is_used]


def _normalised(ids: pd.Series) -> pd.Series:
    return ids.str.upper().str.replace(r"\s", "", regex=True)
