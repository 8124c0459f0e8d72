"""A layer's form: its tabs, its widgets and its locks. All follow from the fields' specs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from hkqra_gis.publish.qgis.elements import element, option, options
from hkqra_gis.spec.corrections import OWN, correctable_fields
from hkqra_gis.spec.field import Field
from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from hkqra_gis.spec.places import PLACE_FIELDS
from hkqra_gis.style import words
from hkqra_gis.style.labels import described, label

_NULL = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # How a QGIS value map spells null.
_HIDDEN = "fingerprint"
_TABS = ("Summary", "To correct", "Measured", "Risk", "Storm", "Works", "Place", "Your columns")
_HEADLINES = (
    *("rank", "pll", "name", "place", "district", "size_class", "individual_risk", "not_assessed"),
    *("priority", "checks", "programme_status", "returned", "recommended"),
)
_PLACES = {field.name for field in PLACE_FIELDS}
_WORKS_WORDS = {
    "hkd",
    "effectiveness",
    "removed",
    "justified",
    "funded",
    "programme",
    "study",
    "works",
    "design",
    "option",
}
_RISK_WORDS = {"pll", "rank", "risk", "fn", "deaths", "chance", "share", "priority", "main"}
_MOST_FIELDS_WITHOUT_TABS = 10
_DECIMALS = {"m": 1, "m²": 0, "m³": 0, "°": 1, "mm": 0, "HK$": 0, "km/h": 0, "vehicles/h": 0}
_LARGEST_INTEGER = 2_000_000_000


def code_words(name: str) -> dict[str, str]:
    """The words for each code that a field can hold; none, if it holds no codes."""
    kind = (
        "group" if name.endswith("_group") and described(name).choices else re.sub("^(storm|fixed)_|_after$", "", name)
    )
    codes = described(name).choices or (words.LABELS.get(name, ()) if name == "facility_class" else ())
    named = {code: words.label(code, kind) for code in codes}
    # A short code is the one that the publications and the CSV files use, so it stays in sight.
    return {code: f"{text} ({code})" if len(code) <= 2 and text != code else text for code, text in named.items()}


def form(layer: str, frame: pd.DataFrame, relation_id: str | None = None) -> list[Element]:
    """`relation_id` names the project's relation from this layer to its exposures."""
    names = [str(column) for column in frame.columns if column != "geometry"]
    inputs = correctable_fields(layer)
    locked = [name for name in names if name in OUTPUT_FIELDS and name not in inputs]
    aliases = (
        element("alias", field=name.removeprefix(OWN), name=label(name), index=index)
        for index, name in enumerate(names, 1)
    )
    # A column may stand for an input field of another name.
    fields = (replace(inputs.get(name) or described(name), name=name) for name in names)
    widgets = (_widget(field, frame[field.name], field.name in locked) for field in fields)
    return [
        element("aliases", *aliases),
        element("fieldConfiguration", *widgets),
        element("editable", *(element("field", name=name, editable=0) for name in ("fid", *locked))),
        element("editorlayout", "tablayout"),
        element("attributeEditorForm", *_tabs(names, inputs, relation_id)),
    ]


def _tabs(names: Sequence[str], inputs: dict[str, Field], relation_id: str | None) -> Iterator[Element]:
    tabs: dict[str, list[Element]] = {title: [] for title in _TABS}
    own_id = next((name for name in names if name.endswith("_id")), None)
    for index, name in enumerate(names, 1):
        if name != _HIDDEN:
            is_in_front = name == own_id or len(names) <= _MOST_FIELDS_WITHOUT_TABS
            title = _TABS[0] if is_in_front else _tab_of(name, inputs)
            tabs[title].append(element("attributeEditorField", name=name.removeprefix(OWN), index=index, showLabel=1))
    if relation_id:
        relation = {"name": relation_id, "relation": relation_id, "relationWidgetTypeId": "relation_editor"}
        tabs["Exposures"] = [element("attributeEditorRelation", **relation, showLabel=0)]
    for title, content in tabs.items():
        if content:
            yield element("attributeEditorContainer", *content, name=title, groupBox=0, columnCount=1, showLabel=1)


def _tab_of(name: str, inputs: dict[str, Field]) -> str:
    """By its name and unit, so that a new field finds its place unaided."""
    parts = set(name.split("_"))
    if name not in OUTPUT_FIELDS:
        return "Your columns"
    if name in _HEADLINES or "verdict" in parts:
        return "Summary"
    if name in inputs or (inputs and name == "supplied"):
        return "To correct"
    if name in _PLACES or "place" in parts:
        return "Place"
    if "storm" in parts:
        return "Storm"
    if parts & _WORKS_WORDS:
        return "Works"
    return "Risk" if parts & _RISK_WORDS or described(name).unit.endswith("/year") else "Measured"


def _widget(field: Field, values: pd.Series, is_locked: bool) -> Element:
    config = options({})
    kind = "TextEdit"
    choices = {"true": "Yes", "false": "No"} if field.kind == "flag" else code_words(field.name)
    if field.name == _HIDDEN:
        kind = "Hidden"
    elif values.dtype.type is bytes:
        kind = "Binary"  # A text box would save a photograph back as text.
    elif choices:
        # A list to pick from, so that a correction is one that the next run can read.
        kind = "ValueMap"
        entries = {**choices, _NULL: "(blank)"}
        items = (element("Option", option(text, code), type="Map") for code, text in entries.items())
        config.append(element("Option", *items, name="map", type="List"))
    elif field.kind == "integer" or (field.kind == "number" and is_locked):
        # A form saves a number as its widget shows it. Rounding one that can be edited would make an edit of it.
        kind = "Range"
        config = _range(field, values, is_locked)
    return element(
        "field", element("editWidget", element("config", config), type=kind), name=field.name.removeprefix(OWN)
    )


def _range(field: Field, values: pd.Series, is_locked: bool) -> Element:
    # A box shows no value beyond its limits, but is as wide as they are. So they lie well past the values, no more.
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    widest = 10 ** (len(f"{np.abs(numbers[np.isfinite(numbers)]).max(initial=0):.0f}") + 3)
    if field.kind == "integer":
        widest = min(widest, _LARGEST_INTEGER)
    lowest = -widest if is_locked or field.minimum is None else field.minimum
    highest = widest if is_locked or field.maximum is None else field.maximum
    limits = {"Min": lowest, "Max": highest, "Step": 1}
    return options({**limits, "Precision": _decimals(field), "AllowNull": "true", "Style": "SpinBox"})


def _decimals(field: Field) -> int:
    if field.kind == "integer":
        return 0
    if field.unit.endswith("/year") or "deaths" in field.name:
        return 7  # Two digits at 10⁻⁶, where the lowest class of risk ends.
    if field.name in ("latitude_deg", "longitude_deg"):
        return 5
    return _DECIMALS.get(field.unit, 3)
