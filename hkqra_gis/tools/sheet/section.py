"""A sheet's section. It has one scale across and up, so that an angle on the page is the true angle."""

import math

import numpy as np
import shapely

from hkqra_gis.style import words
from hkqra_gis.style.language import tr
from hkqra_gis.tools.sheet.content import sentences
from hkqra_gis.tools.sheet.drawing import BUILT_COLOUR, Picture
from hkqra_gis.tools.sheet.records import Record, Records, is_route

Spot = tuple[float, float]
"""Distance and height, in metres."""
_SIGHT_COLOUR = "#b3261e"
_MARGIN_PT = 26.0
_HOUSE_PT = np.array([(0, 0), (0, 8), (5, 12), (10, 8), (10, 0)])
_ROAD_PT = np.array([(0, -1), (0, 2.5), (12, 2.5), (12, -1)])


def draw_catchment(records: Records, site: Record, exposure: Record, name: str, picture: Picture) -> None:
    """The ground along the main path, and the sight line from the facility that has most risk."""
    picture.title = tr("Long section")
    ground = _path(records.where("flow_paths", "catchment_id", site["catchment_id"]))
    ends: list[Spot] = []
    is_on_path = True
    if exposure.keys() >= {"top_distance_m", "top_elevation_m", "ground_elevation_m"}:
        foot_m = exposure["top_distance_m"]
        if len(ground) and "geometry" in exposure:
            gaps_m = np.hypot(*(ground[:, :2] - shapely.get_coordinates(exposure["geometry"])[0]).T)
            is_on_path = abs(ground[0, 2] - exposure["top_elevation_m"]) < 1 and abs(gaps_m[0] - foot_m) < 5
            foot_m = foot_m if is_on_path else ground[gaps_m.argmin(), 3]
        top_m = foot_m - exposure["top_distance_m"]
        ends = [(foot_m, exposure["ground_elevation_m"]), (top_m, exposure["top_elevation_m"])]
    profile = [(distance_m, height_m) for _, _, height_m, distance_m in ground]
    if not profile and not ends:
        picture.note = tr("The inputs give no heights for this site, so there is no section.")
        return
    picture.frame(shapely.MultiPoint([*profile, *ends]).bounds, _MARGIN_PT)
    if profile:
        _draw_ground(picture, profile)
    if ends:
        foot, top = ends
        _draw_sight_line(picture, foot, top, exposure["angular_elevation_deg"])
        _draw_facility(picture, foot, not is_route(exposure))
        _label(picture, top, tr("Top of the steep ground"), right_pt=30, up_pt=10)
        picture.note = sentences(
            tr("The angle (angular elevation) is measured from {0}: the steeper, the more exposed.").format(name),
            None if is_on_path else tr("The ground shown is the main path; the debris that reaches it takes another."),
        )


def draw_path(paths: list[Record], place: shapely.Point, picture: Picture) -> None:
    """The ground along a catchment's path, with a house where the path comes nearest to `place`."""
    ground = _path(paths)
    profile = [(distance_m, height_m) for _, _, height_m, distance_m in ground]
    if profile:
        picture.frame(shapely.MultiPoint(profile).bounds, _MARGIN_PT)
        _draw_ground(picture, profile)
        foot = profile[np.hypot(ground[:, 0] - place.x, ground[:, 1] - place.y).argmin()]
        if foot[0] > 0:
            _draw_sight_line(picture, foot, profile[0], math.degrees(math.atan2(profile[0][1] - foot[1], foot[0])))
        _draw_facility(picture, foot, True)


def draw_slope(site: Record, picture: Picture) -> None:
    """A sketch from a slope's height and angle, with its facilities at their distances."""
    picture.title = tr("Section")
    height_m = site.get("height_m", 0)
    if height_m <= 0:
        picture.note = tr("The inputs give no heights for this site, so there is no section.")
        return

    def run_m(degrees: float) -> float:
        return height_m / math.tan(math.radians(degrees))

    toe_group, crest_group = (site.get(f"{side}_group", "none") for side in ("toe", "crest"))
    shadow_deg = site.get("shadow_angle_deg", 0) if toe_group != "none" else 0
    foot_m = run_m(shadow_deg) if shadow_deg > 0 else None
    back_m = site.get("crest_distance_m") if crest_group != "none" else None
    if site.get("angle_deg", 0) > 0:
        toe_m = run_m(site["angle_deg"])
        picture.note = tr("A sketch from the slope’s height and angle.")
    else:
        toe_m = min(run_m(90 if site.get("slope_type") == "wall" else 45), foot_m or math.inf)
        picture.note = tr("A sketch: the angle of the face is not recorded.")
    profile = [(-(back_m or 0), height_m), (0, height_m), (toe_m, 0), (max(foot_m or 0, toe_m), 0)]
    picture.frame(shapely.MultiPoint(profile).bounds, 1.5 * _MARGIN_PT)
    _draw_ground(picture, [(picture.bounds[0], height_m), *profile])
    if foot_m is not None:
        _draw_sight_line(picture, (foot_m, 0), (0, height_m), shadow_deg)
        _draw_facility(picture, (foot_m, 0), toe_group.endswith("a"))
        angle = tr("The marked angle is from the facility at the toe: the steeper, the more exposed.")
        picture.note = sentences(picture.note, angle)
    else:
        _label(picture, (0, height_m / 2), tr("{0} m").format(words.figure(height_m, 2)), right_pt=-14)
    if back_m is not None:
        _draw_facility(picture, (-back_m - 12 * picture.metres_a_point, height_m), crest_group.endswith("a"))
    _label(picture, (0, height_m), tr("Crest"), right_pt=14, up_pt=8)
    _label(picture, (toe_m, 0), tr("Toe"), up_pt=-9)


def _path(paths: list[Record]) -> np.ndarray:
    """By vertex: easting, northing, height, and distance from the top."""
    points = shapely.get_coordinates(paths[0].get("geometry") if paths else None, include_z=True)
    points = points[np.isfinite(points).all(axis=1)]
    # A path that turns back would draw an overhang.
    return np.column_stack([points, np.maximum.accumulate(np.hypot(*(points[:, :2] - points[:1, :2]).T))])


def _draw_ground(picture: Picture, profile: list[Spot]) -> None:
    """The last height is carried on, so that what stands there does not hang in the air."""
    distance_m, height_m = np.array([*profile, (picture.bounds[2], profile[-1][1])]).T
    picture.axes.fill_between(distance_m, picture.bounds[1], height_m, color="#e6e0d0", linewidth=0)
    picture.axes.plot(distance_m, height_m, color="#6d6347", linewidth=1.1)


def _draw_sight_line(picture: Picture, foot: Spot, top: Spot, degrees: float) -> None:
    picture.axes.plot([foot[0], top[0], top[0]], [foot[1], foot[1], top[1]], ":", color=_SIGHT_COLOUR, linewidth=0.7)
    picture.axes.plot([foot[0], top[0]], [foot[1], top[1]], color=_SIGHT_COLOUR, linewidth=1.1)
    point_m = picture.metres_a_point
    picture.label(foot[0] - 36 * point_m, foot[1] + 6 * point_m, f"{degrees:.0f}°", True, _SIGHT_COLOUR)
    _label(picture, (top[0], (top[1] + foot[1]) / 2), tr("{0} m").format(words.whole(top[1] - foot[1])), right_pt=-13)
    _label(picture, ((top[0] + foot[0]) / 2, foot[1]), tr("{0} m").format(words.whole(foot[0] - top[0])), up_pt=-8)


def _draw_facility(picture: Picture, spot: Spot, is_building: bool) -> None:
    outline = (_HOUSE_PT if is_building else _ROAD_PT) * picture.metres_a_point + spot
    picture.shapes([shapely.Polygon(outline)], BUILT_COLOUR, zorder=4)


def _label(picture: Picture, spot: Spot, text: str, right_pt: float = 0, up_pt: float = 0) -> None:
    point_m = picture.metres_a_point
    picture.label(spot[0] + right_pt * point_m, spot[1] + up_pt * point_m, text, must=True)
