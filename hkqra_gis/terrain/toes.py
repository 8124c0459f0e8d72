"""Where hillsides end, and which ground drains to each outlet."""

import math
from typing import NamedTuple

import numpy as np

from hkqra_gis.terrain.kernels import (
    COLUMN_STEP,
    HILLSIDE,
    NOT_HILLSIDE,
    OUT,
    OUTLET,
    ROW_STEP,
    SLOPING,
    STEEP,
    VOID,
    Ground,
    Rules,
    in_bands,
    inlined,
    kernel,
    neighbour,
    slope_of,
    with_room,
)

SIZE_CLASS_DEG = 15.0
"""Report 191 sizes a catchment by its area at this gradient or more."""
_OPEN_BENCH_SHARE = 0.5
"""Debris runs about half as far on an open face as in a channel, so a narrower bench ends the face."""


class Outlets(NamedTuple):
    """Each outlet and the ground that drains to it. Cells are flat indices."""

    cell: np.ndarray
    n_cells: np.ndarray
    n_sloping: np.ndarray
    """Cells at SIZE_CLASS_DEG or steeper."""
    top: np.ndarray
    """The top of the steep ground: the cell that stands highest above a line rising from the outlet at `steep_deg`."""
    highest_m: np.ndarray
    length_m: np.ndarray
    """The distance to the farthest cell."""
    fall_x: np.ndarray
    fall_y: np.ndarray
    """The sum, over the cells, of the unit vector towards the outlet."""


def find_outlets(ground: Ground, upstream: np.ndarray, owners: np.ndarray, rules: Rules, threads: int) -> np.ndarray:
    """Flag steep ground, hillside and outlets, and return the outlets.

    `owners` numbers the supplied catchment over each cell, so that leaving one is an outlet too; or is empty.
    """
    shape = ground.directions.size // ground.columns, ground.columns
    in_bands(_flag_steep, shape, threads, ground, upstream, rules)
    in_bands(_flag_hillside, shape, threads, ground, max(rules.crest_m, rules.bench_m))
    return np.concatenate(in_bands(_flag_outlets, shape, threads, ground, upstream, owners, rules))


def bridge_gaps(ground: Ground, gap_m: float, threads: int) -> None:
    """Clear NOT_HILLSIDE along each flow path that leaves unflagged ground and is back on it within `gap_m`."""
    shape = ground.directions.size // ground.columns, ground.columns
    for cells in in_bands(_find_bridges, shape, threads, ground, gap_m):
        ground.flags[cells] = 0


def partition(ground: Ground, outlets: np.ndarray, threads: int) -> np.ndarray:
    """For each hillside cell, 1 + the row of the first outlet below it; 0 elsewhere."""
    labels = np.zeros(ground.directions.size, np.int32)
    labels[outlets] = np.arange(1, len(outlets) + 1)
    in_bands(_label_hillside, (labels.size // ground.columns, ground.columns), threads, ground, labels)
    return labels


@kernel
def _find_bridges(start: int, stop: int, ground: Ground, gap_m: float) -> np.ndarray:
    """The flagged cells that flow from the band crosses, where it is back on unflagged ground within `gap_m`.

    `ground.flags` must hold only NOT_HILLSIDE. Returns int64 cells, which may repeat. The project's own rule.
    """
    _, directions, flags, columns, cell_m = ground
    cells = np.empty(1024, np.int64)
    count = 0
    most_steps = math.floor(gap_m / cell_m) + 1
    for first in range(start, stop):
        if flags[first] or directions[first] >= OUT or not flags[neighbour(first, directions[first], columns)]:
            continue
        cells = with_room(cells, count + most_steps)
        cell = neighbour(first, directions[first], columns)
        steps = 0
        crossed_m = 0.0
        while flags[cell] and directions[cell] != OUT and crossed_m <= gap_m:
            cells[count + steps] = cell
            steps += 1
            crossed_m += cell_m * (math.sqrt(2) if directions[cell] & 1 else 1.0)
            cell = neighbour(cell, directions[cell], columns)
        count += steps if not flags[cell] and crossed_m <= gap_m else 0
    return cells[:count]


@kernel
def _flag_steep(start: int, stop: int, ground: Ground, upstream: np.ndarray, rules: Rules) -> None:
    """Set SLOPING and STEEP in the band of `ground.flags`, in place.

    A cell is steep by its own gradient, or by the fall of its flow path over a short or a long reach; a channel has a
    lower limit. `upstream` (cells,) is the flow accumulation. SLOPING is Report 191's limit, and the rule for STEEP is
    the project's own.
    """
    z, directions, flags, columns, cell_m = ground
    # Falls are compared as squares, in cells, to keep roots out of the loop.
    steep = (slope_of(rules.steep_deg) * cell_m) ** 2
    channel_steep = (slope_of(rules.channel_steep_deg) * cell_m) ** 2
    short_squared, long_squared = (rules.short_reach_m / cell_m) ** 2, (rules.long_reach_m / cell_m) ** 2
    most_steps = math.ceil(2 * rules.long_reach_m / cell_m)
    channel_cells, valley_cells = rules.channel_area_m2 / cell_m**2, rules.valley_area_m2 / cell_m**2
    span = max(round(rules.short_reach_m / 2 / cell_m), 1)
    sloping = (slope_of(SIZE_CLASS_DEG) * cell_m) ** 2
    for first in range(start, stop):
        if directions[first] >= OUT:
            continue
        gradient = _squared_gradient(z, columns, first, span)
        if gradient >= sloping:
            flags[first] |= SLOPING
        # Looking only ahead would leave out the foot of every slope. In a valley, though, the gradient is the bank's.
        is_falling = z[first] > z[neighbour(first, directions[first], columns)]
        if gradient > steep and is_falling and upstream[first] < valley_cells:
            flags[first] |= STEEP
            continue
        cell = first
        south = east = chord_squared = 0
        is_steep = tried_short = False
        for _ in range(most_steps):
            direction = directions[cell]
            if direction == OUT or chord_squared >= long_squared:
                break
            south += ROW_STEP[direction]
            east += COLUMN_STEP[direction]
            cell = neighbour(cell, direction, columns)
            chord_squared = south * south + east * east
            if chord_squared >= short_squared and not tried_short:
                tried_short = True
                is_steep = z[first] > z[cell] and (z[first] - z[cell]) ** 2 > steep * chord_squared
                if is_steep:
                    break
        limit = min(channel_steep, steep) if upstream[first] >= channel_cells else steep
        if is_steep or (z[first] > z[cell] and (z[first] - z[cell]) ** 2 > limit * chord_squared):
            flags[first] |= STEEP


@inlined
def _squared_gradient(z: np.ndarray, columns: int, cell: int, span: int) -> float:
    """In metres a cell, over `span` cells each way; or over one, where that many would leave the land."""
    if span > 1 and span <= cell % columns < columns - span and span * columns <= cell < z.size - span * columns:
        east_m, south_m = z[cell + span] - z[cell - span], z[cell + span * columns] - z[cell - span * columns]
        if math.isfinite(east_m + south_m):
            return (east_m * east_m + south_m * south_m) / (2 * span) ** 2
    return ((z[cell + 1] - z[cell - 1]) ** 2 + (z[cell + columns] - z[cell - columns]) ** 2) / 4


@kernel
def _flag_hillside(start: int, stop: int, ground: Ground, crest_m: float) -> None:
    """Hillside is steep ground, and the gentle ground close above it.

    Sets HILLSIDE in the band of `ground.flags`, in place. The project's own rule.
    """
    _, directions, flags, columns, cell_m = ground
    for cell in range(start, stop):
        if directions[cell] != VOID and _reaches_steep(directions, flags, columns, cell, crest_m / cell_m):
            flags[cell] |= HILLSIDE


@inlined
def _reaches_steep(directions: np.ndarray, flags: np.ndarray, columns: int, cell: int, within_cells: float) -> bool:
    """Whether the flow from `cell` meets steep hillside within a distance, crossing nothing that is NOT_HILLSIDE."""
    while not flags[cell] & (STEEP | NOT_HILLSIDE) and directions[cell] != OUT and within_cells >= 0:
        within_cells -= math.sqrt(2) if directions[cell] & 1 else 1.0
        cell = neighbour(cell, directions[cell], columns)
    return flags[cell] & (STEEP | NOT_HILLSIDE) == STEEP and within_cells >= 0


@kernel
def _flag_outlets(
    start: int, stop: int, ground: Ground, upstream: np.ndarray, owners: np.ndarray, rules: Rules
) -> np.ndarray:
    """Find where flow leaves the hillside, leaves a supplied catchment, or meets a wide bench.

    `upstream` (cells,) is the flow accumulation, and `owners` is as in `find_outlets`. Sets OUTLET in the band of
    `ground.flags`, in place, and returns those cells. The project's own rule.
    """
    _, directions, flags, columns, cell_m = ground
    valley_cells = rules.valley_area_m2 / cell_m**2
    outlets = np.empty(stop - start, np.int64)
    n_outlets = 0
    for cell in range(start, stop):
        if flags[cell] & HILLSIDE:
            below = neighbour(cell, directions[cell], columns)
            is_outlet = not flags[below] & HILLSIDE or (owners.size > 0 and owners[below] != owners[cell])
            if not is_outlet and flags[cell] & STEEP and not flags[below] & STEEP:
                bench_m = rules.bench_m * (1.0 if upstream[cell] >= valley_cells else _OPEN_BENCH_SHARE)
                is_outlet = not _reaches_steep(directions, flags, columns, below, bench_m / cell_m)
            if is_outlet:
                flags[cell] |= OUTLET
                outlets[n_outlets] = cell
                n_outlets += 1
    return outlets[:n_outlets].copy()


@kernel
def _label_hillside(start: int, stop: int, ground: Ground, labels: np.ndarray) -> None:
    """Give each hillside cell of the band the label of the first outlet below it.

    Fills `labels` (cells,) int32 in place; it comes with only the outlets numbered. These are the outlets' watersheds
    on the flow directions (O'Callaghan & Mark 1984).
    """
    _, directions, flags, columns, _ = ground
    for first in range(start, stop):
        if flags[first] & HILLSIDE and labels[first] == 0:
            last = first
            while labels[last] == 0:
                last = neighbour(last, directions[last], columns)
            cell = first
            while cell != last:
                labels[cell] = labels[last]
                cell = neighbour(cell, directions[cell], columns)


@kernel
def describe_outlets(ground: Ground, labels: np.ndarray, cells: np.ndarray, steep_deg: float) -> Outlets:
    """Sum up the ground that drains to each outlet, and return a row for each.

    `labels` (cells,) comes from `partition`, and `cells` (outlets,) is the outlets in the same order. The measures,
    which `Outlets` defines, are the project's own.
    """
    z, _, flags, columns, cell_m = ground
    n_cells = np.zeros(cells.size, np.int32)
    n_sloping = np.zeros(cells.size, np.int32)
    top = cells.copy()
    length_m = np.zeros(cells.size)
    fall_x, fall_y = np.zeros(cells.size), np.zeros(cells.size)
    highest_m = z[cells]
    top_score_m = z[cells].astype(np.float64)
    outlet_row, outlet_column = cells // columns, cells % columns
    steep = slope_of(steep_deg)
    for row in range(labels.size // columns):
        for column in range(columns):
            cell = row * columns + column
            if labels[cell] == 0:
                continue
            outlet = labels[cell] - 1
            east, south = outlet_column[outlet] - column, outlet_row[outlet] - row
            if east == 0 and south == 0:
                east, south = _step_of(ground.directions[cell])
            distance = math.sqrt(east * east + south * south)
            n_cells[outlet] += 1
            n_sloping[outlet] += flags[cell] & SLOPING != 0
            fall_x[outlet] += east / distance
            fall_y[outlet] += south / distance
            highest_m[outlet] = max(highest_m[outlet], z[cell])
            length_m[outlet] = max(length_m[outlet], distance * cell_m)
            if z[cell] - steep * distance * cell_m > top_score_m[outlet]:
                top[outlet] = cell
                top_score_m[outlet] = z[cell] - steep * distance * cell_m
    return Outlets(cells, n_cells, n_sloping, top, highest_m, length_m, fall_x, fall_y)


@inlined
def _step_of(direction: int) -> tuple[int, int]:
    return COLUMN_STEP[direction], ROW_STEP[direction]
