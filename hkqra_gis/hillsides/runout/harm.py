"""What the debris on each step goes on to do: its flux times the harm below it."""

import numpy as np

from hkqra_gis.hillsides.runout.sweep import (
    CLASSES,
    Flow,
    Mobility,
    Obstacles,
    by_class,
    carried,
    carried_back,
    first_side,
    step_from,
)
from hkqra_gis.terrain.kernels import kernel, neighbour, with_room


@kernel
def harm_on_steps(
    flow: Flow, obstacles: Obstacles, mobility: Mobility, flux: np.ndarray, harm: np.ndarray, lowest_first: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Work out the harm that holding all debris on a step would prevent. This is `sweep`'s adjoint, for all cells.

    `harm` (cells, CLASSES) float32 comes as what one landslide does in each cell, and is left as all that it does from
    there on. `lowest_first` lists the cells that have `flux`. Returns (steps, 2) of the cell that each step leaves and
    the one that it enters, and its harm (steps, CLASSES).
    """
    _, shares, outlets, _, _, travel, columns, cell_m = flow
    shields, gate, passing = obstacles
    steps = np.empty((1024, 2), np.int32)
    prevented = np.empty((1024, CLASSES))
    onward = np.empty((1, CLASSES), np.float32)
    count = 0
    for cell in lowest_first:
        step = step_from(travel, cell, cell_m, shields[cell], mobility)
        leaving = carried(step, by_class(flux, cell))
        if count + 8 > len(steps):
            steps, prevented = with_room(steps, count + 8), with_room(prevented, count + 8)
        onward[0] = 0
        sides = np.int64(outlets[cell])
        while sides:
            side = first_side(sides)
            sides &= sides - 1
            below = neighbour(cell, side, columns)
            total = 0.0
            for size in range(CLASSES):
                passed = shares[cell, side] * passing[gate[cell], side, size] * harm[below, size]
                onward[0, size] += passed
                prevented[count, size] = leaving[size] * passed
                total += prevented[count, size]
            steps[count, 0], steps[count, 1] = cell, below
            count += total > 0
        later = carried_back(step, by_class(onward, 0))
        for size in range(CLASSES):
            harm[cell, size] += later[size]
    return steps[:count], prevented[:count]
