"""The analysis of one tile: from elevations to catchments, exposures, paths and zones. A whole DEM is one tile."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Bounds, Grid
from hkqra_gis.core.problems import Problems
from hkqra_gis.core.threads import in_parts
from hkqra_gis.core.timing import timed
from hkqra_gis.hillsides.exposure.ground import divide_ground
from hkqra_gis.hillsides.exposure.hits import Targets
from hkqra_gis.hillsides.exposure.scene import RISK_PIXEL_M, ZONE_PIXEL_M, Scene, TerrainAnalysis, footprints_of
from hkqra_gis.hillsides.exposure.shapes import to_lines, to_polygons
from hkqra_gis.hillsides.exposure.tracing import DebrisTracer, debris_sources
from hkqra_gis.hillsides.exposure.zones import ZONES, outline_zones
from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from hkqra_gis.terrain.catchments import Delineation
from hkqra_gis.terrain.kernels import VOID, Rules
from hkqra_gis.terrain.outlines import outline_labels
from hkqra_gis.terrain.paths import Paths
from hkqra_gis.terrain.segments import Segments, to_buckets, to_segments
from hkqra_gis.terrain.tiles import Tile

_EXPOSURE_FIELDS = [
    "facility",
    "zone",
    "location_factor",
    "width_m",
    "angular_elevation_deg",
    "gentle_m",
    "offset_m",
    "toe_position_m",
    "top_distance_m",
    "top_elevation_m",
    "ground_elevation_m",
]


def clearance_m(scene: Scene) -> float:
    """How far beyond a catchment the rules can look."""
    rules = scene.settings
    return rules.total_runout_m + rules.offsets_m[2] + rules.long_reach_m


def analyse_tile(scene: Scene, tile: Tile, threads: int) -> TerrainAnalysis | None:
    """None means that a catchment of the tile comes too near the window's rim, so that the halo must be wider."""
    grid = tile.window
    rules = Rules(**dict(scene.settings))
    timings_s: dict[str, float] = {}
    segments = to_segments(scene.facilities["geometry"].to_numpy(), grid)
    problems = Problems()
    ground, delineation, outlet_of_crown = divide_ground(scene, grid, segments, rules, threads, problems, timings_s)
    catchments = delineation.catchments
    _name_and_own(scene, tile, delineation)
    if _too_near_rim(scene, grid, delineation):
        return None

    is_own = catchments["is_own"].to_numpy()
    ids = catchments["catchment_id"].to_numpy()
    with timed(timings_s, "runout"):
        targets = _targets(scene, grid, segments)
        is_route = scene.facilities["is_route"].to_numpy(dtype=bool)
        tracer = DebrisTracer(ground, grid, delineation.labels, targets, is_route, scene.chart, rules, threads)
        sources = debris_sources(ground, delineation)
        # The halo's catchments are traced too, as they may share a building with the tile's own.
        traced = tracer.worth_tracing(sources)
        hits, footprints = _hits_and_footprints(tracer, traced, is_own)
        exposures = tracer.exposures(hits, sources, catchments)
        exposures = exposures[is_own[exposures["catchment"]]]
        crown_catchments, crown_hits = _follow_crowns(scene, tile, tracer, sources, catchments, outlet_of_crown)

    with timed(timings_s, "outlines"):
        exposed = np.unique(exposures["catchment"])
        steepest = exposures.sort_values(["catchment", "zone", "shortfall_m", "path"]).drop_duplicates("catchment")
        return TerrainAnalysis(
            _with_outlines(scene, tracer, delineation, exposed)[is_own].reset_index(drop=True),
            exposures[_EXPOSURE_FIELDS].assign(
                catchment_id=pd.array(ids[exposures["catchment"]], dtype="str"),
                facility=scene.facilities.index[exposures["facility"]],
                geometry=np.asarray(shapely.points(grid.west_m + exposures["x_m"], grid.north_m - exposures["y_m"])),
            ),
            _by_catchment(ids[exposed], geometry=to_lines(tracer.paths(sources.loc[steepest["path"]], "top"), grid)),
            _zone_polygons(tracer, traced[traced["catchment"].isin(exposed)], ids),
            crown_catchments,
            crown_hits,
            footprints,
            problems.frame(),
            timings_s,
        )


def _targets(scene: Scene, grid: Grid, segments: Segments) -> Targets:
    half_width_m = scene.facilities["half_width_m"].to_numpy(dtype=float, copy=True)
    width_m, height_m = grid.columns * float(grid.cell_m), grid.rows * float(grid.cell_m)
    buckets = to_buckets(segments, half_width_m + scene.settings.offsets_m[2], width_m, height_m)
    return Targets(segments, buckets, half_width_m, np.unique(scene.facilities["group"], return_inverse=True)[1])


def _hits_and_footprints(tracer: DebrisTracer, sources: pd.DataFrame, is_own: np.ndarray) -> tuple[pd.DataFrame, ...]:
    """The hits of all catchments, and the footprints of the tile's own."""

    def trace(part: pd.DataFrame, paths: Paths) -> tuple[pd.DataFrame, pd.DataFrame]:
        footprints = pd.DataFrame(tracer.footprints(part, paths, RISK_PIXEL_M)._asdict(), copy=False)
        return tracer.hits(part, paths), footprints_of(footprints, is_own)

    return tuple(pd.concat(parts, ignore_index=True) for parts in zip(*tracer.by_parts(sources, trace), strict=True))


def _by_catchment(ids: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"catchment_id": pd.array(ids, dtype="str"), **columns})


def _holds(bounds: Bounds, x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
    return (bounds[0] <= x_m) & (x_m < bounds[2]) & (bounds[1] <= y_m) & (y_m < bounds[3])


def _box_bounds(grid: Grid, boxes: np.ndarray) -> np.ndarray:
    top, bottom, left, right = boxes.T * grid.cell_m
    west_m, north_m = grid.west_m + left, grid.north_m - top
    return np.array([west_m, grid.north_m - bottom - grid.cell_m, grid.west_m + right + grid.cell_m, north_m])


def _name_and_own(scene: Scene, tile: Tile, delineation: Delineation) -> None:
    """Add `catchment_id`, and `is_own` for the catchments that this tile reports."""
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
    is_own = _holds(tile.core, x_m, y_m) & (catchments["area_m2"] > 0)
    if scene.extent:
        west_m, south_m, east_m, north_m = _box_bounds(tile.window, delineation.boxes)
        is_own &= (east_m >= scene.extent[0]) & (north_m >= scene.extent[1])
        is_own &= (west_m <= scene.extent[2]) & (south_m <= scene.extent[3])
    catchments["is_own"] = is_own


def _too_near_rim(scene: Scene, grid: Grid, delineation: Delineation) -> bool:
    boxes = _box_bounds(grid, delineation.boxes[delineation.catchments["is_own"]])
    rim = np.array(grid.bounds)
    is_inner_side = np.abs(rim - scene.dem.grid.bounds) > grid.cell_m / 2
    return bool((np.abs(boxes - rim[:, None]) < clearance_m(scene))[is_inner_side].any())


def _follow_crowns(
    scene: Scene, tile: Tile, tracer: DebrisTracer, sources: pd.DataFrame, catchments: pd.DataFrame, outlet: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The catchment that each crown's cell lies in, and the facilities that its debris would reach."""
    x_m, y_m = shapely.get_coordinates(scene.crowns["geometry"].to_numpy()).T
    cells = tile.window.cells_at(x_m, y_m)
    is_on_land = (cells >= 0) & (tracer.ground.directions[cells] != VOID)
    row = np.where(is_on_land, tracer.labels[cells], 0) - 1
    is_own = np.append(catchments["is_own"], False)[row]
    of_crowns = _by_catchment(catchments["catchment_id"].to_numpy()[row[is_own]], crown=scene.crowns.index[is_own])

    # A crown that drains to no catchment's outlet is traced from where it lies.
    followed = is_own | (is_on_land & (row < 0) & _holds(tile.core, x_m, y_m))
    from_crown = pd.DataFrame({"head": cells, "cell": cells, "heading_x": 0.0, "heading_y": 0.0, "is_open": False})
    source = pd.Index(sources["number"]).get_indexer(outlet)
    from_outlet = sources.iloc[source[source >= 0]][from_crown.columns].set_axis(np.flatnonzero(source >= 0))
    slides = pd.concat([from_crown[followed & (source < 0)], from_outlet[followed[source >= 0]]]).sort_index()
    parts = tracer.by_parts(slides.assign(catchment=slides.index), tracer.hits)
    hits = pd.concat(parts, ignore_index=True)
    return of_crowns, pd.DataFrame(
        {
            "crown": scene.crowns.index[hits["path"]],
            "facility": scene.facilities.index[hits["facility"]],
            "x_m": tile.window.west_m + hits["x_m"],
            "y_m": tile.window.north_m - hits["y_m"],
            "ground_elevation_m": hits["ground_elevation_m"],
        }
    )


def _with_outlines(scene: Scene, tracer: DebrisTracer, delineation: Delineation, exposed: np.ndarray) -> pd.DataFrame:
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
    return catchments.assign(area_m2=area_m2, steep_area_m2=steep_m2, geometry=geometry)


def _zone_polygons(tracer: DebrisTracer, sources: pd.DataFrame, ids: np.ndarray) -> pd.DataFrame:
    parts = tracer.by_parts(
        sources,
        lambda part, paths: to_polygons(
            outline_zones(tracer.footprints(part, paths, ZONE_PIXEL_M)), 0, 0, ZONE_PIXEL_M
        ),
    )
    row, zone = np.divmod(np.concatenate([numbers for numbers, _ in parts]), ZONES)
    geometry = np.concatenate([polygons for _, polygons in parts])
    return _by_catchment(ids[row], zone=zone + 1, geometry=geometry)
