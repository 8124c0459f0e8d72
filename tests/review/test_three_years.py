"""A programme carried through three years of edits in QGIS, while the data change beneath it."""

import shutil
from types import SimpleNamespace

import pandas as pd
import pytest
from shapely import Point

import hkqra_gis
from tests.review.conftest import (
    EAST_GULLY,
    HOUSES,
    WEST_GULLY,
    at,
    edit_in_qgis,
    house,
    id_at,
    made_site,
    on_map,
    road,
)

PROGRAMME = "[uncertainty]\ndraws = 0\n[programme]\nyears = [{}, 2035]\ncatchments_per_year = 2\nslopes_per_year = 1\n"
CROWNS = [Point(-200, 60), Point(200, 80), Point(-50, 90)]


def status(results, point, value):
    return "catchments", "change", f"catchment_id = '{id_at(results, point)}'", {"programme_status": value}


def renumbered(site, year, houses):
    site.add("buildings", houses, facility_id=[f"{year}-{n}" for n in range(len(houses))][::-1], storeys=3)


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    folder = tmp_path_factory.mktemp("years")
    site = made_site(folder / "site")

    def next_year(year, steps):
        copy = shutil.copy(folder / str(year - 1) / "risk.gpkg", folder / f"{year}.gpkg")
        edit_in_qgis(folder, {copy: steps})
        return hkqra_gis.run(site.pipeline(f"corrections = '{copy}'\n{PROGRAMME.format(year)}"), folder / str(year))

    first = hkqra_gis.run(site.pipeline(PROGRAMME.format(2031)), folder / "2031")
    last_id = first.programme_sites.dropna(subset="study_area_id")["site_id"].iloc[-1]
    renumbered(site, 2032, list(HOUSES.values()))
    second = next_year(
        2032,
        [
            status(first, WEST_GULLY, "no_works_needed"),
            status(first, EAST_GULLY, "works_built"),
            ("catchments", "change", f"catchment_id = '{last_id}'", {"programme_status": "studying"}),
            ("catchments", "add_column", "file_ref", "text"),
            ("catchments", "change", f"catchment_id = '{last_id}'", {"file_ref": "GC 4/1"}),
            ("slopes", "change", "slope_id = 'cut'", {"programme_status": "works_built", "standard": "robust"}),
        ],
    )
    renumbered(site, 2033, list(HOUSES.values()))
    site.add("crowns", [*CROWNS, *(Point(-200, up) for up in (30, 90, 120))], landslide_id=list("abcdef"))
    wall = on_map(road(-10, 160, 240)).wkt
    third = next_year(
        2033,
        [
            ("barriers", "draw", wall, {"capacity_m3": 2000.0}),
            ("catchments", "change", f"catchment_id = '{last_id}'", {"programme_status": "no_works_needed"}),
        ],
    )
    renumbered(site, 2034, [*HOUSES.values(), house(200, -12)])
    risen = float(at(third, WEST_GULLY)["pll_unmitigated"].item())
    accepted = ("catchments", "change", f"catchment_id = '{id_at(third, WEST_GULLY)}'", {"finished_pll": risen})
    fourth = next_year(2034, [accepted])
    return SimpleNamespace(site=site, folder=folder, last_id=last_id, runs=[first, second, third, fourth])


def planned(results):
    return results.programme_sites.set_index("site_id")["year"].to_dict()


def warns(results, words):
    return any(words in warning for warning in results.summary["warnings"])


def test_no_status_is_lost(years):
    for results, last in zip(years.runs[1:], ("studying", "no_works_needed", "no_works_needed"), strict=True):
        sites = results.ranked_sites.set_index("site_id")
        assert sites.query("programme_status != 'not_started'")["programme_status"].to_dict() == {
            id_at(results, WEST_GULLY): "no_works_needed",
            id_at(results, EAST_GULLY): "works_built",
            years.last_id: last,
            "cut": "works_built",
        }
        assert "not applied" not in set(results.corrections["status"])


def test_nothing_is_planned_twice_and_work_under_way_keeps_its_place(years):
    first, second, third, _ = years.runs
    finished = {id_at(first, WEST_GULLY), id_at(first, EAST_GULLY), "cut"}
    assert finished <= planned(first).keys()
    assert not finished & planned(second).keys()
    assert planned(first)[years.last_id] > 2032
    assert planned(second)[years.last_id] == 2032
    assert years.last_id not in planned(third)
    assert all(results.programme_sites["site_id"].is_unique for results in years.runs)


def test_a_finished_site_returns_with_its_reason_until_the_risk_is_accepted(years):
    first, second, third, fourth = years.runs
    west, east = id_at(first, WEST_GULLY), id_at(first, EAST_GULLY)
    returned = [each.ranked_sites.set_index("site_id")["returned"].dropna().to_dict() for each in years.runs[1:]]
    above_new_house = set(fourth.exposures.query("facility_id == '2034-0' and pll > 0")["catchment_id"])
    assert east in above_new_house
    assert returned == [
        {},
        {west: "new_landslides"},
        dict.fromkeys(above_new_house & {east, years.last_id}, "new_buildings"),
    ]
    assert at(second, WEST_GULLY)["finished_pll"].item() == pytest.approx(at(first, WEST_GULLY)["pll"].item())
    assert "new landslides" in third.programme_sites.set_index("site_id").loc[west, "reason"]
    assert west not in planned(fourth)


def test_built_works_warn_until_their_barrier_is_drawn(years):
    assert [warns(results, "no barrier lowers") for results in years.runs] == [False, True, False, False]


def test_a_reviewers_column_reaches_the_list_of_sites(years):
    sites = pd.read_csv(years.folder / "2034" / "ranked_sites.csv").set_index("site_id")
    assert sites["file_ref"].dropna().to_dict() == {years.last_id: "GC 4/1"}


def test_tiling_changes_nothing(years):
    settings = f"corrections = '{years.folder / '2034.gpkg'}'\n{PROGRAMME.format(2034)}"
    tiled = years.site.run(f"{settings}[compute]\ntile_m = 450\nworkers = 1\ncache = false\n")
    pd.testing.assert_frame_equal(tiled.programme_sites, years.runs[-1].programme_sites)


def test_a_change_of_settings_brings_no_site_back(years):
    site = made_site(years.folder / "same")
    results = site.run(f"corrections = '{years.folder / '2032.gpkg'}'\n[climate]\nrain_increase = 0.28\n")
    assert results.ranked_sites["returned"].isna().all()
    assert warns(results, "higher with no new landslide or building")


def test_an_unknown_height_is_checked(years):
    houses = [house(-200, -8), house(-186, -8), house(-214, -8)]
    results = made_site(years.folder / "unknown").add("buildings", houses).run("[uncertainty]\ndraws = 0\n")
    assert "assumed_height=1" in at(results, WEST_GULLY)["checks"].item()
    assert not years.runs[0].catchments["checks"].str.contains("assumed_height").any()
