"""Joining debris trails to their crowns."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.ids import is_among
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import Dem
from hkqra_gis.spec.inputs import CROWNS

NO_CROWN = "no crown matches"
_FIELDS = [field.name for field in CROWNS.fields]
_SUSPECT_GAP_M = 100.0


def elevations_at(dem: Dem | None, points: np.ndarray) -> np.ndarray:
    """Sample the ground's elevation at points; NaN where it is not known."""
    return dem.sample(*shapely.get_coordinates(points).T) if dem and len(points) else np.full(len(points), np.nan)


def join_trails(
    crowns: pd.DataFrame, trails: pd.DataFrame, dem: Dem | None, join_m: float, problems: Problems
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Join trails to crowns. Returns all landslides, and each trail's `row`, `crown` (of those), `toe`, `trail_m`.

    A trail joins the crown with its id, or else the nearest crown to its upper end. Any other stands alone.
    """
    lines = trails["geometry"].to_numpy()
    points = crowns["geometry"].to_numpy()
    ends = _ends(lines, dem)
    named = np.flatnonzero(crowns["id_supplied"])
    match = pd.Index(crowns["landslide_id"].iloc[named]).get_indexer(
        trails["landslide_id"].where(trails["id_supplied"])
    )
    crown = np.append(named, -1)[match]
    is_far = shapely.distance(np.append(points, np.array([None]))[crown], lines) > _SUSPECT_GAP_M
    problem = f"over {_SUSPECT_GAP_M:.0f} m from the crown with the same id"
    problems.add("trails", trails["landslide_id"][is_far], problem, "joined by id all the same")

    is_upper = ends["z_m"] == ends.groupby("trail")["z_m"].transform("max")
    unjoined = ends[is_upper & (crown[ends["trail"]] < 0)]
    (end, found), gap_m = shapely.STRtree(points).query_nearest(
        unjoined["point"].to_numpy(), max_distance=max(join_m, 1e-9), return_distance=True
    )
    nearest = pd.DataFrame({"trail": unjoined["trail"].to_numpy()[end], "gap_m": gap_m, "crown": found})
    nearest = nearest.sort_values(["trail", "gap_m", "crown"]).drop_duplicates("trail")
    crown[nearest["trail"]] = nearest["crown"]

    alone = np.flatnonzero(crown < 0)
    tops = ends[is_upper].drop_duplicates("trail").set_index("trail")["point"]
    added = pd.DataFrame(trails[_FIELDS].iloc[alone]).assign(geometry=tops.reindex(alone).to_numpy())
    if len(crowns) and len(trails):
        problems.add("trails", added["landslide_id"], NO_CROWN, "a landslide of its own, from its upper end")
        without_trail = crowns["landslide_id"][~np.isin(np.arange(len(crowns)), crown)]
        problems.add("crowns", without_trail, "no trail matches", "searched by its crown alone")
    is_taken = is_among(added["landslide_id"], crowns["landslide_id"])
    added["landslide_id"] = added["landslide_id"].mask(is_taken, "trail-" + added["landslide_id"])
    crown[alone] = len(crowns) + np.arange(len(alone))
    landslides = pd.concat([pd.DataFrame(crowns[[*_FIELDS, "geometry"]]), added], ignore_index=True)
    landslides = landslides.fillna(trails[_FIELDS[1:]].set_axis(crown).groupby(level=0).first())

    # On level ground, or with no DEM, the toe is the end farther from the crown.
    ends["gap_m"] = -shapely.distance(ends["point"].to_numpy(), landslides["geometry"].to_numpy()[crown[ends["trail"]]])
    toes = ends.sort_values(["trail", "z_m", "gap_m"]).drop_duplicates("trail")["point"].to_numpy()
    joined = {"row": np.arange(len(lines)), "crown": crown, "toe": toes, "trail_m": shapely.length(lines)}
    return landslides, pd.DataFrame(joined)


def _ends(lines: np.ndarray, dem: Dem | None) -> pd.DataFrame:
    """List both ends of each part of each line, with elevations. An end off the land, as in the sea, is the lowest."""
    parts, trail = shapely.get_parts(lines, return_index=True)
    points = np.concatenate([shapely.get_point(parts, 0), shapely.get_point(parts, -1)])
    z_m = np.nan_to_num(elevations_at(dem, points), nan=-np.inf)
    return pd.DataFrame({"trail": np.tile(trail, 2), "point": points, "z_m": z_m})
