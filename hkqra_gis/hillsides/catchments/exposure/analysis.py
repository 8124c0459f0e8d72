"""The analysis of one tile: from elevations to catchments, exposures, paths and zones. A whole DEM is one tile."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Bounds, Grid
from hkqra_gis.core.memory import release_freed_memory
from hkqra_gis.core.problems import Problems
from hkqra_gis.core.threads import in_parts
from hkqra_gis.core.timing import timed
from hkqra_gis.hillsides.catchments.exposure.barriers.holding import hold_back
from hkqra_gis.hillsides.catchments.exposure.ground import delineate_window
from hkqra_gis.hillsides.catchments.exposure.loads import Targets
from hkqra_gis.hillsides.catchments.exposure.scene import (
    RISK_PIXEL_M,
    ZONE_PIXEL_M,
    Scene,
    TerrainAnalysis,
    footprints_of,
)
from hkqra_gis.hillsides.catchments.exposure.shapes import to_lines, to_polygons
from hkqra_gis.hillsides.catchments.exposure.sources import debris_sources, outlet_sources
from hkqra_gis.hillsides.catchments.exposure.tracing import DebrisTracer
from hkqra_gis.hillsides.catchments.exposure.zones import ZONES, Footprints, outline_zones
from hkqra_gis.spec.inputs import HELD
from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from hkqra_gis.terrain.catchments import Delineation
from hkqra_gis.terrain.kernels import VOID, Rules
from hkqra_gis.terrain.outlines import outline_labels
from hkqra_gis.terrain.paths import Paths
from hkqra_gis.terrain.segments import Segments, to_buckets, to_segments
from hkqra_gis.terrain.tiles import Tile

_ZONE_CHUNK_SIZE = 250
"""Zones have fine pixels, and are drawn when the run holds most memory."""
_DECIMALS = {"area_m2": 2, "steep_area_m2": 2, "relief_m": 2, "gradient_deg": 2, "toe_length_m": 2}
_EXPOSURE_FIELDS = [
    "facility",
    "zone",
    "location_factor",
    "debris_share",
    "share",
    "reach",
    "landform",
    "shielded_from",
    *HELD,
    "barrier_id",
    "crossing",
    "width_m",
    "angular_elevation_deg",
    "gentle_m",
    "offset_m",
    "toe_position_m",
    "top_distance_m",
    "top_elevation_m",
    "ground_elevation_m",
]


def analyse_tile(scene: Scene, tile: Tile, threads: int) -> TerrainAnalysis | None:
    """Analyse one tile's terrain. Returns None if one of its catchments is too near the rim, so needs a wider halo."""
    if (found := _analyse(scene, tile, threads)) is None:
        return None
    # Only now that the grids are freed, as this briefly doubles the largest table.
    analysis, footprints = found
    return replace(analysis, footprints=pd.concat(footprints, ignore_index=True))


def _analyse(scene: Scene, tile: Tile, threads: int) -> tuple[TerrainAnalysis, list[pd.DataFrame]] | None:
    """Delineate catchments and trace their debris. Returns the analysis without its footprints, and those in parts."""
    grid = tile.window
    rules = Rules(**dict(scene.settings))
    timings_s: dict[str, float] = {}
    segments = to_segments(scene.facilities["geometry"].to_numpy(), grid)
    problems = Problems()
    ground, delineation, outlet_of_crown = delineate_window(scene, grid, segments, rules, threads, problems, timings_s)
    catchments = delineation.catchments
    add_ids_and_ownership(scene, tile, delineation)
    if _too_near_rim(scene, grid, delineation):
        return None

    is_own = catchments["is_own"].to_numpy()
    ids = catchments["catchment_id"].to_numpy()
    with timed(timings_s, "runout"):
        targets = targets_of(scene, grid, segments)
        outlets = outlet_sources(ground, delineation)
        # The halo's catchments are traced too, as they may share a building with the tile's own.
        origin = grid.offset_in(scene.dem.grid)
        sources, drained = debris_sources(ground, grid, origin, delineation, outlets, rules, threads)
        span_m = scene.facilities["span_m"].to_numpy(dtype=float)
        tracer = DebrisTracer(ground, grid, delineation.labels, targets, span_m, drained, scene.chart, rules, threads)
        hits, footprints, unreported = _hits_and_footprints(tracer, sources, catchments, scene.barriers)
        exposures = tracer.exposures(hits, sources, catchments)
        from_beyond = exposures[catchments["is_beyond"].to_numpy()[exposures["catchment"]]]
        exposures = exposures[is_own[exposures["catchment"]]]
        crown_catchments, crown_hits = _trace_crowns(scene, tile, tracer, outlets, catchments, outlet_of_crown)

    with timed(timings_s, "outlines"):
        exposed, beyond = np.unique(exposures["catchment"]), np.unique(from_beyond["catchment"])
        outlined = with_outlines(scene, tracer, delineation, np.union1d(exposed, beyond))
        steepest = exposures.sort_values(["catchment", "remoteness", "shortfall_m", "path"])
        steepest = steepest.drop_duplicates("catchment")
        analysis = TerrainAnalysis(
            outlined[is_own].reset_index(drop=True),
            named_exposures(scene, grid, catchments, exposures),
            _by_catchment(ids[exposed], geometry=to_lines(tracer.paths(sources.loc[steepest["path"]]), grid)),
            _zone_polygons(tracer, sources[sources["catchment"].isin(exposed) & (sources["weight"] > 0)], catchments),
            crown_catchments,
            crown_hits,
            pd.DataFrame(),
            _assessed_runs(scene, tile, tracer, unreported),
            _above_proposed(scene, tracer, delineation, sources, footprints),
            outlined[["geometry"]].iloc[beyond].reset_index(drop=True),
            pd.DataFrame({"facility": scene.facilities.index[np.unique(from_beyond["facility"])]}),
            problems.frame(),
            timings_s,
        )
    return analysis, footprints


def named_exposures(scene: Scene, grid: Grid, catchments: pd.DataFrame, exposures: pd.DataFrame) -> pd.DataFrame:
    """Turn a tracer's exposures, which name rows of its window, into those of `TerrainAnalysis`."""
    ids = catchments["catchment_id"].to_numpy()
    return exposures[_EXPOSURE_FIELDS].assign(
        catchment_id=pd.array(ids[exposures["catchment"]], dtype="str"),
        facility=scene.facilities.index[exposures["facility"]],
        geometry=np.asarray(shapely.points(grid.west_m + exposures["x_m"], grid.north_m - exposures["y_m"])),
    )


def targets_of(scene: Scene, grid: Grid, segments: Segments) -> Targets:
    half_width_m = scene.facilities["half_width_m"].to_numpy(dtype=float, copy=True)
    width_m, height_m = grid.columns * float(grid.cell_m), grid.rows * float(grid.cell_m)
    buckets = to_buckets(segments, half_width_m + scene.settings.offsets_m[2], width_m, height_m)
    return Targets(
        segments,
        buckets,
        half_width_m,
        np.unique(scene.facilities["group"], return_inverse=True)[1],
        scene.facilities["is_route"].to_numpy(dtype=bool, copy=True),
        scene.facilities["stops"].to_numpy(dtype=np.int64, copy=True),
        float(scene.same_route_m),
    )


def _hits_and_footprints(
    tracer: DebrisTracer, sources: pd.DataFrame, catchments: pd.DataFrame, barriers: pd.DataFrame
) -> tuple[pd.DataFrame, list[pd.DataFrame], pd.DataFrame]:
    """Trace all catchments' worst hits; the footprints of the tile's own, in parts; and of any outside the extent."""
    is_own = catchments["is_own"].to_numpy()
    is_outside = ~catchments["is_in_extent"].to_numpy()

    def trace(part: pd.DataFrame, paths: Paths, loads: np.ndarray) -> tuple[pd.DataFrame, ...]:
        painted = tracer.footprints(part, paths, loads, catchments, RISK_PIXEL_M, RISK_PIXEL_M)
        footprints = pd.DataFrame(painted._asdict(), copy=False)
        holding = hold_back(barriers, tracer.grid, part, paths, loads, tracer.ground, tracer.rules)
        footprints["held"] = holding.of_pixels(footprints, tracer.grid, tracer.rules) if holding else np.uint32(0)
        hits = tracer.worst_hits(tracer.hits(part, paths, loads), part, holding)
        return hits, footprints_of(footprints, is_own), footprints[is_outside[painted.catchment]]

    release_freed_memory()
    hits, footprints, unreported = zip(*tracer.by_parts(sources, trace), strict=True)
    return pd.concat(hits, ignore_index=True), list(footprints), pd.concat(unreported, ignore_index=True)


def _assessed_runs(scene: Scene, tile: Tile, tracer: DebrisTracer, unreported: pd.DataFrame) -> pd.DataFrame:
    """Run-length encode the tile's land that no unreported catchment reaches."""
    # Supplied catchments vouch for no other land, so with them no pixel counts as assessed.
    grid = tracer.grid
    west_m, south_m, east_m, north_m = grid.bounds
    columns = np.arange(west_m // RISK_PIXEL_M, east_m / RISK_PIXEL_M, dtype=int)
    rows = np.arange(-north_m // RISK_PIXEL_M, -south_m / RISK_PIXEL_M, dtype=int)
    x_m, y_m = (columns + 0.5) * RISK_PIXEL_M, -(rows + 0.5) * RISK_PIXEL_M
    cell_row, cell_column = (north_m - y_m) // grid.cell_m, (x_m - west_m) // grid.cell_m
    under = np.ix_(cell_row.clip(0, grid.rows - 1).astype(int), cell_column.clip(0, grid.columns - 1).astype(int))
    is_assessed = (tracer.ground.directions.reshape(grid.shape)[under] != VOID) & (scene.catchments is None)
    is_assessed &= _contains(tile.core, x_m, y_m[:, None])
    row, column = unreported["row"].to_numpy() - rows[0], unreported["column"].to_numpy() - columns[0]
    is_on = (row >= 0) & (row < len(rows)) & (column >= 0) & (column < len(columns))
    is_assessed[row[is_on], column[is_on]] = False
    row, edge = np.nonzero(np.diff(is_assessed, axis=1, prepend=False, append=False))
    return pd.DataFrame({"row": rows[row[::2]], "column": columns[0] + edge[::2], "length": edge[1::2] - edge[::2]})


def _by_catchment(ids: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"catchment_id": pd.array(ids, dtype="str"), **columns})


def _contains(bounds: Bounds, x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
    return (bounds[0] <= x_m) & (x_m < bounds[2]) & (bounds[1] <= y_m) & (y_m < bounds[3])


def _box_bounds(grid: Grid, boxes: np.ndarray) -> np.ndarray:
    top, bottom, left, right = boxes.T * grid.cell_m
    west_m, north_m = grid.west_m + left, grid.north_m - top
    return np.array([west_m, grid.north_m - bottom - grid.cell_m, grid.west_m + right + grid.cell_m, north_m])


def add_ids_and_ownership(scene: Scene, tile: Tile, delineation: Delineation) -> None:
    """Add `catchment_id` and `is_in_extent`. Each of the tile's catchments `is_own`, or `is_beyond` the extent."""
    catchments = delineation.catchments
    if scene.catchments is None:
        x_m, y_m = tile.window.centres(catchments["outlet"].to_numpy())
        # Outlets on a fine grid can share a whole metre.
        digits = 0 if tile.window.cell_m >= 2 else 2
        names = [f"H{x:.{digits}f}-{y:.{digits}f}" for x, y in zip(x_m.tolist(), y_m.tolist(), strict=True)]
        catchments["catchment_id"] = pd.array(names, dtype="str")
    else:
        x_m, y_m = shapely.get_coordinates(shapely.point_on_surface(scene.catchments["geometry"].to_numpy())).T
        given = scene.catchments.reset_index(drop=True)
        catchments["catchment_id"] = given["catchment_id"]
        catchments["catchment_type"] = given["catchment_type"].fillna(catchments["catchment_type"])
    is_in_extent = np.ones(len(catchments), bool)
    if scene.extent:
        west_m, south_m, east_m, north_m = _box_bounds(tile.window, delineation.boxes)
        is_in_extent &= (east_m >= scene.extent[0]) & (north_m >= scene.extent[1])
        is_in_extent &= (west_m <= scene.extent[2]) & (south_m <= scene.extent[3])
    catchments["is_in_extent"] = is_in_extent
    is_in_tile = _contains(tile.core, x_m, y_m) & (catchments["area_m2"] > 0)
    catchments["is_own"] = is_in_tile & is_in_extent
    # With supplied catchments, the extent only bounds the work, and is not the run's area.
    catchments["is_beyond"] = is_in_tile & ~is_in_extent & (scene.catchments is None)


def _too_near_rim(scene: Scene, grid: Grid, delineation: Delineation) -> bool:
    boxes = _box_bounds(grid, delineation.boxes[delineation.catchments["is_own"]])
    rim = np.array(grid.bounds)
    is_inner_side = np.abs(rim - scene.dem.grid.bounds) > grid.cell_m / 2
    return bool((np.abs(boxes - rim[:, None]) < scene.clearance_m)[is_inner_side].any())


def _trace_crowns(
    scene: Scene, tile: Tile, tracer: DebrisTracer, sources: pd.DataFrame, catchments: pd.DataFrame, outlet: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Find the catchment that each crown's cell lies in, and the facilities that its debris would reach."""
    x_m, y_m = shapely.get_coordinates(scene.crowns["geometry"].to_numpy()).T
    cells = tile.window.cells_at(x_m, y_m)
    is_on_land = (cells >= 0) & (tracer.ground.directions[cells] != VOID)
    row = np.where(is_on_land, tracer.labels[cells], 0) - 1
    is_own = np.append(catchments["is_own"], False)[row]
    of_crowns = _by_catchment(catchments["catchment_id"].to_numpy()[row[is_own]], crown=scene.crowns.index[is_own])

    # A crown that drains to no catchment's outlet is traced from where it lies.
    followed = is_own | (is_on_land & (row < 0) & _contains(tile.core, x_m, y_m))
    from_crown = pd.DataFrame({"cell": cells, "heading_x": 0.0, "heading_y": 0.0, "is_open": False})
    source = pd.Index(sources["number"]).get_indexer(outlet)
    from_outlet = sources.iloc[source[source >= 0]][from_crown.columns].set_axis(np.flatnonzero(source >= 0))
    slides = pd.concat([from_crown[followed & (source < 0)], from_outlet[followed[source >= 0]]]).sort_index()
    slides = slides.assign(catchment=slides.index, top=cells[slides.index], weight=1.0, n_samples=0)
    hits = pd.concat(tracer.by_parts(slides, tracer.hits), ignore_index=True)
    return of_crowns, pd.DataFrame(
        {
            "crown": scene.crowns.index[hits["path"]],
            "facility": scene.facilities.index[hits["facility"]],
            "x_m": tile.window.west_m + hits["x_m"],
            "y_m": tile.window.north_m - hits["y_m"],
            "ground_elevation_m": hits["ground_elevation_m"],
        }
    )


def with_outlines(scene: Scene, tracer: DebrisTracer, delineation: Delineation, exposed: np.ndarray) -> pd.DataFrame:
    """Tabulate the catchments' output fields, with the supplied polygons, or else outlines of the `exposed` rows."""
    # The other columns are the terrain rules' own working.
    catchments = delineation.catchments[[name for name in delineation.catchments if name in OUTPUT_FIELDS]]
    whole = scene.dem.grid
    geometry = np.full(len(catchments), None, object)
    if scene.catchments is not None:
        geometry = scene.catchments["geometry"].to_numpy()
    else:
        labels = delineation.labels.reshape(tracer.grid.shape)
        origin = tracer.grid.offset_in(whole)

        def outline(start: int, stop: int) -> None:
            rows = exposed[start:stop].astype(np.int64)
            rings = outline_labels(labels, rows + 1, delineation.boxes[rows], origin)
            numbers, polygons = to_polygons(rings, whole.west_m, whole.north_m, whole.cell_m)
            geometry[rows[numbers]] = polygons

        in_parts(outline, len(exposed), 1000, tracer.threads)
    # The area is that of the outline, so that a GIS measures the same.
    area_m2 = pd.Series(shapely.area(geometry)).fillna(catchments["area_m2"])
    steep_m2 = (area_m2 * (catchments["steep_area_m2"] / catchments["area_m2"])).fillna(0.0)
    # A form shows every digit of a value that can be edited.
    catchments = catchments.assign(area_m2=area_m2, steep_area_m2=steep_m2).round(_DECIMALS)
    return catchments.assign(geometry=geometry)


def _above_proposed(
    scene: Scene, tracer: DebrisTracer, delineation: Delineation, sources: pd.DataFrame, parts: list[pd.DataFrame]
) -> pd.DataFrame:
    """List the outline and the nearest path of each catchment whose debris reaches a proposed site."""
    catchments = delineation.catchments
    ids = catchments["catchment_id"].to_numpy()
    if scene.proposed.empty:
        return _by_catchment(ids[:0], geometry=np.empty(0, object))
    sites = shapely.union_all(scene.proposed["geometry"].to_numpy())
    shapely.prepare(around := sites.buffer(RISK_PIXEL_M))
    reaching = np.concatenate([_catchments_over(around, part) for part in parts])
    rows = np.flatnonzero(catchments["is_own"])[np.unique(reaching)]
    outlines = with_outlines(scene, tracer, delineation, rows)["geometry"].to_numpy()[rows]
    trunks = sources[sources["catchment"].isin(rows) & (sources["weight"] > 0)]
    paths = _by_catchment(ids[trunks["catchment"]], geometry=to_lines(tracer.paths(trunks), tracer.grid))
    nearest_first = np.lexsort((-trunks["z_m"].to_numpy(), shapely.distance(paths["geometry"].to_numpy(), sites)))
    paths = paths.iloc[nearest_first].drop_duplicates("catchment_id")
    return pd.concat([_by_catchment(ids[rows], geometry=outlines), paths], ignore_index=True)


def _catchments_over(area: shapely.Geometry, footprints: pd.DataFrame) -> np.ndarray:
    x_m = (footprints["column"].to_numpy() + 0.5) * RISK_PIXEL_M
    y_m = -(footprints["row"].to_numpy() + 0.5) * RISK_PIXEL_M
    return np.asarray(footprints["catchment"][shapely.contains_xy(area, x_m, y_m)])


def _zone_polygons(tracer: DebrisTracer, sources: pd.DataFrame, catchments: pd.DataFrame) -> pd.DataFrame:
    """Outline the proximity zones below each catchment, without its own ground."""
    ids = catchments["catchment_id"].to_numpy()

    def outline(part: pd.DataFrame, paths: Paths, loads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        painted = tracer.footprints(part, paths, loads, catchments, ZONE_PIXEL_M, 0.0)
        cells = tracer.grid.cells_at((painted.column + 0.5) * ZONE_PIXEL_M, -(painted.row + 0.5) * ZONE_PIXEL_M)
        is_below = tracer.labels[cells] != painted.catchment + 1
        return to_polygons(outline_zones(Footprints(*(values[is_below] for values in painted))), 0, 0, ZONE_PIXEL_M)

    parts = tracer.by_parts(sources, outline, "head", _ZONE_CHUNK_SIZE)
    row, zone = np.divmod(np.concatenate([numbers for numbers, _ in parts]), ZONES)
    geometry = np.concatenate([polygons for _, polygons in parts])
    return _by_catchment(ids[row], zone=zone + 1, geometry=geometry)
