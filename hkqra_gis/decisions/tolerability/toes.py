"""Where each catchment meets the development below it, and which catchments lie along the same toe."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.frames import shapes_of
from hkqra_gis.core.ids import rows_in
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.inputs import BUILDING_CLASSES

USUAL_TOE_M = 100.0
"""Stands for an unknown toe length, in grouping alone."""
_RIDGE_OFFSET_M = 30.0
"""Toes that each lie this far uphill of the other have a ridge between them."""
_TIER_M = 20.0
_TOE_GRADIENT = 0.15
"""One toe climbs no faster than a steep road. Toes whose levels differ by `_TIER_M` more than that are two tiers."""


class Toes(NamedTuple):
    """The positions, lengths and neighbours of the catchments' toes, with a row for each catchment."""

    place_m: np.ndarray
    """(catchments, 2): the point of the toe above most of its risk."""
    length_m: np.ndarray
    is_placed: np.ndarray
    """False where the catchment has no outline, so that its place is only its order among its like."""
    neighbours: np.ndarray
    """(pairs, 2): the catchments that could be in one unit, the earlier first."""


def find_toes(
    catchments: pd.DataFrame, exposures: pd.DataFrame, flow_paths: pd.DataFrame | None, within_m: float
) -> Toes:
    """Locate the catchments' toes, and pair the neighbours. `exposures` are those of theirs that bear any risk."""
    from scipy.spatial import KDTree

    row = rows_in(catchments["catchment_id"], exposures["catchment_id"])
    length_m = np.nan_to_num(floats(catchments["toe_length_m"]), nan=USUAL_TOE_M)
    place_m = _toe_points_m(catchments, exposures, row)
    is_placed = ~np.isnan(place_m[:, 0])
    place_m[~is_placed] = _laid_end_to_end(exposures["facility_id"], row, length_m, ~is_placed, within_m)

    pairs = np.concatenate(
        [
            rows[KDTree(place_m[rows]).query_pairs(within_m, output_type="ndarray")]
            for rows in (np.flatnonzero(is_placed), np.flatnonzero(~is_placed))
        ]
    )
    one, other = pairs.T
    step_m = place_m[other] - place_m[one]
    fall, level_m = _directions_and_levels(catchments, flow_paths, place_m)
    over_ridge = ((step_m * fall[one]).sum(axis=1) < -_RIDGE_OFFSET_M) & (
        (step_m * fall[other]).sum(axis=1) > _RIDGE_OFFSET_M
    )
    over_ridge &= (fall[one] * fall[other]).sum(axis=1) < -0.5
    in_tiers = np.abs(level_m[other] - level_m[one]) > _TIER_M + _TOE_GRADIENT * np.hypot(*step_m.T)
    share_a_building = _share_a_building(exposures, row, pairs, len(catchments))
    return Toes(place_m, length_m, is_placed, pairs[share_a_building | ~(over_ridge | in_tiers)])


def _weighted_mean(values: np.ndarray, exposures: pd.DataFrame, row: np.ndarray, count: int) -> np.ndarray:
    """Average the exposures' values by catchment, weighted by PLL; NaN where none of its exposures has a value."""
    weight = floats(exposures["pll"]) * ~np.isnan(values)
    total = np.bincount(row, weight, count)
    sums = np.bincount(row, weight * np.nan_to_num(values), count)
    return np.divide(sums, total, out=np.full(count, np.nan), where=total > 0)


def _toe_points_m(catchments: pd.DataFrame, exposures: pd.DataFrame, row: np.ndarray) -> np.ndarray:
    """Find each outline's point nearest its facilities, as they stay where they are however the hillside is cut."""
    outlines = shapes_of(catchments)
    struck = shapely.centroid(shapes_of(exposures))
    x_m, y_m = (
        _weighted_mean(axis(struck), exposures, row, len(catchments)) for axis in (shapely.get_x, shapely.get_y)
    )
    below = np.asarray(shapely.points(x_m, y_m))
    below[np.isnan(x_m)] = shapely.centroid(outlines[np.isnan(x_m)])
    on_toe = shapely.get_point(shapely.shortest_line(outlines, below), 0)
    # Rounded, so that the order in which a sum was taken cannot move a unit's limit.
    return np.column_stack([shapely.get_x(on_toe), shapely.get_y(on_toe)]).round(2)


def _laid_end_to_end(
    facility_ids: pd.Series, row: np.ndarray, length_m: np.ndarray, unplaced: np.ndarray, gap_m: float
) -> np.ndarray:
    """Position catchments that have no outline. Those linked by shared facilities lie in a row, in the order given."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    facility = pd.factorize(facility_ids[unplaced[row]])[0] + len(length_m)
    size = int(facility.max(initial=len(length_m))) + 1
    links = coo_array((np.ones(len(facility)), (row[unplaced[row]], facility)), shape=(size, size))
    development = connected_components(links, directed=False)[1][: len(length_m)][unplaced]
    along_m = pd.Series(length_m[unplaced]).groupby(development).cumsum().to_numpy() - length_m[unplaced] / 2
    return np.column_stack([along_m, development * 2 * gap_m])


def _directions_and_levels(
    catchments: pd.DataFrame, flow_paths: pd.DataFrame | None, place_m: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Find the debris' flow direction, as (catchments, 2) unit vectors, and the toe's level. NaN with no path."""
    lines = np.full(len(catchments), None)
    if flow_paths is not None:
        rows = rows_in(flow_paths["catchment_id"], catchments["catchment_id"])
        lines = np.append(shapes_of(flow_paths), np.array(None))[rows]
    top, end = shapely.get_point(lines, 0), shapely.get_point(lines, -1)
    fall = np.column_stack([axis(end) - axis(top) for axis in (shapely.get_x, shapely.get_y)])
    at_toe = shapely.line_interpolate_point(lines, shapely.line_locate_point(lines, shapely.points(place_m)))
    return fall / np.hypot(*fall.T).clip(1e-9)[:, None], shapely.get_z(at_toe)


def _share_a_building(exposures: pd.DataFrame, row: np.ndarray, pairs: np.ndarray, count: int) -> np.ndarray:
    is_building = exposures["facility_class"].isin(BUILDING_CLASSES).to_numpy()
    above = pd.DataFrame({"row": row, "building": pd.factorize(exposures["facility_id"])[0]})[is_building]
    sharing = above.merge(above, on="building")
    return np.asarray(pd.Index(pairs[:, 0] * count + pairs[:, 1]).isin(sharing["row_x"] * count + sharing["row_y"]))
