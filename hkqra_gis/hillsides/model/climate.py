"""How often storms of each size come, today and when all bring more rain (Report 191, Tables B3 and 2).

Table B3 gives how often normalised rain passes each scenario's limit. Between the limits, and past the last, that
frequency is taken to fall exponentially. The mean annual rain by which storms are normalised stays as it is today.
"""

from collections.abc import Callable

import numpy as np

from hkqra_gis.hillsides.model.coefficients import table
from hkqra_gis.hillsides.model.storm import landslide_density
from hkqra_gis.spec.hillsides import HillsideSettings

SCENARIO_E_PER_YEAR = 0.002
SCENARIO_E_SHARE = 0.30
"""What extreme rain would add to the PLL (section 5.3(f)). It is reported beside the total, never in it."""
_RAIN_STEPS = np.linspace(0, 1, 20_001)

Response = Callable[[np.ndarray], np.ndarray]
"""What a storm of each normalised rain brings."""


def storms_above(normalised_rain: np.ndarray, rain_increase: float) -> np.ndarray:
    """Find how many storms a year bring more than each normalised rain."""
    scenarios = table("scenarios")
    limits = np.append(0.0, scenarios["up_to_normalised_rain"])
    logs = np.log(np.append(scenarios["storms_per_year"], SCENARIO_E_PER_YEAR)[::-1].cumsum()[::-1])
    today = normalised_rain / (1 + rain_increase)
    last_slope = (logs[-1] - logs[-2]) / (limits[-1] - limits[-2])
    return np.exp(np.interp(today, limits, logs) + last_slope * np.maximum(today - limits[-1], 0))


def storms_by_scenario(rain_increase: float) -> np.ndarray:
    """Find the storms a year in scenarios A to E. Their sum does not change."""
    above = storms_above(np.append(0.0, table("scenarios")["up_to_normalised_rain"]), rain_increase)
    return -np.diff(above, append=0.0)


def storms_per_year(settings: HillsideSettings) -> np.ndarray:
    """Give the frequencies of scenarios A to D that the PLL counts.

    Storms that heavier rain moves into scenario E stay in D, so that growing worse takes none out of the total.
    """
    if not settings.rain_increase:
        return np.asarray(settings.scenario_frequency or table("scenarios")["storms_per_year"])
    *counted, extreme = storms_by_scenario(settings.rain_increase)
    counted[-1] += extreme - SCENARIO_E_PER_YEAR
    return np.array(counted)


def landslide_factor(settings: HillsideSettings) -> float:
    """Find how many times as many landslides the run's storms bring as today's, by Table B3's densities."""
    scenarios = table("scenarios")
    density = scenarios["landslides_per_km2"]
    return float(np.dot(storms_per_year(settings), density) / np.dot(scenarios["storms_per_year"], density))


def yearly_sum(response: Response, rain_increase: float, from_rain: float = 0.0) -> float:
    """Add up a response over an average year's storms, or over those that bring more than `from_rain`."""
    edges = from_rain + _RAIN_STEPS * (1 + rain_increase)
    return float(np.dot(-np.diff(storms_above(edges, rain_increase)), response((edges[1:] + edges[:-1]) / 2)))


def scenario_e_share(settings: HillsideSettings) -> float:
    """Find what extreme rain would add to the run's PLL, as a share of it.

    Today's 30% grows as scenario E's landslides do by Table 2, less what the PLL already counts of them as D.
    """
    if not (increase := settings.rain_increase):
        return SCENARIO_E_SHARE
    scenarios = table("scenarios")
    limit, density = scenarios["up_to_normalised_rain"].iloc[-1], scenarios["landslides_per_km2"]
    growth = yearly_sum(landslide_density, increase, limit) / yearly_sum(landslide_density, 0.0, limit)
    moved = storms_by_scenario(increase)[-1] - SCENARIO_E_PER_YEAR
    counted = moved * density.iloc[-1] / np.dot(scenarios["storms_per_year"], density)
    return float((SCENARIO_E_SHARE * growth - counted) / landslide_factor(settings))
