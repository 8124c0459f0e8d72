"""Summing the places where a catchment's debris meets a route into one exposure."""

import pandas as pd

from hkqra_gis.assessment.supplied import blank_fields, fill_blanks
from hkqra_gis.core.ids import is_among
from hkqra_gis.hillsides.model.arrivals import HAZARD_PLL
from hkqra_gis.hillsides.model.engine import hillside_risk
from hkqra_gis.spec.hillsides import HillsideSettings
from hkqra_gis.spec.inputs import EXPOSURES, HELD

_PAIR = ["catchment_id", "facility_id"]
_CROSSING = ["catchment_id", "group", "crossing"]
_GROUND = ["source_type", "source_size_class"]


def sum_crossings(parts: pd.DataFrame, catchments: pd.DataFrame) -> pd.DataFrame:
    """Sum the `parts` into one row for each catchment and route, with the PLL of them all.

    A part is the debris that meets a route in one zone, at its first, second or later `crossing`. A row keeps the zone
    of its worst part, so the others count in `debris_share` and `crossings` by the harm that they do beside it. Where
    they come from ground of several types and sizes, the worst part is one from the ground that gives most PLL.
    """
    # With the published settings, so that what is derived does not depend on the run's own.
    whole = fill_blanks(
        blank_fields(EXPOSURES, parts.index), parts.drop(columns=["debris_share", "reach_share", *HELD])
    )
    risk = hillside_risk(catchments, whole.assign(facility_class="R4"), HillsideSettings(update="none"))
    # Where the tables give no vulnerability at all, the parts count alike.
    pll = risk.exposure_pll() + 1e-30
    harm = pll["pll"].to_numpy()
    arriving = parts["debris_share"] * parts["reach_share"]
    weights = pd.DataFrame(pll[list(HAZARD_PLL)].to_numpy(), parts.index, HELD).mul(arriving, axis=0)
    parts = parts.assign(harm=harm, pll=harm * parts["debris_share"], reached=harm * arriving)
    parts["of_ground"] = parts.groupby([*_CROSSING, *_GROUND], dropna=False)["pll"].transform("sum")
    parts = parts.sort_values(["pll", "zone", "facility_id"], ascending=[False, True, True])
    named = parts.groupby(_CROSSING).agg(
        facility_id=("facility_id", "first"), pll=("pll", "sum"), reached=("reached", "sum")
    )
    worst = parts.sort_values(["of_ground", "harm"], ascending=False, kind="stable").drop_duplicates(_CROSSING)
    rows = worst.drop(columns=named.columns).join(named, on=_CROSSING)
    rows = rows.sort_values(["pll", "crossing"], ascending=[False, True])
    share = (rows["pll"] / rows["harm"]).clip(upper=1)
    crossings = rows.groupby(_PAIR)["pll"].transform("sum") / (share * rows["harm"])
    totals = rows.groupby(_PAIR)[["reached", "pll"]].transform("sum")
    shares = {"debris_share": share, "crossings": crossings, "reach_share": totals["reached"] / totals["pll"]}
    rows = rows.assign(**pd.DataFrame(shares).round(6)).drop_duplicates(_PAIR)
    held = _held_shares(parts.drop(columns="facility_id").join(named["facility_id"], on=_CROSSING), weights)
    return (
        rows.drop(columns=["harm", "pll", "reached", "of_ground", *held])
        .join(held, on=_PAIR)
        .fillna(dict.fromkeys(HELD, 0.0))
    )


def _held_shares(parts: pd.DataFrame, weights: pd.DataFrame) -> pd.DataFrame:
    """Average HELD, and name the barrier, for pairs whose catchment has one. `weights` are the parts' PLL by hazard."""
    parts = parts[is_among(parts["catchment_id"], parts["catchment_id"][parts["barrier_id"].notna()])]
    weights = weights.loc[parts.index]
    pairs = [parts[name] for name in _PAIR]
    held = (parts[list(HELD)] * weights).groupby(pairs).sum() / weights.groupby(pairs).sum()
    return held.round(6).assign(barrier_id=parts.groupby(_PAIR)["barrier_id"].first())
