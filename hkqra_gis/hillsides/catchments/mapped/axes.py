"""The axis of a landslide's outline: the line within it from its crown to its toe."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.hillsides.catchments.exposure.trails import elevations_at
from hkqra_gis.ingest import Dem

_EDGE_POINTS = 48
"""Each outline's heights are read at this many points or more."""
_LEVEL_M = 0.1
_TOE_SHARE = 0.05
"""The toe is sought in this lowest share of the outline's fall, as the last of a deposit may be level or rise."""
_SOLID_SHARE = 0.8
_BRIDGE_M = 0.5


def axes_of(outlines: np.ndarray, dem: Dem | None) -> tuple[np.ndarray, np.ndarray]:
    """Draw a line down each outline, from its top on the DEM to its toe.

    Also returns whether the DEM gives each a fall. If not, its line runs along its length, from either end.
    """
    outlines = bridged(outlines)
    outlines = shapely.segmentize(shapely.normalize(outlines), shapely.length(outlines) / _EDGE_POINTS)
    edge = _edge_points(outlines, dem)
    has_fall = edge.groupby("outline")["has_fall"].first().to_numpy()
    axes = _fall_lines(outlines, edge)
    crowns, toes = _tops_and_toes(edge)
    rest = np.flatnonzero(shapely.is_missing(axes))
    axes[rest] = shapely.linestrings(np.stack([crowns, toes], axis=1))[rest]  # type: ignore[index]
    for row in rest[~shapely.covers(shapely.buffer(outlines[rest], _BRIDGE_M, quad_segs=1), axes[rest])]:
        axes[row] = _centre_line(outlines[row], crowns[row], toes[row])
    return axes, has_fall


def bridged(outlines: np.ndarray) -> np.ndarray:
    """Make one polygon of each outline, by filling the gaps between its parts."""
    return np.array([each if each.geom_type == "Polygon" else _bridged(each) for each in outlines], object)


def _bridged(outline: shapely.Geometry) -> shapely.Geometry:
    whole, *others = sorted(shapely.get_parts(outline), key=lambda part: -part.area)
    while others:
        nearest = others.pop(int(np.argmin(shapely.distance(whole, others))))
        reach_m = 1.5 * whole.distance(nearest) + _BRIDGE_M
        facing = [one.intersection(other.buffer(reach_m)) for one, other in ((whole, nearest), (nearest, whole))]
        whole = shapely.union_all([whole, nearest, shapely.union_all(facing).convex_hull])
    return max(shapely.get_parts(whole), key=lambda part: part.area)


def _edge_points(outlines: np.ndarray, dem: Dem | None) -> pd.DataFrame:
    """List the vertices of each `outline`: `x_m`, `y_m`, `z_m`, and `east_m` and `north_m` of their mean."""
    places, owner = shapely.get_coordinates(shapely.get_exterior_ring(outlines), return_index=True)
    z_m = elevations_at(dem, np.asarray(shapely.points(places)))
    edge = pd.DataFrame({"outline": owner, "x_m": places[:, 0], "y_m": places[:, 1], "z_m": z_m})
    # A part in the sea, or beyond the DEM, is level with where it left the land.
    edge["z_m"] = edge.groupby(owner)["z_m"].ffill().groupby(owner).bfill()
    groups = edge.groupby(owner)
    edge["has_fall"] = groups["z_m"].transform("max") - groups["z_m"].transform("min") > _LEVEL_M
    offsets = places - groups[["x_m", "y_m"]].transform("mean").to_numpy()
    an_end = places[pd.Series(np.hypot(*offsets.T)).groupby(owner).idxmax().to_numpy()]
    z_m = np.where(edge["has_fall"], edge["z_m"], -np.hypot(*(places - an_end[owner]).T))
    return edge.assign(z_m=z_m, east_m=offsets[:, 0], north_m=offsets[:, 1])


def _tops_and_toes(edge: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Find the middle of each outline's highest edge, and the farthest from it of its lowest points."""
    owner, places = edge["outline"].to_numpy(), edge[["x_m", "y_m"]].to_numpy()
    top_m, foot_m = (edge.groupby("outline")["z_m"].transform(end) for end in ("max", "min"))

    def distances_m(origins: np.ndarray) -> pd.Series:
        return pd.Series(np.hypot(*(places - origins[owner]).T))

    is_high = edge["z_m"] >= top_m - _LEVEL_M
    middles = edge[is_high].groupby("outline")[["x_m", "y_m"]].mean().to_numpy()
    crowns = places[distances_m(middles).where(is_high).groupby(owner).idxmin().to_numpy()]
    is_low = edge["z_m"] <= foot_m + _TOE_SHARE * (top_m - foot_m)
    return crowns, places[distances_m(crowns).where(is_low).groupby(owner).idxmax().to_numpy()]


def _fall_lines(outlines: np.ndarray, edge: pd.DataFrame) -> np.ndarray:
    """Draw the line of steepest fall through the middle of each compact outline; None for the others.

    From its highest corner to its lowest, a wide and short landslide would seem narrow and long.
    """
    owner, offsets = edge["outline"].to_numpy(), edge[["east_m", "north_m"]].to_numpy()

    def span(values: np.ndarray) -> np.ndarray:
        groups = pd.Series(values).groupby(owner)
        return (groups.max() - groups.min()).to_numpy()

    moments, rises = np.zeros((len(outlines), 2, 2)), np.zeros((len(outlines), 2, 1))
    np.add.at(moments, owner, offsets[:, :, None] * offsets[:, None, :])
    np.add.at(rises, owner, (offsets * edge[["z_m"]].to_numpy())[:, :, None])
    gradient = (np.linalg.pinv(moments) @ rises)[:, :, 0]
    bearing = np.arctan2(*gradient.T)
    uphill = np.c_[np.sin(bearing), np.cos(bearing)]
    along_m, across_m = (span((offsets * way[owner]).sum(axis=1)) for way in (uphill, uphill[:, ::-1] * (1, -1)))
    middles, reach = shapely.get_coordinates(shapely.centroid(outlines)), uphill * along_m[:, None]
    chords = shapely.intersection(shapely.linestrings(np.stack([middles + reach, middles - reach], axis=1)), outlines)
    length_m = shapely.length(chords)
    is_compact = shapely.area(outlines) >= _SOLID_SHARE * shapely.area(shapely.convex_hull(outlines))
    spans_it = length_m >= np.where(across_m > along_m, 0.5, 0.9) * along_m
    return np.where(is_compact & spans_it & (shapely.get_type_id(chords) == 1), chords, np.array(None))


def _centre_line(outline: shapely.Polygon, crown: np.ndarray, toe: np.ndarray) -> shapely.Geometry:
    """Follow the chordal axis: the shortest way through the middles of the sides of the outline's triangles."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    width_m = 2 * outline.area / outline.length
    even = shapely.segmentize(outline.simplify(width_m / 20), max(width_m, outline.length / 1000))
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(even))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
    places, side = np.unique((corners[:, :3] + corners[:, 1:]).reshape(-1, 2) / 2, axis=0, return_inverse=True)
    first, second = side.ravel(), np.roll(side.reshape(-1, 3), 1, axis=1).ravel()
    links = coo_array((np.hypot(*(places[first] - places[second]).T), (first, second)), shape=(len(places),) * 2)
    start, end = (int(np.hypot(*(places - each).T).argmin()) for each in (crown, toe))
    towards_toe = dijkstra(links.tocsr(), directed=False, indices=end, return_predecessors=True)[1]
    way = [start]
    while towards_toe[way[-1]] >= 0:
        way.append(towards_toe[way[-1]])
    return shapely.LineString([crown, *places[way[1:-1]], toe]).simplify(width_m / 4)
