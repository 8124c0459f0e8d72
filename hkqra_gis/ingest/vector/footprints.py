"""One record for each building, however the layer was dissolved, cut, labelled or merged."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.errors import first_few
from hkqra_gis.core.problems import Problems

_NAME = "buildings"
_ID = "facility_id"
# A count, which parts share. It never decides what is one building, as it must change no risk.
_RESIDENTS = "population"
# The parts of one building fill most of the ground that they span, unless it is small.
_WIDEST_SPARSE_M = 100.0
_WIDEST_MULTIPOINT_M = 30.0
_LEAST_FILL = 0.6
_MOST_PARTS = 10
_SHARE_DISSOLVED = 0.1
_SEAM_M = 0.5
# An id on more records than this stands for an estate, or for "none".
_MOST_PIECES = 8
_NO_ID = ("0", "-1", "-99", "-999", "9999", "-9999")
# The Lands Department's 1:1,000 sheets. Those of smaller scales are made up of them.
_SHEET_ORIGIN_M = 800_000
_SHEET_M = (750, 600)
_FEWEST_ON_A_CUT = 3
_SAME_SHARE = 0.6
_SUSPECT_SHARE = 0.25
_SAME_POINT_M = 2.5
_SHARE_TO_WARN = 0.02


def undissolved(frame: pd.DataFrame, labels: np.ndarray, problems: Problems) -> pd.DataFrame:
    """Each part of a feature that is many buildings becomes a record, under the feature's index."""
    shapes = frame["geometry"].to_numpy()
    several = np.flatnonzero((shapely.get_num_geometries(shapes) > 1) & ~_are_results(frame))
    boxes = shapely.bounds(shapes[several])
    span_m = np.hypot(*(boxes[:, 2:] - boxes[:, :2]).T)
    area_m2 = shapely.area(shapes[several])
    is_sparse = area_m2 < _LEAST_FILL * shapely.area(shapely.convex_hull(shapes[several]))
    is_many = is_sparse & ((span_m > _WIDEST_SPARSE_M) | (shapely.get_num_geometries(shapes[several]) >= _MOST_PARTS))
    is_many |= (area_m2 == 0) & (span_m > _WIDEST_MULTIPOINT_M)
    if not is_many.any():
        return frame
    # In a layer that was dissolved, parts that lie close together are separate buildings too.
    split = several if is_many.sum() >= _SHARE_DISSOLVED * len(frame) else several[is_many]
    parts, owners = shapely.get_parts(shapes[split], return_index=True)
    order = np.lexsort((*shapely.bounds(parts).T, -shapely.area(parts).round(2), owners))
    apart = frame.iloc[split[owners[order]]].assign(geometry=parts[order])
    size = pd.Series(shapely.area(parts[order]), apart.index).replace(0.0, 1.0)
    apart[_RESIDENTS] *= (size / size.groupby(level=0).transform("sum")).to_numpy()
    # The largest part keeps the id, as other tables may refer to it.
    number = apart.groupby(level=0).cumcount().to_numpy() + 1
    apart[_ID] = apart[_ID].array + np.where(number > 1, np.char.add("~", number.astype(str)), "")
    problems.add(_NAME, labels[split], "its parts are separate buildings", "split, each with the feature's values")
    problem = f"{len(split):,} features have parts up to {span_m.max():,.0f} m apart, as in a dissolved layer"
    problems.warn(_NAME, problem, f"split into {len(parts):,} buildings; use the layer from before it was dissolved")
    return pd.concat([frame.drop(index=frame.index[split]), apart])


def _are_results(frame: pd.DataFrame) -> np.ndarray:
    """The buildings of an earlier run, which its exposures refer to. A tower's share of a podium may be scattered."""
    return frame["fingerprint"].notna().to_numpy() if "fingerprint" in frame else np.zeros(len(frame), bool)


def with_pieces_joined(frame: pd.DataFrame, labels: pd.Series, problems: Problems) -> pd.DataFrame:
    """Footprints that meet, and share an id or have none and meet on a sheet's edge, are pieces of one building."""
    shapes = frame["geometry"].to_numpy().copy()
    ids = frame[_ID]
    pairs = [_pieces_by_id(shapes, ids), _pieces_by_sheet(frame, labels, problems)]
    first, second = np.concatenate(pairs, axis=1)
    if not len(first):
        return frame
    from scipy.sparse import coo_array, csgraph

    links = coo_array((np.ones(len(first)), (first, second)), shape=(len(frame), len(frame)))
    group = pd.Series(csgraph.connected_components(links, directed=False)[1], frame.index)
    values = frame.drop(columns=["geometry", _RESIDENTS])[group.duplicated(keep=False)]
    values = values[(values.groupby(group).transform("nunique") <= 1).all(axis=1)]
    kept = np.ones(len(frame), bool)
    residents = frame[_RESIDENTS].to_numpy().copy()
    for pieces in values.groupby(group).groups.values():
        rows = frame.index.get_indexer(pieces)
        shapes[rows[0]] = shapely.normalize(shapely.union_all(shapes[rows]))
        kept[rows[1:]] = False
        # A cut repeats the whole's count on each piece; counts that differ are the pieces' own.
        counts = pd.Series(residents[rows]).dropna()
        residents[rows[0]] = counts.sum() if counts.nunique() > 1 else counts.max()
    problems.add(_NAME, labels[values.index].unique(), "a piece of a building that was cut", "joined")
    return _filled(frame, values.groupby(group).transform("first")).assign(geometry=shapes, population=residents)[kept]


def _filled(frame: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(**{name: frame[name].fillna(values[name]) for name in values.columns})


def _pieces_by_id(shapes: np.ndarray, ids: pd.Series) -> np.ndarray:
    repeated = ids[ids.duplicated(keep=False) & ~ids.isin(_NO_ID)].value_counts()
    rows = np.flatnonzero(ids.isin(repeated.index[repeated <= _MOST_PIECES]))
    rows = rows[shapely.area(shapes[rows]) > 0]
    first, second = rows[shapely.STRtree(shapes[rows]).query(shapes[rows], "dwithin", _SEAM_M)]
    alike = (first < second) & (ids.iloc[first].to_numpy() == ids.iloc[second].to_numpy())
    first, second = first[alike], second[alike]
    # Map tiles overlap a little. Footprints that overlap more are copies, or a tower and its podium.
    smaller_m2 = np.minimum(shapely.area(shapes[first]), shapely.area(shapes[second]))
    abut = shapely.area(shapely.intersection(shapes[first], shapes[second])) < _SAME_SHARE * smaller_m2
    return np.array([first[abut], second[abut]])


def _pieces_by_sheet(frame: pd.DataFrame, labels: pd.Series, problems: Problems) -> np.ndarray:
    """Pairs with no ids that meet on a sheet's edge. Others that look cut are only pointed out."""
    shapes = frame["geometry"].to_numpy()
    boxes_mm = (shapely.bounds(shapes) * 1000).round().astype(np.int64)
    pairs = []
    suspects: list[int] = []
    for axis, sheet_m in enumerate(_SHEET_M):
        first, second = _meeting_on_a_line(shapes, boxes_mm, axis)
        values = frame.drop(columns=["geometry", _ID, _RESIDENTS, "supplied", "fingerprint"], errors="ignore")
        sides = [pd.util.hash_pandas_object(values.iloc[rows], index=False).to_numpy() for rows in (first, second)]
        first, second = first[sides[0] == sides[1]], second[sides[0] == sides[1]]
        line_mm = pd.Series(boxes_mm[second, axis])
        on_edge = ((line_mm - _SHEET_ORIGIN_M * 1000) % (sheet_m * 1000) == 0).to_numpy()
        ids = [frame[_ID].iloc[rows].fillna("").to_numpy() for rows in (first, second)]
        joined = on_edge & (ids[0] == "") & (ids[1] == "")
        pairs.append(np.array([first[joined], second[joined]]))
        # A terrace has many party walls side by side; a cut is one line through a row of buildings.
        walls = np.bincount(np.concatenate([first, second]), minlength=len(shapes))
        is_lone = (walls[first] == 1) & (walls[second] == 1)
        on_cut = is_lone & (line_mm.map(line_mm[is_lone].value_counts()) >= _FEWEST_ON_A_CUT).to_numpy()
        suspects += first[(on_edge | on_cut) & ~joined & ((ids[0] != ids[1]) | (ids[0] == ""))].tolist()
    if suspects:
        problem = f"{len(suspects):,} pairs of like footprints meet on one straight line, as if cut at a sheet's edge"
        action = f"each counted; give the pieces of a building one {_ID} ({first_few(sorted(labels.iloc[suspects]))})"
        problems.warn(_NAME, problem, action)
    return np.concatenate(pairs, axis=1)


def _meeting_on_a_line(shapes: np.ndarray, boxes_mm: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of which the first ends, along one axis, at just the wall where the second begins."""
    begins, ends = boxes_mm[:, axis], boxes_mm[:, axis + 2]
    before = np.flatnonzero(pd.Index(ends).isin(begins) & (ends > begins))
    after = np.flatnonzero(pd.Index(begins).isin(ends) & (ends > begins))
    first, second = shapely.STRtree(shapes[after]).query(shapes[before])
    first, second = before[first], after[second]
    first, second = first[ends[first] == begins[second]], second[ends[first] == begins[second]]
    share_a_wall = shapely.length(shapely.intersection(shapes[first], shapes[second])) > 1
    return first[share_a_wall], second[share_a_wall]


def without_labels(frame: pd.DataFrame, labels: pd.Series, problems: Problems) -> pd.DataFrame:
    """A point in a footprint is that building's label, and fills its blanks."""
    shapes = frame["geometry"].to_numpy()
    is_point = shapely.get_dimensions(shapes) == 0
    if is_point.all() or not is_point.any():
        return frame
    points, outlines = np.flatnonzero(is_point), np.flatnonzero(~is_point)
    point, outline = shapely.STRtree(shapes[outlines]).query(shapes[points])
    point, outline = points[point], outlines[outline]
    # The centre of an L-shaped block lies outside it.
    is_label = shapely.dwithin(shapes[outline], shapes[point], _SEAM_M)
    is_label |= shapely.dwithin(shapely.centroid(shapes[outline]), shapes[point], _SEAM_M)
    is_label |= frame[_ID].iloc[point].fillna("").to_numpy() == frame[_ID].iloc[outline].fillna("none").to_numpy()
    # A sensitive use within an ordinary building is a facility of its own, and a canopy does not hide a house.
    sensitive = (frame["facility_class"] == "B6").to_numpy()
    occupied = frame["occupied"].to_numpy(dtype=bool, na_value=True)
    is_label &= (~sensitive[point] | sensitive[outline]) & (occupied[outline] | ~occupied[point])
    point, outline = point[is_label], outline[is_label]
    order = np.lexsort((*shapely.bounds(shapes[outline]).T, shapely.area(shapes[outline])))
    smallest = order[np.unique(point[order], return_index=True)[1]]
    point, outline = point[smallest], outline[smallest]
    problems.add(_NAME, labels[frame.index[point]], "a point within a footprint", "counted as part of that building")
    if crowded := int((np.bincount(outline) > 1).sum()):
        action = "each counted as one building; remove any outline that is of a whole site"
        problems.warn(_NAME, f"{crowded:,} footprints have several points within them", action)
    values = frame.drop(columns=["geometry", "supplied", "fingerprint"], errors="ignore").iloc[point]
    by_outline = values.groupby(frame.index[outline])
    filled = _filled(frame, by_outline.max().assign(population=by_outline[_RESIDENTS].sum(min_count=1)))
    return filled.drop(index=frame.index[point])


def surveyed_once(frame: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Of two footprints that mostly cover each other, keep the one that tells of more people."""
    shapes = frame["geometry"].to_numpy()
    first, second, share = _overlaps(shapes)
    occupied = frame["occupied"].to_numpy(dtype=bool, na_value=True)
    sensitive = (frame["facility_class"] == "B6").to_numpy()
    alike = (occupied[first] == occupied[second]) & (sensitive[first] == sensitive[second])
    alike &= ~(_are_results(frame)[first] & _are_results(frame)[second])
    same = alike & (share >= _SAME_SHARE)
    rows = np.union1d(first[same], second[same])
    rivals = frame.iloc[rows].set_axis(rows).assign(area_m2=shapely.area(shapes[rows]).round(2))
    rivals["height_m"] = rivals["height_m"].fillna(rivals["storeys"] * 3)
    keys = ["facility_class", "height_m", "area_m2", _ID]
    order = rivals.sort_values(keys, ascending=[False, False, False, True]).index
    place = dict(zip(order, range(len(order)), strict=True))
    kept = np.ones(len(frame), bool)
    ids = frame[_ID].array
    residents = frame[_RESIDENTS].to_numpy().copy()
    for better, worse in sorted(sorted((place[a], place[b])) for a, b in zip(first[same], second[same], strict=True)):
        if kept[order[better]] and kept[order[worse]]:
            kept[order[worse]] = False
            residents[order[better]] = np.fmax(residents[order[better]], residents[order[worse]])
            action = f"counted as part of {ids[order[better]]}"
            problems.add(_NAME, [ids[order[worse]]], "much the same footprint as another building", action)
    remedy = "if two surveys were merged, keep one"
    if (~kept).sum() > _SHARE_TO_WARN * len(frame):
        problem = f"{(~kept).sum():,} of {len(frame):,} footprints overlap another almost wholly"
        problems.warn(_NAME, problem, f"each pair counted once; {remedy}")
    partly = (alike & (share >= _SUSPECT_SHARE) & kept[first] & kept[second]).sum() + _close_points(shapes)
    if partly > _SHARE_TO_WARN * len(frame):
        problem = f"{partly:,} pairs of its {len(frame):,} buildings overlap in part, or are points a step apart"
        problems.warn(_NAME, problem, f"each counted; {remedy}")
    return frame.assign(population=residents)[kept]


def _overlaps(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pairs of footprints of like size that overlap well, and the share of the larger that they have in common."""
    first, second = shapely.STRtree(shapes).query(shapes)
    area_m2 = shapely.area(shapes)
    boxes = shapely.bounds(shapes)
    larger_m2 = np.maximum(area_m2[first], area_m2[second])
    common = np.minimum(boxes[first, 2:], boxes[second, 2:]) - np.maximum(boxes[first, :2], boxes[second, :2])
    box_m2 = (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)
    likely = (first < second) & (np.minimum(area_m2[first], area_m2[second]) > larger_m2 / 2)
    likely &= common.prod(axis=1) > _SUSPECT_SHARE * np.maximum(box_m2[first], box_m2[second])
    first, second, larger_m2 = first[likely], second[likely], larger_m2[likely]
    # Most neighbours only share a wall, which two points show far sooner than an overlay does.
    near = np.zeros(len(first), bool)
    for one, other in ((first, second), (second, first)):
        near |= shapely.contains_xy(shapes[other], *shapely.get_coordinates(shapely.point_on_surface(shapes[one])).T)
    first, second = first[near], second[near]
    return first, second, shapely.area(shapely.intersection(shapes[first], shapes[second])) / larger_m2[near]


def _close_points(shapes: np.ndarray) -> int:
    points = shapes[shapely.get_dimensions(shapes) == 0]
    first, second = shapely.STRtree(points).query(points, "dwithin", _SAME_POINT_M)
    return int((first < second).sum())
