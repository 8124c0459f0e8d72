"""From the differences in a copy's layers to the edits that they mean."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from hkqra_gis.assessment.review.differences import Difference, Row, labels_of, plain
from hkqra_gis.assessment.review.edits import Edit, unused_id
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.vector.geometry import repaired
from hkqra_gis.ingest.vector.stray_vertices import without_stray_vertices
from hkqra_gis.ingest.vector.values import constant, expectation
from hkqra_gis.spec.corrections import CORRECTABLE, OWN, STANDS_FOR, correctable_fields
from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.inputs import BUILDING_FIELDS, BUILDINGS, CATCHMENTS, ROUTE_CLASSES, ROUTES, STATUS_BASIS

Proposal = tuple[Edit, str]
"""An edit, and why it can never be applied, if so."""

OF_FACILITY = ("name", *BUILDING_FIELDS)
"""An exposure's fields that belong to its facility, however many catchments threaten that."""
OF_OUTLINE = (
    *(field.name for field in CATCHMENTS.fields if "outline" in field.derived_from),
    "works_cost_hkd",
    "finished_pll",
)
"""A catchment's fields that do not hold for a part of it."""
_COMPUTED = "the run computes this field; correct the values that it comes from"
_DERIVED_LAYER = "this layer is made afresh in each run; correct its source, or " + ", ".join(CORRECTABLE)
_ID_LETTERS = {"catchments": "K", "crowns": "L"}
_ON_FACILITY_M = 10.0


def spec_of(layer: str, shape: BaseGeometry | None, values: Row) -> InputSpec:
    if layer != "facilities":
        return CORRECTABLE[layer][0]
    is_route = values.get("facility_class") in ROUTE_CLASSES if shape is None else shapely.get_dimensions(shape) == 1
    return ROUTES if is_route else BUILDINGS


class Interpreter:
    """Reads the differences between a copy's `layers` and those that were `written` as edits."""

    def __init__(
        self, layers: dict[str, pd.DataFrame], written: dict[str, pd.DataFrame], found: list[Difference]
    ) -> None:
        self.layers = layers
        self.found = found
        self.before: dict[str, dict[str, Any]] = defaultdict(dict)
        for layer in CORRECTABLE.keys() & written.keys():
            frame = written[layer]
            shapes = frame["geometry"].tolist() if "geometry" in frame else [None] * len(frame)
            self.before[layer] = dict(zip(labels_of(layer, frame).tolist(), shapes, strict=True))
        self.after = defaultdict(dict, {layer: dict(shapes) for layer, shapes in self.before.items()})
        self.parts: dict[str, list[Any]] = defaultdict(list)
        """The outlines that were split from each catchment."""
        self.deleted = {(each.layer, each.label) for each in found if each.new is None}

    def proposals(self) -> list[Proposal]:
        """Exposures come last, as they are anchored to the catchments and facilities as edited."""
        proposals: list[Proposal] = []
        for each in self.found:
            if each.layer != "exposures":
                proposals += self._of_record(each) if each.layer in CORRECTABLE else self._of_derived(each)
        if exposures := [each for each in self.found if each.layer == "exposures"]:
            proposals += self._of_exposures(exposures)
        return _agreed(proposals)

    def _of_derived(self, found: Difference) -> Iterator[Proposal]:
        row = found.new or found.old or {}
        edit = Edit(found.layer, found.label, "changed", row.get("geometry"))
        if found.new is None:
            if ("catchments", row.get("catchment_id")) not in self.deleted:
                yield replace(edit, action="deleted"), _DERIVED_LAYER
        elif found.is_added:
            yield replace(edit, action="added"), _DERIVED_LAYER
        else:
            if found.is_reshaped:
                yield replace(edit, action="reshaped"), _DERIVED_LAYER
            for change in _changes(edit, found):
                yield change, "" if change.is_own else _DERIVED_LAYER

    def _of_record(self, found: Difference) -> Iterator[Proposal]:
        old, new = found.old or {}, found.new or {}
        edit = Edit(found.layer, found.label, "changed", old.get("geometry"))
        if found.new is None:
            yield replace(edit, action="deleted"), ""
            return
        if found.is_added:
            yield from self._added(found)
            return
        spec = spec_of(found.layer, edit.anchor, old)
        if found.is_reshaped:
            shape, refusal = _usable(new["geometry"], spec)
            if not refusal:
                edit = replace(edit, shape=shape)
                self.after[found.layer][found.label] = shape
                # The user's own values are anchored to the new shape from now on.
                found = replace(found, names=_with_own(found.names, new))
            yield replace(edit, action="reshaped"), refusal
        for change in _changes(edit, found):
            yield _checked(change, spec)

    def _added(self, found: Difference) -> Iterator[Proposal]:
        layer = found.layer
        old, new = found.old or {}, found.new or {}
        spec = spec_of(layer, new.get("geometry"), new)
        shape, refusal = _usable(new["geometry"], spec) if "geometry" in new else (None, "")
        shapes = self.after[layer]
        record = unused_id(found.label or _id_from_place(spec, shape), shapes.__contains__)
        edit = Edit(layer, record, "changed", shape=shape)
        values = _inherited(old, spec)
        others = []
        names = [name for name in found.names if name != spec.id_field and (new[name] is not None or name in values)]
        for change in _changes(edit, replace(found, old=None, names=_with_own(names, new))):
            change, why = _checked(change, spec)
            if why and change.name == "facility_class":
                refusal = refusal or f"its facility_class does not fit its shape: {why}"
            elif why or change.is_own:
                others.append((change, why))
            else:
                values |= change.values
        values = {name: value for name, value in values.items() if value is not None}
        if lacking := [field.name for field in spec.fields if field.required and field.name not in values]:
            refusal = refusal or f"it needs a {lacking[0]}"
        yield replace(edit, action="added", values=values), refusal
        if not refusal:
            shapes[record] = shape
            if layer == "catchments" and old and shape is not None:
                self.parts[old["catchment_id"]].append(shape)
            yield from others

    def _of_exposures(self, found: list[Difference]) -> Iterator[Proposal]:
        left = set(self.layers["exposures"]["facility_id"].tolist())
        for each in found:
            row = each.new or each.old or {}
            edit = self._exposure(row)
            if each.new is None:
                if {("catchments", edit.catchment_id), ("facilities", edit.record)} & self.deleted:
                    continue
                # A route may run on beneath catchments that this copy does not have.
                if edit.record not in left and spec_of("facilities", edit.anchor, row) is BUILDINGS:
                    edit = replace(edit, catchment_id="", outline=None)
                yield replace(edit, action="deleted"), ""
            elif each.is_added:
                yield from self._added_exposure(edit, each)
            else:
                if each.is_reshaped:
                    yield replace(edit, action="reshaped"), "the point only marks where the debris strikes"
                for change in _changes(edit, each):
                    yield self._exposure_change(change, each.old or {})

    def _exposure(self, row: Row) -> Edit:
        facilities = self.after["facilities"]
        catchment_id, facility_id = (str(row.get(name) or "").strip() for name in ("catchment_id", "facility_id"))
        if not facility_id and facilities and row.get("geometry") is not None:
            gap_m = np.nan_to_num(shapely.distance(list(facilities.values()), row["geometry"]), nan=np.inf)
            facility_id = list(facilities)[gap_m.argmin()] if gap_m.min() <= _ON_FACILITY_M else ""
        outline = self.after["catchments"].get(catchment_id)
        if catchment_id in self.parts:
            outline = shapely.union_all([outline, *self.parts[catchment_id]])
        anchor = facilities.get(facility_id)
        return Edit("exposures", facility_id, "changed", anchor, catchment_id=catchment_id, outline=outline)

    def _exposure_change(self, change: Edit, old: Row) -> Proposal:
        if change.is_own or change.name not in OF_FACILITY:
            return _checked(change, CORRECTABLE["exposures"][0])
        anchor = self.before["facilities"].get(change.record)
        shape = None if change.anchor is anchor else change.anchor
        change = replace(change, layer="facilities", anchor=anchor, shape=shape, catchment_id="", outline=None)
        return _checked(change, spec_of("facilities", anchor, old))

    def _added_exposure(self, edit: Edit, found: Difference) -> Iterator[Proposal]:
        """A row that was copied from another brings computed values with it, which mean nothing here."""
        new = found.new or {}
        is_listed = edit.record in self.after["facilities"]
        skipped = {"catchment_id", "facility_id", *(OF_FACILITY if is_listed else ("name",))}
        names = [
            name for name in new if name in correctable_fields("exposures").keys() - skipped and new[name] is not None
        ]
        values: Row = {}
        others = []
        for change in _changes(edit, replace(found, old=None, names=_with_own(names, new))):
            change, why = _checked(change, CORRECTABLE["exposures"][0])
            if why or change.is_own:
                others.append((change, why))
            elif change.name not in OF_FACILITY:
                values |= change.values
        needed = {"catchment_id": edit.catchment_id, "facility_id": edit.record, "zone": values.get("zone")}
        refusal = next((f"it needs a {name}" for name, value in needed.items() if not value), "")
        if not refusal and edit.anchor is None and new.get("geometry") is not None:
            edit = replace(edit, shape=new["geometry"])
        yield replace(edit, action="added", values=values), refusal
        yield from (other for other in others if other[1] or not refusal)


def _changes(edit: Edit, found: Difference) -> Iterator[Edit]:
    """One edit for each column that differs."""
    old, new = found.old or {}, found.new or {}
    for column in found.names:
        name = column.removeprefix(OWN)
        basis = {key: old[key] for key in STATUS_BASIS if column == "programme_status" and old.get(key) is not None}
        change = replace(edit, name=name, old_value=old.get(column), values={name: new[column]}, basis=basis)
        yield replace(change, is_own=name != column)


def _with_own(names: list[str], row: Row) -> list[str]:
    """`names`, and the reviewer's own columns that have a value in `row`."""
    return list(dict.fromkeys(names + [name for name in row if name.startswith(OWN) and row[name] is not None]))


def _usable(shape: BaseGeometry | None, spec: InputSpec) -> tuple[BaseGeometry | None, str]:
    if len(without_stray_vertices(np.array([shape]), spec)[1]):
        return None, "one of its vertices lies far from the rest; move or delete that vertex"
    try:
        shape = repaired(shapely.force_2d(np.array([shape])), spec, np.array([""]), Problems())[0]
    except InputError:
        shape = None
    if shape is None or (spec.geometry == "point" and shape.geom_type != "Point"):
        return None, f"it has no usable shape; draw one {spec.geometry}"
    return shape, ""


def _id_from_place(spec: InputSpec, shape: BaseGeometry | None) -> str:
    """As a record with no id gets in the source data."""
    letter = _ID_LETTERS.get(spec.name, spec.name[0].upper())
    if shape is None:
        return f"{letter}-added"
    x_m, y_m = np.floor(shapely.get_coordinates(shape.centroid)[0].round(2) + 0.5)
    return f"{letter}-{x_m:.0f}-{y_m:.0f}"


def _inherited(whole: Row, spec: InputSpec) -> Row:
    """What a part takes from the record that it was cut from: what was supplied, and not what was derived."""
    supplied = (whole.get("supplied") or "").split(",")
    return {
        field.name: whole[field.name]
        for field in spec.fields
        if whole.get(field.name) is not None
        and field.name != spec.id_field
        and (field.slot is None or field.name in supplied)
        and not (spec is CATCHMENTS and field.name in OF_OUTLINE)
        and not field.name.endswith("_facility_id")
    }


def _checked(change: Edit, spec: InputSpec) -> Proposal:
    """With its value held to the rules of the input."""
    if change.is_own:
        return change, ""
    name = STANDS_FOR.get(change.layer, {}).get(change.name, change.name)
    if name == spec.id_field:
        return change, "an id cannot be changed here; change it in the source data"
    if name not in correctable_fields(change.layer):
        return change, _COMPUTED
    field = next((field for field in spec.fields if field.name == name), None)
    if field is None:
        return change, f"{spec.name} have no {name}"
    value = change.values[change.name]
    if value is None:
        return replace(change, values={name: None}), f"{name} may not be blank" if field.required else ""
    value = _typed(value, field)
    if value is None:
        return change, f"it must be {expectation(field)}"
    return replace(change, values={name: value}), ""


@lru_cache(4096, typed=True)
def _typed(value: str | float | bool, field: Field) -> Any:
    try:
        typed = plain(constant(value, field, field.name))
    except InputError:
        return None
    return value if field.kind == "number" and isinstance(value, float) else typed


def _agreed(proposals: list[Proposal]) -> list[Proposal]:
    """One edit may be made in several places: in each of a building's exposures, or in a layer and its copy."""
    alike: dict[tuple, list[Proposal]] = defaultdict(list)
    for number, (edit, refusal) in enumerate(proposals):
        is_single = edit.layer in CORRECTABLE and not refusal
        alike[(edit.layer, edit.label, edit.action, *edit.values) if is_single else (number,)].append((edit, refusal))
    agreed = []
    for group in alike.values():
        first = group[0][0]
        is_reshape = first.action == "reshaped"
        if all(edit.shape == first.shape if is_reshape else edit.values == first.values for edit, _ in group):
            agreed.append(group[0])
        else:
            agreed += [
                (edit, "it is corrected in different ways in several rows; make them agree") for edit, _ in group
            ]
    return agreed
