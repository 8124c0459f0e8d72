"""risk.qgz. Its paths are relative, so the folder can be moved."""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import pandas as pd
import pyproj

from hkqra_gis.core.frames import total_bounds
from hkqra_gis.core.grid import Bounds
from hkqra_gis.publish.geopackage import GEOPACKAGE_NAME
from hkqra_gis.publish.qgis.atlas import ATLASES, atlas
from hkqra_gis.publish.qgis.elements import Shape, document, element
from hkqra_gis.publish.qgis.styles import GEOMETRY_TYPES, agreement_style, layer_style, shapes_in
from hkqra_gis.publish.rasters import HILLSHADE_NAME
from hkqra_gis.results import FRAMING_LAYERS, Results
from hkqra_gis.style import colours
from hkqra_gis.style.colours import DARKEST_SHADE, SEA_SHADE
from hkqra_gis.style.labels import label

PROJECT_NAME = "risk.qgz"
_TITLE = "Landslide risk screening"
_DETAIL_SCALE = 15_000
# From the top of the map down: the title, whether it starts shown, and the smallest scale at which it is drawn.
_LAYERS = {
    "incidents": ("Incidents", False, None),
    "landslides": ("Past landslides", True, _DETAIL_SCALE),
    "exposures": ("Exposures: PLL", False, None),
    "proposed_sites": ("Proposed sites", True, None),
    "proposed_site_parts": ("Proposed sites: individual risk", True, None),
    "proposed_site_paths": ("Proposed sites: flow paths", True, _DETAIL_SCALE),
    "proposed_site_catchments": ("Proposed sites: catchments", True, None),
    "study_areas": ("Study areas of the programme", True, None),
    "slopes": ("Man-made slopes: PLL", True, None),
    "roads": ("Roads below slopes: persons hit", False, None),
    "road_loose_ends": ("Road network: loose ends", False, None),
    "storm_communities": ("Communities: chance of being cut off in the storm", False, None),
    "road_links": ("Road network: closures and isolation", False, None),
    "facilities": ("Facilities: PLL", True, 4 * _DETAIL_SCALE),
    "slope_facilities": ("Buildings and routes at slopes alone", False, 4 * _DETAIL_SCALE),
    "barrier_options": ("Barrier options: a first sizing", True, 4 * _DETAIL_SCALE),
    "barriers": ("Barriers", True, 4 * _DETAIL_SCALE),
    "flow_paths": ("Flow paths", True, _DETAIL_SCALE),
    "place_names": ("Place names", True, _DETAIL_SCALE),
    "districts": ("Districts", True, None),
    "segments": ("Site segments: PLL", True, None),
    "assessment_units": ("Assessment units: screened as", False, None),
    "catchments": ("Catchments: PLL", True, None),
    "proximity_zones": ("Proximity zones", True, _DETAIL_SCALE / 3),
    "proposed_site_threats": ("What threatens the proposed sites", False, None),
    "slope_threats": ("Buildings in reach of slopes", False, None),
}
_FACILITY_TITLES = {"marker": "Buildings as points: PLL", "line": "Routes: PLL", "fill": "Buildings: PLL"}
_OGR_TYPES = {"marker": "Point", "line": "LineString", "fill": "Polygon"}
_SHAPE_WORDS = {"marker": "points", "line": "lines", "fill": "areas"}
_RELATIONS = {"catchments": "catchment_id", "facilities": "facility_id"}
_IN_LEGEND = ("flow_paths", "landslides", "barriers", "barrier_options", "proximity_zones")


@dataclass(frozen=True)
class _Layer:
    id: str
    title: str
    source: str
    style: list[Element]
    attributes: dict[str, object]
    is_shown: bool = True
    table: str | None = None

    @property
    def provider(self) -> str:
        return "ogr" if self.table else "gdal"


def write_project(results: Results, crs: pyproj.CRS | None, relief: Bounds | None, folder: Path) -> None:
    """`relief` is the extent of the hillshade, if there is one."""
    layers = [*_vector_layers(results), *_raster_layers(results, relief is not None)]
    canvas = []
    if view := _view(results) or relief:
        corners = dict(zip(("xmin", "ymin", "xmax", "ymax"), view, strict=True))
        extent = element("extent", *(element(name, str(value)) for name, value in corners.items()))
        canvas = [
            element("mapcanvas", extent, element("destinationsrs", _crs(crs)), name="theMapCanvas"),
            element("ProjectViewSettings", element("DefaultViewExtent", _crs(crs), **corners)),
        ]
    properties = element(
        "properties",
        element("Paths", element("Absolute", "false", type="bool")),
        # Without this, QGIS ignores the project's CRS.
        element("SpatialRefSys", element("ProjectionsEnabled", "1", type="int")),
    )
    text = document(
        element("title", _TITLE),
        element("projectCrs", _crs(crs)),
        element("layer-tree-group", *(_tree_entry(layer) for layer in layers)),
        element("relations", *_relations(layers)),
        *canvas,
        element("projectlayers", *(_map_layer(layer, crs) for layer in layers)),
        element("Layouts", *_atlases(results, layers)),
        properties,
        projectname=_TITLE,
    )
    with zipfile.ZipFile(folder / PROJECT_NAME, "w") as archive:
        archive.writestr(zipfile.ZipInfo("risk.qgs"), text, zipfile.ZIP_DEFLATED)


def _vector_layers(results: Results) -> Iterator[_Layer]:
    for name in dict.fromkeys([*_LAYERS, *results.layers]):
        if (frame := results.layers.get(name)) is None:
            continue
        if name == "catchments" and "high_in" in frame:
            yield _agreement_layer(frame)
        heading, is_shown, smallest_scale = _LAYERS.get(name, (label(name), True, None))
        shapes = shapes_in(frame, name)
        parts: list[Shape | None] = [*shapes] or [None]
        for shape in parts:
            source = f"./{GEOPACKAGE_NAME}|layername={name}"
            title = f"{heading} ({_SHAPE_WORDS[shape]})" if len(shapes) > 1 and shape else heading
            attributes = {"type": "vector", "labelsEnabled": 1}
            if shape:
                attributes["geometry"] = GEOMETRY_TYPES[shape]
                title = _FACILITY_TITLES[shape] if name == "facilities" else title
            if shape and len(shapes) > 1:  # QGIS takes one kind of shape at a time.
                source += f"|geometrytype={_OGR_TYPES[shape]}"
            if smallest_scale and "catchments" in results.layers:
                attributes |= {"hasScaleBasedVisibilityFlag": 1, "minScale": smallest_scale, "maxScale": 0}
            layer_id = f"{name}_{shape or 'table'}_layer"
            relation_id = _relation_id(layer_id) if name in _RELATIONS and "exposures" in results.layers else None
            style = layer_style(name, frame, [shape] if shape else [], relation_id)
            yield _Layer(layer_id, title, source, style, attributes, is_shown, name)


def _agreement_layer(catchments: pd.DataFrame) -> _Layer:
    """A second view of the catchments. Corrections belong in the first."""
    source = f"./{GEOPACKAGE_NAME}|layername=catchments"
    attributes = {"type": "vector", "geometry": GEOMETRY_TYPES["fill"], "readOnly": 1}
    style = agreement_style(catchments)
    return _Layer("agreement_layer", "High in the two hillside models", source, style, attributes, False, "agreement")


def _raster_layers(results: Results, has_relief: bool) -> Iterator[_Layer]:
    for name, raster in results.rasters.items():
        # QGIS's classes include their upper limit, and ours their lower.
        classes, unit = colours.RASTER_CLASSES[name]
        items = [(each.upper * (1 - 1e-7), each.colour, f"{each.label} {unit}") for each in classes]
        if raster.nodata != 0:
            items.insert(0, (0.0, colours.NO_RISK_COLOUR, "none (blank is not assessed)"))
        style = [_colour_ramp("DISCRETE", items, opacity=0.75)]
        yield _Layer(f"{name}_raster", label(name), f"./{name}.tif", style, {"type": "raster"}, is_shown=False)
    if has_relief:
        items = [(SEA_SHADE, colours.SEA_COLOUR, "Sea"), (DARKEST_SHADE, "#6e6e6e", ""), (255, "#ffffff", "")]
        style = [_colour_ramp("INTERPOLATED", items, opacity=1)]
        yield _Layer("hillshade_raster", "Hillshade", f"./{HILLSHADE_NAME}", style, {"type": "raster"})


def _colour_ramp(
    kind: str, items: list[tuple[float, str, str]] | list[tuple[int, str, str]], opacity: float
) -> Element:
    entries = (element("item", value=value, color=colour, label=text, alpha=255) for value, colour, text in items)
    shader = element("rastershader", element("colorrampshader", *entries, colorRampType=kind))
    renderer = element("rasterrenderer", shader, type="singlebandpseudocolor", band=1, opacity=opacity, alphaBand=-1)
    smoothing = {"zoomedInResampler": "bilinear", "zoomedOutResampler": "bilinear"} if kind == "INTERPOLATED" else {}
    return element("pipe", renderer, element("rasterresampler", maxOversampling=2, **smoothing))


def _view(results: Results) -> Bounds | None:
    bounds = total_bounds(results.layers[name] for name in FRAMING_LAYERS if name in results.layers)
    if bounds is None:
        return None
    west, south, east, north = bounds
    margin_m = max(0.03 * (east - west), 0.03 * (north - south), 100.0)
    return west - margin_m, south - margin_m, east + margin_m, north + margin_m


def _crs(crs: pyproj.CRS | None) -> Element:
    if crs is None:
        return element("spatialrefsys")
    code = ":".join(crs.to_authority(min_confidence=100) or ())
    return element(
        "spatialrefsys", element("wkt", crs.to_wkt()), element("authid", code), element("description", crs.name)
    )


def _tree_entry(layer: _Layer) -> Element:
    return element(
        "layer-tree-layer",
        id=layer.id,
        name=layer.title,
        source=layer.source,
        providerKey=layer.provider,
        checked="Qt::Checked" if layer.is_shown else "Qt::Unchecked",
        expanded=int(layer.table in FRAMING_LAYERS),
    )


def _map_layer(layer: _Layer, crs: pyproj.CRS | None) -> Element:
    return element(
        "maplayer",
        element("id", layer.id),
        element("datasource", layer.source),
        element("layername", layer.title),
        element("srs", _crs(crs)),
        element("provider", layer.provider, encoding="UTF-8"),
        *layer.style,
        **layer.attributes,
    )


def _atlases(results: Results, layers: list[_Layer]) -> Iterator[Element]:
    by_table = {layer.table: layer for layer in layers if layer.table}
    ids = {table: layer.id for table, layer in by_table.items()}
    for name in ATLASES:
        if name in by_table and "geometry" in by_table[name].attributes and (results.layers[name]["pll"] > 0).any():
            legend = [_tree_entry(by_table[table]) for table in (name, *_IN_LEGEND) if table in by_table]
            yield atlas(name, results.layers[name], ids, legend)


def _relation_id(parent_id: str) -> str:
    return f"exposures_of_{parent_id}"


def _relations(layers: list[_Layer]) -> Iterator[Element]:
    for child in (layer for layer in layers if layer.table == "exposures"):
        for table, field in _RELATIONS.items():
            for parent in (layer for layer in layers if layer.table == table):
                yield element(
                    "relation",
                    element("fieldRef", referencingField=field, referencedField=field),
                    id=_relation_id(parent.id),
                    name="Exposures",
                    referencingLayer=child.id,
                    referencedLayer=parent.id,
                    strength="Association",
                )
