"""Walks over a graph whose edges are rows of `ends` (edges, 2), each a pair of nodes."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from hkqra_gis.terrain.kernels import kernel


class Adjacency(NamedTuple):
    """Node k has the places `first[k]` to `first[k + 1]` in `edge` and in `other`, the node at its far end."""

    first: np.ndarray
    edge: np.ndarray
    other: np.ndarray


def adjacency_of(ends: np.ndarray, nodes: int) -> Adjacency:
    order = np.argsort(ends.ravel(), kind="stable")
    return Adjacency(np.searchsorted(ends.ravel()[order], np.arange(nodes + 1)), order // 2, ends.ravel()[order ^ 1])


@kernel
def chain_edges(graph: Adjacency, ends: np.ndarray, is_stop: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Put edges end to end, from one stop to the next. Every node that is not a stop has two edges.

    Returns the edges in order, whether each is walked backwards, and the number of its chain.
    """
    first, edge, other = graph
    order, chain = np.empty(len(ends), np.int64), np.empty(len(ends), np.int64)
    is_backwards, is_walked = np.zeros(len(ends), np.bool_), np.zeros(len(ends), np.bool_)
    count = chains = 0
    # The second pass finds the rings, which have no stop.
    for for_rings in (False, True):
        for start in range(len(is_stop)):
            for leaving in range(first[start], first[start + 1] if for_rings or is_stop[start] else 0):
                node, place = start, leaving
                chains += not is_walked[edge[place]]
                while not is_walked[edge[place]]:
                    is_walked[edge[place]] = True
                    order[count], chain[count] = edge[place], chains - 1
                    is_backwards[count] = ends[edge[place], 0] != node
                    count += 1
                    node = other[place]
                    if not is_stop[node]:
                        place = first[node] + (edge[first[node]] == edge[place])
    return order, is_backwards, chain


@kernel
def spanning_forest(graph: Adjacency, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Grow a tree from each root, one to a component, and list its nodes in preorder.

    Returns that list; and for each place in it, the edge to its parent (-1 at a root) and the end of its subtree.
    """
    first, edge, other = graph
    nodes = len(first) - 1
    order, up, parent = np.empty(nodes, np.int64), np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    is_seen = np.zeros(nodes, np.bool_)
    count = 0
    for root in roots:
        is_seen[root] = True
        stack = [(np.int64(root), np.int64(-1), np.int64(-1))]
        while stack:
            node, up[count], parent[count] = stack.pop()
            order[count] = node
            for place in range(first[node], first[node + 1]):
                if not is_seen[other[place]]:
                    is_seen[other[place]] = True
                    stack.append((other[place], edge[place], np.int64(count)))
            count += 1
    stop = np.arange(1, nodes + 1)
    for place in range(nodes - 1, -1, -1):
        if parent[place] >= 0:
            stop[parent[place]] = max(stop[parent[place]], stop[place])
    return order, up, stop


@kernel
def other_ways_m(
    graph: Adjacency, ends: np.ndarray, length_m: np.ndarray, xy: np.ndarray, closed: np.ndarray
) -> np.ndarray:
    """Find the shortest way between the ends of an edge without it, by A* (Hart, Nilsson and Raphael 1968).

    Each row of `closed` (searches, any) is that edge, and then others that are closed with it, or -1. `xy` is
    (nodes, 2). The result is infinite where there is no way.
    """
    first, edge, other = graph
    found_m = np.full(len(closed), np.inf)
    best_m = np.empty(len(xy))
    # Marked with the search's number, so that nothing is cleared between searches.
    reached_in, closed_in = np.full(len(xy), -1), np.full(len(ends) + 1, -1)
    for search in range(len(closed)):
        for each in closed[search]:
            closed_in[each] = search
        start, goal = ends[closed[search, 0], 0], ends[closed[search, 0], 1]
        best_m[start], reached_in[start] = 0.0, search
        heap = [(0.0, 0.0, start)]
        while heap:
            _, so_far_m, node = heapq.heappop(heap)
            if node == goal:
                found_m[search] = so_far_m
                break
            for place in range(first[node], first[node + 1] if so_far_m <= best_m[node] else 0):
                onto, way_m = other[place], so_far_m + length_m[edge[place]]
                if closed_in[edge[place]] != search and (reached_in[onto] != search or way_m < best_m[onto]):
                    best_m[onto], reached_in[onto] = way_m, search
                    left_m = math.sqrt((xy[onto, 0] - xy[goal, 0]) ** 2 + (xy[onto, 1] - xy[goal, 1]) ** 2)
                    heapq.heappush(heap, (way_m + left_m, way_m, onto))
    return found_m
