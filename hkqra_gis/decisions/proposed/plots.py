"""A proposed site, cut into the plots on which a house is tried."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Grid

_ONE_HOUSE_M = 15.0
"""A polygon that is no longer than this each way is one house, and is not cut."""
_MOST_PIXELS = 250_000
"""A polygon whose bounds hold more is cut only where the grid is."""


def plots_of(sites: np.ndarray, grid: Grid) -> pd.DataFrame:
    """Cut sites into plots: `site` (a position in `sites`), `geometry`, and the `x_m`, `y_m` where risk is read.

    Plots follow the pixels of `grid`, carried on beyond its edges. Together they cover each site exactly.
    """
    polygons, site = shapely.get_parts(sites, return_index=True)
    cut = [_cut_within(polygon, grid) for polygon in polygons]
    plots = pd.concat([each.assign(site=row) for each, row in zip(cut, site, strict=True)], ignore_index=True)
    return plots.sort_values(["site", "x_m", "y_m"], ignore_index=True)


def _cut_within(polygon: shapely.Polygon, grid: Grid) -> pd.DataFrame:
    """Cut a polygon. Of a vast one, each part that lies off the grid stays one plot, as nothing is known there."""
    if polygon.envelope.area <= _MOST_PIXELS * grid.cell_m**2:
        return _cut(polygon, grid)
    known = shapely.box(*grid.bounds)
    inside, beyond = (shapely.get_parts(part) for part in (polygon & known, polygon - known if known.area else polygon))
    beyond = beyond[shapely.area(beyond) > 0]
    cut = [_cut(part, grid) for part in inside if part.area]
    return pd.concat([*cut, _table(beyond, shapely.point_on_surface(beyond))], ignore_index=True)


def _cut(polygon: shapely.Polygon, grid: Grid) -> pd.DataFrame:
    """Cut a polygon into pixels, each a house at its centre. A strip whose centre is outside joins a neighbour."""
    west_m, south_m, east_m, north_m = polygon.bounds
    if max(east_m - west_m, north_m - south_m) <= _ONE_HOUSE_M:
        return _table(np.array([polygon]), np.array([polygon.point_on_surface()]))
    cell_m = grid.cell_m
    x_m, y_m = np.meshgrid(
        np.arange(west_m - (west_m - grid.west_m) % cell_m, east_m, cell_m),
        np.arange(south_m - (south_m - grid.north_m) % cell_m, north_m, cell_m),
    )
    is_near = shapely.contains_xy(polygon.buffer(2 * cell_m), x_m, y_m)
    x_m, y_m = x_m[is_near], y_m[is_near]
    shapely.prepare(polygon)
    pieces = np.asarray(shapely.box(x_m, y_m, x_m + cell_m, y_m + cell_m)).ravel()
    pieces = pieces[shapely.intersects(polygon, pieces)]
    centres = shapely.centroid(pieces)
    is_on_edge = ~shapely.contains(polygon, pieces)
    pieces[is_on_edge] = shapely.intersection(pieces[is_on_edge], polygon)
    pieces, pixel = shapely.get_parts(pieces, return_index=True)
    has_area = shapely.area(pieces) > 0
    pieces, centres = pieces[has_area], centres[pixel][has_area]
    is_plot = shapely.intersects(pieces, centres)
    plots, spots, strips = pieces[is_plot], centres[is_plot], pieces[~is_plot]
    strip, plot = shapely.STRtree(spots).query_nearest(strips, max_distance=1.5 * cell_m, all_matches=False)
    for each, row in zip(strips[strip], plot, strict=True):
        plots[row] = shapely.union(plots[row], each)
    alone = np.delete(strips, strip)
    return _table(np.concatenate([plots, alone]), np.concatenate([spots, shapely.point_on_surface(alone)]))


def _table(plots: np.ndarray, spots: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"geometry": plots, "x_m": shapely.get_x(spots), "y_m": shapely.get_y(spots)})
