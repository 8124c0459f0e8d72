"""Barriers, and the share of each volume class that they hold back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.review.records import corrected_records
from hkqra_gis.core.frames import shapes_of
from hkqra_gis.core.ids import is_among
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.barriers.walls import SAME_WALL_M, is_alongside, walls_of
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.runout import BARRIERS, DEFAULT_CAPACITY_M3
from hkqra_gis.spec.slopes import FEATURE_NUMBER

_COLUMNS = ["barrier_id", "capacity_m3", "geometry"]
CLASS_LIMITS_M3 = np.array([20, 200, 2000, 20_000, 200_000])
"""Report 191, Table B2. It gives H4 no upper limit, so that class is taken to span a factor of ten like the others."""


def held_shares(capacity_m3: float | np.ndarray) -> np.ndarray:
    """Compute the share of landslides that fit, with hazard as a last axis. Volumes are log-uniform within a class."""
    limits = np.log(CLASS_LIMITS_M3)
    return np.clip((np.log(np.maximum(capacity_m3, 1.0))[..., None] - limits[:-1]) / np.diff(limits), 0, 1)


@dataclass(frozen=True)
class Barriers:
    """The existing barriers, with a row for each in the order of their ids."""

    barrier_id: pd.Series
    geometry: np.ndarray
    """Lines or polygons."""
    capacity_m3: np.ndarray
    """NaN where it is not known."""
    default_m3: np.ndarray | float = DEFAULT_CAPACITY_M3

    @cached_property
    def capacity_known_m3(self) -> np.ndarray:
        """Return the capacities. A blank takes that of another drawing of the same wall, if there is one."""
        is_blank = np.isnan(self.capacity_m3)
        blank, known = np.flatnonzero(is_blank), np.flatnonzero(~is_blank)
        one, other = shapely.STRtree(self.geometry[known]).query(self.geometry[blank], "dwithin", SAME_WALL_M)
        is_twin = is_alongside(self.geometry[blank[one]], self.geometry[known[other]])
        capacity_m3 = self.capacity_m3.copy()
        np.fmax.at(capacity_m3, blank[one[is_twin]], self.capacity_m3[known[other[is_twin]]])
        return capacity_m3

    @property
    def capacity_assumed(self) -> np.ndarray:
        return np.isnan(self.capacity_known_m3)

    @property
    def capacity_used_m3(self) -> np.ndarray:
        """Return the capacities, with the default where one is not known."""
        return np.where(self.capacity_assumed, self.default_m3, self.capacity_known_m3)

    @property
    def held(self) -> np.ndarray:
        """Compute the share of landslides that fit, by [barrier, hazard]."""
        return held_shares(self.capacity_used_m3)

    @cached_property
    def wall_id(self) -> pd.Series:
        """Name each barrier's wall by the first of the records that are joined in it."""
        parts = walls_of(self.geometry)
        first = parts.groupby("wall")["barrier"].transform("min").groupby(parts["barrier"]).min()
        return self.barrier_id.iloc[first.to_numpy()].set_axis(self.barrier_id.index)


NO_BARRIERS = Barriers(pd.Series([], dtype="str"), np.empty(0, object), np.empty(0))


def gather_barriers(context: Context) -> Barriers | None:
    """Combine the input `barriers` with the slope catalogue's natural terrain defences, and apply corrections."""
    given = context.inputs.frames.get("barriers")
    if context.settings.inputs.dem is None:
        if given is not None:
            action = "not used; give held_h1 to held_h4 in `exposures` instead"
            context.problems.warn("barriers", "needs a dem to find the debris that meets them", action)
        return None
    defences = _defences(context, given)
    none = pd.DataFrame({name: getattr(NO_BARRIERS, name) for name in _COLUMNS})
    parts = [pd.DataFrame(part[_COLUMNS]) for part in (none, given, defences) if part is not None]
    frame = pd.concat([part.astype({"geometry": object}) for part in parts], ignore_index=True)
    frame = corrected_records(context.review, context.review.of("barriers"), frame, BARRIERS)
    if frame.empty:
        return None
    frame = frame.sort_values("barrier_id", ignore_index=True)
    # The input's own `defaults` do not speak for the slope catalogue.
    own_default_m3 = context.inputs.deferred_defaults.get("barriers", {}).get("capacity_m3", np.nan)
    is_own = np.ones(len(frame), bool) if defences is None else ~is_among(frame["barrier_id"], defences["barrier_id"])
    is_chosen = is_own & pd.notna(own_default_m3)
    default_m3 = np.where(is_chosen, float(own_default_m3), DEFAULT_CAPACITY_M3)
    barriers = Barriers(frame["barrier_id"], frame["geometry"].to_numpy(), floats(frame["capacity_m3"]), default_m3)
    _list_capacities(context.problems, barriers, is_chosen)
    _list_joined(context.problems, barriers)
    return barriers


def _list_capacities(problems: Problems, barriers: Barriers, is_chosen: np.ndarray) -> None:
    """List the capacities that were not supplied. `is_chosen` flags those whose default the pipeline file gives."""
    ids, is_assumed = barriers.barrier_id, barriers.capacity_assumed
    is_borrowed = np.isnan(barriers.capacity_m3) & ~is_assumed
    problems.add("barriers", ids[is_borrowed], "no capacity_m3", "that of another record of the same wall used")
    problems.add("barriers", ids[is_assumed & is_chosen], "no capacity_m3", "assumed, from `defaults`")
    if (is_blank := is_assumed & ~is_chosen).any():
        action = f"taken as {DEFAULT_CAPACITY_M3:g} m³"
        problems.add("barriers", ids[is_blank], "no capacity_m3", action)
        problem = f"{is_blank.sum():,} of {len(ids):,} have no capacity_m3"
        problems.warn("barriers", problem, f"{action}, which overrates a boulder fence")


def _list_joined(problems: Problems, barriers: Barriers) -> None:
    for barrier_id, wall_id in zip(barriers.barrier_id, barriers.wall_id, strict=True):
        if barrier_id != wall_id:
            problem = f"part of one wall with {wall_id}, by gaps of {SAME_WALL_M:g} m or less"
            problems.add("barriers", [barrier_id], problem, "joined, so that the wall holds debris once")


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
        tree = shapely.STRtree(given["geometry"].to_numpy())
        defence, other = tree.query(shapes, "intersects")
        is_given[defence[is_alongside(shapes[defence], tree.geometries[other])]] = True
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
