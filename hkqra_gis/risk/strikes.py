"""From what a landslide may do to each facility, to what it does to them all at once.

A landslide is a point in the unit square, drawn evenly: one side says how far it runs, and the other where it goes.
Each facility is struck within a rectangle, whose area is the chance that the published model gives. Cutting the
square along the rectangles' edges lists every outcome, and leaves each facility's expected deaths as they were.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

_SLIVER = 1e-12
"""Rectangles that only touch may overlap by rounding error."""


class Strikes(NamedTuple):
    """The rectangles, with one value in each array for each."""

    landslide: np.ndarray
    """A whole number for the kind of landslide; the rectangles that share it share a square."""
    reach: np.ndarray
    """The rectangle runs from 0 to this, so debris that reaches a far facility has reached the near ones."""
    start: np.ndarray
    """Where it starts on the other side."""
    width: np.ndarray
    deaths: np.ndarray


class Outcomes(NamedTuple):
    landslide: np.ndarray
    chance: np.ndarray
    deaths: np.ndarray


def joint_outcomes(strikes: Strikes) -> Outcomes:
    """Every outcome that kills, for each kind of landslide."""
    possible = np.flatnonzero(strikes.reach * strikes.width * strikes.deaths > 0)
    far_last = possible[np.argsort(-strikes.reach[possible], kind="stable")]
    landslide, reach, start, width, deaths = (values[far_last] for values in strikes)

    edge, edge_at = _edges(np.tile(landslide, 2), np.concatenate([start, start + width]))
    first = edge[: len(start)]
    count = edge[len(start) :] - edge[: len(start)]
    strike = np.repeat(np.arange(len(first)), count)
    strip = np.arange(len(strike)) + np.repeat(first - (np.cumsum(count) - count), count)
    by_strip = np.argsort(strip, kind="stable")
    strike, strip = strike[by_strip], strip[by_strip]

    # Within a strip, each outcome is debris that stops between one facility and the next.
    next_reach = np.where(np.diff(strip, append=-1) == 0, np.roll(reach[strike], -1), 0.0)
    strip_width = edge_at[strip + 1] - edge_at[strip]
    chance = (reach[strike] - next_reach) * strip_width
    total_deaths = pd.Series(deaths[strike]).groupby(strip, sort=False).cumsum().to_numpy()
    happens = (chance > 0) & (strip_width > _SLIVER)
    return Outcomes(landslide[strike[happens]], chance[happens], total_deaths[happens])


def _edges(landslide: np.ndarray, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct edges in order within each square. Returns each one's number, and each number's position."""
    place, positions = pd.factorize(position, sort=True)
    edge, keys = pd.factorize(landslide.astype(np.int64) * len(positions) + place, sort=True)
    return edge, positions[keys % max(len(positions), 1)]
