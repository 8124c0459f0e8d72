"""How often debris strikes each facility, and where it comes from."""

import numpy as np

from hkqra_gis.hillsides.runout.contacts import LAG, LEFT_ROUTE
from hkqra_gis.hillsides.runout.heap import CELL_BITS, by_height, pop, push
from hkqra_gis.hillsides.runout.sweep import (
    CLASSES,
    Debris,
    Flow,
    Mobility,
    Obstacles,
    by_class,
    carried,
    carried_back,
    effective_distance_m,
    first_side,
    step_cells,
    step_from,
    survival_probability,
)
from hkqra_gis.terrain.kernels import kernel, neighbour, with_room

# Debris is traced uphill only while enough of it began under another label. The rest is put down to the ground where
# the trace ends, so that the total is kept. A trace ends on about as many cells as it began from, so "enough" is a
# share of the facility's mean strikes in one cell, and about that share can be put down to the wrong ground.
_TRACED_SHARE = 0.01
_LEAST_TRACED_PER_YEAR = 3e-10
_MAPPED_SHARE = 2e-3
_MAPPED_PER_YEAR = 5e-8
"""A map of sources has no need of so much: it ends at this, or at that share of all the strikes if it is less."""
_HARM = np.array([0.1, 1, 4, 8], np.float32)
"""Roughly the deaths from a strike of each class, beside one of H2. It weighs the classes in that test."""


def source_cells(
    flow: Flow,
    obstacles: Obstacles,
    mobility: Mobility,
    debris: Debris,
    cells: np.ndarray,
    strikes: np.ndarray,
    slots: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The cells where the debris of these strikes began, and the strikes a year from each, weighed by their harm.

    It is `trace_sources`, with all the facilities as one and each cell under a label of its own.
    """
    cells, place = np.unique(cells, return_inverse=True)
    summed = np.zeros((len(cells), CLASSES), np.float32)
    np.add.at(summed, place, strikes)
    count = len(debris.rates)
    nothing = np.zeros((count, CLASSES), np.float32)
    by_cell = debris._replace(labels=np.arange(count, dtype=np.int32), local_flux=nothing)
    least = np.clip(_MAPPED_SHARE * (summed * _HARM).sum(dtype=float), _LEAST_TRACED_PER_YEAR, _MAPPED_PER_YEAR)
    pairs, found = _trace(flow, obstacles, mobility, by_cell, np.zeros_like(cells), cells, summed, slots, 0.0, least)
    # Not `@`, after which the threads of BLAS spin and take a core from the other block.
    return pairs[:, 1], np.einsum("cs,s->c", found, _HARM)


@kernel
def first_strikes(
    flow: Flow,
    obstacles: Obstacles,
    mobility: Mobility,
    flux: np.ndarray,
    target: np.ndarray,
    cells: np.ndarray,
    hit: np.ndarray,
    slots: np.ndarray,
) -> np.ndarray:
    """The strikes a year at each contact, as (contacts, CLASSES) float32. A landslide counts once, at its fullest hit.

    One that grows after it has struck is not counted again.
    `flux` is `sweep`'s. `target`, `cells` and `hit` are those of Contacts, with each target's rows from the top down.
    `slots` (cells,) int32 is working space, which comes and is left as zeros.
    """
    _, shares, outlets, _, _, travel, columns, cell_m = flow
    shields, gate, passing = obstacles
    lengths_m, level_factor, channel_factor, _ = mobility
    # Until a row's turn it holds the flux that arrives having struck already.
    strikes = np.zeros((len(cells), CLASSES), np.float32)
    has_struck = np.empty(CLASSES, np.float32)
    start = 0
    while start < len(cells):
        stop = start
        while stop < len(cells) and target[stop] == target[start]:
            slots[cells[stop]] = stop + 1
            stop += 1
        for row in range(start, stop):
            cell = cells[row]
            slots[cell] = 0
            total = np.float32(0)
            for size in range(CLASSES):
                struck = np.float32(0) if hit[row, size] == LEFT_ROUTE else strikes[row, size]
                fresh = hit[row, size] * flux[cell, size] - struck
                # Less than this is the rounding of the two sums.
                strikes[row, size] = fresh if fresh > 1e-5 * struck else 0
                has_struck[size] = struck + strikes[row, size]
                total += has_struck[size] if size >= shields[cell] else 0
            sides = np.int64(outlets[cell]) if total > 0 else 0
            if sides == 0:
                continue
            effective_m = effective_distance_m(travel, cell, cell_m, level_factor, channel_factor)
            # Debris that stopped between the facility and this cell's centre had struck too. Where the facility
            # began more than a step back, the debris came in from the side, on average half a step ago.
            lag = max(hit[row, LAG], 0.0) / (step_cells(travel, cell) * cell_m)
            lag = lag if lag < 1.2 else 0.5
            for size in range(CLASSES):
                strikes[row, size] /= survival_probability(min(effective_m * lag, lengths_m[size]), lengths_m[size])
            step = step_from(travel, cell, cell_m, shields[cell], mobility)
            leaving = carried(step, (has_struck[0], has_struck[1], has_struck[2], has_struck[3]))
            while sides:
                side = first_side(sides)
                sides &= sides - 1
                below = slots[neighbour(cell, side, columns)]
                if below > 0:
                    for size in range(CLASSES):
                        strikes[below - 1, size] += leaving[size] * shares[cell, side] * passing[gate[cell], side, size]
        start = stop
    return strikes


def trace_sources(
    flow: Flow,
    obstacles: Obstacles,
    mobility: Mobility,
    debris: Debris,
    facility: np.ndarray,
    cells: np.ndarray,
    strikes: np.ndarray,
    slots: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Divide each facility's strikes among the labels of the ground where the landslides began.

    This is `sweep`'s adjoint: it carries uphill the chance that a landslide in a cell goes on to strike. `facility`,
    `cells` and `strikes` are by contact, with each facility's rows together. `slots` is as in `first_strikes`.

    Returns (pairs, 2) of facility and label, and their strikes (pairs, CLASSES), by the class as it strikes.
    """
    limits = _TRACED_SHARE, _LEAST_TRACED_PER_YEAR
    return _trace(flow, obstacles, mobility, debris, facility, cells, strikes, slots, *limits)


@kernel
def _trace(
    flow: Flow,
    obstacles: Obstacles,
    mobility: Mobility,
    debris: Debris,
    facility: np.ndarray,
    cells: np.ndarray,
    strikes: np.ndarray,
    slots: np.ndarray,
    least_share: float,
    least_per_year: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Do `trace_sources`, going on above a cell only if the harm from other labels there is over both limits."""
    flow_m, shares, _, inlets, _, travel, columns, cell_m = flow
    shields, gate, passing = obstacles
    rates, hill_m, mix, labels, flux, local_flux = debris
    bits = flow_m.view(np.int32)
    # Only as much of these is ever touched as the largest catchment needs.
    heap = np.empty(len(flux) + 1, np.int64)
    # For each slot: the chance that each class strikes in the cell itself. Then a row for each class of strike further
    # down, with its chance for debris that leaves the cell in each class.
    here = np.empty((len(flux) + 1, CLASSES), np.float32)
    further = np.empty(((len(flux) + 1) * CLASSES, CLASSES), np.float32)
    pair_of_label = np.full(labels.max() + 1, -1, np.int32)
    pairs = np.empty((len(pair_of_label), 2), np.int32)
    found = np.empty((len(pair_of_label), CLASSES))
    chance = np.empty((CLASSES, CLASSES), np.float32)
    n_pairs = row = 0
    while row < len(cells):
        struck = facility[row]
        first_pair = n_pairs
        pairs, found = with_room(pairs, n_pairs + len(pair_of_label)), with_room(found, n_pairs + len(pair_of_label))
        n_queued = n_slots = 0
        harm = 0.0
        while row < len(cells) and facility[row] == struck:
            cell = cells[row]
            n_slots += 1
            slots[cell] = n_slots
            for size in range(CLASSES):
                here[n_slots, size] = strikes[row, size] / flux[cell, size] if strikes[row, size] > 0 else 0
                for leaving in range(CLASSES):
                    further[n_slots * CLASSES + size, leaving] = 0
                harm += _HARM[size] * strikes[row, size]
            push(heap, n_queued, by_height(bits, cell))
            n_queued += 1
            row += 1
        least = max(least_share * harm / n_slots, least_per_year)
        while n_queued:
            n_queued -= 1
            cell = pop(heap, n_queued) & CELL_BITS
            slot = slots[cell]
            slots[cell] = 0
            step = step_from(travel, cell, cell_m, shields[cell], mobility)
            foreign_harm = 0.0
            for strike in range(CLASSES):
                onward = carried_back(step, by_class(further, slot * CLASSES + strike))
                for size in range(CLASSES):
                    chance[strike, size] = onward[size] + (here[slot, size] if size == strike else np.float32(0))
                    foreign_harm += _HARM[strike] * chance[strike, size] * (flux[cell, size] - local_flux[cell, size])
            is_traced = foreign_harm > least
            if rates[cell] > 0 or not is_traced:
                label = labels[cell]
                if pair_of_label[label] < first_pair:
                    pair_of_label[label] = n_pairs
                    pairs[n_pairs, 0], pairs[n_pairs, 1] = struck, label
                    found[n_pairs] = 0
                    n_pairs += 1
                for size in range(CLASSES):
                    begun = rates[cell] * mix[hill_m[cell], size] if is_traced else flux[cell, size]
                    for strike in range(size, CLASSES):
                        found[pair_of_label[label], strike] += chance[strike, size] * begun
            sides = np.int64(inlets[cell]) if is_traced else 0
            while sides:
                side = first_side(sides)
                sides &= sides - 1
                above = neighbour(cell, side, columns)
                if slots[above] == 0:
                    n_slots += 1
                    slots[above] = n_slots
                    for size in range(CLASSES):
                        here[n_slots, size] = 0
                        for leaving in range(CLASSES):
                            further[n_slots * CLASSES + size, leaving] = 0
                    push(heap, n_queued, by_height(bits, above))
                    n_queued += 1
                first_row = slots[above] * CLASSES
                for size in range(CLASSES):
                    share = shares[above, side ^ 4] * passing[gate[above], side ^ 4, size]
                    for strike in range(size, CLASSES):
                        further[first_row + strike, size] += chance[strike, size] * share
    return pairs[:n_pairs], found[:n_pairs]
