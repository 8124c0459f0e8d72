import re

import pandas as pd
import pytest
from shapely import LineString, Point, box

import hkqra_gis
from hkqra_gis.tools.diff.matching import match_catchments, match_facilities
from tests.hillsides.made import Site, road
from tests.promises.stored import FORMAT_1, RELEASE_2, copy_of
from tests.publish.runs import CATCHMENT, run, tables_only
from tests.review.conftest import EAST_GULLY, WEST_GULLY, house, id_at, two_gullies
from tests.support import hkqra


def diff(*arguments):
    result = hkqra("diff", *arguments)
    assert result.exit_code == 0, result.output
    return re.sub(" +", " ", result.output)


def test_the_same_run_from_moved_files_has_no_differences(results_of, tmp_path):
    text = diff(results_of("tables"), tables_only(tmp_path))
    assert "The inputs, settings and software are the same." in text
    assert "No differences in the results" in text


def test_new_gone_and_reranked_sites_are_listed_with_the_cause(results_of, tmp_path):
    text = diff(results_of("tables"), tables_only(tmp_path, zones=(4, 2, 5), ids="ABD"))
    assert "1 new, 1 gone, 2 re-ranked, 1 with another PLL; 0 unchanged." in text
    assert re.search(r"New\n-+\n.*\n.*\n D 3 ", text)
    assert re.search(r"Gone\n-+\n.*\n.*\n C 3 ", text)
    assert re.search(r"\n A 1 2 \S+ \S+ -\S+% zone 1 -> 4 \(road A\)\n", text)
    assert re.search(r"\n B 2 1 (\S+) \1\n", text)
    assert " catchments changed " in text
    assert "Settings" not in text


def test_changed_settings_are_named_and_lists_are_cut_only_on_request(results_of, tmp_path):
    doubled = tables_only(tmp_path, "[hillsides]\nrecognition = [0.2, 0.45, 0.5, 0.5]")
    text = diff(results_of("tables"), doubled, "--top", 1)
    assert " hillsides.recognition - [0.2, 0.45, 0.5, 0.5]\n" in text
    assert re.search(r" hillsides.pll \S+ \S+ \+100.0%\n", text)
    assert "and 2 more; --top 0 lists all" in text
    assert "Inputs" not in text
    assert "more;" not in diff(results_of("tables"), doubled, "--top", 0)


def test_runs_of_different_kinds_can_be_compared(results_of):
    text = diff(results_of("slopes"), results_of("tables"))
    assert " slopes removed " in text
    assert "0 new, 2 gone" in text
    assert "3 new, 0 gone" in text
    assert " dip_slope.risk_level hazardous -" in diff(results_of("study"), results_of("nothing found"))
    assert "No differences" in diff(results_of("awkward"), results_of("awkward"))


def layer(shapes, storeys=3):
    classes = ["R3" if isinstance(shape, LineString) else "B1" for shape in shapes.values()]
    columns = {"facility_class": classes, "storeys": storeys, "height_m": None, "name": None}
    return pd.DataFrame({"geometry": list(shapes.values()), **columns}, index=list(shapes))


HERE, THERE = box(0, 0, 10, 10), box(10, 0, 20, 10)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ({"a": HERE, "b": THERE}, {"b": HERE, "a": THERE}, {"a": "b", "b": "a"}),
        ({"a": HERE, "b": THERE}, {"b": box(1, 1, 11, 11), "a": box(11, 1, 21, 11)}, {"a": "b", "b": "a"}),
        ({"a": HERE}, {"a": box(90, 0, 99, 10)}, {"a": "a (old id)"}),
        ({"a": HERE}, {"a": box(90, 0, 99, 10), "b": HERE}, {"a": "b"}),
        ({"a": HERE}, {"b": THERE}, {}),
        ({"extended": HERE}, {"extended": box(0, 0, 40, 10)}, {}),
        ({"hut": box(0, 0, 3, 3)}, {"b": box(1.5, 1, 4.5, 4)}, {"hut": "b"}),
        ({"a": Point(0, 0), "b": Point(4, 0)}, {"c": Point(5, 0), "d": Point(1, 0)}, {"a": "d", "b": "c"}),
        ({"a": None, "b": HERE, "c": None}, {"a": THERE, "b": None, "d": None}, {}),
        ({"a": HERE}, {"road": road(5, 0, 10)}, {}),
        ({"a": road(0), "b": road(4)}, {"b": road(1), "a": road(5)}, {"a": "b", "b": "a"}),
        ({"a": road(0, 0, 90), "b": road(0, 90, 100)}, {"c": road(0, 0, 100)}, {"a": "c", "b": "c"}),
    ],
)
def test_facilities_are_matched_by_place(old, new, expected):
    assert match_facilities(layer(old), layer(new)).old == expected


def test_a_tower_is_told_from_the_podium_that_shares_its_footprint():
    old, new = layer({"a": HERE, "b": HERE}, [2, 30]), layer({"a": HERE, "b": HERE}, [30, 2])
    assert match_facilities(old, new).old == {"a": "b", "b": "a"}


def test_a_road_cut_in_pieces_is_one_road_but_a_branch_is_new():
    pieces = {f"p{n}": road(0, 100 * n, 100 * n + 100) for n in range(5)}
    match = match_facilities(layer({"a": road(0, 0, 500)}), layer(pieces | {"branch": LineString([(9, 0), (9, 50)])}))
    assert {match.new.get(name, name) for name in pieces} == {match.old["a"]}
    assert "branch" not in match.new


def test_supplied_catchments_may_swap_ids():
    far = box(50, 0, 60, 10)
    assert match_catchments(layer({"a": HERE, "b": far}), layer({"b": HERE, "a": far})).old == {"a": "b", "b": "a"}


@pytest.fixture(scope="module")
def two_years(tmp_path_factory):
    """A new survey moves each outline and passes the ids around. One goes to a new tower, below the east gully."""
    folder = tmp_path_factory.mktemp("two_years")
    site = Site(folder / "site", two_gullies)
    settings = "[uncertainty]\ndraws = 0\n[runout]\nenabled = false\n[programme]\nyears = 1\ncatchments_per_year = 1\n"
    site.add("buildings", [house(-200, -15), house(200, -35)], facility_id=["1", "2"], storeys=3)
    site.add("routes", [road(-60, -260, -140)], facility_class="R3", facility_id="r1")
    site.add(
        "slopes",
        [box(190, 0, 210, 15)],
        slope_id="cut",
        slope_type="soil_cut",
        standard="old",
        height_m=20.0,
        angle_deg=55.0,
    )
    old = hkqra_gis.run(site.pipeline(settings), folder / "old")
    houses = [house(-199.7, -15), house(200.3, -35), box(185, -20, 215, -2)]
    site.add("buildings", houses, facility_id=["2", "3", "1"], storeys=[3, 3, 30])
    site.add("routes", [road(-60.3, -260, -140)], facility_class="R3", facility_id="r2")
    hkqra_gis.run(site.pipeline(settings), folder / "new")
    return folder, id_at(old, WEST_GULLY), id_at(old, EAST_GULLY)


def test_renumbering_hides_nothing_and_the_new_tower_is_the_reason(two_years):
    folder, west, east = two_years
    text = diff(folder / "old", folder / "new")
    facilities = text.partition("\nFacilities\n")[2]
    assert "1 new, 0 gone" in facilities
    assert "3 have a new id" in facilities
    assert re.search(r"New\n-+\n.*\n.*\n 1 1 ", facilities)
    tower = r"now linked to 1 \(new, 30 storeys, PLL \S+\)"
    assert re.search(rf"\n {east} \d+ 1 \S+ \S+ \+\S+% {tower}", text)
    assert re.search(rf"\n {east} hillside - 1 \d+ 1 risk rose from .*: {tower}", text)
    assert re.search(rf"\n {west} hillside 1 - 1 \d+ pushed out by {east}\n", text)
    assert "(gone" not in text
    assert re.search(r"\n cut 1 1 \S+ \S+ \+\S+% 1 is now at its toe", text)
    assert "toe_facility_id" not in text
    assert "no longer linked to 1 (old id) (gone, 30 storeys" in diff(folder / "new", folder / "old")


def programme_of(folder, sites, years):
    """Each site is its zone, and any further fields. Two are taken a year."""
    blank = {"programme_status": None, "finished_pll": None}
    catchments = [CATCHMENT | blank | {"catchment_id": name} | dict(*more) for name, (_, *more) in sites.items()]
    exposures = [
        {"catchment_id": name, "facility_id": f"road {name}", "facility_class": "R3", "zone": zone}
        for name, (zone, *_) in sites.items()
    ]
    settings = f"[uncertainty]\ndraws = 0\n[programme]\nyears = {years}\ncatchments_per_year = 2"
    return run(folder, settings, catchments=catchments, exposures=exposures)


def test_each_site_that_enters_leaves_or_moves_has_its_reason(tmp_path):
    built, studying = {"programme_status": "works_built"}, {"programme_status": "studying"}
    old = {"A": (1,), "B": (2,), "C": (3,), "D": (4,), "E": (5,), "F": (6,), "R": (3, built)}
    new = old | {"A": (1, built), "C": (7,), "F": (6, studying), "R": (1, built | {"finished_pll": 1e-12})}
    del new["D"]
    text = diff(programme_of(tmp_path / "old", old, [2031, 2032]), programme_of(tmp_path / "new", new, [2032, 2033]))
    assert "3 entered, 3 left, 1 moved to another year; 0 kept their year." in text
    for row in (
        r"F hillside - 2032 6 \d its study is under way",
        r"R hillside - 2032 7 1 returned: higher risk; risk rose from .*: zone 3 -> 1 \(road R\)",
        r"E hillside - 2033 5 3 takes a place left by A, C, D",
        r"A hillside 2031 - 1 6 finished: works built",
        r"C hillside 2032 - 3 5 risk fell from .*: zone 3 -> 7 \(road C\)",
        r"D hillside 2032 - 4 - no longer among the assessed sites",
        r"B hillside 2031 2033 2 2 2031 has passed, and it is not marked as finished",
    ):
        assert re.search(rf"\n {row}\n", text), text


def test_giving_counted_years_their_dates_moves_no_site(tmp_path):
    sites = {"A": (1,), "B": (2,), "C": (3,)}
    text = diff(programme_of(tmp_path / "counted", sites, 2), programme_of(tmp_path / "dated", sites, [2031, 2032]))
    assert "moved to another year" not in text


def test_a_new_site_or_a_larger_programme_is_given_as_the_reason(tmp_path):
    small = programme_of(tmp_path / "small", {"A": (1,), "B": (2,), "C": (3,)}, 1)
    large = programme_of(tmp_path / "large", {"A": (1,), "B": (2,), "C": (3,), "N": (4,)}, 2)
    text = diff(small, large)
    assert " C hillside - 2 3 3 the programme now takes 4 catchments, not 2\n" in text
    assert " N hillside - 2 - 4 a new site, above road N (new)\n" in text
    assert " C hillside 2 - 3 3 the programme now takes 2 catchments, not 4\n" in diff(large, small)


def test_folders_from_before_the_programme_still_compare(two_years, tmp_path):
    first, second = (copy_of(release, tmp_path / release.name) / "results" for release in (FORMAT_1, RELEASE_2))
    today = two_years[0] / "new"
    assert "Programme" not in diff(first, second)
    assert "Only the new run has a programme. Sites in it: 2." in diff(first, today)
    assert "Only the old run has a programme." in diff(today, second)
    assert "No differences" in diff(today, today)
