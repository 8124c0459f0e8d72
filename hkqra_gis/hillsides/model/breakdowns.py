"""Where the risk lies (Report 191, Figures 18 to 23)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.model.arrivals import Arrivals
from hkqra_gis.hillsides.model.climate import SCENARIO_E_SHARE
from hkqra_gis.hillsides.model.coefficients import HAZARDS, SCENARIOS
from hkqra_gis.risk.coefficients import positions
from hkqra_gis.spec.inputs import BUILDING_CLASSES, CATCHMENT_TYPES, ROUTE_CLASSES

_PARTS = ["pll", "pll_buildings", "pll_routes", "pll_collapse"]
_COUNTS = ["catchment_count", "n_buildings", "n_routes"]
_RANK_LIMITS = (50, 100, 150, 200, 500, 1000, 5000)
_CLASSES = BUILDING_CLASSES + ROUTE_CLASSES


def breakdowns(
    catchments: pd.DataFrame, exposures: pd.DataFrame, risk: Arrivals, e_share: float = SCENARIO_E_SHARE
) -> pd.DataFrame:
    """Total the PLL for each category of each breakdown. Each breakdown sums to the PLL, but for `extreme_rain`."""
    row = rows_in(catchments["catchment_id"], exposures["catchment_id"])
    facility_class = positions(exposures["facility_class"], _CLASSES)
    is_route = facility_class >= len(BUILDING_CLASSES)
    deaths = risk.direct_deaths + risk.collapse_deaths
    parts = np.stack([deaths, deaths * ~is_route[:, None], deaths * is_route[:, None], risk.collapse_deaths])
    per_year = risk.per_year
    by_storm_and_size = np.einsum("esh,peh->shp", per_year, parts)

    facility = pd.factorize(exposures["facility_id"])[0]
    by_exposure = pd.DataFrame(np.einsum("eh,peh->ep", per_year.sum(axis=1), parts), columns=_PARTS).assign(
        catchment_count=row,
        n_buildings=np.where(is_route, np.nan, facility),
        n_routes=np.where(is_route, facility, np.nan),
    )
    catchment_type = positions(catchments["catchment_type"], CATCHMENT_TYPES)[row]
    limits = [0, *(limit for limit in _RANK_LIMITS if limit < len(catchments)), len(catchments)]
    band = np.searchsorted(limits, catchments["rank"].to_numpy(dtype=int)[row]) - 1
    # The runout model also strikes facilities that lie in no zone.
    zones = [*"12345678", *(["none"] if exposures["zone"].hasnans else [])]
    tables = {
        "hazard": pd.DataFrame(by_storm_and_size.sum(axis=0), HAZARDS, _PARTS),
        "catchment_type": _grouped(by_exposure, catchment_type, CATCHMENT_TYPES),
        "facility_class": _grouped(by_exposure, facility_class, _CLASSES),
        "zone": _grouped(by_exposure, exposures["zone"].fillna(len(zones)).to_numpy(dtype=int) - 1, zones),
        "rank": _grouped(by_exposure, band, [f"{low + 1} to {high}" for low, high in pairwise(limits) if high]),
        "scenario": pd.DataFrame(by_storm_and_size.sum(axis=1), SCENARIOS, _PARTS),
        "extreme_rain": pd.DataFrame([by_storm_and_size.sum(axis=(0, 1)) * e_share], ["E"], _PARTS),
    }
    table = pd.concat(tables, names=["breakdown", "category"]).reset_index()
    table.insert(3, "pll_share", table["pll"] / (by_exposure["pll"].sum() or np.nan))
    return table


def _grouped(by_exposure: pd.DataFrame, category: np.ndarray, labels: Sequence[str]) -> pd.DataFrame:
    groups = by_exposure.groupby(category)
    totals = groups[_PARTS].sum().join(groups[_COUNTS].nunique())
    return totals.reindex(range(len(labels)), fill_value=0).set_axis(list(labels))
