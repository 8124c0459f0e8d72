"""Adding to the results of earlier stages."""

from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Job
from hkqra_gis.core.ids import rows_in
from hkqra_gis.spec.outputs import with_output_types

ID_FIELDS = {"catchments": "catchment_id", "slopes": "slope_id", "facilities": "facility_id"}
SCOPES = {"catchments": "hillsides", "slopes": "slopes"}


def assessed(job: Job, layer_name: str) -> pd.DataFrame:
    """The rows of a layer that have a PLL. A slope that could not be assessed gets no verdict and no works."""
    layer = job.results.layers[layer_name]
    return layer[layer["pll"].notna()] if layer["pll"].hasnans else layer


def add_columns(job: Job, layer_name: str, columns: pd.DataFrame) -> None:
    """Put columns that have a value for each `assessed` row, in order, into the layer and its ranked table."""
    add_by_id(job, layer_name, assessed(job, layer_name)[ID_FIELDS[layer_name]], with_output_types(columns))


def add_by_id(job: Job, layer_name: str, ids: pd.Series, columns: pd.DataFrame) -> None:
    """The same for columns that have a value for each of `ids`. Other rows get blanks."""
    columns = columns.reset_index(drop=True)
    for frames, name in ((job.results.layers, layer_name), (job.results.tables, f"ranked_{layer_name}")):
        if (frame := frames.get(name)) is not None:
            rows = rows_in(ids, frame[ID_FIELDS[layer_name]])
            frames[name] = frame = frame.assign(**columns.reindex(rows).set_axis(frame.index))
            if "supplied" in frame:
                frame["supplied"] = frame.pop("supplied")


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
