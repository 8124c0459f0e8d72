"""Remake the runout model's shipped coefficients from the public data: python -m benchmarks.runout_fit

It takes the steps of `hkqra calibrate`, with three more that these data need. The crowns span five years and one great
storm, so each place's storms stand in for its years, and the rocks are held closer together. And no trail lines are
public, so travel is fitted to their falls, together with the volumes, in runout_volumes.py.
"""

import numpy as np
import pandas as pd
import shapely
from scipy.optimize import minimize_scalar

from benchmarks.runout_records import DATA, ground_context, in_years, normalised_rain
from benchmarks.runout_volumes import incidents_on, with_volumes_and_travel
from hkqra_gis.core.threads import cores
from hkqra_gis.hillsides.runout.calibration.model_file import model_text
from hkqra_gis.hillsides.runout.calibration.rates import fit_sources, rates_at, steep_part, validate_sources
from hkqra_gis.hillsides.runout.calibration.survey import Survey, survey_ground
from hkqra_gis.hillsides.runout.calibration.travel import Paths, paths_from
from hkqra_gis.hillsides.runout.land import Land, land_of
from hkqra_gis.hillsides.runout.parameters import SHIPPED_MODEL, storm_years
from hkqra_gis.spec.runout import RunoutModel, Storms

FIRST_YEAR, LAST_YEAR = 2008, 2012
YEARS_OF_STORMS = 20
"""The table runs from 1995 to 2016, and lacks 1999 and 2000."""
MOST_RAIN = 0.325
"""The limit of Ko and Lo's (2016) records."""
ROCK_SPREAD = 0.06
"""Most of the crowns are from one storm on one island, so they say far less about rock than their number suggests.
Of 0, 0.02, 0.035, 0.06 and 1, this best finds the trails of 1973 to 2007."""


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


def surveyed(land: Land) -> tuple[Survey, Paths]:
    """The crowns that cover the whole territory, and ways down from every third crown of any date."""
    crowns = pd.read_csv(DATA / "crowns_to_2012.csv")
    points = shapely.points(crowns["x"], crowns["y"])
    recent = points[crowns["period"] == f"{FIRST_YEAR}-{LAST_YEAR}"]
    everywhere = np.array([shapely.box(*land.grid.bounds)])
    return survey_ground(land, everywhere, np.empty(0, object), recent, cores()), paths_from(land, points[::3], cores())


def fitted(land: Land, survey: Survey, paths: Paths) -> RunoutModel:
    survey, storms = with_storm_years(land, survey)
    validation = validate_sources(survey, ROCK_SPREAD)
    provenance = {
        "command": "python -m benchmarks.runout_fit",
        "ground": "The Lands Department's 5 m terrain model, as resampled in mistermochi/hillheadism",
        "crowns": f"GEO's ENTLI, {FIRST_YEAR} to {LAST_YEAR}, through CLi-de/Meta_LSM and D_LSM",
        "rock_and_storms": "Through JianH-coding/PoLA; 83 storms from 1995 to 2016",
        "mean_annual_rain": "GEO's gauges, model-transcribed; it only normalises the storms",
        "travel": "Falls of recent ENTLI landslides, through Anran0716/musa650-final",
        "volumes": "Their widths, and GEO's incidents of 1984 to 2003; width_m from Report 191, Tables C11 and C13",
        "landslides": len(survey.crowns),
        "area_km2": float(survey.ground["area_km2"].sum()),
        "block_m": validation.block_m,
        "left_out_crowns_in_top_fifth": validation.share_in_top(0.2),
        "by_gradient_alone": validation.share_in_top(0.2, "gradient_deg"),
    }
    sources = fit_sources(steep_part(survey), ROCK_SPREAD)
    unfinished = RunoutModel.model_construct(provenance=provenance, sources=sources, storms=storms)
    incidents = incidents_on(land_of(ground_context(without="natural_terrain")), sources)
    return with_volumes_and_travel(unfinished, paths, incidents)


if __name__ == "__main__":
    hong_kong = land_of(ground_context())
    SHIPPED_MODEL.write_text(model_text(fitted(hong_kong, *surveyed(hong_kong))), encoding="utf-8")
    print(SHIPPED_MODEL.read_text(encoding="utf-8"))
