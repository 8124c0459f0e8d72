"""A print layout with a page for each of a layer's top sites. Sizes are in millimetres, on A4 landscape."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

import pandas as pd

from hkqra_gis.publish.qgis.captions import plain_facts, said, title
from hkqra_gis.publish.qgis.elements import element, key, options, overrides
from hkqra_gis.publish.qgis.styles import LABELLED_RANKS
from hkqra_gis.results import MAP_LABELS

ATLASES = {"catchments": "Top catchments", "slopes": "Top man-made slopes"}
_Box = tuple[float, float, float, float]
_MAP: _Box = (10, 22, 190, 170)
_PAGE, _MAP_ITEM, _LABEL, _LEGEND, _SCALE_BAR = 65638, 65639, 65641, 65642, 65646  # QGIS's codes for layout items.
_MOST_FACILITIES = 5
# A round scale at which the site fills at most 60% of the map, which leaves room for the ground below it.
_LONGEST_SIDE_M = "max(bounds_width(@atlas_geometry), bounds_height(@atlas_geometry))"
_SCALE = f"max(1000, 500 * ceil({_LONGEST_SIDE_M} * 1000 / {0.6 * _MAP[3]} / 500))"
_CAUTION = (
    "A screening result: it shows where an engineer should look first, and cannot show that a site is safe. "
    "PLL is potential loss of life."
)


def atlas(name: str, frame: pd.DataFrame, ids: Mapping[str, str], legend: Sequence[Element]) -> Element:
    """`ids` has the project's id for each layer, and `legend` the entries of the layer tree to explain."""
    map_id = key(name, "map")
    heading = f'{MAP_LABELS[name]}[% "rank" %]:  [% {title(name, frame)} %]'
    facts = plain_facts(frame) + (_facilities_below(ids["exposures"]) if name == "catchments" else "")
    page = element("LayoutItem", type=_PAGE, size="297,210,mm", position="0,0,mm", background="true")
    paper = element("layer", options({"color": "255,255,255,255", "outline_style": "no"}), **{"class": "SimpleFill"})
    return element(
        "Layout",
        element("PageCollection", element("symbol", paper, type="fill", name="", alpha=1), page),
        _map(map_id),
        _label(heading, (10, 8, 277, 12), points=18),
        _label(facts, (205, 22, 85, 80), points=9),
        _legend(legend, map_id),
        _scale_bar(map_id),
        _label(f"{_CAUTION}  North is up.  Page [% @atlas_featurenumber %].", (10, 195, 277, 8), points=8),
        element(
            "Atlas",
            enabled=1,
            coverageLayer=ids[name],
            filterFeatures=1,
            featureFilter=f'"rank" <= {LABELLED_RANKS} AND "pll" > 0 AND $geometry IS NOT NULL',
            sortFeatures=1,
            sortKey='"rank"',
            sortAscending=1,
            pageNameExpression=title(name, frame),
            filenamePattern=f"'{name}_' || \"rank\"",
            hideCoverage=0,
        ),
        name=ATLASES[name],
        units="mm",
        printResolution=200,
    )


def _facilities_below(exposures_id: str) -> str:
    line = f"""concat(coalesce("name", "facility_id"), ': ', {said("pll")})"""
    below = """"catchment_id" = attribute(@atlas_feature, 'catchment_id')"""
    lines = f"""aggregate('{exposures_id}', 'array_agg', {line}, {below}, order_by := -"pll")"""
    worst = f"array_filter({lines}, true, {_MOST_FACILITIES})"
    return f"\nMost at risk below it (PLL):\n[% array_to_string({worst}, '\\n') %]"


def _item(kind: int, box: _Box, *content: Element, **attributes: object) -> Element:
    left, top, width, height = box
    place = {"position": f"{left},{top},mm", "size": f"{width},{height},mm", "referencePoint": 0}
    return element("LayoutItem", *content, type=kind, visibility=1, **place, **{"background": "false", **attributes})


def _font(tag: str, points: int) -> Element:
    return element(tag, description=f"Arial,{points},-1,5,50,0,0,0,0,0", style="")


def _label(text: str, box: _Box, points: int) -> Element:
    left, top = 1, 32  # Qt's alignment flags.
    return _item(_LABEL, box, _font("LabelFont", points), labelText=text, halign=left, valign=top, htmlState=0)


def _map(map_id: str) -> Element:
    return _item(
        _MAP_ITEM,
        _MAP,
        element("LayoutObject", overrides("dataDefinedProperties", dataDefinedMapScale=_SCALE)),
        element("Extent", xmin=0, ymin=0, xmax=_MAP[2], ymax=_MAP[3]),
        element("AtlasMap", atlasDriven=1, scalingMode=0, margin=0.1),
        uuid=map_id,
        frame="true",
        zValue=1,
    )


def _legend(entries: Sequence[Element], map_id: str) -> Element:
    sizes = {"subgroup": (9, 2.5), "symbol": (8, 0.8), "symbolLabel": (8, 0.8)}
    styles = (
        element(
            "style", _font("styleFont", points), name=name, marginTop=above_mm, marginLeft=2 * (name == "symbolLabel")
        )
        for name, (points, above_mm) in sizes.items()
    )
    return _item(
        _LEGEND,
        (204, 108, 85, 84),
        element("styles", *styles),
        element("layer-tree-group", *entries),
        map_uuid=map_id,
        title="",
        columnCount=2,
        columnSpace=4,
        symbolWidth=6,
        symbolHeight=3,
        boxSpace=1,
        resizeToContents=1,
    )


def _scale_bar(map_id: str) -> Element:
    return _item(
        _SCALE_BAR,
        (12, 178, 60, 12),
        element("text-style", fontFamily="Arial", fontSize=8, fontSizeUnit="Point"),
        mapUuid=map_id,
        style="Line Ticks Up",
        unitType="meters",
        unitLabel="m",
        numSegments=2,
        numSegmentsLeft=0,
        numMapUnitsPerScaleBarUnit=1,
        segmentSizeMode=1,
        minBarWidth=25,
        maxBarWidth=55,
        height=2,
        labelBarSpace=1,
        background="true",
        zValue=2,
    )
