"""Site sheets, read back with Poppler."""

import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
import shapely

import hkqra_gis
from hkqra_gis.style import language
from hkqra_gis.tools.sheet import lettering
from tests.hillsides.made import Site
from tests.support import ROOT, hkqra

pytestmark = pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler's pdftotext is not on the path")
needs_chinese = pytest.mark.skipif(not lettering._chinese_fonts(), reason="no Chinese font is installed")
ODD_NAME = '<b>=A1</b> $x^2$ "{0}" \\(&'
QUICK = "[uncertainty]\ndraws = 0\n[runout]\nenabled = false\n"


def pages(folder, out, *arguments):
    """The text of each page, without spaces, as a line may break anywhere."""
    result = hkqra("sheet", folder, *arguments, "--out", out)
    assert result.exit_code == 0, result.output
    text = subprocess.run(["pdftotext", "-raw", out, "-"], capture_output=True, check=True).stdout.decode()
    return [compact(page) for page in text.split("\f")[:-1]]


def compact(text):
    return "".join(text.split())


def assert_says(page, *phrases):
    assert [phrase for phrase in phrases if compact(phrase) not in page] == []


def test_a_catchments_sheet_is_one_a4_page_with_the_tables_figures(demo_folder, tmp_path):
    site = pd.read_csv(demo_folder / "ranked_catchments.csv").iloc[0]
    (page,) = pages(demo_folder, tmp_path / "new" / "sheet.pdf", "C1")
    assert_says(page, site["catchment_id"], site["place"][1:], f"PLL {site['pll']:.3g}", f"{site['pll_runout']:.3g}")
    assert_says(page, "Long section", "Who is exposed", "Barriers", "What is assumed", "What to check", "The next step")
    assert re.search(rb"/MediaBox \[ 0 0 595.28 841.89 \]", (tmp_path / "new" / "sheet.pdf").read_bytes())


@needs_chinese
@pytest.mark.parametrize(("typed", "phrase"), [("C1", "兩個模型"), ("S1", "人造斜坡"), ("示例花園", "擬議發展")])
def test_each_kind_of_sheet_is_wholly_in_chinese(demo_folder, tmp_path, typed, phrase):
    language.untranslated.clear()
    (page,) = pages(demo_folder, tmp_path / "sheet.pdf", typed, "--language", "zh-Hant")
    assert_says(page, phrase, "下一步", "人工智能模型翻譯")
    assert not language.untranslated


def test_a_districts_set_has_its_worst_sites_in_order(demo_folder, tmp_path):
    sites = pd.read_csv(demo_folder / "ranked_sites.csv").query("district == 'West Hills'")
    contents, *sheets = pages(demo_folder, tmp_path / "set.pdf", "West Hills", "--top", 2)
    assert_says(contents, f"worst 2 of {len(sites)} sites", f"{sites['pll'].sum():.3g}")
    for sheet, site_id in zip(sheets, sites["site_id"].head(2), strict=True):
        assert_says(sheet, site_id)


def test_a_format_1_folder_gets_sheets(tmp_path):
    folder = ROOT / "tests" / "promises" / "format_1" / "results"
    assert_says(pages(folder, tmp_path / "c.pdf", "C1")[0], "Runout model not run")
    assert_says(pages(folder, tmp_path / "s.pdf", "S1")[0], "Man-made slope")


def test_names_stay_text_and_a_long_one_stays_on_the_page(tmp_path):
    site = Site(tmp_path).add("buildings", [shapely.box(-6, -22, 6, -10)], NAME=[ODD_NAME], storeys=3)
    shapes = [shapely.box(20, -60, 80, -10), shapely.box(0, -600, 40, -560)]
    site.add("proposed_sites", shapes, site_id=['="P" <i>', "off"], NAME=[ODD_NAME, "long " * 400])
    hkqra_gis.run(site.pipeline(QUICK), out := tmp_path / "out")
    assert_says(pages(out, tmp_path / "c.pdf", "C1")[0], ODD_NAME)
    assert_says(pages(out, tmp_path / "p.pdf", '="P" <i>')[0], ODD_NAME, '="P" <i>')
    assert_says(pages(out, tmp_path / "off.pdf", "off")[0], "Not assessed", "…", "The next step")
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;=A1&lt;/b&gt;" in report
    assert "<b>=A1" not in report
    assert '"P" <i>' not in report
    assert "'=" in (out / "proposed_sites.csv").read_text(encoding="utf-8-sig")


def test_with_no_chinese_font_it_says_so_and_prints_no_boxes(demo_folder, tmp_path, monkeypatch):
    monkeypatch.setattr(lettering, "CHINESE_FONTS", ())
    result = hkqra("sheet", demo_folder, "C1", "--language", "zh-Hant", "--out", tmp_path / "sheet.pdf")
    assert result.exit_code == 2
    assert "no font that can show Chinese" in result.output
    assert not list(tmp_path.iterdir())
    english = lettering.Lettering("en")
    assert english.shown("Block 甲") == "Block [U+7532]"
    assert english.lacking == {"甲"}


def test_a_failure_leaves_the_earlier_file_as_it_was(demo_folder, tmp_path, monkeypatch):
    def full_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (out := tmp_path / "sheet.pdf").write_text("earlier")
    monkeypatch.setattr(Path, "write_bytes", full_disk)
    for arguments, cause in ((["S1"], "No space left"), (["nowhere"], '"nowhere"'), ([], "--top")):
        result = hkqra("sheet", demo_folder, *arguments, "--out", out)
        assert (result.exit_code, cause in result.output) == (2, True), result.output
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_sheet_by_the_runout_model_rests_on_no_zones(results_of, tmp_path):
    (page,) = pages(results_of("runout"), tmp_path / "runout.pdf", "C1")
    assert_says(page, "The runout model is this project’s own", "Runout model (gives the rank)")
    assert "zone" not in page.lower()
    assert_says(pages(results_of("sample"), tmp_path / "zones.pdf", "C1")[0], "The zone chart is this project’s own")


def test_models_that_differ_by_two_to_three_times_do_not_agree(demo_folder, tmp_path):
    sites = pd.read_csv(demo_folder / "ranked_catchments.csv").set_index("catchment_id")
    both = sites[["pll_report_191", "pll_runout"]]
    factor = both.max(axis=1) / both.min(axis=1)
    (close,) = pages(demo_folder, tmp_path / "close.pdf", factor[factor < 2].index[0])
    (apart,) = pages(demo_folder, tmp_path / "apart.pdf", factor[factor.between(2.01, 3)].index[0])
    assert_says(close, "agree within a factor of two")
    assert_says(apart, f"differ by a factor of {factor[factor.between(2.01, 3)].iloc[0]:.2g},")
    assert "agreewithin" not in apart
