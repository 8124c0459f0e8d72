"""Summing the places where a catchment's debris meets a route into one exposure."""

import pandas as pd

from hkqra_gis.assessment.supplied import blank_fields, fill_blanks
from hkqra_gis.core.ids import is_among
from hkqra_gis.hillsides.model.engine import hillside_risk
from hkqra_gis.spec.hillsides import HillsideSettings
from hkqra_gis.spec.inputs import EXPOSURES

_PAIR = ["catchment_id", "facility_id"]
_CROSSING = ["catchment_id", "group", "crossing"]


def sum_crossings(parts: pd.DataFrame, catchments: pd.DataFrame) -> pd.DataFrame:
    """One row for each catchment and route, with the PLL of all its `parts`.

    A part is the debris that meets a route in one zone, at its first, second or later `crossing`. A row keeps the zone
    of its worst part, so the others count in `debris_share` and `crossings` by the harm that they do beside it.
    """
    parts = parts[is_among(parts["catchment_id"], catchments["catchment_id"])]
    # With the published settings, so that what is derived does not depend on the run's own.
    whole = fill_blanks(blank_fields(EXPOSURES, parts.index), parts.drop(columns="debris_share"))
    risk = hillside_risk(catchments, whole.assign(facility_class="R4"), HillsideSettings(update="none"))
    # Where the tables give no vulnerability at all, the parts count alike.
    harm = risk.exposure_pll()["pll"].to_numpy() + 1e-30
    parts = parts.assign(harm=harm, pll=harm * parts["debris_share"])
    parts = parts.sort_values(["pll", "zone", "facility_id"], ascending=[False, True, True])
    named = parts.groupby(_CROSSING).agg(facility_id=("facility_id", "first"), pll=("pll", "sum"))
    worst = parts.sort_values("harm", ascending=False, kind="stable").drop_duplicates(_CROSSING)
    rows = worst.drop(columns=named.columns).join(named, on=_CROSSING)
    rows = rows.sort_values(["pll", "crossing"], ascending=[False, True])
    share = (rows["pll"] / rows["harm"]).clip(upper=1)
    crossings = rows.groupby(_PAIR)["pll"].transform("sum") / (share * rows["harm"])
    rows = rows.assign(debris_share=share.round(6), crossings=crossings.round(6)).drop_duplicates(_PAIR)
    return rows.drop(columns=["harm", "pll"])
