"""ranked.xlsx: every ranked row, with the columns that a planner needs. Its twin has them in Chinese."""

import io
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter
from rich.cells import cell_len

from hkqra_gis.publish.both_figures import by_the_record, what_the_record_is, what_the_tables_are
from hkqra_gis.publish.judgements import Basis
from hkqra_gis.publish.planned import own_names
from hkqra_gis.publish.study_terminal import study_lines
from hkqra_gis.publish.workbook.in_words import field_of, heading, in_words, is_code
from hkqra_gis.publish.workbook.overview import add_overview
from hkqra_gis.publish.workbook.printing import HEADING, risk_fill, set_up_list
from hkqra_gis.publish.workbook.programme import programme_tables
from hkqra_gis.publish.workbook.rows import fill_worksheets
from hkqra_gis.results import Results
from hkqra_gis.studies.lookup import studies_in
from hkqra_gis.style.colours import RISK_CLASSES
from hkqra_gis.style.labels import described
from hkqra_gis.style.language import CHINESE, ENGLISH, current_language, tr, written_in
from hkqra_gis.style.run_messages import warning_in_language
from hkqra_gis.style.words import LABELS

WORKBOOK_NAMES = {ENGLISH: "ranked.xlsx", CHINESE: "ranked_zh-Hant.xlsx"}
WORKSHEET_ROWS = 1_048_575
"""What Excel allows under the headings. A longer list goes on in another sheet."""

_WHERE = "place place_zh district district_zh"
_PLACE = f"{_WHERE} nearest_name nearest_name_m map_sheet easting_m northing_m latitude_deg longitude_deg"
_PEOPLE = "people_below people_below_estimated"
_WORKS = "cost_used_hkd pll_removed icaf_hkd justified funded"
_PLANNED = "priority programme_year programme_status"
_LISTS = {
    "ranked_sites": ("All sites", f"rank site_id map_label pll verdict site_type {_WHERE} {_PEOPLE} {_PLANNED}"),
    "ranked_catchments": (
        "Catchments",
        f"rank catchment_id pll verdict pll_record {_PLACE} catchment_type area_m2 landslides_per_year "
        "n_buildings n_routes unit_id unit_share historical capacity_assumed "
        f"pll_lower pll_upper rank_best rank_worst storm_deaths "
        f"{_WORKS} {_PEOPLE} {_PLANNED}",
    ),
    "ranked_slopes": (
        "Slopes",
        f"rank slope_id pll verdict {_PLACE} slope_type standard height_m toe_group crest_group maintained_by "
        f"failures_per_year deaths_per_failure cumulative_share pll_other_band {_WORKS} {_PEOPLE} {_PLANNED}",
    ),
    "ranked_facilities": (
        "Facilities",
        f"rank facility_id pll name name_zh pll_record {_PLACE} facility_class storeys zone n_catchments "
        "worst_catchment_id individual_risk individual_verdict population population_estimated",
    ),
    "ranked_roads": (
        "Roads",
        "rank name name_zh isolation_person_days people_isolated buildings_isolated closures_per_year "
        "blockages_per_year blocked_days detour_m isolation_in_doubt worst_site_id storm_closure_chance "
        "storm_blockage_chance easting_m northing_m",
    ),
}
_UNITS = "rank unit_id pll verdict fn_limit_ratio toe_length_m catchment_count worst_catchment_id"
_WHOLE_TABLES = {"district_totals": "Districts", "funded_works": "Funded works", "programme_rules": "Programme"}
_SCIENTIFIC = "0.00E+00"
_PROSE_WIDTH = 46
_BY_UNIT = {"deaths/year": _SCIENTIFIC, "1/year": _SCIENTIFIC, "HK$": "#,##0", "m²": "#,##0", "m": "0.0", "°": "0.0"}
_BY_NAME = {
    **dict.fromkeys(("people_isolated", "detour_m"), "#,##0"),
    **dict.fromkeys(("isolation_person_days", "closures_per_year", "blockages_per_year", "blocked_days"), "#,##0.000"),
    **dict.fromkeys(("storm_closure_chance", "storm_blockage_chance"), "0.0%"),
    **dict.fromkeys(("population", *_PEOPLE.split()), "#,##0"),
    **dict.fromkeys(("easting_m", "northing_m", "nearest_name_m"), "0"),
    **dict.fromkeys(("latitude_deg", "longitude_deg"), "0.00000"),
    **dict.fromkeys(("pll_share", "cumulative_share", "unit_share"), "0.0%"),
    **dict.fromkeys(("storm_deaths", "deaths_per_failure"), _SCIENTIFIC),
}


def write_workbook(results: Results, folder: Path) -> None:
    for language, name in WORKBOOK_NAMES.items():
        with written_in(language):
            _write(results, folder / name)


def _write(results: Results, path: Path) -> None:
    lists = dict(_lists(results))
    notes = {tr("Summary"): _summary(results), tr("Columns"): _columns(lists)}
    sheets = {tr("Summary"): notes[tr("Summary")], **lists, **notes}
    has_overview = "ranked_sites" in results.tables
    empty = io.BytesIO()
    with xlsxwriter.Workbook(empty, {"in_memory": True}) as book:
        created = datetime.fromisoformat(results.summary["created"]).replace(tzinfo=None)
        book.set_properties({"title": tr("Landslide risk screening"), "created": created})
        if has_overview:
            add_overview(book, results)
        for title, table in sheets.items():
            _add_worksheet(book, title, table, is_prose=title in notes)
    with path.open("wb") as file:
        fill_worksheets(empty, file, list(sheets.values()), first=1 + has_overview)


def _lists(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    for english, codes in _tables(results):
        title = tr(english)
        table = in_words(codes)
        for page, start in enumerate(range(0, max(len(table), 1), WORKSHEET_ROWS), 1):
            yield title if page == 1 else f"{title} {page}", table.iloc[start : start + WORKSHEET_ROWS]


def _tables(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    yield from programme_tables(results)
    for name, (title, columns) in _LISTS.items():
        if name in results.tables:
            table = results.tables[name]
            yield title, table.filter([*columns.split(), *own_names(table)])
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
        note = tr(
            "From {catchments:,} catchments above {facilities:,} facilities. The sheet Catchments divides this total. "
            "Facilities divides it too, with any risk from ground in no catchment. Boulder falls are left out.",
            catchments=hillsides["catchments_at_risk"],
            facilities=hillsides["facilities_at_risk"],
        )
        rows.append((tr("Natural hillsides"), hillsides["pll"], note))
        if record := summary.get("record"):
            note = f"{by_the_record(record)} {what_the_record_is()}"
            # In the note alone, as the column of PLL adds up to the total.
            rows.append((tr("The same, by the record"), None, note))
        rows += [(tr("What is assumed"), None, " ".join(each)) for each in Basis(summary, results.layers).caveats()]
    if slopes := summary.get("slopes"):
        note = tr("Slopes assessed: {assessed:,}. Not assessed, so not in the total: {not_assessed:,}.", **slopes)
        rows.append((tr("Man-made slopes"), slopes["pll"], note))
    notes = [(tr("Study"), line) for line in study_lines(summary)]
    notes += [(tr("Warning"), warning) for warning in map(warning_in_language, summary["warnings"])]
    rows += [(subject, None, note) for subject, note in (*notes, *_standing_notes(summary))]
    return pd.DataFrame(rows, columns=["subject", "pll", "note"]).astype({"pll": float})


def _standing_notes(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if "hillsides" in summary:
        verdicts = tr(
            "Each is a screening result, which only a site study can confirm. A catchment carries that of its "
            "assessment unit: the F-N curve of the neighbouring catchments above the same development, taken together."
        )
        yield tr("Verdicts"), verdicts
    yield tr("PLL"), tr("Potential loss of life: deaths a year, on average. 1.00E-03 is one death in 1,000 years.")
    if summary.keys() & {"hillsides", "slopes"}:
        yield tr("The tables"), what_the_tables_are()
    limits = tr(
        "This is screening, not a site assessment. It shows where to look first; it cannot show that a site is safe."
    )
    yield tr("Limits"), limits
    yield tr("More"), tr("The sheet Columns explains each heading. The CSV files hold further columns.")
    yield tr("Run"), f"{summary['created']}, hkqra_gis {summary['versions']['hkqra_gis']}"
    if summary["crs"] and len(summary["crs"]) < _PROSE_WIDTH:
        yield tr("Coordinates"), tr("Eastings and northings are in {crs}.", crs=summary["crs"])
    if current_language() == CHINESE:
        yield tr("Language"), tr("The Chinese is model-translated. Where the two differ, the English holds.")
    else:
        yield "Language", f"{WORKBOOK_NAMES[CHINESE]} is this workbook in Traditional Chinese, model-translated."


def _columns(lists: dict[str, pd.DataFrame]) -> pd.DataFrame:
    rows = []
    for name in dict.fromkeys(["pll", *(name for table in lists.values() for name in table.columns)]):
        field = field_of(name)
        sheets = ", ".join(title for title, table in lists.items() if name in table)
        key = "; ".join(f"{code}: {tr(words)}" for code, words in LABELS.get(name, {}).items())
        codes = (key or ", ".join(field.choices)) if name == field.name else ""
        with written_in(CHINESE):
            chinese = heading(name)
        rows.append((heading(name), field.meaning, field.unit, codes, field.name, sheets, chinese))
    columns = ["heading", "meaning", "unit", "values", "name_in_files", "sheets", "Chinese_heading"]
    table = pd.DataFrame(rows, columns=columns)
    return table if current_language() == ENGLISH else table.drop(columns="Chinese_heading")


def _add_worksheet(book: xlsxwriter.Workbook, title: str, table: pd.DataFrame, is_prose: bool) -> None:
    """A sheet with all but its rows."""
    sheet = book.add_worksheet(title)
    widest = _PROSE_WIDTH * (2 if table.shape[1] <= 3 else 0.7 if is_prose else 1)
    shown_width = 0.0
    for index, name in enumerate(table.columns):
        column = table[name]
        width = min(_width(heading(name), column), widest)
        style = {"num_format": _number_format(name, column), "valign": "top", "text_wrap": not _is_number(column)}
        alignment = {"align": "right" if _is_number(column) else "left", "indent": 1}
        sheet.set_column(index, index, width, book.add_format(style | alignment), {"hidden": is_code(name)})
        sheet.write_string(0, index, heading(name), book.add_format(HEADING | alignment))
        shown_width += 0 if is_code(name) else width
    sheet.set_row(0, 32 if is_prose else 64)  # The filter buttons lie below the words.
    naming_columns = 3 if "study_area_id" in table else 2 if table.columns[0] == "rank" else 1
    sheet.freeze_panes(1, naming_columns)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    set_up_list(sheet, shown_width, naming_columns)
    if table.columns[-1] == "district" and "place" in table:  # On paper the place says it too.
        sheet.print_area(0, 0, len(table), table.shape[1] - 2)
    if table.columns[0] == "rank" and "pll" in table and len(table):
        _colour_by_class(book, sheet, list(table.columns).index("pll"), len(table))


def _colour_by_class(book: xlsxwriter.Workbook, sheet: Any, column: int, rows: int) -> None:
    for risk_class in reversed(RISK_CLASSES):
        rule = {"type": "cell", "criteria": ">=" if risk_class.lower else ">", "value": risk_class.lower}
        style = book.add_format(risk_fill(risk_class.lower))
        sheet.conditional_format(1, column, rows, column, rule | {"format": style, "stop_if_true": True})


def _is_number(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)


def _number_format(name: str, column: pd.Series) -> str:
    if not _is_number(column):
        return "@"  # Stays text even when the cell is edited.
    return _BY_NAME.get(name) or _BY_UNIT.get(described(name).unit, "General")


def _width(title: str, column: pd.Series) -> float:
    """In characters: the longest value, and the heading over three lines."""
    if _is_number(column):
        longest = 16 if described(str(column.name)).unit == "HK$" else 8
    else:
        longest = max(map(cell_len, column.head(1000).dropna().astype("str").unique()), default=0)
    longest_word = max(len(word) for word in title.split()) if title.isascii() else 0
    return 1.05 * max(longest, cell_len(title) / 2.5, longest_word) + 3
