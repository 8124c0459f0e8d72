"""An edit, and the record of what became of each in a run."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import chain, count, filterfalse, groupby
from typing import Any, Literal, NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

Action = Literal["added", "deleted", "reshaped", "changed"]
NOT_FOUND = "this run has no such record at that place"
_SHAPES = ("anchor", "shape", "outline")


@dataclass(frozen=True, eq=False)
class Edit:
    """Its fields are stored in risk.gpkg, so a released one is never renamed."""

    layer: str
    record: str
    """The record's id when the edit was made. For an exposure, its facility's."""
    action: Action
    anchor: BaseGeometry | None = None
    """The record's shape before the edit, by which it is found again."""
    shape: BaseGeometry | None = None
    """Its shape afterwards, if that is another."""
    name: str = ""
    """The field that was changed."""
    old_value: Any = None
    values: dict[str, Any] = field(default_factory=dict)
    """The changed field, or all that was given for an added record. None is a blank."""
    catchment_id: str = ""
    """Of an exposure. Blank where all of a building's exposures were deleted."""
    outline: BaseGeometry | None = None
    """Of that catchment."""
    is_own: bool = False
    """Whether the field is a column that the user added."""
    round: int = 0
    number: int = 0
    last_applied_to: tuple[str, ...] = ()
    """The records that it reached in the run that wrote the copy."""
    basis: dict[str, float] = field(default_factory=dict)
    """For `programme_status`: the site's figures when it was set. The run that first applies it may settle them."""

    @property
    def label(self) -> str:
        return pair_label(self.catchment_id or "all", self.record) if self.layer == "exposures" else self.record

    @property
    def place(self) -> BaseGeometry | None:
        return self.anchor if self.shape is None else self.shape

    def with_shapes(self, convert: Callable[[Any], Any]) -> "Edit":
        return replace(self, **{name: convert(shape) for name in _SHAPES if (shape := getattr(self, name)) is not None})


def pair_label(catchment_id: Any, facility_id: Any) -> Any:
    """Of one exposure, or of columns of them."""
    return catchment_id + " > " + facility_id


class Outcome(NamedTuple):
    status: Literal["applied", "not applied", "undone"]
    records: tuple[str, ...] = ()
    reason: str = ""


@dataclass
class Review:
    """The edits of all rounds. Stages add to `outcomes` and `deleted_ground`."""

    edits: list[Edit] = field(default_factory=list)
    """Those that last, in the order in which they are applied."""
    spent: list[Edit] = field(default_factory=list)
    """Those that were undone, or can never be applied. They are listed once, and then forgotten."""
    own_columns: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each layer, the user's columns and their types."""
    outcomes: dict[Edit, Outcome] = field(default_factory=dict)
    deleted_ground: list[BaseGeometry] = field(default_factory=list)
    """The outlines of the catchments that were deleted, as this run finds them."""

    def of(self, layer: str) -> list[Edit]:
        return [edit for edit in self.edits if edit.layer == layer and not edit.is_own]

    def applied(self, edit: Edit, records: Iterable[str], remark: str = "") -> None:
        self.outcomes[edit] = Outcome("applied", tuple(records), remark)

    def not_applied(self, edit: Edit, reason: str) -> None:
        self.outcomes[edit] = Outcome("not applied", (), reason)

    def ledger(self) -> str:
        """All that the next round needs of this one."""
        if not (self.edits or self.own_columns):
            return ""
        stored = []
        for edit in self.edits:
            edit = replace(edit, last_applied_to=self.outcomes[edit].records)
            stored.append(vars(edit.with_shapes(lambda shape: shapely.to_wkb(shape, hex=True))))
        return json.dumps({"edits": stored, "own_columns": self.own_columns})


def stored_edits(ledger: dict[str, Any]) -> list[Edit]:
    return [Edit(**stored).with_shapes(shapely.from_wkb) for stored in ledger.get("edits", ())]


def by_round(edits: list[Edit]) -> list[list[Edit]]:
    """Each round was made on the results of those before it, so its anchors are sought after they are applied."""
    return [list(group) for _, group in groupby(edits, lambda edit: edit.round)]


def unused_id(wanted: str, is_taken: Callable[[str], bool]) -> str:
    """`wanted`, or else the first of `wanted~2`, `wanted~3` and so on that is free."""
    return next(filterfalse(is_taken, chain([wanted], (f"{wanted}~{number}" for number in count(2)))))
