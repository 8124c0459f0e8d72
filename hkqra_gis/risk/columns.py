"""Reading a table's columns as the arrays that the models work on."""

import numpy as np
import pandas as pd


def floats(column: pd.Series) -> np.ndarray:
    """A column of any numeric type as floats, with NaN for a blank."""
    return column.to_numpy(dtype=float, na_value=np.nan)
