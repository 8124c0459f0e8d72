"""Looking ids up in bulk."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def is_among(ids: pd.Series | pd.Index, others: Collection[str]) -> np.ndarray:
    """`ids.isin(others)`, which for text makes a Python object of every one of `others`."""
    return pc.is_in(_texts(ids), _texts(others), skip_nulls=True).to_numpy(zero_copy_only=False)


def rows_in(known: Collection[str], ids: pd.Series) -> np.ndarray:
    """`pd.Index(known).get_indexer(ids)`, without those objects either: each id's first row in `known`, or -1."""
    rows = pc.index_in(_texts(ids), _texts(known), skip_nulls=True)
    return rows.fill_null(-1).to_numpy().astype(np.intp)


def _texts(ids: Collection[str]) -> pa.Array:
    return pa.array(ids, pa.large_string(), from_pandas=True)
