"""Ordinary questions about a synthetic town, put to the report (from file://), to `explain` and to `sheet` alike."""

import re
import shutil

import pytest
import shapely

from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.style import spellings, words
from hkqra_gis.tools.finding import Run, find
from tests.publish import runs
from tests.publish.runs import CATCHMENT, SLOPE, square
from tests.publish.test_sheets import assert_says, pages
from tests.report.reading import card, listed, listed_total, table
from tests.report.test_places import exported, on_card, total
from tests.support import ROOT, hkqra

WEST_M, SOUTH_M = 835_000, 813_000
STREETS = {
    "A": ("Heron Peak Rd. – Tin Wan", "鷺山公路－田灣段"),
    "B": ("Heron Peak Road (Upper Bay Section)", "鷺山公路（上灣段）"),
    "C": ("Heron Peak Rd.", "鷺山公路"),
    "D": ("S Egret Hwy", "鷺南道"),
    "E": ("Saint Anne's Avenue West", "聖安妮大道西"),
    "F": ("Tai O Lane", "大澳里"),
    "G": ("Wong Tai On Street", "黃大安街"),
    "H": ("Heron Peak Range Rd.", "鷺山軍路"),
}
STARTS_M = {name: WEST_M + 1000 * index for index, name in enumerate(STREETS)}
LODGE_M = WEST_M + 4500, SOUTH_M - 500
needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler's pdftotext is not on the path")


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Catchments A to H stand 1 km apart, each above a house and a route, 50 m apart, that take a street's name.

    A and B are in Tin Wan, and the rest in North. A also threatens house c, which is in North. B's tower gives it the
    most risk of all, though not on its road. A slope alone threatens the lodge.
    """

    def line(name):
        return shapely.LineString([(STARTS_M[name] - 100, SOUTH_M - 70), (STARTS_M[name] + 200, SOUTH_M - 70)])

    homes = [
        {"facility_id": f"house {name}", "storeys": 3, "geometry": square(x_m + 45, SOUTH_M - 30, 10)}
        for name, x_m in STARTS_M.items()
    ]
    tower = {"facility_id": "tower", "name": "Ibis Court", "storeys": 30}
    homes.append(tower | {"geometry": square(STARTS_M["B"], SOUTH_M - 300, 30)})
    homes.append({"facility_id": "lodge", "name": "Stork Lodge", "storeys": 2, "geometry": square(*LODGE_M, 10)})
    slope = {"slope_id": "cut", "toe_facility_id": "lodge", "geometry": square(LODGE_M[0], LODGE_M[1] + 15, 10)}
    pairs = [(name, f"house {name}", 5) for name in STREETS] + [("A", "house C", 3), ("B", "tower", 1)]
    pairs += [(name, f"route {name}", zone) for name, zone in zip(STREETS, (3, 6, 4, 2, 3, 4, 8, 5), strict=True)]
    return runs.run(
        tmp_path_factory.mktemp("town"),
        "[uncertainty]\ndraws = 0",
        crs="EPSG:2326",
        catchments=[CATCHMENT | {"catchment_id": name, "geometry": square(x, SOUTH_M)} for name, x in STARTS_M.items()],
        buildings=homes,
        slopes=[SLOPE | slope],
        routes=[{"facility_id": f"route {name}", "facility_class": "R4", "geometry": line(name)} for name in STREETS],
        exposures=[dict(zip(("catchment_id", "facility_id", "zone"), pair, strict=True)) for pair in pairs],
        place_names=[{"name": en, "name_zh": zh, "geometry": line(name)} for name, (en, zh) in STREETS.items()],
        districts=[
            {"name_en": "Tin Wan", "name_zh": "田灣區", "geometry": square(WEST_M - 500, SOUTH_M - 900, 2000)},
            {"name_en": "North", "name_zh": "北區", "geometry": square(WEST_M + 1500, SOUTH_M - 900, 7000)},
        ],
    )


@pytest.fixture(scope="module")
def tin_wan(town, tmp_path_factory):
    out = tmp_path_factory.mktemp("tin_wan")
    result = hkqra("run", town.parent / "pipeline.toml", "--district", "Tin Wan", "--out", out)
    assert result.exit_code == 0, result.output
    return out


@pytest.fixture
def page(open_report, town):
    return open_report(town)


def threats(folder, streets, sites=STREETS):
    rows = table(folder, "threats")
    return rows[rows["facility_id"].str[-1].isin(list(streets)) & rows["site_id"].isin(list(sites))]


def explained(folder, typed):
    result = hkqra("explain", folder, typed)
    assert result.exit_code == 0, result.output
    return result.output


def explained_total(text):
    found = re.search(r"In all, (\S+) deaths a year fall on this place", text)
    return found and float(found[1])


def has_total(page):
    return page.locator("#chosen [data-total], #list-status data").count() > 0


NAMES = {
    ("ABC", "ABC"): ["Heron Peak Road", "HERON-PEAK RD", "鷺山公路", "鹭山公路", "above Heron Peak Rd."],
    ("A", "A"): ["Heron Peak Road - Tin Wan", "heron peak road (tin wan section)", "鷺山公路田灣段", "鹭山公路-田湾"],
    ("B", "B"): ["Heron Peak Rd – Upr Bay"],
    ("ABC", "AB"): ["Heron Peak Road, Tin Wan", "above Heron Peak Rd., Tin Wan District", "田灣區，鷺山公路上方"],
    ("ABC", "C"): ["Heron Peak Road, North", "北区鹭山公路", "North District, Heron Peak Road"],
    ("D", "D"): ["South Egret Highway", "s. egret hwy.", "Sth Egret Highway North", "鹭南道"],
    ("E", "E"): ["St Annes Ave W", "St. Anne’s Av. W.", "ｓａｉｎｔ anne's avenue west", "圣安妮大道西"],
}
"""By the streets that they take in, and the catchments that count."""


def test_a_name_gives_one_total_however_it_is_written(page, town):
    run = Run(ResultFolder(town))
    for (streets, sites), names in NAMES.items():
        own = threats(town, streets, sites)
        order = own.groupby("site_id")["pll"].sum().sort_values(ascending=False).index.tolist()
        for typed in names:
            page.fill("#search", typed)
            found = find(run, typed)
            for pll in (total(page, "pll"), total(page, "sites"), listed_total(page), found.pll):
                assert pll == pytest.approx(own["pll"].sum(), rel=1e-6), typed
            assert on_card(page) == listed(page) == found.sites["site_id"].tolist() == order, typed
            assert page.inner_text("#chosen h3") == found.place, typed


def test_a_roads_total_is_split_and_its_sites_go_by_what_they_bring_it(page, town):
    own = threats(town, "ABC")
    on_road = own["pll"][own["facility_id"].str.startswith("route")].sum()
    page.fill("#search", "Heron Peak Road")
    assert (total(page, "routes"), total(page, "buildings")) == pytest.approx((on_road, own["pll"].sum() - on_road))
    assert table(town, "ranked_sites")["site_id"][0] == "B" != on_card(page)[0]
    assert page.locator("#chosen .sections tbody tr").count() == 3
    assert exported(page, "#export")["pll_here"].astype(float).sum() == pytest.approx(own["pll"].sum(), rel=1e-6)
    page.click("#tabs [data-list=facilities]")
    assert listed_total(page) == pytest.approx(own["pll"].sum(), rel=1e-6)

    text = explained(town, "鹭山公路")
    assert explained_total(text) == pytest.approx(own["pll"].sum(), rel=1e-6)
    assert float(re.search(r"itself: (\S+)", text)[1]) == pytest.approx(on_road, rel=1e-6)
    assert f"\nCatchment {on_card(page)[0]}\n" in text


@needs_poppler
def test_a_set_of_sheets_has_its_places_total(town, tmp_path):
    own = threats(town, "ABC")
    on_road = own["pll"][own["facility_id"].str.startswith("route")].sum()
    contents, first = pages(town, tmp_path / "road.pdf", "heron peak rd", "--top", 1)
    assert_says(contents, f"In all, {words.figure(own['pll'].sum())} deaths", f"itself: {words.figure(on_road)}")
    assert_says(first, "Heron Peak Rd. – Tin Wan")
    house = table(town, "threats").query("facility_id == 'house C'")["pll"].sum()
    contents, _ = pages(town, tmp_path / "point.pdf", f"{STARTS_M['C'] + 47}, {SOUTH_M - 28}", "--top", 1)
    assert_says(contents, "is at Building house C", f"In all, {words.figure(house)} deaths")


@needs_poppler
def test_a_total_gives_its_basis_and_says_if_its_road_is_not_counted(open_report, town, tmp_path):
    street = shapely.LineString([(WEST_M - 100, SOUTH_M - 70), (WEST_M + 200, SOUTH_M - 70)])
    folder = runs.run(
        tmp_path,
        crs="EPSG:2326",
        catchments=[CATCHMENT | {"catchment_id": "A", "geometry": square(WEST_M, SOUTH_M)}],
        buildings=[{"facility_id": "house", "storeys": 3, "geometry": square(WEST_M + 45, SOUTH_M - 30, 10)}],
        exposures=[{"catchment_id": "A", "facility_id": "house", "zone": 3}],
        place_names=[{"name": "Heron Peak Road", "geometry": street}],
    )
    for each, has_route in ((folder, False), (town, True)):
        (page := open_report(each)).fill("#search", "Heron Peak Road")
        contents, _ = pages(each, tmp_path / f"{has_route}.pdf", "Heron Peak Road", "--top", 1)
        for text in (card(page), explained(each, "Heron Peak Road").partition("\nSites:")[0], contents):
            text = "".join(text.split())
            assert "bythepublishedtables" in text
            assert ("Norouteofthisname" in text) != has_route


def test_a_point_gives_what_threatens_it_however_far_off(page, town):
    house = table(town, "threats").query("facility_id == 'house C'")
    listing = table(town, "ranked_facilities").set_index("facility_id").loc["house C"]
    (north, north_s), (east, east_s) = (divmod(listing[name] * 3600, 60) for name in ("latitude_deg", "longitude_deg"))
    lat, lon = (int(north // 60), int(north % 60), f"{north_s:.2f}"), (int(east // 60), int(east % 60), f"{east_s:.2f}")
    forms = (
        "{}°{}'{}\"N {}°{}'{}\"E",
        "{}° {}′ {}″, {}° {}′ {}″",
        "N{} {} {} E{} {} {}",
        "{3}d{4}m{5}sE {0}d{1}m{2}sN",
        "{}:{}:{} {}:{}:{}",
        "北纬{}度{}分{}秒，东经{}度{}分{}秒",
    )
    x_m = STARTS_M["C"]
    points = [form.format(*lat, *lon) for form in forms]
    points += [f"{listing['latitude_deg']}, {listing['longitude_deg']}", f"{x_m + 46:,} E, {SOUTH_M - 29:,} N"]
    run = Run(ResultFolder(town))
    for typed in (*points, f"{x_m + 58} {SOUTH_M - 25}"):
        page.fill("#search", typed)
        assert total(page, "pll") == pytest.approx(house["pll"].sum(), rel=1e-6), typed
        assert find(run, typed).pll == pytest.approx(house["pll"].sum(), rel=1e-6), typed
        assert on_card(page) == ["A", "C"]
    assert "is 3 m from Building house C" in card(page)

    on_road = f"{STARTS_M['D'] - 60}, {SOUTH_M - 64}"
    page.fill("#search", on_road)
    assert "is on S Egret Hwy" in card(page)
    for pll in (total(page, "pll"), explained_total(explained(town, on_road))):
        assert pll == pytest.approx(threats(town, "D")["pll"].sum(), rel=1e-6)


def test_a_building_that_only_a_slope_threatens_is_found_too(page, town):
    pll = table(town, "ranked_slopes")["pll_toe"].sum()
    for typed in ("stork lodge", f"{LODGE_M[0] + 5}, {LODGE_M[1] + 5}"):
        page.fill("#search", typed)
        assert (total(page, "pll"), explained_total(explained(town, typed))) == pytest.approx((pll, pll), rel=1e-6)
    run = Run(ResultFolder(town))
    for away_m, sites in ((25, ["cut"]), (40, [])):  # The slope is 8 m high.
        page.fill("#search", typed := f"{LODGE_M[0] - away_m}, {LODGE_M[1] + 20}")
        assert on_card(page) == find(run, typed).sites["site_id"].tolist() == sites


def test_open_ground_lists_what_reaches_it_and_has_no_total(open_report, demo_folder):
    page, run = open_report(demo_folder), Run(ResultFolder(demo_folder))
    zones = runs.layer(demo_folder, "proximity_zones")
    built = [runs.layer(demo_folder, name).union_all() for name in ("facilities", "place_names")]
    spots = zones.assign(geometry=zones.representative_point())
    spots = spots[spots.distance(shapely.union_all(built)) > 20].sample(12, random_state=1)
    for spot in spots.geometry:
        page.fill("#search", typed := f"{spot.x:.2f}, {spot.y:.2f}")
        found = find(run, typed)
        assert set(zones["catchment_id"][zones.intersects(spot)]) <= set(on_card(page)) == set(found.sites["site_id"])
        near = zones["catchment_id"][zones.dwithin(spot, 100)]
        assert set(found.sites.query("kind == 'hillside' and away_m != 0")["site_id"]) <= set(near)
        assert (has_total(page), found.pll) == (False, None)
    assert "no deaths are counted here" in card(page)
    assert "no deaths are counted here" in (text := explained(demo_folder, typed))
    assert explained_total(text) is None


def test_words_match_whole_and_a_loose_match_has_no_total(page, town):
    for typed, sites, offered in (
        ("Tai O", ["F"], "Tai O Lane"),
        ("大澳", ["F"], "大澳里"),
        ("Egr", ["D"], "S Egret Hwy"),
    ):
        page.fill("#search", typed)
        assert listed(page) == sites
        assert "only loose matches" in page.inner_text("#found")
        assert not has_total(page)
        assert page.locator("#found a").all_inner_texts() == [offered]
        result = hkqra("explain", town, typed)
        assert result.exit_code == 2
        assert f"The nearest are {offered}. They match only loosely" in " ".join(result.output.split())
    page.click("#found a")
    assert total(page, "pll") == pytest.approx(threats(town, "D")["pll"].sum(), rel=1e-6)


@pytest.mark.parametrize(("language", "typed"), [("en", "acceptable"), ("zh-Hant", "可接受")])
def test_acceptable_leaves_out_the_unacceptable(open_report, demo_folder, language, typed):
    page = open_report(demo_folder, suffix=f"?lang={language}")
    if language != "en" and page.is_visible("#no-font"):
        pytest.skip("no font for Chinese is installed")
    sites = table(demo_folder, "ranked_sites")
    assert (sites["verdict"] == "unacceptable").any()
    page.fill("#search", typed)
    wanted = sites[sites["verdict"] == "broadly_acceptable"]
    assert exported(page, "#export")["site_id"].tolist() == wanted["site_id"].tolist()
    assert listed_total(page) == pytest.approx(wanted["pll"].sum(), rel=1e-6)


def test_a_district_and_what_is_typed_both_hold(page, town, open_report):
    page.select_option("#district", label="North")
    page.fill("#search", "Heron Peak Road")
    assert total(page, "pll") == pytest.approx(threats(town, "ABC", "C")["pll"].sum(), rel=1e-6)
    page.select_option("#district", label="Tin Wan")
    again = open_report(town, suffix=f"#{page.url.partition('#')[2]}")
    for each in (page, again):
        assert total(each, "pll") == pytest.approx(threats(town, "ABC", "AB")["pll"].sum(), rel=1e-6)
    for typed, sites in (
        ("heron", {"A", "B"}),
        ("stream valley", {"A", "B"}),
        ("Tai O", set()),
        ("S Egret Hwy", set()),
    ):
        page.fill("#search", typed)
        assert set(listed(page)) == sites, typed
    assert "No site of S Egret Hwy is in Tin Wan" in card(page)
    assert "No site of S Egret Hwy is in Tin Wan" in explained(town, "South Egret Highway, Tin Wan")
    page.select_option("#district", label="All districts")
    page.fill("#search", "")
    page.locator("#search").press_sequentially("North Egret")
    assert page.input_value("#district") == ""


def test_back_and_forward_go_from_card_to_card(page):
    def shown():
        return page.inner_text("#chosen h3"), page.input_value("#search"), listed(page)

    seen = [shown()]
    page.locator("#search").press_sequentially("Heron Peak Road")
    seen.append(shown())
    for link in (".threats a", ".threats a, .panel a[href^='#site=house']", "a[href^='#site=A']"):
        page.locator("#chosen").locator(link).first.click()
        seen.append(shown())
    assert len({title for title, *_ in seen[:4]}) == 4
    for earlier in seen[-2::-1]:
        page.go_back()
        assert shown() == earlier
    for later in seen[1:]:
        page.go_forward()
        assert shown() == later


def test_an_exported_link_opens_as_it_stands_and_an_unknown_one_says_so(page, town, browser):
    for name, column in (("catchments", "site_id"), ("facilities", "facility_id")):
        page.click(f"#tabs [data-list={name}]")
        row = exported(page, "#export").iloc[2]
        with browser.new_page() as other:
            other.goto(row["link"])
            assert row[column] in other.inner_text("#chosen h3")
    for link, name in (
        ("site=Z9", "Z9"),
        ("district=Atlantis", "Atlantis"),
        ("proposed-P9", "P9"),
        ("road=9", "road=9"),
    ):
        page.goto(f"{page.url.partition('#')[0]}#{link}")
        assert f"This link names “{name}”, which is not in this report" in page.inner_text("#found")
        assert card(page) == ""
    page.click("#list tbody tr")
    assert page.is_hidden("#found")


def test_a_proposed_site_is_found_and_has_a_link(open_report, demo_folder):
    page = open_report(demo_folder)
    site = table(demo_folder, "proposed_sites").iloc[0]
    chance = words.one_in(site["individual_risk"])
    for typed in ("p1", "sample gdns", "示例花园"):
        page.fill("#search", typed)
        assert page.inner_text("#chosen h3") == "P1 · Sample Gardens"
        assert chance in page.inner_text("#chosen .toll")
    assert chance in explained(demo_folder, "示例花园").split("\n")[2]
    link = page.get_attribute("#chosen .own-link", "href")
    assert link == page.locator("#proposed .own-link").first.get_attribute("href")
    other = open_report(demo_folder, suffix=link)
    assert 0 <= other.locator("#proposed h3").first.bounding_box()["y"] < 800


def test_a_place_outside_the_run_says_so_first(open_report, tin_wan, tmp_path):
    page = open_report(tin_wan)
    partial = table(tin_wan, "threats").query("facility_id == 'house C'")
    assert partial["site_id"].tolist() == ["A"]
    at_house, beyond = (f"{STARTS_M[name] + 50}, {SOUTH_M - 25}" for name in "CF")
    for typed in ("house C", at_house, beyond, "S Egret Hwy", "51.5, -0.1"):
        page.fill("#search", typed)
        assert card(page).startswith("Not assessed in this run."), typed
        assert page.inner_text("#found").startswith("Not assessed in this run.")
        assert not has_total(page)
        text = explained(tin_wan, typed)
        assert text.startswith("Not assessed in this run."), typed
        assert explained_total(text) is None
    page.fill("#search", "")
    page.click("#tabs [data-list=facilities]")
    row = page.locator("#list tbody tr", has_text="house C")
    assert "not assessed" in row.inner_text().lower()
    row.click()
    assert card(page).startswith("Not assessed in this run.")
    page.fill("#search", "house A")
    assert "Not assessed in this run" not in card(page)

    for typed, code in ((at_house, 0), (beyond, 2)):
        result = hkqra("sheet", tin_wan, typed, "--out", tmp_path / "sheet.pdf")
        assert result.exit_code == code
        assert result.output.removeprefix("Error: ").startswith("Not assessed in this run.")


def test_the_script_spells_as_python_does(browser):
    texts = [name for pair in STREETS.values() for name in pair] + [each for names in NAMES.values() for each in names]
    texts += [
        "Lantau Trail Section 7",
        "鳳凰徑第7段",
        "Central - Peng Chau",
        "Block 1-2",
        "Block 12",
        "太平山頂 峯",
        "A & B",
    ]
    texts += [
        "",
        " ",
        "-",
        "(",
        "=1+1",
        "區",
        "İ Rd",
        "22 61 0 114 0 0",
        "11SW 3",
        "22N 114N",
        "1 2 3",
        "33.4 S 70.6 W",
    ]
    texts += ["22º15’16” 114º10’53”", "22-15-16N 114-10-53E", "22°15.27'N 114°11'E", "832,815, 815,715", "-0 30 -70 30"]
    texts += ["832815mE 815715mN", "815715N 832815E", "lat: 22.2, lon: 114.1", "x=1 y=2", "22 deg 15 min 114 deg 1 min"]
    scripts = ROOT / "hkqra_gis/publish/report/scripts"
    folded = re.search("const folded = .*", (scripts / "lists.js").read_text(encoding="utf-8"))[0]
    districts = [spellings.search_key(name) for name in ("Tin Wan", "田灣區", "North", "北區")]
    with browser.new_page() as blank:
        answers = blank.evaluate(
            f"""([config, texts, districts]) => {{ {folded} {(scripts / "spellings.js").read_text(encoding="utf-8")}
                return texts.map((t) => [searchKey(t), roadOf(t) ?? null, readings(t, districts), positionIn(t)]);
            }}""",
            [{"spellings": spellings.shared_rules(texts)}, texts, districts],
        )
    for text, answer in zip(texts, answers, strict=True):
        position = spellings.position_in(text)
        readings = [list(each) for each in spellings.readings(text, districts)]
        assert answer == [spellings.search_key(text), spellings.road_of(text), readings, position and list(position)], (
            text
        )


@pytest.mark.parametrize(
    ("typed", "position"),
    [
        ("22°15'18\"N 114°10'48\"E", (114.18, 22.255)),
        ("22°15.3'N 114°11'E", (114 + 11 / 60, 22.255)),
        ("33 30 S, 70 45 W", (-70.75, -33.5)),
        ("815715N 832815E", (832815, 815715)),
        ("22 61 0 114 0 0", None),
        ("22N 114N", None),
        ("11SW 3", None),
    ],
)
def test_positions_are_read_as_on_paper(typed, position):
    assert spellings.position_in(typed) == pytest.approx(position)


def test_different_names_keep_different_keys():
    names = [
        "Block 1-2",
        "Block 12",
        "Queen's Road",
        "Queen South Road",
        "Queen's Road East",
        "Kennedy St",
        "Kennedy Rd",
    ]
    assert len({spellings.search_key(name) for name in names}) == len(names)
    assert spellings.road_of("Central - Peng Chau") is None
