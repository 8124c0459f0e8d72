"""Flow routing: directions, depressions and upstream area.

Depressions are resolved on the graph of the pits' basins, in order of pass height (Cordonnier, Bovy & Braun 2019).
Only the path from each pit up to its pass is turned round, so the slopes around a hollow keep their true fall.
"""

from typing import NamedTuple

import numpy as np

from hkqra_gis.terrain.descent import PIT, descend, dither, drain_flats
from hkqra_gis.terrain.kernels import BAND_ROWS, OUT, VOID, in_bands, inlined, kernel, neighbour, root_of

MAX_CELLS = 1 << 30
"""A pass is packed into 64 bits: 32 of height, 30 of cell and 2 of direction."""
_DRAINED = 1
"""The basin of all ground that reaches the sea or the edge unaided."""
_FIRST_PIT = 2
_PASS_SLOTS = 1 << 15
_SENT = 255


class Routing(NamedTuple):
    directions: np.ndarray
    basins: np.ndarray
    """The pit that each cell fell to, before the pits were drained; 0 off land."""
    spill_m: np.ndarray
    """The level at which each basin overflows."""

    def filled(self, elevation_m: np.ndarray, threads: int = 1) -> np.ndarray:
        """The surface with every depression full to its spill level."""
        filled_m = np.empty_like(elevation_m)
        in_bands(_fill, elevation_m.shape, threads, elevation_m.ravel(), self.basins, self.spill_m, filled_m.ravel())
        return filled_m


def route(elevation_m: np.ndarray, origin: tuple[int, int] = (0, 0), threads: int = 1) -> Routing:
    """Give all land a path to the sea or the edge. `origin` is this window's first row and column in the whole DEM."""
    if elevation_m.dtype != np.float32 or elevation_m.size > MAX_CELLS:
        raise ValueError(f"expected at most {MAX_CELLS} float32 cells, got {elevation_m.size} {elevation_m.dtype}")
    shape = rows, columns = elevation_m.shape
    z = elevation_m.ravel()
    directions = np.empty(elevation_m.size, np.uint8)
    level = in_bands(descend, shape, threads, z, dither(origin[0], rows), dither(origin[1], columns), directions)
    pits = drain_flats(z, columns, np.concatenate(level), directions)

    basins = np.zeros(z.size, np.int32)
    basins[pits] = np.arange(_FIRST_PIT, _FIRST_PIT + len(pits))
    in_bands(_label_basins, shape, threads, directions, columns, basins)
    passes = np.concatenate(in_bands(_find_passes, shape, threads, z, columns, basins))
    passes.sort()
    return Routing(directions, basins, _drain_basins(passes, _FIRST_PIT + len(pits), z, columns, basins, directions))


def upstream_cells(routing: Routing, shape: tuple[int, int], threads: int = 1) -> np.ndarray:
    """How many cells drain through each cell, itself included. The counts overwrite `routing.basins`."""
    directions = routing.directions
    upstream = routing.basins
    waiting = np.zeros(routing.basins.size, np.uint8)
    in_bands(_accumulate_band, shape, threads, directions, shape[1], waiting, upstream)
    _accumulate_across_bands(directions, shape[1], waiting, upstream)
    return upstream


@kernel
def _label_basins(start: int, stop: int, directions: np.ndarray, columns: int, basins: np.ndarray) -> None:
    """Give each land cell of the band the basin of the pit that it falls to, or _DRAINED.

    `directions` is (cells,). Fills `basins` (cells,) int32 in place; it comes with only the pits numbered. These are
    the nodes of the basin graph (Cordonnier, Bovy & Braun 2019).
    """
    # Two threads may label the same path, and then write the same value.
    for first in range(start, stop):
        if directions[first] != VOID and basins[first] == 0:
            last = first
            while basins[last] == 0 and directions[last] != OUT:
                last = neighbour(last, directions[last], columns)
            basin = max(basins[last], _DRAINED)
            cell = first
            while cell != last:
                basins[cell] = basin
                cell = neighbour(cell, directions[cell], columns)
            basins[last] = basin


@kernel
def _find_passes(start: int, stop: int, z: np.ndarray, columns: int, basins: np.ndarray) -> np.ndarray:
    """The low points between neighbouring basins, packed so that they sort by height and then by position.

    A small table keeps the lowest pass of the pairs met lately. A pair that it forgets is merely listed twice.

    `z` (float32) and `basins` are (cells,). Returns (passes,) int64, packed as MAX_CELLS describes. These are the links
    of the basin graph (Cordonnier, Bovy & Braun 2019).
    """
    passes = np.empty(4 * (stop - start), np.int64)
    n_passes = 0
    pair_in_slot = np.zeros(_PASS_SLOTS, np.int64)
    pass_in_slot = np.zeros(_PASS_SLOTS, np.int64)
    bits = z.view(np.int32)
    for cell in range(start, min(stop, z.size - columns - 1)):
        basin = basins[cell]
        if basin == 0:
            continue
        for side in range(4):
            # Cells on the grid's edge are all drained, so a step that wraps round it finds no pass.
            other = neighbour(cell, side, columns)
            if basins[other] != basin and basins[other] != 0:
                height = np.int64(bits[cell] if z[cell] > z[other] else bits[other])
                packed = (height ^ (height >> 31 & 0x7FFFFFFF)) << 32 | cell << 2 | side
                low, high = np.int64(min(basin, basins[other])), np.int64(max(basin, basins[other]))
                slot = (low * 40503 + high) & (_PASS_SLOTS - 1)
                if pair_in_slot[slot] == low << 32 | high:
                    passes[pass_in_slot[slot]] = min(passes[pass_in_slot[slot]], packed)
                else:
                    pair_in_slot[slot] = low << 32 | high
                    pass_in_slot[slot] = n_passes
                    passes[n_passes] = packed
                    n_passes += 1
    return passes[:n_passes].copy()


@kernel
def _drain_basins(
    passes: np.ndarray, n_basins: int, z: np.ndarray, columns: int, basins: np.ndarray, directions: np.ndarray
) -> np.ndarray:
    """Lead each pit out over its pass on the basins' minimum spanning tree (Cordonnier, Bovy & Braun 2019).

    `passes` is `_find_passes`'s result, sorted. `z`, `basins` and `directions` are (cells,); `directions` changes in
    place. Returns the spill levels, (n_basins,) float32, which are -inf where nothing ponds.
    """
    # Kruskal's spanning tree. Link k leads from cell link_from[k] into another basin, by link_side[k].
    parent = np.arange(n_basins)
    first_link = np.full(n_basins, -1)
    next_link, link_from, link_side = np.empty((3, 2 * n_basins), np.int64)
    n_links = 0
    for packed in passes:
        cell = packed >> 2 & (MAX_CELLS - 1)
        side = packed & 3
        one, other = root_of(parent, basins[cell]), root_of(parent, basins[neighbour(cell, side, columns)])
        if one != other:
            parent[max(one, other)] = min(one, other)
            for _ in range(2):
                link_from[n_links] = cell
                link_side[n_links] = side
                next_link[n_links] = first_link[basins[cell]]
                first_link[basins[cell]] = n_links
                n_links += 1
                cell = neighbour(cell, side, columns)
                side = (side + 4) & 7

    spill_m = np.full(n_basins, -np.inf, np.float32)
    queue = np.full(n_basins, _DRAINED)
    n_queued = 1
    for done in range(n_basins - 1):
        link = first_link[queue[done]]
        while link >= 0:
            cell = neighbour(link_from[link], link_side[link], columns)
            basin = basins[cell]
            if basin != _DRAINED and spill_m[basin] == -np.inf:
                spill_m[basin] = max(spill_m[queue[done]], z[cell], z[link_from[link]])
                _turn_path(cell, (link_side[link] + 4) & 7, columns, directions)
                queue[n_queued] = basin
                n_queued += 1
            link = next_link[link]
    return spill_m


@inlined
def _turn_path(cell: int, direction: int, columns: int, directions: np.ndarray) -> None:
    """Send `cell` over its pass, and make the path from it to its pit run the other way."""
    while True:
        downhill = directions[cell]
        directions[cell] = direction
        if downhill == PIT:
            break
        cell = neighbour(cell, downhill, columns)
        direction = (downhill + 4) & 7


@kernel
def _fill(start: int, stop: int, z: np.ndarray, basins: np.ndarray, spill_m: np.ndarray, filled_m: np.ndarray) -> None:
    """Raise each cell of the band to its basin's spill level (Cordonnier, Bovy & Braun 2019).

    `z` and `basins` are (cells,), and `spill_m` is (basins,). Fills `filled_m` (cells,) in place.
    """
    for cell in range(start, stop):
        filled_m[cell] = spill_m[basins[cell]] if spill_m[basins[cell]] > z[cell] else z[cell]


@kernel
def _accumulate_band(
    start: int, stop: int, directions: np.ndarray, columns: int, waiting: np.ndarray, upstream: np.ndarray
) -> None:
    """Flow accumulation (O'Callaghan & Mark 1984), as far as it can go within one band.

    All arrays are (cells,), and two change in place: `upstream`, the count of cells so far, and `waiting`, which starts
    at 0 and ends as the number of inflows yet to arrive, or _SENT.
    """
    for cell in range(max(start - columns, 0), min(stop + columns, directions.size)):
        direction = directions[np.uint64(cell)]
        if direction != VOID:
            if start <= cell < stop:
                upstream[np.uint64(cell)] = 1
            if direction != OUT and start <= neighbour(cell, direction, columns) < stop:
                waiting[np.uint64(neighbour(cell, direction, columns))] += 1
    for cell in range(start, stop):
        if directions[np.uint64(cell)] < OUT:
            _send_down(cell, start, stop, directions, columns, waiting, upstream)


@kernel
def _accumulate_across_bands(directions: np.ndarray, columns: int, waiting: np.ndarray, upstream: np.ndarray) -> None:
    """Finish `_accumulate_band`'s work, by sending on the counts that stopped at the seams between bands.

    It takes the same arrays, and changes `waiting` and `upstream` in place. The banding is the project's own.
    """
    for seam in range(BAND_ROWS * columns, directions.size, BAND_ROWS * columns):
        for cell in range(seam - columns, seam + columns):
            _send_down(cell, 0, directions.size, directions, columns, waiting, upstream)


@inlined
def _send_down(
    cell: int, start: int, stop: int, directions: np.ndarray, columns: int, waiting: np.ndarray, upstream: np.ndarray
) -> None:
    """Pass a cell's count on for as long as each cell has heard from all above it, staying within the range."""
    while directions[cell] < OUT and waiting[cell] == 0:
        below = neighbour(cell, directions[cell], columns)
        if not start <= below < stop:
            break
        waiting[cell] = _SENT
        upstream[below] += upstream[cell]
        waiting[below] -= 1
        cell = below
