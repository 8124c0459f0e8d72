"""The buildings and routes that bear each catchment's risk."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hkqra_gis.assessment.facility_classes import route_groups
from hkqra_gis.core.frames import shapes_of
from hkqra_gis.core.ids import rows_in
from hkqra_gis.decisions.programme.priority import comparable
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.inputs import ROUTE_CLASSES


def find_targets(layers: Mapping[str, pd.DataFrame], same_route_m: float) -> pd.DataFrame:
    """List what each catchment strikes, the worst first. A route counts once, however many lines it is drawn as.

    The columns are the catchment's `row`, a number for the `target`, its `facility_id`, `is_route`, the `spot` where
    it is struck, and its `share` of the catchment's PLL.
    """
    exposures, facilities = layers["exposures"], layers["facilities"]
    target = np.arange(len(facilities))
    shapes = shapes_of(facilities)
    is_line = facilities["facility_class"].isin(ROUTE_CLASSES).to_numpy() & pd.notna(shapes)
    if is_line.any():
        lines = pd.DataFrame(facilities[is_line]).reset_index(drop=True)
        target[is_line] = target[is_line][route_groups(lines, same_route_m)["group"].to_numpy()]
    pairs = pd.DataFrame(
        {
            "row": rows_in(layers["catchments"]["catchment_id"], exposures["catchment_id"]),
            "target": target[rows_in(facilities["facility_id"], exposures["facility_id"])],
            "facility_id": exposures["facility_id"].array,
            "is_route": exposures["facility_class"].isin(ROUTE_CLASSES).to_numpy(),
            "spot": shapes_of(exposures),
            "pll": floats(exposures["pll"]),
        }
    )
    total = pairs.groupby("row")["pll"].transform("sum")
    pairs["share"] = (pairs.groupby(["row", "target"])["pll"].transform("sum") / total).fillna(0.0)
    order = pairs.assign(share=comparable(floats(pairs["share"])), pll=comparable(floats(pairs["pll"]))).sort_values(
        ["row", "share", "pll", "facility_id"], ascending=[True, False, False, True]
    )
    return pairs.loc[order.index].drop_duplicates(["row", "target"], ignore_index=True).drop(columns="pll")
