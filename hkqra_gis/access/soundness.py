"""How well the network is joined up, so that a gap in the data does not pass for isolation."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.access.graph import degrees
from hkqra_gis.access.network import Network
from hkqra_gis.assessment.context import Context

_WELL_JOINED = 0.9


def loose_ends(network: Network, within_m: float) -> pd.DataFrame:
    """Find the dead ends that nearly meet another road: `node`, the `other` node there, `gap_m` and `geometry`."""
    stretches, ends = network.stretches, network.ends
    stretch, side = np.nonzero(degrees(ends, len(network.xy))[ends] == 1)
    node = ends[stretch, side]
    points = shapely.points(network.xy[node])
    shapes = stretches["geometry"].to_numpy()
    tip, near = shapely.STRtree(shapes).query(points, "dwithin", within_m)
    # A short stub is near the road that it leaves, and a dead end may lie above a tunnel or below a bridge.
    is_apart = (ends[near] != ends[stretch, 1 - side][tip, None]).all(axis=1)
    on_ground = stretches["on_ground"].to_numpy()
    is_apart &= on_ground[near] | ~on_ground[stretch[tip]] | np.isin(ends[near], node).any(axis=1)
    tip, near = tip[is_apart], near[is_apart]
    is_second = shapely.line_locate_point(shapes[near], points[tip], normalized=True) > 0.5
    gaps = {"node": node[tip], "other": ends[near, is_second.astype(int)], "geometry": points[tip]}
    found = pd.DataFrame(gaps).assign(gap_m=shapely.distance(points[tip], shapes[near]).round(2))
    return found.sort_values(["node", "gap_m", "other"]).drop_duplicates("node", ignore_index=True)


def describe_joins(context: Context, network: Network) -> dict[str, Any]:
    """Say how much of the network is connected, and warn where that makes isolation doubtful."""
    problems = context.problems
    by_part_m = np.bincount(network.part[network.ends[:, 0]], network.stretches["length_m"])
    share = float(by_part_m[0] / by_part_m.sum())
    junctions = int((degrees(network.ends, len(network.xy)) > 2).sum())
    if len(by_part_m) > 1:
        problem = f"it is in {len(by_part_m):,} separate networks, and the longest has {share:.1%} of its length"
        action = "each judged by itself, as on an island; if they should meet, see road_loose_ends and access.join_m"
        (problems.warn if share < _WELL_JOINED else problems.note)("road_network", problem, action)
    if not junctions and not network.stretches["way_out"].any():
        action = "the side with fewer people is taken as the one cut off; mark the line that leads out with `way_out`"
        problems.warn("road_network", "it has no junctions, so nothing shows which way is out", action)
    if not network.has_people:
        problems.warn("road_network", "the run has no buildings", "who is cut off is left blank")
    return {
        "length_km": float(by_part_m.sum()) / 1000,
        "junctions": junctions,
        "networks": len(by_part_m),
        "connected_share": share,
    }
