"""Settings given as Python keywords, laid over those of a pipeline file."""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyproj
import shapely

from hkqra_gis.ingest.formats.files import absolute_path
from hkqra_gis.ingest.formats.records import distinct_names
from hkqra_gis.ingest.key_errors import keys_of, models_at
from hkqra_gis.spec.source import FrameCopy, Source


def overridden(written: Any, given: Any, keys: tuple[str, ...] = ()) -> Any:
    """Lay a value given in Python over the one `written` in a file, and return it as TOML would give it.

    Dicts merge key by key, and None removes a key. An input's options describe its file, so a new path drops them.
    """
    if any(issubclass(model, Source) for model in models_at(keys)):
        if isinstance(given, str | os.PathLike | pd.DataFrame):
            given = {"path": given}
        if isinstance(given, Mapping) and "path" in given:
            written, given = {}, {**given, "path": _located(given["path"], ".".join(keys))}
        elif isinstance(written, str):
            written = {"path": written}
    if isinstance(given, Mapping):
        merged = dict(written) if isinstance(written, dict) else {}
        known = keys_of(models_at(keys))
        for key, value in given.items():
            if value is None and (key in merged or key in known or not known):
                merged.pop(key, None)
            else:  # A misspelt key stays, even with None, to be refused.
                merged[key] = overridden(merged.get(key), value, (*keys, str(key)))
        return merged
    if isinstance(given, pd.DataFrame):
        return given.to_dict("records")
    if isinstance(given, np.ndarray | np.generic | pd.Series | pd.Index):
        return given.tolist()
    if isinstance(given, list | tuple):
        return [overridden(None, item, keys) for item in given]
    return given.to_string() if isinstance(given, pyproj.CRS) else given


def _located(path: object, key: str) -> object:
    if isinstance(path, pd.DataFrame):
        return _copy_of(path)
    if isinstance(path, str | os.PathLike) and os.fspath(path).strip():
        return absolute_path(os.fspath(path), Path.cwd(), key)
    return path


def _copy_of(frame: pd.DataFrame) -> FrameCopy:
    """Save a frame as Parquet in memory, so that it is read, checked and cached as a file is."""
    named = [name for name in frame.index.names if name is not None and name not in frame]
    table = pd.DataFrame(frame.reset_index(named) if named else frame).reset_index(drop=True)
    table.columns = pd.Index(distinct_names(map(str, table.columns)))
    table = pd.DataFrame({name: _storable(table[name]) for name in table.columns})
    if shapes := [name for name in table.columns if isinstance(table[name].array, geopandas.array.GeometryArray)]:
        table = geopandas.GeoDataFrame(table, geometry=getattr(frame, "active_geometry_name", None) or shapes[0])
    table.to_parquet(saved := io.BytesIO(), index=False)
    return FrameCopy("<GeoDataFrame>" if shapes else "<DataFrame>", saved.getvalue())


def _storable(column: pd.Series) -> pd.Series:
    """A column of one plain type. Any other mixture becomes text, as it would in a CSV file."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if column.dtype != object or pd.api.types.infer_dtype(column) in ("boolean", "bytes"):
        return column
    is_shape = shapely.is_geometry(column.to_numpy())
    return geopandas.GeoSeries(column.where(is_shape, None)) if is_shape.any() else column.astype("str")
