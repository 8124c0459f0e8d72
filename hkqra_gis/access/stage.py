"""Road closures as a stage of a run: by link, by named road, and by the site that causes them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.access.closures import ISOLATED, YEARLY, Closures, close_stretches
from hkqra_gis.access.detours import Sections, detours_m, sections_of
from hkqra_gis.access.graph import runs
from hkqra_gis.access.naming import described, name_stretches
from hkqra_gis.access.network import Network
from hkqra_gis.access.soundness import describe_joins, loose_ends
from hkqra_gis.access.strikes import VOLUMES, from_hillsides, from_slopes
from hkqra_gis.assessment.area import in_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.core.frames import as_layer
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.places.names import NAMES, gazetteer
from hkqra_gis.results import ID_FIELDS, Outputs
from hkqra_gis.slopes.stage import Slopes
from hkqra_gis.spec.outputs import with_output_types
from hkqra_gis.spec.places import SITE_KINDS

PERSON_DAYS = "isolation_person_days"
_UNNAMED = ("Unnamed road near {}", "{}附近的無名道路")
_WORST_FIRST = [PERSON_DAYS, "closures_per_year"]
_OF_PEOPLE = [*ISOLATED, PERSON_DAYS, "isolation_from_no_site"]
_NOTABLE_SHARE = 0.1


@dataclass(frozen=True)
class Access:
    network: Network
    events: pd.DataFrame
    """Those of `Closures`, with their `link` and `road`; and `is_first`, false where the landslide is counted already
    on another line of the same road."""
    links: pd.DataFrame
    """The layer `road_links`, indexed by `link`."""
    roads: pd.DataFrame
    """The table `ranked_roads`, indexed by `road`."""
    sites: dict[str, pd.DataFrame]
    """The columns for the layers `catchments` and `slopes`, indexed by id."""
    by_site: pd.DataFrame
    """The table `road_closures`: a row for each road and site."""
    loose_ends: pd.DataFrame
    streets: pd.DataFrame
    """The gazetteer."""
    summary: dict[str, Any]

    def outputs(self) -> Outputs:
        layers = {"road_links": self.links.reset_index(drop=True)}
        return Outputs(
            layers=layers | ({"road_loose_ends": self.loose_ends} if len(self.loose_ends) else {}),
            tables={"ranked_roads": self.roads.reset_index(drop=True), "road_closures": self.by_site},
            summary={"access": self.summary},
            columns=self.sites,
        )


def close_roads(
    context: Context, network: Network, hillsides: Hillsides | None, runout: Runout | None, slopes: Slopes | None
) -> Access:
    """Work out each link's closures, detour and isolation, rank the roads, and charge the sites."""
    settings = context.settings.access
    summary = describe_joins(context, network)
    strikes = {"catchments": from_hillsides(context, network, runout), "slopes": from_slopes(context, network, slopes)}
    known = {name: each for name, each in strikes.items() if each is not None}
    nothing = pd.DataFrame(columns=VOLUMES, dtype=float).assign(stretch=0, kind="", site_id="")
    closures = close_stretches(network, pd.concat(known.values() or [nothing], ignore_index=True), settings)

    sections = sections_of(network)
    streets = gazetteer(context.inputs.frames.get("place_names", pd.DataFrame(columns=[*NAMES, "geometry"])))
    can_close = np.isin(sections.of_stretch, sections.of_stretch[closures.events["stretch"]])
    loose = loose_ends(network, settings.loose_end_m)
    stretches = _described_stretches(network, closures, name_stretches(network, streets, can_close), loose)
    events = _placed_events(closures.events, stretches)
    links = _links(context, network, sections, stretches, events, has_closures=bool(known))
    roads = _roads(stretches, events, links, streets)
    links.insert(3, "road_rank", roads["rank"].reindex(links.pop("road")).array)
    layers = {"catchments": hillsides.catchments if hillsides else None, "slopes": slopes.assessed if slopes else None}
    sites = {name: _sites(name, each, events, roads) for name in known if (each := layers[name]) is not None}
    loose = loose[in_area(context, loose["geometry"].to_numpy())].reset_index(drop=True)
    summary |= {"links": len(links), "loose_ends": len(loose), "roads": len(roads)}
    summary |= _totals(context, events, list(known), network.has_people)

    def finished(frame: pd.DataFrame) -> pd.DataFrame:
        unknown = [name for name in _OF_PEOPLE if name in frame and not network.has_people]
        return as_layer(with_output_types(frame.assign(**dict.fromkeys(unknown, np.nan))), context.inputs.crs)

    return Access(
        network=network,
        events=events,
        links=finished(links),
        roads=finished(roads),
        sites={name: finished(columns) for name, columns in sites.items()},
        by_site=finished(_by_road_and_site(events, roads)),
        loose_ends=finished(loose[["gap_m", "geometry"]]),
        streets=streets,
        summary=summary,
    )


def _described_stretches(
    network: Network, closures: Closures, names: pd.DataFrame, loose: pd.DataFrame
) -> pd.DataFrame:
    """Add the names and costs, and number each `link`: a run of stretches with one name and the same people beyond."""
    stretches = network.stretches.assign(**names, **{PERSON_DAYS: closures.person_days})
    stretches[ISOLATED] = closures.isolated
    alone = network.cuts.by_each()[: len(stretches), 0]
    if_joined = network.cuts_with(loose[["node", "other"]].to_numpy()).by_each()[: len(stretches), 0]
    stretches["isolation_in_doubt"] = if_joined < alone / 2
    keys = stretches[["path", *ISOLATED, "isolation_in_doubt"]].astype(float)
    keys["road"] = stretches["road"].where(stretches["name"].notna(), -1)
    return stretches.assign(link=(keys.diff() != 0).any(axis=1).cumsum() - 1)


def _placed_events(events: pd.DataFrame, stretches: pd.DataFrame) -> pd.DataFrame:
    """Add each event's link and road, and sort the events with the worst first."""
    # An unnamed link may hold two strokes, and goes with the first.
    road = stretches.groupby("link")["road"].transform("first").tolist()
    stroke = stretches["stroke"].tolist()
    pairs = zip(events["stretch"].tolist(), events["crossed"], strict=True)
    is_first = [all(road[each] != road[own] or stroke[each] == stroke[own] for each in others) for own, others in pairs]
    events = events.join(stretches[["link", "isolation_in_doubt"]].assign(road=road), on="stretch")
    events["is_first"] = np.array(is_first, bool)
    return events.sort_values(_WORST_FIRST, ascending=False, kind="stable", ignore_index=True)


def _summed(events: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Total the events. A landslide across two lines of one road is one closure."""
    once = events.assign(**events[YEARLY].mul(events["is_first"], axis=0))
    groups = once.groupby(by, dropna=False, sort=False)
    return groups[[*YEARLY, PERSON_DAYS]].sum().join(groups[ISOLATED].first())


def _links(
    context: Context,
    network: Network,
    sections: Sections,
    stretches: pd.DataFrame,
    events: pd.DataFrame,
    has_closures: bool,
) -> pd.DataFrame:
    """List the links in the run's area, and any other that one of its sites closes."""
    first, last = runs(stretches["link"].to_numpy())
    from_m, to_m = stretches["from_m"].to_numpy()[first], stretches["to_m"].to_numpy()[last]
    x_m, y_m = network.paths.point((from_m + to_m) / 2).T
    ids = pd.Series([f"N-{x:.0f}-{y:.0f}" for x, y in zip(x_m.round(2) + 1e-3, y_m.round(2) + 1e-3, strict=True)])
    copy = ids.groupby(ids).cumcount()
    of_link = stretches.iloc[first].reset_index(drop=True)
    links = of_link[[*NAMES, "road", "structure", "lanes"]].assign(length_m=to_m - from_m)
    links.insert(0, "link_id", ids.where(copy == 0, ids + "~" + (copy + 1).astype("str")))
    links[YEARLY] = events.groupby("link")[YEARLY].sum().reindex(links.index, fill_value=0.0)
    is_unknown = np.full(len(links), not has_closures)
    if context.inputs.dem:
        is_beyond = context.inputs.dem.grid.cells_at(*stretches[["x_m", "y_m"]].to_numpy().T) < 0
        is_unknown |= (np.bincount(stretches["link"], ~is_beyond) == 0) & (links["closures_per_year"] == 0)
    links = links.assign(
        detour_m=np.nan,
        **of_link[ISOLATED],
        **{PERSON_DAYS: stretches.groupby("link")[PERSON_DAYS].sum()},
        isolation_in_doubt=of_link["isolation_in_doubt"],
        worst_site_id=events.groupby("link")["site_id"].first(),
        network=network.part[network.ends[first, 0]] + 1,
        geometry=network.paths.lines(from_m, to_m),
    )
    links.loc[is_unknown, [*YEARLY, PERSON_DAYS]] = np.nan
    links = links[in_area(context, links["geometry"].to_numpy()) | (links["closures_per_year"] > 0)]
    has_way = links.index[links["buildings_isolated"] == 0]
    links.loc[has_way, "detour_m"] = detours_m(network, sections, _blocked_together(network, events, first)[has_way])
    return links


def _blocked_together(network: Network, events: pd.DataFrame, first: np.ndarray) -> np.ndarray:
    """List, for each link, a stretch of it and then those that are most often blocked with it, or -1."""
    joint = events[events["crossed"].map(len) > 0].sort_values("blockages_per_year", kind="stable")
    closed = np.full((len(first), 1 + max(map(len, joint["crossed"]), default=0)), -1)
    closed[:, 0] = first
    sets = {}
    for own, crossed in zip(joint["stretch"].tolist(), joint["crossed"], strict=True):
        for link in np.searchsorted(first, [own, *crossed], "right").tolist():
            sets[link - 1] = (own, *crossed)
    for link, stretches in sets.items():
        own = max(stretches, key=lambda each: np.searchsorted(first, each, "right") - 1 == link)
        # Two legs of a hairpin shut in only the bend between them, so the way round is that of either.
        if not any(own in cut for cut in network.cuts.cuts_among(stretches)):
            closed[link, : len(stretches)] = sorted(stretches, key=lambda each: each != own)
    return closed


def _roads(stretches: pd.DataFrame, events: pd.DataFrame, links: pd.DataFrame, streets: pd.DataFrame) -> pd.DataFrame:
    """Rank the roads that can close by their isolation, and then by their closures."""
    roads = _summed(events, ["road"])
    roads[PERSON_DAYS] = links.groupby("road")[PERSON_DAYS].sum().reindex(roads.index)
    worst = links[links["closures_per_year"] > 0].sort_values(_WORST_FIRST, ascending=False, kind="stable")
    worst = worst.drop_duplicates("road").set_index("road").reindex(roads.index)
    at = stretches.iloc[events.drop_duplicates("road").set_index("road")["stretch"].reindex(roads.index)]
    by_site = _summed(events.dropna(subset="site_id"), ["road", "site_id"]).reset_index()
    by_site = by_site.sort_values(_WORST_FIRST, ascending=False, kind="stable")
    from_no_site = events[PERSON_DAYS].where(events["site_id"].isna(), 0.0).groupby(events["road"]).sum()
    points = np.asarray(shapely.points(at[["x_m", "y_m"]].to_numpy()))
    roads = described(worst, points, streets, _UNNAMED).assign(
        **roads[YEARLY],
        **worst[["detour_m", *ISOLATED]],
        **roads[[PERSON_DAYS]],
        isolation_from_no_site=from_no_site,
        isolation_in_doubt=worst["isolation_in_doubt"],
        worst_site_id=by_site.groupby("road")["site_id"].first(),
        easting_m=at["x_m"].round().to_numpy(),
        northing_m=at["y_m"].round().to_numpy(),
    )
    roads = roads.sort_values([*_WORST_FIRST, "name"], ascending=[False, False, True])
    roads.insert(0, "rank", np.arange(1, len(roads) + 1))
    return roads


def _by_road_and_site(events: pd.DataFrame, roads: pd.DataFrame) -> pd.DataFrame:
    table = _summed(events, ["road", "kind", "site_id"]).reset_index().join(roads[["rank", "name"]], on="road")
    table = table.sort_values(["rank", *_WORST_FIRST], ascending=[True, False, False], ignore_index=True)
    columns = ["rank", "name", "kind", "site_id", *YEARLY, *ISOLATED, PERSON_DAYS]
    return table[columns].rename(columns={"rank": "road_rank"})


def _sites(layer_name: str, layer: pd.DataFrame, events: pd.DataFrame, roads: pd.DataFrame) -> pd.DataFrame:
    """Charge each site of a layer with its closures, and name the road and the people where they cost most."""
    events = events[(events["kind"] == SITE_KINDS[layer_name]) & events["site_id"].notna()]
    ids = layer[ID_FIELDS[layer_name]]
    totals = _summed(events, ["site_id"])[["closures_per_year", *ISOLATED, PERSON_DAYS]].reindex(ids, fill_value=0.0)
    worst = events.drop_duplicates("site_id").set_index("site_id")
    names = worst.join(roads[NAMES], on="road")
    return totals.assign(
        road_closed=names["name"], road_closed_zh=names["name_zh"], isolation_in_doubt=worst["isolation_in_doubt"]
    )


def _totals(context: Context, events: pd.DataFrame, sources: list[str], has_people: bool) -> dict[str, Any]:
    """Total the closures, blank where they are unknown, and warn of isolation that is doubtful or has no site."""
    first, person_days = events[events["is_first"]], events[PERSON_DAYS]
    parts = {
        PERSON_DAYS: person_days.sum(),
        "isolation_from_no_site": person_days[events["site_id"].isna()].sum(),
        "isolation_in_doubt_person_days": person_days[events["isolation_in_doubt"]].sum(),
    }
    whole, no_site, doubtful = parts.values()
    if no_site > _NOTABLE_SHARE * whole:
        problem = f"{no_site / whole:.0%} of the isolation comes from hillside in no reported catchment"
        action = "it counts for its roads, but for no site; catchments are drawn only above buildings and `routes`"
        context.problems.warn("road_network", problem, action)
    if doubtful > _NOTABLE_SHARE * whole:
        problem = f"{doubtful / whole:.0%} of the isolation would go if its loose ends are gaps in the data"
        context.problems.warn("road_network", problem, "marked isolation_in_doubt; check the layer road_loose_ends")
    by_kind = first.groupby("kind")["closures_per_year"].sum()
    return {
        **{name: float(first[name].sum()) if sources else None for name in YEARLY},
        "closures_by_kind": {SITE_KINDS[name]: float(by_kind.get(SITE_KINDS[name], 0.0)) for name in sources},
        **{name: float(total) if sources and has_people else None for name, total in parts.items()},
    }
