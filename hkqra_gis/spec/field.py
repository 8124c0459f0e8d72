"""How an input or output field is described."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Field:
    """One column. Ingest, the docs and the outputs' labels all read this description."""

    name: str
    kind: Literal["text", "number", "integer", "flag"]
    meaning: str
    unit: str = ""
    aliases: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    default: str | float | bool | None = None
    """Applied, and counted, only after every way of deriving the value has been tried."""
    required: bool = False
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    """A lower limit that the value may not equal."""
    label: str = ""
    """The heading in QGIS and the workbook, less its unit. Needed only where the name does not read well."""


@dataclass(frozen=True)
class InputSpec:
    """One vector layer or table."""

    name: str
    meaning: str
    geometry: Literal["point", "line", "polygon", "footprint"] | None
    fields: tuple[Field, ...] = ()
    id_field: str | None = None
    table_allowed: bool = False
    """Whether a plain table may stand in for the geometry."""
    bad_values: Literal["refuse", "list"] = "refuse"
    """Stop the run, or blank the value and give the reason in the record's `fault` column."""

    def field(self, name: str) -> Field:
        return next(field for field in self.fields if field.name == name)
