import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape

from hkqra_gis import Results
from hkqra_gis.publish.workbook import book as workbook
from hkqra_gis.publish.workbook import rows as workbook_rows
from hkqra_gis.style.words import LABELS
from tests.publish import runs
from tests.publish.runs import AWKWARD_NAMES, KINDS


@pytest.mark.parametrize("kind", ["sample", *KINDS])
def test_every_sheet_is_frozen_filtered_and_explained(results_of, kind):
    book = runs.workbook(results_of(kind))
    meanings = {row[0]: row[1] for row in book["Columns"].iter_rows(min_row=2, values_only=True)}
    assert len(book.sheetnames) > 2
    for sheet in book.worksheets[book.sheetnames[0] == "Overview" :]:
        assert sheet.freeze_panes.endswith("2")
        assert sheet.auto_filter.ref == f"A1:{get_column_letter(sheet.max_column)}{sheet.max_row}"
        if sheet.title not in ("Summary", "Columns"):
            assert [cell.value for cell in sheet[1] if not meanings.get(cell.value)] == []


def test_names_stay_text(results_of):
    book = runs.workbook(results_of("awkward"))
    ids = book["Catchments"]["B"][1:]
    assert [unescape(cell.value) for cell in ids] == AWKWARD_NAMES
    assert {"=1+1", "above =1+1, =1+1", "=2+2"} <= {cell.value for row in book["Overview"].rows for cell in row}
    chinese = openpyxl.load_workbook(results_of("awkward") / "ranked_zh-Hant.xlsx")
    assert {cell.data_type for sheet in chinese for row in sheet.iter_rows() for cell in row} == {"s", "n"}
    assert {cell.number_format for cell in ids} == {"@"}
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} == {"s", "n"}
    assert book["Catchments"]["C2"].number_format == "0.00E+00"
    assert [cell.value for cell in book["Slopes not assessed"]["A"]] == ["Slope ID", "no type"]


def test_the_first_sheet_gives_the_worst_sites_in_words(demo_folder):
    first = runs.workbook(demo_folder).worksheets[0]
    rows = [row for row in first.iter_rows(values_only=True) if isinstance(row[0], int)]
    sites = runs.csv_rows(demo_folder, "ranked_sites")[:20]
    assert [(row[2], row[3]) for row in rows] == [(site["site_id"], site["place"]) for site in sites]
    assert [row[5] for row in rows] == pytest.approx([1 / float(site["pll"]) for site in sites], rel=0.05)
    assert {row[4] for row in rows} <= set(LABELS["site_type"].values())
    assert {row[6] for row in rows} <= set(LABELS["verdict"].values())


def test_no_sheet_shows_a_code_or_prints_small(demo_folder):
    book = runs.workbook(demo_folder)
    for sheet in book:
        spans = sheet.column_dimensions.values()
        hidden = {column for span in spans if span.hidden for column in range(span.min, span.max + 1)}
        width = sum(span.width * (span.max - span.min + 1) for span in spans if not span.hidden)
        if sheet.sheet_properties.pageSetUpPr and sheet.sheet_properties.pageSetUpPr.fitToPage:
            # A4 less its margins, in characters of 7 pixels at 96 to the inch.
            assert (103 if sheet.page_setup.orientation == "portrait" else 149) / width >= 0.75, sheet.title
        else:
            assert sheet.page_setup.scale >= 75
            assert sheet.print_title_cols
        shown = {cell.value for row in sheet.rows for cell in row if cell.column not in hidden}
        assert not shown & {"alarp", "soil_cut", "old_technology", "B1", "above_new_limit"}, sheet.title
    assert "alarp" in set(runs.sheets(demo_folder)["Catchments"]["Societal risk, screened as"])


def test_the_chinese_workbook_has_the_same_rows(demo_folder):
    english = runs.sheets(demo_folder)["All sites"]
    chinese = pd.read_excel(demo_folder / "ranked_zh-Hant.xlsx", sheet_name="所有地點")
    assert chinese["地點編號"].tolist() == english["Site ID"].tolist()
    assert chinese["潛在人命損失（人/年）"].tolist() == english["PLL (deaths/year)"].tolist()
    assert chinese["位置"].tolist() == [site["place_zh"] for site in runs.csv_rows(demo_folder, "ranked_sites")]


def test_a_list_too_long_for_a_sheet_goes_on_in_another(demo_folder, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "WORKSHEET_ROWS", 3)
    monkeypatch.setattr(workbook_rows, "_ROWS_AT_ONCE", 2)
    ids = ["007", "bell\x07", "x" * 40_000, None, " e"]
    table = pd.DataFrame({"rank": range(1, 6), "slope_id": ids, "pll": [np.inf, 0.5, np.nan, 1e-300, 0]})
    workbook.write_workbook(Results(tables={"ranked_slopes": table}, summary=runs.summary(demo_folder)), tmp_path)
    book = openpyxl.load_workbook(tmp_path / "ranked.xlsx", read_only=True)
    rows = [row for title in ("Slopes", "Slopes 2") for row in book[title].iter_rows(min_row=2, values_only=True)]
    book.close()
    assert rows == [(1, "007", "inf"), (2, "bell ", 0.5), (3, "x" * 32_767, None), (4, None, 1e-300), (5, " e", 0)]
