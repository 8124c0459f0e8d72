"""The sample's sole access, wherever a planner meets it."""

import openpyxl
import pandas as pd
import pytest

import hkqra_gis
from hkqra_gis.publish.judgements import Basis, judge_one, said
from hkqra_gis.style import words
from hkqra_gis.tools.sheet.content import closed_roads

NAMES = {"en": "Sample Bay Road", "zh-Hant": "示例灣道"}


@pytest.fixture(scope="module")
def results(demo_folder):
    return hkqra_gis.read_results(demo_folder)


def test_the_coast_road_cuts_off_the_whole_valley_and_heads_each_list(results, demo_folder):
    worst = results.ranked_roads.iloc[0]
    assert (worst["name"], worst["buildings_isolated"]) == (NAMES["en"], 112) and pd.isna(worst["detour_m"])
    assert results.summary["access"]["connected_share"] == 1
    of_sites = results.ranked_sites["isolation_person_days"].sum() + results.summary["access"]["isolation_from_no_site"]
    assert of_sites == pytest.approx(results.ranked_roads["isolation_person_days"].sum())
    for file, sheet, name in (("ranked.xlsx", "Roads", "en"), ("ranked_zh-Hant.xlsx", "道路", "zh-Hant")):
        row = [cell.value for cell in openpyxl.load_workbook(demo_folder / file)[sheet][2]]
        assert row[:3] == [1, NAMES[name], pytest.approx(worst["isolation_person_days"])]


@pytest.mark.parametrize("language", NAMES)
def test_a_road_leads_to_its_worst_site_and_back(open_report, demo_folder, results, language):
    page = open_report(demo_folder, suffix=f"?lang={language}#road=2")
    if language != "en" and page.is_visible("#no-font"):
        pytest.skip("no font for Chinese is installed")
    assert page.inner_text("#road-card h3").startswith("2 · ")
    page.fill("#road-search", NAMES[language])
    worst = results.ranked_roads.iloc[0]
    assert words.figure(worst["people_isolated"], 2) in page.inner_text("#road-card")
    page.click("#road-card table a >> nth=0")
    assert worst["worst_site_id"] in page.inner_text("#chosen h3")
    page.click("#road-list tbody a >> nth=1")
    page.click("#chosen a[href='#road=1']")
    page.wait_for_selector(f"#road-card h3:text('1 · {NAMES[language]}')")


def test_a_sites_card_and_sheet_say_the_same(open_report, demo_folder, results):
    site = results.slopes.nlargest(1, "isolation_person_days").iloc[0].dropna().to_dict()
    site = judge_one("slopes", site, Basis(results.summary, results.layers))
    sentences = " ".join(said(site, "access"))
    assert f"cuts off {words.figure(site['people_isolated'], 2)} people" in sentences
    assert closed_roads(site)[0].parts == [f"Worst: Sample Bay Road. {sentences}"]
    assert sentences in open_report(demo_folder, suffix=f"#site={site['slope_id']}").inner_text("#chosen")
