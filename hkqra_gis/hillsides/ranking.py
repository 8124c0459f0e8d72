"""From the catchments and one model's arrivals to ranked layers, tables and totals."""

from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.assessment.record_factors import factors_for
from hkqra_gis.assessment.residents import residents_by_id
from hkqra_gis.assessment.review.edits import Review
from hkqra_gis.assessment.review.exposures import corrected_runout_exposures
from hkqra_gis.core.frames import as_layer
from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.catchments.landslides import landslide_totals
from hkqra_gis.hillsides.catchments.stage import DESCRIBED, DRAWN, Catchments
from hkqra_gis.hillsides.model.arrivals import CONSEQUENCES, HAZARD_PLL, PAIR, PLL_FIELDS, SCENARIO_PLL, Consequence
from hkqra_gis.hillsides.model.by_record import deaths_by_record
from hkqra_gis.hillsides.model.climate import scenario_e_share
from hkqra_gis.hillsides.model.coefficients import HAZARDS, SCENARIOS
from hkqra_gis.hillsides.result import ModelResult, RankedLayers
from hkqra_gis.results import Outputs
from hkqra_gis.risk.ranking import ranked
from hkqra_gis.spec.inputs import ROUTE_CLASSES


@dataclass(frozen=True)
class Hillsides:
    """The hillsides as the chosen model ranks them."""

    catchments: pd.DataFrame
    exposures: pd.DataFrame
    facilities: pd.DataFrame
    """Only those that debris threatens."""
    flow_paths: pd.DataFrame | None
    proximity_zones: pd.DataFrame | None
    ground: Catchments
    result: ModelResult
    scenario_e_share: float
    """What extreme rain would add to the PLL, as a share of it."""

    @property
    def layers(self) -> RankedLayers:
        return RankedLayers(self.catchments, self.exposures, self.facilities)

    def outputs(self) -> Outputs:
        landslides, tally, raster = self.ground.landslides, self.ground.tally, self.result.risk_raster
        drawn = {"landslides": landslides, "flow_paths": self.flow_paths, "proximity_zones": self.proximity_zones}
        totals = _totals(*self.layers, self.scenario_e_share)
        totals |= {} if landslides is None else {"landslides": landslide_totals(landslides)}
        return Outputs(
            layers=self.layers._asdict() | {name: layer for name, layer in drawn.items() if layer is not None},
            tables={f"ranked_{name}": _ranked_table(getattr(self, name)) for name in ("catchments", "facilities")},
            rasters={"individual_risk": raster} if raster else {},
            summary={"hillsides": totals | {"method": self.result.model.name}}
            | ({"compute": asdict(tally)} if tally else {}),
        )


def rank(context: Context, ground: Catchments, facilities: Facilities | None, result: ModelResult) -> Hillsides:
    """Add up each consequence of a model's arrivals by exposure, catchment and facility, and rank them by PLL."""
    consequences: list[Consequence] = [*CONSEQUENCES, partial(deaths_by_record, factors_for(context, result.model))]
    losses = pd.concat([each(result.arrivals, result.facilities) for each in consequences], axis=1)
    figures = pd.concat([result.arrivals.pairs, losses, result.details], axis=1)
    exposures = _exposures(context.review, ground, facilities, result, figures.dropna(subset="catchment_id"))

    ids = ground.layer["catchment_id"]
    is_route = exposures["facility_class"].isin(ROUTE_CLASSES)
    by_catchment = exposures.assign(n_buildings=~is_route, n_routes=is_route).groupby("catchment_id")
    totals = by_catchment[["n_buildings", "n_routes", *losses]].sum().reindex(ids, fill_value=0)
    catchments = ground.layer.assign(landslides_per_year=result.landslides_per_year.reindex(ids).to_numpy())
    catchments = ranked(catchments.join(totals.set_axis(ids.index)), "catchment_id")
    threatened = ranked(_facilities(facilities, result, exposures, figures), "facility_id")

    def layer(frame: pd.DataFrame) -> pd.DataFrame:
        return as_layer(_ending_with(frame, ["supplied"]), context.inputs.crs)

    def by_rank(frame: pd.DataFrame | None) -> pd.DataFrame | None:
        ranks = pd.DataFrame(catchments[["catchment_id", "catchment_type", "rank"]])
        return None if frame is None else as_layer(ranks.merge(frame, on="catchment_id"), context.inputs.crs)

    drawn = by_rank(ground.flow_paths), by_rank(ground.proximity_zones)
    e_share = scenario_e_share(context.settings.hillsides)
    return Hillsides(layer(catchments), layer(exposures), layer(threatened), *drawn, ground, result, e_share)


def _exposures(
    review: Review, ground: Catchments, facilities: Facilities | None, result: ModelResult, figures: pd.DataFrame
) -> pd.DataFrame:
    """List the catchments' exposures with their figures, and any other pair that the model finds, which has no zone."""
    exposures = pd.DataFrame(ground.exposures)
    added = figures[PAIR].merge(exposures[PAIR], how="left_anti")
    if len(added) and facilities is not None:
        ids = added["facility_id"]
        given = pd.DataFrame(facilities).iloc[rows_in(facilities["facility_id"], ids)]
        outlines = ground.layer["geometry"].to_numpy()[rows_in(ground.layer["catchment_id"], added["catchment_id"])]
        described = result.facilities[DESCRIBED].iloc[rows_in(result.facilities["facility_id"], ids)]
        added = described.assign(
            catchment_id=added["catchment_id"].array,
            supplied=given["supplied"].array,
            geometry=shapely.get_point(shapely.shortest_line(given["geometry"].to_numpy(), outlines), 0),
        )
        exposures = pd.concat([each.astype({"geometry": object}) for each in (exposures, added)], ignore_index=True)
        exposures = exposures.astype({"zone": "Int64"}).sort_values(PAIR, ignore_index=True)
        exposures = corrected_runout_exposures(review, exposures, ground.layer, facilities)
    figures = figures.drop(columns="pll_outside_catchments", errors="ignore")
    return exposures.merge(figures, how="left", on=PAIR).fillna(dict.fromkeys(figures.columns.difference(PAIR), 0.0))


def _facilities(
    facilities: Facilities | None, result: ModelResult, exposures: pd.DataFrame, figures: pd.DataFrame
) -> pd.DataFrame:
    """Total each facility's figures from all ground, in a catchment or not."""
    worst_first = exposures.sort_values(["pll", "catchment_id"], ascending=[False, True]).groupby("facility_id")
    frame = result.facilities.set_index("facility_id")
    frame = frame.assign(
        zone=worst_first["zone"].min(),
        n_catchments=worst_first.size().reindex(frame.index, fill_value=0),
        worst_catchment_id=worst_first["catchment_id"].first(),
        **figures.drop(columns="catchment_id").groupby("facility_id").sum().reindex(frame.index, fill_value=0.0),
    )
    if facilities is not None and "geometry" not in frame:
        frame = frame.join(facilities.set_index("facility_id")[DRAWN])
    frame = frame.join(residents_by_id(facilities))
    return frame.reset_index()


def _ending_with(frame: pd.DataFrame, last: list[str]) -> pd.DataFrame:
    return frame[[name for name in frame if name not in last] + last]


def _ranked_table(layer: pd.DataFrame) -> pd.DataFrame:
    """Drop the layer's geometry, and put the columns that explain the PLL before its parts."""
    return _ending_with(pd.DataFrame(layer).drop(columns="geometry", errors="ignore"), [*PLL_FIELDS[1:], "supplied"])


def _totals(
    catchments: pd.DataFrame, exposures: pd.DataFrame, facilities: pd.DataFrame, e_share: float
) -> dict[str, Any]:
    pll = float(exposures["pll"].sum())
    historical = catchments["historical"].fillna(False).astype(bool)
    at_risk = catchments["pll"] > 0
    return {
        "pll": pll,
        "pll_scenario_e_extra": pll * e_share,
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
