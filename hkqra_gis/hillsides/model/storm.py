"""What one storm would do (Report 191, Tables 6 and 2)."""

import numpy as np

from hkqra_gis.hillsides.model.coefficients import SCENARIOS, table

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
