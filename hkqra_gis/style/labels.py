"""What columns are called where a person reads them: in QGIS and in the workbook."""

from hkqra_gis.spec.corrections import OWN
from hkqra_gis.spec.field import Field
from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from hkqra_gis.style.language import tr

_CAPITALS = {"pll", "id", "dem", "icaf", "cnpcs", "sift", "h1", "h2", "h3", "h4", "a", "b", "c", "d"}
_UNIT_WORDS = {"m", "m2", "m3", "km2", "mm", "deg", "hkd", "vph", "kph", "percent"}


def described(name: str) -> Field:
    return OUTPUT_FIELDS.get(name) or Field(name, "text", "")


def label(name: str) -> str:
    """A short heading with its unit, such as "Steep area (m²)"."""
    field = described(name)
    unit = field.unit
    words = name.removeprefix(OWN).split("_")
    if unit and words[-1] in _UNIT_WORDS:
        words.pop()
    text = field.label or " ".join(word.upper() if word in _CAPITALS else word for word in words)
    text = text[0].upper() + text[1:]
    return tr(f"{text} ({unit})" if unit and not name.endswith("per_year") else text)
