"""Telling whether two figures differ, and setting out the ones that do."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.style.plain_text import heading, shown, table

_SAME = 1e-9
"""Figures this close, relatively, differ by rounding alone."""


def is_same(old: Any, new: Any) -> bool:
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return all(map(is_same, old, new))
    return math.isclose(old, new, rel_tol=_SAME) if isinstance(old, float) and isinstance(new, float) else old == new


def differs(old: pd.Series, new: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(old) and pd.api.types.is_numeric_dtype(new):
        before, after = (column.to_numpy(float, na_value=np.nan) for column in (old, new))
        return ~np.isclose(before, after, rtol=_SAME, atol=0, equal_nan=True)
    return np.array([shown(before) != shown(after) for before, after in zip(old, new, strict=True)], bool)


def told_apart(old: Any, new: Any) -> tuple[Any, Any]:
    """In full, where six digits would look the same."""
    return (repr(old), repr(new)) if shown(old) == shown(new) else (old, new)


def percent_change(old: Any, new: Any) -> str:
    are_numbers = all(isinstance(value, int | float) and not isinstance(value, bool) for value in (old, new))
    if not are_numbers or not old or math.isnan(old + new) or is_same(old, new):
        return ""
    percent = 100 * (new / old - 1)
    return f"{percent:+,.1f}%" if abs(percent) >= 0.1 else f"{percent:+.1g}%"


def section(title: str, headings: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    return [*heading(title), *table(headings, rows)] if rows else []


def listing(title: str, headings: Sequence[str], rows: Sequence[Sequence[object]], count: int) -> list[str]:
    more = [f"  and {count - len(rows):,} more; --top 0 lists all"] if count > len(rows) else []
    return section(title, headings, rows) + more
