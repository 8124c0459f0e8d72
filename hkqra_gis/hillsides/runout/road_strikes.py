"""How often debris strikes each stretch of the road network. No facility's strikes depend on it."""

import numpy as np
import pandas as pd

from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.runout.contacts import find_contacts
from hkqra_gis.hillsides.runout.scene import BOX, SIZES, Scene
from hkqra_gis.hillsides.runout.sources import Hillside
from hkqra_gis.hillsides.runout.strikes import first_strikes, trace_sources
from hkqra_gis.hillsides.runout.sweep import Debris, Flow, Mobility, Obstacles
from hkqra_gis.terrain.segments import to_segments

_LEAST_PER_YEAR = 1e-6
"""Less debris than this in a cell closes no road. Each class counts by _WEIGHTS, as the larger block for longer."""
_WEIGHTS = np.array([1, 4, 16, 64], np.float32)
_SQUARE_CELLS = 8
_TRACED_SCALE = np.float32(2**-6)
"""Strikes are traced at this scale, which ends the traces sooner: a closure's source matters less than a death's."""


def strike_roads(
    scene: Scene, hillside: Hillside, box: np.ndarray, travel: tuple[Flow, Obstacles, Mobility], debris: Debris
) -> pd.DataFrame:
    """Find the strikes within a block: `stretch`, a place in the scene's roads; `catchment`, or -1; and SIZES.

    Each stroke is followed as a class of route is: a landslide counts once on it, and again on the next.
    """
    flow = travel[0]
    has_debris = np.einsum("cs,s->c", debris.flux, _WEIGHTS) > _LEAST_PER_YEAR
    near = _near_debris(scene, hillside.window, has_debris)
    roads = scene.roads.iloc[near]
    if roads.empty:
        return pd.DataFrame(np.empty((0, len(SIZES))), columns=SIZES).assign(stretch=0, catchment=0)
    slots = np.zeros(len(debris.flux), np.int32)
    contacts = find_contacts(
        flow,
        has_debris,
        hillside.elevation_m,
        to_segments(roads["geometry"].to_numpy(), hillside.window),
        roads["half_width_m"].to_numpy(dtype=float, copy=True),
        roads["stroke"].to_numpy(),
        np.array(scene.model.volumes.width_m, float),
        float(scene.same_route_m),
        slots,
    )
    strikes = first_strikes(*travel, debris.flux, contacts.target, contacts.cell, contacts.hit, slots)
    rows = np.flatnonzero(np.einsum("cs->c", strikes))
    row, column = np.divmod(contacts.cell[rows], flow.columns)
    rows = rows[(box[0] <= row) & (row < box[1]) & (box[2] <= column) & (column < box[3])]
    rows = rows[np.argsort(contacts.facility[rows], kind="stable")]
    struck = contacts.facility[rows], contacts.cell[rows], strikes[rows] * _TRACED_SCALE
    pairs, per_year = trace_sources(*travel, debris, *struck, slots)
    found = pd.DataFrame(per_year / _TRACED_SCALE, columns=SIZES)
    found = found.assign(stretch=near[pairs[:, 0]], catchment=pairs[:, 1] - 1)
    return found.iloc[np.flatnonzero(per_year.any(axis=1))]


def _near_debris(scene: Scene, window: Grid, has_debris: np.ndarray) -> np.ndarray:
    """Find the places of the scene's roads that debris may touch, from a summed-area table of squares of cells."""
    row, column = np.divmod(np.flatnonzero(has_debris), window.columns)
    table = np.zeros((window.rows // _SQUARE_CELLS + 2, window.columns // _SQUARE_CELLS + 2), np.int32)
    table[row // _SQUARE_CELLS + 1, column // _SQUARE_CELLS + 1] = 1
    table = table.cumsum(axis=0).cumsum(axis=1)
    reach_m = max(scene.model.volumes.width_m) / 2 + scene.roads["half_width_m"].to_numpy() + 2 * window.cell_m
    west_m, south_m, east_m, north_m = scene.roads[BOX].to_numpy().T

    def squares(low_m: np.ndarray, high_m: np.ndarray, count: int) -> np.ndarray:
        places = np.stack([low_m - reach_m, high_m + reach_m]) // (_SQUARE_CELLS * window.cell_m) + [[0], [1]]
        return places.clip(0, count - 1).astype(np.intp)

    top, bottom = squares(window.north_m - north_m, window.north_m - south_m, table.shape[0])
    left, right = squares(west_m - window.west_m, east_m - window.west_m, table.shape[1])
    return np.flatnonzero(table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left])
