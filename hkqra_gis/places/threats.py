"""Which site threatens which building or route, and what the place is called where it does."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core.frames import shapes_of
from hkqra_gis.core.ids import is_among, rows_in
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.places.names import NAMES, NO_SHAPE, bilingual, in_either_language, nearest_places
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.places import ALONG_M, BESIDE_M, SITE_KINDS

_SIDES = {"toe": "above", "crest": "below"}
_PAIR = ["kind", "site_id", "facility_id"]


def find_threats(
    facilities: Facilities | None, hillsides: Hillsides | None, slopes: Slopes | None, places: pd.DataFrame
) -> pd.DataFrame:
    """List each pair of a site and a facility in its reach, by falling `pll`.

    `name` and `name_zh` are the facility's own or, failing that, those of the place in `places` at which it stands.
    Such a name `is_borrowed`. `side` is "above" or "below", as the site lies to the facility, and `spot` is where on
    the facility the threat falls.
    """
    parts = [_from_hillsides(hillsides)] if hillsides else []
    if slopes:
        parts += _from_slopes(slopes, facilities)
    threats = pd.concat(parts, ignore_index=True).sort_values(["pll", *_PAIR], ascending=[False, True, True, True])
    threats["pll"] = threats.groupby(_PAIR)["pll"].transform("sum")
    threats = threats.drop_duplicates(_PAIR).reset_index(drop=True)

    known = pd.DataFrame(columns=["facility_id", *NAMES, "is_route", "geometry"]) if facilities is None else facilities
    own = pd.DataFrame(known).reset_index(drop=True).reindex(rows_in(known["facility_id"], threats["facility_id"]))
    own = own.set_axis(threats.index)
    names = in_either_language(bilingual(own["name"].astype("str").fillna(threats["name"]), own["name_zh"]))
    spots = shapely.get_point(shapely.shortest_line(shapes_of(own), shapes_of(threats)), 0)
    is_route = own["is_route"].eq(True)
    # A route may run along many streets, but a building has one name: that at its worst threat.
    named_as = np.where(is_route, threats.index, rows_in(threats["facility_id"], threats["facility_id"]))
    is_sought = names["name"].isna() & (named_as == threats.index)
    nearest = (
        nearest_places(np.where(is_sought, spots, NO_SHAPE), places, BESIDE_M).iloc[named_as].set_axis(threats.index)
    )
    is_at = (nearest["away_m"] <= np.where(is_route, ALONG_M, BESIDE_M)) & ~nearest["is_wide"]
    return threats[[*_PAIR, "pll", "side"]].assign(
        **{name: names[name].fillna(nearest[name].where(is_at)) for name in NAMES},
        is_route=is_route,
        is_borrowed=names["name"].isna(),
        spot=spots,
    )


def _from_hillsides(hillsides: Hillsides) -> pd.DataFrame:
    exposures = pd.DataFrame(hillsides.exposures).reset_index(drop=True)
    rows = rows_in(hillsides.catchments["catchment_id"], exposures["catchment_id"])
    struck = shapes_of(exposures)
    source = np.where(shapely.is_missing(struck), shapes_of(hillsides.catchments)[rows], struck)
    threats = exposures[["catchment_id", "facility_id", "pll", "name"]].rename(columns={"catchment_id": "site_id"})
    return threats.assign(kind=SITE_KINDS["catchments"], side="above", geometry=source)


def _from_slopes(slopes: Slopes, facilities: Facilities | None) -> list[pd.DataFrame]:
    """Pair slopes with facilities. The model charges one on each side; the others in reach are listed with no PLL."""
    assessed = pd.DataFrame(slopes.assessed)
    pairs = [
        pd.DataFrame(
            {
                "slope_id": assessed["slope_id"],
                "facility_id": assessed[f"{end}_facility_id"].astype("str"),
                "pll": assessed[f"pll_{end}"],
                "side": side,
            }
        )
        for end, side in _SIDES.items()
    ]
    if slopes.routes_below is not None:
        pairs.append(slopes.routes_below[["slope_id", "facility_id"]].assign(pll=0.0, side="above"))
    if facilities is not None:
        homes = slopes.threats[is_among(slopes.threats["facility_id"], facilities["facility_id"])]
        pairs.append(homes[["slope_id", "facility_id"]].assign(pll=0.0, side=homes["side"].map(_SIDES)))
    outlines = assessed.reindex(columns=["slope_id", "geometry"])
    return [
        each.dropna(subset="facility_id")
        .merge(outlines, on="slope_id")
        .rename(columns={"slope_id": "site_id"})
        .assign(kind=SITE_KINDS["slopes"], name=pd.Series(dtype="str"))
        for each in pairs
    ]
