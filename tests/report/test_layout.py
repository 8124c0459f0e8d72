"""The report on a phone and on paper."""

import shutil
import subprocess

import pytest

from tests.report import chromium, reading

# A catchment, a slope, a building, a route, a road, a district and a point.
CARDS = ("C1", "S1", "BLD007", "RL1-1", "Sample Bay Railway", "West Hills", "824313, 802568")
_SIDEWAYS = """() => [document.documentElement, ...document.querySelectorAll(".scroll, .threats, .card, .panel")]
    .filter((each) => each.scrollWidth > each.clientWidth + 1 && !each.closest("#studies, #assumptions"))
    .map((each) => each.innerText.slice(0, 60))"""
_PRINTED_WIDTH = {"width": 688, "height": 1000}


@pytest.mark.parametrize("language", ["en", "zh-Hant"])
def test_a_phone_shows_the_switch_and_every_verdict_with_nothing_off_the_side(open_report, demo_folder, language):
    page = open_report(demo_folder, chromium.NARROW, f"?lang={language}")
    if page.is_visible("#no-font"):
        pytest.skip("no font for Chinese is installed")
    for top in (0, 3000):
        page.evaluate("(top) => scrollTo(0, top)", top)
        box = page.locator("#language").bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= chromium.NARROW["width"]
        assert 0 <= box["y"] < 200
    verdicts = reading.table(demo_folder, "ranked_sites")["verdict"].head(10).tolist()
    badges = page.locator("#list tbody .badge:visible")
    assert [badge.get_attribute("class").split()[1] for badge in badges.all()] == verdicts
    for typed in CARDS:
        page.fill("#search", typed)
        assert page.evaluate(_SIDEWAYS) == [], typed
    page.fill("#search", "")
    reading.open_list(page, "facilities")
    assert badges.count() == page.locator("#list tbody .badge").count() > 0


def test_on_paper_a_cards_threats_take_the_pages_width(open_report, demo_folder, tmp_path):
    page = open_report(demo_folder, _PRINTED_WIDTH)
    widths = {}
    for typed in CARDS:
        page.emulate_media(media="screen")
        page.fill("#search", typed)
        page.emulate_media(media="print")
        assert page.evaluate(_SIDEWAYS) == [], typed
        if page.locator("#chosen .threats").count():
            widths[typed] = page.locator("#chosen .threats").bounding_box()["width"]
    assert len(widths) >= 5
    assert min(widths.values()) > 0.9 * _PRINTED_WIDTH["width"]

    if not shutil.which("pdftotext"):
        pytest.skip("Poppler's pdftotext is not on PATH")
    page.emulate_media(media="screen")
    page.fill("#search", "RL1-1")
    page.emulate_media(media="print")
    page.add_style_tag(
        content="header, footer, section:not(#sites), #sites > :not(#chosen) { display: none !important }"
    )
    page.pdf(path=tmp_path / "card.pdf", prefer_css_page_size=True)
    text = subprocess.run(["pdftotext", tmp_path / "card.pdf", "-"], capture_output=True, text=True, check=True).stdout
    threats = reading.table(demo_folder, "threats").query("facility_id == 'RL1-1'")["site_id"]
    assert len(threats) > 40
    assert text.count("\f") == 1
    assert [site for site in threats if site not in text] == []
