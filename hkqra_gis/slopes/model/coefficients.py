"""Report 177's tables as arrays. Axes follow the order of the tuples in the field spec.

A failure class is a volume and, for fill, a mechanism. Fill has eleven; the other types have six, padded with zeros.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hkqra_gis.risk.coefficients import read_coefficients
from hkqra_gis.spec.slopes import SLOPE_TYPES, STANDARDS

CLASSES = 11
FILL = SLOPE_TYPES.index("fill")
REFERENCE_WIDTH_M = 10.0
SURFACE_WORKS_FACTOR = 0.5
"""Types 1 and 2 prescriptive measures halve the frequency (section 3(j))."""
NAILED_MAJOR_FACTOR = 0.1
"""Soil nails make major failures a tenth as frequent (section 3(b))."""
MAJOR_M3 = 50.0
_ON_LIMIT = 1e-9


class FailureModel(NamedTuple):
    """What one type and standard of slope does, with a row for each band of height."""

    height_limits_m: np.ndarray
    per_m2: np.ndarray
    """Failures a year for each m² of face."""
    shares: np.ndarray
    """By [band, failure class]."""
    frequency_source: str
    shares_source: str


class VulnerabilityTable(NamedTuple):
    limits: np.ndarray
    """The upper limit of every band but the last."""
    factors: np.ndarray
    """By [band, failure class]."""
    source: str


@cache
def table(name: str) -> pd.DataFrame:
    return read_coefficients("hkqra_gis.slopes.model", name)


def band(values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """A value on a limit takes the lower band, even if rounding has left it a hair above."""
    return np.searchsorted(limits + _ON_LIMIT, values)


def failure_classes(slope_type: str) -> pd.DataFrame:
    """`mechanism`, `volume`, `over_m3` and `width_m` of each failure class, in order."""
    classes = table("failure_classes")
    return classes[classes["is_fill"] == (slope_type == "fill")].reset_index(drop=True)


@cache
def class_values(column: str) -> np.ndarray:
    """A column of `failure_classes`, by [slope type, failure class]."""
    return np.stack([_padded(failure_classes(name)[column].to_numpy(dtype=float)) for name in SLOPE_TYPES])


@cache
def failure_model(slope_type: str, standard: str, squatter: bool) -> FailureModel:
    age = "old" if STANDARDS.index(standard) < STANDARDS.index("new") else "new"
    rates = _rows("frequency", slope_type=slope_type, population="squatter" if squatter and age == "old" else age)
    per_m2 = _values(rates, "per_million_m2") * 1e-6
    source = f"Table {rates[0]['table']}"
    shares, shares_source = _shares(slope_type, age)
    if standard == "surface_works":
        per_m2 = per_m2 * SURFACE_WORKS_FACTOR
        source = f"{source}, halved (section 3(j))"
    if standard == "robust" and slope_type == "soil_cut":
        major = class_values("over_m3")[SLOPE_TYPES.index(slope_type)] >= MAJOR_M3
        major_per_m2 = NAILED_MAJOR_FACTOR * per_m2 * shares[:, major].sum(axis=1)
        shares, shares_source = _shares(slope_type, "nailed")
        per_m2 = major_per_m2 / shares[:, major].sum(axis=1)
        source = f"{source}, for soil nails (section 3(b))"
    return FailureModel(_values(rates, "up_to_height_m")[:-1], per_m2, shares, source, shares_source)


@cache
def vulnerability_table(side: str, slope_type: str, is_building: bool) -> VulnerabilityTable:
    name = f"{'fill_' if slope_type == 'fill' else ''}{side}_vulnerability"
    rows = _rows(name, slope_type=slope_type, facility="building" if is_building else "other")
    by_class = {(row["mechanism"], row["volume"]): row for row in rows}
    classes = _rows("failure_classes", is_fill=slope_type == "fill")
    in_order = [by_class[each["mechanism"], each["volume"]] for each in classes]
    bands = [column for column in rows[0] if column.startswith(("to_", "over_"))]
    limits = np.array([float(column.removeprefix("to_")) for column in bands[:-1]])
    factors = np.stack([_values(in_order, column) for column in bands])
    return VulnerabilityTable(limits, _padded(factors), f"Table {rows[0]['table']}")


def _shares(slope_type: str, population: str) -> tuple[np.ndarray, str]:
    name = "fill_volume_shares" if slope_type == "fill" else "volume_shares"
    rows = _rows(name, slope_type=slope_type, population=population)
    classes = list(rows[0])[list(rows[0]).index("to_20") :]
    return _padded(np.column_stack([_values(rows, column) for column in classes]) / 100), f"Table {rows[0]['table']}"


def _rows(name: str, **wanted: object) -> list[dict[str, Any]]:
    return [row for row in _records(name) if wanted.items() <= row.items()]


@cache
def _records(name: str) -> list[dict[str, Any]]:
    """Plain rows, as a run picks from each table dozens of times, and pandas is slow to pick a few."""
    return [{str(column): value for column, value in row.items()} for row in table(name).to_dict("records")]


def _values(rows: Sequence[dict[str, Any]], column: str) -> np.ndarray:
    return np.array([row[column] for row in rows], dtype=float)


def _padded(values: np.ndarray) -> np.ndarray:
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, CLASSES - values.shape[-1])])
