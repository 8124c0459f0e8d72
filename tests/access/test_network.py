"""Joining lines, and isolation and detours beside those of networkx."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
import shapely
from shapely import ops

from hkqra_gis.access.cuts import Cuts
from hkqra_gis.core.errors import InputError
from tests.access.made import access_of, layer, line, link_at, town

VILLAGE = {(400, -400): 70}


def made_graph(seed):
    """What is left of a bent grid of streets when a third are taken away, with people at every junction."""
    random = np.random.default_rng(seed)
    graph = nx.grid_2d_graph(9, 9)
    graph.remove_edges_from([edge for edge in graph.edges if random.random() < 0.35])
    graph = graph.subgraph(max(nx.connected_components(graph), key=len))
    graph = nx.relabel_nodes(graph, {node: tuple(np.array(node) * 200 + random.integers(-40, 40, 2)) for node in graph})
    for one, other in graph.edges:
        graph.edges[one, other]["m"] = line(one, other).length
    return graph, {node: int(random.integers(1, 90)) for node in graph}


def section_of(graph, edge):
    """The edges from the junction on one side of an edge to that on the other, and those two junctions."""
    edges, tips = [edge], []
    for came, node in (edge, edge[::-1]):
        while graph.degree[node] == 2:
            came, node = node, next(each for each in graph[node] if each != came)
            edges.append((came, node))
        tips.append(node)
    return edges, tips


@pytest.mark.parametrize("seed", range(3))
def test_isolation_and_detours_are_those_of_networkx_with_each_link_removed(seed):
    graph, people = made_graph(seed)
    links = access_of(layer([line(*edge) for edge in graph.edges]), people)[0].links
    assert len(list(nx.bridges(graph))) > 5
    for edge in graph.edges:
        link = link_at(links, *np.mean(edge, axis=0))
        pieces = list(nx.connected_components(nx.restricted_view(graph, [], [edge])))
        pieces.remove(max(pieces, key=lambda piece: sum(graph.degree[node] > 2 for node in piece)))
        assert link["people_isolated"] == sum(people[node] for piece in pieces for node in piece)
        assert link["buildings_isolated"] == sum(map(len, pieces))
        if pieces:
            assert np.isnan(link["detour_m"])
        else:
            edges, tips = section_of(graph, edge)
            other_m = nx.shortest_path_length(nx.restricted_view(graph, [], edges), *tips, "m")
            assert link["detour_m"] == pytest.approx(max(other_m - sum(graph.edges[each]["m"] for each in edges), 0))


def test_any_few_edges_together_cut_off_what_networkx_finds():
    graph = nx.convert_node_labels_to_integers(made_graph(4)[0])
    graph.add_edges_from([(900, 901), (901, 902), (902, 900)])
    graph = nx.convert_node_labels_to_integers(graph)
    ends, random = np.array(graph.edges), np.random.default_rng(1)
    weight, people = random.uniform(1, 2, (2, len(graph)))
    cuts = Cuts(ends, weight, people[:, None])
    sets = [each for start in range(0, len(ends) - 9, 3) for each in combinations(range(start, start + 6), 3)]
    found = []
    for edges in [*sets, (len(ends) - 1, len(ends) - 2)]:
        whole = nx.node_connected_component(graph, ends[edges[0], 0])
        pieces = nx.connected_components(nx.restricted_view(graph.subgraph(whole), [], [tuple(ends[k]) for k in edges]))
        main = max(pieces, key=lambda piece: weight[list(piece)].sum())
        found.append(cuts.by_all(edges)[0])
        assert found[-1] == pytest.approx(people[list(whole - main)].sum(), abs=1e-3)
    assert 0.2 < np.mean(np.array(found) > 0) < 0.9


def test_cutting_reversing_and_reordering_lines_changes_no_link():
    graph, people = made_graph(5)
    lines = [line(*edge) for edge in graph.edges] + [shapely.Point(300, 300).buffer(130, 4).exterior]
    lines = [line(*each.coords) for each in lines]
    random = np.random.default_rng(0)
    pieces = []
    for each in lines:
        at = [0, *sorted(random.random(3)), 1]
        pieces += [ops.substring(each, *at[k : k + 2][:: random.choice([1, -1])], normalized=True) for k in range(4)]
    whole, cut = (
        access_of(layer(each), people)[0].links.set_index("link_id").sort_index()
        for each in (lines, list(random.permutation(pieces)))
    )
    assert list(whole.index) == list(cut.index)
    for name in ("length_m", "detour_m", "people_isolated"):
        np.testing.assert_allclose(cut[name], whole[name], atol=0.01)


@pytest.mark.parametrize(
    "road",
    [
        [line((-320, -400), (0, -400)), line((1.5, -400), (400, -400))],
        [line((-318.5, -390), (400, -400))],
        [line((-321, -390), (400, -400))],
        [line((-330, -390), (400, -400))],
        [line((-320, -400), (30, -400)), line((0, -400.2), (400, -400))],
        [line((-320, -400), (400, -400))] * 2,
    ],
    ids=["small gap", "short of the street", "just past it", "across it", "overlapping pieces", "drawn twice"],
)
def test_a_sole_access_is_found_however_it_is_drawn(road):
    access, _ = access_of(layer(town() + road), VILLAGE)
    assert access.summary["networks"] == 1
    assert [link_at(access.links, x, -400)["people_isolated"] for x in (-200, 15, 200)] == [70] * 3


@pytest.mark.parametrize("structure", ["bridge", "tunnel", None])
@pytest.mark.parametrize("is_cut_there", [False, True])
def test_a_flyover_or_tunnel_does_not_meet_the_road_that_it_crosses(structure, is_cut_there):
    over = [(-320, -280), (0, -280), (0, -400), (0, -440)]
    over = [line(*over[:3]), line(*over[2:])] if is_cut_there else [line(*over[:2], over[3])]
    lines = [*town(), line((-320, -400), (0, -400)), line((0, -400), (400, -400)), *over]
    links = access_of(layer(lines, structure=[None] * 8 + [structure] * len(over)), VILLAGE)[0].links
    assert link_at(links, -200, -400)["people_isolated"] == (70 if structure else 0)
    assert links["network"].max() == 1


def test_a_dead_end_above_a_tunnel_is_no_way_out():
    lines = [*town(), line((-320, -400), (400, -400)), line((-320, -280), (401, -280), (401, -440))]
    links = access_of(layer(lines, structure=[None] * 7 + ["tunnel"]), VILLAGE)[0].links
    assert link_at(links, 0, -400)["people_isolated"] == 70


def test_an_island_is_judged_by_itself_and_the_connected_share_is_given():
    lines = [*town(), *town(200, 200), line((320, 200), (720, 200))]
    access, warnings = access_of(layer(lines), {(-400, -400): 500, (720, 200): 9})
    assert access.summary["connected_share"] == pytest.approx(1120 / 1840)
    assert "2 separate networks, and the longest has 60.9%" in warnings
    assert set(access.links["people_isolated"]) == {0, 9}


def test_a_gap_in_a_loop_is_mapped_and_puts_the_isolation_in_doubt():
    lines = [*town(), line((-320, -400), (400, -400)), line((-320, -280), (300, -280), (300, -394))]
    access, _ = access_of(layer(lines), VILLAGE)
    assert access.loose_ends["gap_m"].tolist() == [6]
    assert link_at(access.links, 0, -400)[["people_isolated", "isolation_in_doubt"]].tolist() == [70, True]
    assert link_at(access.links, 370, -400)[["people_isolated", "isolation_in_doubt"]].tolist() == [70, False]
    joined, _ = access_of(layer(lines), VILLAGE, access={"join_m": 8})
    assert link_at(joined.links, 0, -400)["people_isolated"] == 0


def test_with_no_junctions_it_says_so_and_a_way_out_settles_it():
    lines, people = [line((0, 0), (100, 0)), line((100, 0), (900, 0))], {(0, 0): 10, (900, 0): 70}
    access, warnings = access_of(layer(lines), people)
    assert "no junctions" in warnings
    assert link_at(access.links, 500, 0)["people_isolated"] == 10
    access, warnings = access_of(layer(lines, way_out=[True, False]), people)
    assert "no junctions" not in warnings
    assert link_at(access.links, 500, 0)["people_isolated"] == 70


def test_a_network_in_degrees_gives_the_same_links():
    roads = layer([*town(), line((-320, -400), (400, -400))])
    metres, degrees = (access_of(each, VILLAGE)[0].links.set_index("link_id") for each in (roads, roads.to_crs(4326)))
    for name in ("length_m", "detour_m", "people_isolated"):
        np.testing.assert_allclose(degrees[name].reindex(metres.index), metres[name], atol=0.05)


def test_what_is_unknown_is_blank():
    access, warnings = access_of(layer([*town(), line((-320, -400), (400, -400))]))
    assert "no buildings" in warnings and "runout model" in warnings
    assert access.links[["closures_per_year", "people_isolated", "isolation_person_days"]].isna().all(axis=None)


def test_lines_too_short_to_be_roads_are_refused():
    with pytest.raises(InputError, match=r"road_network.*none of its lines is longer"):
        access_of(layer([line((0, 0), (1, 0))]))


@pytest.mark.parametrize(
    "columns",
    [
        {"STREET_ENAME": ["-99"] * 7 + ["High Road"], "ELEVATION": [0] * 7 + [1]},
        {"name_en": [None] * 7 + ["High Road"], "bridge": ["F"] * 7 + ["T"], "tunnel": "F"},
    ],
    ids=["Transport Department", "OpenStreetMap"],
)
def test_published_columns_give_the_names_and_structures(columns):
    lines = [*town(), line((-320, -400), (400, -400)), line((-320, -280), (0, -280), (0, -440))]
    links = access_of(layer(lines, **columns), VILLAGE)[0].links
    assert links[["name", "structure"]].dropna(how="all").to_numpy().tolist() == [["High Road", "bridge"]]
