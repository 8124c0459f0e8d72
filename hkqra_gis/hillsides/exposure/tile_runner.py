"""Surveying a scene, tile by tile."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from hkqra_gis.core import cache
from hkqra_gis.core.executors import InProcess, dask_executor, has_dask
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.exposure.scene import Scene, TerrainAnalysis, Tile, combined
from hkqra_gis.spec.compute import ComputeSettings
from hkqra_gis.terrain.tiles import padded, plan_tiles, refuse_if_too_big, scene_within


@dataclass
class Tally:
    """`compute` in summary.json."""

    tiles: int = 0
    tiles_from_cache: int = 0
    halos_widened: int = 0


@dataclass
class TileRunner:
    settings: ComputeSettings
    rasters: str
    """Identifies the DEM and the mask, for the cache."""
    are_rasters_unchanged: Callable[[], bool]
    problems: Problems
    tally: Tally

    def analyse(self, scene: Scene) -> TerrainAnalysis:
        plan = plan_tiles(scene.dem.grid, scene.extent, self.settings)
        entries: dict[Tile, Path] = {}
        if self.settings.cache:
            key = _key_of(scene)
            entries = {tile: cache.entry_path(self.rasters, key, tile) for tile in plan.tiles}
        done = {
            tile: TerrainAnalysis(**frames) for tile, path in entries.items() if (frames := cache.load_frames(path))
        }
        self.tally.tiles += len(plan.tiles)
        self.tally.tiles_from_cache += len(done)

        if waiting := [tile for tile in plan.tiles if tile not in done]:
            is_local_cluster = len(waiting) > 1 and plan.workers > 1 and has_dask()
            on_dask = bool(self.settings.scheduler) or is_local_cluster
            pool = dask_executor(self.settings.scheduler, plan.workers) if on_dask else nullcontext((InProcess(), 0))
            with pool as (executor, slots):
                done |= self._run(executor, 2 * slots or 1, 1 if on_dask else plan.workers, scene, waiting, entries)
        return combined([done[tile] for tile in plan.tiles])

    def _run(
        self, executor: Executor, at_once: int, threads: int, scene: Scene, tiles: list[Tile], entries: dict[Tile, Path]
    ) -> dict[Tile, TerrainAnalysis]:
        """Each tile is stored as it ends, which is what lets an interrupted run resume."""
        # Here, as a run that finds all in the cache has no need of Numba.
        from hkqra_gis.hillsides.exposure.analysis import analyse_tile

        waiting = [(tile, 0.0) for tile in reversed(tiles)]
        running: dict[Future[TerrainAnalysis | None], tuple[Tile, float]] = {}
        done = {}
        while waiting or running:
            while waiting and len(running) < at_once:
                tile, extra_m = waiting.pop()
                wider = (
                    replace(tile, window=scene.dem.grid.window(padded(tile.window.bounds, extra_m)))
                    if extra_m
                    else tile
                )
                if extra_m and not self.settings.scheduler:
                    refuse_if_too_big(wider)
                running[executor.submit(analyse_tile, scene_within(scene, wider.window), wider, threads)] = (
                    tile,
                    extra_m,
                )
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                tile, extra_m = running.pop(future)
                if (analysis := future.result()) is None:
                    self.tally.halos_widened += 1
                    waiting.append((tile, 2 * extra_m + self.settings.halo_m))
                else:
                    done[tile] = analysis
                    self._store(entries, tile, analysis)
        return done

    def _store(self, entries: dict[Tile, Path], tile: Tile, analysis: TerrainAnalysis) -> None:
        try:
            if tile in entries and self.are_rasters_unchanged():
                cache.store_frames(entries[tile], analysis.frames())
        except OSError as error:
            self.problems.note("compute", f"the cache cannot be written ({error})", "the run went on without it")
            entries.clear()


def _key_of(scene: Scene) -> tuple[object, ...]:
    """Of all but its rasters."""
    frames = cache.digest_of(scene.facilities, scene.slopes, scene.drainage, scene.crowns, scene.catchments)
    return scene.settings, scene.extent, [part.tolist() for part in scene.chart], frames
