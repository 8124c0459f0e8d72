"""Analysing a scene tile by tile, each with a halo wide enough for its catchments."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.tiles import run_tiles
from hkqra_gis.core import cache
from hkqra_gis.hillsides.catchments.exposure.patching import changed_areas, with_held_of
from hkqra_gis.hillsides.catchments.exposure.scene import Scene, TerrainAnalysis, combined, scene_within
from hkqra_gis.terrain.tiles import Plan, Tile, padded, plan_tiles, refuse_if_too_big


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
        """Analyse the scene. If the cache has it with other barriers, redo only the ground that those can reach."""
        plan = plan_tiles(scene.dem.grid, scene.extent, self.context.settings.compute)
        keys = self._keys(scene, plan)
        patched = None if all(map(cache.holds, keys.values())) else self._patched(scene, plan)
        return patched or self._by_tiles(scene, plan, keys)

    def _patched(self, scene: Scene, plan: Plan) -> TerrainAnalysis | None:
        """Update the first analysis of this ground. Returns None if there is none, or if that would save no time."""
        ground_key = self.key_of(replace(scene, barriers=scene.barriers[["geometry"]][:0]))
        first = self.context.cached(ground_key and (*ground_key, "barriers"), lambda: {"barriers": scene.barriers})
        earlier = replace(scene, barriers=first["barriers"])
        if earlier.barriers is scene.barriers or not all(
            map(cache.holds, (keys := self._keys(earlier, plan)).values())
        ):
            return None
        settings = self.context.settings.compute.model_copy(update={"halo_m": 2 * scene.clearance_m, "tile_m": None})
        areas = changed_areas(earlier.barriers, scene.barriers, scene.clearance_m)
        plans = {
            area: plan_tiles(scene.dem.grid, area, settings) for area in areas if all(scene.dem.grid.window(area).shape)
        }
        if sum(each.seconds for each in plans.values()) > plan.seconds / 2:
            return None
        analysis: TerrainAnalysis | None = self._by_tiles(earlier, plan, keys)
        for area, own_plan in plans.items():
            local = replace(scene, extent=area, crowns=scene.crowns[:0], proposed=scene.proposed[:0])
            analysis = analysis and with_held_of(analysis, self._by_tiles(local, own_plan, self._keys(local, own_plan)))
        return analysis

    def _keys(self, scene: Scene, plan: Plan) -> dict[Tile, cache.Key | None]:
        scene_key = self.key_of(scene)
        return {tile: scene_key and (*scene_key, tile) for tile in plan.tiles}

    def _by_tiles(self, scene: Scene, plan: Plan, keys: dict[Tile, cache.Key | None]) -> TerrainAnalysis:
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
