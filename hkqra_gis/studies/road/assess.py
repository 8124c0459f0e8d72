"""A road study: the vehicles and persons that one slope's landslides hit."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.core.problems import Problems
from hkqra_gis.results import Outputs
from hkqra_gis.risk.fn_curve import fn_curve
from hkqra_gis.risk.tolerability import societal_verdict
from hkqra_gis.spec.decisions import CriteriaSettings
from hkqra_gis.spec.studies.road import ALL_VEHICLES, RoadSettings
from hkqra_gis.studies.reading import note_defaults
from hkqra_gis.studies.road import vehicles as model
from hkqra_gis.studies.road.rainfall import assess_rainfall


@dataclass(frozen=True)
class _Hits:
    """What one failure hits, on average, and its chance of hitting at least 1, 2, ... people."""

    vehicles: float
    persons: float
    curve: np.ndarray

    def per_year(self, probability: float, criteria: CriteriaSettings) -> dict[str, Any]:
        return {
            "vehicles_hit": probability * self.vehicles,
            "persons_hit": probability * self.persons,
            "verdict": societal_verdict(probability * self.curve, criteria),
        }

    def curve_table(self, name: str, probability: float) -> pd.DataFrame:
        persons = np.arange(len(self.curve)) + 1
        return pd.DataFrame({"vehicle_type": name, "persons": persons, "hit_frequency": probability * self.curve})

    def limits(self, criteria: CriteriaSettings) -> dict[str, float]:
        """The greatest annual failure probabilities that are not unacceptable, and that are broadly acceptable."""
        worst = (self.curve * np.arange(1, len(self.curve) + 1)).max(initial=0)

        def greatest(line: float, most_persons: int) -> float:
            bounds = [(line, worst), (criteria.negligible_frequency, self.curve[most_persons:].max(initial=0))]
            return float(min(allowed / each if each > allowed else 1 for allowed, each in bounds))

        return {
            "tolerable_failure_probability": greatest(criteria.unacceptable_frequency, criteria.max_deaths),
            "acceptable_failure_probability": greatest(criteria.acceptable_frequency, criteria.scrutiny_deaths - 1),
        }


class _Road:
    def __init__(self, settings: RoadSettings) -> None:
        self.settings = settings
        self.fleet = model.fleet_table(settings.vehicles)
        self.volume_m3 = settings.volume_m3 or model.scar_volume_m3(settings.scar_area_m2 or 0)
        self.median_m = float(model.median_runout_m(self.volume_m3, settings.height_m))
        self.cover = float(model.mean_cover(self.median_m, settings.crest_to_road_m, settings.road_width_m))
        self.densities_per_km = np.array([period.flow_vph / period.speed_kph for period in settings.periods])
        hours = np.array([period.hours for period in settings.periods])
        self.time_shares = hours / hours.sum()

    def hits(self, fleet: pd.DataFrame, steady_per_km: float | None = None) -> _Hits:
        """For some types of vehicle, in the day's traffic or at one steady density."""
        settings = self.settings
        densities = self.densities_per_km
        shares = self.time_shares
        if steady_per_km is not None:
            densities = np.array([steady_per_km])
            shares = np.ones(1)
        in_path = model.vehicles_in_path(fleet, settings.width_m, settings.vehicle_lengths)
        persons = fleet["persons"].to_numpy()
        covers, chances = model.cover_distribution(self.median_m, settings.crest_to_road_m, settings.road_width_m)
        scales = np.outer(covers, densities).ravel()
        chances = np.outer(chances, shares).ravel()
        exactly = model.persons_distribution(in_path, persons, scales, chances, settings.passengers == "whole_vehicles")
        hit = self.cover * (densities @ shares) * in_path
        return _Hits(float(hit.sum()), float(hit @ persons), fn_curve(exactly, np.arange(1, len(exactly) + 1)))

    def summary(self) -> dict[str, float]:
        mean_m = self.median_m * math.exp(model.RUNOUT_SIGMA**2 / 2)
        return {
            "volume_m3": self.volume_m3,
            "runout_mean_m": mean_m,
            "runout_sd_m": mean_m * math.sqrt(math.expm1(model.RUNOUT_SIGMA**2)),
            "reach_probability": float(model.reach_probability(self.settings.crest_to_road_m, self.median_m)),
            "mean_cover": self.cover,
            "density_per_km": float(self.densities_per_km @ self.time_shares),
        }


def assess_road(
    settings: RoadSettings, daily_rain: pd.DataFrame | None, criteria: CriteriaSettings, problems: Problems
) -> Outputs:
    """Persons hit are not deaths, so their curves stay out of `fn_curve`."""
    results = Outputs()
    note_defaults("road", settings, ("vehicle_lengths", "passengers"), problems)
    if settings.vehicles is None:
        problems.note("road", "vehicles is not given", "used Hong Kong's eleven types, in their shares of 2018")
    probability = settings.annual_failure_probability
    rainfall = None
    if probability is None:
        probability, rainfall, maxima = assess_rainfall(settings.rainfall, daily_rain, problems)
        if maxima is not None:
            results.tables["road_rain_maxima"] = maxima

    road = _Road(settings)
    total = road.hits(road.fleet)
    by_type = {ALL_VEHICLES: total}
    by_type |= {str(name): road.hits(rows) for name, rows in road.fleet.groupby("name", sort=False)}
    results.tables["road_vehicles"] = pd.DataFrame(
        {"vehicle_type": name, **hits.per_year(probability, criteria), **hits.limits(criteria)}
        for name, hits in by_type.items()
    )
    curves = [hits.curve_table(name, probability) for name, hits in by_type.items()]
    results.tables["road_fn_curve"] = pd.concat(curves, ignore_index=True)
    results.tables["road_sweeps"] = _sweeps(road, total, probability, criteria)
    results.summary["road"] = {
        **total.per_year(probability, criteria),
        "annual_failure_probability": probability,
        **total.limits(criteria),
        **road.summary(),
        "rainfall": rainfall,
    }
    return results


def _sweeps(road: _Road, total: _Hits, probability: float, criteria: CriteriaSettings) -> pd.DataFrame:
    """Section 4: vary the failure probability in the day's traffic, then the density at the slope's own probability."""
    own_per_km = road.summary()["density_per_km"]
    cases = [("failure_probability", each, own_per_km, total) for each in sorted(road.settings.sweep_probabilities)]
    for each in sorted(road.settings.sweep_densities_per_km):
        cases.append(("density", probability, each, road.hits(road.fleet, each)))
    columns = ["varied", "annual_failure_probability", "density_per_km", *total.per_year(0, criteria)]
    rows = [
        (varied, chance, density, *hits.per_year(chance, criteria).values(), *hits.limits(criteria).values())
        for varied, chance, density, hits in cases
    ]
    return pd.DataFrame(rows, columns=[*columns, *total.limits(criteria)])
