"""The runout model as a stage of a run."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.area import in_area, reported_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.assessment.tiles import run_tiles
from hkqra_gis.core import cache
from hkqra_gis.core.cache import Frames
from hkqra_gis.core.errors import first_few
from hkqra_gis.core.grid import Bounds, Grid
from hkqra_gis.core.ids import rows_in
from hkqra_gis.core.memory import release_freed_memory
from hkqra_gis.core.source_ground import SourceGround
from hkqra_gis.hillsides.barriers.existing import Barriers
from hkqra_gis.hillsides.catchments.exposure.buildings import classes_stopped
from hkqra_gis.hillsides.catchments.stage import DESCRIBED, DRAWN, Catchments
from hkqra_gis.hillsides.model.frequency import M2_PER_KM2
from hkqra_gis.hillsides.runout.charging import are_deleted, charged, source_areas
from hkqra_gis.hillsides.runout.consequence import strike_consequence
from hkqra_gis.hillsides.runout.history import history_of
from hkqra_gis.hillsides.runout.land import BLOCK_CELLS, Land, land_of, longest_travel_m
from hkqra_gis.hillsides.runout.maps import Maps
from hkqra_gis.hillsides.runout.parameters import model_of, report_volumes, with_unmapped
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.hillsides.runout.scene import BOX, SIZES, UNMITIGATED, Scene, placed
from hkqra_gis.spec.inputs import ROUTE_CLASSES
from hkqra_gis.spec.runout import RunoutModel
from hkqra_gis.terrain.tiles import free_memory_bytes, padded

_POINT_HALF_WIDTH_M = 5.0
_BLOCK_BYTES = 7e8
_USUAL_WINDOW_CELLS = 2448
"""The side of a block of 5 m cells with 1 km around it, which takes that much memory."""
_RASTERS = ("dem", "natural_terrain", "geology", "mean_annual_rain")


def follows_debris(context: Context) -> bool:
    """Say whether the model runs. Inputs that only it would use are reported if not."""
    settings = context.settings
    if settings.inputs.dem and settings.runout.enabled:
        return True
    unused = {
        "geology": settings.inputs.geology,
        "inventory_area": settings.inputs.inventory_area,
        "runout.model": settings.runout.model,
    }
    for name in (name for name, source in unused.items() if source):
        context.problems.warn(name, "only the runout model uses it, which needs a dem and runout.enabled", "not used")
    return False


def follow_debris(
    context: Context,
    ground: Catchments | None,
    facilities: Facilities | None,
    man_made_slopes: pd.DataFrame | None,
    barriers: Barriers | None,
    is_chosen: bool = False,
    roads: pd.DataFrame | None = None,
    maps_sources: bool = False,
) -> Runout | None:
    """Follow debris from every cell, and charge its strikes to the catchments. If chosen, map individual risk too.

    `roads` are the stretches of a road network that debris can strike, with `width_m` and `stroke`.
    """
    if not follows_debris(context):
        return None
    model = model_of(context)
    land = _land_for(context, model)
    extent = context.settings.extent
    targets = pd.DataFrame(placed(facilities, "facility_id")).reindex(columns=[*DESCRIBED, *DRAWN])
    areas = source_areas(context.review, ground)
    outlines = areas["geometry"][areas["kind"] != "neighbour"].to_numpy()
    release_freed_memory()
    maps = Maps(context, land.grid, is_chosen)
    if not maps.grid.rows or not maps.grid.columns:
        context.problems.warn("dem", "none of it lies within `extent`", "the runout model was not run")
        return None
    crowns, inventory_area, inventory_years = history_of(context, outlines)
    scene = Scene(
        land=land,
        model=with_unmapped(model, context.settings.hillsides),
        facilities=_facility_shapes(targets),
        roads=_road_shapes(roads),
        shields=_shields(targets),
        barriers=_shapes(barriers.geometry, **dict(zip(SIZES, barriers.held.T, strict=True)))
        if barriers
        else _shapes(),
        catchments=_shapes(areas["geometry"].to_numpy()),
        man_made=_shapes(placed(man_made_slopes)["geometry"].to_numpy()),
        crowns=_shapes(crowns),
        inventory_area=_shapes(inventory_area),
        inventory_years=inventory_years,
        same_route_m=context.settings.facilities.same_route_m,
        pixel_cells=maps.pixel_cells,
        maps_sources=maps_sources,
    )
    area = maps.aligned(_area_to_follow(extent, outlines, land.reach_m)) if extent else None
    found = _follow_blocks(context, scene, land.blocks(area), maps)
    if context.settings.district is not None:
        maps.clip(reported_area(context))
    _report(context, model, land, found, maps)
    return _record(context, model, scene, ground, targets, areas, found, maps)


def _land_for(context: Context, model: RunoutModel) -> Land:
    """Give the land a reach that suits the model's debris, and warn if that may cut its flows short."""
    land = land_of(context).reaching(longest_m := longest_travel_m(model))
    if longest_m > land.reach_m and (context.settings.extent or max(land.grid.shape) > BLOCK_CELLS):
        problem = f"its debris can run {longest_m:,.0f} m, but is sure to be followed for only {land.reach_m:,.0f} m"
        context.problems.warn("runout.model", problem, "longer flows may be cut short; a larger `cell_size` helps")
    return land


def _follow_blocks(context: Context, scene: Scene, cores: list[Grid], maps: Maps) -> list[Frames]:
    """Run each block, and add its pixels to the maps as it ends, so that they need not all be held."""
    scenes = {core: scene.within(core) for core in cores}

    def compute(core: Grid, call: Callable[..., Frames], _: int) -> Frames:
        # Here, as a run that finds all in the cache has no need of Numba.
        from hkqra_gis.hillsides.runout.one_block import follow_block

        return call(follow_block, scenes[core], core)

    def keep(core: Grid, frames: Frames) -> Frames:
        if frames:
            maps.add(core, frames.pop("pixels"))
        return {name: _renumbered(frame, scenes[core]) for name, frame in frames.items()}

    def key_of(core: Grid) -> cache.Key | None:
        key = block_key(context, scenes[core], core)
        with_sources = key and (*key, "sources")
        return with_sources if scene.maps_sources or cache.holds(with_sources) else key

    keys = {core: key_of(core) for core in cores}
    widened = max(((BLOCK_CELLS + 2 * scene.land.reach_m / scene.land.grid.cell_m) / _USUAL_WINDOW_CELLS) ** 2, 1)
    threads = max(min(context.settings.compute.threads, int(free_memory_bytes() / (widened * _BLOCK_BYTES))), 1)
    return [frames for frames in run_tiles(context, keys, compute, keep, threads, on_threads=True) if frames]


def block_key(context: Context, scene: Scene, core: Grid) -> cache.Key | None:
    """Make a block's cache key, without the frames' indexes, so that an edit elsewhere leaves the block as it is."""
    annual_rain = context.inputs.contents.get("mean_annual_rain")
    model = scene.model.model_dump_json(include={"sources", "volumes", "travel"})
    rules = scene.inventory_years, scene.same_route_m, scene.pixel_cells
    frames = [frame.drop(columns=BOX).reset_index(drop=True) for frame in scene.frames().values()]
    return context.cache_key("runout", (core, model, rules, annual_rain and annual_rain.sha256), frames, _RASTERS)


def _shapes(geometry: np.ndarray | None = None, **columns: np.ndarray) -> pd.DataFrame:
    geometry = np.empty(0, object) if geometry is None else geometry
    return pd.DataFrame(shapely.bounds(geometry), columns=BOX).assign(geometry=geometry, **columns)


def _facility_shapes(facilities: pd.DataFrame) -> pd.DataFrame:
    geometry = facilities["geometry"].to_numpy()
    route_class = pd.Index(ROUTE_CLASSES).get_indexer(pd.Index(facilities["facility_class"]))
    of_buildings_m = np.where(shapely.get_dimensions(geometry) == 0, _POINT_HALF_WIDTH_M, 0.0)
    of_routes_m = facilities["width_m"].to_numpy(dtype=float, na_value=0.0) / 2
    return _shapes(
        geometry, half_width_m=np.where(route_class < 0, of_buildings_m, of_routes_m), route_class=route_class
    )


def _road_shapes(roads: pd.DataFrame | None) -> pd.DataFrame:
    if roads is None:
        return _shapes()
    columns = {"half_width_m": roads["width_m"].to_numpy() / 2, "stroke": roads["stroke"].to_numpy()}
    return _shapes(roads["geometry"].to_numpy(), **columns).set_axis(roads.index)


def _shields(facilities: pd.DataFrame) -> pd.DataFrame:
    geometry = facilities["geometry"].to_numpy()
    classes = classes_stopped(facilities)
    return _shapes(geometry[classes > 0], classes=classes[classes > 0])


def _area_to_follow(extent: Bounds, outlines: np.ndarray, reach_m: float) -> Bounds:
    """Widen the extent to whole catchments and the reach of their debris."""
    boxes = np.vstack([extent, shapely.bounds(outlines)])
    west_m, south_m = boxes[:, :2].min(axis=0).tolist()
    east_m, north_m = boxes[:, 2:].max(axis=0).tolist()
    return padded((west_m, south_m, east_m, north_m), reach_m)


def _renumbered(frame: pd.DataFrame, part: Scene) -> pd.DataFrame:
    """Turn places in one block's scene into places in the whole."""
    if "facility" in frame:
        frame = frame.assign(facility=part.facilities.index.to_numpy()[frame["facility"]])
    if "stretch" in frame:
        frame = frame.assign(stretch=part.roads.index.to_numpy()[frame["stretch"]])
    if "catchment" in frame:
        frame = frame.assign(catchment=np.append(part.catchments.index, -1)[frame["catchment"]])
    return frame


def _report(context: Context, model: RunoutModel, land: Land, found: list[Frames], maps: Maps) -> None:
    if maps.pixel_cells > 1:
        action = f"the runout model's rasters have pixels of {maps.grid.cell_m:g} m; set `extent` for finer ones"
        context.problems.note("dem", "it is very large", action)
    report_volumes(context, model)
    if context.settings.runout.model:
        for name, factors, given in (
            ("geology", model.sources.rock.values(), land.geology),
            ("mean_annual_rain", model.sources.mean_annual_mm.factor, land.annual_rain),
        ):
            if not given and set(factors) - {1}:
                context.problems.warn("runout.model", f"it has factors for `{name}`, which the run lacks", "taken as 1")
    if not context.inputs.geology or not found:
        return
    by_rock = pd.concat([frames["rocks"] for frames in found]).groupby("rock")["per_year"].sum()
    unknown = by_rock[~by_rock.index.isin(list(model.sources.rock)) & (by_rock > 0)]
    if len(unknown):
        share = unknown.sum() / by_rock.sum()
        names = first_few(name or "none given" for name in unknown.index)
        problem = f"{share:.1%} of landslides are on rock that the runout model does not know ({names})"
        action = f"taken as average rock; it knows {', '.join(model.sources.rock) or 'none'}"
        (context.problems.warn if share > 0.05 else context.problems.note)("geology", problem, action)


def _gathered(found: list[Frames], name: str) -> pd.DataFrame:
    nothing = pd.DataFrame(np.empty((0, len(SIZES))), columns=SIZES).assign(facility=0, catchment=0, per_year=0.0)
    return pd.concat([frames[name] for frames in found if name in frames] or [nothing])


def _strikes(context: Context, targets: pd.DataFrame, areas: pd.DataFrame, found: list[Frames]) -> pd.DataFrame:
    """Sum the blocks' strikes by row of `facility` and of `area`. Ground in no area has the row -1, and no `kind`."""
    strikes, unmitigated = (
        _gathered(found, name).groupby(["facility", "catchment"])[SIZES].sum() for name in ("strikes", "unmitigated")
    )
    strikes = strikes.join(unmitigated.set_axis(UNMITIGATED, axis=1), how="outer").fillna(0.0)
    strikes = strikes.rename_axis(["facility", "area"]).reset_index().join(areas[["catchment_id", "kind"]], on="area")
    strikes["facility_id"] = targets["facility_id"].array.take(strikes["facility"])
    if not context.settings.extent:
        return strikes
    # All of a facility's strikes are needed to say which catchment is charged with those from other ground.
    is_below_own = strikes["facility"].isin(strikes["facility"][strikes["kind"].isin(["reported", "deleted"])])
    return strikes[is_below_own | in_area(context, targets["geometry"].to_numpy()[strikes["facility"]])]


def _road_strikes(found: list[Frames], climate: float) -> pd.DataFrame:
    strikes = _gathered(found, "road_strikes").reindex(columns=["stretch", "catchment", *SIZES])
    strikes = strikes.astype({"stretch": int}).groupby(["stretch", "catchment"])[SIZES].sum() * climate
    return strikes.rename_axis(["stretch", "area"]).reset_index()


def _reached(ground: Catchments | None, targets: pd.DataFrame, struck: pd.Series) -> pd.DataFrame:
    """List the facilities that are struck or lie below a catchment. A corrected height or use holds for both models."""
    targets = targets.astype({"geometry": object})
    parts = [targets.iloc[struck.unique()].assign(main_catchment_id=pd.Series(dtype="str"))]
    if ground and len(targets):
        parts.insert(0, ground.facilities.join(targets.set_index("facility_id")[DRAWN], on="facility_id"))
    facilities = pd.concat(parts).drop_duplicates("facility_id").sort_values("facility_id", ignore_index=True)
    return facilities.assign(geometry=np.where(facilities["geometry"].isna(), None, facilities["geometry"]))


def _record(
    context: Context,
    model: RunoutModel,
    scene: Scene,
    ground: Catchments | None,
    targets: pd.DataFrame,
    areas: pd.DataFrame,
    found: list[Frames],
    maps: Maps,
) -> Runout:
    """Join what the blocks found. `targets` are the facilities that they were given."""
    settings = context.settings.hillsides
    strikes = _strikes(context, targets, areas, found)
    facilities = _reached(ground, targets, strikes["facility"])
    covered = _gathered(found, "covered").groupby("facility")[SIZES].max()
    covered = covered[covered.index.isin(strikes["facility"])]
    covered = covered.set_axis(targets["facility_id"].array.take(covered.index))
    covered = covered.reindex(facilities["facility_id"], fill_value=0.0).to_numpy(dtype=float) * maps.climate
    strikes["facility"] = rows_in(facilities["facility_id"], strikes["facility_id"])
    strikes[SIZES + UNMITIGATED] *= maps.climate

    is_deleted = are_deleted(context.review, strikes, areas, facilities)
    spared, strikes = strikes["facility"][is_deleted].unique(), strikes[~is_deleted]
    # No point of a building can be covered more often than the building is struck.
    left = strikes.groupby("facility")[SIZES].sum().reindex(spared, fill_value=0.0)
    covered[spared] = np.minimum(covered[spared], left)

    consequence = strike_consequence(facilities, model.volumes.width_m, settings.model)
    pairs = charged(strikes, facilities, consequence.deaths)
    # What is charged to no reported catchment counts only for a facility in the run's area.
    is_inside = in_area(context, facilities["geometry"].to_numpy())[pairs["facility"]]
    pairs = pairs[pairs["catchment_id"].notna() | is_inside].reset_index(drop=True)
    sources = _gathered(found, "sources").groupby("catchment")["per_year"].sum().reindex(areas.index, fill_value=0.0)
    sources = sources.set_axis(areas["catchment_id"])[(areas["kind"] == "reported").to_numpy()]
    per_mapped = sum(with_unmapped(model, settings).volumes.share) / sum(model.volumes.share)
    pixel_km2 = maps.grid.cell_m**2 / M2_PER_KM2
    source_cells = [frames["source_ground"] for frames in found if "source_ground" in frames]
    return Runout(
        coefficients=model,
        settings=settings,
        areas=areas,
        facilities=facilities.drop(columns="main_catchment_id"),
        consequence=consequence,
        covered_per_year=covered,
        pairs=pairs.drop(columns=SIZES + UNMITIGATED),
        strikes_per_year=np.ascontiguousarray(pairs[SIZES], float),
        unmitigated_per_year=np.ascontiguousarray(pairs[UNMITIGATED], float),
        road_strikes=_road_strikes(found, maps.climate),
        landslides_per_year=sources * per_mapped * maps.climate,
        source_ground=SourceGround(maps.grid.cell_m / maps.pixel_cells, areas["catchment_id"], source_cells),
        susceptibility=maps.susceptibility,
        debris_hazard=maps.debris_hazard,
        risk_raster=maps.risk_in_house(context.settings.criteria.presence),
        mapped_per_year=math.fsum(row.clip(0).sum(dtype=float) for row in maps.susceptibility.values) * pixel_km2,
        landslides_per_mapped=per_mapped,
        scene=scene,
        scene_facility_ids=targets["facility_id"],
        climate=maps.climate,
        has_facilities=bool(context.inputs.frames.keys() & {"buildings", "routes"}),
    )
