"""Predicted beside recorded in each past storm."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.storm_rain import storm_rain
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.ids import rows_in
from hkqra_gis.decisions.record.incidents import Record, days_of
from hkqra_gis.decisions.record.links import Prediction, is_counted
from hkqra_gis.hillsides.model.coefficients import SCENARIOS, table
from hkqra_gis.hillsides.model.storm import landslide_density, rainfall_scenario
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.hillsides.runout.storm import storm_at

_STORM_DAYS = 5
"""An incident belongs to the latest storm that began within this many days before it, as reports come in late."""
_SQUARE_M = 250.0
"""Rain is found once for each square of this size."""


def storm_links(
    context: Context, record: Record, strikes: pd.DataFrame, hillsides: Hillsides, predictions: list[Prediction]
) -> pd.DataFrame | None:
    """Tabulate each model's strikes and deaths in each storm of the record's years, beside the hillside incidents."""
    if (gauges := _gauges_in_record(context, record)) is None:
        return None
    days = np.unique(gauges["day"])
    recorded = {"storm_strikes": _by_storm(days, strikes, is_counted(strikes))}
    if record.has_deaths:
        recorded["storm_deaths"] = _by_storm(days, strikes, strikes["deaths"] * (strikes["ground"] == "natural"))
    reports = _by_storm(days, record.incidents, record.incidents["ground"] == "natural")
    contexts = [_in_storm(context, each) for _, each in gauges.groupby("day")]
    tables = []
    for prediction in predictions:
        places_m, by_place = _by_square(prediction, hillsides)
        predicted = np.array([_in_one_storm(each, prediction, places_m, by_place) for each in contexts])
        named = {"risk_model": prediction.result.model.name, "storm": pd.DatetimeIndex(days).strftime("%Y-%m-%d")}
        named["hillside_incidents"] = reports
        tables += [
            pd.DataFrame(named | {"link": link, "predicted": predicted[:, column], "recorded": counts})
            for column, (link, counts) in enumerate(recorded.items())
        ]
    return pd.concat(tables).assign(ground="natural")


def _by_storm(days: np.ndarray, incidents: pd.DataFrame, values: pd.Series) -> np.ndarray:
    """Total a value of the incidents in each of the storms that began on these days."""
    dated = incidents["day"].to_numpy()
    storm = np.searchsorted(days, dated, side="right") - 1
    is_in_storm = (storm >= 0) & (dated - days[storm] < np.timedelta64(_STORM_DAYS, "D"))
    return np.bincount(storm[is_in_storm], values.to_numpy(float)[is_in_storm], len(days))


def _gauges_in_record(context: Context, record: Record) -> pd.DataFrame | None:
    if (gauges := context.inputs.frames.get("storms")) is None:
        return None
    gauges = gauges.assign(day=days_of(gauges["date"]))
    if gauges["day"].hasnans:
        found = first_few(gauges["date"][gauges["day"].isna()].fillna("a name or a blank").unique())
        raise InputError(
            f"{context.file_of('storms')}: a storm has {found}. Name each by its first day, as 2008-06-06."
        )
    if context.settings.storm.mean_annual_mm is None and not context.settings.inputs.mean_annual_rain:
        raise InputError(
            f"{context.file_of('storms')}: landslides follow a storm's share of a year's rain. "
            "Add the input `mean_annual_rain`, or give storm.mean_annual_mm."
        )
    is_within = gauges["day"].dt.year.between(*(record.calendar_years or (0, 0)))
    if not is_within.any():
        context.problems.warn("storms", "none falls in the years of the incidents' dates", "no storm is checked")
        return None
    if count := gauges["day"][~is_within].nunique():
        context.problems.note("storms", f"{count:,} fall outside the years of the incidents", "not checked")
    return gauges[is_within]


def _in_storm(context: Context, gauges: pd.DataFrame) -> Context:
    """Make a context whose storm is the one that these gauges measured."""
    sources = context.settings.inputs.model_copy(update={"rainfall": context.settings.inputs.storms})
    inputs = replace(context.inputs, frames=context.inputs.frames | {"rainfall": gauges})
    return replace(context, inputs=inputs, settings=context.settings.model_copy(update={"inputs": sources}))


def _by_square(prediction: Prediction, hillsides: Hillsides) -> tuple[np.ndarray, np.ndarray]:
    """Total the yearly strikes and deaths by [square, scenario, which of the two], with the squares' centres."""
    arrivals, catchments, facilities = prediction.result.arrivals, hillsides.catchments, prediction.result.facilities
    catchment = rows_in(catchments["catchment_id"], arrivals.pairs["catchment_id"])
    shapes = np.append(catchments["geometry"].to_numpy(), np.array([None]))[catchment]
    if "geometry" in facilities:  # Ground in no catchment has its facility's rain.
        own = facilities["geometry"].to_numpy()[rows_in(facilities["facility_id"], arrivals.pairs["facility_id"])]
        shapes = np.where(catchment < 0, own, shapes)
    centres_m = shapely.bounds(shapes).reshape(-1, 2, 2).mean(axis=1)
    kept = prediction.is_counted & ~np.isnan(centres_m[:, 0])
    squares, square = np.unique(centres_m[kept] // _SQUARE_M, axis=0, return_inverse=True)
    per_landslide = np.stack([arrivals.strike_chance, arrivals.direct_deaths + arrivals.collapse_deaths], axis=-1)
    totals = np.zeros((len(squares), len(SCENARIOS), 2))
    np.add.at(totals, square.ravel(), (arrivals.per_year @ per_landslide)[kept])
    return (squares + 0.5) * _SQUARE_M, totals


def _in_one_storm(context: Context, prediction: Prediction, places_m: np.ndarray, by_place: np.ndarray) -> np.ndarray:
    """Work out the strikes and deaths in the context's storm, by the model's own link from rain to landslides."""
    if isinstance(result := prediction.result, Runout):
        years = storm_at(context, result.coefficients, *places_m.T)["years"].to_numpy(float)
        return np.nansum(years[:, None] * by_place.sum(axis=1), axis=0)
    scenarios = table("scenarios")
    per_km2_year = (scenarios["storms_per_year"] * scenarios["landslides_per_km2"]).to_numpy()
    normalised = storm_rain(context, *places_m.T)[1]
    # Scenario E has no sizes of its own, so it takes those of D.
    scenario = np.minimum(rainfall_scenario(normalised), len(SCENARIOS) - 1)
    years = landslide_density(normalised) / per_km2_year[scenario]
    return np.nansum(years[:, None] * by_place[np.arange(len(scenario)), scenario], axis=0)
