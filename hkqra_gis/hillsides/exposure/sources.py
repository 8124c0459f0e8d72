"""Where the paths of debris start, and how much of its catchment each stands for."""

import numpy as np
import pandas as pd

from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.exposure.loads import join_branches, sample_valleys
from hkqra_gis.terrain.catchments import Delineation
from hkqra_gis.terrain.kernels import Ground, Rules

_VALLEY_OUTLET_SHARE = 0.2
"""A valley's outlet that drains less than this share of its main one is a leak across its boundary."""
_SPACING = 0.8


def outlet_sources(ground: Ground, delineation: Delineation) -> pd.DataFrame:
    """The outlets, with `is_open` and the `x_m`, `y_m` and `z_m` of each top."""
    outlets = delineation.outlets
    is_open = (delineation.catchments["catchment_type"] == "S").to_numpy()[outlets["catchment"]]
    head = np.where(is_open, outlets["cell"], outlets["head"])
    return _with_tops(ground, outlets.assign(is_open=is_open, head=head))


def debris_sources(
    ground: Ground, grid: Grid, origin: tuple[int, int], delineation: Delineation, outlets: pd.DataFrame, rules: Rules
) -> tuple[pd.DataFrame, np.ndarray]:
    """The paths to trace, by catchment, each from `top` to `cell`; and the samples that drain through each cell.

    A trunk runs out past its outlet, with a `weight` of its catchment. A branch, of weight 0, covers a valley's side
    or tributary and ends where it joins another path. `n_samples` counts a valley's samples; an open slope has none.
    """
    trunks = _trunks(grid, outlets, rules)
    by_cell = outlets.sort_values("cell")
    catchment_of = by_cell["catchment"].to_numpy(np.int64)
    is_valley = np.append(False, delineation.catchments["catchment_type"] != "S")
    drained = np.zeros(ground.flags.size, np.uint16)
    outlet_cells = by_cell["cell"].to_numpy(np.int64, copy=True)
    samples = sample_valleys(
        ground, delineation.labels, is_valley, outlet_cells, catchment_of + 1, origin, rules, drained
    )
    # The highest go first, so that each point of a path is seen from the top of the ground above it.
    order = np.argsort(-samples.height_m.round(6), kind="stable")
    valley_tops = trunks["top"][~trunks["is_open"]].to_numpy(np.int64)
    firsts = np.concatenate([valley_tops, samples.cell[order]])
    lasts = join_branches(ground, firsts, np.zeros(ground.flags.size, bool))[len(valley_tops) :]
    branches = pd.DataFrame(
        {
            "catchment": catchment_of[samples.outlet[order]],
            "top": samples.cell[order],
            "cell": lasts,
            "heading_x": np.nan,
            "heading_y": np.nan,
            "is_open": False,
            "weight": 0.0,
        }
    )[lasts >= 0]
    branches = _with_tops(ground, branches)
    branches = branches[branches["z_m"] - ground.elevation_m[branches["cell"]] >= rules.min_relief_m / 2]
    sources = pd.concat([trunks[[*branches.columns, "head"]], branches.assign(head=branches["top"])])
    sources = sources.sort_values("catchment", kind="stable", ignore_index=True)
    n_samples = np.bincount(catchment_of[samples.outlet], minlength=len(delineation.catchments))
    return sources.assign(n_samples=n_samples[sources["catchment"]]), drained


def _with_tops(ground: Ground, sources: pd.DataFrame) -> pd.DataFrame:
    south, east = np.divmod(sources["top"].to_numpy(), ground.columns)
    return sources.assign(
        x_m=(east + 0.5) * ground.cell_m,
        y_m=(south + 0.5) * ground.cell_m,
        z_m=ground.elevation_m[sources["top"]].astype(float),
    )


def _trunks(grid: Grid, outlets: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    share = outlets["n_cells"] / outlets.groupby("catchment")["n_cells"].transform("max")
    is_high = outlets["rise_m"] >= rules.min_relief_m / 2
    outlets = outlets[(share == 1) | (is_high & (outlets["is_open"] | (share >= _VALLEY_OUTLET_SHARE)))]
    # Paths that start much closer together than their reach find the same things, so the highest stands for them.
    square_m = _SPACING * rules.open_offset_m
    east, north = (np.floor(place_m / square_m) for place_m in grid.centres(outlets["cell"].to_numpy()))
    square = outlets["catchment"].to_numpy(np.int64) << 32 | east.astype(int) % 65536 << 16 | north.astype(int) % 65536
    by_square = outlets.groupby(square, sort=False)
    weight = by_square["n_cells"].transform("sum") / outlets.groupby("catchment")["n_cells"].transform("sum")
    return outlets.assign(weight=weight)[by_square["z_m"].transform("idxmax") == outlets.index]
