"""Lines and outlines that are pieces of one landslide, or that hold several."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.catchments.exposure.trails import elevations_at
from hkqra_gis.hillsides.catchments.mapped.axes import axes_of
from hkqra_gis.ingest import Dem

_TOUCHING_M = 0.01
_FEW_PARTS, _PARTS_APART_M = 8, 50.0
"""A record of so few parts, so close together, is one landslide: a scar and its deposit, or a trail across a road."""
_CLOSING_SHARE = 0.02
_LEAST_JOINS = 3
_JOINED_LINES, _JOINED_OUTLINES = 0.05, 0.25
"""A few real landslides begin just where another ends. More than these shares do not."""
_END_TO_END_M = 2.0
_COVERED_SHARE, _MOST_COVERED = 0.7, 0.25


def is_outline(frame: pd.DataFrame) -> np.ndarray:
    return np.asarray(shapely.get_dimensions(frame["geometry"].to_numpy()) == 2)


def groups_of(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Label the connected groups of `count` records, given the pairs that are linked."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    return connected_components(coo_array((np.ones(len(first)), (first, second)), (count, count)), directed=False)[1]


def with_rings_filled(trails: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Read each line that comes back to its start as the outline of a landslide."""
    shapes = trails["geometry"].to_numpy().copy()
    lines = np.flatnonzero(~is_outline(trails))
    parts, owner = shapely.get_parts(shapely.line_merge(shapes[lines]), return_index=True)
    gap_m = shapely.distance(shapely.get_point(parts, 0), shapely.get_point(parts, -1))
    is_ring = (gap_m <= _CLOSING_SHARE * shapely.length(parts)) & (shapely.get_num_points(parts) > 3)
    rows = np.setdiff1d(owner, owner[~is_ring])
    for row in rows:
        rings = parts[slice(*np.searchsorted(owner, [row, row + 1]))]
        areas = shapely.make_valid(
            [shapely.Polygon(ring.coords) for ring in rings], method="structure", keep_collapsed=False
        )
        if (area := shapely.union_all(areas)).area:
            shapes[lines[row]] = area
    trails = trails.assign(geometry=shapes)
    closed = trails["landslide_id"].iloc[lines[is_outline(trails)[lines]]]
    problems.add("trails", closed, "a closed line", "read as the outline of a landslide")
    return trails


def undissolved(frame: pd.DataFrame, name: str, problems: Problems) -> pd.DataFrame:
    """Split each record whose parts are many or far apart into a record for each landslide."""
    shapes = frame["geometry"].to_numpy()
    split: dict[int, np.ndarray] = {}
    for row in np.flatnonzero(shapely.get_num_geometries(shapes) > 1):
        is_area = shapely.get_dimensions(shapes[row]) == 2
        parts = shapely.get_parts(shapely.normalize(shapes[row] if is_area else shapely.line_merge(shapes[row])))
        if len(parts) < 2:
            continue
        gap_m = _PARTS_APART_M if len(parts) <= _FEW_PARTS else _TOUCHING_M
        group = groups_of(len(parts), *shapely.STRtree(parts).query(parts, "dwithin", gap_m))
        if group.any():
            order = np.argsort(group, kind="stable")
            collect = shapely.multipolygons if is_area else shapely.multilinestrings
            split[int(row)] = np.asarray(collect(parts[order], indices=group[order]))
    if not split:
        return frame
    added = frame.iloc[np.repeat(list(split), [len(each) for each in split.values()])]
    ids = added["landslide_id"] + "/" + (added.groupby("landslide_id").cumcount() + 1).astype("str").to_numpy()
    problems.add(name, added["landslide_id"].unique(), "its parts lie apart", "each taken as a landslide")
    problem = f"{len(split):,} records hold {len(added):,} separate shapes, as if they were dissolved"
    problems.warn(name, problem, "each shape taken as a landslide; any that touch count as one")
    added = added.assign(geometry=np.concatenate(list(split.values())), landslide_id=ids.array, id_supplied=False)
    return pd.concat([frame.drop(index=frame.index[list(split)]), added], ignore_index=True)


def with_pixels_joined(frame: pd.DataFrame, name: str, problems: Problems) -> pd.DataFrame:
    """Join outlines that are the touching cells of a raster."""
    shapes = frame["geometry"].to_numpy()
    area_m2 = shapely.area(shapes)
    is_square = np.isclose(shapely.length(shapes) ** 2, 16 * area_m2, rtol=0.05) & (area_m2 > 0)
    if is_square.sum() <= len(frame) / 2:
        return frame
    cells = np.flatnonzero(is_square & np.isclose(area_m2, np.median(area_m2[is_square]), rtol=0.02))
    first, second = cells[shapely.STRtree(shapes[cells]).query(shapes[cells], "dwithin", _TOUCHING_M)]
    is_beside = shapely.area(shapely.intersection(shapes[first], shapes[second])) < 0.01 * area_m2[first]
    if len(np.unique(first[is_beside])) <= len(frame) / 2:
        return frame
    cause = "are equal squares that touch, like the pixels of a raster"
    return _joined(frame, first[is_beside], second[is_beside], name, cause, problems)


def with_deposits_joined(frame: pd.DataFrame, name: str, dem: Dem | None, problems: Problems) -> pd.DataFrame:
    """Join outlines that lie end to end down the hill, if that is the inventory's habit."""
    shapes = frame["geometry"].to_numpy()
    rows = np.flatnonzero(is_outline(frame))
    upper, lower = rows[shapely.STRtree(shapes[rows]).query(shapes[rows], "dwithin", _END_TO_END_M)]
    upper, lower = upper[upper != lower], lower[upper != lower]
    if len(near := np.unique(upper)) <= _JOINED_OUTLINES * len(rows):
        return frame
    shared = shapely.area(shapely.intersection(shapes[upper], shapes[lower])) / shapely.area(shapes[upper])
    if (covered := len(np.unique(upper[shared > _COVERED_SHARE]))) > max(_MOST_COVERED * len(rows), _LEAST_JOINS):
        problem = f"{covered:,} outlines lie mostly within another, as if the same landslide were mapped twice"
        problems.warn(name, problem, "each counted, which overstates the rates; keep one for each with `where`")
    axes = np.full(len(frame), None)
    axes[near] = axes_of(shapes[near], dem)[0]
    gaps_m = (
        shapely.distance(shapely.get_point(axes[one], end), shapes[other])
        for one, end, other in ((upper, -1, lower), (lower, 0, upper))
    )
    slack_m = np.maximum(_END_TO_END_M, 0.1 * np.minimum(shapely.length(axes[upper]), shapely.length(axes[lower])))
    meets = (np.maximum(*gaps_m) <= slack_m) & (shared < 1 - _COVERED_SHARE)
    if meets.sum() < max(_JOINED_OUTLINES * len(rows), _LEAST_JOINS):
        return frame
    cause = "lie end to end, as if source and deposit were separate outlines"
    return _joined(frame, upper[meets], lower[meets], name, cause, problems)


def with_lines_joined(trails: pd.DataFrame, crowns: np.ndarray, dem: Dem | None, problems: Problems) -> pd.DataFrame:
    """Join trails that carry on from one another where there is no crown, if more do than chance explains."""
    lines = shapely.line_merge(trails["geometry"].to_numpy())
    rows = np.flatnonzero(shapely.get_type_id(lines) == shapely.GeometryType.LINESTRING)
    rows = rows[~shapely.is_closed(lines[rows]) & ~is_outline(trails)[rows]]
    ends = np.concatenate([shapely.get_point(lines[rows], end) for end in (0, -1)])
    one, other = shapely.STRtree(ends).query(ends, "dwithin", _TOUCHING_M)
    is_pair = (one < other) & (np.bincount(one)[one] == 2)
    one, other = one[is_pair], other[is_pair]
    least = max(_JOINED_LINES * len(rows), _LEAST_JOINS)
    if len(one) < least:
        return trails
    z_m = elevations_at(dem, ends)
    rise_m = (np.roll(z_m, len(rows)) - z_m).round(2)
    # Two that both fall from the place, or both fall to it, are two landslides.
    carries_on = ~(rise_m[one] * rise_m[other] > 0)
    carries_on[shapely.STRtree(crowns).query(ends[one], "dwithin", _TOUCHING_M)[0]] = False
    if carries_on.sum() < least:
        return trails
    first, second = (np.tile(rows, 2)[each[carries_on]] for each in (one, other))
    return _joined(trails, first, second, "trails", "meet end to end, as if trails were cut in pieces", problems)


def _joined(
    frame: pd.DataFrame, first: np.ndarray, second: np.ndarray, name: str, cause: str, problems: Problems
) -> pd.DataFrame:
    """Make one record of each linked group, and warn. Records with ids of their own, or of two ages, stay apart."""
    has_id, age = frame["id_supplied"].to_numpy(bool), frame["age"].fillna("recent").to_numpy()
    is_sure = ~(has_id[first] & has_id[second]) & (age[first] == age[second])
    if doubtful := len(np.union1d(first[~is_sure], second[~is_sure])):
        action = "each counted as a landslide, as their ids or ages differ; give the pieces of each landslide one id"
        problems.warn(name, f"{doubtful:,} records {cause}", action)
    if not is_sure.any():
        return frame
    group = groups_of(len(frame), first[is_sure], second[is_sure])
    is_piece = np.bincount(group)[group] > 1
    pieces, of_pieces = pd.DataFrame(frame[is_piece]), group[is_piece]
    wholes = pieces.groupby(of_pieces).first()
    wholes["geometry"] = np.array([_whole(each.to_numpy()) for _, each in pieces["geometry"].groupby(of_pieces)])
    problems.add(name, pieces["landslide_id"], "a piece of a landslide", "joined to the others")
    problems.warn(name, f"{len(pieces):,} records {cause}", f"joined into {len(wholes):,} landslides")
    return pd.concat([pd.DataFrame(frame[~is_piece]), wholes], ignore_index=True)


def _whole(pieces: np.ndarray) -> shapely.Geometry:
    if shapely.get_dimensions(pieces[0]) == 2:
        return shapely.union_all(shapely.buffer(pieces, _TOUCHING_M, join_style="mitre"))
    return shapely.line_merge(shapely.MultiLineString(list(shapely.get_parts(pieces))))
