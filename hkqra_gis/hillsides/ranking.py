"""From complete catchments and exposures to ranked layers, tables and totals."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import BUILDING_FIELDS, Facilities
from hkqra_gis.core.frames import as_layer
from hkqra_gis.hillsides.model.arrivals import HAZARD_PLL, PLL_FIELDS, SCENARIO_PLL
from hkqra_gis.hillsides.model.coefficients import HAZARDS, SCENARIOS, SIZE_CLASSES
from hkqra_gis.hillsides.model.engine import SCENARIO_E_SHARE, hillside_risk
from hkqra_gis.risk.ranking import ranked
from hkqra_gis.spec.inputs import ROUTE_CLASSES


class RankedLayers(NamedTuple):
    catchments: pd.DataFrame
    exposures: pd.DataFrame
    facilities: pd.DataFrame


def rank_hillsides(
    context: Context, facilities: Facilities | None, catchments: pd.DataFrame, exposures: pd.DataFrame
) -> RankedLayers:
    risk = hillside_risk(catchments, exposures, context.settings.hillsides)
    catchments = catchments.assign(
        size_class=np.array(SIZE_CLASSES)[risk.frequency.size_class],
        landslides_per_year=risk.frequency.per_year.sum(axis=(1, 2)),
    )
    exposures = exposures.assign(**risk.exposure_pll().set_axis(exposures.index))
    return rank_layers(context, facilities, catchments, exposures)


def rank_layers(
    context: Context, facilities: Facilities | None, catchments: pd.DataFrame, exposures: pd.DataFrame
) -> RankedLayers:
    """`exposures` have their PLL_FIELDS, by either model."""
    is_route = exposures["facility_class"].isin(ROUTE_CLASSES)

    by_catchment = exposures.assign(n_buildings=~is_route, n_routes=is_route).groupby("catchment_id")
    totals = (
        by_catchment[["n_buildings", "n_routes", *PLL_FIELDS]].sum().reindex(catchments["catchment_id"], fill_value=0)
    )
    catchments = catchments.join(totals.set_axis(catchments.index))
    frames = ranked(catchments, "catchment_id"), exposures, ranked(_exposed(facilities, exposures), "facility_id")
    return RankedLayers(*(as_layer(_ending_with(frame, ["supplied"]), context.inputs.crs) for frame in frames))


def _exposed(facilities: Facilities | None, exposures: pd.DataFrame) -> pd.DataFrame:
    worst_first = exposures.sort_values(["pll", "catchment_id"], ascending=[False, True])
    worst = worst_first.drop_duplicates("facility_id").set_index("facility_id")
    by_facility = exposures.groupby("facility_id")
    exposed = worst[["name", *BUILDING_FIELDS, "supplied"]].assign(
        zone=by_facility["zone"].min(),
        n_catchments=by_facility.size(),
        worst_catchment_id=worst["catchment_id"],
        **by_facility[list(PLL_FIELDS)].sum(),
    )
    if facilities is not None:
        drawn = facilities.set_index("facility_id")[["width_m", "flow_vph", "speed_kph", "geometry"]]
        exposed = exposed.join(drawn)
    return exposed.reset_index()


def _ending_with(frame: pd.DataFrame, last: list[str]) -> pd.DataFrame:
    return frame[[name for name in frame if name not in last] + last]


def ranked_table(layer: pd.DataFrame) -> pd.DataFrame:
    """The layer without geometry, and with the columns that explain the PLL before its parts."""
    return _ending_with(pd.DataFrame(layer).drop(columns="geometry", errors="ignore"), [*PLL_FIELDS[1:], "supplied"])


def hillside_totals(catchments: pd.DataFrame, exposures: pd.DataFrame, facilities: pd.DataFrame) -> dict[str, Any]:
    pll = float(exposures["pll"].sum())
    historical = catchments["historical"].fillna(False).astype(bool)
    at_risk = catchments["pll"] > 0
    return {
        "pll": pll,
        "pll_scenario_e_extra": pll * SCENARIO_E_SHARE,
        "pll_collapse": float(exposures["pll_collapse"].sum()),
        "pll_unmitigated": float(exposures["pll_unmitigated"].sum()),
        "pll_historical": float(catchments["pll"][historical].sum()),
        "pll_by_hazard": {name: float(exposures[part].sum()) for name, part in zip(HAZARDS, HAZARD_PLL, strict=True)},
        "pll_by_scenario": {
            name: float(exposures[part].sum()) for name, part in zip(SCENARIOS, SCENARIO_PLL, strict=True)
        },
        "catchments": len(catchments),
        "catchments_at_risk": int(at_risk.sum()),
        "historical_catchments": int(historical.sum()),
        "area_at_risk_km2": float(catchments["area_m2"][at_risk].sum()) / 1e6,
        "facilities_at_risk": int((facilities["pll"] > 0).sum()),
    }
