"""The columns that a user added to a layer, carried through to the same records of this run."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import pandas as pd
import pyarrow as pa

from hkqra_gis.assessment.review.differences import labels_of
from hkqra_gis.assessment.review.edits import NOT_FOUND, Edit, Review, pair_label
from hkqra_gis.assessment.review.exposures import PairFinder
from hkqra_gis.assessment.review.finding import Finder
from hkqra_gis.results import Outputs
from hkqra_gis.spec.outputs import OUTPUT_FIELDS

_DATE = pd.ArrowDtype(pa.date32())
_DTYPES: dict[str, Any] = {"flag": "boolean", "integer": "Int64", "number": "float64", "text": "str", "date": "str"}


def type_of(column: pd.Series) -> str:
    if column.dtype == _DATE:
        return "date"
    return {"b": "flag", "i": "integer", "f": "number"}.get(column.dtype.kind, "text")


def carry_own_columns(review: Review, whole: Outputs) -> None:
    """Changes the layers and the ranked tables of `whole`."""
    edits_of = defaultdict(list)
    for edit in review.edits:
        if edit.is_own:
            edits_of[edit.layer, edit.name].append(edit)
    for layer, columns in review.own_columns.items():
        if layer not in whole.layers:
            continue
        rows_of = _finder(layer, whole.layers)
        labels = labels_of(layer, whole.layers[layer]).tolist()
        for name, kind in columns.items():
            if name.lower() in whole.layers[layer] or name.lower() in OUTPUT_FIELDS:
                for edit in edits_of[layer, name]:
                    review.not_applied(edit, f"`{name}` is now a field of the results; give your column another name")
                continue
            values: list[Any] = [None] * len(labels)
            for edit in edits_of[layer, name]:
                for row in (rows := rows_of(edit)):
                    values[row] = edit.values[name]
                if rows:
                    review.applied(edit, [labels[row] for row in rows])
                else:
                    review.not_applied(edit, NOT_FOUND)
            column = pd.Series(values, whole.layers[layer].index, object).astype(_DTYPES[kind])
            whole.layers[layer] = whole.layers[layer].assign(
                **{name: column.astype(_DATE) if kind == "date" else column}
            )
            if (table := whole.tables.get(f"ranked_{layer}")) is not None:
                listed = column.set_axis(labels).reindex(labels_of(layer, table)).set_axis(table.index)
                whole.tables[f"ranked_{layer}"] = table.assign(**{name: listed})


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
