"""Adding to the results of earlier stages."""

from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.spec.outputs import with_output_types
from hkqra_gis.stages.job import Job

ID_FIELDS = {"catchments": "catchment_id", "slopes": "slope_id", "facilities": "facility_id"}
SCOPES = {"catchments": "hillsides", "slopes": "slopes"}


def assessed(job: Job, layer_name: str) -> pd.DataFrame:
    """The rows of a layer that have a PLL. A slope that could not be assessed gets no verdict and no works."""
    layer = job.results.layers[layer_name]
    return layer[layer["pll"].notna()] if layer["pll"].hasnans else layer


def add_columns(job: Job, layer_name: str, columns: pd.DataFrame) -> None:
    """Put columns that have a value for each `assessed` row, in order, into the layer and its ranked table."""
    layers, tables, id_field = job.results.layers, job.results.tables, ID_FIELDS[layer_name]
    by_id = with_output_types(columns).set_axis(pd.Index(assessed(job, layer_name)[id_field]))
    for frames, name in ((layers, layer_name), (tables, f"ranked_{layer_name}")):
        if name in frames:
            frame = frames[name]
            frame = frame.assign(**by_id.reindex(frame[id_field]).set_axis(frame.index))
            frames[name] = frame[sorted(frame.columns, key=lambda column: column == "supplied")]


def append_rows(job: Job, table_name: str, rows: pd.DataFrame) -> None:
    tables = job.results.tables
    tables[table_name] = pd.concat([tables[table_name], rows], ignore_index=True) if table_name in tables else rows


def counts(values: Any, classes: tuple[str, ...]) -> dict[str, int]:
    found = pd.Series(values).value_counts()
    return {name: int(found.get(name, 0)) for name in classes}


def number(value: float) -> float | None:
    """A value for the summary, where JSON has no NaN."""
    return float(value) if np.isfinite(value) else None


def has_geometry(layer: pd.DataFrame) -> bool:
    return "geometry" in layer and bool(layer.empty or layer["geometry"].notna().any())
