"""The workbook's first sheet: the answer, the worst sites and the districts, in words and ready to print."""

from typing import Any

import pandas as pd
import xlsxwriter
from rich.cells import cell_len

from hkqra_gis.publish.both_figures import by_the_record, what_the_record_is, what_the_tables_are
from hkqra_gis.publish.judgements import climate_in_words
from hkqra_gis.publish.naming import in_language, place_of
from hkqra_gis.publish.report.findings import people_in_words, total_pll, unacceptable_in_words
from hkqra_gis.publish.workbook.printing import HEADING, number_pages, risk_fill
from hkqra_gis.results import SCOPES, Results
from hkqra_gis.spec.places import NO_DISTRICT
from hkqra_gis.style import words
from hkqra_gis.style.language import ENGLISH, current_language, tr

TOP_SITES = 20
_WIDTHS = (5.5, 6, 16, 29, 13, 10, 14)
_LINE_POINTS = 13.5
_BODY: dict[str, Any] = {"font_size": 10, "valign": "top", "text_wrap": True}
_CELL = _BODY | {"bottom": 1, "bottom_color": "#d9dee3"}


class _Page:
    """Writes downward, a row at a time. Text is always written as text, so that no name is taken for a formula."""

    def __init__(self, book: xlsxwriter.Workbook, title: str) -> None:
        self.book = book
        self.sheet = book.add_worksheet(title)
        self.row = 0

    def line(self, text: str, **style: Any) -> None:
        style = _BODY | style
        form = self.book.add_format(style)
        self.sheet.merge_range(self.row, 0, self.row, len(_WIDTHS) - 1, "", form)
        self.sheet.write_string(self.row, 0, text, form)
        scale = style["font_size"] / _BODY["font_size"]
        self.sheet.set_row(self.row, _lines(text, sum(_WIDTHS) / scale) * _LINE_POINTS * scale + 3)
        self.row += 1

    def section(self, heading: str) -> None:
        self.sheet.set_row(self.row, 8)
        self.row += 1
        self.line(heading, bold=True, font_size=12, font_color="#14314b")

    def cells(self, values: list[Any], styles: list[dict[str, Any]], spans: tuple[int, ...] = ()) -> None:
        """`spans` gives the number of columns that each value takes; by default one."""
        column = 0
        lines = 1
        for value, style, span in zip(values, styles, spans or [1] * len(values), strict=True):
            form = self.book.add_format(style)
            if span > 1:
                self.sheet.merge_range(self.row, column, self.row, column + span - 1, "", form)
            if isinstance(value, str):
                self.sheet.write_string(self.row, column, value, form)
                lines = max(lines, _lines(value, sum(_WIDTHS[column : column + span])))
            else:
                self.sheet.write_number(self.row, column, value, form)
            column += span
        self.sheet.set_row(self.row, lines * _LINE_POINTS + 2)
        self.row += 1


def _lines(text: str, width: float) -> int:
    """A spreadsheet does not make a row taller for merged cells, so the lines are counted here."""
    return int(cell_len(text) // (width * 1.02)) + 1


def add_overview(book: xlsxwriter.Workbook, results: Results) -> None:
    page = _Page(book, tr("Overview"))
    for column, width in enumerate(_WIDTHS):
        page.sheet.set_column(column, column, width)
    page.line(tr("Landslide risk screening"), bold=True, font_size=16, font_color="#14314b")
    _answer(page, results)
    sites = results.tables["ranked_sites"]
    if len(top := sites[sites["pll"] > 0].head(TOP_SITES)):
        page.section(tr("The highest risks"))
        _sites(page, top)
    if (districts := results.tables.get("district_totals")) is not None:
        page.section(tr("By district"))
        _districts(page, districts)
    page.sheet.hide_gridlines(2)
    page.sheet.set_portrait()
    page.sheet.fit_to_pages(1, 0)
    number_pages(page.sheet)


def _answer(page: _Page, results: Results) -> None:
    summary = results.summary
    totals = {scope: summary.get(scope, {}).get("pll") for scope in SCOPES.values()}
    if summary.get("record", {}).get("pll"):
        page.line(by_the_record(summary["record"]), font_size=12)
        page.line(what_the_record_is())
    if total := total_pll(results):
        answer = tr("For all the sites assessed, the published tables give about {toll}.", toll=words.toll(total))
        page.line(answer, font_size=12)
    parts = []
    for name, pll in ((tr("Natural hillsides"), totals["hillsides"]), (tr("Man-made slopes"), totals["slopes"])):
        amount = tr("not assessed") if pll is None else tr("{n} deaths a year", n=words.figure(pll))
        parts.append(tr("{name}: {amount}.", name=name, amount=amount))
    if unknown := summary.get("slopes", {}).get("not_assessed"):
        parts.append(tr("Slopes not assessed, and in no total: {n}.", n=words.whole(unknown)))
    page.line(" ".join(parts))
    if unacceptable := unacceptable_in_words(summary):
        page.line(unacceptable)
    page.line(what_the_tables_are())
    if wetter := climate_in_words(summary):
        page.line(wetter, bold=True)
    if summary.get("people", {}).get("below"):
        page.line(people_in_words(summary))
    limits = tr(
        "This is screening, not a site assessment. It shows where to look first; it cannot show that a site is safe."
    )
    page.line(limits)
    if summary["warnings"]:
        page.line(tr("Warnings: {n}. Read them on the sheet Summary.", n=len(summary["warnings"])), bold=True)
    if current_language() != ENGLISH:
        page.line(tr("The Chinese is model-translated. Where the two differ, the English holds."))


def _sites(page: _Page, sites: pd.DataFrame) -> None:
    right = {"align": "right", "indent": 1}
    headings = [tr("Rank"), tr("On the map"), tr("Site"), tr("Where"), tr("What it is"), tr("Years to one death")]
    heading = _BODY | HEADING
    page.cells([*headings, tr("Screened as")], [heading] * 5 + [heading | right, heading])
    for site in sites.to_dict("records"):
        values = [site["rank"], site["map_label"], site["site_id"], place_of(site)]
        values += [words.label(site["site_type"], "site_type"), float(f"{1 / site['pll']:.2g}")]
        years = _CELL | right | risk_fill(site["pll"]) | {"num_format": "#,##0" if site["pll"] < 0.1 else "General"}
        styles = [_CELL | {"align": "left"}, *[_CELL] * 4, years, _CELL | {"align": "left", "indent": 1}]
        page.cells([*values, words.label(site.get("verdict"), "verdict")], styles)


def _districts(page: _Page, districts: pd.DataFrame) -> None:
    spans = (3, 2, 1, 1)
    right = {"align": "right", "indent": 1}
    heading = _BODY | HEADING
    page.cells(
        [tr("District"), tr("Risk"), tr("Share"), tr("Catchments and slopes")],
        [heading] * 2 + [heading | right] * 2,
        spans,
    )
    names = in_language(districts, "district").replace(NO_DISTRICT, tr(NO_DISTRICT))
    counts = districts.filter(["catchment_count", "slope_count"]).sum(axis=1)
    for name, pll, share, count in zip(names, districts["pll"], districts["pll_share"], counts, strict=True):
        risk = words.toll(pll) if pll else tr("no risk found")
        styles = [_CELL, _CELL, _CELL | right, _CELL | right | {"num_format": "#,##0"}]
        page.cells([name, risk, words.percent(share), count], styles, spans)
