"""Joining the outlets between valleys into open-slope catchments."""

import math

import numpy as np

from hkqra_gis.terrain.kernels import (
    Ground,
    Rules,
    centre,
    distance_between,
    elevation_at,
    in_parts,
    kernel,
    neighbour,
    root_of,
)
from hkqra_gis.terrain.toes import Outlets

_FORM_M = 20.0
"""The scale at which a toe is told to be on a spur or in a hollow."""
_ONE_MOUTH_M = 10.0
"""A floor two cells wide can carry two threads of flow side by side. Mouths this close are one valley's."""
_ALWAYS = -(1 << 30)
_TOE_LIMITS = (1.4, 1.8)
"""The longest toe, in units of `open_toe_m`, for any join and for taking in a leftover. The mean comes out near 1."""


def group_outlets(
    ground: Ground,
    labels: np.ndarray,
    outlets: Outlets,
    is_valley: np.ndarray,
    origin: tuple[int, int],
    rules: Rules,
    threads: int,
) -> np.ndarray:
    """For each outlet, the first outlet of its catchment.

    Neighbours join in hollows first and on spurs last, until the toe is long enough, so boundaries fall on spurs.
    """

    def links_of(start: int, stop: int) -> np.ndarray:
        return _find_links(start, stop, ground, labels, outlets, is_valley, origin, rules.toe_gap_m)

    links = np.concatenate(in_parts(links_of, len(is_valley), 50_000, threads))
    links = links[np.sort(links[:, 2].astype(np.int64) << 32 | np.arange(len(links))) & 0xFFFFFFFF]
    return _join(links, outlets, ground.columns, ground.cell_m, rules)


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
    """Rows of outlet, neighbouring outlet, and their order of joining."""
    z, _, _, columns, cell_m = ground
    links, n_links = np.empty((8 * (stop - start), 3), np.int32), 0
    for outlet in range(start, stop):
        cell, first_link = outlets.cell[outlet], n_links
        for side in range(8):
            other = labels[neighbour(cell, side, columns)] - 1
            if other < 0 or other == outlet or is_valley[other] != is_valley[outlet]:
                continue
            if n_links > first_link and links[n_links - 1, 1] == other:
                continue
            gap_m = distance_between(cell, outlets.cell[other], columns, cell_m)
            if is_valley[outlet]:
                if gap_m <= max(_ONE_MOUTH_M, 1.5 * cell_m):
                    links[n_links, 0], links[n_links, 1], links[n_links, 2] = outlet, other, _ALWAYS
                    n_links += 1
            elif gap_m <= max(toe_gap_m, 1.5 * cell_m):
                x_m, y_m = centre(cell, columns, cell_m)
                fall_x = outlets.fall_x[outlet] + outlets.fall_x[other]
                fall_y = outlets.fall_y[outlet] + outlets.fall_y[other]
                convexity_m = _convexity(z, columns, cell_m, x_m, y_m, fall_x, fall_y)
                # On planar ground the order is scrambled by position, so that no far-off end decides where cuts fall.
                scramble = ((cell // columns + origin[0]) * 7919 + (cell % columns + origin[1]) * 104729) ** 2 % 1021
                links[n_links, 0], links[n_links, 1] = outlet, other
                links[n_links, 2] = round(min(max(convexity_m, -1e3), 1e3) * 10) * 1024 + scramble
                n_links += 1
    return links[:n_links].copy()


@kernel
def _convexity(z: np.ndarray, columns: int, cell_m: float, x: float, y: float, fall_x: float, fall_y: float) -> float:
    """How far the slope above a point stands proud of the ground to its left and right, in metres."""
    scale = _FORM_M / max(math.hypot(fall_x, fall_y), 1e-9)
    step_x, step_y = fall_x * scale, fall_y * scale
    x, y = x - step_x, y - step_y
    left_m = elevation_at(z, columns, cell_m, x + step_y, y - step_x)
    right_m = elevation_at(z, columns, cell_m, x - step_y, y + step_x)
    convexity_m = elevation_at(z, columns, cell_m, x, y) - (left_m + right_m) / 2
    return convexity_m if math.isfinite(convexity_m) else 0.0


@kernel
def _join(links: np.ndarray, outlets: Outlets, columns: int, cell_m: float, rules: Rules) -> np.ndarray:
    parent = np.arange(outlets.cell.size)
    west, north = outlets.cell % columns, outlets.cell // columns
    east, south = west.copy(), north.copy()
    fall_x, fall_y, n_sloping = outlets.fall_x.copy(), outlets.fall_y.copy(), outlets.n_sloping.copy()
    for sweep in range(2):
        for link in range(len(links)):
            one, other = root_of(parent, links[link, 0]), root_of(parent, links[link, 1])
            if one == other:
                continue
            one, other = min(one, other), max(one, other)
            is_leftover = False
            for part in (one, other):
                toe_m = math.hypot(east[part] - west[part], south[part] - north[part]) * cell_m
                is_leftover |= toe_m < 0.4 * rules.open_toe_m or n_sloping[part] * cell_m**2 < rules.min_steep_area_m2
            wide = max(east[one], east[other]) - min(west[one], west[other])
            tall = max(south[one], south[other]) - min(north[one], north[other])
            fits = math.hypot(wide, tall) * cell_m <= _TOE_LIMITS[sweep] * rules.open_toe_m
            # The two sides of a stream meet at their toes, but are not one slope.
            same_way = fall_x[one] * fall_x[other] + fall_y[one] * fall_y[other] > 0
            if links[link, 2] == _ALWAYS or (fits and same_way and (sweep == 0 or is_leftover)):
                parent[other] = one
                west[one], north[one] = min(west[one], west[other]), min(north[one], north[other])
                east[one], south[one] = west[one] + wide, north[one] + tall
                fall_x[one] += fall_x[other]
                fall_y[one] += fall_y[other]
                n_sloping[one] += n_sloping[other]
    for outlet in range(parent.size):
        parent[outlet] = root_of(parent, outlet)
    return parent
