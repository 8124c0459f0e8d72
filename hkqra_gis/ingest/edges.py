"""What lies near or across the edge of the data, where ground that cannot be seen must not pass for safe."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.errors import first_few
from hkqra_gis.core.grid import SEA, Bounds
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.raster.dem import Dem
from hkqra_gis.spec.pipeline_file import INPUT_SPECS, PipelineFile

_BASELINE_M = 15.0
"""The ground's rise towards the edge is measured over this distance."""
_SHORE_M = 10.0
"""A gap in the data beside lower ground than this is taken for the sea."""
_ABOVE_M = 2.0
_READ_AT_ONCE_CELLS = 4_000_000
_WORTH_A_WARNING = 0.05
_MUCH_OF_THE_ROUTES = 0.25
_MEASURED_ON_THE_DEM = {
    "slopes": ["height_m", "angle_deg"],
    "catchments": ["steep_area_m2", "relief_m", "gradient_deg"],
    "crowns": [],
    "trails": [],
}


def edge_cells(dem: Dem, areas: Iterable[Bounds], steep_deg: float) -> pd.DataFrame:
    """Find the land in `areas` beyond which the DEM is blank: `geometry`, `height_m`, and whether it `climbs` there."""
    grid = dem.grid
    step = max(round(_BASELINE_M / grid.cell_m), 1)
    least_rise_m = math.tan(math.radians(steep_deg)) * step * grid.cell_m
    found = [np.empty((0, 4))]
    for area in areas:
        window = grid.window(_widened(area, (step + 1) * grid.cell_m))
        if not all(window.shape):
            continue
        top, left = window.offset_in(grid)
        at_border = (top == 0, top + window.rows == grid.rows), (left == 0, left + window.columns == grid.columns)
        heights = dem.read(window)
        # Beyond the window's other sides there are data, which hide nothing, as the sea does not.
        around = np.pad(heights, step, constant_values=np.where(at_border, np.nan, SEA))
        for down, across in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            beyond = around[step + down :, step + across :][: window.rows, : window.columns]
            row, column = np.nonzero(np.isnan(beyond) & np.isfinite(heights))
            height_m = heights[row, column]
            inward_m = around[row + step - step * down, column + step - step * across]
            climbs = np.isfinite(inward_m) & (height_m - inward_m > least_rise_m)
            x_m, y_m = window.centres(row * window.columns + column)
            is_border = grid.cells_at(x_m + across * grid.cell_m, y_m - down * grid.cell_m) < 0
            found.append(np.column_stack([x_m, y_m, height_m, climbs])[is_border | climbs | (height_m > _SHORE_M)])
    cells = np.unique(np.vstack(found), axis=0)
    return pd.DataFrame({"geometry": shapely.points(cells[:, :2]), "height_m": cells[:, 2], "climbs": cells[:, 3] > 0})


def is_below_unseen_ground(dem: Dem, edge: pd.DataFrame, shapes: np.ndarray, reach_m: float) -> np.ndarray:
    """Say of each shape whether a hillside above it, within `reach_m`, is still climbing where the DEM ends."""
    edge = edge[edge["climbs"]]
    points = edge["geometry"].to_numpy()
    is_below = np.zeros(len(shapes), bool)
    if len(points):
        point, shape = shapely.STRtree(shapes).query(points, "dwithin", reach_m)
        nearest_m = shapely.get_coordinates(shapely.shortest_line(shapes[shape], points[point]))[::2]
        is_below[shape[edge["height_m"].to_numpy()[point] > dem.sample(*nearest_m.T) + _ABOVE_M]] = True
    return is_below


def report_edges(frames: Mapping[str, pd.DataFrame], dem: Dem, settings: PipelineFile, problems: Problems) -> None:
    """List the facilities below a hillside that the DEM cuts off, and the outlines that cross its edge."""
    reach_m = settings.terrain.gentle_runout_m
    area = shapely.box(*settings.extent) if settings.extent else None
    for name in [name for name in ("buildings", "routes", *_MEASURED_ON_THE_DEM) if "geometry" in frames.get(name, ())]:
        frame = frames[name]
        frame = frame if area is None else frame[shapely.intersects(area, frame["geometry"].to_numpy())]
        shapes, ids = frame["geometry"].to_numpy(), frame[str(INPUT_SPECS[name].id_field)]
        if name in _MEASURED_ON_THE_DEM:
            needed = _MEASURED_ON_THE_DEM[name]
            is_cut = _crosses_edge(shapes, dem) & (frame[needed].isna().any(axis=1).to_numpy() | (not needed))
            problem, action = "across the edge of the DEM", "measured only as far as the DEM goes; give a wider one"
        else:
            edge = edge_cells(dem, _areas_to_search(dem, shapes, reach_m), settings.terrain.steep_deg)
            is_cut = is_below_unseen_ground(dem, edge, shapes, reach_m)
            problem = "below a hillside that runs off the edge of the DEM"
            action = "the unseen ground adds no risk, so the risk may be too low; give a wider DEM"
        problems.add(name, ids[is_cut], f"it lies {problem}", action)
        is_grave = is_cut.sum() > _WORTH_A_WARNING * len(frame)
        if is_grave and name == "routes":
            # A road must leave the DEM somewhere, so it is the length that counts.
            spots = shapely.line_interpolate_point(shapes[is_cut, None], np.arange(0.05, 1, 0.1), normalized=True)
            shares = is_below_unseen_ground(dem, edge, spots.ravel(), reach_m).reshape(spots.shape).mean(axis=1)
            is_grave = shares @ shapely.length(shapes[is_cut]) > _MUCH_OF_THE_ROUTES * shapely.length(shapes).sum()
        if is_grave:
            count = f"{is_cut.sum():,} of {len(frame):,} records ({first_few(ids[is_cut], 3)})"
            problems.warn(name, f"{count} lie {problem}", action)


def warn_of_short_raster(name: str, bounds: Bounds, dem: Dem, area: Bounds, action: str, problems: Problems) -> None:
    """Warn if a raster ends well within the land of `area`, judging by a hundred points."""
    spread = np.arange(0.05, 1, 0.1)
    x_m, y_m = np.meshgrid(np.interp(spread, (0, 1), area[::2]), np.interp(spread, (0, 1), area[1::2]))
    is_beyond = ~shapely.intersects_xy(shapely.box(*bounds), x_m, y_m)
    if is_beyond.mean() > _WORTH_A_WARNING:
        share = np.isfinite(dem.sample(x_m[is_beyond], y_m[is_beyond])).sum() / is_beyond.size
        if share > _WORTH_A_WARNING:
            problems.warn(name, f"about {share:.0%} of the area run is land beyond its edge", action)


def _widened(bounds: Bounds, margin_m: float) -> Bounds:
    return bounds[0] - margin_m, bounds[1] - margin_m, bounds[2] + margin_m, bounds[3] + margin_m


def _crosses_edge(shapes: np.ndarray, dem: Dem) -> np.ndarray:
    limits = _widened(dem.grid.bounds, dem.grid.cell_m)
    boxes = shapely.bounds(shapes)
    is_cut = ((boxes[:, :2] < limits[:2]) | (boxes[:, 2:] > limits[2:])).any(axis=1)
    is_cut &= shapely.get_dimensions(shapes) == 2
    is_cut[is_cut] = shapely.intersects(shapes[is_cut], shapely.box(*dem.grid.bounds))
    return is_cut


def _areas_to_search(dem: Dem, shapes: np.ndarray, reach_m: float) -> list[Bounds]:
    """Take all of a small DEM. Of a large one, whose gaps the terrain analysis reports, the borders near `shapes`."""
    west, south, east, north = dem.grid.bounds
    if math.prod(dem.grid.shape) <= _READ_AT_ONCE_CELLS:
        return [dem.grid.bounds]
    boxes = shapely.bounds(shapes) + reach_m * np.array([-1, -1, 1, 1])
    sides = (
        (west, south, west, north),
        (east, south, east, north),
        (west, south, east, south),
        (west, north, east, north),
    )
    areas = []
    for side in sides:
        near = boxes[((boxes[:, :2] <= side[2:]) & (boxes[:, 2:] >= side[:2])).all(axis=1)]
        if len(near):
            low, high = np.maximum(near[:, :2].min(axis=0), side[:2]), np.minimum(near[:, 2:].max(axis=0), side[2:])
            areas.append((low[0], low[1], high[0], high[1]))
    return areas
