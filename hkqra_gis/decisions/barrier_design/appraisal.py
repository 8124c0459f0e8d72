"""What each option removes by both models, and the verdict that it would leave."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core.ids import is_among
from hkqra_gis.hillsides.barriers.existing import held_shares
from hkqra_gis.hillsides.catchments.stage import derived_exposures
from hkqra_gis.hillsides.model.arrivals import PAIR, deaths
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.hillsides.report_191.stage import Report191, report_191
from hkqra_gis.hillsides.result import RankedLayers
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.hillsides.runout.scene import SIZES
from hkqra_gis.risk.columns import floats
from hkqra_gis.risk.fn_curve import Events, site_curves
from hkqra_gis.risk.tolerability import site_verdicts
from hkqra_gis.spec.inputs import HELD
from hkqra_gis.spec.outputs import STRIKES


class Cases:
    """A catchment's copy for each option; then, as they are, all the catchments in the options' assessment units."""

    def __init__(self, options: pd.DataFrame, unit_ids: pd.Series) -> None:
        """`unit_ids` is indexed by `catchment_id`."""
        own = options[["catchment_id", "capacity_m3"]]
        members = unit_ids.index[is_among(unit_ids, unit_ids[own["catchment_id"]])].sort_values()
        self.count = len(options)
        self.table = pd.concat([own, pd.DataFrame({"catchment_id": members})], ignore_index=True)
        self.table = self.table.assign(case=self.table.index)
        self._unit_ids = unit_ids[self.table["catchment_id"]].array

    def copies(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Repeat a frame's rows for each case of their catchment, with its `case` and any option's `capacity_m3`."""
        return self.table.merge(pd.DataFrame(frame[is_among(frame["catchment_id"], self.table["catchment_id"])]))

    def totals(self, copies: pd.DataFrame, values: np.ndarray) -> np.ndarray:
        """Sum the values of the copied rows for each option."""
        return np.bincount(copies["case"], values, len(self.table))[: self.count]

    def in_units(self) -> pd.DataFrame:
        """Pair each `option` with each `case` in its unit: itself, and the other catchments as they are."""
        cases = self.table.assign(unit_id=self._unit_ids)
        options = cases[: self.count].rename(columns={"case": "option"})
        pairs = options.merge(cases[self.count :], on="unit_id", suffixes=("", "_member"))
        is_own = pairs["catchment_id"] == pairs["catchment_id_member"]
        return pairs.assign(case=pairs["case"].mask(is_own, pairs["option"]))[["option", "case"]]


def by_report_191(
    context: Context, cases: Cases, facilities: Facilities, published: Report191, traced: pd.DataFrame | None
) -> tuple[np.ndarray, Report191]:
    """Work out the PLL that each option removes, and the model's result for all the cases.

    `traced` are the exposures behind barriers that hold every volume. What is held grows in step with the share of a
    class that fits, so they serve for each capacity. A share that was supplied stays as it is, as it would in a run.
    """
    ground = published.ground
    before = cases.copies(ground.exposures)
    after = before.copy()
    if traced is not None and len(traced) and ground.scene is not None:
        wholly = derived_exposures(context, facilities, ground.scene, traced, ground.layer)
        wholly = before[PAIR].merge(wholly[[*PAIR, *HELD]], how="left")
        fits = np.nan_to_num(held_shares(floats(before["capacity_m3"])))
        for size, name in enumerate(HELD):
            more = (wholly[name] - before[name]).fillna(0.0).mask(before["supplied"].str.contains(name, na=False), 0.0)
            after[name] += more * fits[:, size]
    layer = _renamed(cases.copies(ground.layer))
    old, new = (
        report_191(context, replace(ground, layer=layer, exposures=_renamed(each)), None, False)
        for each in (before, after)
    )
    return cases.totals(before, (deaths(old.arrivals)["pll"] - deaths(new.arrivals)["pll"]).to_numpy()), new


def by_runout(cases: Cases, runout: Runout, spared: pd.DataFrame | None) -> tuple[np.ndarray, pd.DataFrame]:
    """Work out the PLL that each option removes, and the STRIKES that are left for each case's pairs."""
    pairs = cases.copies(runout.pairs.assign(row=np.arange(len(runout.pairs))))
    strikes = runout.strikes_per_year[pairs["row"]]
    held = np.zeros_like(strikes)
    if spared is not None and len(spared):
        spared = spared.assign(facility_id=runout.scene_facility_ids.array.take(spared["facility"]))
        found = pairs[[*PAIR, "capacity_m3"]].merge(spared.drop(columns="facility"), how="left")
        held = np.minimum(found[SIZES].fillna(0.0).to_numpy() * runout.climate, strikes)
    removed = (held * runout.consequence.deaths[pairs["facility"]]).sum(axis=1)
    left = pairs[["case", "facility_id"]].join(pd.DataFrame(strikes - held, columns=STRIKES))
    return cases.totals(pairs, removed), left


def verdicts_after(
    context: Context, cases: Cases, hillsides: Hillsides, published: Report191, strikes: pd.DataFrame
) -> pd.Series:
    """Judge each option's assessment unit by the chosen model. `published` and `strikes` are those of the cases."""
    catchments = _renamed(cases.copies(hillsides.catchments))
    exposures = cases.copies(hillsides.exposures)
    model = hillsides.result
    if isinstance(model, Runout):
        exposures = exposures.drop(columns=list(STRIKES)).merge(strikes)
    else:
        model = published
    events = model.events(RankedLayers(catchments, _renamed(exposures), hillsides.facilities))
    members = cases.in_units()
    of_units = members.merge(pd.DataFrame(events._asdict()), left_on="case", right_on="site")
    steps = site_curves(Events(*(of_units[name].to_numpy() for name in ("option", "per_year", "deaths"))))
    toe_m = np.bincount(members["option"], np.nan_to_num(floats(catchments["toe_length_m"]))[members["case"]])
    return site_verdicts(steps, toe_m, context.settings.criteria)["verdict"]


def _renamed(copies: pd.DataFrame) -> pd.DataFrame:
    """Make each case a catchment of its own."""
    return copies.assign(catchment_id=copies["case"].astype("str"))
