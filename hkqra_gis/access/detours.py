"""How much farther it is to drive round a blocked road."""

from typing import NamedTuple

import numpy as np

from hkqra_gis.access.graph import chains_of
from hkqra_gis.access.network import Network


class Sections(NamedTuple):
    """The roads from one junction or dead end to the next."""

    of_stretch: np.ndarray
    ends: np.ndarray
    length_m: np.ndarray


def sections_of(network: Network) -> Sections:
    chains = chains_of(network.ends, np.zeros(len(network.xy), bool))
    of_stretch = np.empty(len(network.ends), np.int64)
    of_stretch[chains.edge] = chains.chain
    return Sections(of_stretch, chains.ends, np.bincount(of_stretch, network.stretches["length_m"]))


def detours_m(network: Network, sections: Sections, closed: np.ndarray) -> np.ndarray:
    """Find how much longer the shortest other way is than a stretch's section; 0 if no longer, and NaN if none.

    Each row of `closed` (searches, any) is that stretch, and then those that are blocked with it, or -1.
    """
    from hkqra_gis.access.kernels import adjacency_of, other_ways_m

    is_sole = network.cuts.is_sole[: len(network.ends)]
    # No way round uses a road that is the only way to somewhere, and none is sought for one.
    through = np.unique(sections.of_stretch[~is_sole])
    place = np.full(len(sections.ends) + 1, -1)
    place[through] = np.arange(len(through))
    is_sought = ~is_sole[closed[:, 0]]
    edges = place[np.append(sections.of_stretch, -1)[closed[is_sought]]]
    nodes, ends = np.unique(sections.ends[through], return_inverse=True)
    ends, length_m = ends.reshape(-1, 2), sections.length_m[through]
    way_m = other_ways_m(adjacency_of(ends, len(nodes)), ends, length_m, network.xy[nodes], edges)
    found_m = np.full(len(closed), np.nan)
    found_m[is_sought] = np.where(np.isfinite(way_m), (way_m - length_m[edges[:, 0]]).clip(0), np.nan)
    return found_m
