"""The programme as it is handed on: bound sheets, the workbook, and a reviewer's own columns in both."""

import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from tests.publish import runs
from tests.publish.test_sheets import assert_says, compact, pages
from tests.support import hkqra

needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler's pdftotext is not on the path")
REMARK = "=see <b>file</b> {pll:figure}"


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    """Catchments alike but for their zones, so the order is A, B, C. Two go in 2031, and A has a reviewer's columns."""
    folder = tmp_path_factory.mktemp("planned")
    first = runs.tables_only(folder, "[programme]\nyears = [2031, 2033]\ncatchments_per_year = 2")
    with closing(sqlite3.connect(shutil.copy(first / "risk.gpkg", folder / "review.gpkg"))) as review, review:
        review.execute("ALTER TABLE catchments ADD COLUMN remark TEXT")
        review.execute("ALTER TABLE catchments ADD COLUMN quote REAL")
        review.execute("UPDATE catchments SET remark = ?, quote = 123456789.25 WHERE catchment_id = 'A'", [REMARK])
    pipeline = folder / "pipeline.toml"
    text = pipeline.read_text(encoding="utf-8").replace("[inputs]", '[inputs]\ncorrections = "review.gpkg"')
    pipeline.write_text(text, encoding="utf-8")
    return runs.run_file(pipeline, folder / "second")


@needs_poppler
def test_a_year_is_bound_with_each_reason_and_the_reviewers_columns(reviewed, tmp_path):
    contents, first, second = pages(reviewed, tmp_path / "year.pdf", "--year", 2031)
    assert_says(contents, "The list for 2031", "Sheets for 2 of 2 sites")
    assert_says(first, "C1 · A", "It is on the list for 2031.", "It is priority 1,", REMARK, "123456789.25")
    assert_says(second, "C2 · B", "It is priority 2,")
    assert "reviewer" not in second


@needs_poppler
def test_ids_are_bound_once_each_in_the_order_given(reviewed, tmp_path):
    _, first, second = pages(reviewed, tmp_path / "ids.pdf", "C", "A", "C3")
    assert_says(first, "C3 · C", "It is on the list for 2032.")
    assert_says(second, "C1 · A")


@needs_poppler
def test_a_study_area_is_bound_with_its_checks(demo_folder, tmp_path):
    sites = pd.read_csv(demo_folder / "programme_sites.csv")
    site = sites.dropna(subset=["study_area_id", "checks"]).iloc[0]
    members = sites["site_id"][sites["study_area_id"] == site["study_area_id"]].tolist()
    contents, *sheets = pages(demo_folder, tmp_path / "area.pdf", site["study_area_id"])
    assert_says(contents, f"Study area {site['study_area_id']}")
    for sheet, site_id in zip(sheets, members, strict=True):
        assert compact(f"· {site_id}") in sheet
    other_priority = site["checks"].rpartition("=")[2]
    assert_says(sheets[members.index(site["site_id"])], "What to check first", f"is {other_priority}.")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--year", 2033], "no site is planned for year 2033. The years with sites: 2031, 2032."),
        (["A", "--year", 2031], "not both"),
        (["A", "nowhere"], '"nowhere"'),
    ],
)
def test_a_set_that_cannot_be_bound_says_why(reviewed, tmp_path, arguments, message):
    result = hkqra("sheet", reviewed, *arguments, "--out", tmp_path / "set.pdf")
    assert result.exit_code != 0
    assert compact(message) in compact(result.output)
    assert not (tmp_path / "set.pdf").exists()


def test_a_year_needs_a_programme(results_of, tmp_path):
    result = hkqra("sheet", results_of("tables"), "--year", 1, "--out", tmp_path / "set.pdf")
    assert compact("has no yearly programme") in compact(result.output)


def test_the_workbook_lists_the_years_with_the_reviewers_columns(reviewed):
    sheets = runs.sheets(reviewed)
    listed = sheets["Yearly programme"]
    assert listed[["Year", "Site ID", "Priority"]].to_numpy().tolist() == [
        [2031, "A", 1],
        [2031, "B", 2],
        [2032, "C", 3],
    ]
    for title in ("Yearly programme", "All sites", "Catchments"):
        assert sheets[title].loc[0, ["remark", "quote"]].tolist() == [REMARK, pytest.approx(123456789.25, rel=1e-9)]
    assert sheets["Risk by year"]["Catchments taken"].tolist() == [0, 2, 1, 0]
    assert sheets["Risk by year"]["Reason"].iloc[-1] == "No site with any risk is left to take."


def test_the_workbook_gives_reasons_and_checks_in_its_language(demo_folder):
    sites = pd.read_csv(demo_folder / "programme_sites.csv")
    english = runs.sheets(demo_folder)["Yearly programme"]
    chinese = pd.read_excel(demo_folder / "ranked_zh-Hant.xlsx", "年度計劃")
    assert english["Reason"].tolist() == sites["reason"].tolist()
    assert sites["reason_zh"].tolist() in chinese.T.to_numpy().tolist()
    assert english["Check first"].notna().tolist() == sites["checks"].notna().tolist()
    row = sites["checks"].first_valid_index()
    assert f"the priority is {sites['checks'][row].rpartition('=')[2]}." in english["Check first"][row]
