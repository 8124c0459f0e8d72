"""Joining the outputs of several stages. No stage can overwrite another's."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from hkqra_gis.core.ids import rows_in
from hkqra_gis.results import ID_FIELDS, Outputs
from hkqra_gis.spec.outputs import with_output_types

_SHARED_TABLES = ("fn_curve",)
"""Each stage adds rows of its own `scope`."""


def merged(parts: Iterable[Outputs]) -> Outputs:
    """Columns that one part has for another's layer go into that layer, and into its ranked table."""
    whole = Outputs()
    columns: list[tuple[str, pd.DataFrame]] = []
    for part in parts:
        _add(whole.layers, part.layers)
        _add(whole.rasters, part.rasters)
        for name, table in part.tables.items():
            if name in _SHARED_TABLES and name in whole.tables:
                whole.tables[name] = pd.concat([whole.tables[name], table], ignore_index=True)
            else:
                _add(whole.tables, {name: table})
        for section, keys in part.summary.items():
            _add(whole.summary.setdefault(section, {}), keys)
        columns += part.columns.items()
    for name, added in columns:
        added = with_output_types(added)
        if name in ID_FIELDS:
            whole.layers[name] = _joined_by_id(whole.layers[name], ID_FIELDS[name], added)
            whole.tables[f"ranked_{name}"] = _joined_by_id(whole.tables[f"ranked_{name}"], ID_FIELDS[name], added)
        else:
            whole.layers[name] = whole.layers[name].join(added)
    return whole


def _add(whole: dict[str, Any], part: Mapping[str, Any]) -> None:
    if twice := whole.keys() & part.keys():
        raise ValueError(f"two stages give {', '.join(sorted(twice))}")
    whole.update(part)


def _joined_by_id(frame: pd.DataFrame, id_field: str, columns: pd.DataFrame) -> pd.DataFrame:
    """Rows that `columns` lacks get blanks, and `supplied` stays last."""
    rows = rows_in(columns.index, frame[id_field])
    frame = frame.join(columns.reset_index(drop=True).reindex(rows).set_axis(frame.index))
    frame["supplied"] = frame.pop("supplied")
    return frame
