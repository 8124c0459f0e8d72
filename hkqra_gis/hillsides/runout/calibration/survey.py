"""The ground under the landslides, and a sample of all the ground that could have failed."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.grid import Grid
from hkqra_gis.core.threads import in_parts
from hkqra_gis.hillsides.model.frequency import M2_PER_KM2
from hkqra_gis.hillsides.runout.ground import BREACH_M, MEASURES, NEAR_M, WIDE_M, measure_values
from hkqra_gis.hillsides.runout.land import Land
from hkqra_gis.hillsides.runout.sources import Hillside, painted, read_hillside

_SAMPLED_CELLS = 1_000_000
"""Of the whole rectangle, sea and all."""
_SPARE_CELLS = 3
"""Each of the ground's three reaches is rounded to whole cells, which on a coarse DEM are longer."""


@dataclass(frozen=True)
class Survey:
    """Both frames have `x_m`, `y_m`, MEASURES, `rock` (blank if unknown) and `mean_annual_mm` (NaN if unknown)."""

    crowns: pd.DataFrame
    """Those on natural terrain in the area, by their place among the crowns given."""
    ground: pd.DataFrame
    """An even sample of that terrain, with the `area_km2` that each point stands for."""


def survey_ground(land: Land, area: np.ndarray, man_made: np.ndarray, crowns: np.ndarray, threads: int) -> Survey:
    """`area` and `man_made` are polygons, and `crowns` points."""
    west_m, south_m, east_m, north_m = shapely.total_bounds(area).tolist()
    cores = land.blocks((west_m, south_m, east_m, north_m))
    stride = max(round(math.sqrt(sum(core.rows * core.columns for core in cores) / _SAMPLED_CELLS)), 1)
    x_m, y_m = shapely.get_coordinates(crowns).T

    def survey(core: Grid) -> Survey:
        window = land.around(core, NEAR_M + WIDE_M + BREACH_M + _SPARE_CELLS * core.cell_m)
        hillside = read_hillside(land, window, land.elevation_m(window), man_made)
        is_surveyed = hillside.is_natural & (painted(area, np.ones(len(area)), window) > 0)
        own = np.flatnonzero(core.cells_at(x_m, y_m) >= 0)
        own = own[is_surveyed[window.cells_at(x_m[own], y_m[own])]]
        top, left = core.offset_in(window)
        first_row, first_column = (-first % stride for first in core.offset_in(land.grid))
        rows, columns = np.arange(first_row, core.rows, stride), np.arange(first_column, core.columns, stride)
        cells = ((top + rows[:, None]) * window.columns + left + columns).ravel()
        return Survey(
            _described(hillside, window.cells_at(x_m[own], y_m[own])).set_axis(own),
            _described(hillside, cells[is_surveyed[cells]]),
        )

    parts = in_parts(lambda block, _: survey(cores[block]), len(cores), 1, threads)
    found = pd.concat([part.crowns for part in parts]).sort_index()
    ground = pd.concat([part.ground for part in parts], ignore_index=True)
    for frame in (found, ground):
        places = frame["x_m"].to_numpy(), frame["y_m"].to_numpy()
        frame["mean_annual_mm"] = land.annual_rain.sample(*places) if land.annual_rain else np.nan
    return Survey(found, ground.assign(area_km2=(stride * land.grid.cell_m) ** 2 / M2_PER_KM2))


def _described(hillside: Hillside, cells: np.ndarray) -> pd.DataFrame:
    x_m, y_m = hillside.window.centres(cells)
    values = measure_values()
    measures = {name: values[name][hillside.shape.measures[cells, place]] for place, name in enumerate(MEASURES)}
    rock = pd.Series(hillside.rock[cells]).map(hillside.rock_names).astype("str")
    return pd.DataFrame({"x_m": x_m, "y_m": y_m, **measures, "rock": rock})
