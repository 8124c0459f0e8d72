"""Ground that is followed as if it were catchments, so that its debris is never charged to one that is reported."""

import numpy as np
import pandas as pd

DELETED = "(deleted)"
"""By a reviewer."""
NEIGHBOUR = "(outside the area)"


def stand_ins(kind: str, outlines: np.ndarray) -> pd.DataFrame:
    ids = [f"{kind} {number}" for number in range(len(outlines))]
    return pd.DataFrame({"catchment_id": pd.array(ids, dtype="str"), "geometry": np.asarray(outlines, object)})


def is_stand_in(kind: str, catchment_ids: pd.Series) -> np.ndarray:
    return catchment_ids.str.startswith(kind, na=False).to_numpy(dtype=bool)


def layered(*parts: pd.DataFrame) -> pd.DataFrame:
    """The `catchment_id` and `geometry` of each. A later catchment takes any ground that two share."""
    outlines = [pd.DataFrame(part[["catchment_id", "geometry"]]).astype({"geometry": object}) for part in parts]
    return pd.concat(outlines, ignore_index=True)
