"""The model's coefficients, and what follows from them alone."""

from functools import cache, partial
from pathlib import Path

import numpy as np

from hkqra_gis.assessment.context import Context
from hkqra_gis.hillsides.model.climate import landslide_factor, storms_per_year, yearly_sum
from hkqra_gis.hillsides.model.coefficients import table
from hkqra_gis.ingest.runout_model import read_runout_model
from hkqra_gis.spec.hillsides import HillsideSettings
from hkqra_gis.spec.runout import Curve, RunoutModel, Storms

SHIPPED_MODEL = Path(__file__).parent / "data" / "hong_kong.toml"


@cache
def shipped_model() -> RunoutModel:
    return read_runout_model(SHIPPED_MODEL)


def model_of(context: Context) -> RunoutModel:
    source = context.settings.runout.model
    return read_runout_model(source.path) if source else shipped_model()


def factor_at(curve: Curve, values: np.ndarray) -> np.ndarray:
    """1 where the value is not known."""
    return np.exp(np.where(np.isnan(values), 0.0, np.interp(values, curve.at, np.log(curve.factor))))


def storm_years(storms: Storms, normalised_rain: np.ndarray) -> np.ndarray:
    """How many years' landslides a storm brings, where the factor for mean annual rain is 1."""
    rain = np.minimum(normalised_rain, storms.most_rain)
    # Less the curve's value at no rain, so that a dry day brings none.
    return (10 ** (rain / storms.tenfold_rain) - 1) / (10 ** (storms.one_year_rain / storms.tenfold_rain) - 1)


def climate_factor(settings: HillsideSettings, storms: Storms) -> float:
    """Find how many times as many landslides the run's climate brings as today's.

    Heavier rain acts through this model's own storm curve, and `scenario_frequency` through Report 191's densities.
    """
    if not settings.rain_increase:
        return landslide_factor(settings)
    years = partial(storm_years, storms)
    return yearly_sum(years, settings.rain_increase) / yearly_sum(years, 0.0)


def scenario_shares(settings: HillsideSettings) -> np.ndarray:
    """Share the landslides among the rainfall scenarios, in the proportions of Report 191's Table B3."""
    landslides = storms_per_year(settings) * table("scenarios")["landslides_per_km2"].to_numpy()
    return landslides / (landslides.sum() or 1.0)


def with_unmapped(model: RunoutModel, settings: HillsideSettings) -> RunoutModel:
    """Add the landslides that a supplied `recognition` says the inventory missed. The shares then add up to over 1.

    Table B15's factors are no default here: they belong to an older inventory than the one behind the model's rates.
    """
    share = np.divide(model.volumes.share, settings.recognition or 1.0)
    return model.model_copy(update={"volumes": model.volumes.model_copy(update={"share": tuple(share.tolist())})})


def report_volumes(context: Context, model: RunoutModel) -> None:
    """Say where the volumes are not as a reader of the methods page would expect."""
    if not {"hill_m", "growth"} & model.volumes.model_fields_set:
        context.problems.warn(
            "runout.model",
            "it has no `hill_m` or `growth`, like the files of earlier releases",
            "all ground sheds one mix of volumes, which overrates low banks, and its rates are no longer divided by "
            "Table B15's recognition factors; calibrate again without runout.model to let volume follow the hill",
        )
    if min(context.settings.hillsides.recognition or [1]) < 1:
        action = "the runout model adds unmapped landslides by it too, so it should describe that model's inventory"
        context.problems.note("hillsides.recognition", "it says that some landslides go unmapped", action)
