"""One storm over the roads: the chance that each closes, and that each community is cut off."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.access.graph import components
from hkqra_gis.access.naming import described
from hkqra_gis.access.network import Network
from hkqra_gis.access.stage import Access
from hkqra_gis.assessment.context import Context
from hkqra_gis.core.frames import as_layer
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.hillsides.runout.storm import storm_at
from hkqra_gis.places.names import NAMES
from hkqra_gis.results import Outputs
from hkqra_gis.spec.places import SITE_KINDS

_CHANCES = {"closures_per_year": "storm_closure_chance", "blockages_per_year": "storm_blockage_chance"}
_LEAST_CHANCE = 1e-3
_NEIGHBOURS_M = 200.0
"""People who may be cut off, and whose roads come this close, are one community."""
_COMMUNITY = ("Near {}", "{}附近")


def storm_over_roads(context: Context, access: Access, runout: Runout | None, storm: Outputs) -> Outputs:
    """Give the roads' outputs; if a `storm` was run, with its chances and the communities that it may cut off.

    Only hillsides count, as Report 177 gives no link from rain to the failure of a slope.
    """
    if runout is None or not storm.summary:
        return access.outputs()
    network = access.network
    events = access.events[access.events["kind"] == SITE_KINDS["catchments"]]
    x_m, y_m = network.stretches[["x_m", "y_m"]].to_numpy()[events["stretch"]].T
    rain = storm_at(context, runout.coefficients, x_m, y_m).set_axis(events.index)
    if unknown := events["link"][rain["years"].isna()].nunique():
        problem = f"no rain is known at {unknown:,} links of road_network"
        context.problems.warn("rainfall", problem, "their chances are left blank, and they are taken to stay open")
    expected = events[list(_CHANCES)].mul(rain["years"], axis=0).rename(columns=_CHANCES)
    once = expected.mul(events["is_first"], axis=0)
    links = access.links.join(_chances(expected, events["link"], access.links))
    roads = access.roads.join(_chances(once, events["road"], access.roads))
    closures, blockages = once.sum().tolist()
    summary = {
        "closures": closures,
        "blockages": blockages,
        "closures_extrapolated": float(once["storm_closure_chance"][rain["is_extrapolated"]].sum()),
        "people_isolated": None,
    }
    outputs = replace(access, links=links, roads=roads).outputs()
    outputs.summary["storm"] = {"roads": summary}
    if network.has_people:
        shocks = events[["stretch", "crossed"]].assign(expected=expected["storm_blockage_chance"].fillna(0.0))
        alone, together = cut_off_chances(network, shocks, context.settings.access.storm_draws)
        summary["people_isolated"] = float(((alone + together) * network.residents[:, 0]).sum())
        if len(communities := _communities(access, alone + together, together)):
            outputs.layers["storm_communities"] = as_layer(communities, context.inputs.crs)
    return outputs


def _chances(expected: pd.DataFrame, owner: pd.Series, owners: pd.DataFrame) -> pd.DataFrame:
    """Turn the expected numbers into the chance of at least one for each owner, as landslides are a Poisson process."""
    totals = expected.groupby(owner).sum(min_count=1).reindex(owners.index, fill_value=0.0)
    return totals.map(lambda number: -np.expm1(-number)).where(owners["closures_per_year"].notna(), axis=0)


def cut_off_chances(network: Network, shocks: pd.DataFrame, draws: int) -> tuple[np.ndarray, np.ndarray]:
    """Find each node's chance of being cut off by one road, exactly; and otherwise by several, by simulation.

    `shocks` have the `expected` blockages of a `stretch`, each of which also blocks those that it has `crossed`.
    """
    cuts = network.cuts
    by_stretch = np.bincount(shocks["stretch"], shocks["expected"], len(network.edges))
    alone = -np.expm1(-cuts.on_way_out(by_stretch))
    shocks = shocks[~cuts.is_sole[shocks["stretch"]] & (shocks["expected"] > 0)]
    shocks = shocks.groupby(["stretch", "crossed"], as_index=False).sum()
    crossed = shocks["crossed"].explode().dropna().astype(np.int64)
    crossed = crossed[~cuts.is_sole[crossed]]
    # The blockages of a nearer line include those that go on to the farther, which must not be drawn twice.
    going_on = np.bincount(crossed, shocks["expected"][crossed.index], len(by_stretch))
    expected = shocks["expected"] * (1 - going_on / by_stretch.clip(1e-300)).clip(0)[shocks["stretch"]]
    blocks = pd.concat([shocks["stretch"], crossed])
    together = _simulated(network, -np.expm1(-expected.to_numpy()), blocks.index.to_numpy(), blocks.to_numpy(), draws)
    return alone[:-1], ((1 - alone) * together)[:-1]


def _simulated(network: Network, chance: np.ndarray, shock: np.ndarray, stretch: np.ndarray, draws: int) -> np.ndarray:
    """Find the share of storms that cut each node off. Each `shock` has its `chance`, and blocks its `stretch`es."""
    closable, place = np.unique(stretch, return_inverse=True)
    # Nodes that no shock can part are drawn as one.
    group = components(np.delete(network.edges, closable, axis=0), len(network.weight))
    ends, weight = group[network.edges[closable]], np.bincount(group, network.weight)
    whole = components(ends, len(weight))
    times = np.zeros(len(weight))
    random = np.random.default_rng(0)
    for _ in range(draws):
        if len(blocked := place[(random.random(len(chance)) < chance)[shock]]):
            piece = components(np.delete(ends, blocked, axis=0), len(weight))
            of_piece = np.bincount(piece, weight)[piece]
            heaviest = np.zeros(len(weight))
            np.maximum.at(heaviest, whole, of_piece)
            times += of_piece < heaviest[whole]
    return times[group] / draws


def _communities(access: Access, chance: np.ndarray, together: np.ndarray) -> pd.DataFrame:
    """Group the people who may be cut off, and give the mean of their chances, with the most people cut off first."""
    from scipy.spatial import KDTree

    network = access.network
    nodes = np.flatnonzero((network.residents[:, 0] > 0) & (chance >= _LEAST_CHANCE))
    people, xy = network.residents[nodes, 0], network.xy[nodes]
    community = components(KDTree(xy).query_pairs(_NEIGHBOURS_M, output_type="ndarray"), len(nodes))
    population = np.bincount(community, people)
    x_m, y_m, cut_off, jointly = (
        np.bincount(community, people * each) / population for each in (*xy.T, chance[nodes], together[nodes])
    )
    points = np.asarray(shapely.points(x_m, y_m))
    links = access.links.dropna(subset="name")[[*NAMES, "geometry"]]
    places = access.streets if len(access.streets) else pd.DataFrame(links)
    unnamed = pd.DataFrame(index=range(len(points)), columns=NAMES, dtype="str")
    communities = described(unnamed, points, places, _COMMUNITY).assign(
        population=population.round(1),
        storm_cut_off_chance=cut_off,
        storm_together_chance=jointly,
        storm_people_isolated=cut_off * population,
        geometry=points,
    )
    return communities.sort_values("storm_people_isolated", ascending=False, kind="stable", ignore_index=True)
