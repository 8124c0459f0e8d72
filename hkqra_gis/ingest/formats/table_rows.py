"""The rows of a table that are not records: titles, units, totals and remarks."""

import math
import re
import statistics

Rows = list[tuple[int, list[str]]]
"""The rows that are not blank, each with its number in the file."""

_NUMBER = re.compile(r"[-+]?[\d.,]*\d%?")
_AMOUNT = re.compile(r"(HK)?\$? ?[-+]?[\d., ]*\d ?%?|-*")
_SUM = r"(?:(?:grand|sub|monthly|annual|yearly|overall)[ -]?)?(?:totals?|sum)|[合總总小共][計计]|總數|总数|總和|總雨量"
_STATISTIC = rf"{_SUM}|average|mean|count|max(?:imum)?|min(?:imum)?|平均值?|計數"
TOTAL = re.compile(rf"(?:{_SUM})(?: ?[:(：].*)?", re.IGNORECASE)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_PERIOD = rf"(?:(?:for|of|in)\b|{_MONTH}|[\d\s:,/.()年月-])+"
_TOTAL_OF_PERIOD = re.compile(rf"(?:{_SUM})(?![a-z0-9_-]){_PERIOD}|{_PERIOD}(?:{_SUM}):?", re.IGNORECASE)
_STATISTIC_OF_GROUP = re.compile(
    rf"(?:{_STATISTIC})(?![a-z0-9_-]).*|.*(?<![a-z0-9_-])(?:{_STATISTIC}):?", re.IGNORECASE
)
_ANY_STATISTIC = re.compile(r"total|sum|average|mean|count|max|min|[計计總总均]")
_REMARK = re.compile(r"#\s|\*|(notes?|sources?|remarks?|end of|generated|exported|printed)\b|註|注|備註|資料來源", re.I)
_UNITS = {
    "m": "met(re|er)s?|mpd|m|米",
    "m²": r"m\^?[2²]|sq\.? ?m|平方米",
    "m³": r"m\^?[3³]|cu\.? ?m|立方米",
    "mm": "mm|mm/(day|d|24 ?h|year|yr|a)|millimet(re|er)s?|毫米",
    "°": r"°|º|degrees?|deg\.?|度",
    "HK$": r"hk ?\$|hkd ?\$?|[$＄]|港?元|港幣",
    "km/h": "km/hr?|kph|kmh",
    "vehicles/h": "(veh|vehicles)/h(r|our)?|vph",
    "%": "%|percent",
}
_OTHER_UNITS = re.compile(
    r"ft|feet|cm|km|in|inch(es)?|ha|hectares?|(km|ft)\^?[23²³]|sq\.? ?(ft|km)|mph|m/s|rad(ians?)?|(veh|vehicles)/day"
    r"|(hk)? ?\$ ?(m|k|'?000|million)|us\$|usd|rmb"
)
_NO_UNIT = re.compile(
    r"[-–—]*|units?:?|單位|text|no\.?|nos\.?|number|count|id|n/?a|y/n|yes/no|0 ?(-|to) ?1|[ymd/-]{4,10}"
)


def filled_cells(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]


def unit_pattern(unit: str) -> str:
    """The ways of writing one of our units, in lower case."""
    return _UNITS.get(unit, re.escape(unit.lower()))


def units_in(cells: list[str]) -> list[str] | None:
    """Each column's unit, in our spelling if it is one of ours, or "". None if this is no row of units."""
    units = []
    for cell in cells:
        text = cell.strip().strip("()[]（）").strip().lower()
        unit = next((name for name, pattern in _UNITS.items() if re.fullmatch(pattern, text)), "")
        if not unit and not _NO_UNIT.fullmatch(text):
            if not _OTHER_UNITS.fullmatch(text):
                return None
            unit = text
        units.append(unit)
    return units if any(units) else None


def is_footer(cells: list[str], header: list[str]) -> bool:
    first, *others = filled_cells(cells)
    if TOTAL.fullmatch(first):
        return True
    if _REMARK.match(first) and (not others or len(cells) < len(header)):
        return True
    if others or len(filled_cells(header)) == 1 or _NUMBER.fullmatch(first) or re.search(r"\w/\w+ *\d+$", first):
        return False
    # A lone phrase is a remark. A lone code may be a record with nothing but its id, or what is left of one.
    words = re.findall(r"\b[A-Za-z]{2,}\b|[\u3400-\u9fff]{2}", first)
    in_first_column = cells.index(next(filter(str.strip, cells))) <= header.index(filled_cells(header)[0])
    return in_first_column and (len(words) >= 2 or (len(cells) == 1 and (" " in first or not re.search(r"\d", first))))


def is_interruption(cells: list[str], header: list[str]) -> bool:
    """The headings again, as where files were joined; a row of dashes; or a comment line."""
    is_rule = not "".join(cells).strip(" -–—=_")
    return cells == header or is_rule or (cells[0].startswith("# ") and len(filled_cells(cells)) == 1)


def subtotals(body: Rows) -> list[int]:
    """The numbers of the rows that sum or average others."""
    likely = [row for row in body if _ANY_STATISTIC.search("\t".join(row[1]).lower())]
    usual = statistics.median_high(len(filled_cells(cells)) for _, cells in body) if likely else 0
    numeric = {place for _, cells in body[:10] for place, cell in enumerate(cells) if _NUMBER.fullmatch(cell.strip())}
    found = [number for number, cells in likely if _is_subtotal(cells, usual, numeric)]
    # Where most rows look so, it is a column's value, such as a statistic's name.
    found = found if len(found) <= 0.6 * len(body) else []
    left_out = set(found)
    rest = [row for row in body if row[0] not in left_out]
    return found + ([rest[-1][0]] if len(rest) > 2 and _is_unlabelled_total(rest) else [])


def _is_subtotal(cells: list[str], usual_filled: int, numeric_columns: set[int]) -> bool:
    filled = filled_cells(cells)
    words = [cell for cell in filled if not _AMOUNT.fullmatch(cell)]
    if len(words) == 1 and (TOTAL.fullmatch(words[0]) or _TOTAL_OF_PERIOD.fullmatch(words[0])):
        # In a full row, a name in its own column may be "Total".
        in_place_of_number = [cell.strip() for cell in cells].index(words[0]) in numeric_columns
        return words[0] == filled[0] or in_place_of_number or len(filled) < usual_filled
    # "Total Petrol Station" is a record; "Sha Tin Total", with cells left empty, is not.
    if len(filled) >= usual_filled or not 0 < len(words) <= 2:
        return False
    if len(words) == 2:
        return any(TOTAL.fullmatch(word) for word in words)
    return words[0] == filled[0] and _STATISTIC_OF_GROUP.fullmatch(words[0]) is not None


def _is_unlabelled_total(body: Rows) -> bool:
    *records, (_, last) = body
    first_column = min(cells.index(next(filter(str.strip, cells))) for _, cells in records[:10])
    filled = [place for place, cell in enumerate(last) if cell.strip()]
    if filled[0] <= first_column:
        return False
    for place in filled:
        try:
            column = [float(cells[place].replace(",", "")) for _, cells in body if filled_cells(cells[place:][:1])]
        except ValueError:
            return False
        if (
            len(column) > 2
            and column[-1] > max(column[:-1])
            and math.isclose(sum(column), 2 * column[-1], rel_tol=1e-4)
        ):
            return all(_NUMBER.fullmatch(cell) for cell in filled_cells(last))
    return False
