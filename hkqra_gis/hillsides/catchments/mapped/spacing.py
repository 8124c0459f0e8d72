"""What the spacing of crowns shows: points that stand for cells, vertices or repeats, and not for landslides."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.catchments.exposure.trails import elevations_at
from hkqra_gis.hillsides.catchments.mapped.pieces import groups_of
from hkqra_gis.ingest import Dem

_LEAST_POINTS = 40
"""Fewer may fall in a pattern by chance."""
_LEAST_CLUMPS = 5
_WIDEST_STEP_M = 32.0
_EVEN, _IN_LINE_DEG = 1.1, 15.0
"""Of scattered points, one in six has its two nearest neighbours so evenly far, and one in six so nearly in line."""
_SAME_PLACE_M, _REMAPPED_M = 0.1, 10.0
_STANDS_APART = 3.0
_OVERSTATED = "each counted as a landslide, which overstates the rates; give one point for each landslide"


def with_clumps_joined(crowns: pd.DataFrame, dem: Dem | None, problems: Problems) -> pd.DataFrame:
    """Keep only the top of each clump of evenly spaced points, if most of the inventory is in such clumps."""
    if len(crowns) < _LEAST_POINTS or crowns["id_supplied"].any():
        return crowns
    from scipy.spatial import KDTree

    points = crowns["geometry"].to_numpy()
    places = shapely.get_coordinates(points)
    tree = KDTree(places)
    gaps_m = tree.query(places, 5)[0][:, 1:]
    is_even = _is_even(gaps_m)
    if is_even.mean() < 0.6:
        return crowns
    step_m = float(np.quantile(gaps_m[is_even, 0], 0.9))
    # Along a line, the third neighbour is two steps away. In a raster it is nearer, and cells also meet at corners.
    is_raster = np.median(gaps_m[is_even, 2]) < 1.6 * step_m
    first, second = tree.query_pairs(step_m * (1.5 if is_raster else _EVEN), output_type="ndarray").T
    age = crowns["age"].fillna("recent").to_numpy()
    is_alike = age[first] == age[second]
    clump = groups_of(len(crowns), first[is_alike], second[is_alike])
    if (np.bincount(clump) > 2).sum() < _LEAST_CLUMPS:
        return crowns
    middles = pd.DataFrame(places).groupby(clump).transform("mean").to_numpy()
    depth_m = -np.nan_to_num(elevations_at(dem, points), nan=-np.inf).round(1)
    order = np.lexsort((np.hypot(*(places - middles).T), depth_m, clump))
    is_top = np.isin(np.arange(len(crowns)), order[np.unique(clump[order], return_index=True)[1]])
    problems.add("crowns", crowns["landslide_id"][~is_top], "one of a clump of evenly spaced points", "left out")
    problem = f"most of the {len(crowns):,} points lie {step_m:.2g} m apart, like pixels or points along trails"
    problems.warn("crowns", problem, f"joined into {is_top.sum():,} landslides; any that touch count as one")
    return crowns[is_top].reset_index(drop=True)


def warn_of_patterns(landslides: pd.DataFrame, name: str, problems: Problems) -> None:
    """Warn if the crowns of one age are spaced as separate landslides are not."""
    for age, points in landslides["geometry"].groupby(landslides["age"].fillna("recent")):
        if len(points) >= _LEAST_POINTS and (pattern := _pattern(shapely.get_coordinates(points.to_numpy()))):
            problems.warn(name, f"of {len(points):,} {age} crowns, {pattern}", _OVERSTATED)


def _is_even(gaps_m: np.ndarray) -> np.ndarray:
    return (gaps_m[:, 1] <= _EVEN * gaps_m[:, 0]) & (gaps_m[:, 0] > _SAME_PLACE_M) & (gaps_m[:, 0] <= _WIDEST_STEP_M)


def _pattern(places: np.ndarray) -> str:
    from scipy.spatial import KDTree

    gaps_m, neighbours = (each[:, 1:] for each in KDTree(places).query(places, 7))
    if (share := (gaps_m[:, 0] <= _SAME_PLACE_M).mean()) > 0.15:
        return f"{share:.0%} lie on top of another, as if the same landslide were listed more than once"
    is_near = gaps_m[:, 0] <= _WIDEST_STEP_M
    is_usual = is_near & np.isclose(gaps_m[:, 0], np.median(gaps_m[:, 0]), rtol=0.01)
    if (share := max(_is_even(gaps_m).mean(), is_usual.mean())) > 0.6:
        return f"{share:.0%} are evenly spaced, like adjacent pixels or points along trails"
    one, other = (np.arctan2(*(places[neighbours[:, rank]] - places).T) for rank in (0, 1))
    if (share := (is_near & (np.abs(np.sin(one - other)) < np.sin(np.radians(_IN_LINE_DEG)))).mean()) > 0.5:
        return f"{share:.0%} lie in line with their neighbours, like the vertices of trails or outlines"
    is_huddled = (gaps_m[:, :-1] <= _REMAPPED_M) & (gaps_m[:, 1:] > _STANDS_APART * gaps_m[:, :-1])
    if (share := is_huddled.any(axis=1).mean()) > 0.45:
        return f"{share:.0%} lie within a few metres of another, as if the same landslide were mapped in several years"
    return ""
