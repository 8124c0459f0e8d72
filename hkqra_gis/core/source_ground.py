"""The ground from which debris comes to buildings and routes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.ids import is_among


@dataclass(frozen=True)
class SourceGround:
    cell_m: float
    catchment_ids: pd.Series
    cells: list[pd.DataFrame]
    """For each block: `x_m`, `y_m`, `catchment` (a place in `catchment_ids`), and `harm`, which is the strikes that
    begin there, weighed by their size. A cell may send debris into several blocks."""

    def worst(self, catchment_ids: pd.Series, share: float) -> pd.Series:
        """By `catchment_id`: the centres of the fewest cells that give this share of its harm, if it does any."""
        is_wanted = np.asarray(is_among(self.catchment_ids, catchment_ids))
        parts = [part[is_wanted[part["catchment"]]] for part in self.cells]
        if not sum(map(len, parts)):
            return pd.Series(dtype=object)
        cells = pd.concat(parts).groupby(["catchment", "y_m", "x_m"], as_index=False)["harm"].sum()
        ranked = cells["harm"].sort_values(ascending=False, kind="stable")
        by_catchment = ranked.groupby(cells["catchment"])
        cells = cells[(by_catchment.cumsum() - ranked < share * by_catchment.transform("sum")).sort_index()]
        rows, owner = np.unique(cells["catchment"], return_inverse=True)
        points = shapely.multipoints(cells[["x_m", "y_m"]].to_numpy(), indices=owner)
        return pd.Series(points, self.catchment_ids.iloc[rows])
