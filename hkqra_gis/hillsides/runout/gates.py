"""Barriers laid on the steps between cells, and between a front and the facilities beside it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.barriers.fronts import OUTWARD, Fronts, Walls, lay_walls, pass_sideways, pass_steps, reach_m
from hkqra_gis.hillsides.barriers.walls import touching
from hkqra_gis.hillsides.runout.scene import SIZES
from hkqra_gis.hillsides.runout.sweep import CLASSES, RUN_UP_M, WHOLE, Flow, Obstacles
from hkqra_gis.terrain.kernels import COLUMN_STEP, ROW_STEP


class _Network(NamedTuple):
    """The steps from the cells near walls, by `side` of the cell `above`. The rest is as `pass_steps` takes it."""

    above: np.ndarray
    side: np.ndarray
    places: np.ndarray
    steps: np.ndarray
    shares: np.ndarray
    begun: np.ndarray


class Sights(NamedTuple):
    """The contacts that are near a wall, each with its cell's place and the point of its facility that it touches."""

    is_near: np.ndarray
    places: np.ndarray
    targets: np.ndarray


@dataclass(frozen=True)
class Gates:
    """The barriers of one window."""

    walls: Walls
    fronts: Fronts
    flow: Flow
    window: Grid
    cells: np.ndarray
    """Those from which a front may meet a wall, in order."""
    network: _Network

    def holding(self, held: np.ndarray) -> "Gates":
        """Give the same barriers other capacities. `held` is what fits, by [barrier, class]."""
        return replace(self, walls=self.walls._replace(held=held[self.walls.barrier]))

    def added_to(self, obstacles: Obstacles) -> Obstacles:
        """Fill `Obstacles.gate`, which comes as zeros, and give it its `passing`."""
        above, side, places, steps, shares, begun = self.network
        passed, barrier = pass_steps(self.walls, self.fronts, places, steps, shares, begun, reach_m(self.fronts))
        is_held = barrier >= 0
        gated, gate = np.unique(above[is_held], return_inverse=True)
        passing = np.ones((len(gated) + 1, 8, CLASSES), np.float32)
        passing[gate + 1, side[is_held]] = passed[is_held]
        obstacles.gate[gated] = np.arange(1, len(gated) + 1)
        return obstacles._replace(passing=passing)

    def screen(self, facilities: pd.DataFrame, facility: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Find the share of the strikes from `cells` on each `facility` that no wall between holds, by class."""
        return self.passing_along(self.sights(facilities, facility, cells))

    def passing_along(self, sights: Sights) -> np.ndarray:
        """Do `screen` for contacts whose `sights` are known. Those depend on no capacity."""
        passing = np.ones((len(sights.is_near), CLASSES), np.float32)
        passing[sights.is_near] = pass_sideways(self.walls, self.fronts, sights.places, sights.targets)[0]
        return passing

    def sights(self, facilities: pd.DataFrame, facility: np.ndarray, cells: np.ndarray) -> Sights:
        is_near = np.isin(cells, self.cells)
        rows = np.flatnonzero(is_near)
        centres = shapely.points(*self.window.centres(cells[rows]))
        lines = shapely.shortest_line(centres, facilities["geometry"].to_numpy()[facility[rows]])
        spans_m = np.diff(shapely.get_coordinates(lines).reshape(-1, 2, 2), axis=1)[:, 0] * (1, -1)
        # A wide route's edge is nearer than its centre line.
        to_edge = 1 - facilities["half_width_m"].to_numpy(float)[facility[rows]] / np.hypot(*spans_m.T).clip(1e-9)
        places = _places(self.flow, cells[rows])
        targets = np.ascontiguousarray(places[:, :2] + spans_m * to_edge.clip(0)[:, None])
        return Sights(is_near, places, targets)

    def screen_sides(self, n_offsets: int) -> tuple[np.ndarray, np.ndarray]:
        """Find the cells whose fronts reach a wall, and what passes to each cell beside them.

        That is by [cell, side, offset, class], with the sides as in `spread`.
        """

        def beside(places: np.ndarray, offsets: np.ndarray) -> np.ndarray:
            across = np.column_stack([-places[:, 3], places[:, 2]])[:, None, None]
            cells = np.rint(across * np.array([offsets, -offsets])[:, :, None])
            targets = (places[:, None, None, :2] + cells * self.flow.cell_m).reshape(-1, 2)
            passing, _ = pass_sideways(self.walls, self.fronts, places.repeat(2 * len(offsets), axis=0), targets)
            return passing.astype(np.float32).reshape(len(places), 2, len(offsets), CLASSES)

        places = _places(self.flow, self.cells)
        is_screened = (beside(places, np.array([n_offsets - 1])) < 1).any(axis=(1, 2, 3))
        return self.cells[is_screened], beside(places[is_screened], np.arange(n_offsets))


def lay_gates(
    barriers: pd.DataFrame, widths_m: np.ndarray, window: Grid, elevation_m: np.ndarray, flow: Flow
) -> Gates | None:
    """Lay a scene's `barriers` on a window; None if there are none."""
    if barriers.empty:
        return None
    walls = lay_walls(barriers["geometry"].to_numpy(), barriers[SIZES].to_numpy(), window)
    fronts = Fronts(widths_m, RUN_UP_M, elevation_m, window.columns, float(window.cell_m))
    boxes = ((walls.bounds + reach_m(fronts) * OUTWARD) / window.cell_m).clip(0).astype(int)
    # Debris steps from one wall's box to another's only where they touch, so each patch of them can be taken alone.
    patches = np.zeros(window.shape, np.min_scalar_type(len(boxes)))
    for (left, top, right, bottom), patch in zip(boxes.tolist(), touching(boxes + OUTWARD).tolist(), strict=True):
        patches[top : bottom + 1, left : right + 1] = patch + 1
    cells = np.flatnonzero(patches != 0)
    highest_first = cells[np.lexsort((-flow.flow_m[cells], patches.ravel()[cells]))]
    return Gates(walls, fronts, flow, window, cells, _network(flow, highest_first))


def _network(flow: Flow, above: np.ndarray) -> _Network:
    """List the steps from the cells `above`, in their order."""
    row, side = np.nonzero(flow.shares[above])
    above = above[row]
    ends = np.column_stack([above, above + (ROW_STEP * flow.columns + COLUMN_STEP)[side]])
    is_end = np.zeros(len(flow.flow_m), bool)
    is_end[ends] = True
    cells = np.flatnonzero(is_end)
    place_of_cell = np.empty(len(is_end), np.int32)
    place_of_cell[cells] = np.arange(len(cells))
    places, steps = _places(flow, cells), place_of_cell[ends].astype(np.int64)
    # Debris that can only stop faces the way that it came.
    is_still = ~np.asarray(places[:, 2:].any(axis=1))[steps[:, 1]]
    places[steps[is_still, 1], 2:] = places[steps[is_still, 0], 2:]
    begun = (np.bincount(steps[:, 1], minlength=len(cells)) == 0).astype(float)
    return _Network(above, side, places, steps, flow.shares[above, side] / WHOLE, begun)


def _places(flow: Flow, cells: np.ndarray) -> np.ndarray:
    south, east = np.divmod(cells, flow.columns)
    heading = flow.heading[cells].astype(float)
    heading /= np.hypot(*heading.T).clip(1)[:, None]
    return np.column_stack([(east + 0.5) * flow.cell_m, (south + 0.5) * flow.cell_m, heading])
