"""From a routed grid to typed catchments with their attributes."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from hkqra_gis.core.threads import in_parts
from hkqra_gis.spec.hillsides import TerrainSettings
from hkqra_gis.terrain import pieces
from hkqra_gis.terrain.kernels import Ground, Rules, in_bands
from hkqra_gis.terrain.open_slopes import group_outlets
from hkqra_gis.terrain.paths import descents
from hkqra_gis.terrain.toes import Outlets, describe_outlets
from hkqra_gis.terrain.valleys import Valleys, find_valleys

_USUAL_TOE_M = TerrainSettings().open_toe_m
_VALLEY_SHARE = 1 / 3
"""A supplied catchment is a valley if this much of it drains through a valley's mouth."""


@dataclass(frozen=True)
class Delineation:
    labels: np.ndarray
    """For each cell, 1 + the row of its catchment; 0 for none."""
    boxes: np.ndarray
    catchments: pd.DataFrame
    """The terrain's fields of the `catchments` input; `outlet`, the main outlet's cell; and `across_x`, `across_y`,
    `toe_from_m` and `toe_to_m`, the direction of the toe and its ends measured that way."""
    outlets: pd.DataFrame
    """By catchment: `catchment`, `number` in the partition, the cells `cell`, `head` and `top`, `n_cells`, `rise_m`
    to the top, and `heading_x` and `heading_y`."""


def delineate(
    ground: Ground,
    upstream: np.ndarray,
    labels: np.ndarray,
    outlet_cells: np.ndarray,
    origin: tuple[int, int],
    rules: Rules,
    threads: int,
) -> Delineation:
    """Group the partition in `labels`, which is overwritten, into catchments."""
    outlets = describe_outlets(ground, labels, outlet_cells, rules.steep_deg)
    valleys = find_valleys(ground, upstream, labels, outlets, rules)
    grouped = partial(group_outlets, ground, labels, outlets, valleys.is_valley, origin)
    leader = grouped(rules.open_toe_m, rules, threads)
    usual = leader if rules.open_toe_m == _USUAL_TOE_M else grouped(_USUAL_TOE_M, rules, threads)
    lowest_m, highest_m = np.full(len(leader), np.inf, np.float32), np.full(len(leader), -np.inf, np.float32)
    np.minimum.at(lowest_m, leader, ground.elevation_m[outlets.cell])
    np.maximum.at(highest_m, leader, outlets.highest_m)
    steep_m2 = np.bincount(leader, outlets.n_sloping, len(leader)) * ground.cell_m**2
    kept = (steep_m2 >= rules.min_steep_area_m2) & (highest_m - lowest_m >= rules.min_relief_m)
    label_of_outlet = (np.cumsum(kept) * kept).astype(np.int32)[leader]
    count = int(kept.sum())

    in_bands(pieces.renumber, (labels.size // ground.columns, ground.columns), threads, labels, label_of_outlet)
    pieces.tidy(ground, labels, count, rules.valley_area_m2, threads)
    delineation = _describe(ground, labels, count, outlets, valleys, label_of_outlet, rules, threads)
    if usual is not leader:
        _scale_sizes(delineation.catchments, label_of_outlet, usual, outlets.n_sloping * ground.cell_m**2)
    return delineation


def _scale_sizes(catchments: pd.DataFrame, label: np.ndarray, usual: np.ndarray, steep_m2: np.ndarray) -> None:
    """Table B9 sizes an open slope by its area, which must not depend on how finely a user has had the slope cut.

    The arrays are by outlet: its label, the leader of its catchment at the usual toe length, and its steep area.
    """
    weight = np.bincount(label, steep_m2, len(catchments) + 1)[1:]
    usual_m2 = np.bincount(label, steep_m2 * np.bincount(usual, steep_m2)[usual], len(catchments) + 1)[1:]
    scale = (usual_m2 / weight.clip(1) / catchments["steep_area_m2"]).round(3)
    catchments["size_scale"] = scale.where((catchments["catchment_type"] == "S") & scale.between(1e-3, 1e3))


def describe_supplied(
    ground: Ground,
    upstream: np.ndarray,
    labels: np.ndarray,
    outlet_cells: np.ndarray,
    owners: np.ndarray,
    count: int,
    rules: Rules,
    threads: int,
) -> Delineation:
    """Describe the catchments that `owners` numbers from 1 to `count`."""
    outlets = describe_outlets(ground, labels, outlet_cells, rules.steep_deg)
    valleys = find_valleys(ground, upstream, labels, outlets, rules)
    return _describe(ground, owners, count, outlets, valleys, owners[outlet_cells], rules, threads)


def _describe(
    ground: Ground,
    labels: np.ndarray,
    count: int,
    outlets: Outlets,
    valleys: Valleys,
    label_of_outlet: np.ndarray,
    rules: Rules,
    threads: int,
) -> Delineation:
    table = _outlet_table(ground, outlets, valleys, label_of_outlet, threads)
    number, row, weight = (table[name].to_numpy() for name in ("number", "catchment", "n_cells"))
    extents = pieces.measure(ground, labels, count)
    cell_m = ground.cell_m

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(row, values, count)

    main = table.loc[table.groupby("catchment")["n_cells"].idxmax()].set_index("catchment")
    valley_cells = total(weight * valleys.is_valley[number])[main.index]
    is_valley = valleys.is_valley[main["number"]] & (valley_cells >= _VALLEY_SHARE * total(weight)[main.index])
    ratio = valleys.channel_ratio[main["number"]]
    has_line = valleys.drainage_line[main["number"]]
    of_main = pd.DataFrame(
        {
            "outlet": main["cell"],
            "catchment_type": np.where(is_valley, np.where(has_line | (ratio < rules.channel_ratio), "C", "T"), "S"),
            "drainage_line": is_valley & has_line,
            "channel_ratio": np.where(is_valley & np.isfinite(ratio), ratio, np.nan),
            "mean_width_m": np.where(
                is_valley, valley_cells * cell_m**2 / outlets.length_m[main["number"]].clip(cell_m), np.nan
            ),
        }
    ).reindex(range(count))

    fall = np.arctan2(total(outlets.fall_y[number]), total(outlets.fall_x[number]))
    across_x, across_y = -np.sin(fall), np.cos(fall)
    south, east = np.divmod(outlets.cell[number], ground.columns)
    along_toe_m = pd.Series(((east + 0.5) * across_x[row] + (south + 0.5) * across_y[row]) * cell_m).groupby(row)
    toe_from_m = along_toe_m.min().reindex(range(count)) - cell_m / 2
    toe_to_m = along_toe_m.max().reindex(range(count)) + cell_m / 2

    # Tidying may have taken the narrow neck that leads to a valley's outlet.
    lowest_m = extents.lowest_m.copy()
    np.minimum.at(lowest_m, row, ground.elevation_m[outlets.cell[number]].astype(float))
    covered = extents.n_cells > 0
    catchments = pd.DataFrame(
        {
            "outlet": of_main["outlet"].fillna(-1).astype(np.int64),
            "catchment_type": of_main["catchment_type"].fillna("S").astype("str"),
            "area_m2": extents.n_cells * cell_m**2,
            "steep_area_m2": extents.n_sloping * cell_m**2,
            "size_scale": np.nan,
            "relief_m": np.where(covered, extents.highest_m - lowest_m, np.nan),
            "highest_elevation_m": np.where(covered, extents.highest_m, np.nan).astype(float).round(2),
            "gradient_deg": np.degrees(np.arctan2(total(weight * table["rise_m"]), total(weight * table["run_m"]))),
            "drainage_line": of_main["drainage_line"].astype("boolean").fillna(False),
            "channel_ratio": of_main["channel_ratio"],
            "toe_length_m": of_main["mean_width_m"].fillna(toe_to_m - toe_from_m),
            "cut_off": pieces.touches_unknown(ground, labels, count),
            "across_x": across_x,
            "across_y": across_y,
            "toe_from_m": toe_from_m,
            "toe_to_m": toe_to_m,
        }
    )
    return Delineation(labels, extents.boxes, catchments, table.drop(columns="run_m"))


def _outlet_table(
    ground: Ground, outlets: Outlets, valleys: Valleys, label_of_outlet: np.ndarray, threads: int
) -> pd.DataFrame:
    number = np.flatnonzero(label_of_outlet)
    number = np.sort(label_of_outlet[number].astype(np.int64) << 32 | number) & 0xFFFFFFFF
    cell = outlets.cell[number]
    top = outlets.top[number]
    descent = np.concatenate(in_parts(lambda a, b: descents(ground, top[a:b], cell[a:b]), len(cell), 100_000, threads))
    return pd.DataFrame(
        {
            "catchment": label_of_outlet[number] - 1,
            "number": number,
            "cell": cell,
            "head": valleys.head[number],
            "top": top,
            "n_cells": outlets.n_cells[number],
            "rise_m": (ground.elevation_m[top] - ground.elevation_m[cell]).astype(float),
            "run_m": descent[:, 0],
            "heading_x": descent[:, 1],
            "heading_y": descent[:, 2],
        },
        copy=False,
    )
