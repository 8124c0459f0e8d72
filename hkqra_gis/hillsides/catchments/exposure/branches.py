"""The points that stand for a valley's ground, and the branches that lead from them to its floor."""

import numpy as np

from hkqra_gis.terrain.kernels import (
    HILLSIDE,
    OUTLET,
    Ground,
    Rules,
    distance_between,
    kernel,
    neighbour,
    slope_of,
    with_room,
)

SAMPLE_M = 15.0
"""The spacing of the points."""


@kernel
def sample_valleys(
    ground: Ground,
    labels: np.ndarray,
    outlets: np.ndarray,
    outlet_labels: np.ndarray,
    origin: tuple[int, int],
    rules: Rules,
    drained: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Sample the ground above each outlet on a lattice, and count in `drained` the samples that pass each cell.

    `labels` and `drained` are (cells,); a label is 1 + a catchment. The cells `outlets` and their `outlet_labels` are
    (outlets,). `origin` fixes the lattice to the whole DEM. Returns the evenly spaced cells, and their heights above
    a line that rises from the outlet at `steep_deg`. The project's own rule.
    """
    z, directions, flags, columns, cell_m = ground
    step = max(round(SAMPLE_M / cell_m), 1)
    steep = slope_of(rules.steep_deg)
    cells, heights_m = np.empty(1024, np.int64), np.empty(1024)
    # The ground above one outlet, with each cell after the one that it drains to.
    above = np.empty(1024, np.int64)
    count = 0
    for number, outlet in enumerate(outlets):
        above[0] = outlet
        n_above = 1
        n_seen = 0
        while n_seen < n_above:
            if n_above + 8 > len(above):
                above = with_room(above, n_above + 8)
            for side in range(8):
                other = neighbour(above[n_seen], side, columns)
                above[n_above] = other
                n_above += (directions[other] == side ^ 4) & (flags[other] & (HILLSIDE | OUTLET) == HILLSIDE)
            n_seen += 1
        cells, heights_m = with_room(cells, count + n_above), with_room(heights_m, count + n_above)
        for cell in above[:n_above][::-1]:
            row, column = divmod(cell, columns)
            if (row + origin[0]) % step == (column + origin[1]) % step == 0 and labels[cell] == outlet_labels[number]:
                drained[cell] += 1
                cells[count] = cell
                heights_m[count] = z[cell] - steep * distance_between(cell, outlet, columns, cell_m)
                count += 1
            if cell != outlet:
                drained[neighbour(cell, directions[cell], columns)] += drained[cell]
    return cells[:count], heights_m[:count]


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
