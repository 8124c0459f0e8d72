"""Catchments outside a run's area. They are followed too, or their debris would be charged to one that is reported."""

import numpy as np
import pandas as pd

_NEIGHBOUR = "(outside the area)"


def with_neighbours(outlines: np.ndarray, catchments: pd.DataFrame) -> pd.DataFrame:
    """They come first, as a later catchment takes any ground that two share."""
    ids = [*(f"{_NEIGHBOUR} {number}" for number in range(len(outlines))), *catchments["catchment_id"]]
    geometry = np.append(outlines, catchments["geometry"].to_numpy())
    return pd.DataFrame({"catchment_id": pd.array(ids, dtype="str"), "geometry": geometry})


def is_neighbour(catchment_ids: pd.Series) -> np.ndarray:
    return catchment_ids.str.startswith(_NEIGHBOUR, na=False).to_numpy(dtype=bool)
