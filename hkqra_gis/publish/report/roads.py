"""What the roads' map and cards are drawn from. Only the links that close are sent, simplified."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.ids import rows_in
from hkqra_gis.publish.naming import in_language
from hkqra_gis.results import Results
from hkqra_gis.spec.places import SITE_KINDS
from hkqra_gis.style.colours import NO_RISK_COLOUR
from hkqra_gis.style.road_colours import link_colours

_SIMPLIFIED_M = 2.0
_SITES_ON_A_CARD = 5
_COSTS = ("closures_per_year", "people_isolated", "isolation_person_days")
COLUMNS = {
    "ranked_roads": (
        *("name", "name_zh", *_COSTS, "blockages_per_year", "blocked_days", "detour_m", "buildings_isolated"),
        *("isolation_from_no_site", "isolation_in_doubt", "easting_m", "northing_m"),
        *("storm_closure_chance", "storm_blockage_chance"),
    ),
    "road_links": ("road", "colour"),
    "road_sites": ("road", "list", "site", *_COSTS),
}


def frames(results: Results, lists: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Give the roads in the order of their ranks, and the links and worst sites of each `road`, which is its row."""
    if not len(roads := results.tables.get("ranked_roads", pd.DataFrame())):
        return {}
    links = (
        pd.DataFrame(results.layers["road_links"]).dropna(subset="road_rank").sort_values("road_rank", kind="stable")
    )
    links = links.assign(road=links["road_rank"] - 1, colour=link_colours(links))
    links = links[links["colour"] != NO_RISK_COLOUR]
    sites = results.tables["road_closures"].dropna(subset="site_id").groupby("road_rank").head(_SITES_ON_A_CARD)
    sites = sites.assign(road=sites["road_rank"] - 1, list="", site=-1)
    for name in SITE_KINDS.keys() & lists.keys():
        is_own = sites["kind"] == SITE_KINDS[name]
        sites["list"] = sites["list"].mask(is_own, name)
        sites["site"] = np.where(is_own, rows_in(lists[name]["id"], sites["site_id"]), sites["site"])
    simplified = shapely.simplify(links["geometry"].to_numpy(), _SIMPLIFIED_M, preserve_topology=False)
    return {"ranked_roads": roads, "road_links": links.assign(geometry=simplified), "road_sites": sites}


def named(frame: pd.DataFrame) -> pd.DataFrame:
    """Put `name` in the page's language."""
    return pd.DataFrame(frame).assign(name=in_language(frame, "name"))
