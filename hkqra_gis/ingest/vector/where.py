"""The `where` condition. SQLite evaluates it for every format, so that it means the same for all."""

import re
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.ingest.formats.records import Records, as_objects, as_text
from hkqra_gis.ingest.messages import suggestion
from hkqra_gis.ingest.vector.columns import find_column
from hkqra_gis.ingest.vector.numbers import parse_numbers

_TOKEN = re.compile(r"""'(?:[^']|'')*'|"([^"]*)"|\[([^\]]*)\]|`([^`]*)`|\d[\w.]*|([^\W\d]\w*)(\s*\()?""")
_WORDS = "and or not in is null like glob between escape true false case when then else end as integer real text"
_KEYWORDS = frozenset(_WORDS.split())


def named_columns(condition: str) -> list[str]:
    names = (match[1] or match[2] or match[3] or match[4] for match in _TOKEN.finditer(condition))
    return [name for name in names if name and name.lower() not in _KEYWORDS]


def matching(records: Records, condition: str, decimal: str | None) -> np.ndarray:
    """Which records meet the condition. Text is compared without regard to case or outer spaces."""
    sql, names = _with_safe_names(condition, records.table)
    columns = [_comparable(records, name, decimal) for name in names]
    kinds = ["NUMERIC" if column.dtype.kind == "f" else "TEXT COLLATE NOCASE" for column in columns]
    # A layer has many records but few combinations of class and level, so each is judged once.
    table = pd.DataFrame(dict(enumerate([np.zeros(len(records.table)), *columns])), records.table.index)
    combination = table.groupby(list(table), dropna=False, sort=False).ngroup().to_numpy()
    first = np.unique(combination, return_index=True)[1]
    values = [as_objects(column.iloc[first]) for column in columns]
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            declared = "".join(f", c{number} {kind}" for number, kind in enumerate(kinds))
            database.execute(f"CREATE TABLE records (position INTEGER{declared})")
            rows = zip(range(len(first)), *values, strict=True)
            database.executemany(f"INSERT INTO records VALUES (?{', ?' * len(names)})", rows)
            kept = [row[0] for row in database.execute(f"SELECT position FROM records WHERE ({sql}\n)")]
    except (sqlite3.Error, ValueError) as error:
        raise InputError(f"`where` is not a valid condition ({error}). Write it as in \"class = 'primary'\".") from None
    if not kept:
        seen = "".join(
            f" `{name}` holds {first_few(column.dropna().unique(), 8) or 'nothing'}."
            for name, column in zip(names, columns, strict=True)
        )
        raise InputError(f'no record meets where = "{condition}".{seen} Correct the condition, or remove the input.')
    return np.isin(combination, kept)


def _with_safe_names(condition: str, table: pd.DataFrame) -> tuple[str, list[str]]:
    """Look up each name here, since SQLite would take a misspelt one in double quotes for text."""
    names: list[str] = []

    def replace(match: re.Match[str]) -> str:
        word = match[1] or match[2] or match[3] or match[4]
        if match[4] and word.lower() == "ilike":
            return "LIKE" + (match[5] or "")
        if not word or match[5] or (match[4] and word.lower() in _KEYWORDS):
            return match[0]
        column = find_column(table, word)
        if column is None:
            hint = suggestion(word, table.columns)
            raise InputError(f"`where` names `{word}`, which is not a column (text takes 'single quotes'). {hint}")
        if column not in names:
            names.append(column)
        return f"c{names.index(column)}"

    return _TOKEN.sub(replace, condition), names


def _comparable(records: Records, name: str, decimal: str | None) -> pd.Series:
    column = records.table[name]
    if pd.api.types.is_numeric_dtype(column):
        return column.astype("float64")
    text = as_text(column)
    distinct = text.drop_duplicates().dropna()
    if distinct.str.lower().isin(("true", "false")).all():
        return text.str.lower().map({"true": 1.0, "false": 0.0}).astype("float64")
    if not distinct.str.contains(r"\d").any():
        return text
    numbers = parse_numbers(text, records, decimal)
    is_code = text.str.match(r"0\d").any()
    # Stray words in a column of numbers must not turn `height > 9` into a comparison of text.
    return numbers if not is_code and numbers.count() > text.count() / 2 and not _has_codes(text, numbers) else text


def _has_codes(text: pd.Series, numbers: pd.Series) -> bool:
    """Whether the other values are codes such as "1a", which belong with the numbers as text."""
    return bool(text[numbers.isna()].str.fullmatch(r"\d+[A-Za-z]").any())
