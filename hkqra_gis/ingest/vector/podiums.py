"""Buildings that stand on the same ground, counted once.

Report 191's building types (Table C2) include the podium. So a podium is no building of its own: its ground is shared
among the towers on it, and debris that reaches its wall reaches them.
"""

from itertools import zip_longest

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from hkqra_gis.core.errors import first_few
from hkqra_gis.core.problems import Problems

_SHARE_WITHIN = 0.9
_SHARE_WITHIN_MARKED_PODIUM = 0.5
# An outline whose taller parts cover less of it than this is a site's boundary, or a hall with a chimney.
_LEAST_COVER = 0.05
# These stand in where no height is given.
_STOREY_M = 3.0
CLASS_STOREYS = {"B1": 3, "B2": 3, "B3": 7, "B4": 15, "B5": 30}
TOWER_SHARE = "_tower_share"
"""A column that buildings carry until their residents are estimated: the share of the footprint that is not podium."""


def counted_once(frame: pd.DataFrame, is_podium: pd.Series, top_m: pd.Series, problems: Problems) -> pd.DataFrame:
    """`is_podium` is what the file marks as one. `top_m` is the elevation of each roof, where the file gives it."""
    shapes = frame["geometry"].to_numpy().copy()
    marked = is_podium.to_numpy()
    inner, outer = _nested(shapes, marked)
    # A canopy over a house, or a ruin beside it, must not take the place of the house.
    occupied = frame["occupied"].to_numpy(dtype=bool, na_value=True)
    alike = occupied[inner] == occupied[outer]
    inner, outer = inner[alike], outer[alike]
    if not len(inner):
        return frame
    storeys = frame["storeys"].fillna(frame["facility_class"].map(CLASS_STOREYS).astype("float64"))
    height_m = frame["height_m"].fillna(storeys * _STOREY_M).fillna(0).to_numpy()
    sensitive = (frame["facility_class"] == "B6").to_numpy()
    ids = frame["facility_id"].to_numpy()
    area_m2 = shapely.area(shapes)
    roof_m = top_m.to_numpy()
    grounded_m = frame["height_m"].to_numpy().copy()
    residents = frame["population"].to_numpy().copy()
    kept = np.ones(len(frame), bool)

    within: dict[int, list[int]] = {}
    for part, base in zip(inner.tolist(), outer.tolist(), strict=True):
        within.setdefault(base, []).append(part)

    def absorb(part: int, whole: list[int], problem: str) -> None:
        kept[part] = False
        if len(whole) == 1 and min(area_m2[[part, *whole]]) >= _SHARE_WITHIN * max(area_m2[[part, *whole]]):
            residents[whole] = np.fmax(residents[whole], residents[part])  # One building, drawn twice.
        elif residents[part] > 0:
            residents[whole] += residents[part] / len(whole)
            if np.isnan(residents[whole]).any():
                lacking = "it has a population, but a tower on it has none"
                problems.add("buildings", [ids[part]], lacking, "that tower's share not used, and its own estimated")
        problems.add("buildings", [ids[part]], problem, f"counted as part of {first_few(sorted(ids[whole]))}")

    def rises_from(part: int, base: int) -> bool:
        if marked[part] != marked[base]:
            return marked[base]
        return height_m[part] > height_m[base] or (sensitive[part] and area_m2[part] >= _SHARE_WITHIN * area_m2[base])

    # The smallest come first, so that a tower on a stepped podium takes in each step in turn.
    for base in sorted(within, key=lambda position: (area_m2[position], height_m[position], position)):
        if not kept[base]:
            continue
        parts = sorted(part for part in within[base] if kept[part])
        towers = [] if sensitive[base] else [part for part in parts if rises_from(part, base)]
        if towers and (marked[base] or sum(shapely.area(shapes[towers])) >= _LEAST_COVER * area_m2[base]):
            shapes[towers] = _shared_out(shapes[base], shapes[towers])
            grounded_m[towers] = np.fmax(grounded_m[towers], roof_m[towers] - (roof_m[base] - grounded_m[base]))
            absorb(base, towers, "a podium, or the same footprint as a taller building")
        for part in parts:
            if area_m2[part] >= _SHARE_WITHIN * area_m2[base] and (kept[base] or part not in towers):
                absorb(part, [base] if kept[base] else towers, "the same footprint as another building")
    joined_m2 = shapely.area(shapes)
    tower_share = np.divide(area_m2, joined_m2, out=np.ones(len(frame)), where=joined_m2 > 0)
    frame = frame.assign(geometry=shapes, height_m=grounded_m, population=residents)
    return (frame.assign(**{TOWER_SHARE: tower_share}) if (tower_share[kept] < 1).any() else frame)[kept]


def _nested(shapes: np.ndarray, marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of which the first lies within the second."""
    grounds = shapes.copy()
    for position in np.flatnonzero(marked & (shapely.area(shapes) > 0)):
        # A podium may be drawn with holes where its towers stand.
        shells = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(shapes[position])))
        grounds[position] = shapely.union_all(shells)
    boxes = shapely.bounds(shapes)
    area_m2 = shapely.area(shapes)
    inner, outer = shapely.STRtree(grounds).query(shapes)
    inner, outer = inner[inner != outer], outer[inner != outer]
    needed_m2 = area_m2[inner] * np.where(marked[outer], _SHARE_WITHIN_MARKED_PODIUM, _SHARE_WITHIN)
    sides = np.minimum(boxes[inner, 2:], boxes[outer, 2:]) - np.maximum(boxes[inner, :2], boxes[outer, :2])
    same_point = (area_m2[inner] == 0) & (boxes[inner] == boxes[outer]).all(axis=1)
    possible = (needed_m2 > 0) & (sides.prod(axis=1) >= needed_m2) & (marked[outer] | (area_m2[outer] >= needed_m2))
    chosen = possible | same_point
    inner, outer, needed_m2 = inner[chosen], outer[chosen], needed_m2[chosen]
    # Most neighbours only share a wall, which a point inside the one shows far sooner than an overlay does.
    x, y = shapely.get_coordinates(shapely.point_on_surface(shapes[inner])).T
    near = shapely.intersects_xy(grounds[outer], x, y)
    inner, outer, needed_m2 = inner[near], outer[near], needed_m2[near]
    nested = shapely.covers(grounds[outer], shapes[inner])
    overlaps = shapely.intersection(shapes[inner[~nested]], grounds[outer[~nested]])
    nested[~nested] = shapely.area(overlaps) >= needed_m2[~nested]
    return inner[nested], outer[nested]


def _shared_out(podium: BaseGeometry, towers: np.ndarray) -> list[BaseGeometry]:
    """Each tower, with the part of the podium that is nearest to it."""
    shares = [podium]
    if len(towers) > 1:
        centres = shapely.get_coordinates(shapely.centroid(towers)).round(1)
        if len({*map(tuple, centres.tolist())}) == len(towers):
            cells = shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=podium, ordered=True)
            shares = list(shapely.intersection(shapely.convex_hull(shapely.get_parts(cells)), podium))
    return [_joined(tower, share) for tower, share in zip_longest(towers, shares)]


def _joined(tower: BaseGeometry, share: BaseGeometry | None) -> BaseGeometry:
    if share is None or not share.area:
        return tower
    if isinstance(share, shapely.GeometryCollection):
        share = shapely.union_all([part for part in share.geoms if part.area])
    return share if share.covers(tower) else share.union(tower)
