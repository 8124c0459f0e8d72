"""How often debris strikes each stretch of the road network. No facility's strikes depend on it."""

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.runout.contacts import find_contacts
from hkqra_gis.hillsides.runout.scene import SIZES, Scene
from hkqra_gis.hillsides.runout.sources import Hillside
from hkqra_gis.hillsides.runout.strikes import first_strikes, trace_sources
from hkqra_gis.hillsides.runout.sweep import Debris, Flow, Mobility, Obstacles
from hkqra_gis.terrain.segments import to_segments

_LEAST_PER_YEAR = 1e-8
"""Less debris than this in a cell closes no road."""


def strike_roads(
    scene: Scene, hillside: Hillside, box: np.ndarray, travel: tuple[Flow, Obstacles, Mobility], debris: Debris
) -> pd.DataFrame:
    """Find the strikes within a block: `stretch`, a place in the scene's roads; `catchment`, or -1; and SIZES.

    Each stroke is followed as a class of route is: a landslide counts once on it, and again on the next.
    """
    flow, roads = travel[0], scene.roads
    slots = np.zeros(len(debris.flux), np.int32)
    contacts = find_contacts(
        flow,
        np.einsum("cs->c", debris.flux) > _LEAST_PER_YEAR,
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
    pairs, per_year = trace_sources(*travel, debris, contacts.facility[rows], contacts.cell[rows], strikes[rows], slots)
    found = pd.DataFrame(per_year, columns=SIZES).assign(stretch=pairs[:, 0], catchment=pairs[:, 1] - 1)
    return found.iloc[np.flatnonzero(per_year.any(axis=1))]
