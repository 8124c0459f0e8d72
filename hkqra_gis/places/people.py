"""The people who live below each site, in each district and in all. No risk depends on them."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.assessment.residents import head_counts
from hkqra_gis.core.ids import is_among
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.places.lookup import districts_at
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.inputs import ROUTE_CLASSES
from hkqra_gis.spec.people import PEOPLE_BELOW
from hkqra_gis.spec.places import NO_DISTRICT, SITE_KINDS


def buildings_below(
    facilities: Facilities, threats: pd.DataFrame, hillsides: Hillsides | None, slopes: Slopes | None
) -> pd.DataFrame:
    """List each pair of a site and a building below it, by falling PLL.

    The building's `footprint` and `PEOPLE_BELOW` are blank if it is not among `facilities`.
    """
    pairs = threats[(threats["side"] == "above") & ~threats["is_route"]]
    if hillsides:
        # Supplied exposures may name routes that no layer has.
        known = hillsides.facilities
        pairs = pairs[
            ~is_among(pairs["facility_id"], known["facility_id"][known["facility_class"].isin(ROUTE_CLASSES)])
        ]
    parts = [pairs[["kind", "site_id", "facility_id"]]]
    if slopes:
        # The catalogue may record a building at the toe without saying which.
        at_toe = slopes.threats[slopes.threats["side"] == "toe"].rename(columns={"slope_id": "site_id"})
        parts.append(at_toe[["site_id", "facility_id"]].assign(kind=SITE_KINDS["slopes"]))
    pairs = pd.concat(parts).drop_duplicates(ignore_index=True)
    pairs[PEOPLE_BELOW] = head_counts(facilities, pairs["facility_id"])
    footprints = pd.Series(facilities["geometry"].to_numpy(), facilities["facility_id"], object)
    return pairs.assign(footprint=footprints.reindex(pairs["facility_id"]).to_numpy())


def people_by_site(context: Context, below: pd.DataFrame, layer_name: str, ids: pd.Series) -> pd.DataFrame:
    """Total the people below each of `ids`. It is blank where a site has buildings, and none of them can be counted."""
    pairs = below[below["kind"] == SITE_KINDS[layer_name]]
    uncounted = pairs["site_id"][pairs["people_below"].isna()].drop_duplicates().sort_values()
    problem = "a building below it is not in the input `buildings`"
    context.problems.add(layer_name, uncounted, problem, "its residents are not in people_below")
    return pairs.groupby("site_id")[PEOPLE_BELOW].sum(min_count=1).reindex(ids, fill_value=0.0).round(1)


def people_in_all(below: pd.DataFrame) -> dict[str, float]:
    """Total the people below any site, and below each kind. A building counts once in each total."""
    groups = {"": below} | {
        f"_{name}": below[below["kind"] == kind] for name, kind in SITE_KINDS.items() if (below["kind"] == kind).any()
    }
    totals: dict[str, float] = {}
    for suffix, pairs in groups.items():
        people, estimated = pairs.drop_duplicates("facility_id")[PEOPLE_BELOW].sum().round(1).tolist()
        totals |= {f"below{suffix}": people, f"below{suffix}_estimated": estimated}
    return totals | {"buildings_not_counted": below["facility_id"][below["people_below"].isna()].nunique()}


def people_by_district(below: pd.DataFrame, districts: pd.DataFrame, of_site: pd.Series) -> pd.DataFrame:
    """Total the people below any site for each row of `districts`.

    A building counts once: where it stands or, if that is in none of them, with its worst site. `of_site` is the
    district of each `kind` and `site_id`.
    """
    homes = below.dropna(subset="people_below").drop_duplicates("facility_id", ignore_index=True)
    footprints = homes["footprint"].to_numpy()
    drawn = districts.dropna(subset="geometry").sort_values("district")
    found = districts_at(
        shapely.point_on_surface(footprints), drawn["geometry"].to_numpy(), drawn["district"].to_numpy()
    )
    of_worst = of_site.reindex(pd.MultiIndex.from_frame(homes[["kind", "site_id"]])).fillna(NO_DISTRICT)
    district = np.where(found["district"].isna(), of_worst, found["district"])
    totals = homes[PEOPLE_BELOW].groupby(district).sum().reindex(districts["district"], fill_value=0.0)
    return totals.round(1).set_axis(districts.index)
