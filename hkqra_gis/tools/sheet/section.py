"""A sheet's section. It has one scale across and up, so that an angle on the page is the true angle."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.publish import sections
from hkqra_gis.publish.sections import Spot
from hkqra_gis.style import words
from hkqra_gis.style.language import tr
from hkqra_gis.tools.sheet.content import sentences
from hkqra_gis.tools.sheet.drawing import BUILT_COLOUR, Picture
from hkqra_gis.tools.sheet.records import Record, Records, is_route, records_of

_SIGHT_COLOUR = "#b3261e"
_MARGIN_PT = 26.0
_LEAST_LABELLED_PT = 70.0
_HOUSE_PT = np.array([(0, 0), (0, 8), (5, 12), (10, 8), (10, 0)])
_ROAD_PT = np.array([(0, -1), (0, 2.5), (12, 2.5), (12, -1)])


def draw_catchment(records: Records, site: Record, exposure: Record, name: str, picture: Picture) -> None:
    """The hill from its top, and the sight line from the facility that has most risk."""
    picture.title = tr("Long section")
    path = _first_line(records.where("flow_paths", "catchment_id", site["catchment_id"]))
    profile = _profile(path)
    (exposure,) = records_of(sections.sight_lines(pd.DataFrame([exposure]), path, pd.DataFrame([site])))
    if "foot_m" not in exposure:
        if profile:
            picture.frame(shapely.MultiPoint(profile).bounds, _MARGIN_PT)
            _draw_ground(picture, profile)
        else:
            picture.note = tr("The inputs give no heights for this site, so there is no section.")
        return
    sketched, traced = sections.ground_of(exposure, profile)
    foot, top = (exposure["foot_m"], exposure["ground_elevation_m"]), (0.0, exposure["top_elevation_m"])
    picture.frame(shapely.MultiPoint([*sketched, *traced]).bounds, _MARGIN_PT)
    _draw_ground(picture, traced, sketched)
    is_small = foot[0] < _LEAST_LABELLED_PT * picture.metres_a_point and "summit_m" in exposure
    _draw_sight_line(picture, foot, top, exposure["angular_elevation_deg"], is_small)
    _draw_facility(picture, foot, not is_route(exposure))
    if "summit_m" in exposure:
        text = tr("Top of the hill, {0} m higher").format(words.whole(exposure["summit_m"] - foot[1]))
        _label(picture, sketched[0], text, right_pt=36, up_pt=10)
    else:
        _label(picture, top, tr("Top of the steep ground"), right_pt=30, up_pt=10)
    picture.note = sentences(
        tr("The angle (angular elevation) is measured from {0}: the steeper, the more exposed.").format(name),
        tr("The top of its steep ground is {0} m up and {1} m away.").format(
            words.whole(top[1] - foot[1]), words.whole(foot[0])
        )
        if "summit_m" in exposure
        else None,
        tr("The ground is a sketch between known heights.") if exposure["is_off_path"] else None,
        tr("Dashed ground is a sketch.") if len(sketched) > 1 and not exposure["is_off_path"] else None,
    )


def draw_path(paths: list[Record], place: shapely.Point, picture: Picture) -> None:
    """The ground along a catchment's path, with a house where the path comes nearest to `place`."""
    path = _first_line(paths)
    if profile := _profile(path):
        picture.frame(shapely.MultiPoint(profile).bounds, _MARGIN_PT)
        _draw_ground(picture, profile)
        (foot_m,) = sections.nearest_distances_m(path, np.array([place]))
        foot = (foot_m, np.interp(foot_m, *np.transpose(profile)))
        if foot[0] > 0:
            _draw_sight_line(picture, foot, profile[0], math.degrees(math.atan2(profile[0][1] - foot[1], foot[0])))
        _draw_facility(picture, foot, True)


def draw_slope(site: Record, picture: Picture) -> None:
    """A sketch from a slope's height and angle, with its facilities at their distances."""
    picture.title = tr("Section")
    (site,) = records_of(sections.slope_sketches(pd.DataFrame([site])))
    if "toe_m" not in site:
        picture.note = tr("The inputs give no heights for this site, so there is no section.")
        return
    height_m, toe_m = site["height_m"], site["toe_m"]
    foot_m, back_m = site.get("foot_m"), site.get("back_m")
    if site.get("angle_deg", 0) > 0:
        picture.note = tr("A sketch from the slope’s height and angle.")
    else:
        picture.note = tr("A sketch: the angle of the face is not recorded.")
    profile = [(-(back_m or 0), height_m), (0, height_m), (toe_m, 0), (max(foot_m or 0, toe_m), 0)]
    picture.frame(shapely.MultiPoint(profile).bounds, 1.5 * _MARGIN_PT)
    _draw_ground(picture, [(picture.bounds[0], height_m), *profile])
    if foot_m is not None:
        _draw_sight_line(picture, (foot_m, 0), (0, height_m), site["shadow_angle_deg"])
        _draw_facility(picture, (foot_m, 0), site["toe_group"].endswith("a"))
        angle = tr("The marked angle is from the facility at the toe: the steeper, the more exposed.")
        picture.note = sentences(picture.note, angle)
    else:
        _label(picture, (0, height_m / 2), tr("{0} m").format(words.figure(height_m, 2)), right_pt=-14)
    if back_m is not None:
        _draw_facility(picture, (-back_m - 12 * picture.metres_a_point, height_m), site["crest_group"].endswith("a"))
    _label(picture, (0, height_m), tr("Crest"), right_pt=14, up_pt=8)
    _label(picture, (toe_m, 0), tr("Toe"), up_pt=-9)


def _first_line(paths: list[Record]) -> np.ndarray:
    return np.array([paths[0].get("geometry") if paths else None])


def _profile(path: np.ndarray) -> list[Spot]:
    return [(distance_m, height_m) for distance_m, height_m in shapely.get_coordinates(sections.ground_profiles(path))]


def _draw_ground(picture: Picture, profile: list[Spot], sketched: Sequence[Spot] = ()) -> None:
    """The last height is carried on, so that what stands there does not hang in the air."""
    distance_m, height_m = np.array([*sketched, *profile, (picture.bounds[2], profile[-1][1])]).T
    picture.axes.fill_between(distance_m, picture.bounds[1], height_m, color="#e6e0d0", linewidth=0)
    for part, dashes in ((np.s_[: len(sketched)], "--"), (np.s_[len(sketched) :], "-")):
        picture.axes.plot(distance_m[part], height_m[part], dashes, color="#6d6347", linewidth=1.1)


def _draw_sight_line(picture: Picture, foot: Spot, top: Spot, degrees: float, is_small: bool = False) -> None:
    """A small one has room for its angle alone, which then stands above it."""
    picture.axes.plot([foot[0], top[0], top[0]], [foot[1], foot[1], top[1]], ":", color=_SIGHT_COLOUR, linewidth=0.7)
    picture.axes.plot([foot[0], top[0]], [foot[1], top[1]], color=_SIGHT_COLOUR, linewidth=1.1)
    point_m = picture.metres_a_point
    if is_small:
        picture.label(
            foot[0], max(top[1], foot[1] + 12 * point_m) + 7 * point_m, f"{degrees:.0f}°", True, _SIGHT_COLOUR
        )
        return
    picture.label(foot[0] - 36 * point_m, foot[1] + 6 * point_m, f"{degrees:.0f}°", True, _SIGHT_COLOUR)
    _label(picture, (top[0], (top[1] + foot[1]) / 2), tr("{0} m").format(words.whole(top[1] - foot[1])), right_pt=-13)
    _label(picture, ((top[0] + foot[0]) / 2, foot[1]), tr("{0} m").format(words.whole(foot[0] - top[0])), up_pt=-8)


def _draw_facility(picture: Picture, spot: Spot, is_building: bool) -> None:
    outline = (_HOUSE_PT if is_building else _ROAD_PT) * picture.metres_a_point + spot
    picture.shapes([shapely.Polygon(outline)], BUILT_COLOUR, zorder=4)


def _label(picture: Picture, spot: Spot, text: str, right_pt: float = 0, up_pt: float = 0) -> None:
    point_m = picture.metres_a_point
    picture.label(spot[0] + right_pt * point_m, spot[1] + up_pt * point_m, text, must=True)
