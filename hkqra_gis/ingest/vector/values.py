"""A column of the file to the typed values of one field."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats.records import Records, as_text, name_key
from hkqra_gis.ingest.formats.table_rows import unit_pattern
from hkqra_gis.ingest.vector.columns import is_share
from hkqra_gis.ingest.vector.numbers import parse_numbers
from hkqra_gis.spec.field import Field
from hkqra_gis.spec.source import Value

NULL_CODE = 9999
_UNITS_THAT_REACH_THE_NULL_CODE = ("m²", "m³", "HK$", "vehicles/h")
_FLAGS = dict.fromkeys(("y", "yes", "t", "true", "1", "是", "有"), True)
_FLAGS |= dict.fromkeys(("n", "no", "f", "false", "0", "否", "無", "无"), False)
_MULTIPLES = {"million": 1e6, "mn": 1e6, "m": 1e6, "k": 1e3, "百萬": 1e6, "萬": 1e4, "万": 1e4}
_DTYPES = {"text": pd.StringDtype(na_value=np.nan), "flag": pd.BooleanDtype()}
"""Of the fields that are not numbers."""


@dataclass
class Parsed:
    values: pd.Series
    bad: pd.Series
    """What was written, for only those records whose value cannot be used."""
    null_codes: pd.Index
    """The records in which 9999 stood for no value."""


def blank(field: Field, index: pd.Index) -> pd.Series:
    one = pd.Series([None], dtype=_DTYPES[field.kind]) if field.kind in _DTYPES else pd.Series([np.nan])
    return one.take(np.zeros(len(index), np.intp)).set_axis(index)


def expectation(field: Field) -> str:
    """What a good value is, to end the sentence "It must be ..."."""
    if field.kind == "flag":
        return "yes or no"
    if field.choices:
        return f"one of {', '.join(field.choices)}"
    bounds = (("above", field.above), ("at least", field.minimum), ("at most", field.maximum))
    limits = " and ".join(f"{words} {limit:g}" for words, limit in bounds if limit is not None)
    kind = "a whole number" if field.kind == "integer" else "a number"
    return kind + (f", {limits}" if limits else "") + (f" ({field.unit})" if field.unit else "")


def parse(column: pd.Series, field: Field, records: Records, mapping: dict[str, Value], decimal: str | None) -> Parsed:
    stored_as_number = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
    if field.kind in ("number", "integer") and stored_as_number:
        numbers = pd.Series(column.to_numpy("float64", na_value=np.nan), index=column.index)
        if column.dtype == "float32":  # So that 0.1 stays 0.1.
            numbers = column.astype("str").astype("float64")
        parsed = _within_limits(numbers / 100 if _in_percent(column, field) else numbers, numbers, field)
    else:
        parsed = _parse_text(as_text(column), field, records, decimal)
    return _with_mapping(parsed, column, field, mapping) if mapping else parsed


def constant(value: Value, field: Field, key: str) -> object:
    """A value from the pipeline file, held to the same rules as one from the data."""
    text = as_text(pd.Series([value], name=key))
    parsed = _parse_text(text, field, Records(pd.DataFrame()), ".", nullable=False)
    if len(parsed.bad):
        raise InputError(f"`{key}` is {value!r}. It must be {expectation(field)}.")
    return parsed.values.iloc[0]


def _value_key(text: str) -> str:
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", " ".join(text.split())).casefold()


def _value_keys(column: pd.Series) -> pd.Series:
    written = column.astype("str").fillna("")
    return written.map({text: _value_key(text) for text in written.unique()})


def is_mapped(column: pd.Series, mapping: dict[str, Value]) -> pd.Series:
    """Which records have a value that the pipeline file translates, and so vouches for."""
    return _value_keys(column).isin(list(map(_value_key, mapping))) if mapping else pd.Series(False, column.index)


def _with_mapping(parsed: Parsed, column: pd.Series, field: Field, mapping: dict[str, Value]) -> Parsed:
    keys = _value_keys(column)
    mapped = pd.Series(False, index=column.index)
    for theirs, ours in mapping.items():
        chosen = keys == _value_key(theirs)
        parsed.values = parsed.values.mask(chosen, constant(ours, field, f"values.{field.name}.{theirs}"))
        mapped |= chosen
    done = column.index[mapped]
    return Parsed(parsed.values, parsed.bad.drop(done, errors="ignore"), parsed.null_codes.difference(done))


def _in_percent(column: pd.Series, field: Field) -> bool:
    return is_share(field) and name_key(column.name).endswith("percent")


def _parse_text(text: pd.Series, field: Field, records: Records, decimal: str | None, nullable: bool = True) -> Parsed:
    if field.kind in ("number", "integer"):
        if field.unit == "mm":  # The Observatory's words for too little rain to measure.
            text = text.str.replace("(?i)^(trace|微量)$", "0", regex=True)
        unit = unit_pattern(field.unit) if field.unit else "[%％]" if is_share(field) else None
        digits = text.str.replace(f"(?i)^(?:{unit}) *| *(?:{unit})$", "", regex=True) if unit else text
        numbers = _money(digits, records, decimal) if field.unit == "HK$" else parse_numbers(digits, records, decimal)
        if is_share(field):
            numbers /= np.where(text.str.contains("[%％]") | _in_percent(text, field), 100, 1)
        return _within_limits(numbers, text, field, nullable)
    if field.kind == "text" and not field.choices:
        return Parsed(text, text.iloc[:0], text.index[:0])
    known: dict[str, object] = {_choice_key(choice): choice for choice in field.choices} or dict(_FLAGS)
    values = text.map({each: known.get(_choice_key(each)) for each in text.dropna().unique()})
    coded = text.str.fullmatch(rf"-?{NULL_CODE}(\.0*)?") & nullable
    return Parsed(values.astype(_DTYPES[field.kind]), text[text.notna() & values.isna() & ~coded], text.index[coded])


def _money(text: pd.Series, records: Records, decimal: str | None) -> pd.Series:
    ending = f"(?i) *({'|'.join(_MULTIPLES)})$"
    multiple = text.str.extract(ending, expand=False).str.lower().map(_MULTIPLES).astype("float64").fillna(1)
    return parse_numbers(text.str.replace(ending, "", regex=True), records, decimal) * multiple


def _choice_key(text: str) -> str:
    """Like `name_key`, but "-1" and "1.5" are not taken for "1" and "15"."""
    key = _value_key(text)
    return key if re.fullmatch(r"[-+<>\d.,? ]+", key) and key.isascii() else name_key(key)


def _within_limits(column: pd.Series, written: pd.Series, field: Field, nullable: bool = True) -> Parsed:
    numbers = column.to_numpy()
    coded = (np.abs(numbers) == NULL_CODE) & nullable
    if field.unit in _UNITS_THAT_REACH_THE_NULL_CODE and (numbers > NULL_CODE).sum() > 100 * coded.sum():
        coded &= numbers < 0  # Among hundreds of larger areas or costs, one of 9999 is to be expected.
    good = np.isfinite(numbers) & ~coded
    if field.kind == "integer":
        good &= numbers == np.floor(numbers)
    if field.minimum is not None:
        good &= numbers >= field.minimum
    if field.maximum is not None:
        good &= numbers <= field.maximum
    if field.above is not None:
        good &= numbers > field.above
    bad = written[written.notna().to_numpy() & ~good & ~coded]
    values = pd.Series(np.where(good, numbers, np.nan), column.index)
    return Parsed(values, as_text(bad) if len(bad) else bad, column.index[coded])
