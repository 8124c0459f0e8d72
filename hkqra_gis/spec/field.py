"""How an input or output field is described."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

Origin = Literal["outline", "dem", "inventory", "trails", "facilities", "barriers", "any_field"]
"""What a value may be derived from, besides named fields. The inventory is the crowns or the trails."""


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
    affects_pll: bool = True
    """If not, `diff` never gives it as the reason for a change, and `explain` leaves it out."""
    slot: int | None = None
    """Its place in a record's fingerprint, by which a correction is found. A new field takes the next number.
    Slots are part of the result format, so a released one never changes."""
    reviewable: bool = True
    """False for a field that has no slot on purpose: an edit to it is read, but is not reported as a correction."""
    derived_from: tuple[str, ...] = ()
    """Fields of the same input, or any `Origin`. In a reviewed layer, a value that was not supplied is recomputed
    when one of them changes, provided that the run has every `Origin` named."""
    needs: tuple[str, ...] = ()
    """Fields without which it cannot be recomputed. Where one is blank, the old value stands."""
    may_be_other: bool = False
    """True for a field that came after a release, whose name a user's file may already have for something else.
    Unless the pipeline names it, a column that does not fit is left unread, with a warning."""


def not_reviewable(*fields: Field) -> tuple[Field, ...]:
    return tuple(replace(field, reviewable=False) for field in fields)


@dataclass(frozen=True)
class InputSpec:
    """One vector layer or table."""

    name: str
    meaning: str
    geometry: Literal["point", "line", "polygon", "footprint", "line or polygon", "any"] | None
    fields: tuple[Field, ...] = ()
    id_field: str | None = None
    table_allowed: bool = False
    """Whether a plain table may stand in for the geometry."""
    bad_values: Literal["refuse", "list"] = "refuse"
    """Stop the run, or blank the value and give the reason in the record's `fault` column."""

    @property
    def outlines_allowed(self) -> bool:
        """Whether polygons may stand in for its points or lines, as a landslide's outline does."""
        return self.name in ("crowns", "trails")

    def __post_init__(self) -> None:
        slots = sorted(field.slot for field in self.fields if field.slot is not None)
        if slots != list(range(len(slots))):
            raise ValueError(f"{self.name}: slots must run from 0 with none repeated or missing, but are {slots}")
        watched = {field.name for field in self.fingerprinted}
        for field in self.fields:
            where = f"{self.name}.{field.name}"
            if field.slot is not None and not field.reviewable:
                raise ValueError(f"{where}: a field that is not reviewable has no slot")
            if field.derived_from and field.slot is None:
                raise ValueError(f"{where}: it needs a slot, to tell a correction from a value to recompute")
            if unknown := sorted({*field.derived_from} - {*get_args(Origin)} - watched | {*field.needs} - watched):
                raise ValueError(f"{where}: it depends on {', '.join(unknown)}, which is no field with a slot")

    @property
    def fingerprinted(self) -> tuple[Field, ...]:
        """The fields that have a slot, in the order of their slots."""
        by_slot = {field.slot: field for field in self.fields if field.slot is not None}
        return tuple(by_slot[slot] for slot in sorted(by_slot))

    def field(self, name: str) -> Field:
        return next(field for field in self.fields if field.name == name)
