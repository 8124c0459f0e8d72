"""Who is cut off when edges of a graph are removed.

Each edge gets a label such that a set of edges is a cut just when its labels cancel (cycle space sampling: Pritchard
and Thurimella 2011). The labels have 64 bits, so a false cut is far too unlikely to matter. One pass over a spanning
tree then answers for every edge alone, and a few look-ups answer for any small set.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from operator import xor

import numpy as np

from hkqra_gis.access.graph import components, runs


class Cuts:
    """Of the pieces into which a component falls, that of most `weight` stays, and the others are cut off."""

    def __init__(self, ends: np.ndarray, weight: np.ndarray, loads: np.ndarray) -> None:
        """`ends` is (edges, 2). `weight` (nodes,) is above 0. `loads` (nodes, any) is what is counted."""
        from hkqra_gis.access.kernels import adjacency_of, spanning_forest

        graph = adjacency_of(ends, len(weight))
        self.component = components(ends, len(weight))
        order, _, stop = spanning_forest(graph, np.unique(self.component, return_index=True)[1])
        # Grown again from the centre of weight, so that the side cut off by one edge is always the subtree.
        so_far = np.r_[0, np.cumsum(weight[order])]
        is_heavy = so_far[stop] - so_far[:-1] > np.bincount(self.component, weight)[self.component[order]] / 2
        centres = order[is_heavy][runs(self.component[order[is_heavy]])[1]]
        order, up, stop = spanning_forest(graph, centres)

        self._ends, self._order = ends, order
        self._bounds = np.r_[np.flatnonzero(up < 0), len(order)]
        self._so_far = np.cumsum(np.pad(np.column_stack([weight, loads])[order], ((1, 0), (0, 0))), axis=0)
        # The places in `order` of the subtree below each edge; none for an edge outside the tree.
        self._below = np.zeros((len(ends), 2), np.int64)
        self._below[up[up >= 0]] = np.column_stack([np.arange(len(order)), stop])[up >= 0]
        is_tree = self._below[:, 1] > 0
        labels = np.random.default_rng(0).integers(1, 2**64, len(ends), np.uint64) * ~is_tree
        at_node = np.zeros(len(order), np.uint64)
        np.bitwise_xor.at(at_node, ends, labels[:, None])
        running = np.r_[np.uint64(0), np.bitwise_xor.accumulate(at_node[order])]
        self._labels = labels ^ running[self._below[:, 0]] ^ running[self._below[:, 1]]
        self.is_sole = self._labels == 0
        """For each edge, whether it is the only way between its ends."""

    def by_each(self) -> np.ndarray:
        """Total the loads (edges, any) that each edge cuts off by itself."""
        start, stop = self._below.T
        return ((self._so_far[stop, 1:] - self._so_far[start, 1:]) * self.is_sole[:, None]).round(4)

    def on_way_out(self, values: np.ndarray) -> np.ndarray:
        """Sum, for each node, the `values` (edges,) of the edges that cut it off by themselves."""
        steps = np.zeros(len(self._order) + 1)
        np.add.at(steps, self._below[self.is_sole], values[self.is_sole, None] * [1, -1])
        totals = np.empty(len(self._order))
        totals[self._order] = np.cumsum(steps)[:-1]
        return totals.round(10).clip(0)

    def cuts_among(self, edges: Sequence[int]) -> list[tuple[int, ...]]:
        """List the subsets of a few edges that are cuts."""
        label = {edge: int(self._labels[edge]) for edge in edges}
        subsets = (each for size in range(len(edges)) for each in combinations(edges, size + 1))
        return [each for each in subsets if not reduce(xor, map(label.__getitem__, each))]

    def by_all(self, edges: Sequence[int]) -> np.ndarray:
        """Total the loads (any,) that a few edges of one component cut off together."""
        cuts = self.cuts_among(edges)
        if not cuts:
            return np.zeros(self._so_far.shape[1] - 1)
        component = self.component[self._ends[edges[0], 0]]
        low, high = self._bounds[component : component + 2]
        marks = np.unique(np.r_[low, high, self._below[list(edges)].ravel().clip(low)])
        # A node is beyond a cut if an odd number of its edges lie between the node and the root.
        sides = [(marks[:-1, None] >= self._below[list(cut)].ravel()).sum(axis=1) % 2 for cut in cuts]
        piece = np.unique(np.column_stack(sides), axis=0, return_inverse=True)[1].ravel()
        totals = np.zeros((piece.max() + 1, self._so_far.shape[1]))
        np.add.at(totals, piece, np.diff(self._so_far[marks], axis=0))
        return (totals.sum(axis=0) - totals[totals[:, 0].argmax()])[1:].round(4)
