"""The table from which a later run tells what was edited in a copy of risk.gpkg."""

import numpy as np
import pandas as pd
import pyarrow as pa

from hkqra_gis.core.shapes import measure_of
from hkqra_gis.spec.corrections import CORRECTABLE, LEDGER, SHAPE_MEASURE, correctable_fields


def packed_layer(name: str, frame: pd.DataFrame, written: pa.Table, geometry_column: str, crs: str | None) -> bytes:
    """What can be corrected is kept exactly. Of the rest, it is enough to see that it was edited."""
    exact = correctable_fields(name)
    columns = {}
    for heading, column in zip(written.column_names, written.columns, strict=True):
        if heading == geometry_column and name in CORRECTABLE:
            columns["geometry"] = column
        elif heading == geometry_column:
            columns[SHAPE_MEASURE] = pa.array(measure_of(np.asarray(frame["geometry"].to_numpy())))
        elif heading != "fingerprint":
            is_rounded = pa.types.is_float64(column.type) and heading not in exact
            columns[heading] = column.cast(pa.float32()) if is_rounded else column
    table = pa.table(columns, metadata={"crs": crs or ""})
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)
    with pa.ipc.new_stream(sink, table.schema, options=options) as stream:
        stream.write_table(table)
    return bytes(sink.getvalue())


def baseline_table(layers: dict[str, bytes], ledger: str) -> pa.Table:
    contents = layers | ({LEDGER: ledger.encode()} if ledger else {})
    return pa.table({"name": list(contents), "content": pa.array(contents.values(), pa.large_binary())})
