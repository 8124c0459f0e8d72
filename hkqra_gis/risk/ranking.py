"""The order of a ranked list."""

import numpy as np
import pandas as pd


def ranked(frame: pd.DataFrame, id_field: str) -> pd.DataFrame:
    """Sort by falling `pll`, ties by id, and put `rank`, the id and `pll` first."""
    order = frame.sort_values(["pll", id_field], ascending=[False, True]).reset_index(drop=True)
    order["rank"] = np.arange(1, len(order) + 1)
    leading = ["rank", id_field, "pll"]
    return order[leading + [name for name in order.columns if name not in leading]]
