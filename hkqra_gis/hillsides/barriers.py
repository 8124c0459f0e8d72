"""Barriers, and the share of each volume class that they hold back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.spec.runout import DEFAULT_CAPACITY_M3

_CLASS_LIMITS_M3 = np.array([20, 200, 2000, 20_000, 200_000])
"""Report 191, Table B2. It gives H4 no upper limit, so that class is taken to span a factor of ten like the others."""


@dataclass(frozen=True)
class Barriers:
    """One row for each barrier, in the order of their ids."""

    barrier_id: pd.Series
    geometry: np.ndarray
    """Lines or polygons."""
    capacity_m3: np.ndarray

    @property
    def held(self) -> np.ndarray:
        return held_shares(self.capacity_m3)


def held_shares(capacity_m3: np.ndarray) -> np.ndarray:
    """By [barrier, hazard]: the share of landslides that fit. Volumes are even in their logarithm within a class."""
    limits = np.log(_CLASS_LIMITS_M3)
    return np.clip((np.log(np.maximum(capacity_m3, 1.0))[:, None] - limits[:-1]) / np.diff(limits), 0.0, 1.0)


def gather_barriers(context: Context) -> Barriers | None:
    frame = context.inputs.frames.get("barriers")
    if frame is None:
        return None
    is_blank = frame["capacity_m3"].isna()
    if is_blank.any():
        action = f"taken as {DEFAULT_CAPACITY_M3:g} m³"
        context.problems.add("barriers", frame["barrier_id"][is_blank], "no capacity_m3", action)
        problem = f"{is_blank.sum():,} of {len(frame):,} have no capacity_m3"
        context.problems.warn("barriers", problem, f"{action}, which overrates a boulder fence")
    capacity_m3 = frame["capacity_m3"].fillna(DEFAULT_CAPACITY_M3).to_numpy(dtype=float)
    return Barriers(frame["barrier_id"], frame["geometry"].to_numpy(), capacity_m3)
