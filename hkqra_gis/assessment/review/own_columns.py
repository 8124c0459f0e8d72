"""The columns that a user added to a layer, carried through to the same records of this run."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from hkqra_gis.assessment.review import binary
from hkqra_gis.assessment.review.differences import labels_of, value_names
from hkqra_gis.assessment.review.edits import NOT_FOUND, Edit, Review, pair_label, unused_id
from hkqra_gis.assessment.review.exposures import PairFinder
from hkqra_gis.assessment.review.finding import Finder
from hkqra_gis.assessment.review.first_release.differences import written_columns
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.edited_copy import BINARY, EditedCopy
from hkqra_gis.results import Outputs, Results
from hkqra_gis.spec.corrections import OWN, correctable_fields
from hkqra_gis.spec.result_format import ADDED_TO_CORRECT

_DATE = pd.ArrowDtype(pa.date32())
_DTYPES: dict[str, Any] = {"flag": "boolean", "integer": "Int64", "number": "float64"}
_KINDS = {"b": "flag", "i": "integer", "f": "number"}


def with_own_marked(copy: EditedCopy) -> tuple[EditedCopy, dict[str, dict[str, str]]]:
    """The copy with `OWN` before the name of each of the user's columns, and their types by layer.

    A column is the user's if the release that wrote the copy did not have it there, whatever this release has.
    """
    known = copy.ledger.get("own_columns", {})
    # One that the last run did not write cannot have been deleted since.
    own = {
        layer: {
            name: kind
            for name, kind in kinds.items()
            if layer not in copy.layers or name not in copy.baseline.get(layer, ())
        }
        for layer, kinds in known.items()
    }
    layers, baseline = dict(copy.layers), dict(copy.baseline)
    for name, layer in copy.result_layers.items():
        frame = layers[name]
        ours = set(copy.baseline[layer] if baseline else written_columns(frame)) - set(known.get(layer, ()))
        ours |= ADDED_TO_CORRECT & correctable_fields(layer).keys()
        marked = {column: OWN + column for column in value_names(frame) if column not in ours}
        own.setdefault(layer, {}).update({column: _kind_of(frame[column]) for column in marked})
        layers[name] = frame.rename(columns=marked)
        if baseline:
            baseline[layer] = baseline[layer].rename(columns=marked)
    return replace(copy, layers=layers, baseline=baseline), {layer: kinds for layer, kinds in own.items() if kinds}


def _kind_of(column: pd.Series) -> str:
    if column.dtype == BINARY:
        return "binary"
    return "date" if column.dtype == _DATE else _KINDS.get(column.dtype.kind, "text")


def _columns(values: list[Any], kind: str) -> tuple[pd.Series, pd.Series]:
    """The values as a layer holds them, and as a table lists them."""
    listed = pd.Series([binary.shown(value) for value in values], dtype=object).astype(_DTYPES.get(kind, "str"))
    if kind == "binary":
        return pd.Series([binary.as_bytes(value) for value in values], dtype=BINARY), listed
    return listed.astype(_DATE) if kind == "date" else listed, listed


def carry_own_columns(review: Review, whole: Outputs, problems: Problems) -> None:
    """Add the user's columns to the layers and the ranked tables of `whole`, with `OWN` before their names."""
    for layer in sorted(review.own_columns.keys() & whole.layers.keys()):
        _rename_taken(review, layer, whole.layers[layer], problems)
        rows_of = _finder(layer, whole.layers)
        labels = labels_of(layer, whole.layers[layer]).tolist()
        values: dict[str, list[Any]] = {name: [None] * len(labels) for name in review.own_columns[layer]}
        for edit in review.edits:
            if edit.is_own and edit.layer == layer:
                for row in (rows := rows_of(edit)):
                    values[edit.name][row] = edit.values[edit.name]
                if rows:
                    review.applied(edit, [labels[row] for row in rows])
                else:
                    review.not_applied(edit, NOT_FOUND)
        for name, kind in review.own_columns[layer].items():
            column, listed = _columns(values[name], kind)
            whole.layers[layer] = whole.layers[layer].assign(**{OWN + name: column.array})
            if (table := whole.tables.get(f"ranked_{layer}")) is not None:
                listed = listed.set_axis(labels).reindex(labels_of(layer, table)).set_axis(table.index)
                whole.tables[f"ranked_{layer}"] = table.assign(**{OWN + name: listed})


def _rename_taken(review: Review, layer: str, frame: pd.DataFrame, problems: Problems) -> None:
    """Give a new name to each of the user's columns whose name the layer now has. A GeoPackage ignores case."""
    kinds = review.own_columns[layer]
    for name in [name for name in kinds if name.lower() in frame]:
        new = unused_id(f"own_{name}", lambda wanted: wanted.lower() in map(str.lower, [*frame, *kinds]))
        kinds[new] = kinds.pop(name)
        for place, edit in enumerate(review.edits):
            if edit.is_own and (edit.layer, edit.name) == (layer, name):
                review.edits[place] = replace(edit, name=new, values={new: edit.values[name]})
        problems.warn("corrections", f"`{layer}` now has a field `{name.lower()}`", f"your column is kept as `{new}`")


def with_own_names(results: Results) -> Results:
    """The results with the user's columns named as in the files."""
    layers, tables = (
        {name: frame.rename(columns=lambda column: column.removeprefix(OWN)) for name, frame in frames.items()}
        for frames in (results.layers, results.tables)
    )
    return replace(results, layers=layers, tables=tables)


def _finder(layer: str, layers: dict[str, pd.DataFrame]) -> Callable[[Edit], list[int]]:
    frame = layers[layer]
    if layer == "exposures":
        pairs = PairFinder(layers["catchments"], layers["facilities"])
        row_of = {label: row for row, label in enumerate(labels_of(layer, frame).tolist())}
        return lambda edit: [
            row_of[label]
            for facility_id in pairs.facility_ids(edit)
            for catchment_id in pairs.catchment_ids(edit)
            if (label := pair_label(catchment_id, facility_id)) in row_of
        ]
    finder = Finder.of(frame, labels_of(layer, frame))
    find = finder.on_ground if layer == "catchments" else finder.record
    return lambda edit: find(edit.record, edit.place)
