"""Rows that give one gauge, or one piece of ground, more than once."""

from typing import Literal

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.errors import first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.spec.field import InputSpec

_SERIES: dict[str, tuple[Literal["max", "mean"], str]] = {
    "rainfall": ("max", "the greatest taken; if they are hours, or parts of a day, give the 24-hour total instead"),
    "storms": ("max", "the greatest taken; give one row for each storm and gauge"),
    "mean_annual_rain": ("mean", "their mean taken, which is right for years but not for months"),
}
_SHARED_GROUND = {
    "catchments": "each assessed in full, so the shared ground counts twice; give each piece of ground once",
    "slopes": "each assessed in full, so a slope that is in twice counts twice",
    "geology": "the smaller polygon taken where they overlap; choose one map with `where`",
}
_LEAST_SHARE = 0.1
_WORTH_A_WARNING = 0.02


def one_for_each_gauge(frame: pd.DataFrame, spec: InputSpec, problems: Problems) -> pd.DataFrame:
    """Reduce a series of readings at one place to one, with a warning. Any other input is returned as it is."""
    if spec.name not in _SERIES:
        return frame
    how, action = _SERIES[spec.name]
    (reading,) = (field.name for field in spec.fields if field.unit == "mm")
    gauge = pd.DataFrame(shapely.get_coordinates(frame["geometry"].to_numpy()).round(), frame.index)
    if "date" in frame:
        gauge["date"] = frame["date"]
        _warn_of_days_as_storms(frame["date"], spec, problems)
    readings = frame[reading].groupby([gauge[column] for column in gauge], dropna=False)
    if not (count := (readings.nunique() > 1).sum()):
        return frame
    problem = f"{count:,} of {readings.ngroups:,} gauges have several readings at one place, as a series has"
    problems.warn(spec.name, problem, action)
    return frame.assign(**{reading: readings.transform(how)})[~gauge.duplicated()]


def _warn_of_days_as_storms(dates: pd.Series, spec: InputSpec, problems: Problems) -> None:
    days = pd.to_datetime(dates.drop_duplicates(), errors="coerce", format="ISO8601").dropna()
    if (count := (days.sort_values().diff() == pd.Timedelta(days=1)).sum()) > len(days) / 5:
        problem = f"{count:,} of its {len(days):,} dates follow the day before, as in a daily series"
        problems.warn(spec.name, problem, "each taken as a storm; give one row for each storm and gauge")


def warn_of_shared_ground(frame: pd.DataFrame, spec: InputSpec, problems: Problems) -> None:
    """Report the areas that share over a tenth of the smaller, where each should have ground of its own."""
    if spec.name not in _SHARED_GROUND:
        return
    shapes = frame["geometry"].to_numpy()
    first, second = shapely.STRtree(shapes).query(shapes)
    areas_m2, boxes = shapely.area(shapes), shapely.bounds(shapes)
    least_m2 = _LEAST_SHARE * np.minimum(areas_m2[first], areas_m2[second])
    sides_m = np.minimum(boxes[first, 2:], boxes[second, 2:]) - np.maximum(boxes[first, :2], boxes[second, :2])
    may_share = (first < second) & (sides_m.prod(axis=1) > least_m2)
    if spec.name == "geology":
        may_share &= frame["rock"].to_numpy()[first] != frame["rock"].to_numpy()[second]
    first, second, least_m2 = first[may_share], second[may_share], least_m2[may_share]
    shares = shapely.area(shapely.intersection(shapes[first], shapes[second])) > least_m2
    if len(rows := np.union1d(first[shares], second[shares])):
        names = first_few(frame[spec.id_field or "rock"].iloc[rows].unique(), 3)
        # A patch of rock is often drawn on top of the rock around it.
        is_grave = spec.name != "geology" and len(rows) > _WORTH_A_WARNING * len(frame)
        problem = f"{len(rows):,} of {len(frame):,} polygons overlap another ({names})"
        (problems.warn if is_grave else problems.note)(spec.name, problem, _SHARED_GROUND[spec.name])
