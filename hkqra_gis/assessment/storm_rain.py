"""The rain of the run's storm, at any place."""

import numpy as np

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.rain import RainSurface, annual_rain, gauge_surface
from hkqra_gis.core.errors import InputError


def storm_is_asked_for(context: Context) -> bool:
    """Say whether the pipeline gives a storm, and check that its rain settings are complete and consistent."""
    storm = context.settings.storm
    inputs = context.settings.inputs
    if inputs.rainfall and storm.rain_mm is not None:
        raise InputError(f"{context.file_of('rainfall')}: storm.rain_mm gives the storm's rain too. Keep one of them.")
    if not inputs.rainfall and storm.rain_mm is None:
        if storm.mean_annual_mm is not None and not inputs.storms:
            context.problems.warn("storm", "there is no input `rainfall` and no storm.rain_mm", "no storm was run")
        return False
    if storm.mean_annual_mm is None and not inputs.mean_annual_rain:
        raise InputError(
            "storm.mean_annual_mm is missing: landslides follow a storm's share of a year's rain. Under [storm], give "
            "it as a number (about 2400 at the Hong Kong Observatory); or add the input `mean_annual_rain`."
        )
    if storm.mean_annual_mm is not None and inputs.mean_annual_rain:
        context.problems.warn("storm", "the input `mean_annual_rain` is given too", "storm.mean_annual_mm not used")
    if increase := context.settings.climate.rain_increase:
        action = f"raised by {increase * 100:g}%, in every figure of the storm"
        context.problems.warn("storm", "climate.rain_increase applies to the storm's rain too", action)
    return True


def storm_rain(context: Context, x_m: np.ndarray, y_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sample the storm's rain at points, in mm and as a share of the mean annual rain. NaN where not known.

    Both are raised by `climate.rain_increase`.
    """
    settings = context.settings.storm
    surface: RainSurface | None = context.inputs.rasters.get("rainfall")
    if (gauges := context.inputs.frames.get("rainfall")) is not None:
        surface = gauge_surface(gauges, "rain_mm")
    rain_mm = _sampled(surface, settings.rain_mm, x_m, y_m)
    annual_mm = _sampled(annual_rain(context), settings.mean_annual_mm, x_m, y_m)
    rain_mm = np.where(rain_mm >= 0, rain_mm, np.nan)
    normalised = rain_mm / np.where(annual_mm > 0, annual_mm, np.nan)
    if (normalised > 1).any():
        raise InputError(
            f"{rain_source(context)}: one day's rain is up to {np.nanmax(normalised):.3g} times "
            f"{annual_source(context)}. Give both in mm, and mark missing readings as no data."
        )
    heavier = 1 + context.settings.climate.rain_increase
    return rain_mm * heavier, normalised * heavier


def rain_source(context: Context) -> str:
    """Name the file or setting that gives the storm's rain, to open a message with."""
    return context.file_of("rainfall") if context.settings.inputs.rainfall else "storm.rain_mm"


def annual_source(context: Context) -> str:
    """Name the input or setting that gives the mean annual rain, for a message."""
    return "`mean_annual_rain`" if context.settings.inputs.mean_annual_rain else "storm.mean_annual_mm"


def _sampled(surface: RainSurface | None, even_mm: object, x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
    assert surface or isinstance(even_mm, float | int)
    return (surface.sample(x_m, y_m) if surface else np.full(len(x_m), even_mm)).astype(float)
