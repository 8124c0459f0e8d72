"""The sample's map, lists and cards, in a browser."""

import math
import re

import pytest
import shapely

from hkqra_gis.style.colours import SEA_COLOUR
from hkqra_gis.style.place_phrases import in_each_language
from tests.publish.runs import layer, summary
from tests.report import reading
from tests.report.chromium import NARROW
from tests.report.reading import card, exact, listed, listed_total, open_list, table, view


@pytest.fixture
def page(open_report, demo_folder):
    page = open_report(demo_folder)
    open_list(page, "catchments")
    return page


def test_totals_agree_with_the_summary_the_tables_and_the_geopackage(page, demo_folder):
    totals = summary(demo_folder)
    assert exact(page, "total-pll") == pytest.approx(totals["hillsides"]["pll"] + totals["slopes"]["pll"])
    assert exact(page, "storm-deaths") == totals["storm"]["deaths"]
    for name, scope in (("catchments", "hillsides"), ("slopes", "slopes")):
        open_list(page, name)
        ranked = table(demo_folder, f"ranked_{name}")
        for pll in (totals[scope]["pll"], ranked["pll"].sum(), layer(demo_folder, name)["pll"].sum()):
            assert listed_total(page) == pytest.approx(pll, rel=1e-6)
            assert exact(page, f"{scope}-pll") == pytest.approx(pll, rel=1e-6)
        assert f"of {len(ranked)} " in page.inner_text("#list-status")
        # Python wrote the one and the browser the other.
        assert page.inner_text("#list-status data") == page.inner_text(f"#{scope}-pll")
        assert float(page.inner_text(f"#{scope}-pll")) == pytest.approx(totals[scope]["pll"], rel=5e-3)


def test_each_breakdown_adds_up_to_its_total(page):
    figures = page.locator("figure:has(.bars):not(#record-chart)").all()
    assert len(figures) >= 8
    for figure in figures:
        scope = {"Hillsides": "hillsides", "Slopes": "slopes"}.get(figure.inner_text().split(":")[0], "total")
        parts = [float(text) for text in figure.locator("td.quiet").all_inner_texts() if "×" not in text]
        assert sum(parts) == pytest.approx(exact(page, f"{scope}-pll"), rel=0.03), figure.inner_text()


def test_the_list_pages_and_sorts(page, demo_folder):
    ranked = table(demo_folder, "ranked_catchments")
    assert listed(page) == ranked["catchment_id"][:10].tolist()
    page.click("#next")
    assert listed(page) == ranked["catchment_id"][10:20].tolist()
    for ascending in (True, False):
        page.click("#list th >> text=a life saved")
        by_value = ranked.sort_values("icaf_hkd", ascending=ascending, kind="stable", na_position="last")
        assert listed(page) == by_value["catchment_id"][:10].tolist()
    page.click("#list th >> text=Catchment")
    assert listed(page) == sorted(ranked["catchment_id"])[:10]


def test_search_finds_ids_verdicts_and_what_lies_below(page, demo_folder):
    ranked, exposures = table(demo_folder, "ranked_catchments"), layer(demo_folder, "exposures")
    page.fill("#search", ranked["catchment_id"][40].lower())
    assert listed(page) == [ranked["catchment_id"][40]]

    page.fill("#search", "unacceptable valley stream")
    wanted = ranked[(ranked["verdict"] == "unacceptable") & (ranked["catchment_type"] == "C")]
    assert listed(page) == wanted["catchment_id"][:10].tolist()
    assert listed_total(page) == pytest.approx(wanted["pll"].sum(), rel=1e-6)

    page.fill("#search", "醫院")
    above_hospital = set(exposures["catchment_id"][exposures["name"].str.contains("醫院", na=False)])
    assert above_hospital
    assert above_hospital <= set(listed(page))

    page.fill("#search", "no such place (")
    assert listed(page) == []
    assert page.inner_text("#list-status") == "No catchments match."


@pytest.mark.parametrize(("name", "id_field"), [("catchments", "catchment_id"), ("slopes", "slope_id")])
def test_a_click_on_a_row_moves_the_map_there(page, demo_folder, name, id_field):
    site = layer(demo_folder, name).set_index("rank").loc[3]
    open_list(page, name)
    before = view(page)
    page.click("#list tbody tr >> nth=2")
    x_m, y_m, scale = view(page)
    assert scale < before[2] / 2
    assert site.geometry.envelope.distance(shapely.Point(x_m, y_m)) < 50
    assert card(page).startswith(f"{name[0].upper()}3. {site[id_field]}")


def test_a_click_on_the_map_finds_the_row(page, demo_folder):
    catchments = layer(demo_folder, "catchments")
    site = catchments[catchments["rank"] > 10].nlargest(1, "area_m2").iloc[0]
    middle = shapely.get_point(shapely.maximum_inscribed_circle(site.geometry), 0)
    page.click("#map", position=reading.pixel_of(page, middle))
    assert card(page).startswith(f"C{site['rank']}. {site['catchment_id']}")
    assert site["catchment_id"] in page.inner_text("#list [aria-current=true]")


def test_the_map_pans_zooms_and_limits_the_list(page):
    start = view(page)
    page.click("#zoom-in")
    page.hover("#map")
    page.mouse.wheel(0, -250)
    page.wait_for_function(
        "scale => document.getElementById('map').dataset.view.split(' ')[2] < scale", arg=start[2] / 3
    )
    x_m, y_m, scale = view(page)
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 250)
    page.mouse.up()
    assert view(page) == pytest.approx((x_m - 100 * scale, y_m + 50 * scale, scale), abs=1)
    page.keyboard.press("ArrowRight")
    assert view(page)[0] > x_m - 100 * scale

    everything = listed_total(page)
    page.check("#in-view")
    assert listed_total(page) < everything
    page.click("#zoom-all")
    assert view(page) == pytest.approx(start)


def test_the_map_shows_the_sea_where_the_dem_has_it(page):
    assert reading.colour_at(page, shapely.Point(825_000, 802_050)) == pytest.approx(
        list(bytes.fromhex(SEA_COLOUR[1:])), abs=4
    )


def test_the_long_section_draws_the_true_angle_of_the_worst_exposure(page, demo_folder):
    top = table(demo_folder, "ranked_catchments").iloc[0]
    exposures = layer(demo_folder, "exposures")
    worst = exposures[exposures["catchment_id"] == top["catchment_id"]].nlargest(1, "pll").iloc[0]
    line = page.locator("#chosen svg[aria-label^='Long section'] line")
    x1, y1, x2, y2 = (float(line.get_attribute(name)) for name in ("x1", "y1", "x2", "y2"))
    assert math.degrees(math.atan2(y1 - y2, x1 - x2)) == pytest.approx(worst["angular_elevation_deg"], abs=0.05)
    text = card(page)
    assert f"{worst['angular_elevation_deg']:.0f}°" in text
    assert in_each_language(worst["name"])[0] in text
    assert f"ranked from {top['rank_best']} to {top['rank_worst']}" in text
    assert f"HK${top['cost_used_hkd'] / 1e6:g} million" in text


def test_every_site_has_a_card_with_no_hole_in_it(page, demo_folder):
    cards = reading.every_card(page)
    assert (
        len(cards) == len(table(demo_folder, "ranked_sites")) + table(demo_folder, "threats")["facility_id"].nunique()
    )
    assert [html for html in cards if re.search(r"NaN|undefined|null|Infinity|∞|\{\w+:\w+\}", html)] == []


def test_a_site_named_in_any_section_links_to_its_card(page):
    for section in ("answer", "tolerability", "storm", "works"):
        page.fill("#search", "no such place")
        link = page.locator(f"#{section} a[data-list]").last
        link.click()
        assert page.inner_text("#chosen h3").endswith(link.inner_text())
        assert link.inner_text() in page.inner_text("#list [aria-current=true]")


def test_a_phone_needs_no_sideways_scrolling(open_report, demo_folder):
    page = open_report(demo_folder, NARROW)
    page.wait_for_selector("body[data-complete]")
    page.click("#top-cards summary")
    assert page.evaluate("document.documentElement.scrollWidth") <= NARROW["width"]


def test_printing_unfolds_the_top_cards_and_folds_them_again(page):
    count_open = "document.querySelectorAll('details[open] .card').length"
    page.evaluate(f"addEventListener('beforeprint', () => document.body.dataset.printed = {count_open})")
    assert page.pdf().startswith(b"%PDF")
    assert page.get_attribute("body", "data-printed") == "10"
    assert page.evaluate(count_open) == 0
