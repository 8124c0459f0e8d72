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
    """Join trails to crowns. Returns all landslides, and each trail's `crown` (of those), `line`, `toe`, `trail_m`.

    A trail joins the crown with its id, or else the nearest crown to its upper end, or else one that meets it by the
    `outline` of either. Any other stands alone.
    """
    lines = trails["geometry"].to_numpy()
    points = crowns["geometry"].to_numpy()
    ends = _ends(lines, dem)
    named = np.flatnonzero(crowns["id_supplied"])
    match = pd.Index(crowns["landslide_id"].iloc[named]).get_indexer(
        trails["landslide_id"].where(trails["id_supplied"])
    )
    crown = trails["own_crown"].to_numpy().copy() if "own_crown" in trails else np.append(named, -1)[match]
    drawn = np.where(trails["outline"].isna(), lines, trails["outline"])
    is_far = shapely.distance(np.append(points, np.array([None]))[crown], drawn) > _SUSPECT_GAP_M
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

    tops = ends[is_upper].drop_duplicates("trail").set_index("trail")["point"]
    _join_by_outlines(crown, crowns, trails, tops.sort_index().to_numpy(), join_m)
    lines = _from_their_scars(crown, crowns, trails, dem)

    alone = np.flatnonzero(crown < 0)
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
    for widths_m in (crowns["mean_width_m"], trails["mean_width_m"].groupby(crown).first()):
        is_derived = landslides["width_m"].isna() & widths_m.reindex(landslides.index).notna()
        problems.add("crowns", landslides["landslide_id"][is_derived], "no width_m", "its outline's mean width")
        landslides["width_m"] = landslides["width_m"].fillna(widths_m.round(1))

    # On level ground, or with no DEM, the toe is the end farther from the crown.
    ends["gap_m"] = -shapely.distance(ends["point"].to_numpy(), landslides["geometry"].to_numpy()[crown[ends["trail"]]])
    toes = ends.sort_values(["trail", "z_m", "gap_m"]).drop_duplicates("trail")["point"].to_numpy()
    joined = {"crown": crown, "toe": toes, "trail_m": shapely.length(lines)}
    return landslides, pd.DataFrame(joined).assign(line=lines)


def _join_by_outlines(
    crown: np.ndarray, crowns: pd.DataFrame, trails: pd.DataFrame, tops: np.ndarray, join_m: float
) -> None:
    """Fill in `crown` where a trail and a crown are both still single, and meet by an outline. The nearest go first."""
    rows, free = np.flatnonzero(crown < 0), np.setdiff1d(np.arange(len(crowns)), crown)
    points = crowns["geometry"].to_numpy()
    scars = np.where(crowns["outline"].isna(), points, crowns["outline"])
    tracks = np.where(trails["outline"].isna(), tops, trails["outline"])
    row, found = shapely.STRtree(scars[free]).query(tracks[rows], "dwithin", join_m)
    row, found = rows[row], free[found]
    taken = set()
    for pair in np.argsort(shapely.distance(tops[row], points[found]), kind="stable"):
        if crown[row[pair]] < 0 and found[pair] not in taken:
            crown[row[pair]] = found[pair]
            taken.add(found[pair])


def _from_their_scars(crown: np.ndarray, crowns: pd.DataFrame, trails: pd.DataFrame, dem: Dem | None) -> np.ndarray:
    """Carry up to its crown the axis of any outline that begins below it, as that of a deposit does."""
    lines = trails["geometry"].to_numpy().copy()
    rows = np.flatnonzero(trails["outline"].notna() & (crown >= 0))
    points = crowns["geometry"].to_numpy()[crown[rows]]
    is_above = elevations_at(dem, points) > elevations_at(dem, shapely.get_point(lines[rows], 0))
    is_above &= shapely.distance(points, lines[rows]) <= _SUSPECT_GAP_M + np.nan_to_num(
        shapely.length(crowns["outline"].to_numpy()[crown[rows]])
    )
    for row, point in zip(rows[is_above], points[is_above], strict=True):
        lines[row] = shapely.LineString([*point.coords, *lines[row].coords])
    return lines


def _ends(lines: np.ndarray, dem: Dem | None) -> pd.DataFrame:
    """List both ends of each part of each line, with elevations. An end off the land, as in the sea, is the lowest."""
    parts, trail = shapely.get_parts(lines, return_index=True)
    points = np.concatenate([shapely.get_point(parts, 0), shapely.get_point(parts, -1)])
    z_m = np.nan_to_num(elevations_at(dem, points), nan=-np.inf)
    return pd.DataFrame({"trail": np.tile(trail, 2), "point": points, "z_m": z_m})
