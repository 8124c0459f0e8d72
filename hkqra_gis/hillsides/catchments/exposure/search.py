"""The landslides near facilities, and whether their debris could reach them (Report 191, section A.2)."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.threads import in_parts
from hkqra_gis.hillsides.catchments.exposure.trails import elevations_at
from hkqra_gis.ingest import Dem
from hkqra_gis.spec.hillsides import SearchSettings

_PAIR = ["crown", "group"]
_CHUNK_SIZE = 5000


def search_landslides(
    crowns: np.ndarray,
    trails: pd.DataFrame,
    facilities: pd.DataFrame,
    crown_hits: pd.DataFrame,
    dem: Dem | None,
    settings: SearchSettings,
    threads: int = 1,
) -> pd.DataFrame:
    """Test each crown for `near_crown`, `near_toe`, `credible_path` and `is_on_land`.

    `facilities` are a scene's; `crown_hits` says which of them each crown's debris reaches.
    """
    toe_limit_m = np.maximum(settings.toe_m, settings.toe_trail_share * trails["trail_m"].to_numpy())
    tests = {
        "near_crown": pd.DataFrame({"crown": np.arange(len(crowns)), "point": crowns, "limit_m": settings.crown_m}),
        "near_toe": pd.DataFrame({"crown": trails["crown"], "point": trails["toe"], "limit_m": toe_limit_m}),
    }
    tree = shapely.STRtree(facilities["geometry"].to_numpy())
    edges = pd.concat(
        {name: _nearest_edges(places, facilities, tree, threads) for name, places in tests.items()},
        names=["test", "pair"],
    )
    # One look at the DEM serves for all, as each reads most of it.
    crown_m, edge_m = np.split(elevations_at(dem, np.concatenate([crowns, edges["edge"].to_numpy()])), [len(crowns)])
    # An edge with no elevation stands over the sea.
    below = edges[np.nan_to_num(edge_m, nan=-np.inf) < crown_m[edges["crown"]]].reset_index(0)
    hits = crown_hits.assign(group=facilities["group"].to_numpy()[crown_hits["facility"]])
    route_hits = hits[facilities["is_route"].to_numpy(dtype=bool)[hits["facility"]]]
    route_hits = route_hits[route_hits["ground_elevation_m"] < crown_m[route_hits["crown"]]]
    found = pd.DataFrame({"credible_path": False, "is_on_land": ~np.isnan(crown_m)})
    for name, places in tests.items():
        # A winding road may be nearest above the crown, and yet be met below it within the limit.
        met = route_hits.merge(places, on="crown")
        is_met = shapely.distance(met["point"].to_numpy(), shapely.points(met["x_m"], met["y_m"])) <= met["limit_m"]
        near = pd.concat([below.loc[below["test"] == name, _PAIR], met.loc[is_met, _PAIR]])
        found[name] = found.index.isin(near["crown"])
        found["credible_path"] |= found.index.isin(near.merge(hits[_PAIR])["crown"])
    return found[[*tests, "credible_path", "is_on_land"]]


def _nearest_edges(places: pd.DataFrame, facilities: pd.DataFrame, tree: shapely.STRtree, threads: int) -> pd.DataFrame:
    """Find the nearest `edge` point of each building or route within a place's `limit_m`."""
    points = places["point"].to_numpy()
    limit_m = places["limit_m"].to_numpy(dtype=float)
    half_width_m = facilities["half_width_m"].to_numpy(dtype=float)
    reach_m = limit_m + half_width_m.max(initial=0)

    def nearest(start: int, stop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        place, facility = tree.query(points[start:stop], "dwithin", reach_m[start:stop])
        lines = shapely.shortest_line(tree.geometries[facility], points[start + place])
        return start + place, facility, shapely.get_coordinates(lines)

    parts = in_parts(nearest, len(points), _CHUNK_SIZE, threads)
    place, facility, ends_m = map(np.concatenate, zip(*parts, strict=True))
    near_m, place_m = ends_m.reshape(-1, 2, 2).transpose(1, 0, 2)
    centre_m = np.hypot(*(place_m - near_m).T)
    distance_m = np.maximum(centre_m - half_width_m[facility], 0)
    edge_m = place_m + (near_m - place_m) * (distance_m / np.maximum(centre_m, 1e-9))[:, None]
    pairs = pd.DataFrame({"place": place, "group": facilities["group"].to_numpy()[facility], "distance_m": distance_m})
    pairs = (
        pairs[distance_m <= limit_m[place]].sort_values("distance_m", kind="stable").drop_duplicates(["place", "group"])
    )
    return pairs.assign(crown=places["crown"].to_numpy()[pairs["place"]], edge=shapely.points(edge_m[pairs.index]))
