"""ranked.xlsx: every ranked row, with the columns that a planner needs."""

import io
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from hkqra_gis.publish.study_terminal import study_lines
from hkqra_gis.publish.workbook.rows import fill_worksheets
from hkqra_gis.results import Results
from hkqra_gis.studies.lookup import studies_in
from hkqra_gis.style.colours import RISK_CLASSES
from hkqra_gis.style.labels import described, label
from hkqra_gis.style.words import LABELS

WORKBOOK_NAME = "ranked.xlsx"
WORKSHEET_ROWS = 1_048_575
"""What Excel allows under the headings. A longer list goes on in another sheet."""

_PLACE = "district nearest_name nearest_name_m map_sheet easting_m northing_m latitude_deg longitude_deg"
_WORKS = "cost_used_hkd pll_removed icaf_hkd justified funded"
_LISTS = {
    "ranked_catchments": (
        "Catchments",
        f"rank catchment_id pll verdict {_PLACE} catchment_type area_m2 landslides_per_year n_buildings n_routes "
        f"unit_id unit_share historical pll_lower pll_upper rank_best rank_worst storm_deaths {_WORKS}",
    ),
    "ranked_slopes": (
        "Slopes",
        f"rank slope_id pll verdict {_PLACE} slope_type standard height_m toe_group crest_group maintained_by "
        f"failures_per_year deaths_per_failure cumulative_share pll_other_band {_WORKS}",
    ),
    "ranked_facilities": (
        "Facilities",
        f"rank facility_id pll name {_PLACE} facility_class storeys zone n_catchments worst_catchment_id "
        "individual_risk individual_verdict",
    ),
}
_UNITS = "rank unit_id pll verdict fn_limit_ratio toe_length_m catchment_count worst_catchment_id"
_WHOLE_TABLES = {"district_totals": "Districts", "funded_works": "Funded works", "programme_rules": "Programme"}
_SCREENING = (
    "This is screening, not a site assessment. It shows where to look first; it cannot show that a site is safe."
)
_VERDICTS = (
    "Each is a screening result, which only a site study can confirm. A catchment carries that of its assessment unit: "
    "the F-N curve of the neighbouring catchments above the same development, taken together."
)
_HEADING = {"bold": True, "font_color": "#ffffff", "bg_color": "#24364b", "text_wrap": True, "valign": "top"}
_SCIENTIFIC = "0.00E+00"
_PROSE_WIDTH = 90
_BY_UNIT = {"deaths/year": _SCIENTIFIC, "1/year": _SCIENTIFIC, "HK$": "#,##0", "m²": "#,##0", "m": "0.0", "°": "0.0"}
_BY_NAME = {
    **dict.fromkeys(("easting_m", "northing_m", "nearest_name_m"), "0"),
    **dict.fromkeys(("latitude_deg", "longitude_deg"), "0.00000"),
    **dict.fromkeys(("pll_share", "cumulative_share", "unit_share"), "0.0%"),
    **dict.fromkeys(("storm_deaths", "deaths_per_failure"), _SCIENTIFIC),
}
_DARK_FROM_PLL = 1e-4


def write_workbook(results: Results, folder: Path) -> None:
    lists = dict(_lists(results))
    sheets = {"Summary": _summary(results), **lists, "Columns": _columns(lists)}
    empty = io.BytesIO()
    with xlsxwriter.Workbook(empty, {"in_memory": True}) as book:
        created = datetime.fromisoformat(results.summary["created"]).replace(tzinfo=None)
        book.set_properties({"title": "Landslide risk screening", "created": created})
        for title, table in sheets.items():
            _add_worksheet(book, title, table)
    with (folder / WORKBOOK_NAME).open("wb") as file:
        fill_worksheets(empty, file, list(sheets.values()))


def _lists(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    for title, table in _tables(results):
        for page, start in enumerate(range(0, max(len(table), 1), WORKSHEET_ROWS), 1):
            yield title if page == 1 else f"{title} {page}", table.iloc[start : start + WORKSHEET_ROWS]


def _tables(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    for name, (title, columns) in _LISTS.items():
        if name in results.tables:
            yield title, results.tables[name].filter(columns.split())
    if (units := results.layers.get("assessment_units")) is not None:
        yield "Assessment units", units.filter(_UNITS.split())
    slopes = results.layers.get("slopes")
    if slopes is not None and slopes["pll"].hasnans:
        yield "Slopes not assessed", slopes[slopes["pll"].isna()].filter(f"slope_id not_assessed {_PLACE}".split())
    study_prefixes = tuple(study.prefix for study in studies_in(results.summary).values())
    for name, table in results.tables.items():
        if name in _WHOLE_TABLES or name.startswith(study_prefixes):
            yield _WHOLE_TABLES.get(name) or name.replace("_", " ").capitalize()[:28], table


def _summary(results: Results) -> pd.DataFrame:
    summary = results.summary
    rows: list[tuple[str, float | None, str]] = []
    if hillsides := summary.get("hillsides"):
        sites = f"{hillsides['catchments_at_risk']:,} catchments above {hillsides['facilities_at_risk']:,} facilities"
        note = f"From {sites}. The sheets Catchments and Facilities divide this same total in two ways."
        rows.append(("Natural hillsides", hillsides["pll"], f"{note} Boulder falls are left out."))
    if slopes := summary.get("slopes"):
        note = (
            f"Slopes assessed: {slopes['assessed']:,}. Not assessed, so not in the total: {slopes['not_assessed']:,}."
        )
        rows.append(("Man-made slopes", slopes["pll"], note))
    rows += [("Verdicts", None, _VERDICTS)] if hillsides else []
    rows += [("Study", None, line) for line in study_lines(summary)]
    rows += [("Warning", None, warning) for warning in summary["warnings"]]
    rows += [
        ("PLL", None, "Potential loss of life: deaths a year, on average. 1.00E-03 is one death in 1,000 years."),
        ("Limits", None, _SCREENING),
        ("More", None, "The sheet Columns explains each heading. The CSV files hold further columns."),
        ("Run", None, f"{summary['created']}, by hkqra_gis {summary['versions']['hkqra_gis']}"),
    ]
    if summary["crs"] and len(summary["crs"]) < _PROSE_WIDTH:
        rows.append(("Coordinates", None, f"Eastings and northings are in {summary['crs']}."))
    return pd.DataFrame(rows, columns=["subject", "pll", "note"]).astype({"pll": float})


def _columns(lists: dict[str, pd.DataFrame]) -> pd.DataFrame:
    rows = []
    for name in dict.fromkeys(["pll", *(name for table in lists.values() for name in table.columns)]):
        field = described(name)
        sheets = ", ".join(title for title, table in lists.items() if name in table)
        key = "; ".join(f"{code}: {words}" for code, words in LABELS.get(name, {}).items())
        rows.append((label(name), field.meaning, field.unit, key or ", ".join(field.choices), name, sheets))
    return pd.DataFrame(rows, columns=["heading", "meaning", "unit", "values", "name_in_files", "sheets"])


def _add_worksheet(book: xlsxwriter.Workbook, title: str, table: pd.DataFrame) -> None:
    """A sheet with all but its rows."""
    sheet = book.add_worksheet(title)
    for index, name in enumerate(table.columns):
        column = table[name]
        width = _width(label(name), column)
        style = {"num_format": _number_format(name, column), "valign": "top", "text_wrap": width == _PROSE_WIDTH}
        alignment = {"align": "right" if _is_number(column) else "left", "indent": 1}
        sheet.set_column(index, index, width, book.add_format(style | alignment))
        sheet.write_string(0, index, label(name), book.add_format(_HEADING | alignment))
    sheet.set_row(0, 20 if title in ("Summary", "Columns") else 64)  # The filter buttons lie below the words.
    sheet.freeze_panes(1, 2 if table.columns[0] == "rank" else 1)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.set_paper(9)  # A4
    sheet.fit_to_pages(1, 0)
    if table.columns[0] == "rank" and "pll" in table and len(table):
        _colour_by_class(book, sheet, list(table.columns).index("pll"), len(table))


def _colour_by_class(book: xlsxwriter.Workbook, sheet: Any, column: int, rows: int) -> None:
    for risk_class in reversed(RISK_CLASSES):
        ink = "#ffffff" if risk_class.lower >= _DARK_FROM_PLL else "#000000"
        rule = {"type": "cell", "criteria": ">=" if risk_class.lower else ">", "value": risk_class.lower}
        style = book.add_format({"bg_color": risk_class.colour, "font_color": ink})
        sheet.conditional_format(1, column, rows, column, rule | {"format": style, "stop_if_true": True})


def _is_number(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def _number_format(name: str, column: pd.Series) -> str:
    if not _is_number(column):
        return "@"  # Stays text even when the cell is edited.
    return _BY_NAME.get(name) or _BY_UNIT.get(described(name).unit, "General")


def _width(heading: str, column: pd.Series) -> float:
    """In characters: the longest value, and the heading over three lines."""
    if _is_number(column):
        longest = 16 if "HK$" in heading else 9
    else:
        texts = column.head(1000).dropna().astype("str")
        longest = max((len(text) + sum(not letter.isascii() for letter in text) for text in set(texts)), default=0)
    return min(1.15 * max(longest, len(heading) / 2.5, *(len(word) + 1 for word in heading.split())) + 4, _PROSE_WIDTH)
