"""Whether an outlet is the mouth of a valley, and how deep that valley is cut."""

import math
from typing import NamedTuple

import numpy as np

from hkqra_gis.terrain.kernels import (
    DRAINAGE_LINE,
    Ground,
    Rules,
    centre,
    distance_between,
    elevation_at,
    inlined,
    kernel,
    neighbour,
    subroutine,
)
from hkqra_gis.terrain.toes import Outlets

_STATION_M = 10.0
_SECTION_WIDTHS = 3
_VALLEY_PART = 0.75
"""Above this share of its length a valley is only a hollow."""
_TWIN_SHARE = 0.8
_STREAM_CHANNELS = 5
"""This many times a channel's area feeds a stream, however flat its valley."""


class Valleys(NamedTuple):
    """One row for each outlet."""

    is_valley: np.ndarray
    channel_ratio: np.ndarray
    """The median width / depth of the floor's cross-sections; infinite on planar or convex ground, NaN if not taken."""
    drainage_line: np.ndarray
    """Whether a mapped line follows most of the floor; or, where none are mapped, whether one is derived."""
    head: np.ndarray
    """The highest cell of the floor that still carries half the flow. Most debris passes every point below it."""


@kernel
def find_valleys(ground: Ground, upstream: np.ndarray, labels: np.ndarray, outlets: Outlets, rules: Rules) -> Valleys:
    """Test each outlet with enough ground above it for a valley's floor, and return a row for every outlet.

    `upstream` (cells,) is the flow accumulation, and `labels` (cells,) comes from `partition`. The classes are those of
    Report 191, Table B1; the way of measuring them on a DEM is the project's own.
    """
    count = outlets.cell.size
    valleys = Valleys(np.zeros(count, np.bool_), np.full(count, np.nan), np.zeros(count, np.bool_), outlets.cell.copy())
    for outlet in range(count):
        area_m2 = (outlets.n_cells[outlet] + _twin_cells(ground, labels, outlets, outlet)) * ground.cell_m**2
        length_m = outlets.length_m[outlet]
        if area_m2 < rules.valley_area_m2 or area_m2 < rules.valley_width_m * length_m:
            continue
        stem = _stem(ground, upstream, labels, outlets.cell[outlet], length_m)
        ratio, mapped = _measure_floor(ground, stem, min(rules.stem_m, length_m / 2), rules.section_m)
        if ratio >= rules.depression_ratio:
            # Table B1 calls it a depression, never a channel, where a valley fades out above the toe.
            ratio = max(_measure_floor(ground, stem, length_m * _VALLEY_PART, rules.section_m)[0], rules.channel_ratio)
        valleys.channel_ratio[outlet] = ratio
        has_line = mapped or _has_stream(ground, stem, area_m2, ratio, rules)
        valleys.drainage_line[outlet] = has_line
        if has_line or ratio < rules.depression_ratio:
            valleys.is_valley[outlet] = True
            for cell in stem:
                if upstream[stem[0]] - upstream[cell] <= outlets.n_cells[outlet] / 2:
                    valleys.head[outlet] = cell
    return valleys


@inlined
def _twin_cells(ground: Ground, labels: np.ndarray, outlets: Outlets, outlet: int) -> int:
    """The cells of a like outlet alongside. A floor that lies between two rows of cells sends half its flow to each."""
    own = outlets.n_cells[outlet]
    twin = 0
    for side in range(0, 8, 2):
        cell = neighbour(outlets.cell[outlet], side, ground.columns)
        other = labels[cell] - 1
        if other >= 0 and outlets.cell[other] == cell:
            theirs = outlets.n_cells[other]
            if min(own, theirs) >= _TWIN_SHARE * max(own, theirs):
                twin = max(twin, theirs)
    return twin


@subroutine
def _has_stream(ground: Ground, stem: np.ndarray, area_m2: float, ratio: float, rules: Rules) -> bool:
    """Whether a map would show a drainage line along `stem`, which drains `area_m2` and has `ratio` near its mouth.

    A channel needs a least source area (Montgomery & Dietrich 1988). In a small valley, it must also notch the contours
    for most of its length, which tells it from a dent at the foot of a slope. The limits are the project's own.
    """
    if area_m2 < rules.channel_head_m2:
        return False
    if area_m2 >= rules.channel_area_m2 * (1 if ratio < rules.depression_ratio else _STREAM_CHANNELS):
        return True
    return _measure_floor(ground, stem, np.inf, rules.section_m)[0] < rules.depression_ratio / 2


@subroutine
def _stem(ground: Ground, upstream: np.ndarray, labels: np.ndarray, outlet: int, length_m: float) -> np.ndarray:
    """The cells up from an outlet, taking the largest inflow at each step.

    `upstream` and `labels` are (cells,), and `outlet` is a cell. Returns the main stem, which starts at the outlet and
    stays in its label. The project's own rule.
    """
    stem = np.full(math.ceil(2 * length_m / ground.cell_m) + 1, outlet)
    count = 1
    directions = ground.directions
    columns = ground.columns
    while count < stem.size:
        largest = 0
        for side in range(8):
            other = neighbour(stem[count - 1], side, columns)
            if labels[other] == labels[outlet] and directions[other] == (side + 4) & 7 and upstream[other] > largest:
                stem[count] = other
                largest = upstream[other]
        if largest == 0:
            break
        count += 1
    return stem[:count]


@subroutine
def _measure_floor(ground: Ground, stem: np.ndarray, floor_m: float, section_m: float) -> tuple[float, bool]:
    """The median width / depth of a valley's cross-sections, and whether most lie on a mapped drainage line.

    `stem` is cells from `_stem`; sections are cut within `floor_m` of its first, and reach `section_m` to each side.
    The ratio is infinite where most sections lack two banks. The project's own rule.
    """
    _, _, flags, columns, cell_m = ground
    spacing = max(round(_STATION_M / cell_m), 1)
    ratios = np.full(stem.size, np.inf)
    n_stations = 0
    n_mapped = 0
    for station in range(0, stem.size - 1, spacing):
        if distance_between(stem[station], stem[0], columns, cell_m) > floor_m:
            break
        below = stem[max(station - 2 * spacing, 0)]
        above = stem[min(station + 2 * spacing, stem.size - 1)]
        ratios[n_stations] = section_ratio(ground, stem[station], above, below, section_m)
        n_mapped += flags[stem[station]] & DRAINAGE_LINE != 0
        n_stations += 1
    return _lower_median(ratios[: max(n_stations, 1)]), 2 * n_mapped > n_stations


@subroutine
def section_ratio(ground: Ground, cell: int, above: int, below: int, section_m: float) -> float:
    """The least width / depth of the cross-sections at `cell`, square to the line from the cell `above` to `below`.

    They reach up to `section_m` to each side. The ratio is infinite without two banks. The project's own measure of
    the channelisation ratio in Report 191, Table B1.
    """
    z, _, _, columns, cell_m = ground
    below_x, below_y = centre(below, columns, cell_m)
    above_x, above_y = centre(above, columns, cell_m)
    chord_m = math.hypot(above_x - below_x, above_y - below_y)
    across_x, across_y = (above_y - below_y) / chord_m, (below_x - above_x) / chord_m
    x_m, y_m = centre(cell, columns, cell_m)
    ratio = np.inf
    for width in range(1, _SECTION_WIDTHS + 1):
        reach_m = section_m * width / _SECTION_WIDTHS
        left_m = elevation_at(z, columns, cell_m, x_m + across_x * reach_m, y_m + across_y * reach_m) - z[cell]
        right_m = elevation_at(z, columns, cell_m, x_m - across_x * reach_m, y_m - across_y * reach_m) - z[cell]
        if left_m > 0 and right_m > 0:
            # The mean bank forgives a section that is not quite square; the lower bank limits a one-sided one.
            depth_m = min((left_m + right_m) / 2, 2 * min(left_m, right_m))
            ratio = min(ratio, 2 * reach_m / depth_m)
    return ratio


@subroutine
def _lower_median(values: np.ndarray) -> float:
    """The lower median of a few values, some of which may be infinite.

    `values` is (n,). It compares every pair, so is only for short arrays.
    """
    median = np.inf
    for value in values:
        if value < median and 2 * (values <= value).sum() >= values.size:
            median = value
    return median
