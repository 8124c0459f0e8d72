"""A planner's tasks on the sample, in both languages."""

import csv
import re

import pandas as pd
import pytest

from tests.publish import runs
from tests.report import chromium
from tests.report.reading import card, listed, listed_total, open_list, table, view

WORDS = {
    "en": {"district": "West Hills", "road": "Sample Hill Road", "building": "Sample Terrace", "place": "place"},
    "zh-Hant": {"district": "西山區", "road": "示例山道", "building": "示例臺", "place": "place_zh"},
}


@pytest.fixture(params=WORDS)
def language(request):
    return request.param


@pytest.fixture
def page(open_report, demo_folder, language):
    page = open_report(demo_folder, chromium.LAPTOP, f"?lang={language}")
    if language != "en" and page.is_visible("#no-font"):
        pytest.skip("no font for Chinese is installed")
    return page


def total(page, name):
    return float(page.get_attribute(f"#chosen [data-total={name}]", "value"))


def on_card(page):
    return [text.split(". ", 1)[1] for text in page.locator("#chosen .threats a").all_inner_texts()]


def exported(page, button):
    with page.expect_download() as download:
        page.click(button)
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        return pd.DataFrame(csv.DictReader(file))


def is_in_view(page, selector):
    box = page.locator(selector).bounding_box()
    return box["y"] > page.locator("nav").bounding_box()["height"] and box["y"] + box["height"] < 660


def test_the_ten_worst_sites_of_a_district_are_exported(page, demo_folder, language):
    sites = table(demo_folder, "ranked_sites")
    assert listed(page) == sites["site_id"][:10].tolist()
    own = sites[sites["district"] == "West Hills"]
    assert set(own["kind"][:10]) == {"hillside", "slope"}
    page.select_option("#district", label=WORDS[language]["district"])
    assert listed(page) == on_card(page) == own["site_id"][:10].tolist()
    totals = table(demo_folder, "district_totals").set_index("district").loc["West Hills"]
    for name, column in (("pll", "pll"), ("catchments", "pll_hillsides"), ("slopes", "pll_slopes")):
        assert total(page, name) == pytest.approx(totals[column], rel=1e-6)
    rows = exported(page, "[data-export=top]")
    for column in ("rank", "site_id", "kind", "place", "place_zh", "district"):
        assert rows[column].tolist() == own[column][:10].astype("str").tolist()
    assert rows["pll"].astype(float).tolist() == pytest.approx(own["pll"][:10].tolist(), rel=1e-6)
    assert exported(page, "#export")["site_id"].tolist() == own["site_id"].tolist()


def test_the_sites_above_a_named_road_add_up_to_the_tables(page, demo_folder, language):
    pieces = ["RD3-1", "RD3-2"]
    exposures = runs.layer(demo_folder, "exposures").query("facility_id in @pieces")
    slopes = runs.layer(demo_folder, "slopes")
    from_slopes = sum(
        slopes[f"pll_{side}"][slopes[f"{side}_facility_id"].isin(pieces)].sum() for side in ("toe", "crest")
    )
    page.fill("#search", WORDS[language]["road"])
    assert page.inner_text("#chosen h3") == WORDS[language]["road"]
    assert total(page, "pll") == pytest.approx(exposures["pll"].sum() + from_slopes, rel=1e-6)
    assert {site for site in on_card(page) if site.startswith("H")} == set(exposures["catchment_id"])
    open_list(page, "catchments")
    assert listed_total(page) == pytest.approx(exposures["pll"].sum(), rel=1e-6)
    view(page)
    assert WORDS[language]["road"] in page.get_attribute("#map", "data-names").split("\n")


def test_a_building_shows_its_combined_risk(page, demo_folder, language):
    page.fill("#search", WORDS[language]["building"])
    building = table(demo_folder, "ranked_facilities").set_index("name").loc["Sample Terrace"]
    slopes = table(demo_folder, "ranked_slopes")
    behind = slopes[slopes["toe_facility_id"] == building["facility_id"]]
    assert behind["pll_toe"].sum() > 10 * building["pll"]
    assert total(page, "pll") == pytest.approx(building["pll"] + behind["pll_toe"].sum(), rel=1e-6)
    risks = table(demo_folder, "individual_risk").set_index("facility_id")["individual_risk"]
    assert total(page, "individual_risk") == pytest.approx(risks[building["facility_id"]], rel=1e-4)
    assert {building["worst_catchment_id"], *behind["slope_id"]} <= set(on_card(page))
    assert int(page.get_attribute("#chosen canvas", "data-sites")) == len(on_card(page))

    open_list(page, "facilities")
    page.fill("#search", "")
    assert listed_total(page) == pytest.approx(table(demo_folder, "threats")["pll"].sum(), rel=1e-6)


def test_a_site_opens_by_its_link_and_stays_when_the_language_changes(page, open_report, demo_folder, language):
    site = table(demo_folder, "ranked_sites").query("kind == 'slope'").iloc[0]
    page.click(f"#list tr:has-text('{site['site_id']}')")
    assert is_in_view(page, "#chosen h3")
    link = page.get_attribute("#chosen .own-link", "href")
    assert page.url.endswith(link)

    other = open_report(demo_folder, chromium.LAPTOP, f"?lang={language}{link}")
    assert other.inner_text("#chosen h3") == f"S1. {site['site_id']}"
    assert site[WORDS[language]["place"]].lower() in card(other).lower()
    assert is_in_view(other, "#chosen h3")
    if other.is_visible("#language"):
        with other.expect_navigation():
            other.click("#language")
        other.wait_for_selector("body[data-ready]")
        assert other.inner_text("#chosen h3") == f"S1. {site['site_id']}"
        assert site["place_zh" if language == "en" else "place"].lower() in card(other).lower()


def test_search_takes_labels_coordinates_and_other_spellings(open_report, demo_folder):
    page = open_report(demo_folder)
    site = table(demo_folder, "ranked_catchments").iloc[2]
    east, north, latitude, longitude = site[["easting_m", "northing_m", "latitude_deg", "longitude_deg"]]
    spellings = [f"{east}, {north}", f"{north:.0f}N {east:.0f}E", f"{latitude}, {longitude}", f"{longitude} {latitude}"]
    page.fill("#search", "c3")
    assert page.inner_text("#chosen h3") == f"C3. {site['catchment_id']}"
    for typed in spellings:
        page.fill("#search", typed)
        assert "It lies in C3" in card(page), typed
        assert site["catchment_id"] in on_card(page)
    titles = {
        "sample hill rd.": "Sample Hill Road",
        "示例灣道": "Sample Bay Road",
        "西山": "West Hills",
        "Sample Valley": "Sample Valley",
        "示例村": "Within 300 m of Sample Village",
    }
    for typed, title in titles.items():
        page.fill("#search", typed)
        assert page.inner_text("#chosen h3") == title
    page.fill("#search", "51.5, -0.1")
    assert "No ranked site is here" in card(page)
    page.fill("#search", "hill r")
    assert page.eval_on_selector_all("#suggestions option", "all => all.map((each) => each.value)") == [
        "Sample Hill Road"
    ]


def test_awkward_names_stay_text_in_links_and_exports(open_report, results_of, language):
    folder = results_of("awkward")
    page = open_report(folder, suffix=f"?lang={language}")
    rows = exported(page, "#export")
    written = pd.DataFrame(runs.csv_rows(folder, "ranked_sites"))
    for column in ("site_id", "place", "place_zh", "district"):
        assert rows[column][: len(written)].tolist() == written[column].tolist()
    assert not rows.map(lambda text: bool(re.match(r"[=+@-]", text))).to_numpy().any()
    for name, link in zip(written["site_id"], rows["link"], strict=False):
        page.goto(link)
        assert page.inner_text("#chosen h3").endswith(f". {name.removeprefix(chr(39))}")
    for name in ("=1+1", "<b>"):
        page.select_option("#district", label=name)
        assert page.inner_text("#chosen h3") == name
    assert page.locator("b").count() == 0
