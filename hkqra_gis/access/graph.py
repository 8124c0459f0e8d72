"""Components and chains of a graph whose edges are rows of `ends` (edges, 2), each a pair of nodes."""

from typing import NamedTuple

import numpy as np


class Chains(NamedTuple):
    """Edges put end to end. The first three have a row for each edge, in the order walked."""

    edge: np.ndarray
    is_backwards: np.ndarray
    chain: np.ndarray
    ends: np.ndarray
    """(chains, 2): the nodes at which each starts and stops."""


def components(ends: np.ndarray, nodes: int) -> np.ndarray:
    """Number each node's connected component."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    graph = coo_array((np.ones(len(ends), bool), (ends[:, 0], ends[:, 1])), (nodes, nodes))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def degrees(ends: np.ndarray, nodes: int) -> np.ndarray:
    return np.bincount(ends.ravel(), minlength=nodes)


def chains_of(ends: np.ndarray, is_stop: np.ndarray) -> Chains:
    """Chain the edges, which stop at each dead end and junction, and at any other node that `is_stop`."""
    # Here, as a run with no road network may have no need of Numba.
    from hkqra_gis.access.kernels import adjacency_of, chain_edges

    ends = np.ascontiguousarray(ends, np.int64)
    is_stop = is_stop | (degrees(ends, len(is_stop)) != 2)
    edge, is_backwards, chain = chain_edges(adjacency_of(ends, len(is_stop)), ends, is_stop)
    walked = np.where(is_backwards[:, None], ends[edge, ::-1], ends[edge])
    first, last = runs(chain)
    return Chains(edge, is_backwards, chain, np.column_stack([walked[first, 0], walked[last, 1]]))


def runs(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the first and last row of each run of equal labels, which are not negative."""
    return np.flatnonzero(np.diff(labels, prepend=-1)), np.flatnonzero(np.diff(labels, append=-1))


def numbered(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give `counts[k]` rows to each k. Returns each row's k, and its number among those rows."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
