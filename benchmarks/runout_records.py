"""The public records that the runout model is fitted to and checked against. They lie in $HKQRA_DATA."""

import os
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.rain import GaugeSurface
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.runout.calibration.travel import Paths, quantiles_of
from hkqra_gis.hillsides.runout.land import Land
from hkqra_gis.ingest import load_pipeline, read_inputs
from hkqra_gis.spec.runout import Travel

DATA = Path(os.environ["HKQRA_DATA"])
GROUND = {
    "dem": {"path": "dtm_5m.tif", "sea_level": 0},
    "natural_terrain": "natural_terrain.tif",
    "geology": "geology.tif",
    "mean_annual_rain": "mean_annual_rain.csv",
}
_RAIN_SQUARE_M = 500


def ground_context(without: str = "") -> Context:
    inputs = {name: source for name, source in GROUND.items() if name != without}
    with chdir(DATA):
        settings = load_pipeline(None, {"crs": "EPSG:2326", "inputs": inputs})
    problems = Problems()
    return Context(settings, read_inputs(settings, problems), problems)


def is_on_lantau(x_m: np.ndarray, y_m: np.ndarray) -> np.ndarray:
    """A rough outline, whose corners lie at sea."""
    corners = [
        (800, 805.5),
        (819, 805.5),
        (820.5, 809),
        (821, 815),
        (825, 819),
        (824.6, 823.6),
        (821, 823.8),
        (800, 817),
    ]
    return shapely.contains_xy(shapely.Polygon(np.array(corners) * 1000), x_m, y_m)


def normalised_rain(land: Land, points: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Each storm's share of a year's rain, by [square of ground, date]; and each point's square."""
    squares, square = np.unique(points[["x_m", "y_m"]].to_numpy() // _RAIN_SQUARE_M, axis=0, return_inverse=True)
    x_m, y_m = (squares.T + 0.5) * _RAIN_SQUARE_M
    annual_mm = land.annual_rain.sample(x_m, y_m)
    storms = pd.read_csv(DATA / "storms_1995_2016.csv").groupby("storm")
    rain = {date: GaugeSurface(*each[["x", "y", "rain_24h_mm"]].to_numpy().T).sample(x_m, y_m) for date, each in storms}
    return pd.DataFrame(rain).div(annual_mm, axis=0), square


def in_years(rain: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
    return rain[[date for date in rain if first <= int(date[:4]) <= last]]


def mapped_falls() -> pd.DataFrame:
    """Recent landslides other than coastal ones: `year`, `is_channelised` and `fall_m`."""
    rows = pd.read_csv(DATA / "entli_attributes.csv").query("SLIDE_TYPE in ('O', 'C') and ELE_DIFF < 9999")
    return pd.DataFrame(
        {"year": rows["YEAR_1"], "is_channelised": rows["SLIDE_TYPE"] == "C", "fall_m": rows["ELE_DIFF"]}
    )


def fall_figures(falls: pd.DataFrame) -> pd.DataFrame:
    """The median and 90% fall of each type. A row with no `chance` counts once."""
    falls = falls if "chance" in falls else falls.assign(chance=1.0)
    kinds = {"all": falls, "open slope": falls[~falls["is_channelised"]], "channelised": falls[falls["is_channelised"]]}
    figures = {kind: quantiles_of(rows, "fall_m", [0.5, 0.9]) for kind, rows in kinds.items()}
    return pd.DataFrame(figures, index=["median", "90%"]).T


def simulated_falls(paths: Paths, travel: Travel, shares: tuple[float, ...], channelised_share: float) -> pd.DataFrame:
    """The model has no types, so the landslides whose trails were the most confined are called channelised."""
    stops = paths.stops(travel, shares)
    confined_m = paths.along((paths.steps["step_m"] * paths.steps["confinement"]).to_numpy())
    stops["confinement"] = confined_m / paths.along(paths.steps["step_m"].to_numpy())
    return stops.assign(is_channelised=stops["confinement"] > quantiles_of(stops, "confinement", 1 - channelised_share))
