"""The runout model's findings, fitted to the catchments and facilities that were screened."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hkqra_gis.assessment.area import in_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import BUILDING_FIELDS
from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.catchments.stage import Hillsides
from hkqra_gis.hillsides.runout.consequence import strike_consequence
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.hillsides.runout.stand_ins import NEIGHBOUR, is_stand_in
from hkqra_gis.spec.inputs import BUILDING_CLASSES

_PAIR = ["catchment_id", "facility_id"]


def fit_to_sites(context: Context, runout: Runout, hillsides: Hillsides) -> Runout:
    if runout.pairs.empty:
        return runout
    if not hillsides.exposures.empty:
        runout = _with_screened_people(context, runout, hillsides)
    return _summed_by_catchment(context, runout, _charged_catchments(runout, hillsides))


def _with_screened_people(context: Context, runout: Runout, hillsides: Hillsides) -> Runout:
    """A height or use that was supplied or corrected in the exposures holds for both models."""
    screened = hillsides.facilities
    row = rows_in(screened["facility_id"], runout.facilities["facility_id"])
    facilities = runout.facilities.copy()
    for name in BUILDING_FIELDS:
        values = screened[name].iloc[row].set_axis(facilities.index).astype(facilities[name].dtype)
        facilities[name] = facilities[name].mask(row >= 0, values)
    consequence = strike_consequence(facilities, runout.model.volumes.width_m, context.settings.hillsides.model)
    return replace(runout, facilities=facilities, consequence=consequence)


def _charged_catchments(runout: Runout, hillsides: Hillsides) -> pd.Series:
    """For each pair. A building's strikes from ground outside the catchments go to the one that gives it most risk.

    Otherwise its verdict would depend on where a catchment's side was drawn. A route is too long for this.
    """
    pairs = runout.pairs.assign(pll=runout.pll_unmitigated)
    by_runout = pairs.dropna(subset="catchment_id").sort_values(["pll", "catchment_id"], ascending=[False, True])
    by_report = hillsides.facilities[["facility_id", "worst_catchment_id"]].set_axis(_PAIR[::-1], axis=1)
    worst = pd.concat([by_runout[_PAIR], by_report]).drop_duplicates("facility_id").set_index("facility_id")
    is_building = runout.facilities["facility_class"].isin(BUILDING_CLASSES).to_numpy()[pairs["facility"]]
    of_building = pairs["facility_id"].map(worst["catchment_id"]).where(is_building).astype("str")
    return pairs["catchment_id"].fillna(of_building)


def _summed_by_catchment(context: Context, runout: Runout, charged: pd.Series) -> Runout:
    """What is charged to no reported catchment counts only for a facility in the run's area."""
    pairs = runout.pairs.assign(catchment_id=charged.mask(is_stand_in(NEIGHBOUR, charged)))
    is_other_ground = (runout.pairs["catchment_id"].isna() | pairs["catchment_id"].isna()).to_numpy()
    pair = pairs.groupby(["facility", "catchment_id"], dropna=False, sort=False).ngroup().to_numpy()
    share = np.bincount(pair, runout.pll * is_other_ground) / np.bincount(pair, runout.pll).clip(1e-300)
    pairs = pairs.iloc[np.unique(pair, return_index=True)[1]].assign(other_ground_share=share)
    is_inside = in_area(context, runout.facilities["geometry"].to_numpy())
    is_kept = pairs["catchment_id"].notna().to_numpy() | is_inside[pairs["facility"]]

    def summed(per_year: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(pair, of_class)[is_kept] for of_class in per_year.T])

    return replace(
        runout,
        pairs=pairs[is_kept].reset_index(drop=True),
        strikes_per_year=summed(runout.strikes_per_year),
        unmitigated_per_year=summed(runout.unmitigated_per_year),
    )
