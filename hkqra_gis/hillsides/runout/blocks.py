"""Following debris block by block: on threads or on a cluster, afresh or from the cache."""

import operator
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from hkqra_gis.assessment.context import Context
from hkqra_gis.core import cache
from hkqra_gis.core.executors import Workers
from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.runout.scene import BOX, Scene
from hkqra_gis.terrain.tiles import free_memory_bytes

_BLOCK_BYTES = 6e8
_INPUTS = ("dem", "natural_terrain", "geology", "mean_annual_rain")

_Kept = TypeVar("_Kept")


def follow_blocks(
    context: Context, scene: Scene, cores: list[Grid], keep: Callable[[Scene, Grid, cache.Frames], _Kept]
) -> list[_Kept]:
    """`keep` is given each block's scene, grid and frames as it ends, so that the frames need not all be held."""
    settings = context.settings.compute
    scenes = {core: scene.within(core) for core in cores}
    keys = {core: _key_of(context, scenes[core], core) for core in cores}

    def follow(core: Grid, call: Callable[..., cache.Frames] = operator.call) -> _Kept:
        def compute() -> cache.Frames:
            # Here, as a run that finds all in the cache has no need of Numba.
            from hkqra_gis.hillsides.runout.one_block import follow_block

            return call(follow_block, scenes[core], core)

        return keep(scenes[core], core, context.cached(keys[core], compute))

    if settings.scheduler and not all(map(cache.holds, keys.values())):
        return Workers(True, settings.scheduler, settings.threads).map(follow, cores)
    with ThreadPoolExecutor(block_threads(context)) as pool:
        return list(pool.map(follow, cores))


def block_threads(context: Context) -> int:
    return max(min(context.settings.compute.threads, int(free_memory_bytes() / _BLOCK_BYTES)), 1)


def _key_of(context: Context, scene: Scene, core: Grid) -> cache.Key | None:
    """Without the frames' indexes, so that an edit elsewhere leaves the block as it is."""
    annual_rain = context.inputs.contents.get("mean_annual_rain")
    model = scene.model.model_dump_json(include={"sources", "volumes", "travel"})
    settings = (
        core,
        model,
        scene.inventory_years,
        scene.same_route_m,
        scene.pixel_cells,
        annual_rain and annual_rain.sha256,
    )
    frames = [frame.drop(columns=BOX).reset_index(drop=True) for frame in scene.frames().values()]
    return context.cache_key("runout", settings, frames, rasters=_INPUTS)
