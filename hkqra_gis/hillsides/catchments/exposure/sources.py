"""Where the paths of debris start, and how much of its catchment each stands for."""

import numpy as np
import pandas as pd

from hkqra_gis.core.grid import Grid
from hkqra_gis.core.threads import in_parts
from hkqra_gis.hillsides.catchments.exposure.branches import Drained, join_branches, sample_valleys
from hkqra_gis.terrain.catchments import Delineation
from hkqra_gis.terrain.kernels import Ground, Rules

_VALLEY_OUTLET_SHARE = 0.2
"""A valley's outlet that drains less than this share of its main one is a leak across its boundary."""
_SPACING = 0.8
_CHUNK_SIZE = 8000


def outlet_sources(ground: Ground, delineation: Delineation) -> pd.DataFrame:
    """List the catchments' outlets, with `is_open` and the `x_m`, `y_m` and `z_m` of each top."""
    outlets = delineation.outlets
    is_open = (delineation.catchments["catchment_type"] == "S").to_numpy()[outlets["catchment"]]
    head = np.where(is_open, outlets["cell"], outlets["head"])
    return _with_tops(ground, outlets.assign(is_open=is_open, head=head))


def debris_sources(
    ground: Ground,
    grid: Grid,
    origin: tuple[int, int],
    delineation: Delineation,
    outlets: pd.DataFrame,
    rules: Rules,
    threads: int,
) -> tuple[pd.DataFrame, Drained]:
    """List the paths to trace, by catchment, each from `top` to `cell`; and count the samples draining by each cell.

    A trunk runs out past its outlet, with a `weight` of its catchment. A branch, of weight 0, covers a valley's side
    or tributary and ends where it joins another path. `n_samples` counts a valley's samples; an open slope has none.
    """
    # No two catchments drain through one cell, so the threads can share these.
    drained = Drained(np.zeros(ground.flags.size, np.uint16), np.zeros(ground.flags.size, np.uint8))
    is_taken = np.zeros(ground.flags.size, bool)
    firsts = np.searchsorted(outlets["catchment"], np.arange(len(delineation.catchments) + 1))

    def sources_of(start: int, stop: int) -> pd.DataFrame:
        own = outlets.iloc[firsts[start] : firsts[stop]]
        trunks = _trunks(grid, own, rules)
        mouths = own[~own["is_open"]]
        cells, labels = mouths["cell"].to_numpy(np.int64, copy=True), mouths["catchment"].to_numpy(np.int64) + 1
        samples, heights_m = sample_valleys(ground, delineation.labels, cells, labels, origin, rules, drained)
        # The highest go first, so that each point of a path is seen from the top of the ground above it.
        tops = samples[np.lexsort((samples, -heights_m.round(6)))]
        catchment = delineation.labels[tops].astype(np.int64) - 1
        join_branches(ground, trunks["top"][~trunks["is_open"]].to_numpy(np.int64, copy=True), is_taken)
        branches = _branches(ground, catchment, tops, join_branches(ground, tops, is_taken), rules)
        sources = pd.concat([trunks[branches.columns], branches]).sort_values("catchment", kind="stable")
        return sources.assign(n_samples=np.bincount(catchment, minlength=stop)[sources["catchment"]])

    parts = in_parts(sources_of, len(delineation.catchments), _CHUNK_SIZE, threads)
    return pd.concat(parts, ignore_index=True), drained


def _branches(ground: Ground, catchment: np.ndarray, tops: np.ndarray, lasts: np.ndarray, rules: Rules) -> pd.DataFrame:
    """Tabulate the branches that fall far enough to threaten anything."""
    heights_m = ground.elevation_m
    is_kept = (lasts >= 0) & (heights_m[tops].astype(float) - heights_m[lasts] >= rules.min_relief_m / 2)
    branches = pd.DataFrame({"catchment": catchment[is_kept], "top": tops[is_kept], "cell": lasts[is_kept]})
    branches = branches.assign(heading_x=np.nan, heading_y=np.nan, is_open=False, weight=0.0)
    return _with_tops(ground, branches).assign(head=branches["top"])


def _with_tops(ground: Ground, sources: pd.DataFrame) -> pd.DataFrame:
    south, east = np.divmod(sources["top"].to_numpy(), ground.columns)
    return sources.assign(
        x_m=(east + 0.5) * ground.cell_m,
        y_m=(south + 0.5) * ground.cell_m,
        z_m=ground.elevation_m[sources["top"]].astype(float),
    )


def _trunks(grid: Grid, outlets: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """Select the outlets from which to trace trunk paths, and give each the `weight` of the ground it drains."""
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
