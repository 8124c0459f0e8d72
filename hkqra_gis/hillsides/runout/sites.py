"""The runout model's findings, fitted to the catchments and facilities that were screened."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import BUILDING_FIELDS
from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.runout.consequence import strike_consequence
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.hillsides.stage import Hillsides
from hkqra_gis.spec.inputs import BUILDING_CLASSES

_PAIR = ["catchment_id", "facility_id"]


def fit_to_sites(context: Context, runout: Runout, hillsides: Hillsides) -> Runout:
    if runout.pairs.empty or hillsides.exposures.empty:
        return runout
    return _with_other_ground_charged(_with_screened_people(context, runout, hillsides), hillsides)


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


def _with_other_ground_charged(runout: Runout, hillsides: Hillsides) -> Runout:
    """Charge a building's strikes from ground outside the catchments to the catchment that gives it most risk.

    Otherwise its verdict would depend on where a catchment's side was drawn. A route is too long for this.
    """
    pairs = runout.pairs.assign(pll=runout.pll_unmitigated)
    by_runout = pairs.dropna(subset="catchment_id").sort_values(["pll", "catchment_id"], ascending=[False, True])
    by_report = hillsides.facilities[["facility_id", "worst_catchment_id"]].set_axis(_PAIR[::-1], axis=1)
    worst = pd.concat([by_runout[_PAIR], by_report]).drop_duplicates("facility_id").set_index("facility_id")
    is_building = runout.facilities["facility_class"].isin(BUILDING_CLASSES).to_numpy()[pairs["facility"]]
    charged = pairs["catchment_id"].fillna(pairs["facility_id"].map(worst["catchment_id"]).where(is_building))
    pairs = runout.pairs.assign(catchment_id=charged.astype("str"))
    pair = pairs.groupby(["facility", "catchment_id"], dropna=False, sort=False).ngroup().to_numpy()

    def summed(per_year: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(pair, of_class) for of_class in per_year.T])

    other = np.bincount(pair, runout.pll * runout.pairs["catchment_id"].isna().to_numpy())
    share = other / np.bincount(pair, runout.pll).clip(1e-300)
    return replace(
        runout,
        pairs=pairs.iloc[np.unique(pair, return_index=True)[1]].assign(other_ground_share=share).reset_index(drop=True),
        strikes_per_year=summed(runout.strikes_per_year),
        unmitigated_per_year=summed(runout.unmitigated_per_year),
    )
