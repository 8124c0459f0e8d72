"""Days as spreadsheets write them, to text that has the year in full."""

import datetime

import pandas as pd

from hkqra_gis.core.errors import InputError

_EXCEL_EPOCH = pd.Timestamp("1899-12-30")
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[A-Za-z]*"
_SHORT = rf"^(?:[A-Za-z]+,? )??(\d\d?|{_MONTH})([-/. ]+(?:\d\d?|{_MONTH})[-/., ]+)'?(\d\d?)((?:[ T].*)?)$"


def with_full_years(text: pd.Series) -> pd.Series:
    """Blank for what is not one day, such as the month or year that labels a total."""
    serial = pd.to_numeric(text.where(text.str.fullmatch(r"\d{1,5}(\.\d+)?")))
    # Serial numbers pass through those that look like years only in 1905.
    if (serial > 10_000).sum() > text.count() / 2:
        days = (_EXCEL_EPOCH + pd.to_timedelta(serial // 1, unit="D")).dt.strftime("%Y-%m-%d")
        text = text.mask(serial.notna(), days.mask(serial.between(1800, 2200) & (serial.min() > 1799)))
    if (is_short := text.str.match(_SHORT)).any():
        text = text.mask(is_short, _expanded(text[is_short]))
    is_day = text.str.count(rf"\d+|{_MONTH}") >= 3
    is_day |= text.str.contains(r"\d{7}|^\d{4}[-/ ]\d{3}$")
    return text.where(is_day & text.str.contains(r"(?:^|\D)[12]\d{3}"))


def _expanded(text: pd.Series) -> pd.Series:
    first, middle, last, time = (column for _, column in text.str.extract(_SHORT).items())
    ahead, behind = pd.to_numeric(first, errors="coerce"), last.astype(int)
    # In a long series the day runs from 1 to 31 and the month to 12, which a year seldom does.
    could_be_day = behind.min() == 1 and behind.max() == 31
    year_is_first = could_be_day and ahead.notna().all() and not (ahead.min() == 1 and ahead.max() in (12, 31))
    if could_be_day and not year_is_first and behind.nunique() == 31 and ahead.max() == 31:
        raise InputError(f'`{text.name}` has "{text.iloc[0]}", where the year could be first or last. Give it in full.')
    short = ahead.astype(int) if year_is_first else behind
    year = (short + 2000).where(short + 2000 <= datetime.date.today().year, short + 1900).astype("str")
    return (year + middle + last if year_is_first else first + middle + year) + time
