"""The geometry of a site's section, in metres. The report's cards and the sheets only draw it."""

import numpy as np
import pandas as pd
import shapely

_SAME_HEIGHT_M = 1.0
_SAME_DISTANCE_M = 5.0


def ground_profiles(paths: np.ndarray) -> np.ndarray:
    """Turn each debris path into a line of the distance from its top, and the height."""
    points, path = _with_distances(paths)
    return np.asarray(shapely.linestrings(points[:, [3, 2]], indices=path, out=np.full(len(paths), None)))


def nearest_distances_m(paths: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Find how far along its profile each path comes nearest to its place."""
    points, path = _with_distances(paths)
    measured = shapely.linestrings(points[:, [0, 1, 3]], indices=path, out=np.full(len(paths), None))
    return np.asarray(shapely.get_z(shapely.line_interpolate_point(measured, shapely.line_locate_point(paths, places))))


def sight_lines(exposures: pd.DataFrame, paths: np.ndarray) -> pd.DataFrame:
    """Place each exposure on the profile of its catchment's main path, which is None where there is none.

    Adds `foot_m`, and `is_off_path` where another path reaches the facility. It then stands where the main is nearest.
    """
    given = exposures.reindex(columns=["top_distance_m", "top_elevation_m", "ground_elevation_m"]).astype(float)
    foot_m = given["top_distance_m"].where(given.notna().all(axis=1)).to_numpy(copy=True)
    places = shapely.centroid(np.asarray(exposures.get("geometry", [None] * len(exposures)), object))
    tops = shapely.get_point(paths, 0)
    is_off_path = abs(shapely.get_z(tops) - given["top_elevation_m"].to_numpy()) >= _SAME_HEIGHT_M
    is_off_path |= abs(shapely.distance(tops, places) - foot_m) >= _SAME_DISTANCE_M
    is_moved = is_off_path & pd.notna(places) & pd.notna(foot_m)
    foot_m[is_moved] = nearest_distances_m(paths[is_moved], places[is_moved])
    return exposures.assign(foot_m=foot_m, is_off_path=is_off_path)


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
