"""The public records that the runout model is fitted to and checked against. They lie in $HKQRA_DATA."""

import io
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
from hkqra_gis.spec.runout import Travel, Volumes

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


def natural_incidents() -> pd.DataFrame:
    """Reported landslides on natural hillside: `x_m`, `y_m`, `year`, `volume_m3` (NaN if in words) and `affected`."""
    text = (DATA / "incidents_1984_2003.csv").read_bytes().replace(b"\0", b"").decode("cp950", "replace")
    reports = pd.read_csv(io.StringIO(text), dtype=str)
    reports = reports.set_index("INCID")
    reports = reports[reports["FEATTYPE"].str.contains("natural", case=False, na=False)]
    numbers = {
        "x_m": reports["EASTING"],
        "y_m": reports["NORTHING"],
        "year": reports["CALLDATE"].str[-4:],
        "volume_m3": reports["SCALE"].str.lstrip("~"),
    }
    return pd.DataFrame(numbers).apply(pd.to_numeric, errors="coerce").assign(affected=reports["FACAFF"])


def mapped_falls() -> pd.DataFrame:
    """Recent landslides other than coastal ones: `year`, `is_channelised`, `fall_m` and the source's `width_m`."""
    rows = pd.read_csv(DATA / "entli_attributes.csv").query("SLIDE_TYPE in ('O', 'C') and ELE_DIFF < 9999")
    names = {"YEAR_1": "year", "ELE_DIFF": "fall_m", "M_WIDTH": "width_m"}
    return rows[list(names)].rename(columns=names).assign(is_channelised=rows["SLIDE_TYPE"] == "C")


def fall_figures(falls: pd.DataFrame) -> pd.DataFrame:
    """The median, 90% and 99% fall of each type. A row with no `chance` counts once."""
    falls = falls if "chance" in falls else falls.assign(chance=1.0)
    kinds = {"all": falls, "open slope": falls[~falls["is_channelised"]], "channelised": falls[falls["is_channelised"]]}
    figures = {kind: quantiles_of(rows, "fall_m", [0.5, 0.9, 0.99]) for kind, rows in kinds.items()}
    return pd.DataFrame(figures, index=["median", "90%", "99%"]).T


def confinement_so_far(paths: Paths) -> np.ndarray:
    """For each step, the mean confinement of its path down to there."""
    step_m = paths.steps["step_m"].to_numpy()
    return paths.along(step_m * paths.steps["confinement"].to_numpy()) / paths.along(step_m)


def simulated_falls(paths: Paths, travel: Travel, volumes: Volumes, channelised_share: float) -> pd.DataFrame:
    """The model has no types, so the landslides whose trails were the most confined are called channelised."""
    stops = paths.stops(travel, volumes).assign(confinement=confinement_so_far(paths))
    return stops.assign(is_channelised=stops["confinement"] > quantiles_of(stops, "confinement", 1 - channelised_share))
