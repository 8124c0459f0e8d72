"""How each layer of risk.gpkg is drawn and labelled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.publish.qgis.captions import map_tip, title
from hkqra_gis.publish.qgis.elements import Paint, Shape, element, key, rgba
from hkqra_gis.publish.qgis.forms import form
from hkqra_gis.publish.qgis.road_rules import ROAD_RULES
from hkqra_gis.results import MAP_LABELS
from hkqra_gis.spec.corrections import DRAWN_AS
from hkqra_gis.style import colours, words
from hkqra_gis.style.labels import label

LABELLED_RANKS = 20
_AGREEMENT_COLOURS = {"both": "#4a148c", "report_191": "#e69f00", "runout": "#56b4e9"}
LABEL_ALL_BELOW_SCALE = 3000
_SHAPES: tuple[Shape, ...] = ("marker", "line", "fill")
_SHAPE_TITLES = {"marker": "Points", "line": "Lines", "fill": "Outlines"}
GEOMETRY_TYPES = {"marker": "Point", "line": "Line", "fill": "Polygon"}


@dataclass(frozen=True)
class Rule:
    label: str
    condition: str
    paint: Paint


def shapes_in(frame: pd.DataFrame, layer: str = "") -> list[Shape]:
    if "geometry" not in frame:
        return []
    if frame.empty and layer in DRAWN_AS:
        return ["marker" if DRAWN_AS[layer] == "Point" else "line"]
    return [_SHAPES[each] for each in np.unique(shapely.get_dimensions(frame["geometry"].to_numpy())) if each >= 0]


def layer_style(
    name: str, frame: pd.DataFrame, shapes: Sequence[Shape], relation_id: str | None = None
) -> list[Element]:
    """What a QML file and a project's layer have in common."""
    parts = _form_and_captions(name, frame, relation_id)
    if "geometry" in frame:
        shapes = shapes or _SHAPES
        parts += [_renderer(name, _rules(name, frame), shapes), _labeling(name, frame, shapes[-1])]
    return parts


def _form_and_captions(name: str, frame: pd.DataFrame, relation_id: str | None = None) -> list[Element]:
    return [
        *form(name, frame, relation_id),
        element("previewExpression", title(name, frame)),
        element("mapTip", map_tip(name, frame)),
    ]


def agreement_style(catchments: pd.DataFrame) -> list[Element]:
    """The catchments that either model ranks high."""
    rules = [
        Rule(words.label(code, "high_in"), f"\"high_in\" = '{code}'", Paint(colour, opacity=0.7, outline_mm=0.3))
        for code, colour in _AGREEMENT_COLOURS.items()
    ]
    rules.append(Rule(words.label("neither", "high_in"), "ELSE", Paint("#ffffff", opacity=0, outline_mm=0.1)))
    return [*_form_and_captions("catchments", catchments), _renderer("agreement", rules, ["fill"])]


def _rules(name: str, frame: pd.DataFrame) -> list[Rule]:
    """In the legend's order. The first is drawn on top."""
    if name in ROAD_RULES:
        return [Rule(*rule) for rule in ROAD_RULES[name]]
    if name == "proximity_zones":
        return [
            Rule(f"Zone {zone}", f'"zone" = {zone}', Paint(colour, opacity=0.6, outline_style="no"))
            for zone, colour in colours.ZONE_COLOURS.items()
        ]
    if name == "landslides":
        return [
            Rule("Could reach a facility", '"credible_path"', Paint("#000000", "#ffffff", marker="triangle")),
            Rule("Other landslides", "ELSE", Paint("#ffffff", marker="triangle", marker_mm=1.6)),
        ]
    if name == "incidents":
        covered = '"catchment_rank" IS NOT NULL'
        return [
            Rule("At a ranked catchment", covered, Paint("#000000", "#ffffff", marker="diamond", marker_mm=3)),
            Rule("Elsewhere", "ELSE", Paint("#ffffff", marker="diamond", marker_mm=3)),
        ]
    if name == "assessment_units":
        return [
            Rule(
                words.label(verdict, "verdict"),
                f"\"verdict\" = '{verdict}'",
                Paint(colour, opacity=0.6, outline_mm=0.4),
            )
            for verdict, colour in colours.VERDICT_COLOURS.items()
        ]
    if name == "barriers":
        return [
            Rule("Barrier, capacity assumed", '"capacity_assumed"', Paint("#5fc49c", line_mm=0.8)),
            Rule("Barrier", "ELSE", Paint("#00704f", line_mm=0.8)),
        ]
    if name == "barrier_options":
        return [
            Rule("Recommended barrier", '"recommended"', Paint(colours.OPTION_COLOUR, line_mm=1.0)),
            Rule("Other option", "ELSE", Paint("#8e959d", line_mm=0.4)),
        ]
    if name == "study_areas":
        return _study_area_rules(frame)
    if name == "proposed_sites":
        return [Rule("Proposed site", "", Paint("#ffffff", opacity=0, outline="#000000", outline_mm=0.6))]
    if name == "proposed_site_parts":
        return _risk_rules("individual_risk", Paint("", opacity=0.85, outline_style="no"), "Not assessed")
    if name in ("flow_paths", "proposed_site_paths"):
        return [Rule("Path of debris", "", Paint(colours.PATH_COLOUR, line_mm=0.25))]
    if name == "place_names":
        return [Rule("Named place", "", Paint("#8e959d", opacity=0.5, line_mm=0.15, marker_mm=1))]
    if name == "districts" or "pll" not in frame:
        return [Rule(label(name), "", Paint("#ffffff", opacity=0, outline="#5b6670", outline_mm=0.25))]
    if name == "roads":
        return _risk_rules("persons_hit", Paint(""), "No traffic figures")
    paints = {
        "catchments": Paint("", opacity=0.65, outline=None, outline_mm=0.25, has_atlas=True),
        "slopes": Paint("", outline="#000000", outline_mm=0.35, has_atlas=True),
        "exposures": Paint("", marker_mm=1.6),
    }
    return _risk_rules("pll", paints.get(name, Paint("")), "Not assessed" if frame["pll"].hasnans else None)


def _study_area_rules(areas: pd.DataFrame) -> list[Rule]:
    """Outlines alone, so that the catchments' risk shows within them. The first year's are the heavier."""
    first = int(areas["year"].min()) if len(areas) else 1
    outline = Paint("#ffffff", opacity=0, outline="#0b3fa4", outline_mm=1.0)
    later = replace(outline, outline="#3f8fd2", outline_mm=0.5, outline_style="dash")
    return [Rule(f"Year {first}", f'"year" = {first}', outline), Rule("Later years", "ELSE", later)]


def _risk_rules(field: str, paint: Paint, if_blank: str | None) -> list[Rule]:
    rules = []
    for each in reversed(colours.RISK_CLASSES):
        lower = f'"{field}" >= {each.lower:g}' if each.lower else f'"{field}" > 0'
        upper = f' AND "{field}" < {each.upper:g}' if np.isfinite(each.upper) else ""
        rules.append(Rule(f"{each.label} a year", lower + upper, replace(paint, colour=each.colour)))
    if if_blank:
        rules.append(Rule(if_blank, f'"{field}" IS NULL', replace(paint, colour=colours.NOT_ASSESSED_COLOUR)))
    none = replace(paint, colour=colours.NO_RISK_COLOUR, opacity=paint.opacity / 2, line_mm=paint.line_mm / 2)
    return [*rules, Rule("None", f'"{field}" = 0', none)]


def _renderer(name: str, rules: list[Rule], shapes: Sequence[Shape]) -> Element:
    """A symbol draws only its own kind of shape, so a layer of several kinds has the rules once for each."""
    symbols = element("symbols")
    root = element("rules", key=key(name))
    for shape in shapes:
        parent = root
        if len(shapes) > 1:
            condition = f"geometry_type($geometry) = '{GEOMETRY_TYPES[shape]}'"
            root.append(parent := element("rule", key=key(name, shape), label=_SHAPE_TITLES[shape], filter=condition))
        for position, rule in enumerate(rules):
            number = str(len(symbols))
            rule_key = key(name, shape, rule.label)
            symbols.append(rule.paint.symbol(shape, number, level=len(rules) - position))
            parent.append(element("rule", key=rule_key, symbol=number, label=rule.label, filter=rule.condition))
    return element("renderer-v2", root, symbols, type="RuleRenderer", symbollevels=0)


def _labeling(name: str, frame: pd.DataFrame, shape: Shape) -> Element:
    rules = element("rules", key=key(name, "labels"))
    if name in MAP_LABELS:
        text = f"concat('{MAP_LABELS[name]}', \"rank\")"
        top = f'"rank" <= {LABELLED_RANKS}'
        # Facilities share their places with the catchments above them, whose labels matter more.
        within = {"scalemaxdenom": 2 * LABEL_ALL_BELOW_SCALE} if name == "facilities" else {}
        settings = _label_settings(text, shape, is_top=True, is_main=name == "catchments")
        rules.append(element("rule", settings, key=key(name, "top"), filter=f'{top} AND "pll" > 0', **within))
        if name != "facilities":
            rest = {"filter": f'NOT {top} AND "pll" > 0', "scalemaxdenom": LABEL_ALL_BELOW_SCALE}
            rules.append(element("rule", _label_settings(text, shape), key=key(name, "rest"), **rest))
    elif name == "barriers":
        text = """round("capacity_used_m3") || ' m³' || if("capacity_assumed", ' (assumed)', '')"""
        within = {"scalemaxdenom": LABEL_ALL_BELOW_SCALE}
        rules.append(element("rule", _label_settings(text, shape), key=key(name, "capacities"), **within))
    elif name == "study_areas":
        within = {"scalemaxdenom": 5 * LABEL_ALL_BELOW_SCALE}
        rules.append(element("rule", _label_settings("'Year ' || \"year\"", shape), key=key(name, "years"), **within))
    elif name in ("districts", "segments", "place_names", "proposed_sites"):
        rules.append(element("rule", _label_settings(title(name, frame), shape), key=key(name, "names")))
    return element("labeling", rules, type="rule-based")


def _label_settings(expression: str, shape: Shape, is_top: bool = False, is_main: bool = False) -> Element:
    halo = element("text-buffer", bufferDraw=1, bufferSize=0.8, bufferSizeUnits="MM", bufferColor=rgba("#ffffff"))
    font = {"fontSize": 11 if is_main else 8, "fontWeight": 75 if is_top else 50, "textColor": rgba("#111111")}
    around_point, along_line = 0, 2
    return element(
        "settings",
        element("text-style", halo, fieldName=expression, isExpression=1, allowHtml=0, fontFamily="Arial", **font),
        element(
            "placement",
            placement=along_line if shape == "line" else around_point,
            placementFlags=10,
            centroidInside=1,
            priority=10 if is_main else 7 if is_top else 3,
        ),
        element("rendering", drawLabels=1, obstacle=0),
    )
