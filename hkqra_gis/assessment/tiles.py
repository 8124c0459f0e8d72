"""Working through tiles: on this machine or on a cluster, afresh or from the cache."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, TypeVar

from hkqra_gis.assessment.context import Context
from hkqra_gis.core import cache
from hkqra_gis.core.executors import Workers, has_dask

_Tile = TypeVar("_Tile", bound=Hashable)
_Kept = TypeVar("_Kept")


def run_tiles(
    context: Context,
    keys: Mapping[_Tile, cache.Key | None],
    compute: Callable[[_Tile, Callable[..., Any], int], cache.Frames],
    keep: Callable[[_Tile, cache.Frames], _Kept],
    workers: int,
    on_threads: bool = False,
) -> list[_Kept]:
    """Compute the tiles that the cache lacks, and pass each tile's frames to `keep` as it ends.

    `compute(tile, call, threads)` runs a function on a worker by `call(function, *arguments)`. Each tile is stored as
    it ends, which lets an interrupted run resume. With no scheduler, `workers` are threads if `on_threads`, or else
    local processes, or else the threads within each tile.
    """
    scheduler = context.settings.compute.scheduler
    missing = sum(not cache.holds(key) for key in keys.values())
    on_dask = missing > 0 if scheduler else not on_threads and missing > 1 and workers > 1 and has_dask()
    threads = 1 if on_dask or on_threads else workers

    def work(tile: _Tile, call: Callable[..., Any]) -> _Kept:
        return keep(tile, context.cached(keys[tile], partial(compute, tile, call, threads)))

    return Workers(on_dask, scheduler, workers if on_dask or on_threads else 1).map(work, list(keys))
