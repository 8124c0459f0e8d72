"""Classing buildings, and telling which lines are one route."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.spec.hillsides import FacilitySettings

TOP_STOREY = {"B1": 3, "B3": 10, "B4": 20, "B5": np.inf}
"""Report 191, Table C2."""


def building_classes(storeys: pd.Series, footprint_m2: pd.Series | float, settings: FacilitySettings) -> pd.Series:
    """B1 to B5. A building of unknown storeys is classed as a house."""
    classes = np.array(list(TOP_STOREY))[np.searchsorted(list(TOP_STOREY.values()), storeys.fillna(1))]
    is_cluster = (classes == "B1") & (footprint_m2 > settings.cluster_area_m2)
    return pd.Series(np.where(is_cluster, "B2", classes), index=storeys.index, dtype="str")


def route_groups(routes: pd.DataFrame, same_route_m: float) -> pd.DataFrame:
    """For each line, as `group`, the first row of the route that it is part of.

    Lines of one class that touch or run side by side are one route, so that neither cutting a road into pieces nor
    drawing both carriageways counts its travellers twice.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    groups = np.arange(len(routes))
    geometry = routes["geometry"].to_numpy()
    for rows in map(np.asarray, routes.groupby("facility_class").indices.values()):
        one, other = _pairs_within(geometry[rows], same_route_m)
        links = coo_array((np.ones(len(one), bool), (one, other)), shape=(len(rows), len(rows)))
        component = connected_components(links, directed=False)[1]
        groups[rows] = rows[np.unique(component, return_index=True)[1]][component]
    return pd.DataFrame({"group": groups})


def _pairs_within(lines: np.ndarray, distance_m: float) -> np.ndarray:
    """Each pair once. The tree's own test would measure each twice, and each line against itself."""
    reaches = shapely.box(*(shapely.bounds(lines) + distance_m * np.array([-1, -1, 1, 1])).T)
    pairs = shapely.STRtree(lines).query(reaches)
    pairs = pairs[:, pairs[0] < pairs[1]]
    return pairs[:, shapely.dwithin(lines[pairs[0]], lines[pairs[1]], distance_m)]
