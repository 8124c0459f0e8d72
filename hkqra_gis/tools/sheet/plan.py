"""A sheet's map."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import to_rgb

from hkqra_gis.core.grid import Raster
from hkqra_gis.publish.rasters import HILLSHADE_NAME
from hkqra_gis.results import SCOPES
from hkqra_gis.style import words
from hkqra_gis.style.charts import GREY, INK
from hkqra_gis.style.colours import (
    NO_DATA_SHADE,
    OPTION_COLOUR,
    PATH_COLOUR,
    SEA_COLOUR,
    SEA_SHADE,
    ZONE_COLOURS,
    risk_colours,
)
from hkqra_gis.style.language import tr
from hkqra_gis.tools.sheet.content import map_label
from hkqra_gis.tools.sheet.drawing import BUILT_COLOUR, Picture
from hkqra_gis.tools.sheet.records import Record, Records, in_language

_LEAST_M = 120.0
_MARGIN_PT = 26.0
_BARRIER_COLOUR = "#00875a"
_LANDSLIDE_COLOUR = "#7a3b00"
_MOST_LABELS = 30


def draw_catchment(records: Records, site: Record, exposures: list[Record], picture: Picture) -> None:
    paths = shapes_of(records.where("flow_paths", "catchment_id", site["catchment_id"]))
    if not begin(records, picture, [*shapes_of([site, *exposures]), *paths]):
        return
    zones = records.where("proximity_zones", "catchment_id", site["catchment_id"])
    for zone in sorted(zones if records.basis.model.uses_zones else [], key=lambda x: -x["zone"]):
        picture.shapes(shapes_of([zone]), ZONE_COLOURS[zone["zone"]], alpha=0.6)
        picture.key[tr("Debris reach, zones 1 to 8")] = (ZONE_COLOURS[4], "s")
    _draw_site(picture, site)
    if paths:
        picture.shapes(paths, edge=PATH_COLOUR, width_pt=1.2)
        picture.key[tr("Debris path")] = (PATH_COLOUR, "_")
    if options := shapes_of(records.where("barrier_options", "catchment_id", site["catchment_id"])):
        picture.shapes(options[:1], edge=OPTION_COLOUR, width_pt=2.6, zorder=7)
        picture.key[tr("Barrier option")] = (OPTION_COLOUR, "_")
    for number, exposure in enumerate(exposures, 1):
        if spot := exposure.get("geometry"):
            picture.points([spot.centroid], INK, "o")
            picture.label(spot.centroid.x + 8 * picture.metres_a_point, spot.centroid.y, str(number), True, must=True)
    finish(records, picture, site)


def draw_slope(records: Records, site: Record, picture: Picture) -> None:
    if begin(records, picture, shapes_of([site])):
        _draw_site(picture, site)
        finish(records, picture, site)


def shapes_of(rows: list[Record]) -> list[Any]:
    return [row["geometry"] for row in rows if "geometry" in row and not row["geometry"].is_empty]


def begin(records: Records, picture: Picture, shapes: list[Any]) -> bool:
    """Frame the shapes, and draw the ground and the other sites. False if there is nothing to map."""
    picture.title = tr("Map of the site")
    if not shapes:
        picture.note = tr("The inputs give no position for this site, so there is no map.")
        return False
    picture.frame(tuple(shapely.total_bounds(shapes)), _MARGIN_PT, _LEAST_M)
    if shades := records.folder.raster(HILLSHADE_NAME, picture.bounds):
        _draw_relief(picture, shades)
    for layer in SCOPES:
        picture.shapes(shapes_of(records.within(layer, picture.bounds)), edge=GREY, width_pt=0.35)
    return True


def finish(records: Records, picture: Picture, site: Record) -> None:
    """What goes over the site: buildings, routes, barriers, past landslides, names and the scale."""
    bounds = picture.bounds
    facilities = [*records.within("facilities", bounds), *records.within("roads", bounds)]
    if facilities:
        shapes = np.array(shapes_of(facilities))
        is_line = shapely.get_dimensions(shapes) == 1
        picture.shapes(list(shapes[is_line]), edge=BUILT_COLOUR, width_pt=1.5)
        picture.shapes(list(shapes[~is_line]), BUILT_COLOUR, "white", 0.3)
        picture.key[tr("Building or route at risk")] = (BUILT_COLOUR, "s")
    if barriers := shapes_of(records.within("barriers", bounds)):
        picture.shapes(barriers, _BARRIER_COLOUR, _BARRIER_COLOUR, 2.2)
        picture.key[tr("Barriers")] = (_BARRIER_COLOUR, "_")
    if landslides := shapes_of(records.within("landslides", bounds)):
        picture.points([shape.centroid for shape in landslides], _LANDSLIDE_COLOUR, "^")
        picture.key[tr("Past landslide")] = (_LANDSLIDE_COLOUR, "^")
    places = records.within("place_names", bounds)
    streets = [shape for shape in shapes_of(places) if shapely.get_dimensions(shape) == 1]
    picture.shapes(streets, edge=BUILT_COLOUR, width_pt=0.5)
    _draw_scale(picture)
    nearest = site.get("geometry", shapely.box(*bounds).centroid)
    named = sorted([*facilities, *places], key=lambda row: row["geometry"].distance(nearest))
    names: dict[str, Any] = {}
    for row in named:
        names.setdefault(in_language(row, "name") or "", row["geometry"])
    for name, shape in [each for each in names.items() if each[0]][:_MOST_LABELS]:
        label_shape(picture, shape, name, below_pt=9)
    others = [(layer, row) for layer in SCOPES for row in records.within(layer, bounds) if row.get("pll", 0) > 0]
    for layer, row in sorted(others, key=lambda each: -each[1]["pll"])[:_MOST_LABELS]:
        is_this = row["geometry"] is site.get("geometry")
        label_shape(picture, row["geometry"], map_label(layer, row), bold=is_this, colour=INK if is_this else GREY)


def label_shape(picture: Picture, shape: Any, text: str, below_pt: float = 0, **style: Any) -> None:
    seen = shapely.clip_by_rect(shape, *picture.bounds)
    if not seen.is_empty:
        spot = seen.interpolate(0.5, normalized=True) if shapely.get_dimensions(seen) == 1 else seen.point_on_surface()
        picture.label(spot.x, spot.y - below_pt * picture.metres_a_point, text, **style)


def _draw_site(picture: Picture, site: Record) -> None:
    colour = str(risk_colours(site.get("pll", np.nan)))
    picture.shapes(shapes_of([site]), colour, alpha=0.45)
    picture.shapes(shapes_of([site]), edge=INK, width_pt=1.2)
    picture.key = {tr("This site"): (colour, "s")} | picture.key


def _draw_relief(picture: Picture, shades: Raster) -> None:
    image = np.repeat(0.55 + 0.45 * shades.values[..., None] / 255, 3, axis=2)
    image[shades.values == SEA_SHADE] = to_rgb(SEA_COLOUR)
    image[shades.values == NO_DATA_SHADE] = 1.0
    west, south, east, north = shades.grid.bounds
    picture.axes.imshow(image, extent=(west, east, south, north), aspect="auto", interpolation="bilinear")


def _draw_scale(picture: Picture) -> None:
    west, south, east, north = picture.bounds
    point_m = picture.metres_a_point
    power_m = 10 ** math.floor(math.log10((east - west) / 4))
    length_m = max(step * power_m for step in (1, 2, 5) if step * power_m <= (east - west) / 4)
    x_m = west + 10 * point_m
    y_m = south + 8 * point_m
    picture.axes.plot([x_m, x_m + length_m], [y_m, y_m], color=INK, linewidth=2, solid_capstyle="butt", zorder=6)
    picture.label(x_m + length_m / 2, y_m + 8 * point_m, tr("{0} m").format(words.whole(length_m)), must=True)
    picture.label(east - 14 * point_m, north - 10 * point_m, tr("↑ N"), bold=True, must=True)
