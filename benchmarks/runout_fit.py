"""Remake the runout model's shipped coefficients from the public data: python -m benchmarks.runout_fit

It takes the steps of `hkqra calibrate`, with three more that these data need. The crowns span five years and one great
storm, so each place's storms stand in for its years, and the rocks are held closer together. And no trail lines are
public, so travel is fitted to their falls.
"""

import numpy as np
import pandas as pd
import shapely
from scipy.optimize import minimize, minimize_scalar

from benchmarks.runout_records import (
    DATA,
    fall_figures,
    ground_context,
    in_years,
    mapped_falls,
    normalised_rain,
    simulated_falls,
)
from hkqra_gis.core.threads import cores
from hkqra_gis.hillsides.model.coefficients import magnitude_shares, table
from hkqra_gis.hillsides.runout.calibration.model_file import model_text
from hkqra_gis.hillsides.runout.calibration.rates import fit_sources, rates_at, steep_part, validate_sources
from hkqra_gis.hillsides.runout.calibration.survey import Survey, survey_ground
from hkqra_gis.hillsides.runout.calibration.travel import Paths, paths_from, varied
from hkqra_gis.hillsides.runout.land import Land, land_of
from hkqra_gis.hillsides.runout.parameters import SHIPPED_MODEL, storm_years
from hkqra_gis.spec.runout import RunoutModel, Storms, Travel, Volumes

FIRST_YEAR, LAST_YEAR = 2008, 2012
YEARS_OF_STORMS = 20
"""The table runs from 1995 to 2016, and lacks 1999 and 2000."""
MOST_RAIN = 0.325
"""The limit of Ko and Lo's (2016) records."""
LEVEL_FACTOR = 0.2
"""An assumption. A fall says nothing of travel over level ground."""
ROCK_SPREAD = 0.06
"""Most of the crowns are from one storm on one island, so they say far less about rock than their number suggests.
Of 0, 0.02, 0.035, 0.06 and 1, this best finds the trails of 1973 to 2007."""


def report_191_volumes() -> Volumes:
    """The means over its catchment types and sizes, and over its storms by the landslides that they bring."""
    scenarios = table("scenarios")
    weights = scenarios["storms_per_year"] * scenarios["landslides_per_km2"]
    share = np.average(magnitude_shares().mean(axis=(0, 1)), axis=0, weights=weights)
    in_channels_m = 10 * table("scale_factors")["routes"][:4].to_numpy()
    width_m = (in_channels_m + table("hazards")["open_slope_width_m"]) / 2
    return Volumes(share=tuple(share), width_m=tuple(width_m))


def with_storm_years(land: Land, survey: Survey) -> tuple[Survey, Storms]:
    """The survey, with the years' worth of storms that fell on each point, by the likeliest curve of rain."""
    survey = Survey(*(frame.assign(mean_annual_mm=np.nan) for frame in (survey.crowns, survey.ground)))
    rain, square = normalised_rain(land, pd.concat([survey.crowns, survey.ground]))
    of_crowns, of_ground = np.split(square, [len(survey.crowns)])

    def storms_with(tenfold_rain: float) -> tuple[np.ndarray, Storms]:
        load = 10 ** (rain.clip(upper=MOST_RAIN) / tenfold_rain) - 1
        yearly_load = load.sum(axis=1).to_numpy()[of_ground].mean() / YEARS_OF_STORMS
        one_year_rain = tenfold_rain * np.log10(1 + yearly_load)
        storms = Storms(tenfold_rain=tenfold_rain, most_rain=MOST_RAIN, one_year_rain=one_year_rain)
        return storm_years(storms, in_years(rain, FIRST_YEAR, LAST_YEAR).to_numpy()).sum(axis=1), storms

    def misfit(tenfold_rain: float) -> float:
        years = storms_with(tenfold_rain)[0]
        part = steep_part(
            Survey(survey.crowns.assign(years=years[of_crowns]), survey.ground.assign(years=years[of_ground]))
        )
        return -np.log(rates_at(fit_sources(part), part.crowns) * part.crowns["years"]).sum()

    years, storms = storms_with(minimize_scalar(misfit, bounds=(0.05, 0.15), options={"xatol": 1e-3}).x)
    return Survey(survey.crowns, survey.ground.assign(years=years[of_ground])), storms


def travel_from_falls(paths: Paths, volumes: Volumes) -> Travel:
    """Lengths grow as the cube root of volume, as they would if all landslides had one shape."""
    falls = mapped_falls().query(f"year < {FIRST_YEAR}")
    wanted_m = fall_figures(falls)
    volume_m3 = table("hazards")["notional_volume_m3"].to_numpy()
    lengths_m = tuple(25 * np.cbrt(volume_m3 / volume_m3[0]))
    start = Travel(length_m=lengths_m, level_factor=LEVEL_FACTOR, channel_factor=3)

    def travel_with(logs: np.ndarray) -> Travel:
        return varied(start, np.array([logs[0], 0, logs[1]]))

    def misfit(logs: np.ndarray) -> float:
        simulated = simulated_falls(paths, travel_with(logs), volumes.share, falls["is_channelised"].mean())
        return (np.log(fall_figures(simulated) / wanted_m) ** 2).to_numpy().sum()

    options = {"initial_simplex": [[0, 0], [0.3, 0], [0, 0.3]], "xatol": 0.03, "fatol": 0.003}
    return travel_with(minimize(misfit, np.zeros(2), method="Nelder-Mead", options=options).x)


def surveyed(land: Land) -> tuple[Survey, Paths]:
    """The crowns that cover the whole territory, and ways down from every third crown of any date."""
    crowns = pd.read_csv(DATA / "crowns_to_2012.csv")
    points = shapely.points(crowns["x"], crowns["y"])
    recent = points[crowns["period"] == f"{FIRST_YEAR}-{LAST_YEAR}"]
    everywhere = np.array([shapely.box(*land.grid.bounds)])
    return survey_ground(land, everywhere, np.empty(0, object), recent, cores()), paths_from(land, points[::3], cores())


def fitted(land: Land, survey: Survey, paths: Paths) -> RunoutModel:
    survey, storms = with_storm_years(land, survey)
    volumes = report_191_volumes()
    validation = validate_sources(survey, ROCK_SPREAD)
    provenance = {
        "command": "python -m benchmarks.runout_fit",
        "ground": "The Lands Department's 5 m terrain model, as resampled in mistermochi/hillheadism",
        "crowns": f"GEO's ENTLI, {FIRST_YEAR} to {LAST_YEAR}, through CLi-de/Meta_LSM and D_LSM",
        "rock_and_storms": "Through JianH-coding/PoLA; 83 storms from 1995 to 2016",
        "mean_annual_rain": "GEO's gauges, model-transcribed; it only normalises the storms",
        "travel": f"Falls of ENTLI landslides before {FIRST_YEAR}, through Anran0716/musa650-final",
        "volumes": "GEO Report 191, Tables B3, B10 to B13, C11 and C13; not fitted",
        "landslides": len(survey.crowns),
        "area_km2": float(survey.ground["area_km2"].sum()),
        "block_m": validation.block_m,
        "left_out_crowns_in_top_fifth": validation.share_in_top(0.2),
        "by_gradient_alone": validation.share_in_top(0.2, "gradient_deg"),
    }
    sources = fit_sources(steep_part(survey), ROCK_SPREAD)
    travel = travel_from_falls(paths, volumes)
    return RunoutModel(provenance=provenance, sources=sources, volumes=volumes, travel=travel, storms=storms)


if __name__ == "__main__":
    hong_kong = land_of(ground_context())
    SHIPPED_MODEL.write_text(model_text(fitted(hong_kong, *surveyed(hong_kong))), encoding="utf-8")
    print(SHIPPED_MODEL.read_text(encoding="utf-8"))
