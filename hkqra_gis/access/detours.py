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
    found_m = np.full(len(closed), np.nan)
    # No way round uses a road that is the only way to somewhere. Without those, one search serves a whole chain.
    through = np.unique(sections.of_stretch[~is_sole])
    if not len(through):
        return found_m
    chains = chains_of(sections.ends[through], np.zeros(len(network.xy), bool))
    chain = np.full(len(sections.ends) + 1, -1)
    chain[through[chains.edge]] = chains.chain
    length_m = np.bincount(chains.chain, sections.length_m[through[chains.edge]])
    nodes, ends = np.unique(chains.ends, return_inverse=True)
    ends = ends.reshape(-1, 2)
    is_sought = ~is_sole[closed[:, 0]]
    section = np.append(sections.of_stretch, -1)[closed[is_sought]]
    searches, search = np.unique(chain[section], axis=0, return_inverse=True)
    round_m = other_ways_m(adjacency_of(ends, len(nodes)), ends, length_m, network.xy[nodes], searches)
    way_m = (round_m + length_m[searches[:, 0]])[search.ravel()] - sections.length_m[section[:, 0]]
    found_m[is_sought] = np.where(
        np.isfinite(way_m), (way_m - sections.length_m[section[:, 0]]).round(6).clip(0), np.nan
    )
    return found_m
