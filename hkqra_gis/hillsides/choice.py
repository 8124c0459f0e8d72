"""The model that gives `pll`, the ranks and the decisions. This is the one place that reads `hillsides.method`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import BUILDING_FIELDS
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.frames import as_layer
from hkqra_gis.core.grid import Raster
from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.catchments.exposure.scene import RISK_PIXEL_M
from hkqra_gis.hillsides.catchments.stage import Hillsides
from hkqra_gis.hillsides.model.arrivals import PLL_FIELDS, PairRisk
from hkqra_gis.hillsides.ranking import RankedLayers, rank_layers
from hkqra_gis.hillsides.runout.method import RunoutMethod, by_scenario
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.risk.ranking import ranked
from hkqra_gis.spec.outputs import STRIKES

_PAIR = ["catchment_id", "facility_id"]
_DESCRIBED = ["facility_id", "name", *BUILDING_FIELDS, "supplied"]
_ASKED = 'hillsides.method is "runout"'
_OR = 'or use "report_191".'


def is_by_runout(context: Context) -> bool:
    return context.settings.hillsides.method == "runout"


def check_method(context: Context) -> None:
    """Refuse a method that cannot run, before any work is done."""
    settings = context.settings
    if not is_by_runout(context):
        return
    if not settings.inputs.dem:
        raise InputError(f"{_ASKED}, which follows debris over the ground. Add the input `dem`, {_OR}")
    if not settings.runout.enabled:
        raise InputError(f"{_ASKED}, but runout.enabled is false. Set it to true, {_OR}")
    if not (settings.inputs.buildings or settings.inputs.routes):
        raise InputError(f"{_ASKED}, which needs facilities on a map. Add the input `buildings` or `routes`, {_OR}")
    if (given := context.inputs.frames.get("catchments")) is not None:
        unplaced = given["catchment_id"][given["geometry"].isna()] if "geometry" in given else given["catchment_id"]
        if len(unplaced):
            where = context.file_of("catchments")
            raise InputError(f"{where}: {_ASKED}, but {first_few(unplaced)} has no outline. Give polygons, {_OR}")


def by_chosen_method(context: Context, screened: Hillsides | None, runout: Runout | None) -> Hillsides | None:
    """`screened` is by Report 191. The runout model keeps its catchments, and may add to their exposures."""
    if screened is None or not is_by_runout(context):
        return screened
    if runout is None:
        raise InputError(f"{_ASKED}, but none of the dem lies within `extent`. Check the extent and its crs.")
    assert runout.individual_risk is not None
    found = _strikes(context, runout)
    exposures = _exposures(screened, runout, found)
    per_year = screened.catchments["catchment_id"].map(runout.landslides_per_year)
    catchments = screened.catchments.drop(columns=["rank", "n_buildings", "n_routes", *PLL_FIELDS])
    layers = rank_layers(context, None, catchments.assign(landslides_per_year=per_year), exposures)
    layers = layers._replace(facilities=_facilities(context, screened, runout, layers, found))
    _warn(context, screened, found)
    ranks = layers.catchments.set_index("catchment_id")["rank"]

    def reranked(frame: pd.DataFrame | None) -> pd.DataFrame | None:
        if frame is None:
            return None
        return frame.assign(rank=frame["catchment_id"].map(ranks)).sort_values("rank", kind="stable", ignore_index=True)

    pll_held = (layers.exposures["pll_unmitigated"] - layers.exposures["pll"]).to_numpy()
    return replace(
        screened,
        **layers._asdict(),
        method=RunoutMethod(layers, context.settings.hillsides, runout, pll_held),
        flow_paths=reranked(screened.flow_paths),
        proximity_zones=reranked(screened.proximity_zones),
        individual_risk=_in_a_house(runout.individual_risk, context.settings.criteria.presence),
    )


def _in_a_house(at_point: Raster, presence: float) -> Raster:
    """A building is rated at its most exposed wall, so a pixel takes the worst under a small house centred on it."""
    from scipy import ndimage

    reach = round(RISK_PIXEL_M / 2 / at_point.grid.cell_m)
    values = ndimage.maximum_filter(at_point.values, 2 * reach + 1)
    values *= presence
    np.copyto(values, at_point.values, where=at_point.values < 0)
    return replace(at_point, values=values)


def _strikes(context: Context, runout: Runout) -> pd.DataFrame:
    """`runout.pairs`, with PLL_FIELDS and STRIKES."""
    row = runout.pairs["facility"].to_numpy()
    risk = PairRisk(
        row,
        by_scenario(runout.strikes_per_year, context.settings.hillsides),
        runout.consequence.direct_deaths[row],
        runout.consequence.collapse_deaths[row],
        (runout.pll_unmitigated - runout.pll).clip(0),
    )
    strikes = pd.DataFrame(runout.strikes_per_year, columns=STRIKES)
    return pd.concat([runout.pairs[_PAIR].reset_index(drop=True), risk.pll(), strikes], axis=1)


def _exposures(screened: Hillsides, runout: Runout, found: pd.DataFrame) -> pd.DataFrame:
    """The pairs that either model finds. One that Report 191's rules do not find has no zone."""
    found = found.dropna(subset="catchment_id")
    known = pd.DataFrame(screened.exposures).drop(columns=list(PLL_FIELDS))
    added = found[_PAIR].merge(known[_PAIR], how="left_anti")
    facilities = runout.facilities.iloc[rows_in(runout.facilities["facility_id"], added["facility_id"])]
    outlines = screened.catchments["geometry"].to_numpy()
    outlines = outlines[rows_in(screened.catchments["catchment_id"], added["catchment_id"])]
    added = pd.DataFrame(facilities[_DESCRIBED]).assign(
        catchment_id=added["catchment_id"].array,
        geometry=shapely.get_point(shapely.shortest_line(facilities["geometry"].to_numpy(), outlines), 0),
    )
    exposures = pd.concat([frame.astype({"geometry": object}) for frame in (known, added)], ignore_index=True)
    exposures = exposures.merge(found, how="left", on=_PAIR).fillna(dict.fromkeys([*PLL_FIELDS, *STRIKES], 0.0))
    return exposures.astype({"zone": "Int64"}).sort_values(_PAIR, ignore_index=True)


def _facilities(
    context: Context, screened: Hillsides, runout: Runout, layers: RankedLayers, found: pd.DataFrame
) -> pd.DataFrame:
    """All that either model reaches, with the risk from all ground, in a catchment or not."""
    described = [*_DESCRIBED, "width_m", "flow_vph", "speed_kph", "geometry"]
    parts = [
        pd.DataFrame(each[described]).astype({"geometry": object}) for each in (screened.facilities, runout.facilities)
    ]
    facilities = pd.concat(parts).drop_duplicates("facility_id").set_index("facility_id")
    totals = found.assign(pll_outside_catchments=found["pll"].where(found["catchment_id"].isna(), 0.0))
    totals = totals.drop(columns="catchment_id").groupby("facility_id").sum().reindex(facilities.index, fill_value=0.0)
    of_catchments = layers.facilities.set_index("facility_id")[["zone", "n_catchments", "worst_catchment_id"]]
    facilities = facilities.join([of_catchments, totals]).fillna({"n_catchments": 0}).astype({"n_catchments": int})
    facilities["supplied"] = facilities.pop("supplied")
    return as_layer(ranked(facilities.reset_index(), "facility_id"), context.inputs.crs)


def _warn(context: Context, screened: Hillsides, found: pd.DataFrame) -> None:
    if outside := found["pll"][found["catchment_id"].isna()].sum():
        ground = "ground in no catchment" + (", or in one outside the area" if len(screened.neighbours) else "")
        problem = f"{outside / found['pll'].sum():.1%} of the runout model's risk comes from {ground}"
        action = "it counts for its facilities, but not in the hillsides' total, F-N curves or budget"
        context.problems.warn("runout", problem, action)
    unplaced = screened.facilities["facility_id"][screened.facilities["geometry"].isna()]
    if len(unplaced):
        problem = f"{first_few(unplaced)} is not among the buildings or routes"
        context.problems.warn("exposures", problem, "the runout model cannot place it, so gives it no risk")
    if "projection" in context.settings.model_fields_set:
        context.problems.warn("projection", "it belongs to Report 191's model", "no projection")
