"""The pieces that QGIS's XML is made of."""

from dataclasses import dataclass
from typing import Literal
from uuid import NAMESPACE_OID, uuid5
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

Shape = Literal["fill", "line", "marker"]
QGIS_VERSION = "3.22.0"
_TOP_LEVEL = 99
# A legend's symbols see the atlas's feature too, but have no parts.
_IS_ON_ITS_ATLAS_PAGE = "$id = @atlas_featureid AND @layer_id = @atlas_layerid AND @geometry_part_count > 0"
_DOCTYPE = "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n"


def element(tag: str, /, *content: Element | str, **attributes: object) -> Element:
    node = Element(tag, {name: str(value) for name, value in attributes.items()})
    node.text = "".join(part for part in content if isinstance(part, str)) or None
    node.extend(part for part in content if not isinstance(part, str))
    return node


def options(values: dict[str, object]) -> Element:
    return element("Option", *(option(name, value) for name, value in values.items()), type="Map")


def option(name: str, value: object) -> Element:
    return element("Option", name=name, value=value, type="QString")


def overrides(tag: str, **expressions: str) -> Element:
    """Properties that QGIS computes for each feature or page."""
    properties = element("Option", name="properties", type="Map")
    for name, expression in expressions.items():
        properties.append(override := options({"active": "true", "type": 3, "expression": expression}))
        override.set("name", name)
    return element(tag, element("Option", properties, option("type", "collection"), type="Map"))


def key(*parts: str) -> str:
    """An id in QGIS's form, the same in every run."""
    return f"{{{uuid5(NAMESPACE_OID, '/'.join(parts))}}}"


def document(*content: Element, **attributes: object) -> str:
    return _DOCTYPE + ElementTree.tostring(element("qgis", *content, version=QGIS_VERSION, **attributes), "unicode")


def rgba(colour: str, opacity: float = 1.0) -> str:
    return ",".join(str(part) for part in (*bytes.fromhex(colour[1:]), round(255 * opacity)))


@dataclass(frozen=True)
class Paint:
    """How a class is drawn, whatever the shape."""

    colour: str
    outline: str | None = "#3a3a3a"
    """None for the same colour, which keeps a small shape visible from afar."""
    opacity: float = 1.0
    """Of a fill."""
    outline_mm: float = 0.12
    line_mm: float = 0.9
    marker_mm: float = 2.2
    marker: str = "circle"
    outline_style: str = "solid"
    has_atlas: bool = False
    """Whether an outline is drawn boldly on its own page of an atlas."""

    def symbol(self, shape: Shape, name: str, level: int = 0) -> Element:
        """Symbols of a higher `level` are drawn later."""
        outline = {"outline_color": rgba(self.outline or self.colour), "outline_style": self.outline_style}
        values: dict[str, dict[str, object]] = {
            "fill": {"color": rgba(self.colour, self.opacity), "outline_width": self.outline_mm, **outline},
            "line": {"line_color": rgba(self.colour), "line_width": self.line_mm, "capstyle": "round"},
            "marker": {"color": rgba(self.colour), "name": self.marker, "size": self.marker_mm, **outline},
        }
        attributes = {"class": f"Simple{shape.capitalize()}", "pass": level, "enabled": 1}
        layers = [element("layer", options(values[shape]), **attributes)]
        if self.has_atlas and shape == "fill":
            colour = f"if({_IS_ON_ITS_ATLAS_PAGE}, '{rgba('#000000')}', '{rgba('#000000', 0)}')"
            bold = options({"line_color": rgba("#000000", 0), "line_width": 0.9, "joinstyle": "round"})
            only_there = overrides("data_defined_properties", outlineColor=colour)
            layers.append(
                element("layer", bold, only_there, **attributes | {"class": "SimpleLine", "pass": _TOP_LEVEL})
            )
        return element("symbol", *layers, type=shape, name=name, alpha=1)
