"""How the rows of a layer differ from those that were written."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from hkqra_gis.assessment.review import binary
from hkqra_gis.assessment.review.edits import pair_label
from hkqra_gis.core.ids import rows_in
from hkqra_gis.core.shapes import are_alike, has_measure, measure_of
from hkqra_gis.ingest.edited_copy import BINARY
from hkqra_gis.spec.corrections import CORRECTABLE, SHAPE_MEASURE

Row = dict[str, Any]
_NOT_VALUES = ("geometry", "fingerprint", "fid", SHAPE_MEASURE)
_FLAG_WORDS = {"true": "1", "false": "0"}


@dataclass(frozen=True)
class Difference:
    """One record's. A deleted one has no `new`. An added one has an `old` if it was split or copied from that."""

    layer: str
    label: str
    old: Row | None
    new: Row | None
    names: list[str] = field(default_factory=list)
    """The fields that differ."""
    is_reshaped: bool = False
    is_added: bool = False


def labels_of(layer: str, frame: pd.DataFrame) -> pd.Series:
    """Each record's id. One of a derived layer may have none of its own, and then goes by what it belongs to."""

    def text(name: str) -> pd.Series:
        return frame[name].astype("str").fillna("").str.strip() if name in frame else pd.Series("", frame.index, "str")

    if layer == "exposures":
        return pair_label(text("catchment_id"), text("facility_id"))
    if layer in CORRECTABLE:
        return text(CORRECTABLE[layer][0].id_field or "")
    return text(next((name for name in frame.columns if name.endswith("_id") or name == "district"), ""))


def row_of(frame: pd.DataFrame, row: int) -> Row:
    return {str(name): plain(value) for name, value in frame.iloc[row].items()}


def plain(value: Any) -> Any:
    """As JSON can hold it, but for a shape. Empty text is a blank."""
    if isinstance(value, BaseGeometry):
        return value
    if isinstance(value, str):
        return value if value.strip() else None
    if isinstance(value, bytes):
        return binary.as_text(value) if value else None
    if pd.isna(value) is True:
        return None
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, bool | int | float) else str(value)


def value_names(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame.columns if name not in _NOT_VALUES]


def differences(layer: str, old: pd.DataFrame, new: pd.DataFrame) -> Iterator[Difference]:
    """A GIS copies a record's id and values to both parts of a split, and keeps those of one part of a merge."""
    old_labels, new_labels = labels_of(layer, old), labels_of(layer, new)
    source = _sources(layer, old, new, old_labels, new_labels)
    before = old.reindex(source).set_axis(new.index)
    names = value_names(new)
    differs = np.zeros((len(new), len(names)), bool)
    for column, name in enumerate(names):
        differs[:, column] = _differs(before[name], new[name]) if name in old else _texts(new[name]) != ""
    is_reshaped = _is_reshaped(before, new)
    is_renamed = (old_labels.reindex(source).to_numpy() != new_labels.to_numpy()) & (source >= 0)
    is_added = ~_is_original(source, is_renamed, is_reshaped, new) | (is_renamed & is_reshaped)
    for row in np.setdiff1d(np.arange(len(old)), source[~is_added]).tolist():
        yield Difference(layer, old_labels.iloc[row], row_of(old, row), None)
    for row in np.flatnonzero(differs.any(axis=1) | is_reshaped | is_added).tolist():
        yield Difference(
            layer,
            new_labels.iloc[row] if is_added[row] else old_labels.iloc[source[row]],
            row_of(old, source[row]) if source[row] >= 0 else None,
            row_of(new, row),
            [names[column] for column in np.flatnonzero(differs[row])],
            bool(is_reshaped[row]),
            bool(is_added[row]),
        )


def _sources(
    layer: str, old: pd.DataFrame, new: pd.DataFrame, old_labels: pd.Series, new_labels: pd.Series
) -> np.ndarray:
    """For each new row, the old row that it is or was copied from, or -1."""
    if layer not in CORRECTABLE:
        keys = [
            labels + "/" + frame["zone"].astype("str").fillna("") if "zone" in old and "zone" in new else labels
            for labels, frame in ((old_labels, old), (new_labels, new))
        ]
        old_keys, new_keys = (key + "/" + key.groupby(key).cumcount().astype("str") for key in keys)
        return rows_in(old_keys, new_keys)
    source = rows_in(old_labels, new_labels)
    if layer != "exposures" and "rank" in old and "rank" in new:
        # A part that was given an id of its own still has the rank, and the measures, of the whole.
        by_rank = rows_in(
            *(pd.to_numeric(each["rank"], "coerce").astype("Float64").astype("str") for each in (old, new))
        )
        source = np.where(source < 0, by_rank, source)
    return source


def _is_original(source: np.ndarray, is_renamed: np.ndarray, is_reshaped: np.ndarray, new: pd.DataFrame) -> np.ndarray:
    """Of the rows that come from one record, the least altered stands for it, or else the largest."""
    shapes = new["geometry"].to_numpy() if "geometry" in new else np.full(len(new), None)
    size = np.nan_to_num(shapely.area(shapes) + shapely.length(shapes))
    order = np.lexsort((np.nan_to_num(measure_of(shapes)), -size, is_reshaped, is_renamed))
    is_original = np.zeros(len(new), bool)
    is_original[order[np.unique(source[order], return_index=True)[1]]] = True
    return is_original & (source >= 0)


def _is_reshaped(before: pd.DataFrame, new: pd.DataFrame) -> np.ndarray:
    if "geometry" in new and "geometry" in before:
        return ~are_alike(before["geometry"].to_numpy(), new["geometry"].to_numpy())
    if "geometry" in new and SHAPE_MEASURE in before:
        return ~has_measure(new["geometry"].to_numpy(), before[SHAPE_MEASURE].to_numpy())
    return np.zeros(len(new), bool)


def _differs(old: pd.Series, new: pd.Series) -> np.ndarray:
    if not pd.api.types.is_numeric_dtype(old):
        return np.asarray(_texts(old) != _texts(new))
    if not pd.api.types.is_numeric_dtype(new):
        texts = pd.Series(_texts(new)).str.lower().replace(_FLAG_WORDS)
        new = pd.to_numeric(texts, "coerce").astype(float).fillna(np.inf).mask(texts == "")
    before, after = (column.to_numpy(float, na_value=np.nan) for column in (old, new))
    is_rounded = old.dtype == np.float32
    return ~np.isclose(before, after, 1e-6 if is_rounded else 1e-12, 1e-37, equal_nan=True)


def _texts(column: pd.Series) -> Any:
    if column.dtype == BINARY:
        column = pd.Series([plain(value) for value in column], dtype="str")
    return column.astype("str").fillna("").str.strip().array
