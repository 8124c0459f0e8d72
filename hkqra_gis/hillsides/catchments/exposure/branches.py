"""The points that stand for a valley's ground, and the branches that lead from them to its floor."""

import math
from typing import NamedTuple

import numpy as np

from hkqra_gis.hillsides.catchments.exposure.scene import FULL_REACH
from hkqra_gis.terrain.kernels import (
    HILLSIDE,
    OUTLET,
    Ground,
    Rules,
    distance_between,
    inlined,
    kernel,
    neighbour,
    slope_of,
    subroutine,
    with_room,
)

SAMPLE_M = 15.0
"""The spacing of the points."""


class Drained(NamedTuple):
    """The samples that drain through each cell. Both arrays are (cells,)."""

    samples: np.ndarray
    """uint16."""
    out_of_reach: np.ndarray
    """uint8: the share of them, out of FULL_REACH, that start too far off or beyond too much level ground."""


@kernel
def sample_valleys(
    ground: Ground,
    labels: np.ndarray,
    outlets: np.ndarray,
    outlet_labels: np.ndarray,
    origin: tuple[int, int],
    rules: Rules,
    drained: Drained,
) -> tuple[np.ndarray, np.ndarray]:
    """Sample the ground above each outlet on a lattice, and count in `drained` the samples that pass each cell.

    `labels` is (cells,); a label is 1 + a catchment. The cells `outlets` and their `outlet_labels` are
    (outlets,). `origin` fixes the lattice to the whole DEM. Returns the evenly spaced cells, and their heights above
    a line that rises from the outlet at `steep_deg`. The project's own rule.
    """
    z, directions, flags, columns, cell_m = ground
    step = max(round(SAMPLE_M / cell_m), 1)
    steep = slope_of(rules.steep_deg)
    cells, heights_m = np.empty(1024, np.int64), np.empty(1024)
    # The ground above one outlet, with each cell after the one that it drains to.
    above, parent = np.empty(1024, np.int64), np.empty(1024, np.int64)
    count = 0
    for number, outlet in enumerate(outlets):
        above[0] = outlet
        n_above = 1
        n_seen = 0
        while n_seen < n_above:
            if n_above + 8 > len(above):
                above, parent = with_room(above, n_above + 8), with_room(parent, n_above + 8)
            for side in range(8):
                other = neighbour(above[n_seen], side, columns)
                above[n_above], parent[n_above] = other, n_seen
                n_above += (directions[other] == side ^ 4) & (flags[other] & (HILLSIDE | OUTLET) == HILLSIDE)
            n_seen += 1
        cells, heights_m = with_room(cells, count + n_above), with_room(heights_m, count + n_above)
        is_sample = np.zeros(n_above, np.bool_)
        for place in range(n_above - 1, -1, -1):
            cell = above[place]
            row, column = divmod(cell, columns)
            if (row + origin[0]) % step == (column + origin[1]) % step == 0 and labels[cell] == outlet_labels[number]:
                drained.samples[cell] += 1
                is_sample[place] = True
                cells[count] = cell
                heights_m[count] = z[cell] - steep * distance_between(cell, outlet, columns, cell_m)
                count += 1
            if cell != outlet:
                drained.samples[neighbour(cell, directions[cell], columns)] += drained.samples[cell]
        _discount(ground, above[:n_above], parent, is_sample, rules, drained)
    return cells[:count], heights_m[:count]


@subroutine
def _discount(
    ground: Ground, cells: np.ndarray, parent: np.ndarray, is_sample: np.ndarray, rules: Rules, drained: Drained
) -> None:
    """Fill `drained.out_of_reach` for one outlet's `cells`, which start at it and each follow their `parent`.

    A sample counts in full within `full_reach_m`, and halves over each `reach_halving_m` beyond. It halves too over
    each `level_halving_m` of level floor, but for any on which it starts. The project's own rule.
    """
    _, directions, _, columns, cell_m = ground
    passing = np.ones(len(cells))
    nearness = np.empty(len(cells))
    is_whole = True
    for place, cell in enumerate(cells):
        if drained.samples[cell] == 0:
            continue
        distance_m = distance_between(cell, cells[0], columns, cell_m)
        nearness[place] = 0.5 ** min(distance_m / rules.reach_halving_m, 1000.0)
        is_whole &= distance_m <= rules.full_reach_m
        last = _end_of_level(ground, cells, parent, place, rules)
        level = place
        while level != last:
            step_m = cell_m * (math.sqrt(2) if directions[cells[level]] & 1 else 1.0)
            passing[level] = 0.5 ** (step_m / rules.level_halving_m)
            level = parent[level]
            is_whole = False
    if is_whole:
        return
    at_full_reach = 0.5 ** min(rules.full_reach_m / rules.reach_halving_m, 1000.0)
    lost = np.zeros(len(cells))
    for first in np.flatnonzero(is_sample):
        place, left, is_moving = int(first), 1.0, False
        while place:
            is_moving |= passing[place] == 1
            left *= passing[place] if is_moving else 1.0
            place = parent[place]
            lost[place] += 1 - left * min(nearness[first] / nearness[place] / at_full_reach, 1.0)
    for each in np.flatnonzero(lost):
        drained.out_of_reach[cells[each]] = round(FULL_REACH * lost[each] / drained.samples[cells[each]])


@inlined
def _end_of_level(ground: Ground, cells: np.ndarray, parent: np.ndarray, first: int, rules: Rules) -> int:
    """Follow the floor for `bench_m`. Returns where that ends if it falls too little to carry debris; else `first`."""
    z, _, _, columns, cell_m = ground
    place, run_m = first, 0.0
    while place and run_m < max(rules.bench_m, cell_m):
        place = parent[place]
        run_m = distance_between(cells[first], cells[place], columns, cell_m)
    is_level = z[cells[first]] - z[cells[place]] < slope_of(rules.channel_steep_deg / 2) * run_m
    return place if is_level and run_m >= rules.bench_m else first


@kernel
def join_branches(ground: Ground, firsts: np.ndarray, is_taken: np.ndarray) -> np.ndarray:
    """Follow the flow from each cell of `firsts` in turn, as far as an outlet or an earlier one's path.

    Marks the paths in `is_taken` (cells,). Returns the last cell of each, or -1 where the first was already on a path.
    """
    _, directions, flags, columns, _ = ground
    lasts = np.full(len(firsts), -1)
    for branch, cell in enumerate(firsts):
        while not is_taken[cell]:
            is_taken[cell] = True
            lasts[branch] = cell
            if not flags[cell] & OUTLET:
                cell = neighbour(cell, directions[cell], columns)
    return lasts
