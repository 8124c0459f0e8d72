"""Whether a raster is the elevation model that it is given as, judged from samples before any work is done."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.raster.mosaic import Mosaic

COARSEST_CELL_M = 10.0
_PATCHES = 8
_PATCH_CELLS = 64
_WAVES = 512
_LONGEST_CUBIC = 20
"""A longer period, in cells, may be that of the hills themselves."""
_ABOVE_ALL_HONG_KONG_M = 1100.0
# Hong Kong's highest hill is 3,140 feet.
_ABOVE_ALL_FEET = 3600.0
_ABOVE_ALL_LAND_M = 8900.0
_SHEER_GRADIENT = 2.0
# 255 sin 45°: level ground under the usual sun.
_LEVEL_SHADES = (180, 181)
_SHEETS_AGREE_M = 1.0
_MOST_JOINS = 200
_JOIN_CELLS = 256
_UNIT_REMEDY = 'height_unit = "cm" if the heights are in centimetres, or height_unit = "ft" if in feet'


def patches_of(mosaic: Mosaic) -> np.ndarray:
    """(patch, row, column): the file's own values, in a few places spread over it."""
    shape = np.minimum(mosaic.shape, _PATCH_CELLS)
    tops, lefts = (
        np.unique(np.linspace(0, whole - part, min(_PATCHES, whole // part + 1)).astype(int)).tolist()
        for whole, part in zip(mosaic.shape, shape, strict=True)
    )
    patches = np.empty((len(tops), len(lefts), *shape), np.float32)
    for row, column in np.ndindex(len(tops), len(lefts)):
        mosaic.read(tops[row], lefts[column], patches[row, column], (-1e7, 1e7))
    return patches.reshape(-1, *shape)


def require_metres(heights_m: np.ndarray, in_hong_kong: bool) -> None:
    """Void codes are as high, but have few values."""
    too_high = heights_m[heights_m > (_ABOVE_ALL_FEET if in_hong_kong else _ABOVE_ALL_LAND_M)]
    if len(np.unique(too_high)) > 20 and len(too_high) > 0.01 * (heights_m > 0).sum():
        raise InputError(
            f"its heights reach {too_high.max():,.0f}, so they are not metres. "
            'Set height_unit = "cm" if they are centimetres, or else "dm" or "mm".'
        )


def warn_if_too_high(heights_m: np.ndarray, in_hong_kong: bool, problems: Problems) -> None:
    if in_hong_kong and (top_m := np.fmax.reduce(heights_m, axis=None)) > _ABOVE_ALL_HONG_KONG_M:
        problem = f"it reaches {top_m:,.0f} m, above any hill in Hong Kong"
        problems.warn("dem", problem, f"used as it is; set {_UNIT_REMEDY}")


def warn_unless_heights(heights_m: np.ndarray, cell_m: float, is_8_bit: bool, problems: Problems) -> None:
    """For patches of a file whose unit the user has not vouched for."""
    known_m = heights_m[np.isfinite(heights_m)]
    if not len(known_m):
        return
    if is_8_bit or _looks_like_a_picture(heights_m, known_m, cell_m):
        problem = "its values look like a hillshade or another picture, not like heights"
        action = 'used as metres; give the elevation model itself, or set height_unit = "m" if this is it'
        problems.warn("dem", problem, action)
    elif _is_mostly_sheer(heights_m, cell_m):
        problems.warn("dem", "most of its sloping ground is steeper than 60°", f"used as it is; set {_UNIT_REMEDY}")


def _differences(heights_m: np.ndarray, order: int) -> np.ndarray:
    found = np.abs(np.concatenate([np.diff(heights_m, order, axis).ravel() for axis in (1, 2)]))
    return found[found > 0]


def _looks_like_a_picture(heights_m: np.ndarray, known_m: np.ndarray, cell_m: float) -> bool:
    low, high = known_m.min(), known_m.max()
    if low < 0 or high > 255:
        return False
    if high <= 1:
        return bool(high - low > 0.3 and len(np.unique(known_m)) > 20)
    is_level_shade = np.isin(known_m.round(), _LEVEL_SHADES).mean() > 0.1 and high > 200 and low < 120
    bends_m = _differences(heights_m, 2)
    is_rough = len(bends_m) > len(known_m) / 2 and np.median(bends_m) > max(0.6 * cell_m, 2)
    return bool(is_level_shade or is_rough)


def _is_mostly_sheer(heights_m: np.ndarray, cell_m: float) -> bool:
    steps_m = _differences(heights_m, 1)
    is_common = len(steps_m) > 0.5 * (heights_m > 0).sum() > 0
    return bool(is_common and np.median(steps_m) > _SHEER_GRADIENT * cell_m)


def enlargement(heights_m: np.ndarray, cell_m: float) -> float:
    """The size of the cells that the patches were enlarged from, if that harms them; else 0."""
    if len(np.unique(heights_m)) < 20:
        return 0.0
    views = heights_m, heights_m.transpose(0, 2, 1)
    if (treads := min(map(_tread_cells, views))) > 1.4:
        return treads * cell_m
    # Rounding makes regular bends too.
    is_rounded = bool((heights_m == heights_m.round())[np.isfinite(heights_m)].all())
    facets_m = 0 if is_rounded else min(map(_facet_cells, views)) * cell_m
    if facets_m > COARSEST_CELL_M:
        return facets_m
    across, down = map(_cubic_cells, views)
    cubics_m = across * cell_m if abs(across - down) < 0.2 * across else 0
    # A period read from a spectrum is only good to about 2%.
    return cubics_m if cubics_m > 1.02 * COARSEST_CELL_M else 0


def _tread_cells(heights_m: np.ndarray) -> float:
    """Nearest-neighbour enlargement makes stairs. Rounding does too, but its steps are no higher than a metre."""
    steps_m = np.abs(np.diff(heights_m)).reshape(heights_m.shape[0] * heights_m.shape[1], -1)
    line, place = np.nonzero(steps_m != 0)
    is_riser = steps_m[line, place] > 1.01
    treads = np.diff(place)[(line[1:] == line[:-1]) & is_riser[1:] & is_riser[:-1]]
    return float(treads.mean()) if len(treads) >= 30 and (treads > 1).mean() > 0.4 else 0.0


def _facet_cells(heights_m: np.ndarray) -> float:
    """Bilinear enlargement makes straight lines that bend only at regular intervals."""
    spacings = []
    sloping = 0
    for bends_m in np.nansum(np.abs(np.diff(heights_m, 2)), axis=1):
        if not len(bends_m) or bends_m.max() < 1:
            continue
        sloping += 1
        is_bent = bends_m > 0.02 * np.quantile(bends_m, 0.9) + 0.01
        intervals = np.diff(np.flatnonzero(is_bent[1:] & ~is_bent[:-1]))
        if len(intervals) >= 4 and np.ptp(intervals) <= 2:
            spacings.append(intervals.mean())
    return float(np.median(spacings)) if len(spacings) > sloping / 2 else 0.0


def _cubic_cells(heights_m: np.ndarray) -> float:
    """Cubic enlargement is smoother than real ground, and its fourth differences repeat.

    Hong Kong's fourth differences are about twice its second. Enlarged three times or more, they are the smaller.
    """
    if heights_m.shape[2] < _PATCH_CELLS:
        return 0.0
    bends_m, joins_m = (np.nansum(np.abs(np.diff(heights_m.astype(float), order)), axis=1) for order in (2, 4))
    is_bent = (bends_m.max(axis=1) >= 1) & joins_m.any(axis=1)
    bends_m, joins_m = bends_m[is_bent], joins_m[is_bent]
    if not len(bends_m) or np.median(joins_m.sum(axis=1) / bends_m.sum(axis=1)) > 1:
        return 0.0
    waves = np.fft.rfft(joins_m / joins_m.mean(axis=1, keepdims=True) - 1, _WAVES)[:, _WAVES // _LONGEST_CUBIC :]
    amplitudes = 2 * np.sqrt((np.abs(waves) ** 2).mean(axis=0)) / joins_m.shape[1]
    peak = int(amplitudes.argmax())
    return _WAVES / (peak + _WAVES // _LONGEST_CUBIC) if peak and amplitudes[peak] > 0.3 else 0.0


def warn_of_sheets_that_differ(mosaic: Mosaic, unit_m: float, valid: tuple[float, float], problems: Problems) -> None:
    """Sheets of different surveys, units or datums disagree where they overlap, or step where they meet."""
    pairs = list(mosaic.neighbours())
    differences = []
    for first, second, shared in islice(pairs, 0, None, len(pairs) // _MOST_JOINS + 1):
        for found in _disagreements(mosaic, first, second, shared, valid):
            found_m = found[np.isfinite(found)] * unit_m
            if len(found_m) >= 10 and abs(typical_m := np.median(found_m)) > _SHEETS_AGREE_M:
                names = mosaic.rasters[first].name, mosaic.rasters[second].name
                differences.append(f"{names[0]} and {names[1]} by {abs(typical_m):.1f} m")
    if differences:
        problems.warn(
            "dem",
            f"its sheets disagree where they meet or overlap ({first_few(differences, 3)})",
            "used as they are, the first by name on top; give sheets of one survey, unit and datum",
        )


def _disagreements(
    mosaic: Mosaic, first: int, second: int, shared: tuple[int, int, int, int], valid: tuple[float, float]
) -> Iterator[np.ndarray]:
    top, left, bottom, right = shared
    rows, columns = min(bottom - top, _JOIN_CELLS), min(right - left, _JOIN_CELLS)
    top, left = (top + bottom - rows) // 2, (left + right - columns) // 2

    def read(number: int, top: int, left: int, rows: int, columns: int) -> np.ndarray:
        values = np.empty((rows, columns), np.float32)
        mosaic.read(top, left, values, valid, only=number)
        return np.where(values == 0, np.nan, values)

    if rows and columns:
        yield np.abs(read(first, top, left, rows, columns) - read(second, top, left, rows, columns))
    elif rows or columns:
        window = (top, left - 2, rows, 4) if rows else (top - 2, left, 4, columns)
        both = np.fmax(read(first, *window), read(second, *window))
        steps = np.diff(both if rows else both.T)
        # A step, less the slope on either side of it.
        yield steps[:, 1] - (steps[:, 0] + steps[:, 2]) / 2
