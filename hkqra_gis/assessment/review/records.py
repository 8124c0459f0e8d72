"""Edits to the records of an input, made before anything is derived from them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.review.edits import NOT_FOUND, Edit, Review, by_round, unused_id
from hkqra_gis.assessment.review.finding import Finder
from hkqra_gis.assessment.review.interpreting import OF_FACILITY, spec_of
from hkqra_gis.assessment.review.rounds import review_of
from hkqra_gis.assessment.supplied import blank_fields
from hkqra_gis.core.frames import as_layer
from hkqra_gis.ingest.edited_copy import read_edited_copy
from hkqra_gis.ingest.vector.fields import DEFERS_DEFAULTS, typed_defaults
from hkqra_gis.spec.field import InputSpec
from hkqra_gis.spec.inputs import CROWNS, USES
from hkqra_gis.spec.pipeline_file import INPUT_SPECS

_SIZES = ("length_m", "face_area_m2", "area_m2", "steep_area_m2")


def with_edits(context: Context) -> Context:
    """The context with its `review`, and with the edits made in those inputs that are layers of the results."""
    source = context.settings.inputs.corrections
    if source is None:
        return context
    review = review_of(read_edited_copy(source), context.inputs.crs, context.problems)
    frames = dict(context.inputs.frames)
    edits_of = defaultdict(list)
    for layer in ("facilities", "slopes", *(["catchments"] if "catchments" in frames else [])):
        for edit in review.of(layer):
            edits_of[spec_of(layer, edit.place, edit.values).name].append(edit)
    for name, edits in edits_of.items():
        spec = INPUT_SPECS[name]
        frame = frames[name] if name in frames else _no_records(spec)
        frame = _with_source_defaults(context, name, corrected_records(review, edits, frame, spec))
        if len(frame) or name in frames:
            frames[name] = as_layer(frame.sort_values(str(spec.id_field), ignore_index=True), context.inputs.crs)
    if "exposures" in frames:
        frames["exposures"] = _following(review, frames["exposures"])
    return replace(context, inputs=replace(context.inputs, frames=frames), review=review)


def corrected_landslides(
    review: Review, landslides: pd.DataFrame, trails: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A deleted landslide takes its trail with it. A trail's `crown` is a row of `landslides`."""
    if not (edits := review.of("landslides")):
        return landslides, trails
    landslides = corrected_records(review, edits, landslides, CROWNS)
    crown = landslides.index.get_indexer(pd.Index(trails["crown"]))
    return landslides.reset_index(drop=True), trails.assign(crown=crown)[crown >= 0].reset_index(drop=True)


def corrected_records(review: Review, edits: list[Edit], frame: pd.DataFrame, spec: InputSpec) -> pd.DataFrame:
    """Rows keep their labels, which are whole numbers, and added rows get new ones."""
    frame = pd.DataFrame(frame).copy()
    if "geometry" in frame:
        frame["geometry"] = pd.Series(frame["geometry"].to_numpy(), frame.index, object)
    id_field = str(spec.id_field)
    next_label = len(frame)
    for edits_of_round in by_round(edits):
        finder = Finder.of(frame, frame[id_field])
        found = {edit: _rows_of(edit, finder) for edit in edits_of_round}
        claimed = {row for edit, rows in found.items() if edit.action in ("deleted", "reshaped") for row in rows}
        dropped: set[int] = set()
        added = []
        for edit, rows in found.items():
            ids = [finder.ids[row] for row in rows]
            if edit.action == "added":
                twins = [row for row in rows if row not in claimed]
                dropped.update(twins)
                added.append((edit, [finder.ids[row] for row in twins]))
            elif not rows:
                review.not_applied(edit, NOT_FOUND)
            elif edit.action == "deleted":
                dropped.update(rows)
                review.deleted_ground += [finder.shapes[row] for row in rows if spec.name == "catchments"]
                review.applied(edit, ids)
            elif edit.action == "reshaped":
                frame.at[frame.index[rows[0]], "geometry"] = edit.shape  # type: ignore[assignment]
                dropped.update(rows[1:])
                review.applied(edit, ids[:1], _still_supplied(frame.iloc[rows[0]], _SIZES))
            else:
                _change(review, edit, frame, frame.index[rows], spec)
        _settle_uses(review, found, frame)
        frame = frame.drop(index=frame.index[sorted(dropped)])
        frame = _with_added(review, added, frame, spec, next_label)
        next_label += len(added)
    return frame


def _no_records(spec: InputSpec) -> pd.DataFrame:
    frame = blank_fields(spec, pd.RangeIndex(0)).assign(geometry=np.empty(0, object))
    return frame.assign(fault=pd.array([], dtype="str")) if spec.bad_values == "list" else frame


def _rows_of(edit: Edit, finder: Finder) -> list[int]:
    if edit.action == "added":
        return [] if edit.shape is None else finder.twin(edit.shape)
    rows = finder.record(edit.record, edit.anchor)
    # The source may since have been given the same new shape.
    return rows or ([] if edit.shape is None else finder.twin(edit.shape))


def _change(review: Review, edit: Edit, frame: pd.DataFrame, labels: pd.Index, spec: InputSpec) -> None:
    ((name, value),) = edit.values.items()
    frame.loc[labels, name] = value
    if "fault" in frame:
        faults = frame.loc[labels, "fault"].str.replace(rf"(^|; ){name} is [^;]*", "", regex=True)
        frame.loc[labels, "fault"] = faults.str.removeprefix("; ").replace("", None)
    if "supplied" in frame and value is not None:
        listed = frame.loc[labels, "supplied"].fillna("").str.split(",")
        frame.loc[labels, "supplied"] = [",".join(filter(None, dict.fromkeys([*names, name]))) for names in listed]
    following = tuple(field.name for field in spec.fields if name in field.derived_from and name not in USES)
    review.applied(edit, frame.loc[labels, str(spec.id_field)], _still_supplied(frame.loc[labels[0]], following))


def _still_supplied(row: pd.Series, names: tuple[str, ...]) -> str:
    kept = [name for name in names if pd.notna(row.get(name))]
    return f"supplied values are not derived again, so check {', '.join(kept)}" if kept else ""


def _settle_uses(review: Review, found: dict[Edit, list[int]], frame: pd.DataFrame) -> None:
    """The part of the ground floor that is lived in gives way to the others, unless it was corrected too."""
    edits_of = defaultdict(list)
    for edit, rows in found.items():
        if edit.action == "changed" and edit.name in USES:
            for row in rows:
                edits_of[frame.index[row]].append(edit)
    for label, edits in edits_of.items():
        if frame.loc[[label], list(USES)].sum(axis=None) > 1 and all(edit.name != "use_main" for edit in edits):
            frame.loc[label, "use_main"] = np.nan


def _with_added(
    review: Review, added: list[tuple[Edit, list[str]]], frame: pd.DataFrame, spec: InputSpec, first_label: int
) -> pd.DataFrame:
    if not added:
        return frame
    id_field = str(spec.id_field)
    taken = set(frame[id_field].tolist())
    frame = frame.reindex(frame.index.append(pd.RangeIndex(first_label, first_label + len(added))))
    for label, (edit, twins) in enumerate(added, first_label):
        taken.add(record := unused_id(edit.record, taken.__contains__))
        for name, value in (edit.values | {id_field: record}).items():
            frame.loc[label, name] = value
        if "geometry" in frame:
            frame.at[label, "geometry"] = edit.shape  # type: ignore[assignment]  # The stub allows only scalars.
        remark = f"it takes the place of {twins[0]}, which lies there too" if twins else ""
        review.applied(edit, [record, *twins], remark)
    return frame


def _with_source_defaults(context: Context, name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """As a record that is added to the source, or cleared there, gets them."""
    source = getattr(context.settings.inputs, name)
    if source is None or name in DEFERS_DEFAULTS:
        return frame
    return frame.fillna(typed_defaults(source, INPUT_SPECS[name]))


def _following(review: Review, exposures: pd.DataFrame) -> pd.DataFrame:
    """Supplied exposures go with a deleted catchment or facility, and say of a facility what was corrected."""
    exposures = exposures.copy()
    for edit in review.of("catchments"):
        if edit.action == "deleted" and edit in review.outcomes:
            exposures = exposures[~exposures["catchment_id"].isin(review.outcomes[edit].records)]
    for edit in review.of("facilities"):
        is_unplaced = edit.place is None and not review.outcomes[edit].records
        rows = exposures["facility_id"].isin([edit.record] if is_unplaced else review.outcomes[edit].records)
        if edit.action == "deleted":
            exposures = exposures[~rows]
        elif edit.action == "changed" and edit.name in OF_FACILITY:
            exposures.loc[rows, edit.name] = edit.values[edit.name]
        else:
            continue
        if is_unplaced and rows.any():
            review.applied(edit, [edit.record])
    return exposures.reset_index(drop=True)
