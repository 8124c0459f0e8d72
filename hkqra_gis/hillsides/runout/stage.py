"""The runout model as a stage of a run."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.area import in_area, reported_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core.cache import Frames
from hkqra_gis.core.errors import first_few
from hkqra_gis.core.grid import Bounds, Grid, Raster
from hkqra_gis.core.memory import release_freed_memory
from hkqra_gis.core.source_ground import SourceGround
from hkqra_gis.hillsides.barriers.existing import Barriers
from hkqra_gis.hillsides.catchments.exposure.buildings import classes_stopped
from hkqra_gis.hillsides.catchments.stage import Hillsides
from hkqra_gis.hillsides.choice import is_by_runout
from hkqra_gis.hillsides.model.frequency import M2_PER_KM2
from hkqra_gis.hillsides.runout.blocks import follow_blocks
from hkqra_gis.hillsides.runout.consequence import resident_vulnerability, strike_consequence
from hkqra_gis.hillsides.runout.corrected import with_deleted_ground, without_deleted
from hkqra_gis.hillsides.runout.history import history_of
from hkqra_gis.hillsides.runout.land import BLOCK_CELLS, REACH_M, Land, land_of
from hkqra_gis.hillsides.runout.parameters import climate_factor, model_of, recognition
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.hillsides.runout.scene import BOX, SIZES, Scene
from hkqra_gis.hillsides.runout.stand_ins import NEIGHBOUR, is_stand_in, layered, stand_ins
from hkqra_gis.spec.inputs import ROUTE_CLASSES
from hkqra_gis.terrain.tiles import padded

if TYPE_CHECKING:
    from hkqra_gis.spec.runout import RunoutModel

MOST_PIXELS = 80e6
"""A larger raster takes pixels of 2, 4 or more cells a side, so that a DEM of any size fits in memory."""
_POINT_HALF_WIDTH_M = 5.0
_OFF_LAND = -1.0


def follows_debris(context: Context) -> bool:
    """Whether the model runs. Inputs that only it would use are reported if not."""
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
    facilities: Facilities | None,
    man_made_slopes: pd.DataFrame | None,
    hillsides: Hillsides | None,
    barriers: Barriers | None,
) -> Runout | None:
    if not follows_debris(context):
        return None
    model = model_of(context)
    land = land_of(context)
    extent = context.settings.extent
    targets = _placed(facilities, "facility_id")
    reported = _placed(hillsides.catchments if hillsides else None, "catchment_id")
    reported = with_deleted_ground(context.review, reported)
    catchments = layered(stand_ins(NEIGHBOUR, hillsides.neighbours), reported) if hillsides else reported
    release_freed_memory()
    maps = _Maps(context, land.grid)
    if not maps.grid.rows or not maps.grid.columns:
        context.problems.warn("dem", "none of it lies within `extent`", "the runout model was not run")
        return None
    crowns, inventory_area, inventory_years = history_of(context, reported["geometry"].to_numpy())
    scene = Scene(
        land=land,
        model=model,
        facilities=_facility_shapes(targets),
        shields=_shields(targets),
        barriers=_shapes(barriers.geometry, **dict(zip(SIZES, barriers.held.T, strict=True)))
        if barriers
        else _shapes(),
        catchments=_shapes(catchments["geometry"].to_numpy()),
        man_made=_shapes(_placed(man_made_slopes)["geometry"].to_numpy()),
        crowns=_shapes(crowns),
        inventory_area=_shapes(inventory_area),
        inventory_years=inventory_years,
        same_route_m=context.settings.facilities.same_route_m,
        pixel_cells=maps.pixel_cells,
    )

    def keep(part: Scene, core: Grid, frames: Frames) -> Frames:
        if not frames:
            return frames
        maps.add(core, frames.pop("pixels"))
        return {name: _renumbered(frame, part) for name, frame in frames.items()}

    area = maps.aligned(_area_to_follow(extent, reported["geometry"].to_numpy())) if extent else None
    found = [frames for frames in follow_blocks(context, scene, land.blocks(area), keep) if frames]
    if context.settings.district is not None:
        maps.clip(reported_area(context))
    _report(context, model, land, found, maps)
    runout = _record(context, model, targets, catchments, found, maps, has_facilities=facilities is not None)
    return without_deleted(context.review, runout, reported)


def _placed(frame: pd.DataFrame | None, id_field: str | None = None) -> pd.DataFrame:
    """The records that have a shape. In the order of their ids, which settles any tie between them."""
    if frame is None or "geometry" not in frame:
        return pd.DataFrame({"geometry": np.empty(0, object), id_field or "id": pd.array([], dtype="str")})
    frame = frame[frame["geometry"].notna()]
    return frame.sort_values(id_field, ignore_index=True) if id_field else frame


def _shapes(geometry: np.ndarray | None = None, **columns: np.ndarray) -> pd.DataFrame:
    geometry = np.empty(0, object) if geometry is None else geometry
    return pd.DataFrame(shapely.bounds(geometry), columns=BOX).assign(geometry=geometry, **columns)


def _facility_shapes(facilities: pd.DataFrame) -> pd.DataFrame:
    geometry = facilities["geometry"].to_numpy()
    if not len(geometry):
        return _shapes(half_width_m=np.empty(0), route_class=np.empty(0, int))
    route_class = pd.Index(ROUTE_CLASSES).get_indexer(pd.Index(facilities["facility_class"]))
    of_buildings_m = np.where(shapely.get_dimensions(geometry) == 0, _POINT_HALF_WIDTH_M, 0.0)
    of_routes_m = facilities["width_m"].to_numpy(dtype=float, na_value=0.0) / 2
    return _shapes(
        geometry, half_width_m=np.where(route_class < 0, of_buildings_m, of_routes_m), route_class=route_class
    )


def _shields(facilities: pd.DataFrame) -> pd.DataFrame:
    if facilities.empty:
        return _shapes(classes=np.empty(0, int))
    geometry = facilities["geometry"].to_numpy()
    classes = classes_stopped(facilities)
    return _shapes(geometry[classes > 0], classes=classes[classes > 0])


def _area_to_follow(extent: Bounds, outlines: np.ndarray) -> Bounds:
    """Catchments are never cut at the extent, and nor is their debris."""
    boxes = np.vstack([extent, shapely.bounds(outlines)])
    west_m, south_m = boxes[:, :2].min(axis=0).tolist()
    east_m, north_m = boxes[:, 2:].max(axis=0).tolist()
    return padded((west_m, south_m, east_m, north_m), REACH_M)


def _renumbered(frame: pd.DataFrame, part: Scene) -> pd.DataFrame:
    """From places in one block's scene to places in the whole."""
    if "facility" in frame:
        frame = frame.assign(facility=part.facilities.index.to_numpy()[frame["facility"]])
    if "catchment" in frame:
        frame = frame.assign(catchment=np.append(part.catchments.index, -1)[frame["catchment"]])
    return frame


class _Maps:
    """The rasters, filled in block by block."""

    def __init__(self, context: Context, cells: Grid) -> None:
        settings = context.settings
        wanted = cells.window(settings.extent) if settings.extent else cells
        doublings = math.ceil(math.log(max(wanted.rows * wanted.columns / MOST_PIXELS, 1.0), 4))
        self.pixel_cells = side = min(2**doublings, BLOCK_CELLS)
        rows, columns = (math.ceil(count / side) for count in cells.shape)
        self._whole = Grid(cells.west_m, cells.north_m, cells.cell_m * side, rows, columns)
        self.grid = self._whole.window(settings.extent) if settings.extent else self._whole
        self.climate = climate_factor(settings.hillsides)
        self.per_mapped = self.climate / recognition(settings.hillsides)
        self.susceptibility, self.debris_hazard = self._blank(), self._blank()
        self._weighed = [(self.debris_hazard, self.per_mapped)]
        self.individual_risk = self._blank() if is_by_runout(context) else None
        if self.individual_risk:
            vulnerability = resident_vulnerability(settings.hillsides.model)
            self._weighed.append((self.individual_risk, self.per_mapped * vulnerability))

    def _blank(self) -> Raster:
        return Raster(np.full(self.grid.shape, _OFF_LAND, np.float32), self.grid, nodata=_OFF_LAND)

    def aligned(self, area: Bounds) -> Bounds:
        """Out to whole pixels, and then a little in, so that rounding cannot add a cell."""
        return padded(self._whole.window(area).bounds, -1e-3)

    def clip(self, area: shapely.Geometry) -> None:
        from rasterio.features import geometry_mask

        is_outside = geometry_mask([area], self.grid.shape, self.grid.transform)
        for raster in filter(None, (self.susceptibility, self.debris_hazard, self.individual_risk)):
            raster.values[is_outside] = _OFF_LAND

    def add(self, core: Grid, pixels: pd.DataFrame) -> None:
        top, left = replace(core, cell_m=self.grid.cell_m).offset_in(self.grid)
        row, column = np.divmod(pixels["pixel"].to_numpy(), math.ceil(core.columns / self.pixel_cells))
        row += top
        column += left
        is_inside = (row >= 0) & (row < self.grid.rows) & (column >= 0) & (column < self.grid.columns)
        wanted = slice(None) if is_inside.all() else is_inside
        places = (row.astype(np.intp) * self.grid.columns + column)[wanted]
        self.susceptibility.values.ravel()[places] = pixels["per_km2_year"].to_numpy()[wanted] * self.climate
        covered = [pixels[size].to_numpy()[wanted] for size in SIZES]
        for raster, weights in self._weighed:
            raster.values.ravel()[places] = sum(map(np.multiply, covered, weights.tolist()))


def _report(context: Context, model: RunoutModel, land: Land, found: list[Frames], maps: _Maps) -> None:
    if maps.pixel_cells > 1:
        action = f"the runout model's rasters have pixels of {maps.grid.cell_m:g} m; set `extent` for finer ones"
        context.problems.note("dem", "it is very large", action)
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


def _record(
    context: Context,
    model: RunoutModel,
    targets: pd.DataFrame,
    catchments: pd.DataFrame,
    found: list[Frames],
    maps: _Maps,
    has_facilities: bool,
) -> Runout:
    def gathered(name: str) -> pd.DataFrame:
        nothing = pd.DataFrame(np.empty((0, len(SIZES))), columns=SIZES).assign(facility=0, catchment=0, per_year=0.0)
        return pd.concat([frames[name] for frames in found] or [nothing])

    keys = ["facility", "catchment"]
    strikes, unmitigated = (gathered(name).groupby(keys)[SIZES].sum() for name in ("strikes", "unmitigated"))
    strikes, unmitigated = strikes.align(unmitigated, fill_value=0.0)
    facility, catchment = (strikes.index.get_level_values(key).to_numpy(dtype=int) for key in keys)
    is_reported = np.ones(len(strikes), bool)
    if context.settings.extent:
        # All of a facility's strikes are needed to say which catchment is charged with those from other ground.
        is_own = np.append(~is_stand_in(NEIGHBOUR, catchments["catchment_id"]), False)[catchment]
        is_reported = np.isin(facility, facility[is_own]) | in_area(context, targets["geometry"].to_numpy()[facility])
    struck, row = np.unique(facility[is_reported], return_inverse=True)
    facilities = targets.iloc[struck].reset_index(drop=True)
    covered = gathered("covered").groupby("facility")[SIZES].max().reindex(struck, fill_value=0.0)
    pairs = {
        "catchment_id": catchments["catchment_id"].array.take(catchment[is_reported], allow_fill=True),
        "facility_id": facilities["facility_id"].array.take(row),
        "facility": row,
    }
    pixel_km2 = maps.grid.cell_m**2 / M2_PER_KM2
    sources = gathered("sources").groupby("catchment")["per_year"].sum().reindex(catchments.index, fill_value=0.0)
    return Runout(
        model=model,
        facilities=facilities,
        consequence=strike_consequence(facilities, model.volumes.width_m, context.settings.hillsides.model),
        covered_per_year=covered.to_numpy(dtype=float) * maps.per_mapped,
        pairs=pd.DataFrame(pairs),
        strikes_per_year=strikes.to_numpy(dtype=float)[is_reported] * maps.per_mapped,
        unmitigated_per_year=unmitigated.to_numpy(dtype=float)[is_reported] * maps.per_mapped,
        landslides_per_year=sources.set_axis(catchments["catchment_id"]) * np.dot(model.volumes.share, maps.per_mapped),
        source_ground=SourceGround(
            maps.grid.cell_m / maps.pixel_cells, catchments["catchment_id"], [each["source_ground"] for each in found]
        ),
        susceptibility=maps.susceptibility,
        debris_hazard=maps.debris_hazard,
        individual_risk=maps.individual_risk,
        mapped_per_year=math.fsum(row.clip(0).sum(dtype=float) for row in maps.susceptibility.values) * pixel_km2,
        landslides_per_mapped=float(np.sum(model.volumes.share / recognition(context.settings.hillsides))),
        has_facilities=has_facilities,
    )
