"""What a judgement needs to know of a site from the run's other layers."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.frames import shapes_of
from hkqra_gis.results import ID_FIELDS
from hkqra_gis.spec.inputs import ROUTE_CLASSES

ReadLayer = Callable[[str], pd.DataFrame]
"""Gives a layer by its name, or an empty frame if the run made none. Only `landslides` needs its geometry."""
_THREATS = {"catchments": "exposures", "slopes": "slope_threats"}
_LEAST_FILLED = 100
_INVENTORY_REACH_M = 1000.0


def with_facts(layer: str, sites: pd.DataFrame, read: ReadLayer) -> pd.DataFrame:
    """Add to some or all of `catchments` or `slopes` the highest `resident_risk` that each brings.

    A catchment also gets the size and the first rank of its assessment unit, and what the inventory can say of it.
    """
    id_field = ID_FIELDS[layer]
    if "individual_risk" in (threats := read(_THREATS[layer])):
        sites = sites.assign(resident_risk=sites[id_field].map(threats.groupby(id_field)["individual_risk"].max()))
    if layer != "catchments":
        return sites
    if "unit_id" in sites:
        units = read(layer).groupby("unit_id")["rank"].agg(unit_catchments="size", unit_lead_rank="min")
        sites = sites.join(units, on="unit_id")
    return with_inventory(sites, read("landslides"))


def with_inventory(catchments: pd.DataFrame, landslides: pd.DataFrame) -> pd.DataFrame:
    """Mark the counts of landslides that are no findings: `is_beyond_inventory`, and `lacks_older`."""
    if "age" not in landslides:
        return catchments
    is_derived = (
        ~catchments["supplied"].str.contains("n_recent|n_relict", na=False) if "supplied" in catchments else True
    )
    has_none = catchments.reindex(columns=["n_recent", "n_relict"]).astype(float).sum(axis=1, min_count=2) == 0
    return catchments.assign(
        is_beyond_inventory=has_none & is_derived & _is_beyond(catchments, shapes_of(landslides)),
        lacks_older=is_derived & (not (landslides["age"] == "relict").any()),
    )


def _is_beyond(sites: pd.DataFrame, crowns: np.ndarray) -> np.ndarray:
    """Find the sites with no recorded landslide anywhere near. Nothing shows that such ground was ever mapped."""
    places_m = sites.reindex(columns=["easting_m", "northing_m"]).to_numpy(float, na_value=np.nan)
    is_beyond = np.isfinite(places_m).all(axis=1)
    if not len(crowns):
        return is_beyond
    # Far ground is the slowest to search from, and the crowns' box rules it out.
    low_m, high_m = np.reshape(shapely.total_bounds(crowns), (2, 2))
    rows = np.flatnonzero(
        ((places_m >= low_m - _INVENTORY_REACH_M) & (places_m <= high_m + _INVENTORY_REACH_M)).all(axis=1)
    )
    near, _ = shapely.STRtree(crowns).query_nearest(
        shapely.points(places_m[rows]), _INVENTORY_REACH_M, all_matches=False
    )
    is_beyond[rows[near]] = False
    return is_beyond


def has_assumed_class(facilities: pd.DataFrame, threatened: pd.DataFrame, summary: Mapping[str, Any]) -> pd.Series:
    """Find the buildings and routes whose class no record gave.

    Such a building has no height, or the very height of most that are `threatened`: a map's filler for unknown.
    Such a route has its class from the pipeline file's `values` or `defaults`.
    """
    given = facilities.reindex(columns=["facility_class", "supplied"]).astype("str")
    height_m = facilities.reindex(columns=["height_m"])["height_m"].astype(float)
    counts = threatened.reindex(columns=["height_m"])["height_m"].value_counts()
    fillers = counts.index[(counts > counts.sum() / 2) & (counts >= _LEAST_FILLED)]
    is_unknown = ~(height_m > 0) | height_m.isin(fillers)
    is_unknown &= ~given["supplied"].str.contains("storeys|facility_class") & given["supplied"].notna()
    routes = summary["settings"].get("inputs", {}).get("routes")
    is_converted = isinstance(routes, dict) and any(
        "facility_class" in (routes.get(key) or ()) for key in ("values", "defaults")
    )
    return is_unknown.mask(given["facility_class"].isin(ROUTE_CLASSES), is_converted).astype(bool)
