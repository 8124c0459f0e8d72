"""One storm, by the runout model. It multiplies each cell's yearly landslides by the years that its rain is worth."""

import math
from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.rain import annual_rain
from hkqra_gis.assessment.storm_rain import rain_source, storm_rain
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import Raster
from hkqra_gis.hillsides.model.frequency import M2_PER_KM2
from hkqra_gis.hillsides.model.storm import STORM_SCENARIOS, rainfall_scenario
from hkqra_gis.hillsides.runout.parameters import climate_factor, factor_at, storm_years
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.runout import RunoutModel

_SQUARES = 200_000
"""Rain is found for about this many squares: some 120 m across over the whole of Hong Kong."""


def storm_over_catchments(
    context: Context, model: RunoutModel, per_mapped: float, catchments: pd.DataFrame, x_m: np.ndarray, y_m: np.ndarray
) -> pd.DataFrame:
    """Work out the losses of ranked catchments, blank where rain is not known. `per_mapped` is as in `Runout`."""
    rain = storm_at(context, model, x_m, y_m)
    landslides = rain["years"] * floats(catchments["landslides_per_year"])
    losses = {
        "storm_normalised_rain": rain["normalised"],
        "storm_scenario": pd.array(STORM_SCENARIOS, dtype="str").take(rainfall_scenario(floats(rain["normalised"]))),
        "storm_extrapolated": rain["is_extrapolated"].astype("boolean"),
        "storm_mapped_landslides": landslides / per_mapped,
        "storm_landslides": landslides,
        "storm_deaths": rain["years"] * floats(catchments["pll"]),
    }
    return pd.DataFrame(losses).where(rain["normalised"].notna(), axis=0)


def storm_over_ground(
    context: Context, model: RunoutModel, per_mapped: float, susceptibility: Raster, pairs: pd.DataFrame | None
) -> dict[str, Any]:
    """Total the storm over all the ground. `pairs` have `catchment_id`, `pll`, and `x_m` and `y_m` for rain."""
    x_m, y_m, per_year = landslides_by_square(susceptibility)
    ground = storm_at(context, model, x_m, y_m)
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
        problem = f"the storm brings more than {model.storms.most_rain:.1%} of a year's rain to some hillsides"
        context.problems.warn("rainfall", problem, "the runout model takes it as that much, so may fall short")
    struck = pd.DataFrame(columns=["catchment_id", "pll", "x_m", "y_m"]) if pairs is None else pairs
    rain = storm_at(context, model, floats(struck["x_m"]), floats(struck["y_m"]))
    deaths = rain["years"] * floats(struck["pll"])
    return {
        "landslides": float(mapped.sum()) * per_mapped,
        "mapped_landslides": float(mapped.sum()),
        "deaths": None if pairs is None else float(deaths.sum()),
        "deaths_extrapolated": None if pairs is None else float(deaths[rain["is_extrapolated"]].sum()),
        "catchments_extrapolated": struck["catchment_id"][rain["is_extrapolated"]].nunique(),
        "catchments_without_rain": struck["catchment_id"][rain["years"].isna()].nunique(),
        "max_rain_mm": float(ground["rain_mm"].dropna().to_numpy(float).max(initial=0)),
        "natural_terrain": {
            "mapped_landslides": float(mapped.sum()),
            "mapped_landslides_extrapolated": float(mapped[is_extreme].sum()),
        },
    }


def storm_at(context: Context, model: RunoutModel, x_m: np.ndarray, y_m: np.ndarray) -> pd.DataFrame:
    """Sample the rain at each place, and find the `years` of its usual landslides that the storm brings."""
    rain_mm, normalised = storm_rain(context, x_m, y_m)
    # What a storm does depends on its rain alone, so the yearly rates' factors for a wetter place or climate come out.
    usual = np.full(len(x_m), climate_factor(context.settings.hillsides, model.storms))
    if annual := annual_rain(context):
        usual *= factor_at(model.sources.mean_annual_mm, annual.sample(x_m, y_m))
    years = storm_years(model.storms, normalised) / np.where(usual > 0, usual, np.nan)
    beyond = normalised > model.storms.most_rain
    return pd.DataFrame({"rain_mm": rain_mm, "normalised": normalised, "years": years}).assign(is_extrapolated=beyond)


def landslides_by_square(susceptibility: Raster) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sum the yearly landslides over squares. Returns the eastings, northings and sums of those that have any."""
    grid = susceptibility.grid
    side = math.ceil(math.sqrt(grid.rows * grid.columns / _SQUARES))
    tops, lefts = np.arange(0, grid.rows, side), np.arange(0, grid.columns, side)
    strips = (np.fmax(susceptibility.values[top : top + side], 0).sum(axis=0, dtype=float) for top in tops)
    per_year = np.array([np.add.reduceat(strip, lefts) for strip in strips]) * grid.cell_m**2 / M2_PER_KM2
    row, column = np.nonzero(per_year)
    x_m = grid.west_m + (lefts + np.minimum(lefts + side, grid.columns))[column] * grid.cell_m / 2
    y_m = grid.north_m - (tops + np.minimum(tops + side, grid.rows))[row] * grid.cell_m / 2
    return x_m, y_m, per_year[row, column]
