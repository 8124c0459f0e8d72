"""A layer or table as its file holds it, before any field is interpreted."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from hkqra_gis.core.errors import first_few

StatedCrs = str | dict[str, object] | None
"""A CRS as a file gives it: a code, WKT or PROJJSON."""

_BLANKS = ("", "-", "--", "---", "–", "—", "－", "***", "na", "n/a", "n.a.", "#n/a", "null", "<null>", "nan", "\\n")


@dataclass
class Records:
    table: pd.DataFrame
    """The file's own columns. The index is the number by which a user would find the record."""
    geometry: pd.Series | None = None
    """Shapely objects or None, on the same index."""
    crs: StatedCrs = None
    noun: str = "feature"
    delimiter: str | None = None
    inferred_encoding: str | None = None
    notes: list[tuple[str, str]] = field(default_factory=list)
    """What was assumed in reading, and what was done."""
    warnings: list[tuple[str, str]] = field(default_factory=list)
    """Likewise, for what may change the answer."""
    matched: float | None = None
    """How many features a download says that the server had; infinite if it says only that there are more."""
    has_no_blanks: bool = False
    """Whether it is in a format in which ArcGIS or MapInfo saves a blank number as 0."""
    units: dict[str, str] = field(default_factory=dict)
    """Of each column that has one in a row of units."""
    domains: dict[str, tuple[str, dict[int, str]]] = field(default_factory=dict)
    """For each column of codes in a geodatabase, the name of its domain and the meaning of each code."""
    left_out: pd.Series | None = None
    """The shapes of records that were dropped before they were placed, by their names in problems.csv."""

    def keep(self, wanted: np.ndarray) -> None:
        self.table = self.table[wanted]
        if self.geometry is not None:
            self.geometry = self.geometry[wanted]

    def labels(self, index: Iterable[object]) -> list[str]:
        return [f"{self.noun} {number}" for number in index]

    def locate(self, index: pd.Index) -> str:
        return f"{self.noun}{'s' if len(index) > 1 else ''} {first_few(index)}"


def name_key(name: object) -> str:
    """A name without its letter case, spaces and punctuation."""
    text = unicodedata.normalize("NFKC", str(name)).casefold().replace("%", "percent").replace("°", "deg")
    return re.sub(r"[\W_]+", "", text)


def as_text(column: pd.Series) -> pd.Series:
    """Trimmed text, blank for the usual ways of writing "no value". The float 12.0 becomes "12"."""
    if pd.api.types.is_float_dtype(column):
        whole = (column % 1 == 0) & (column.abs() < 2**63)
        text = as_text(column.where(whole, 0).astype("int64"))
        return text if whole.all() else text.where(whole, column[~whole].dropna().astype("str"))
    if pd.api.types.is_integer_dtype(column):
        return column.astype("int64[pyarrow]").astype(pd.ArrowDtype(pa.large_string())).astype("str")
    if column.dtype == object and pd.api.types.infer_dtype(column) != "string":
        column = column.map(lambda value: value.hex() if isinstance(value, bytes) else value)
    text = column.astype("str").str.strip(" \t\r\n\x00\u00a0\u3000\u200b\ufeff")
    if text.str.contains(r"[^\x00-\x7f]").any():
        text = text.str.normalize("NFC").str.replace("\u00a0", " ")
    return text.mask(text.str.lower().isin(_BLANKS))


def as_objects(column: pd.Series) -> np.ndarray:
    """With None for each blank, as Shapely and SQLite need."""
    return column.to_numpy(object, na_value=None)  # type: ignore[call-overload]  # The stub omits None.


def distinct_names(names: Iterable[str]) -> list[str]:
    """Trailing spaces tell repeated headings apart, yet leave them equal to `name_key`."""
    seen: dict[str, None] = {}
    for name in names:
        while name in seen:
            name += " "
        seen[name] = None
    return list(seen)
