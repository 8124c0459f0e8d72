"""Joining the outlets between valleys into open-slope catchments."""

import math

import numpy as np

from hkqra_gis.core.threads import in_parts
from hkqra_gis.terrain.kernels import (
    Ground,
    Rules,
    centre,
    distance_between,
    elevation_at,
    inlined,
    kernel,
    neighbour,
    root_of,
    subroutine,
)
from hkqra_gis.terrain.toes import Outlets

_FORM_M = 20.0
"""The scale at which a toe is told to be on a spur or in a hollow."""
_ONE_MOUTH_M = 10.0
"""A floor two cells wide can carry two threads of flow side by side. Mouths this close are one valley's."""
_ALWAYS = -(1 << 30)
_WEST, _EAST, _NORTH, _SOUTH, _FALL_X, _FALL_Y, _SLOPING = range(7)
_LEFTOVER_SHARE = 0.4
_TOE_LIMITS = (1.4, 1.8)
"""The longest toe, in units of `open_toe_m`, for any join and for taking in a leftover. The mean comes out near 1."""


def group_outlets(
    ground: Ground,
    labels: np.ndarray,
    outlets: Outlets,
    is_valley: np.ndarray,
    origin: tuple[int, int],
    toe_m: float,
    rules: Rules,
    threads: int,
) -> np.ndarray:
    """For each outlet, the first outlet of its catchment.

    Neighbours join in hollows first and on spurs last, until the toe is about `toe_m`, so boundaries fall on spurs.
    """

    def links_of(start: int, stop: int) -> np.ndarray:
        return _find_links(start, stop, ground, labels, outlets, is_valley, origin, rules.toe_gap_m)

    links = np.concatenate(in_parts(links_of, len(is_valley), 50_000, threads))
    links = links[np.sort(links[:, 2].astype(np.int64) << 32 | np.arange(len(links))) & 0xFFFFFFFF]
    return _join(links, outlets, ground.columns, ground.cell_m, toe_m, rules)


@kernel
def _find_links(
    start: int,
    stop: int,
    ground: Ground,
    labels: np.ndarray,
    outlets: Outlets,
    is_valley: np.ndarray,
    origin: tuple[int, int],
    toe_gap_m: float,
) -> np.ndarray:
    """Rows of outlet, neighbouring outlet, and their order of joining.

    `start` and `stop` are rows of `outlets`. `labels` (cells,) comes from `partition`, and `is_valley` is (outlets,).
    Returns (links, 3) int32. The project's own rule: the order rises with convexity, and is _ALWAYS for two mouths of
    one valley.
    """
    z, _, _, columns, cell_m = ground
    links = np.empty((8 * (stop - start), 3), np.int32)
    n_links = 0
    for outlet in range(start, stop):
        cell = outlets.cell[outlet]
        first_link = n_links
        for side in range(8):
            other = labels[neighbour(cell, side, columns)] - 1
            if other < 0 or other == outlet or is_valley[other] != is_valley[outlet]:
                continue
            if n_links > first_link and links[n_links - 1, 1] == other:
                continue
            gap_m = distance_between(cell, outlets.cell[other], columns, cell_m)
            if is_valley[outlet]:
                if gap_m <= max(_ONE_MOUTH_M, 1.5 * cell_m):
                    links[n_links, 0] = outlet
                    links[n_links, 1] = other
                    links[n_links, 2] = _ALWAYS
                    n_links += 1
            elif gap_m <= max(toe_gap_m, 1.5 * cell_m):
                x_m, y_m = centre(cell, columns, cell_m)
                fall_x = outlets.fall_x[outlet] + outlets.fall_x[other]
                fall_y = outlets.fall_y[outlet] + outlets.fall_y[other]
                convexity_m = _convexity(z, columns, cell_m, x_m, y_m, fall_x, fall_y)
                # On planar ground the order is scrambled by position, so that no far-off end decides where cuts fall.
                tie_break = ((cell // columns + origin[0]) * 7919 + (cell % columns + origin[1]) * 104729) ** 2 % 1021
                links[n_links, 0] = outlet
                links[n_links, 1] = other
                links[n_links, 2] = round(min(max(convexity_m, -1e3), 1e3) * 10) * 1024 + tie_break
                n_links += 1
    return links[:n_links].copy()


@subroutine
def _convexity(z: np.ndarray, columns: int, cell_m: float, x: float, y: float, fall_x: float, fall_y: float) -> float:
    """How far the slope above a point stands proud of the ground to its left and right, in metres.

    `z` is (cells,), and `fall_x` and `fall_y` point downhill, at any length. It is 0 off land. The project's own
    measure of plan form.
    """
    scale = _FORM_M / max(math.hypot(fall_x, fall_y), 1e-9)
    step_x, step_y = fall_x * scale, fall_y * scale
    x, y = x - step_x, y - step_y
    left_m = elevation_at(z, columns, cell_m, x + step_y, y - step_x)
    right_m = elevation_at(z, columns, cell_m, x - step_y, y + step_x)
    convexity_m = elevation_at(z, columns, cell_m, x, y) - (left_m + right_m) / 2
    return convexity_m if math.isfinite(convexity_m) else 0.0


@kernel
def _join(links: np.ndarray, outlets: Outlets, columns: int, cell_m: float, toe_m: float, rules: Rules) -> np.ndarray:
    """Merge linked outlets while their toe stays short enough, and then take in the leftovers.

    `links` (links, 3) is `_find_links`'s result in order of joining, and is overwritten. Returns (outlets,) int32: the
    first outlet of each one's catchment. It is a union-find, with the project's own limits.
    """
    # Links come in no order of place, so all that is known of a toe is kept side by side in memory.
    parent = np.arange(outlets.cell.size, dtype=np.int32)
    toes = np.empty((outlets.cell.size, 7), np.float32)
    for outlet, cell in enumerate(outlets.cell):
        toe = toes[outlet]
        row, column = divmod(cell, columns)
        toe[_NORTH] = toe[_SOUTH] = row
        toe[_WEST] = toe[_EAST] = column
        toe[_FALL_X] = outlets.fall_x[outlet]
        toe[_FALL_Y] = outlets.fall_y[outlet]
        toe[_SLOPING] = outlets.n_sloping[outlet]
    usual_cells = toe_m / cell_m
    least_cells = rules.min_steep_area_m2 / cell_m**2
    n_links = len(links)
    for sweep in range(2):
        n_refused = 0
        for link in range(n_links):
            one, other = root_of(parent, links[link, 0]), root_of(parent, links[link, 1])
            if one == other:
                continue
            kept, taken = toes[min(one, other)], toes[max(one, other)]
            west, east = min(kept[_WEST], taken[_WEST]), max(kept[_EAST], taken[_EAST])
            north, south = min(kept[_NORTH], taken[_NORTH]), max(kept[_SOUTH], taken[_SOUTH])
            fits = (east - west) ** 2 + (south - north) ** 2 <= (_TOE_LIMITS[sweep] * usual_cells) ** 2
            # The two sides of a stream meet at their toes, but are not one slope.
            same_way = kept[_FALL_X] * taken[_FALL_X] + kept[_FALL_Y] * taken[_FALL_Y] > 0
            is_wanted = (
                sweep == 0
                or _is_leftover(kept, usual_cells, least_cells)
                or _is_leftover(taken, usual_cells, least_cells)
            )
            if links[link, 2] == _ALWAYS or (fits and same_way and is_wanted):
                parent[max(one, other)] = min(one, other)
                kept[_WEST], kept[_EAST], kept[_NORTH], kept[_SOUTH] = west, east, north, south
                for total in (_FALL_X, _FALL_Y, _SLOPING):
                    kept[total] += taken[total]
            else:
                links[n_refused, 0] = one
                links[n_refused, 1] = other
                links[n_refused, 2] = links[link, 2]
                n_refused += 1
        n_links = n_refused
    for outlet in range(parent.size):
        parent[outlet] = root_of(parent, outlet)
    return parent


@inlined
def _is_leftover(toe: np.ndarray, usual_cells: float, least_cells: float) -> bool:
    """Whether a toe is too short, or has too little sloping ground, to be a catchment by itself."""
    is_short = (toe[_EAST] - toe[_WEST]) ** 2 + (toe[_SOUTH] - toe[_NORTH]) ** 2 < (_LEFTOVER_SHARE * usual_cells) ** 2
    return is_short or toe[_SLOPING] < least_cells
