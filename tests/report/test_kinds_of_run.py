"""Every kind of run gets a page that opens with its own answer."""

import re

import pytest

from hkqra_gis.publish.report import payload
from tests.publish import runs
from tests.report import reading
from tests.report.reading import card, exact, listed, listed_total, open_list
from tests.support import ROOT

MARKUP = ["</script><b>x", "<!--", "{{ 7 * 7 }}"]


def assert_whole(page):
    text = page.inner_text("body")
    assert "This is screening, not a site assessment" in page.inner_text("#answer")
    assert not re.findall(r"\b(?:nan|NaN|None\b(?! of)|undefined|null|inf)\b|<NA>", text)
    assert "NaN" not in "".join(page.eval_on_selector_all("svg", "all => all.map((svg) => svg.innerHTML)"))
    assert not [html for html in reading.every_card(page) if re.search("NaN|undefined|null|Infinity|∞", html)]
    for link in page.eval_on_selector_all("a", "all => all.map((a) => a.getAttribute('href'))"):
        assert re.match(r"#(site|place|district)=|\?lang=", link) or page.locator(link).count() == 1, link


@pytest.mark.parametrize(
    ("kind", "answer", "has_map"),
    [
        ("tables", "from these natural hillsides. The published tables give", False),
        ("slopes", "for the man-made slopes assessed here", False),
        ("study", "“hazardous”", False),
        ("nothing found", "found no risk to life", False),
        ("awkward", "The record of past landslides points to", True),
    ],
)
def test_the_page_opens_with_the_answer_and_shows_the_warnings(open_report, results_of, kind, answer, has_map):
    page = open_report(results_of(kind))
    assert answer in page.inner_text("h1")
    assert page.locator("#map").count() == has_map
    assert "this project’s own assumption" in page.inner_text("#zone-chart")
    warnings = [f"{warning}.".replace("`", "") for warning in runs.summary(results_of(kind))["warnings"]]
    assert sorted(page.locator(".warnings details p").all_text_contents()) == sorted(warnings)
    assert_whole(page)


def test_the_answer_is_in_plain_words(open_report, tmp_path):
    # Report 177, Appendix I: 1.58e-4 a year, which is one death in 6,300 years.
    slope = runs.SLOPE | {"height_m": 20, "face_area_m2": 300, "toe_group": "1b", "shadow_angle_deg": 32}
    page = open_report(runs.run(tmp_path, slopes=[slope | {"slope_id": "worked example"}]))
    assert "about one death every 6,300 years" in page.inner_text("h1")
    assert "One death every 6,300 years (0.000158 a year)" in card(page)
    assert "Natural hillsides were not assessed" in page.inner_text("#answer")
    assert "synthetic" not in page.inner_text("header")


def test_an_unassessed_slope_is_never_shown_as_safe(open_report, tmp_path):
    page = open_report(runs.run(tmp_path, slopes=[runs.SLOPE | {"slope_id": "S1", "height_m": None}]))
    assert "their risk is unknown" in page.inner_text("h1")
    assert "Not assessed" in page.inner_text("#list tbody")
    assert "Its risk is unknown, and in no total" in card(page)
    assert_whole(page)


def test_catchments_with_no_risk_are_not_called_safe(open_report, tmp_path):
    exposure = {"catchment_id": "A", "facility_class": "R5", "zone": 1, "location_factor": 0}
    page = open_report(runs.run(tmp_path, catchments=[runs.CATCHMENT | {"catchment_id": "A"}], exposures=[exposure]))
    assert "That does not show that the area is safe" in page.inner_text("#answer")
    assert "No risk found" in card(page)
    assert_whole(page)


def test_awkward_names_stay_text(open_report, results_of):
    page = open_report(results_of("awkward"))
    open_list(page, "catchments")
    assert listed(page) == runs.AWKWARD_NAMES
    assert page.locator("#highest a").all_inner_texts()[:3] == runs.AWKWARD_NAMES[:3]
    for name in ("=1+1", "<b>", "屯門"):
        page.fill("#search", name)
        page.locator("#list tbody tr").nth(listed(page).index(name)).click()
        assert page.inner_text("#chosen h3").endswith(f". {name}")
        assert page.inner_text("#chosen td .link") == name
    assert page.locator("b").count() == 0
    districts = page.locator("figure:has-text('By district') tbody th").all_inner_texts()
    assert {"=1+1", "<b>", "屯門"} <= set(districts)


def test_names_cannot_end_the_page_or_run_in_its_template(open_report, tmp_path):
    page = open_report(runs.tables_only(tmp_path, "[budget]\ntotal_hkd = 14e6", ids=MARKUP))
    assert listed(page) == MARKUP
    assert page.locator("#tolerability .keys li").all_inner_texts()[:3] == [
        f"{rank}. {name}" for rank, name in enumerate(MARKUP, 1)
    ]
    assert page.locator("#works tbody td:first-child").all_inner_texts() == MARKUP[:2]
    assert "A budget of HK$14 million is best spent at 2 catchments" in page.inner_text("#works")
    assert page.locator("b").count() == 0


@pytest.mark.parametrize(
    ("name", "study", "key", "shown_as"),
    [("sha_tin", "site", "pll", "site-pll"), ("kennedy_road", "road", "persons_hit", "road-persons")],
)
def test_a_study_shows_its_verdict_and_charts(open_report, tmp_path, name, study, key, shown_as):
    folder = runs.run_file(ROOT / f"pipelines/{name}.toml", tmp_path)
    page = open_report(folder)
    assert "is unacceptable" in page.inner_text("h1")
    assert exact(page, shown_as) == runs.summary(folder)[study][key]
    widths = page.eval_on_selector_all("#studies img", "all => all.map((image) => image.naturalWidth)")
    assert len(widths) == len(list(folder.glob("*.png"))) > 0
    assert all(widths)
    assert_whole(page)


def test_a_programme_and_a_supplied_zone_chart(open_report, demo_folder, tmp_path):
    sample = open_report(demo_folder)
    assert "The zone chart is this project’s own assumption" in sample.inner_text("#answer")
    assert "synthetic" in sample.inner_text("header")
    assert str(ROOT) not in (demo_folder / "report.html").read_text(encoding="utf-8")

    (tmp_path / "chart.csv").write_text("from_angle_deg,from_gentle_m,zone\n0,0,6\n25,0,3\n")
    text = (ROOT / "pipelines/slope_programme.toml").read_text(encoding="utf-8").replace("../", f"{ROOT.as_posix()}/")
    (tmp_path / "run.toml").write_text(text.replace("[inputs]", '[inputs]\nzone_chart = "chart.csv"'), encoding="utf-8")
    page = open_report(folder := runs.run_file(tmp_path / "run.toml", tmp_path / "out"))
    assert "own assumption" not in page.inner_text("body")
    assert "chart that was supplied" in page.inner_text("#zone-chart")
    assert exact(page, "programme-pll") == runs.summary(folder)["programme"]["pll_after"]
    assert page.locator("#works svg polygon").count() > 1


def test_thinning_a_long_catalogue_loses_no_slope(open_report, tmp_path, monkeypatch):
    def slope(number):
        outline = runs.square(830_000 + 90 * (number % 40), 815_000 + 90 * (number // 40), 40).segmentize(1)
        return runs.SLOPE | {"slope_id": f"S{number}", "face_area_m2": 5000 - number, "geometry": outline}

    monkeypatch.setattr(payload, "MOST_VERTICES", 170_000)
    folder = runs.run(tmp_path, crs="EPSG:2326", slopes=[slope(number) for number in range(1200)])
    page = open_report(folder)
    open_list(page, "slopes")
    assert listed_total(page) == pytest.approx(runs.summary(folder)["slopes"]["pll"], rel=1e-6)
    page.fill("#search", "S1199")
    page.click("#list tbody tr")
    assert card(page).startswith("S1200. S1199")
    assert reading.view(page)[:2] == pytest.approx(slope(1199)["geometry"].centroid.coords[0], abs=5)


def test_by_the_runout_model_no_figure_is_said_to_rest_on_zones(open_report, results_of):
    page = open_report(results_of("runout"))
    assert "The runout model is this project’s own" in page.inner_text("#answer")
    assert "The runout model uses no zones" in page.inner_text("#zone-chart")
    sections = page.locator("main > section:not(#assumptions, #problems)").all_inner_texts()
    assert [line for line in "\n".join(sections).splitlines() if "zone" in line.lower()] == []
    assert "Who is exposed" in card(page)
    assert "in the catchments assessed" in page.inner_text("#storm")
    assert "On all the ground, in a catchment or not" in page.inner_text("#storm")
