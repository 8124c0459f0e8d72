"""Assessment units: the lengths of hillside that the F-N lines are drawn for (the Sha Tin paper, section 4).

The guidelines do not say where a length starts. Fixed limits could cut a village in two and pass both halves, so the
length that fares worst is taken first, then the worst of what is left, and so on. The rule is the project's own.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.frames import shapes_of
from hkqra_gis.decisions.tolerability.toes import Toes
from hkqra_gis.risk.columns import floats
from hkqra_gis.risk.fn_curve import Events, site_curves
from hkqra_gis.risk.tolerability import toe_scale
from hkqra_gis.spec.decisions import CriteriaSettings

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_DEATHS_STEP = 1.07
"""Lengths are compared at numbers of deaths this far apart. The verdict itself uses every number."""
_SHORT = 0.5
_LONGEST = 1.5
"""A unit under `_SHORT` of the guidelines' length may join its neighbour, up to `_LONGEST` of that length in all."""
_MAX_RELATIVE_CHANGE = 0.05
_CHUNK_SIZE = 20_000


def group_catchments(toes: Toes, events: Events, criteria: CriteriaSettings) -> np.ndarray:
    """Group catchments into numbered units. `events.site` is a row of `toes`. Ties go to the earlier catchments."""
    levels = _fn_products(events, len(toes.length_m))
    ends, members = _candidate_units(toes, criteria.toe_length_m)
    toe_m = members @ toes.length_m
    scale = toe_scale(toe_m, criteria)
    starts = range(0, len(ends), _CHUNK_SIZE)
    parts = [(members[start : start + _CHUNK_SIZE] @ levels).max(axis=1) for start in starts]
    # To seven digits, so that lengths which are alike tie, and the one nearest the guidelines' length wins.
    worst = (np.concatenate([np.empty(0), *parts]) / scale).astype(np.float32)
    order = np.lexsort((ends[:, 1], ends[:, 0], np.abs(toe_m - criteria.toe_length_m).round(3), -worst))

    unit = [-1] * len(toes.length_m)
    first = members.indptr.tolist()
    for length, one, other in zip(order.tolist(), *ends[order].T.tolist(), strict=True):
        if unit[one] < 0 and unit[other] < 0:
            rows = members.indices[first[length] : first[length + 1]].tolist()
            if all(unit[row] < 0 for row in rows):
                for row in rows:
                    unit[row] = one
    return _merge_short_units(np.array(unit, dtype=int), toes, levels, criteria)


def _fn_products(events: Events, count: int) -> np.ndarray:
    """Compute F(N) x N, by [catchment, N]. It is what the lines limit, and adds up over catchments."""
    steps = site_curves(events)
    powers = np.arange(np.log(steps["n_to"].to_numpy().max(initial=1)) / np.log(_DEATHS_STEP) + 1)
    deaths = np.unique(np.rint(_DEATHS_STEP**powers))
    first, stop = np.searchsorted(deaths, steps["n_from"]), np.searchsorted(deaths, steps["n_to"], side="right")
    step, column = _ranges(first, stop)
    levels = np.zeros((count, len(deaths)))
    levels[steps["site"].to_numpy()[step], column] = steps["frequency"].to_numpy()[step] * deaths[column]
    return levels


def _ranges(first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Concatenate the ranges from each `first` up to its `stop`. Returns each number's row, then the number."""
    count = stop - first
    row = np.repeat(np.arange(len(first)), count)
    return row, np.arange(len(row)) + (first - (np.cumsum(count) - count))[row]


def _candidate_units(toes: Toes, longest_m: float) -> tuple[np.ndarray, csr_array]:
    """List the candidate units: the two ends of each, which may be one catchment, and its members by [length, row].

    It holds the neighbours of either end that lie between the two. Its last catchment may take it past `longest_m`.
    """
    from scipy.sparse import csr_array

    count = len(toes.length_m)
    alone = np.repeat(np.arange(count), 2).reshape(count, 2)
    ends = np.concatenate([alone, toes.neighbours])
    links = np.concatenate([ends, toes.neighbours[:, ::-1]])
    apart_m = np.hypot(*(toes.place_m[links[:, 0]] - toes.place_m[links[:, 1]]).T)
    # A catchment is its own nearest neighbour, even if another lies at the same place.
    apart_m[:count] = -1
    nearest_first = np.lexsort((apart_m, links[:, 0]))
    keys = (links[:, 0] * (longest_m + 3) + apart_m)[nearest_first]
    neighbour = links[nearest_first, 1]
    x_m, y_m = toes.place_m.T

    def between(start: np.ndarray, end: np.ndarray) -> csr_array:
        first = np.searchsorted(links[nearest_first, 0], start)
        stop = np.searchsorted(keys, start * (longest_m + 3) + apart_m[: len(ends)], side="right")
        length, link = _ranges(first, stop)
        row = neighbour[link]
        kept = np.hypot(x_m[row] - x_m[end][length], y_m[row] - y_m[end][length]) <= apart_m[length].clip(0)
        return csr_array((np.ones(kept.sum(), bool), (length[kept], row[kept])), shape=(len(ends), count))

    members = (between(*ends.T) + between(*ends.T[::-1])).astype(float)
    fits = members @ toes.length_m - toes.length_m[ends].max(axis=1) < longest_m
    return ends[fits], members[np.flatnonzero(fits)]


def _merge_short_units(unit: np.ndarray, toes: Toes, levels: np.ndarray, criteria: CriteriaSettings) -> np.ndarray:
    """Merge each short length into a unit beside it, unless that dilutes the unit. Alone, it passes for being short."""
    toe_m = np.bincount(unit, toes.length_m, len(unit))
    totals = np.zeros(levels.shape)
    np.add.at(totals, unit, levels)
    before = totals.max(axis=1, initial=0) / toe_scale(toe_m, criteria)
    lines = criteria.acceptable_frequency, criteria.unacceptable_frequency

    one, other = np.concatenate([toes.neighbours, toes.neighbours[:, ::-1]]).T
    apart_m = np.hypot(*(toes.place_m[one] - toes.place_m[other]).T)
    is_short = toe_m < _SHORT * criteria.toe_length_m
    adjoins = is_short[unit[one]] & ~is_short[unit[other]] & (apart_m <= toes.length_m[one] + toes.length_m[other])
    nearest_first = np.flatnonzero(adjoins)[np.lexsort((other[adjoins], one[adjoins], apart_m[adjoins]))]
    joined = np.arange(len(unit))
    for short, host in dict.fromkeys(zip(unit[one[nearest_first]], unit[other[nearest_first]], strict=True)):
        together_m = toe_m[short] + toe_m[host]
        if joined[short] != short or together_m > _LONGEST * criteria.toe_length_m:
            continue
        after = (totals[short] + totals[host]).max() / toe_scale(together_m, criteria)
        keeps_verdict = all((after > line) == (before[host] > line) for line in lines)
        if keeps_verdict and abs(after - before[host]) <= _MAX_RELATIVE_CHANGE * before[host]:
            joined[short] = host
            toe_m[host] = together_m
            totals[host] += totals[short]
    return joined[unit]


def describe_units(catchments: pd.DataFrame, unit: np.ndarray) -> pd.DataFrame:
    """Tabulate the units, numbered from 0 in `unit`. Each is named after the catchment that gives it most PLL."""
    members = pd.DataFrame(catchments[["catchment_id", "pll"]]).assign(
        unit=unit, toe_length_m=floats(catchments["toe_length_m"])
    )
    groups = members.sort_values(["pll", "catchment_id"], ascending=[False, True]).groupby("unit")
    worst = groups["catchment_id"].first()
    units = pd.DataFrame(
        {
            "unit_id": "U-" + worst,
            "pll": groups["pll"].sum(),
            "toe_length_m": groups["toe_length_m"].sum(min_count=1),
            "catchment_count": groups.size(),
            "worst_catchment_id": worst,
        }
    )
    return units.assign(geometry=_dissolve(shapes_of(catchments), unit)) if "geometry" in catchments else units


def _dissolve(polygons: np.ndarray, unit: np.ndarray) -> np.ndarray:
    groups = np.split(polygons[np.argsort(unit, kind="stable")], np.cumsum(np.bincount(unit)))[:-1]
    outlines = np.array([group[0] if len(group) == 1 else shapely.union_all(group) for group in groups], object)
    return np.where(shapely.is_empty(outlines), np.array(None), outlines)
