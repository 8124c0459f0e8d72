"""What one storm would do (Report 191, Tables 6 and 2)."""

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model.coefficients import SCENARIOS, table
from hkqra_gis.hillsides.model.engine import HillsideRisk
from hkqra_gis.hillsides.model.frequency import M2_PER_KM2

STORM_SCENARIOS = (*SCENARIOS, "E")


def rainfall_scenario(normalised_rain: np.ndarray) -> np.ndarray:
    """The place in STORM_SCENARIOS. Rain on a limit takes the lower scenario, whatever the rounding error."""
    return np.searchsorted(table("scenarios")["up_to_normalised_rain"], np.round(normalised_rain, 9))


def landslide_density(normalised_rain: np.ndarray) -> np.ndarray:
    """Landslides that the inventory would map, in each km². It is NaN for unknown rain, and 0 for none."""
    extreme = table("extreme_rain")
    # Density grows exponentially with rain (section 2.3). Past Table 2's last row it is held, as a lower bound.
    extrapolated = np.exp(np.interp(normalised_rain, extreme["normalised_rain"], np.log(extreme["landslides_per_km2"])))
    scenario = rainfall_scenario(normalised_rain)
    published = table("scenarios")["landslides_per_km2"].to_numpy().take(scenario, mode="clip")
    return np.where(scenario < len(SCENARIOS), published * (normalised_rain > 0), extrapolated)


def storm_losses(catchments: pd.DataFrame, risk: HillsideRisk, normalised_rain: np.ndarray) -> pd.DataFrame:
    """Each catchment's expected landslides and deaths; blank where its rain is not known."""
    scenario = rainfall_scenario(normalised_rain)
    density = landslide_density(normalised_rain)
    # Scenario E has no sizes of its own, so it takes those of D.
    sized_as = np.minimum(scenario, len(SCENARIOS) - 1)
    growth = density / table("scenarios")["landslides_per_km2"].to_numpy()[sized_as]
    by_hazard = risk.frequency.per_storm[np.arange(len(catchments)), sized_as] * growth[:, None]
    row = risk.catchment_row
    factors = risk.consequence
    deaths = (by_hazard[row] * (factors.direct_deaths + factors.collapse_deaths)).sum(axis=1)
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
