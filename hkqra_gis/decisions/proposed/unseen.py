"""Proposed sites near the edge of the DEM, beyond which there may be a hillside."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.errors import first_few
from hkqra_gis.core.ids import is_among
from hkqra_gis.ingest.edges import edge_cells, is_below_unseen_ground


def plots_below_unseen_ground(context: Context, plots: pd.DataFrame) -> np.ndarray:
    """Say of each plot whether it is within debris' reach of a hillside that is still climbing where the DEM ends."""
    if (dem := context.inputs.dem) is None:
        return np.zeros(len(plots), bool)
    reach_m = context.settings.terrain.total_runout_m
    spots = np.asarray(shapely.points(plots["x_m"], plots["y_m"]))
    sites = shapely.multipoints(spots, indices=plots["site"].to_numpy())
    return is_below_unseen_ground(dem, _edge_near(context, np.asarray(sites), reach_m), spots, reach_m)


def warn_of_edges(context: Context, sites: pd.DataFrame, threats: pd.DataFrame, above: pd.DataFrame | None) -> None:
    """Warn of the cleared sites that lie near the DEM's edge, or below one of the catchments `above` that meets it."""
    cleared = sites[sites["individual_verdict"] == "within_limits"]
    if (dem := context.inputs.dem) is None or cleared.empty:
        return
    is_near = _is_near_edge(context, cleared["geometry"].to_numpy(), context.settings.terrain.gentle_runout_m)
    if above is not None:
        threats = threats[is_among(threats["site_id"], cleared["site_id"])]
        above = above[is_among(above["catchment_id"], threats["source_id"])]
        cut_off = above["catchment_id"][_is_near_edge(context, above["geometry"].to_numpy(), 2 * dem.grid.cell_m)]
        is_near |= is_among(cleared["site_id"], threats["site_id"][is_among(threats["source_id"], cut_off)])
    if len(ids := cleared["site_id"][is_near]):
        action = "judged on the ground that the dem covers; check that no hillside lies beyond"
        context.problems.add("proposed_sites", ids, "it, or its catchment, is near the edge of the dem", action)
        problem = f"{first_few(ids)} is within the limit, but it or its catchment is near the edge of the dem"
        context.problems.warn("proposed_sites", problem, action)


def _edge_near(context: Context, shapes: np.ndarray, reach_m: float) -> pd.DataFrame:
    assert context.inputs.dem is not None
    areas = shapely.bounds(shapes) + reach_m * np.array([-1, -1, 1, 1])
    return edge_cells(context.inputs.dem, map(tuple, areas.tolist()), context.settings.terrain.steep_deg)


def _is_near_edge(context: Context, shapes: np.ndarray, reach_m: float) -> np.ndarray:
    edge = shapely.STRtree(_edge_near(context, shapes, reach_m)["geometry"].to_numpy())
    return np.isin(np.arange(len(shapes)), edge.query(shapes, "dwithin", reach_m)[0])
