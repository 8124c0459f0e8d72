"""CSV files that a spreadsheet opens as they were meant."""

import codecs
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hkqra_gis.spec.corrections import OWN
from hkqra_gis.spec.outputs import with_output_types

SIGNIFICANT_DIGITS = 10
_FORMULA_START = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"
_SIGNED_NUMBER = r"^[+-]?[0-9]+(\.[0-9]+)?$"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    columns = [_csv_text(column) for column in arrow_columns(table)]
    rows = concatenated(*[part for column in columns for part in (",", column)][1:], "\n")
    # A reviewer's own column may have any name.
    headings = _csv_text(pa.array([name.removeprefix(OWN) for name in table.columns], pa.large_string()))
    text = (",".join(headings.to_pylist()) + "\n").encode() + as_bytes(rows)
    # Excel needs the byte-order mark to read anything but ASCII.
    path.write_bytes(text if text.isascii() else codecs.BOM_UTF8 + text)


def arrow_columns(table: pd.DataFrame) -> list[pa.Array]:
    """Each column as integers, flags, rounded numbers or text, with blanks as nulls."""
    return [_arrow_column(column) for _, column in with_output_types(table).items()]


def _arrow_column(column: pd.Series) -> pa.Array:
    if column.dtype == object:
        column = column.convert_dtypes(convert_integer=False)
    if pd.api.types.is_float_dtype(column):
        return pa.array(_rounded(column.to_numpy(float, na_value=np.nan)), from_pandas=True)
    values = pa.array(column if pd.api.types.is_numeric_dtype(column) else column.astype("str"))
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values


def _rounded(values: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        scale = 10.0 ** (SIGNIFICANT_DIGITS - 1 - np.floor(np.log10(np.abs(values))))
        rounded = np.round(values * scale) / scale
    return np.where(np.isfinite(rounded) & (scale >= 1), rounded, values)


def _csv_text(column: pa.Array) -> pa.Array:
    if pa.types.is_boolean(column.type):
        return pc.if_else(column, "True", "False")
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return column
    # A spreadsheet would run such text as a formula. After an apostrophe, it shows it.
    is_formula = pc.and_not(
        pc.match_substring_regex(column, _FORMULA_START), pc.match_substring_regex(column, _SIGNED_NUMBER)
    )
    if is_formula.true_count:
        column = pc.if_else(is_formula, concatenated("'", column), column)
    # Where Excel's separator is the semicolon or the tab, a formula could follow one.
    if (needs_quotes := pc.match_substring_regex(column, r'[",;\t\r\n]')).true_count:
        column = pc.if_else(needs_quotes, concatenated('"', pc.replace_substring(column, '"', '""'), '"'), column)
    return column


def concatenated(*parts: pa.Array | str) -> pa.Array:
    """Row by row, the parts as one text; a null adds nothing."""
    texts = [_scalar(part) if isinstance(part, str) else part.cast("large_string") for part in parts]
    return pc.binary_join_element_wise(*texts, _scalar(""), null_handling="replace")


@lru_cache(256)
def _scalar(text: str) -> pa.Scalar:
    return pa.scalar(text, pa.large_string())


def as_bytes(rows: pa.Array) -> bytes:
    """The rows of `concatenated`, end to end."""
    return rows.buffers()[2][: pc.sum(pc.binary_length(rows)).as_py()].to_pybytes() if len(rows) else b""
