"""One storm, by the runout model. It multiplies each cell's yearly landslides by the years that its rain is worth."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.rain import annual_rain
from hkqra_gis.assessment.storm_rain import rain_source, storm_rain
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import Raster
from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.catchments.stage import Hillsides
from hkqra_gis.hillsides.model.frequency import M2_PER_KM2
from hkqra_gis.hillsides.runout.parameters import climate_factor, factor_at, storm_years
from hkqra_gis.hillsides.runout.record import Runout

_SQUARES = 200_000
"""Rain is found for about this many squares: some 120 m across over the whole of Hong Kong."""


def runout_storm(context: Context, runout: Runout, hillsides: Hillsides | None) -> dict[str, Any]:
    """The keys of `summary.storm`. Its landslides are those of all the ground, as its deaths are."""
    x_m, y_m, per_year = landslides_by_square(runout.susceptibility)
    ground = storm_at(context, runout, x_m, y_m)
    if len(ground) and ground["years"].isna().all():
        raise InputError(
            f"{rain_source(context)}: the storm's rain or the mean annual rain has no value on any hillside. "
            "Check the raster's extent and crs."
        )
    mapped = ground["years"] * per_year
    is_extreme = ground["is_extrapolated"]
    if share := per_year[ground["years"].isna()].sum() / max(per_year.sum(), 1e-300):
        problem = f"no rain is known on ground that gives {share:.1%} of the landslides"
        context.problems.warn("rainfall", problem, "the runout model's storm omits it")
    if is_extreme.any():
        problem = f"the storm brings more than {runout.model.storms.most_rain:.1%} of a year's rain to some hillsides"
        context.problems.warn("rainfall", problem, "the runout model takes it as that much, so may fall short")
    pairs = storm_of_pairs(context, runout, hillsides)
    return {
        "landslides": float(mapped.sum()) * runout.landslides_per_mapped,
        "mapped_landslides": float(mapped.sum()),
        "deaths": float(pairs["deaths"].sum()) if runout.has_facilities else None,
        "deaths_extrapolated": float(pairs["deaths"][pairs["is_extrapolated"]].sum())
        if runout.has_facilities
        else None,
        "catchments_extrapolated": pairs["catchment_id"][pairs["is_extrapolated"]].nunique(),
        "catchments_without_rain": pairs["catchment_id"][pairs["years"].isna()].nunique(),
        "max_rain_mm": float(ground["rain_mm"].dropna().to_numpy(float).max(initial=0)),
        "natural_terrain": {
            "mapped_landslides": float(mapped.sum()),
            "mapped_landslides_extrapolated": float(mapped[is_extreme].sum()),
        },
    }


def storm_at(context: Context, runout: Runout, x_m: np.ndarray, y_m: np.ndarray) -> pd.DataFrame:
    """At each place: `rain_mm`, the `years` of its usual landslides that the storm brings, and `is_extrapolated`."""
    rain_mm, normalised = storm_rain(context, x_m, y_m)
    # A wetter place or climate has more landslides because it has more storms, not because each storm does more.
    usual = np.full(len(x_m), climate_factor(context.settings.hillsides))
    if annual := annual_rain(context):
        usual *= factor_at(runout.model.sources.mean_annual_mm, annual.sample(x_m, y_m))
    years = storm_years(runout.model.storms, normalised) / np.where(usual > 0, usual, np.nan)
    is_extrapolated = normalised > runout.model.storms.most_rain
    return pd.DataFrame({"rain_mm": rain_mm, "years": years, "is_extrapolated": is_extrapolated})


def storm_of_pairs(context: Context, runout: Runout, hillsides: Hillsides | None) -> pd.DataFrame:
    """`storm_at` each of `runout.pairs`, with its `catchment_id` and `deaths`. Other ground has its facility's."""
    points = shapely.point_on_surface(runout.facilities["geometry"].to_numpy())[runout.pairs["facility"]]
    ids = runout.pairs["catchment_id"]
    if hillsides and ids.notna().any():
        inside = shapely.point_on_surface(hillsides.catchments["geometry"].to_numpy())
        points[ids.notna()] = inside[rows_in(hillsides.catchments["catchment_id"], ids.dropna())]
    storm = storm_at(context, runout, shapely.get_x(points), shapely.get_y(points))
    return storm.assign(catchment_id=ids, deaths=storm["years"] * runout.pll)


def landslides_by_square(susceptibility: Raster) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The eastings and northings of the squares that have landslides, and how many each has in a year."""
    grid = susceptibility.grid
    side = math.ceil(math.sqrt(grid.rows * grid.columns / _SQUARES))
    tops, lefts = np.arange(0, grid.rows, side), np.arange(0, grid.columns, side)
    strips = (np.fmax(susceptibility.values[top : top + side], 0).sum(axis=0, dtype=float) for top in tops)
    per_year = np.array([np.add.reduceat(strip, lefts) for strip in strips]) * grid.cell_m**2 / M2_PER_KM2
    row, column = np.nonzero(per_year)
    x_m = grid.west_m + (lefts + np.minimum(lefts + side, grid.columns))[column] * grid.cell_m / 2
    y_m = grid.north_m - (tops + np.minimum(tops + side, grid.rows))[row] * grid.cell_m / 2
    return x_m, y_m, per_year[row, column]
