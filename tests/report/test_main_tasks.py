"""Search a road and a point, open a card, follow a link and go back, choose a district, export and switch language."""

import pandas as pd
import pytest

from tests.report import chromium, firefox, reading

ROAD, DISTRICT = "Sample Bay Road", "West Hills"
_FOCUS = """() => {
    const focused = document.activeElement, box = focused.getBoundingClientRect();
    const bar = focused.closest("nav") ? 0 : document.querySelector("nav").getBoundingClientRect().bottom;
    const isSeen = box.bottom > bar && box.top < innerHeight && box.right > 0 && box.left < innerWidth;
    return focused.matches(":focus-visible") && getComputedStyle(focused).outlineStyle !== "none" && isSeen;
}"""


@pytest.fixture
def sites(demo_folder):
    return reading.table(demo_folder, "ranked_sites")


def point_of(sites):
    """Coordinates to type, and the site that is there."""
    return f"{sites['easting_m'][0]:.0f}, {sites['northing_m'][0]:.0f}", sites["site_id"][0]


def test_in_firefox(demo_folder, sites, tmp_path):
    marionette = pytest.importorskip("marionette_driver")
    if firefox.PATH is None:
        pytest.skip("Firefox is not on PATH")
    with firefox.launched(tmp_path) as browser:
        until = marionette.Wait(browser, timeout=120, ignored_exceptions=marionette.errors.StaleElementException).until

        def find(selector):
            return browser.find_element("css selector", selector)

        def search(text):
            find("#search").clear()
            find("#search").send_keys(text)

        browser.navigate((demo_folder / "report.html").resolve().as_uri())
        find("body[data-ready]")
        typed, site = point_of(sites)
        search(typed)
        assert site in find("#chosen").text
        search(ROAD)
        assert find("#chosen h3").text == ROAD
        link = find("#chosen .threats a")
        name = link.text
        link.click()
        assert find("#chosen h3").text == name
        browser.go_back()
        until(lambda _: find("#chosen h3").text == ROAD)

        search(" ")
        browser.find_element("xpath", f"//select[@id='district']/option[.='{DISTRICT}']").click()
        expected = sites.loc[sites["district"] == DISTRICT, "site_id"].tolist()
        find("#export").click()
        file = tmp_path / f"{DISTRICT}.csv"
        until(lambda _: file.exists() and file.stat().st_size)
        assert pd.read_csv(file).iloc[: len(expected)].isin(expected).all().any()
        find("#list tbody tr:nth-child(2) .site").click()
        assert find("#chosen h3").text.endswith(expected[1])

        if not find("#no-font").is_displayed():
            find("#language").click()
            find("html[lang=zh-Hant-HK] body[data-ready]")
            assert find("#chosen h3").text.endswith(expected[1])
            assert "下一步" in find("#chosen").text


def test_with_the_keyboard_alone(open_report, demo_folder, sites):
    page = open_report(demo_folder, chromium.LAPTOP)

    def focus_is_on(selector):
        page.wait_for_function(f"() => document.activeElement.matches({selector!r})", timeout=10_000)
        assert page.evaluate(_FOCUS), selector

    def tab_to(selector, key="Tab", most=20):
        for _ in range(most):
            page.keyboard.press(key)
            assert page.evaluate(_FOCUS), page.evaluate("() => document.activeElement.outerHTML.slice(0, 200)")
            if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"{selector} is more than {most} presses away")

    tab_to("nav [href='#sites']")
    page.keyboard.press("Enter")
    tab_to("#search")
    typed, site = point_of(sites)
    page.keyboard.insert_text(typed)
    assert site in reading.card(page)
    page.keyboard.press("Escape")
    assert page.input_value("#search") == ""

    page.keyboard.type(ROAD)
    page.keyboard.press("Enter")
    focus_is_on("#chosen h3")
    assert page.inner_text(":focus") == ROAD
    tab_to("#chosen .threats a")
    name = page.inner_text(":focus")
    page.keyboard.press("Enter")
    focus_is_on("#chosen h3")
    assert page.inner_text(":focus") == name
    page.go_back()  # Alt+Left belongs to the browser's window, which a headless browser lacks.
    focus_is_on("#chosen h3")
    assert page.inner_text(":focus") == ROAD
    page.keyboard.press("Escape")
    focus_is_on("#search")
    page.keyboard.press("Escape")

    tab_to("#district")
    while page.inner_text("#district :checked") != DISTRICT:
        page.keyboard.press("ArrowDown")
    expected = sites.loc[sites["district"] == DISTRICT, "site_id"].tolist()
    tab_to("#list tbody tr")
    for key in ("ArrowDown", "ArrowDown", "ArrowUp", "Enter"):
        page.keyboard.press(key)
    focus_is_on("#chosen h3")
    assert page.inner_text(":focus").endswith(expected[1])
    tab_to("#chosen .card-links button")
    page.keyboard.press("Enter")
    focus_is_on("#list tbody tr:nth-child(2)")
    tab_to("#export")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert pd.read_csv(download.value.path()).iloc[: len(expected)].isin(expected).all().any()
    focus_is_on("#export")

    if page.is_visible("#language"):
        page.reload()
        page.wait_for_selector("body[data-ready]")
        tab_to("#language")
        page.keyboard.press("Enter")
        page.wait_for_selector("html[lang=zh-Hant-HK] body[data-ready]")
        assert page.inner_text("#chosen h3").endswith(expected[1])
