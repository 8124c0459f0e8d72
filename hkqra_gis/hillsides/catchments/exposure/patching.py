"""Bringing a terrain analysis up to date with other barriers. They change no path, only the shares that are held."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Bounds
from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.barriers.walls import IN_LINE_M
from hkqra_gis.hillsides.catchments.exposure.scene import TerrainAnalysis
from hkqra_gis.spec.inputs import HELD


def changed_areas(old: pd.DataFrame, new: pd.DataFrame, reach_m: float) -> list[Bounds]:
    """Frame the ground within reach of each barrier that was added, removed or altered."""
    both = pd.concat([old, new], ignore_index=True)
    shapes = both["geometry"].to_numpy()
    is_changed = ~both.assign(geometry=shapely.to_wkb(shapes)).duplicated(keep=False).to_numpy()
    # Neighbours may act as one wall, so a change to one is a change to all.
    walls = shapely.get_parts(shapely.union_all(shapely.buffer(shapely.envelope(shapes), IN_LINE_M, quad_segs=2)))
    walls = walls[np.unique(shapely.STRtree(walls).query(shapes[is_changed], "intersects")[1])]
    areas = shapely.union_all(shapely.box(*(shapely.bounds(walls) + reach_m * np.array([-1, -1, 1, 1])).T))
    return [area.bounds for area in shapely.get_parts(areas)]


def with_held_of(whole: TerrainAnalysis, part: TerrainAnalysis) -> TerrainAnalysis | None:
    """Take the held shares of the catchments that `part` has too. Returns None if it traced them in any other way."""
    ids = whole.catchments["catchment_id"]
    row = rows_in(ids, part.catchments["catchment_id"])
    is_shared = np.zeros(len(whole.catchments), bool)
    is_shared[row[row >= 0]] = True

    def updated(
        name: str, of_whole: np.ndarray, of_part: np.ndarray, same: list[str], held: list[str]
    ) -> pd.DataFrame | None:
        """Copy `held` into one of the tables. `of_whole` and `of_part` give each record's row in `whole.catchments`."""
        old, new = getattr(whole, name), getattr(part, name)
        to, source = np.flatnonzero(is_shared[of_whole]), np.flatnonzero(of_part >= 0)
        to, source = to[of_whole[to].argsort(kind="stable")], source[of_part[source].argsort(kind="stable")]
        if not np.array_equal(of_whole[to], of_part[source]) or not np.array_equal(
            old[same].iloc[to], new[same].iloc[source]
        ):
            return None
        columns = {column: old[column].array.copy() for column in held}
        for column, values in columns.items():
            values[to] = new[column].array[source]
        return old.assign(**columns)

    of_whole, of_part = (rows_in(ids, each.exposures["catchment_id"]) for each in (whole, part))
    exposures = updated("exposures", of_whole, of_part, ["facility", "zone", "crossing"], [*HELD, "barrier_id"])
    of_whole, of_part = whole.footprints["catchment"].to_numpy(), row[part.footprints["catchment"]]
    footprints = updated("footprints", of_whole, of_part, ["row", "column"], ["held"])
    if exposures is None or footprints is None:
        return None
    return replace(whole, exposures=exposures, footprints=footprints, timings_s=part.timings_s)
