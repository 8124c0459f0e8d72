"""The model on one block: from heights to rasters and strikes."""

import numpy as np
import pandas as pd

from hkqra_gis.core.cache import Frames
from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.model.frequency import M2_PER_KM2
from hkqra_gis.hillsides.runout.contacts import Contacts, find_contacts
from hkqra_gis.hillsides.runout.cover import spread, to_pixels
from hkqra_gis.hillsides.runout.gates import Gates, lay_gates
from hkqra_gis.hillsides.runout.history import history_factors
from hkqra_gis.hillsides.runout.road_strikes import strike_roads
from hkqra_gis.hillsides.runout.scene import SIZES, Scene
from hkqra_gis.hillsides.runout.sources import Hillside, landslide_rates, painted, read_hillside
from hkqra_gis.hillsides.runout.strikes import first_strikes, source_cells, trace_sources
from hkqra_gis.hillsides.runout.sweep import (
    Debris,
    Flow,
    Mobility,
    Obstacles,
    flow_over,
    no_obstacles,
    sweep,
    unmitigated_flux,
)
from hkqra_gis.hillsides.runout.volumes import hill_heights, mix_by_hill
from hkqra_gis.ingest.raster.surface import part_of
from hkqra_gis.spec.runout import RunoutModel
from hkqra_gis.terrain.segments import to_segments

_SHORE_CELLS = 2


def mobility_of(model: RunoutModel) -> Mobility:
    travel = model.travel
    h1_m, h2_m, h3_m, h4_m = np.array(travel.length_m, np.float32)
    factors = map(float, (travel.level_factor, travel.channel_factor, model.volumes.growth))
    return Mobility((h1_m, h2_m, h3_m, h4_m), *factors)


def follow_block(scene: Scene, core: Grid) -> Frames:
    """Follow the debris that comes to `core`, wherever it began. There are no frames if it has no land.

    Rates are for today's climate, and those of sources are of the landslides that an inventory would map. Facilities
    and catchments are places in the scene's frames.

    - `pixels`: for each `pixel` of land, numbered in the core, `per_km2_year`, and how often each of SIZES covers it.
    - `strikes`, and `unmitigated` without the barriers: `facility`, `catchment` (-1 for other ground) and SIZES.
    - `source_ground`, if asked for: `x_m`, `y_m`, `catchment` and `harm` of the cells where those strikes began.
    - `covered`: for each `facility` that is a building, how often each of SIZES covers its most exposed point.
    - `road_strikes`, if the block has roads: see `strike_roads`.
    - `rocks`: the landslides `per_year` on each `rock`.
    - `sources`: the landslides `per_year` in each `catchment`.
    """
    hillside = _read_land(scene, core)
    if hillside is None:
        return {}
    window = hillside.window
    top, left = core.offset_in(window)
    box = np.array([top, top + core.rows, left, left + core.columns])
    rates = rates_of(scene, hillside)
    flow = flow_over(hillside.shape.flow_m, window.columns, window.cell_m)
    widths_m = np.array(scene.model.volumes.width_m, float)
    gates = lay_gates(scene.barriers, widths_m, window, hillside.elevation_m, flow)
    obstacles = obstacles_of(scene, window, gates)
    mobility = mobility_of(scene.model)
    labels = labels_of(scene, window)
    debris = sweep(
        flow, obstacles, mobility, rates, hill_heights(flow, rates), mix_by_hill(scene.model.volumes), labels
    )
    frames = _strikes(scene, hillside, box, (flow, obstacles, mobility), debris, gates)
    if len(scene.roads):
        frames["road_strikes"] = strike_roads(scene, hillside, box, (flow, obstacles, mobility), debris)
    covered = spread(flow, debris.flux, hillside.elevation_m, widths_m, box, gates)
    pixel, values = to_pixels(hillside.elevation_m, rates, covered, window.columns, box, scene.pixel_cells)
    values[0] *= M2_PER_KM2 / window.cell_m**2
    return frames | {
        "pixels": pd.DataFrame(
            {"pixel": pixel, **dict(zip(["per_km2_year", *SIZES], values, strict=True))}, copy=False
        ),
        "covered": _most_covered(scene, core, window, covered),
        "rocks": _by_rock(hillside, rates, box),
        "sources": _by_catchment(window, labels, rates, box),
    }


def _read_land(scene: Scene, core: Grid) -> Hillside | None:
    """Read the window around a block, less any rim of it that is all sea."""
    window = scene.land.around(core)
    elevation_m = scene.land.elevation_m(window)
    is_land = np.isfinite(elevation_m)
    top, left = core.offset_in(window)
    if not is_land[top : top + core.rows, left : left + core.columns].any():
        return None
    rows, columns = (np.flatnonzero(is_land.any(axis=axis)) for axis in (1, 0))
    top, left = max(int(rows[0]) - _SHORE_CELLS, 0), max(int(columns[0]) - _SHORE_CELLS, 0)
    elevation_m = elevation_m[top : rows[-1] + _SHORE_CELLS + 1, left : columns[-1] + _SHORE_CELLS + 1]
    window = part_of(window, top, left, *elevation_m.shape)
    return read_hillside(scene.land, window, np.ascontiguousarray(elevation_m), scene.man_made["geometry"].to_numpy())


def rates_of(scene: Scene, hillside: Hillside) -> np.ndarray:
    """Work out the `rates` of `Debris`, weighted by any long inventory."""
    window = hillside.window
    rates = landslide_rates(scene.land, hillside, scene.model.sources)
    if len(mapped := scene.inventory_area["geometry"].to_numpy()):
        expected = rates * scene.inventory_years * (painted(mapped, np.ones(len(mapped)), window) > 0)
        rates *= history_factors(scene.land.grid, window, expected, scene.crowns["geometry"].to_numpy())
    return rates


def labels_of(scene: Scene, window: Grid) -> np.ndarray:
    """Number each cell by its place in the scene's catchments, from 1; or 0."""
    catchments = scene.catchments["geometry"].to_numpy()
    return painted(catchments, np.arange(1, len(catchments) + 1), window)


def contacts_of(scene: Scene, hillside: Hillside, flow: Flow, has_debris: np.ndarray, slots: np.ndarray) -> Contacts:
    """Find where debris could touch the scene's facilities."""
    facilities = scene.facilities
    return find_contacts(
        flow,
        has_debris,
        hillside.elevation_m,
        to_segments(facilities["geometry"].to_numpy(), hillside.window),
        facilities["half_width_m"].to_numpy(dtype=float, copy=True),
        facilities["route_class"].to_numpy(),
        np.array(scene.model.volumes.width_m, float),
        float(scene.same_route_m),
        slots,
    )


def obstacles_of(scene: Scene, window: Grid, gates: Gates | None) -> Obstacles:
    shields = painted(scene.shields["geometry"].to_numpy(), scene.shields["classes"].to_numpy(), window)
    obstacles = no_obstacles(len(shields))._replace(shields=shields.astype(np.uint8))
    return gates.added_to(obstacles) if gates else obstacles


def _strikes(
    scene: Scene,
    hillside: Hillside,
    box: np.ndarray,
    travel: tuple[Flow, Obstacles, Mobility],
    debris: Debris,
    gates: Gates | None,
) -> Frames:
    """Work out the frames `strikes`, `unmitigated` and `source_ground`. `debris` is with the barriers."""
    flux = debris.flux
    flow, obstacles, mobility = travel
    facilities = scene.facilities
    if facilities.empty:
        none = _pairs(np.empty((0, 2), np.int32), np.empty((0, len(SIZES))))
        return {"strikes": none, "unmitigated": none}
    slots = np.zeros(len(flux), np.int32)
    freed, more = np.empty(0, np.int32), np.empty((0, len(SIZES)), np.float32)
    if gates:
        freed, more = unmitigated_flux(*travel, flux, np.flatnonzero(obstacles.gate != 0), slots)
    has_debris = any_class(flux)
    has_debris[freed] = True
    contacts = contacts_of(scene, hillside, flow, has_debris, slots)

    def strikes_on(wanted: np.ndarray, obstacles: Obstacles) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Find the facility, cell and strikes of each contact in the core."""
        # A route's strikes depend on those of its other pieces.
        is_needed = wanted[contacts.facility] | (contacts.target < 0)
        target, cells, facility, hit = contacts if wanted.all() else (part[is_needed] for part in contacts)
        strikes = first_strikes(flow, obstacles, mobility, flux, target, cells, hit, slots)
        rows = np.flatnonzero(any_class(strikes) & wanted[facility])
        row, column = np.divmod(cells[rows], flow.columns)
        rows = rows[(box[0] <= row) & (row < box[1]) & (box[2] <= column) & (column < box[3])]
        rows = rows[np.argsort(facility[rows], kind="stable")]
        return facility[rows], cells[rows], strikes[rows]

    struck = strikes_on(np.ones(len(facilities), bool), obstacles)
    is_protected = np.zeros(len(facilities), bool)
    if gates:
        passing = gates.screen(facilities, *struck[:2])
        struck[2][:] *= passing
        is_protected[struck[0][(passing < 1).any(axis=1)]] = True
    mitigated = unmitigated = _pairs(*trace_sources(*travel, debris, *struck, slots))
    frames = {"strikes": mitigated}
    if scene.maps_sources:
        began = source_cells(*travel, debris, *struck[1:], slots)
        frames["source_ground"] = _source_ground(hillside.window, debris.labels, *began)
    is_protected[contacts.facility[np.isin(contacts.cell, freed[more.any(axis=1)], kind="table")]] = True
    if is_protected.any():
        held_back = flux[freed]
        flux[freed] += more
        unbarred = no_obstacles(len(flux))._replace(shields=obstacles.shields)
        exposed = _pairs(*trace_sources(flow, unbarred, mobility, debris, *strikes_on(is_protected, unbarred), slots))
        flux[freed] = held_back
        unmitigated = pd.concat([mitigated[~is_protected[mitigated["facility"]]], exposed], ignore_index=True)
    return frames | {"unmitigated": unmitigated}


def _source_ground(window: Grid, labels: np.ndarray, cells: np.ndarray, harm: np.ndarray) -> pd.DataFrame:
    is_kept = (labels[cells] > 0) & (harm > 0)
    cells = cells[is_kept]
    x_m, y_m = window.centres(cells)
    return pd.DataFrame({"x_m": x_m, "y_m": y_m, "catchment": labels[cells] - 1, "harm": harm[is_kept]})


def any_class(values: np.ndarray) -> np.ndarray:
    """Do `values.any(axis=1)` for four float32 columns, ten times as fast."""
    halves = values.view(np.uint64)
    return np.logical_or(halves[:, 0], halves[:, 1])


def _pairs(pairs: np.ndarray, per_year: np.ndarray) -> pd.DataFrame:
    frame = pd.DataFrame(per_year, columns=SIZES).assign(facility=pairs[:, 0], catchment=pairs[:, 1] - 1)
    return frame.iloc[np.flatnonzero(per_year.any(axis=1))]


def _most_covered(scene: Scene, core: Grid, window: Grid, covered: np.ndarray) -> pd.DataFrame:
    """Find how often debris covers each building's most exposed point, which is on a wall."""
    buildings = np.flatnonzero(scene.facilities["route_class"] < 0)
    segments = to_segments(scene.facilities["geometry"].to_numpy()[buildings], window)
    starts_m, spans_m = segments.ends[:, :2], segments.ends[:, 2:] - segments.ends[:, :2]
    counts = (np.hypot(*spans_m.T) / window.cell_m).astype(int) + 1
    segment = np.repeat(np.arange(len(counts)), counts)
    along = (np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]) / counts[segment]
    east_m, south_m = (starts_m[segment] + along[:, None] * spans_m[segment]).T
    x_m, y_m = window.west_m + east_m, window.north_m - south_m
    cells = window.cells_at(x_m, y_m)
    is_own = (core.cells_at(x_m, y_m) >= 0) & (cells >= 0)
    points = pd.DataFrame(covered[cells[is_own]], columns=SIZES)
    return points.groupby(buildings[segments.owner[segment[is_own]]]).max().rename_axis("facility").reset_index()


def _by_catchment(window: Grid, labels: np.ndarray, rates: np.ndarray, box: np.ndarray) -> pd.DataFrame:
    top, bottom, left, right = box.clip(0)
    labels, rates = (cells.reshape(window.shape)[top:bottom, left:right] for cells in (labels, rates))
    is_inside = labels > 0
    totals = np.bincount(labels[is_inside] - 1, rates[is_inside]).astype(float)
    return pd.DataFrame({"catchment": np.arange(len(totals)), "per_year": totals})


def _by_rock(hillside: Hillside, rates: np.ndarray, box: np.ndarray) -> pd.DataFrame:
    top, bottom, left, right = box.clip(0)
    rock, rates = (cells.reshape(hillside.window.shape)[top:bottom, left:right] for cells in (hillside.rock, rates))
    can_fail = rates > 0
    totals = np.bincount(rock[can_fail], rates[can_fail], max(hillside.rock_names) + 1)
    return pd.DataFrame({"rock": list(hillside.rock_names.values()), "per_year": totals[list(hillside.rock_names)]})
