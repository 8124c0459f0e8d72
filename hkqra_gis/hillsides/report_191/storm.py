"""What one storm would do, by Report 191's bands of rain."""

from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.storm_rain import storm_rain
from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.model.coefficients import SCENARIOS, table
from hkqra_gis.hillsides.model.engine import HillsideRisk
from hkqra_gis.hillsides.model.frequency import M2_PER_KM2
from hkqra_gis.hillsides.model.storm import STORM_SCENARIOS, landslide_density, rainfall_scenario
from hkqra_gis.ingest import Dem
from hkqra_gis.ingest.raster.natural_terrain import PolygonMask, RasterMask

_TERRAIN_POINTS = 200_000
"""All natural terrain is sampled on a grid of this many points: some 120 m apart over the whole of Hong Kong."""


def storm_over_catchments(
    context: Context, catchments: pd.DataFrame, risk: HillsideRisk, x_m: np.ndarray, y_m: np.ndarray
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Work out each catchment's losses, with warnings where the bands mislead; and all natural terrain's landslides."""
    rain_mm, normalised = storm_rain(context, x_m, y_m)
    losses = _losses(catchments, risk, normalised)
    extrapolated = losses["storm_extrapolated"].to_numpy(dtype=bool, na_value=False)
    if extrapolated.any():
        problem = f"the storm brings more than 35% of a year's rain to {extrapolated.sum():,} catchments"
        context.problems.warn(
            "rainfall", problem, "their landslides are extrapolated (Report 191, Table 2), and flagged"
        )
    if (light := (losses["storm_scenario"] == "A") & (rain_mm > 0)).any():
        problem = f"the storm brings no more than 10% of a year's rain to {light.sum():,} catchments (scenario A)"
        action = "Report 191 gives that whole band one landslide density, so 1 mm has the same deaths as 200 mm"
        context.problems.warn("rainfall", problem, f"{action}, and light rain is overstated")
    dem, mask = context.inputs.dem, context.inputs.natural_terrain
    return losses, {"natural_terrain": _all_natural_terrain(context, dem, mask)} if dem and mask else {}


def _losses(catchments: pd.DataFrame, risk: HillsideRisk, normalised_rain: np.ndarray) -> pd.DataFrame:
    """Work out each catchment's expected landslides and deaths; blank where its rain is not known."""
    scenario = rainfall_scenario(normalised_rain)
    density = landslide_density(normalised_rain)
    # Scenario E has no sizes of its own, so it takes those of D.
    sized_as = np.minimum(scenario, len(SCENARIOS) - 1)
    growth = density / table("scenarios")["landslides_per_km2"].to_numpy()[sized_as]
    by_hazard = risk.frequency.per_storm[np.arange(len(catchments)), sized_as] * growth[:, None]
    row = risk.catchment_row
    factors = risk.consequence
    of_exposures = risk.per_storm[np.arange(len(row)), sized_as[row]] * growth[row, None]
    deaths = (of_exposures * (factors.direct_deaths + factors.collapse_deaths)).sum(axis=1)
    area_km2 = catchments["area_m2"].to_numpy(dtype=float) / M2_PER_KM2
    losses = pd.DataFrame(
        {
            "storm_normalised_rain": normalised_rain,
            "storm_scenario": pd.array(STORM_SCENARIOS, dtype="str").take(scenario),
            "storm_extrapolated": pd.array(scenario > sized_as, dtype="boolean"),
            "storm_mapped_landslides": density * area_km2 * risk.frequency.adjustment,
            "storm_landslides": by_hazard.sum(axis=1),
            "storm_deaths": np.bincount(row, deaths, minlength=len(catchments)).astype(float),
        }
    )
    return losses.where(pd.Series(~np.isnan(normalised_rain)), axis=0)


def _all_natural_terrain(context: Context, dem: Dem, natural_terrain: RasterMask | PolygonMask) -> dict[str, float]:
    """Apply Table 6 to every hillside in the extent, whether or not anything stands below it."""
    west_m, south_m, east_m, north_m = (
        dem.grid.window(context.settings.extent) if context.settings.extent else dem.grid
    ).bounds
    width_m, height_m = east_m - west_m, north_m - south_m
    step_m = max(dem.grid.cell_m, np.sqrt(width_m * height_m / _TERRAIN_POINTS))
    grid = Grid(west_m, north_m, step_m, max(round(height_m / step_m), 1), max(round(width_m / step_m), 1))
    point_km2 = width_m * height_m / (grid.rows * grid.columns) / M2_PER_KM2
    normalised = storm_rain(context, *grid.centres(np.flatnonzero(natural_terrain.read(grid))))[1]
    landslides = landslide_density(normalised) * point_km2
    is_extreme = rainfall_scenario(normalised) == STORM_SCENARIOS.index("E")
    return {
        "area_km2": len(normalised) * point_km2,
        "area_without_rain_km2": float(np.isnan(normalised).sum()) * point_km2,
        "mapped_landslides": float(np.nansum(landslides)),
        "mapped_landslides_extrapolated": float(np.nansum(landslides[is_extreme])),
    }
