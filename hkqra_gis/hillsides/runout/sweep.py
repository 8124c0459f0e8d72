"""Debris as a flux that spreads downhill and stops with a chance per metre.

Each of the four volume classes has one stopping length, so all travel is a single linear sweep in flow order. A
flux is the landslides a year whose centre line arrives at a cell.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hkqra_gis.hillsides.runout.heap import CELL_BITS, by_height, pop, push
from hkqra_gis.terrain.kernels import COLUMN_STEP, ROW_STEP, inlined, kernel, neighbour

CLASSES = 4
TRACER = 2
"""H3. No building stops it, and it comes from farther than the two classes that cause most deaths."""
WHOLE = 255
"""The shares of a cell's outflow add up to this."""
BANK_M = 15.0
"""Confinement is measured this far to each side of the flow..."""
CONFINING_SLOPE = 0.15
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
    lengths_m: np.ndarray
    """(CLASSES,) float32: the mean travel on steep, open ground."""
    level_factor: float
    channel_factor: float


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
                bank_m = (flow_m[np.uint64(start + i + across)] + flow_m[np.uint64(start + i - across)]) / 2 - here[i]
                confinement = bank_m * (1 / (bank_cells * cell_m * CONFINING_SLOPE))
                travel[cell, 2] = nearest(min(confinement if confinement > 0 else 0.0, 1.0) * WHOLE)


class Debris(NamedTuple):
    rates: np.ndarray
    """(cells,) float32. Times `mix`, it is the landslides a year that start in each cell."""
    mix: np.ndarray
    """(CLASSES,) float32."""
    labels: np.ndarray
    """(cells,) int32: the catchment of each cell, from 1; or 0."""
    flux: np.ndarray
    """(cells, CLASSES) float32: what arrives at each cell, its own landslides included."""
    local_flux: np.ndarray
    """(cells,) float32: the part of the flux of class TRACER that has never been on ground of another label."""


def sweep(
    flow: Flow, obstacles: Obstacles, mobility: Mobility, rates: np.ndarray, mix: np.ndarray, labels: np.ndarray
) -> Debris:
    debris = Debris(rates, mix, labels, np.zeros((len(rates), CLASSES), np.float32), np.zeros(len(rates), np.float32))
    _sweep(flow, obstacles, mobility, debris)
    return debris


@kernel
def _sweep(flow: Flow, obstacles: Obstacles, mobility: Mobility, debris: Debris) -> None:
    """Fill `flux` and `local_flux`, which come as zeros. A cell is taken once all above it have been (Kahn 1962)."""
    rates, mix, labels, flux, local_flux = debris
    _, shares, outlets, inlets, _, travel, columns, cell_m = flow
    shields, gate, passing = obstacles
    lengths_m, level_factor, channel_factor = mobility
    waiting = inlets.copy()
    ready = np.empty(len(rates), np.int32)
    onward = np.empty(CLASSES, np.float32)
    steps = ROW_STEP * columns + COLUMN_STEP
    for first in range(len(rates)):
        if inlets[first] != 0 or (outlets[first] == 0 and rates[first] == 0):
            continue
        ready[0] = first
        count = 1
        while count:
            count -= 1
            cell = np.uint64(ready[np.uint64(count)])
            effective_m = effective_distance_m(travel, cell, cell_m, level_factor, channel_factor)
            rate, shield, label = rates[cell], shields[cell], labels[cell]
            for size in range(CLASSES):
                arriving = flux[cell, size] + rate * mix[size]
                flux[cell, size] = arriving
                is_free = (size >= shield) & (arriving > np.float32(NEGLIGIBLE))
                onward[size] = (
                    survival_probability(effective_m, lengths_m[size]) * np.float32(1 / WHOLE) * np.float32(is_free)
                )
            local_flux[cell] += rate * mix[TRACER]
            h1, h2 = flux[cell, 0] * onward[0], flux[cell, 1] * onward[1]
            h3, h4 = flux[cell, 2] * onward[2], flux[cell, 3] * onward[3]
            own = local_flux[cell] * onward[TRACER]
            sides = np.int64(outlets[cell])
            row = np.uint64(gate[cell])
            while sides:
                side = np.uint64(first_side(sides))
                sides &= sides - 1
                below = np.uint64(np.int64(cell) + steps[side])
                share = np.float32(shares[cell, side])
                flux[below, 0] += h1 * share * passing[row, side, 0]
                flux[below, 1] += h2 * share * passing[row, side, 1]
                flux[below, 2] += h3 * share * passing[row, side, 2]
                flux[below, 3] += h4 * share * passing[row, side, 3]
                local_flux[below] += own * share * passing[row, side, TRACER] * np.float32(labels[below] == label)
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
    lengths_m, level_factor, channel_factor = mobility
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
        effective_m = effective_distance_m(travel, cell, cell_m, level_factor, channel_factor)
        sides = np.int64(outlets[cell])
        while sides:
            side = first_side(sides)
            sides &= sides - 1
            below = neighbour(cell, side, columns)
            for size in range(shields[cell], CLASSES):
                freed = more[slot, size] + flux[cell, size] * (1 - passing[gate[cell], side, size])
                if freed > NEGLIGIBLE:
                    if slots[below] == 0:
                        cells[n_found] = below
                        more[n_found] = 0
                        n_found += 1
                        slots[below] = n_found
                        push(heap, n_queued, ~by_height(bits, below))
                        n_queued += 1
                    more[slots[below] - 1, size] += (
                        freed * survival_probability(effective_m, lengths_m[size]) * shares[cell, side] / WHOLE
                    )
    return cells[:n_found].copy(), more[:n_found].copy()
