"""Analysing a scene tile by tile, each with a halo wide enough for its catchments."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.tiles import run_tiles
from hkqra_gis.core import cache
from hkqra_gis.hillsides.catchments.exposure.scene import Scene, TerrainAnalysis, combined, scene_within
from hkqra_gis.terrain.tiles import Tile, padded, plan_tiles, refuse_if_too_big


@dataclass
class Tally:
    """`compute` in summary.json."""

    tiles: int = 0
    tiles_from_cache: int = 0
    halos_widened: int = 0


@dataclass(frozen=True)
class TileRunner:
    context: Context
    tally: Tally = field(default_factory=Tally)

    def analyse(self, scene: Scene) -> TerrainAnalysis:
        plan = plan_tiles(scene.dem.grid, scene.extent, self.context.settings.compute)
        scene_key = self.key_of(scene)
        keys = {tile: scene_key and (*scene_key, tile) for tile in plan.tiles}
        computed: dict[Tile, tuple[TerrainAnalysis, int]] = {}

        def compute(tile: Tile, call: Callable[..., TerrainAnalysis | None], threads: int) -> cache.Frames:
            computed[tile] = self._with_wide_enough_halo(scene, tile, call, threads)
            return computed[tile][0].frames()

        def keep(tile: Tile, frames: cache.Frames) -> TerrainAnalysis:
            return computed[tile][0] if tile in computed else TerrainAnalysis(**frames, timings_s={})

        analyses = run_tiles(self.context, keys, compute, keep, plan.workers)
        self.tally.tiles += len(plan.tiles)
        self.tally.tiles_from_cache += len(plan.tiles) - len(computed)
        self.tally.halos_widened += sum(widenings for _, widenings in computed.values())
        return combined(analyses)

    def _with_wide_enough_halo(
        self, scene: Scene, tile: Tile, call: Callable[..., TerrainAnalysis | None], threads: int
    ) -> tuple[TerrainAnalysis, int]:
        """Analyse the tile, and count the times that its halo had to be widened."""
        # Here, as a run that finds all in the cache has no need of Numba.
        from hkqra_gis.hillsides.catchments.exposure.analysis import analyse_tile

        settings = self.context.settings.compute
        wider = tile
        widenings = 0
        while (analysis := call(analyse_tile, scene_within(scene, wider.window), wider, threads)) is None:
            widenings += 1
            extra_m = (2**widenings - 1) * settings.halo_m
            wider = replace(tile, window=scene.dem.grid.window(padded(tile.window.bounds, extra_m)))
            if not settings.scheduler:
                refuse_if_too_big(wider)
        return analysis, widenings

    def key_of(self, scene: Scene) -> cache.Key | None:
        settings = scene.settings, scene.extent, scene.same_route_m, [part.tolist() for part in scene.chart]
        frames = scene.facilities, scene.slopes, scene.barriers, scene.drainage, scene.crowns, scene.catchments
        return self.context.cache_key(
            "terrain", settings, (*frames, scene.proposed), rasters=("dem", "natural_terrain")
        )
