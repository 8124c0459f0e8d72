"""What GEO's incident records say in two columns, or only in words."""

import pandas as pd

from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.formats.records import as_text
from hkqra_gis.ingest.vector.columns import find_column
from hkqra_gis.ingest.vector.dates import with_full_years

_NUMBERS = {word: str(n) for n, word in enumerate(("one", "two", "three", "four", "five", "six", "seven"), 1)}
_KILLED = (
    rf"\b(\d+|{'|'.join(_NUMBERS)}) +(?:(?:persons?|people) +(?:was +|were +)?)?(?:killed|died|dead\b|death|fatalit)"
)


def incident_columns(
    table: pd.DataFrame, matched: dict[str, str], stated: set[str], problems: Problems
) -> dict[str, pd.Series]:
    """Derive the date, the volume and the deaths, by our field's name. Each series is named after its sources.

    A field whose column or values the pipeline file has `stated` is left as it says.
    """
    found = {}
    dates = [name for name in (find_column(table, "FAILDATE"), find_column(table, "CALLDATE")) if name]
    if dates and "date" not in {*matched, *stated}:
        failed, called = (with_full_years(as_text(table[name])) for name in (dates[0], dates[-1]))
        if count := (failed.isna() & called.notna()).sum():
            problems.note("incidents", f"{count:,} records have no day in {dates[0]}", f"{dates[-1]} used")
        found["date"] = failed.fillna(called).rename(" or ".join(dates))
    if (scale := matched.get("volume_m3")) and "volume_m3" not in stated and table[scale].dtype.kind not in "iuf":
        written = as_text(table[scale])
        if (is_rough := written.str.match(r"[~>≈] *\d")).any():
            problems.note("incidents", f"{is_rough.sum():,} volumes are given as about, or over, a number", "that used")
            found["volume_m3"] = written.mask(is_rough, written.str[1:].str.strip()).rename(scale)
    if "deaths" not in stated and (words := find_column(table, "CONSEC")):
        told = as_text(table[words]).str.lower().str.extract(_KILLED, expand=False).replace(_NUMBERS)
        counted = as_text(table[matched["deaths"]]) if "deaths" in matched else told.where(told.isna())
        if count := (counted.isna() & told.notna()).sum():
            problems.note("incidents", f"{count:,} records tell of deaths only in {words}", "counted")
        found["deaths"] = counted.fillna(told).fillna("0").astype("str").rename(f"deaths or {words}")
    return found
