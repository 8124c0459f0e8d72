"""Footprints that are barriers, as a map may draw a check dam as it does a house. The rule is the project's own."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.area import in_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.core.errors import first_few
from hkqra_gis.core.frames import shapes_of
from hkqra_gis.hillsides.barriers.existing import Barriers
from hkqra_gis.hillsides.barriers.walls import walls_of, whole_walls

_HIGHEST_M = 6.0
"""Lower than a village house, and above the 5 m that map tiles give to a footprint of unknown height."""
_OF_WALL = 1 / 3
_OF_FOOTPRINT = 1 / 2
_DESCRIBING = ["facility_class", "storeys", "population", "use_main"]


def without_barrier_footprints(context: Context, barriers: Barriers | None) -> Context:
    """Take out of `buildings` each footprint that is a barrier, and list it.

    It is one if nothing says that it is in use, a wall runs through half of it, and it holds a third of that wall.
    """
    frames = context.inputs.frames
    if barriers is None or "buildings" not in frames:
        return context
    buildings = frames["buildings"]
    shapes = shapes_of(buildings)
    parts = walls_of(barriers.geometry)
    walls = whole_walls(parts)
    row, wall = shapely.STRtree(walls).query(shapes, "intersects")
    filled = _filled(walls[wall])
    # A wall along a house's side is not the house, though it be drawn a little inside.
    margin_m = shapely.area(shapes[row]) / shapely.length(shapes[row]).clip(1e-9) / 2
    is_through = (margin_m > 0) & shapely.intersects(shapely.buffer(shapes[row], -margin_m), filled)
    row, wall = row[is_through], wall[is_through]
    inside_m = _span_m(shapely.intersection(shapes[row], filled[is_through]))
    is_crossed = inside_m >= _OF_FOOTPRINT * _span_m(shapes[row])
    is_barrier = is_crossed & (inside_m >= _OF_WALL * _span_m(walls[wall])) & ~_is_in_use(context, buildings.iloc[row])

    ids = buildings["facility_id"].to_numpy()[row]
    names = barriers.barrier_id.to_numpy()[parts.groupby("wall")["barrier"].min().to_numpy()[wall]]
    is_reported = in_area(context, shapes[row])
    for each, name in zip(ids[is_barrier & is_reported], names[is_barrier & is_reported], strict=True):
        context.problems.add("buildings", [each], f"the footprint of the barrier {name}", "not counted as a building")
    if taken := sorted(set(ids[is_barrier & is_reported])):
        problem = f"footprints that seem to be barriers ({len(taken):,}): {first_few(taken)}"
        context.problems.warn("buildings", problem, "left out; if one is a building, give its storeys")
    is_occupied = buildings["occupied"].iloc[row].fillna(True).to_numpy(bool)
    if kept := sorted(set(ids[is_crossed & is_reported & is_occupied]) - set(taken)):
        context.problems.add("buildings", kept, "a barrier runs through it", "counted as a building")
        problem = f"buildings that a barrier runs through ({len(kept):,}): {first_few(kept)}"
        context.problems.warn("buildings", problem, "kept; if one is the barrier itself, set occupied to false")
    if not is_barrier.any():
        return context
    rest = buildings.drop(index=buildings.index[np.unique(row[is_barrier])]).reset_index(drop=True)
    return replace(context, inputs=replace(context.inputs, frames=frames | {"buildings": rest}))


def _is_in_use(context: Context, buildings: pd.DataFrame) -> np.ndarray:
    """Flag the buildings that the inputs describe as such."""
    is_described = buildings[_DESCRIBING].notna().any(axis=1) | buildings["occupied"].notna()
    if (exposures := context.inputs.frames.get("exposures")) is not None:
        is_described |= buildings["facility_id"].isin(exposures["facility_id"])
    return (is_described | (buildings["height_m"] > _HIGHEST_M)).to_numpy(bool)


def _filled(walls: np.ndarray) -> np.ndarray:
    """Make each wall one shape, with the inside of any closed line, which is how CAD draws an outline."""
    parts = [shapely.get_parts(wall) for wall in walls]
    with_insides = (np.array([*each, shapely.polygonize(each)], object) for each in parts)
    return np.array([shapely.union_all(each) for each in with_insides], object)


def _span_m(shapes: np.ndarray) -> np.ndarray:
    return np.asarray(2 * shapely.minimum_bounding_radius(shapes))
