"""The road network as short stretches, with the people who live along them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.access.cuts import Cuts
from hkqra_gis.access.graph import components, degrees, numbered
from hkqra_gis.access.joining import GROUND, Joined, join_lines
from hkqra_gis.access.paths import Paths
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core.errors import InputError
from hkqra_gis.spec.access import ROAD_NETWORK, STRUCTURES

STRETCH_M = 50.0
"""Closures and buildings are placed on stretches no longer than this."""
LANE_M = 3.65
_SHARP_TURN = np.cos(np.radians(85))
_PROBES = 3
"""Points along each half of a stretch, among which a building's nearest is sought."""
_WAY_OUT_WEIGHT = 1e7
_BY_PEOPLE, _BY_LENGTH = 0.1, 0.001
"""The main body of a network is the part with most junctions. Shares of its people and length settle ties."""


@dataclass(frozen=True)
class Network:
    paths: Paths
    stretches: pd.DataFrame
    """In order along each `path`, with the input's fields, `from_m`, `to_m`, `length_m`, `on_ground` and `geometry`;
    `x_m` and `y_m` of the middle; and `stroke`, which is shared by stretches that carry on from one another."""
    ends: np.ndarray
    """(stretches, 2): their nodes."""
    xy: np.ndarray
    """(nodes, 2)."""
    residents: np.ndarray
    """(nodes, 2): the people and the occupied buildings that use each node."""
    has_people: bool
    """If not, the run has no buildings, and who is cut off is unknown."""

    @cached_property
    def part(self) -> np.ndarray:
        """Number each node's connected network from 0, the longest first."""
        component = components(self.ends, len(self.xy))
        length_m = np.bincount(component[self.ends[:, 0]], self.stretches["length_m"]).round(2)
        return np.argsort(np.argsort(-length_m, kind="stable"))[component]

    @cached_property
    def edges(self) -> np.ndarray:
        """List the stretches' ends, and then an edge from each node that is a way out to one last node, the outside."""
        ways_out = np.unique(self.ends[self.stretches["way_out"]])
        return np.concatenate([self.ends, np.column_stack([ways_out, np.full(len(ways_out), len(self.xy))])])

    @cached_property
    def weight(self) -> np.ndarray:
        """Weigh each node and the outside. When the network is cut, the heaviest piece is not the one cut off."""
        people = self.residents[:, 0]
        length_m = np.bincount(self.ends.ravel(), self.stretches["length_m"].to_numpy().repeat(2))
        weight = (degrees(self.ends, len(self.xy)) > 2).astype(float)
        for amount, scale in ((people, _BY_PEOPLE), (length_m, _BY_LENGTH)):
            weight += scale * amount / np.bincount(self.part, amount).clip(1e-9)[self.part]
        return np.append(weight, _WAY_OUT_WEIGHT)

    @cached_property
    def cuts(self) -> Cuts:
        return self.cuts_with(np.empty((0, 2), np.int64))

    def cuts_with(self, added: np.ndarray) -> Cuts:
        """Find the cuts if there were more roads, each a pair of nodes. The first edges are still the stretches."""
        return Cuts(np.concatenate([self.edges, added]), self.weight, np.pad(self.residents, ((0, 1), (0, 0))))

    def targets(self) -> pd.DataFrame:
        """List the stretches that debris can strike, by their rows: `geometry`, `width_m` and `stroke`."""
        exposed = self.stretches[self.stretches["on_ground"]]
        return exposed[["geometry", "stroke"]].assign(width_m=exposed["lanes"] * LANE_M)


def build_network(context: Context, facilities: Facilities | None) -> Network | None:
    """Join the input `road_network`, cut it into stretches, and put each building on the nearest."""
    lines = context.inputs.frames.get("road_network")
    if lines is None:
        if context.settings.access.model_fields_set:
            context.problems.warn("access", "there is no input `road_network`", "no closures were worked out")
        return None
    kind, kinds = _kinds(context, lines)
    level = pd.Index(STRUCTURES).get_indexer(pd.Index(kinds["structure"])) + 1
    join_m = context.settings.access.join_m
    joined = join_lines(lines["geometry"].to_numpy(), kind, level, join_m)
    if joined is None:
        raise InputError(
            f"{context.file_of('road_network')}: none of its lines is longer than access.join_m ({join_m:g} m). "
            "Check its `crs`."
        )
    stretches, ends, xy = _stretches(joined, kinds.assign(on_ground=level == GROUND))
    buildings = None if facilities is None else facilities[~facilities["is_route"] & facilities["occupied"]]
    has_people = buildings is not None and "buildings" in context.inputs.frames
    residents = np.zeros((len(xy), 2))
    if buildings is not None and has_people:
        residents = _residents(context, joined.paths, stretches, ends, buildings)
    return Network(joined.paths, stretches, ends, xy, residents, has_people)


def _kinds(context: Context, lines: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
    """Number the lines by their attributes. Returns each line's number, and the attributes of each number."""
    usual = ROAD_NETWORK.field("lanes").default
    if blank := lines["lanes"].isna().sum():
        context.problems.note("road_network", f"{blank:,} of {len(lines):,} lines have no lanes", f"taken as {usual}")
    if lines["structure"].isna().all():
        problem = "no line has a `structure`"
        context.problems.note("road_network", problem, "all taken as on the ground, and as meeting where they cross")
    fields = pd.DataFrame(lines[[field.name for field in ROAD_NETWORK.fields]]).assign(
        structure=lines["structure"].where(lines["structure"].isin(STRUCTURES)),
        lanes=lines["lanes"].fillna(usual),
        way_out=lines["way_out"].fillna(False).astype(bool),
    )
    kind = fields.groupby(list(fields), dropna=False).ngroup().to_numpy()
    return kind, fields.iloc[np.unique(kind, return_index=True)[1]].reset_index(drop=True)


def _stretches(joined: Joined, kinds: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Cut each road into equal stretches. Returns them, their nodes, and where the nodes are."""
    paths = joined.paths
    whole_m = paths.stop_m - paths.start_m
    # Less a little, so that rounding cannot add a stretch to a road of a round length.
    counts = np.ceil(whole_m / STRETCH_M - 1e-3).clip(1).astype(np.int64)
    path, step = numbered(counts)
    length_m = (whole_m / counts)[path]
    from_m = paths.start_m[path] + step * length_m
    to_m = np.minimum(from_m + length_m, paths.stop_m[path])
    inner = joined.ends.max() + np.cumsum(step > 0)
    is_last = step == counts[path] - 1
    ends = np.column_stack(
        [np.where(step == 0, joined.ends[path, 0], inner), np.where(is_last, joined.ends[path, 1], inner + 1)]
    )
    xy = np.empty((ends.max() + 1, 2))
    xy[ends[:, 0]], xy[ends[:, 1]] = paths.point(from_m), paths.point(to_m)
    x_m, y_m = paths.point((from_m + to_m) / 2).T
    stretches = kinds.iloc[joined.kind[path]].reset_index(drop=True)
    stretches = stretches.assign(path=path, from_m=from_m, to_m=to_m, length_m=length_m, x_m=x_m, y_m=y_m)
    return stretches.assign(stroke=_strokes(ends, xy), geometry=paths.lines(from_m, to_m)), ends, xy


def _strokes(ends: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Group stretches that carry on from one another: at each node, two that are each the other's straightest way on.

    A landslide counts once on a stroke. A sharp turn ends one, so that two carriageways are never the same stroke.
    """
    chord = (xy[ends[:, 1]] - xy[ends[:, 0]]) @ np.array([1, 1j])
    leaving = ((chord / abs(chord).clip(1e-9))[:, None] * [1, -1]).ravel()
    tips = pd.DataFrame({"node": ends.ravel(), "tip": np.arange(ends.size)})
    one, other = tips.merge(tips, on="node")[["tip_x", "tip_y"]].to_numpy().T
    straightness = -(leaving[one] * leaving[other].conj()).real
    order = np.argsort(straightness.round(4), kind="stable")
    order = order[straightness[order] > _SHARP_TURN]
    best = np.arange(ends.size)
    best[one[order]] = other[order]
    mutual = np.flatnonzero(best[best] == np.arange(ends.size))
    return components(np.column_stack([mutual, best[mutual]]) // 2, len(ends))


def _residents(
    context: Context, paths: Paths, stretches: pd.DataFrame, ends: np.ndarray, buildings: pd.DataFrame
) -> np.ndarray:
    """Total the people and buildings at each node. Each goes to the nearer end of its nearest stretch on the ground."""
    from scipy.spatial import KDTree

    exposed = stretches[stretches["on_ground"]]
    shares = (np.arange(2 * _PROBES) + 0.5) / (2 * _PROBES)
    probes = paths.point((exposed[["from_m"]].to_numpy() + exposed[["length_m"]].to_numpy() * shares).ravel())
    reach_m = context.settings.access.building_reach_m
    homes = shapely.get_coordinates(shapely.centroid(buildings["geometry"].to_numpy()))
    probe = KDTree(probes, balanced_tree=False, compact_nodes=False).query(homes, distance_upper_bound=reach_m)[1]
    is_served = probe < len(probes)
    people = buildings["population"].to_numpy(dtype=float)
    if far := (~is_served).sum():
        problem = f"{far:,} buildings, with {people[~is_served].sum():,.0f} people, are over {reach_m:g} m from a road"
        report = context.problems.warn if far > 0.1 * len(people) else context.problems.note
        report("road_network", problem, "never counted as cut off")
    node = ends[exposed.index].ravel()[probe[is_served] // _PROBES]
    nodes = ends.max() + 1
    return np.column_stack([np.bincount(node, people[is_served], nodes), np.bincount(node, minlength=nodes)])
