"""What the roads' map and cards are drawn from. Only the worst roads' links that close are sent, simplified."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.ids import rows_in
from hkqra_gis.publish.naming import in_language
from hkqra_gis.results import Results
from hkqra_gis.spec.places import SITE_KINDS
from hkqra_gis.style.colours import NO_RISK_COLOUR
from hkqra_gis.style.road_colours import link_colours

_TOP_ROADS = 500
_OFTEN_PER_YEAR = 0.01
_SIMPLIFIED_M = 3.0
_SITES_ON_A_CARD = 5
_COSTS = ("closures_per_year", "people_isolated", "isolation_person_days")
COLUMNS = {
    "ranked_roads": (
        *("rank", "name", "name_zh", *_COSTS, "blockages_per_year", "detour_m", "buildings_isolated"),
        *("isolation_from_no_site", "isolation_in_doubt", "easting_m", "northing_m"),
        *("storm_closure_chance", "storm_blockage_chance"),
    ),
    "road_links": ("road", "colour"),
    **{f"road_of_{name}": ("road",) for name in SITE_KINDS},
    "road_sites": ("road", "list", "site", *_COSTS),
}


def shown(roads: pd.DataFrame) -> pd.DataFrame:
    """Choose the roads that are mapped and have cards: the highest ranks, and any other that closes often."""
    return roads[(roads["rank"] <= _TOP_ROADS) | (roads["closures_per_year"] >= _OFTEN_PER_YEAR)]


def frames(results: Results, lists: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Give those roads, their links and worst sites, and each site's worst road. A `road` is a row of the first."""
    if not len(results.tables.get("ranked_roads", ())):
        return {}
    roads = shown(results.tables["ranked_roads"])

    def of_shown(frame: pd.DataFrame) -> pd.DataFrame:
        frame = pd.DataFrame(frame[frame["road_rank"].isin(roads["rank"])])
        return frame.assign(road=pd.Index(roads["rank"]).get_indexer(pd.Index(frame["road_rank"])))

    links = of_shown(results.layers["road_links"]).sort_values("road", kind="stable")
    links = links.assign(colour=link_colours(links))
    links = links[links["colour"] != NO_RISK_COLOUR]
    links["geometry"] = shapely.simplify(links["geometry"].to_numpy(), _SIMPLIFIED_M, preserve_topology=False)
    pairs = of_shown(results.tables["road_closures"]).dropna(subset="site_id").assign(list="", site=-1)
    found = {"ranked_roads": roads, "road_links": links}
    for name in sorted(SITE_KINDS.keys() & lists.keys()):
        sites, is_own = lists[name], pairs["kind"] == SITE_KINDS[name]
        pairs["list"] = pairs["list"].mask(is_own, name)
        pairs["site"] = np.where(is_own, rows_in(sites["id"], pairs["site_id"]), pairs["site"])
        if "road_closed" in sites:
            worst = pairs[is_own & (pairs["name"] == sites["road_closed"].to_numpy()[pairs["site"] * is_own])]
            road = worst.groupby("site")["road"].first().reindex(range(len(sites)))
            found[f"road_of_{name}"] = road.to_frame()
    return found | {"road_sites": pairs.groupby("road").head(_SITES_ON_A_CARD)}


def named(frame: pd.DataFrame) -> pd.DataFrame:
    """Put `name` in the page's language."""
    return pd.DataFrame(frame).assign(name=in_language(frame, "name"))
