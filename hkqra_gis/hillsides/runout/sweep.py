"""Debris as a flux that spreads downhill and stops with a chance per metre.

Each of the four volume classes has one stopping length, and in a channel a chance per metre of moving up a class, so
all travel is a single linear sweep in flow order. A flux is the landslides a year whose centre line arrives at a cell.
Every pass over the ground takes a cell's step from `step_from`, with `carried` downhill and `carried_back` uphill.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hkqra_gis.hillsides.runout.heap import CELL_BITS, by_height, pop, push
from hkqra_gis.terrain.kernels import COLUMN_STEP, ROW_STEP, inlined, kernel, neighbour

CLASSES = 4
WHOLE = 255
"""The shares of a cell's outflow add up to this."""
BANK_M = 15.0
"""Confinement is measured this far to each side of the flow..."""
CONFINING_SLOPE = 2 / 15
"""...and is complete where the flow surface rises this steeply. The ground itself is then about a 1 in 4 bank."""
FREE_SLOPE = math.tan(math.radians(30))
"""Debris runs its full stopping length on ground this steep."""
RUN_UP_M = 5.0
"""The side of a landslide reaches no ground that is this much higher than its middle."""
NEGLIGIBLE = 1e-10
"""A smaller flux stops where it is."""
_HEADING_SCALE = 127
_LEAST_SHARE = 0.04
_LEVEL_M = 1e-9
_RUN = 256
_LOWEST_BIT = np.array([max((mask & -mask).bit_length() - 1, 0) for mask in range(256)], np.uint8)

_Integer = int | np.integer
"""Numba indexes faster with an unsigned one, which cannot count from the end."""
ByClass = tuple[Any, Any, Any, Any]
"""Four float32, for H1 to H4. Unlike an array, a tuple stays in registers."""
Step = tuple[ByClass, ByClass]
"""For debris of each class in a cell: the chance that it leaves as it is, and that it leaves one class larger."""


class Flow(NamedTuple):
    """Where debris goes from each cell. A side is a place in ROW_STEP and COLUMN_STEP."""

    flow_m: np.ndarray
    """(cells,) float32: the surface, which falls along every step."""
    shares: np.ndarray
    """(cells, 8) uint8: the outflow by each side, out of WHOLE. All are 0 where debris can only stop."""
    outlets: np.ndarray
    """(cells,) uint8: a bit for each side that has a share."""
    inlets: np.ndarray
    """(cells,) uint8: a bit for each side from which debris comes."""
    heading: np.ndarray
    """(cells, 2) int8: east and south. See `heading_at`."""
    travel: np.ndarray
    """(cells, 3) uint8, each out of WHOLE: half the mean step in cells; steepness; confinement."""
    columns: int
    cell_m: float


class Obstacles(NamedTuple):
    shields: np.ndarray
    """(cells,) uint8: how many classes, from the smallest, a building on the cell stops."""
    gate: np.ndarray
    """(cells,) int32: the cell's row in `passing`. Row 0 lets everything pass."""
    passing: np.ndarray
    """(gates, 8, CLASSES) float32: the share that passes the barriers on the step by each side."""


class Mobility(NamedTuple):
    lengths_m: ByClass
    """The mean travel on steep, open ground."""
    level_factor: float
    channel_factor: float
    growth: float
    """In a steep channel, the chance in each metre of moving up a class is this over the class's length."""


def no_obstacles(cells: int) -> Obstacles:
    return Obstacles(np.zeros(cells, np.uint8), np.zeros(cells, np.int32), np.ones((1, 8, CLASSES), np.float32))


def flow_over(flow_m: np.ndarray, columns: int, cell_m: float) -> Flow:
    shares, outlets, inlets, travel = (np.zeros((flow_m.size, *more), np.uint8) for more in ((8,), (), (), (3,)))
    flow = Flow(flow_m, shares, outlets, inlets, np.zeros((flow_m.size, 2), np.int8), travel, columns, float(cell_m))
    _divide_flow(flow, shares.view("<u8").ravel())
    return flow


@inlined
def nearest(value: float) -> Any:
    """The nearest whole number, for a value over -1000."""
    return np.int64(value + 1000.5) - 1000


@inlined
def first_side(sides: _Integer) -> Any:
    """The lowest bit that is set. `sides &= sides - 1` then clears it."""
    return np.int64(_LOWEST_BIT[np.uint64(sides)])


@inlined
def heading_at(heading: np.ndarray, cell: _Integer) -> tuple[float, float]:
    """The unit vector of the flow, east and south; (0, 0) where debris can only stop."""
    return heading[cell, 0] * (1 / _HEADING_SCALE), heading[cell, 1] * (1 / _HEADING_SCALE)


@inlined
def step_cells(travel: np.ndarray, cell: _Integer) -> float:
    return travel[cell, 0] * (2 / WHOLE)


@inlined
def effective_distance_m(
    travel: np.ndarray, cell: _Integer, cell_m: float, level_factor: float, channel_factor: float
) -> float:
    """The distance on steep, open ground that would stop as much debris as the step from this cell."""
    by_gradient = level_factor + (1 - level_factor) * travel[cell, 1] * (1 / WHOLE)
    by_confinement = 1 + (channel_factor - 1) * travel[cell, 2] * (1 / WHOLE)
    return step_cells(travel, cell) * cell_m / (by_gradient * by_confinement)


@inlined
def survival_probability(effective_m: float, length_m: float) -> np.float32:
    """The chance that debris travels on: exp(-distance / length), by a faster series that is within 0.01 of it."""
    x = np.float32(effective_m) / length_m
    return np.float32(1) / (np.float32(1) + x * (np.float32(1) + x * (np.float32(0.5) + x * np.float32(0.2))))


@inlined
def step_from(travel: np.ndarray, cell: _Integer, cell_m: float, shield: _Integer, mobility: Mobility) -> Step:
    """Work out what becomes of debris in a cell: a building may stop it, then the ground, and what goes on may grow.

    `shield` is the cell's value in `Obstacles.shields`. The chances are divided by WHOLE, ready to be multiplied by a
    side's share. Barriers come after, and so meet the debris at its new size.
    """
    (h1_m, h2_m, h3_m, h4_m), level_factor, channel_factor, growth = mobility
    effective_m = effective_distance_m(travel, cell, cell_m, level_factor, channel_factor)
    part = np.float32(1 / WHOLE)
    h1 = survival_probability(effective_m, h1_m) * part * np.float32(shield < 1)
    h2 = survival_probability(effective_m, h2_m) * part * np.float32(shield < 2)
    h3 = survival_probability(effective_m, h3_m) * part * np.float32(shield < 3)
    h4 = survival_probability(effective_m, h4_m) * part * np.float32(shield < 4)
    scouring_m = growth * step_cells(travel, cell) * cell_m * travel[cell, 1] * travel[cell, 2] * (1 / WHOLE**2)
    same1 = h1 * survival_probability(scouring_m, h1_m)
    same2 = h2 * survival_probability(scouring_m, h2_m)
    same3 = h3 * survival_probability(scouring_m, h3_m)
    return (same1, same2, same3, h4), (h1 - same1, h2 - same2, h3 - same3, np.float32(0))


@inlined
def carried(step: Step, flux: ByClass) -> ByClass:
    """Turn the flux in a cell into the flux that leaves it, for each unit of a side's share."""
    same, grown = step
    return (
        same[0] * flux[0],
        same[1] * flux[1] + grown[0] * flux[0],
        same[2] * flux[2] + grown[1] * flux[1],
        same[3] * flux[3] + grown[2] * flux[2],
    )


@inlined
def carried_back(step: Step, worth: ByClass) -> ByClass:
    """Turn what debris is worth as it leaves a cell into what it is worth in the cell: the adjoint of `carried`.

    `worth` is summed over the sides, each times its share and what passes its barriers.
    """
    same, grown = step
    return (
        same[0] * worth[0] + grown[0] * worth[1],
        same[1] * worth[1] + grown[1] * worth[2],
        same[2] * worth[2] + grown[2] * worth[3],
        same[3] * worth[3],
    )


@inlined
def by_class(values: np.ndarray, row: _Integer) -> ByClass:
    """Read a row of (rows, CLASSES)."""
    return values[row, 0], values[row, 1], values[row, 2], values[row, 3]


@inlined
def _unless_negligible(flux: ByClass) -> ByClass:
    least, zero = np.float32(NEGLIGIBLE), np.float32(0)
    h1, h2, h3, h4 = flux
    return (
        h1 if h1 > least else zero,
        h2 if h2 > least else zero,
        h3 if h3 > least else zero,
        h4 if h4 > least else zero,
    )


@kernel
def _divide_flow(flow: Flow, packed_shares: np.ndarray) -> None:
    """Fill all the arrays of `flow` from its surface, whose rim is NaN. `packed_shares` is its shares as uint64.

    Each lower neighbour takes a share by the fourth power of its slope (Holmgren 1994). Debris stops on the shore.
    Each step is taken for a run of cells at once, which lets the compiler use vector instructions.
    """
    flow_m, _, outlets, inlets, heading, travel, columns, cell_m = flow
    weights = np.empty((8, _RUN), np.float32)
    steepest, around, scale, total, running = [np.empty(_RUN, np.float32) for _ in range(5)]
    given, east, south = [np.empty(_RUN, np.int32) for _ in range(3)]
    bank_cells = max(BANK_M / cell_m, 1.0)
    floor_cells = bank_cells / 3
    zero, half = np.float32(0), np.float32(0.5)
    for start in range(columns + 1, flow_m.size - columns - 1, _RUN):
        count = min(_RUN, flow_m.size - columns - 1 - start)
        here = flow_m[start : start + count]
        land = 0
        for i in range(count):
            land += here[i] > -np.inf
            steepest[i] = around[i] = total[i] = running[i] = zero
            given[i] = east[i] = south[i] = 0
        if land == 0:
            continue
        for side in range(8):
            other, weight = flow_m[neighbour(start, side, columns) :], weights[side]
            per_cell = np.float32(math.sqrt(0.5) if side & 1 else 1)
            for i in range(count):
                slope = (here[i] - other[i]) * per_cell
                around[i] += slope
                weight[i] = slope if slope > zero else zero
                steepest[i] = slope if slope > steepest[i] else steepest[i]
        for i in range(count):
            scale[i] = np.float32(1) / steepest[i] if (steepest[i] > _LEVEL_M) & (around[i] == around[i]) else zero
        for side in range(8):
            weight = weights[side]
            for i in range(count):
                squared = weight[i] * scale[i] * weight[i] * scale[i]
                weight[i] = squared * squared if squared * squared >= np.float32(_LEAST_SHARE) else zero
                total[i] += weight[i]
        for i in range(count):
            scale[i] = np.float32(WHOLE) / total[i] if total[i] > zero else zero
        packed, own_outlets = packed_shares[start:], outlets[start:]
        for side in range(8):
            weight, their_inlets = weights[side], inlets[neighbour(start, side, columns) :]
            to_east, to_south = np.int32(COLUMN_STEP[side]), np.int32(ROW_STEP[side])
            for i in range(count):
                # Rounding the running sum makes the shares add up exactly.
                running[i] += weight[i]
                share = np.int32(np.int32(running[i] * scale[i] + half) - given[i])
                given[i] += share
                east[i] += share * to_east
                south[i] += share * to_south
                weight[i] = share
            for i in range(count):
                packed[i] |= np.uint64(np.int32(weight[i])) << np.uint64(8 * side)
            for i in range(count):
                own_outlets[i] |= (weight[i] > zero) << side
                their_inlets[i] |= (weight[i] > zero) << (side ^ 4)
        for i in range(count):
            cell = np.uint64(start + i)
            if given[i] == 0:
                travel[cell, 0] = WHOLE // 2
                continue
            progress = max(math.sqrt(np.float32(east[i] * east[i] + south[i] * south[i])), 1.0)
            unit_east, unit_south = east[i] / progress, south[i] / progress
            heading[cell, 0] = nearest(unit_east * _HEADING_SCALE)
            heading[cell, 1] = nearest(unit_south * _HEADING_SCALE)
            travel[cell, 0] = nearest(max(progress, 0.7 * WHOLE) / 2)
            travel[cell, 1] = nearest(min(steepest[i] * (1 / (cell_m * FREE_SLOPE)), 1.0) * WHOLE)
            across = abs(nearest(unit_east * bank_cells) * columns - nearest(unit_south * bank_cells))
            if across <= start + i < flow_m.size - across:
                # The floor is a mean across the flow, as the line of a channel may run through a cell or between two.
                beside = abs(nearest(unit_east * floor_cells) * columns - nearest(unit_south * floor_cells))
                beside = min(beside, across)
                floor_m = (flow_m[np.uint64(start + i + beside)] + here[i] + flow_m[np.uint64(start + i - beside)]) / 3
                bank_m = (flow_m[np.uint64(start + i + across)] + flow_m[np.uint64(start + i - across)]) / 2 - floor_m
                confinement = bank_m * (1 / (bank_cells * cell_m * CONFINING_SLOPE))
                travel[cell, 2] = nearest(min(confinement if confinement > 0 else 0.0, 1.0) * WHOLE)


class Debris(NamedTuple):
    rates: np.ndarray
    """(cells,) float32. Times `mix[hill_m]`, it is the landslides a year that start in each cell."""
    hill_m: np.ndarray
    """(cells,) uint8: the height of each cell's hill."""
    mix: np.ndarray
    """(heights of hill, CLASSES) float32."""
    labels: np.ndarray
    """(cells,) int32: the catchment of each cell, from 1; or 0."""
    flux: np.ndarray
    """(cells, CLASSES) float32: what arrives at each cell, its own landslides included."""
    local_flux: np.ndarray
    """(cells, CLASSES) float32: the part of `flux` that has never been on ground of another label."""


def sweep(
    flow: Flow,
    obstacles: Obstacles,
    mobility: Mobility,
    rates: np.ndarray,
    hill_m: np.ndarray,
    mix: np.ndarray,
    labels: np.ndarray,
) -> Debris:
    """Follow all the debris down. The arrays are those of `Debris`."""
    flux, local_flux = (np.zeros((len(rates), CLASSES), np.float32) for _ in range(2))
    debris = Debris(rates, hill_m, mix, labels, flux, local_flux)
    _sweep(flow, obstacles, mobility, debris)
    return debris


@kernel
def _sweep(flow: Flow, obstacles: Obstacles, mobility: Mobility, debris: Debris) -> None:
    """Fill `flux` and `local_flux`, which come as zeros. A cell is taken once all above it have been (Kahn 1962)."""
    rates, hill_m, mix, labels, flux, local_flux = debris
    _, shares, outlets, inlets, _, travel, columns, cell_m = flow
    shields, gate, passing = obstacles
    waiting = inlets.copy()
    ready = np.empty(len(rates), np.int32)
    steps = ROW_STEP * columns + COLUMN_STEP
    for first in range(len(rates)):
        if inlets[first] != 0 or (outlets[first] == 0 and rates[first] == 0):
            continue
        ready[0] = first
        count = 1
        while count:
            count -= 1
            cell = np.uint64(ready[np.uint64(count)])
            rate, hill, label = rates[cell], hill_m[cell], labels[cell]
            for size in range(CLASSES):
                flux[cell, size] += rate * mix[hill, size]
                local_flux[cell, size] += rate * mix[hill, size]
            step = step_from(travel, cell, cell_m, shields[cell], mobility)
            leaving = carried(step, _unless_negligible(by_class(flux, cell)))
            own = carried(step, _unless_negligible(by_class(local_flux, cell)))
            sides = np.int64(outlets[cell])
            row = np.uint64(gate[cell])
            while sides:
                side = np.uint64(first_side(sides))
                sides &= sides - 1
                below = np.uint64(np.int64(cell) + steps[side])
                share = np.float32(shares[cell, side])
                own_share = share * np.float32(labels[below] == label)
                for size in range(CLASSES):
                    flux[below, size] += leaving[size] * share * passing[row, side, size]
                    local_flux[below, size] += own[size] * own_share * passing[row, side, size]
                waiting[below] &= ~(1 << (np.int64(side) ^ 4))
                ready[np.uint64(count)] = below
                count += waiting[below] == 0


@kernel
def unmitigated_flux(
    flow: Flow, obstacles: Obstacles, mobility: Mobility, flux: np.ndarray, gates: np.ndarray, slots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cells at which more would arrive without the barriers, and how much more, as (cells found, CLASSES).

    `flux` is `sweep`'s, with the barriers, and `gates` lists the cells that have a gate. `slots` (cells,) int32 is
    working space, which comes and is left as zeros.
    """
    flow_m, shares, outlets, _, _, travel, columns, cell_m = flow
    shields, gate, passing = obstacles
    bits = flow_m.view(np.int32)
    # Only as much of these is touched as is needed.
    heap = np.empty(len(flux) + 1, np.int64)
    cells = np.empty(len(flux), np.int32)
    more = np.empty((len(flux), CLASSES), np.float32)
    n_queued = n_found = len(gates)
    for slot, cell in enumerate(gates):
        cells[slot] = cell
        slots[cell] = slot + 1
        more[slot] = 0
        push(heap, slot, ~by_height(bits, cell))
    while n_queued:
        n_queued -= 1
        cell = ~pop(heap, n_queued) & CELL_BITS
        slot = slots[cell] - 1
        slots[cell] = 0
        step = step_from(travel, cell, cell_m, shields[cell], mobility)
        leaving, more_leaving = carried(step, by_class(flux, cell)), carried(step, by_class(more, slot))
        sides = np.int64(outlets[cell])
        while sides:
            side = first_side(sides)
            sides &= sides - 1
            below = neighbour(cell, side, columns)
            for size in range(CLASSES):
                freed = more_leaving[size] + leaving[size] * (1 - passing[gate[cell], side, size])
                if freed > NEGLIGIBLE / WHOLE:
                    if slots[below] == 0:
                        cells[n_found] = below
                        more[n_found] = 0
                        n_found += 1
                        slots[below] = n_found
                        push(heap, n_queued, ~by_height(bits, below))
                        n_queued += 1
                    more[slots[below] - 1, size] += freed * shares[cell, side]
    return cells[:n_found].copy(), more[:n_found].copy()
