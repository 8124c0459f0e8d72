"""Joining the outputs of several stages. No stage can overwrite another's."""

from collections.abc import Iterable, Mapping
from functools import reduce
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
    columns: dict[str, list[pd.DataFrame]] = {}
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
        for name, frame in part.columns.items():
            columns.setdefault(name, []).append(with_output_types(frame))
    for name, added in columns.items():
        if name in ID_FIELDS:
            whole.layers[name] = _joined_by_id(whole.layers[name], ID_FIELDS[name], added)
            whole.tables[f"ranked_{name}"] = _joined_by_id(whole.tables[f"ranked_{name}"], ID_FIELDS[name], added)
        else:
            whole.layers[name] = reduce(pd.DataFrame.join, added, whole.layers[name])
    return whole


def _add(whole: dict[str, Any], part: Mapping[str, Any]) -> None:
    if twice := whole.keys() & part.keys():
        raise ValueError(f"two stages give {', '.join(sorted(twice))}")
    whole.update(part)


def _joined_by_id(frame: pd.DataFrame, id_field: str, parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Rows that a part lacks get blanks, and `supplied` stays last."""
    aligned = [part.reset_index(drop=True).reindex(rows_in(part.index, frame[id_field])) for part in parts]
    added = pd.concat([part.set_axis(frame.index) for part in aligned], axis=1, verify_integrity=True)
    frame = frame.join(added)
    frame["supplied"] = frame.pop("supplied")
    return frame
