"""Every card ends with the next step of its sheet and of `explain`, and each count names what it counts."""

import re

import pytest

from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.style.language import tr, written_in
from hkqra_gis.tools.sheet import _SHEETS
from hkqra_gis.tools.sheet.records import Records
from tests.publish import runs
from tests.report import reading
from tests.support import hkqra

_LAST_PANEL = ".card-body > :last-child"


def compact(text):
    return "".join(text.split())


def step_on_sheet(records, layer, site_id, language="en"):
    """The block's heading and words, without spaces."""
    with written_in(language):
        sheet = _SHEETS[layer](records, records.site(layer, site_id))
        (block,) = (each for each in sheet.right if each.heading == tr("The next step"))
    return compact(block.heading + "".join(block.parts))


def visit(page, address):
    page.evaluate(
        """(address) => new Promise((done) => {
            addEventListener("hashchange", () => setTimeout(done), { once: true });
            location.hash = address;
        })""",
        address,
    )


def step_on_card(page, card="#chosen"):
    return compact(page.text_content(f"{card} {_LAST_PANEL}"))


@pytest.fixture(scope="module")
def records(demo_folder):
    return Records(ResultFolder(demo_folder))


@pytest.mark.parametrize("language", ["en", "zh-Hant"])
def test_a_sites_card_ends_with_the_step_on_its_sheet(open_report, demo_folder, records, language):
    page = open_report(demo_folder, suffix=f"?lang={language}")
    if language != "en" and page.is_visible("#no-font"):
        pytest.skip("no Chinese font is installed")
    for layer, id_field in (("catchments", "catchment_id"), ("slopes", "slope_id")):
        sites = records.layer(layer).assign(is_listed=lambda sites: sites["programme_year"].notna())
        for site_id in sites.drop_duplicates(["verdict", "justified", "is_listed"])[id_field]:
            visit(page, f"#site={site_id}")
            assert step_on_card(page) == step_on_sheet(records, layer, site_id, language)
    for site_id in records.layer("proposed_sites")["site_id"]:
        assert step_on_card(page, f"#proposed-{site_id}") == step_on_sheet(records, "proposed_sites", site_id, language)


def test_explain_ends_with_the_step_on_the_card(open_report, demo_folder):
    page = open_report(demo_folder)
    building = reading.table(demo_folder, "individual_risk")["facility_id"].iloc[0]
    for typed in ("C2", "S1", building):
        visit(page, f"#site={typed}")
        explained = re.sub(r"\n-+\n", "", hkqra("explain", demo_folder, typed).output)
        assert compact(explained).endswith(step_on_card(page))


def test_any_other_card_ends_with_the_step_at_its_worst_site(open_report, demo_folder, records):
    page = open_report(demo_folder)
    threats, sites = (reading.table(demo_folder, name) for name in ("threats", "ranked_sites"))
    closures = reading.table(demo_folder, "road_closures").dropna(subset="site_id")
    on_road = threats[threats["place_name"] == "Sample Bay Road"].groupby(["kind", "site_id"], as_index=False)["pll"]
    for address, card, worst in (
        (f"#site={threats['facility_id'][0]}", "#chosen", threats.iloc[0]),
        ("#road=1", "#road-card", closures[closures["road_rank"] == 1].iloc[0]),
        ("#place=West Hills", "#chosen", sites[sites["district"] == "West Hills"].iloc[0]),
        ("#place=Sample Bay Road", "#chosen", on_road.sum().nlargest(1, "pll").iloc[0]),
    ):
        visit(page, address)
        layer = "slopes" if worst["kind"] == "slope" else "catchments"
        step = step_on_sheet(records, layer, worst["site_id"]).removeprefix("Thenextstep")
        assert step_on_card(page, card).startswith("Thenextstep")
        assert step_on_card(page, card).endswith(step), address


def test_each_count_of_the_unacceptable_names_what_it_counts(open_report, demo_folder):
    catchments, slopes = (
        reading.table(demo_folder, name).query("verdict == 'unacceptable'")
        for name in ("ranked_catchments", "ranked_slopes")
    )
    units = catchments["unit_id"].nunique()
    assert 1 < units < len(catchments)
    counted = f"{units} assessment units, made up of {len(catchments)} catchments; and {len(slopes)} slope"
    page = open_report(demo_folder)
    assert counted in page.inner_text("#unacceptable")
    assert counted in runs.sheets(demo_folder)["Overview"].to_csv()
    assert page.locator("#verdicts tbody tr").first.locator("td.number").all_inner_texts() == [
        str(count) for count in (units, len(catchments), len(slopes))
    ]
    in_districts = [0, 0]
    for district in reading.table(demo_folder, "district_totals")["district"]:
        visit(page, f"#district={district}")
        for index, kind in enumerate(("Catchments whose assessment unit is", "Slopes")):
            found = re.search(rf"{kind} screened as unacceptable: (\d+)", reading.card(page))
            in_districts[index] += int(found[1]) if found else 0
    assert in_districts == [len(catchments), len(slopes)]


def test_a_trivial_catchment_says_that_its_verdict_is_its_units(open_report, demo_folder):
    sites = reading.table(demo_folder, "ranked_catchments").query("verdict == 'unacceptable'")
    least = sites.nsmallest(1, "unit_share").iloc[0]
    lead = sites[sites["unit_id"] == least["unit_id"]]["rank"].min()
    page = open_report(demo_folder, suffix=f"#site={least['catchment_id']}")
    assert "Its unit is screened as" in page.inner_text("#chosen .card-head")
    assert f"The verdict is that of its assessment unit, {least['unit_id']}" in reading.card(page)
    assert f"studiedwithC{lead}," in step_on_card(page)
    page.fill("#search", least["catchment_id"])
    assert "its unit" in page.inner_text("#list tbody tr")


def test_a_cards_facility_stands_on_its_ground(open_report, demo_folder):
    page = open_report(demo_folder)
    is_on_ground = """(mark) => {
        const [{ x, y }] = mark.points, [offsetX, offsetY] = mark.points.length === 4 ? [2, -2] : [0, 0];
        const ground = [...mark.parentElement.querySelectorAll(".ground")].flatMap((line) => [...line.points]);
        return ground.some((point) => Math.hypot(point.x - x - offsetX, point.y - y - offsetY) < 0.2);
    }"""
    notes = ""
    for site_id in reading.table(demo_folder, "ranked_catchments")["catchment_id"].head(15):
        visit(page, f"#site={site_id}")
        assert page.eval_on_selector("#chosen .facility", is_on_ground), site_id
        notes += reading.card(page)
    assert "ground is a sketch" in notes


def test_a_proposed_sites_card_shows_its_surroundings(open_report, demo_folder):
    page = open_report(demo_folder)
    card = page.locator("#proposed-P1")
    assert "Near Sample New Village, Sample Valley" in card.inner_text()
    assert "Sample Valley Road" in card.locator("canvas").get_attribute("data-names")
    assert runs.layer(demo_folder, "proposed_site_threats")["source_id"].iloc[0] in card.inner_text()
