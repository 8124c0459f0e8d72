"""Looking ids up in bulk."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def is_among(ids: pd.Series | pd.Index, others: Collection[str]) -> np.ndarray:
    """`ids.isin(others)`, which for text makes a Python object of every one of `others`."""
    text = pa.large_string()
    found = pc.is_in(pa.array(ids, text, from_pandas=True), pa.array(others, text, from_pandas=True), skip_nulls=True)
    return found.to_numpy(zero_copy_only=False)
