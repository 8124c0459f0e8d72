"""The annual chance of failure, from the year's greatest daily rain (the Kennedy Road paper, section 3.1)."""

from typing import Any

import numpy as np
import pandas as pd

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.spec.studies.road import DAILY_RAIN, RainfallSettings
from hkqra_gis.studies.reading import note_defaults

_NAME = DAILY_RAIN.name
_WHOLE_YEAR_DAYS = 350
_FEWEST_YEARS = 10
_ENOUGH_YEARS = 30
_EULER = 0.5772


def rain_probability(rain_mm: np.ndarray, location_mm: float, scale_mm: float, shape: float) -> np.ndarray:
    """The chance that the year's greatest rain is at most `rain_mm`: the integral of Equation 5."""
    reduced = (rain_mm - location_mm) / scale_mm
    if shape == 0:
        return np.exp(-np.exp(-reduced))
    with np.errstate(divide="ignore", over="ignore"):
        return np.exp(-np.exp(-np.log1p(np.maximum(shape * reduced, -1)) / shape))


def assess_rainfall(
    settings: RainfallSettings, daily: pd.DataFrame | None, problems: Problems
) -> tuple[float, dict[str, Any], pd.DataFrame | None]:
    """Equation 6's probability, what lies behind it, and the yearly maxima if there is a series."""
    note_defaults("road.rainfall", settings, ("limits_mm", "failure_probabilities"), problems)
    if daily is None:
        note_defaults("road.rainfall", settings, ("location_mm", "scale_mm", "shape"), problems)
        maxima = None
        fit = (settings.location_mm, settings.scale_mm, settings.shape)
    else:
        maxima = _yearly_maxima(daily, settings, problems)
        fit = _fit(maxima["max_rain_mm"].to_numpy(), settings)
    classes = np.diff([0, *rain_probability(np.array(settings.limits_mm), *fit), 1])
    summary: dict[str, Any] = dict(zip(("location_mm", "scale_mm", "shape"), fit, strict=True))
    summary |= {"limits_mm": list(settings.limits_mm), "class_probabilities": classes.tolist()}
    summary["years"] = None if maxima is None else len(maxima)
    return float(classes @ settings.failure_probabilities), summary, maxima


def _refusal(settings: RainfallSettings, fault: str) -> InputError:
    assert settings.daily
    return InputError(f"{_NAME} ({settings.daily.path.name}): {fault}")


def _dated(daily: pd.DataFrame, settings: RainfallSettings, problems: Problems) -> pd.DataFrame:
    """`year`, `date` and `rain_mm` of each day in the chosen years that has a reading."""
    parts = daily[["year", "month", "day"]].astype("Int64").astype("str")
    date = (parts["year"] + "-" + parts["month"] + "-" + parts["day"]).fillna(daily["date"])
    # Only the year is needed, so the order of day and month does not matter.
    year = date.str.extract(r"(?:^|\D)([12]\d{3})", expand=False).astype(float)
    if year.isna().all():
        raise _refusal(settings, "no row has a date. Name its `date`, or its `year`, `month` and `day`, in fields.")
    if year.isna().any():
        problems.note(_NAME, f"{year.isna().sum():,} rows have no date", "skipped")
    days = pd.DataFrame({"year": year, "date": date, "rain_mm": daily["rain_mm"]})
    days = days[year.between(settings.first_year or 0, settings.last_year or np.inf)]
    problems.add(_NAME, days["date"][days["rain_mm"].isna()], "rain_mm is missing or unreadable", "skipped the day")
    days = days.dropna()
    if len(twice := days["date"][days["date"].duplicated()]):
        raise _refusal(settings, f"these days come twice: {first_few(twice)}. Choose one gauge's rows with `where`.")
    return days


def _yearly_maxima(daily: pd.DataFrame, settings: RainfallSettings, problems: Problems) -> pd.DataFrame:
    years = _dated(daily, settings, problems).astype({"year": int}).groupby("year")["rain_mm"].agg(["max", "size"])
    if len(years):
        first, last = settings.first_year or years.index[0], settings.last_year or years.index[-1]
        years = years.reindex(range(first, last + 1), fill_value=0)
    # A year with a gap may have lost its wettest day.
    whole = years["size"] >= _WHOLE_YEAR_DAYS
    problems.add(_NAME, years.index[~whole], f"the year has under {_WHOLE_YEAR_DAYS} days of rain_mm", "left it out")
    if whole.sum() < _FEWEST_YEARS:
        raise _refusal(
            settings,
            f"a fit needs {_FEWEST_YEARS} whole years of rain_mm, and there are {whole.sum()}. "
            "Widen first_year and last_year, or give location_mm, scale_mm and shape.",
        )
    if whole.sum() < _ENOUGH_YEARS:
        problems.warn(_NAME, f"only {whole.sum()} years are whole", "fitted them, but the tail is uncertain")
    return pd.DataFrame({"year": years.index[whole], "max_rain_mm": years["max"][whole].to_numpy()})


def _fit(maxima_mm: np.ndarray, settings: RainfallSettings) -> tuple[float, float, float]:
    """Maximum likelihood. It starts from Gumbel's moments, as SciPy's own start can end far from the peak."""
    from scipy.stats import genextreme

    scale_mm = maxima_mm.std() * np.sqrt(6) / np.pi
    if scale_mm > 0:
        c, location_mm, scale_mm = genextreme.fit(
            maxima_mm, 0, loc=maxima_mm.mean() - _EULER * scale_mm, scale=scale_mm
        )
        if abs(c) < 1:
            return float(location_mm), float(scale_mm), float(-c)
    raise _refusal(
        settings, "the yearly maxima of rain_mm fit no extreme-value distribution. Check them, or add years."
    )
