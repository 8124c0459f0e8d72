"""The geometry of a site's section, in metres. The report's cards and the sheets only draw it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

_SAME_HEIGHT_M = 1.0
_SAME_DISTANCE_M = 5.0
_LEAST_SHOWN = 0.9
"""A sight line that spans less of the hill's height than this is drawn with the rest of the hill above it."""
_SKETCHED_DEG = (10.0, 60.0)

Spot = tuple[float, float]
"""Distance and height, in metres."""


def ground_profiles(paths: np.ndarray) -> np.ndarray:
    """Turn each debris path into a line of the distance from its top, and the height."""
    points, path = _with_distances(paths)
    return np.asarray(shapely.linestrings(points[:, [3, 2]], indices=path, out=np.full(len(paths), None)))


def nearest_distances_m(paths: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Find how far along its profile each path comes nearest to its place."""
    points, path = _with_distances(paths)
    measured = shapely.linestrings(points[:, [0, 1, 3]], indices=path, out=np.full(len(paths), None))
    return np.asarray(shapely.get_z(shapely.line_interpolate_point(measured, shapely.line_locate_point(paths, places))))


def sight_lines(exposures: pd.DataFrame, paths: np.ndarray, catchments: pd.DataFrame) -> pd.DataFrame:
    """Lay out each exposure's section, by distance from the top of its steep ground. The arguments match row for row.

    `foot_m` is where the facility stands. It `is_off_path` unless the catchment's main path, which may be None, is the
    one that reaches it. That path is then of other ground, and is not drawn. Where the hill goes on well above that
    top, `summit_m` is its height, and `summit_back_m` how far back that would be at the catchment's gradient.
    """
    given = exposures.reindex(columns=["top_distance_m", "top_elevation_m", "ground_elevation_m"]).astype(float)
    distance_m, top_m, ground_m = given.to_numpy().T
    foot_m = np.where(given.notna().all(axis=1), distance_m, np.nan)
    places = shapely.centroid(np.asarray(exposures.get("geometry", [None] * len(exposures)), object))
    tops = shapely.get_point(paths, 0)
    is_on_path = abs(shapely.get_z(tops) - top_m) < _SAME_HEIGHT_M
    is_on_path &= ~(abs(shapely.distance(tops, places) - foot_m) >= _SAME_DISTANCE_M)
    highest_m, degrees = catchments.reindex(columns=["highest_elevation_m", "gradient_deg"]).astype(float).to_numpy().T
    summit_m = np.where(top_m - ground_m < _LEAST_SHOWN * (highest_m - ground_m), highest_m, np.nan)
    back_m = (summit_m - top_m) / np.tan(np.radians(degrees.clip(*_SKETCHED_DEG)))
    return exposures.assign(
        foot_m=foot_m, is_off_path=~is_on_path, summit_m=summit_m.round(), summit_back_m=back_m.round()
    )


def ground_of(exposure: Mapping[Any, Any], profile: list[Spot]) -> tuple[list[Spot], list[Spot]]:
    """Give the ground of a section from `sight_lines`: the upper part, which is sketched, and the part that is traced.

    It passes through the facility, whose own level is surer than a thinned path's. scripts/section.js does the same.
    """
    foot = (exposure["foot_m"], exposure["ground_elevation_m"])
    sketched = [(0.0, exposure["top_elevation_m"])]
    if pd.notna(exposure.get("summit_m")):
        sketched.insert(0, (-exposure["summit_back_m"], exposure["summit_m"]))
    if exposure["is_off_path"]:
        return [*sketched, foot], [foot]
    above = [spot for spot in profile if 0 < spot[0] < foot[0] - _SAME_DISTANCE_M]
    below = [spot for spot in profile if spot[0] > foot[0] + _SAME_DISTANCE_M and spot[1] <= foot[1]]
    return sketched, [sketched[-1], *above, foot, *below]


def slope_sketches(slopes: pd.DataFrame) -> pd.DataFrame:
    """Add the distances from each slope's crest to its toe (`toe_m`) and to its facilities (`foot_m`, `back_m`).

    Each is blank where there is nothing to draw. A face of unknown angle is drawn at 45°, or upright for a wall.
    """
    given = slopes.reindex(columns=["height_m", "angle_deg", "shadow_angle_deg", "crest_distance_m"]).astype(float)
    kinds = slopes.reindex(columns=["slope_type", "toe_group", "crest_group"]).astype("str").fillna("none")

    def run_m(degrees: pd.Series) -> pd.Series:
        return given["height_m"].where(given["height_m"] > 0) / np.tan(np.radians(degrees.where(degrees > 0)))

    foot_m = run_m(given["shadow_angle_deg"]).where(kinds["toe_group"] != "none")
    usual_m = run_m((kinds["slope_type"] == "wall").map({True: 90.0, False: 45.0}))
    return slopes.assign(
        toe_m=run_m(given["angle_deg"]).fillna(usual_m.clip(upper=foot_m)),
        foot_m=foot_m,
        back_m=given["crest_distance_m"].where(kinds["crest_group"] != "none"),
    )


def _with_distances(paths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List each vertex's easting, northing, height and distance from the top, and the path that it is of."""
    points, path = shapely.get_coordinates(paths, include_z=True, return_index=True)
    from_top_m = np.hypot(*(points[:, :2] - points[np.searchsorted(path, path), :2]).T)
    # A path that turns back would draw an overhang.
    return np.column_stack([points, pd.Series(from_top_m).groupby(path).cummax()]), path
