"""The incidents of a run: where they lie, when they fell, what failed and what was struck."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.area import in_area
from hkqra_gis.assessment.context import Context
from hkqra_gis.core.errors import first_few
from hkqra_gis.spec.record import FACILITY_KINDS

_NATURAL = r"natural|hillside|天然"
_MAN_MADE = r"cut|fill|wall|disturbed|man.?made|人造|削坡|填土|擋土牆"
# Each must open an item of the list, so that "access road" and "backyard of house" are neither.
_ITEM = r"(?:^|[;,/&(\n]|\band\b)\s*(?:(?:\d+|a|the|village|licen[cs]ed?|public|main)\s+)?"
_NOT_ITSELF = r"\b(?!\s*(?:access|playground|drain))"
_STRUCK = {
    "building": r"(?:buildings?|houses?|residential|squatters?|huts?|dwellings?|cottages?|schools?|factory|temples?)",
    "route": r"(?:roads?|routes?|highways?|carriageways?|rail|railways?|tramways?)",
}
_IN_CHINESE = {"building": "建築物|樓宇|房屋|村屋|寮屋", "route": "道路|公路|馬路|鐵路"}
_LONGEST_GAP_YEARS = 10
_STRAY_SHARE = 0.03
"""A year at either end with less than this share of a typical year's incidents was not a year of recording."""


@dataclass(frozen=True)
class Record:
    incidents: pd.DataFrame
    """Those in the area of the run, with their `day` and `ground`."""
    outside: int
    years: float | None
    calendar_years: tuple[int, int] | None
    """The first and last of the whole file, whatever the area. What follows is of the whole file too."""
    has_natural: bool
    has_man_made: bool
    has_deaths: bool


def read_record(context: Context, has_hillsides: bool) -> Record | None:
    """Interpret the input `incidents`. One that lies where the run did not look is not a miss, so is left out."""
    if (incidents := context.inputs.frames.get("incidents")) is None:
        return None
    incidents = incidents.assign(
        day=days_of(incidents["date"]),
        ground=_grounds(context, incidents, "natural" if has_hillsides else "man_made"),
        deaths=_deaths(context, incidents["deaths"]),
    )
    unread = incidents["incident_id"][incidents["date"].notna() & incidents["day"].isna()]
    context.problems.add("incidents", unread, "date is no day of the calendar", "read as blank")
    points = incidents["geometry"].to_numpy()
    inside = in_area(context, points)
    if context.inputs.dem is not None:
        inside &= shapely.intersects(points, shapely.box(*context.inputs.dem.grid.bounds))
    context.problems.add(
        "incidents", incidents["incident_id"][~inside], "outside the extent or the DEM", "not back-tested"
    )
    span = _calendar_years(context, incidents["day"])
    years = context.settings.record.years or (span and float(span[1] - span[0] + 1))
    grounds = set(incidents["ground"])
    return Record(
        incidents[inside].reset_index(drop=True),
        int((~inside).sum()),
        years,
        span,
        has_natural="natural" in grounds,
        has_man_made="man_made" in grounds,
        has_deaths=bool(incidents["deaths"].notna().any()),
    )


def kinds_named(affected: pd.Series) -> np.ndarray:
    """Say which of FACILITY_KINDS each incident's words name, by [incident, kind]."""
    patterns = (f"{_ITEM}{_STRUCK[kind]}{_NOT_ITSELF}|{_IN_CHINESE[kind]}" for kind in FACILITY_KINDS)
    words = affected.str.normalize("NFKC")
    return np.column_stack([words.str.contains(each, case=False, na=False) for each in patterns]).astype(bool)


def days_of(written: pd.Series) -> pd.Series:
    """Parse days whose year is in full. The day comes before the month, unless only the other order fits them all."""
    parts = written.str.extract(r"^(\d\d?)[-/. ](\d\d?)[-/. ]\d{4}").astype(float)
    is_month_first = (parts[1] > 12).any() and not (parts[0] > 12).any()
    text = written.str.replace(r"[ T]+\d\d?:\d\d.*$", "", regex=True).str.replace("[年月]", "-", regex=True)
    text = text.str.removesuffix("日")
    year_first = text.str.match(r"\d{4}")
    days = pd.to_datetime(text.where(~year_first), format="mixed", dayfirst=not is_month_first, errors="coerce")
    return days.mask(year_first, pd.to_datetime(text.where(year_first), format="mixed", errors="coerce"))


def _grounds(context: Context, incidents: pd.DataFrame, if_unsaid: str) -> np.ndarray:
    words = incidents["feature_type"].str.normalize("NFKC").str.lower()
    if words.isna().all():
        taken = "natural hillsides" if if_unsaid == "natural" else "man-made slopes"
        context.problems.note("incidents", "no record has a feature_type", f"all taken as on {taken}")
        return np.full(len(words), if_unsaid)
    grounds = np.select(
        [words.str.contains(each) for each in (_MAN_MADE, _NATURAL)], ["man_made", "natural"], "unknown"
    )
    unknown = grounds == "unknown"
    problem = "feature_type names neither a natural hillside nor a man-made slope"
    context.problems.add("incidents", incidents["incident_id"][unknown], problem, "not in the check against the record")
    if unknown.mean() > 0.1:
        examples = first_few(incidents["feature_type"][unknown].fillna("blank").unique(), 4)
        action = 'not in the check against the record; translate with `values.feature_type` to "natural" or "man-made"'
        context.problems.warn("incidents", f"in {unknown.sum():,} records, {problem} ({examples})", action)
    return grounds


def _deaths(context: Context, deaths: pd.Series) -> pd.Series:
    """Fill the blanks with 0, as records note only the deaths that there were. If all are blank, none is known."""
    if deaths.isna().all() or not deaths.hasnans:
        return deaths
    context.problems.note("incidents", f"{deaths.isna().sum():,} records have no deaths", "taken as 0")
    return deaths.fillna(0)


def _calendar_years(context: Context, days: pd.Series) -> tuple[int, int] | None:
    """Find the first and last year. A failure that was reported late, or a slip in a date, does not extend them."""
    years, counts = np.unique(days.dropna().dt.year, return_counts=True)
    if not len(years):
        return None
    first, last = np.flatnonzero(counts >= _STRAY_SHARE * np.median(counts))[[0, -1]]
    years = years[first : last + 1]
    if strays := counts.sum() - counts[first : last + 1].sum():
        problem = f"{strays:,} records are dated apart from the rest, which run from {years[0]} to {years[-1]}"
        context.problems.note("incidents", problem, "counted, without adding to the record's years")
    gaps = np.diff(years)
    if gaps.max(initial=0) > _LONGEST_GAP_YEARS and not context.settings.record.years:
        problem = f"none is dated between {years[gaps.argmax()]} and {years[gaps.argmax() + 1]}"
        context.problems.warn("incidents", problem, "those years taken as quiet; correct the dates or set record.years")
    return int(years[0]), int(years[-1])


def nearest_within(points: np.ndarray, shapes: np.ndarray, distance_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Find each point's nearest shape and its distance; -1 and infinity where none is within `distance_m`."""
    row, found_m = np.full(len(points), -1), np.full(len(points), np.inf)
    (point, shape), apart_m = shapely.STRtree(shapes).query_nearest(
        points, max(distance_m, 1e-9), return_distance=True, all_matches=False
    )
    row[point], found_m[point] = shape, apart_m
    return row, found_m
