"""Supplied beats derived, and a default comes last."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.spec.field import InputSpec


def supplied_fields(frame: pd.DataFrame, names: Sequence[str]) -> pd.Series:
    """For each row, those of `names` that are not blank. A row from an earlier result says for itself."""
    supplied = names_joined(frame[list(names)].notna())
    return supplied.mask(frame["fingerprint"].notna(), frame["supplied"]) if "fingerprint" in frame else supplied


def names_joined(flags: pd.DataFrame) -> pd.Series:
    """For each row, the names of the columns that are true, joined by commas."""
    patterns, pattern_of_row = np.unique(flags.to_numpy(bool) @ (1 << np.arange(flags.shape[1])), return_inverse=True)
    texts = [",".join(name for bit, name in enumerate(flags.columns) if pattern >> bit & 1) for pattern in patterns]
    return pd.Series(np.array(texts, dtype=object)[pattern_of_row], index=flags.index, dtype="str")


def blank_fields(spec: InputSpec, index: pd.Index) -> pd.DataFrame:
    """Every field of an input, typed as ingest types it, with nothing supplied."""
    dtypes = {"text": "str", "flag": "boolean", "number": "float64", "integer": "float64"}
    return pd.DataFrame({field.name: pd.Series(index=index, dtype=dtypes[field.kind]) for field in spec.fields})


def fill_blanks(frame: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Fill the blanks of `frame` from the same rows of `other`, and add the columns that only `other` has."""
    other = other.reindex(frame.index)
    return frame.assign(
        **{
            name: frame[name].fillna(other[name].astype(frame[name].dtype)) if name in frame else other[name]
            for name in other.columns
        }
    )


def report_default(
    problems: Problems, input_name: str, ids: pd.Series, lacking: pd.Series, what: str, action: str
) -> None:
    """List the records that lack something; one line serves where they all do."""
    if lacking.all() and len(ids) > 1:
        problems.note(input_name, f"none of the {len(ids):,} records has {what}", action)
    else:
        problems.add(input_name, ids[lacking], f"no {what}", action)


def apply_defaults(frame: pd.DataFrame, spec: InputSpec, ids: pd.Series, problems: Problems) -> pd.DataFrame:
    """Give blanks their field's default, where it has one, and report them."""
    filled = {}
    for field in spec.fields:
        if field.default is not None:
            action = f"taken as {str(field.default).lower()}"
            report_default(problems, spec.name, ids, frame[field.name].isna(), field.name, action)
            filled[field.name] = frame[field.name].fillna(field.default)
    return frame.assign(**filled)


def refuse(where: str, ids: pd.Series, faults: Sequence[tuple[pd.Series | np.ndarray, str, str]]) -> None:
    """Stop, with a message for each (rows, fault, remedy) that has any rows."""
    messages = [
        f"{where}: {fault} for {first_few(ids[rows])}. {remedy}" for rows, fault, remedy in faults if rows.any()
    ]
    if messages:
        raise InputError(*messages)
