import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape

from hkqra_gis import Results
from hkqra_gis.publish.workbook import book as workbook
from hkqra_gis.publish.workbook import rows as workbook_rows
from tests.publish import runs
from tests.publish.runs import AWKWARD_NAMES, KINDS


@pytest.mark.parametrize("kind", ["sample", *KINDS])
def test_every_sheet_is_frozen_filtered_and_explained(results_of, kind):
    book = runs.workbook(results_of(kind))
    meanings = {row[0]: row[1] for row in book["Columns"].iter_rows(min_row=2, values_only=True)}
    assert len(book.sheetnames) > 2
    for sheet in book:
        assert sheet.freeze_panes.endswith("2")
        assert sheet.auto_filter.ref == f"A1:{get_column_letter(sheet.max_column)}{sheet.max_row}"
        if sheet.title not in ("Summary", "Columns"):
            assert [cell.value for cell in sheet[1] if not meanings.get(cell.value)] == []


def test_names_stay_text(results_of):
    book = runs.workbook(results_of("awkward"))
    ids = book["Catchments"]["B"][1:]
    assert [unescape(cell.value) for cell in ids] == AWKWARD_NAMES
    assert {cell.number_format for cell in ids} == {"@"}
    assert {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row} == {"s", "n"}
    assert book["Catchments"]["C2"].number_format == "0.00E+00"
    assert [cell.value for cell in book["Slopes not assessed"]["A"]] == ["Slope ID", "no type"]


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
