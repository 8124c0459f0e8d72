"""Places in words, the joint list, finding a site by its name, and running one area."""

import re
import shutil
import tomllib

import pandas as pd
import pytest
import shapely

from hkqra_gis.access.naming import described
from hkqra_gis.places.names import gazetteer
from hkqra_gis.style.place_phrases import in_each_language
from tests.publish import runs
from tests.publish.runs import CATCHMENT, SLOPE, csv_rows, square
from tests.support import ROOT, hkqra

WEST_M, SOUTH_M = 835_000, 813_000


def street(name_en, name_zh, west_m, east_m, north_m):
    line = shapely.LineString([(WEST_M + west_m, SOUTH_M + north_m), (WEST_M + east_m, SOUTH_M + north_m)])
    return {"name": f"{name_zh} {name_en or ''}".strip(), "name_en": name_en, "name_zh": name_zh, "geometry": line}


def house(name, west_m, side_m=10, storeys=3):
    return {"facility_id": name, "storeys": storeys, "geometry": square(WEST_M + west_m, SOUTH_M - 20, side_m)}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Catchments A to D stand 1 km apart, above unnamed houses a to d. One unnamed road runs below A and B."""
    starts_m = dict(zip("ABCD", range(0, 4000, 1000), strict=True))
    exposures = [{"catchment_id": name, "facility_id": name.lower(), "zone": 4} for name in starts_m]
    exposures += [{"catchment_id": name, "facility_id": "road", "zone": 1} for name in "AB"]
    road = street(None, "", -100, 1200, -200)["geometry"]
    return runs.run(
        tmp_path_factory.mktemp("town"),
        crs="EPSG:2326",
        catchments=[
            CATCHMENT | {"catchment_id": name, "geometry": square(WEST_M + x_m, SOUTH_M)}
            for name, x_m in starts_m.items()
        ],
        buildings=[
            *(house(name.lower(), x_m + 45) for name, x_m in starts_m.items()),
            *(house(f"podium {x_m}", x_m, 30, 2) for x_m in (200, 3200)),
            *(house(f"tower {x_m}", x_m + 5, 15, 20) for x_m in (200, 3200)),
        ],
        routes=[{"facility_id": "road", "facility_class": "R5", "geometry": road}],
        exposures=exposures,
        slopes=[SLOPE | {"slope_id": "S", "geometry": square(WEST_M + 2400, SOUTH_M + 60, 20)}],
        place_names=[
            street("Po Shan Road", "寶珊道", -100, 500, -200),
            street("Kennedy Rd.", "堅尼地道", 500, 800, -200),
            street(None, "堅尼地道", 800, 1200, -200),
            street("Mui Lane", "梅巷", 2000, 2350, -50),
        ],
        districts=[
            {
                "name_en": "Central & Western",
                "name_zh": "中西區",
                "geometry": square(WEST_M - 500, SOUTH_M - 900, 2000),
            },
            {"name_en": "Sha Tin", "name_zh": "沙田區", "geometry": square(WEST_M + 1500, SOUTH_M - 900, 2000)},
        ],
    )


def test_each_site_reads_as_a_place_in_both_languages(town):
    assert {row["site_id"]: (row["place"], row["place_zh"]) for row in csv_rows(town, "ranked_sites")} == {
        "A": ("above Po Shan Road, Central & Western", "中西區，寶珊道上方"),
        "B": ("above Kennedy Rd., Central & Western", "中西區，堅尼地道上方"),
        "C": ("above Mui Lane, Sha Tin", "沙田區，梅巷上方"),
        "D": ("0.7 km from Mui Lane, Sha Tin", "沙田區，距梅巷0.7公里"),
        "S": ("near Mui Lane, Sha Tin", "沙田區，梅巷附近"),
    }


def test_english_prefers_a_nearby_english_name_to_one_in_chinese_alone(tmp_path):
    starts_m = {"A": 0, "B": 2000, "C": 6000}
    out = runs.run(
        tmp_path,
        crs="EPSG:2326",
        catchments=[
            CATCHMENT | {"catchment_id": name, "geometry": square(WEST_M + x_m, SOUTH_M)}
            for name, x_m in starts_m.items()
        ],
        buildings=[house(name.lower(), x_m + 45) for name, x_m in starts_m.items()],
        exposures=[{"catchment_id": name, "facility_id": name.lower(), "zone": 4} for name in starts_m],
        place_names=[
            *(street(None, name, x_m, x_m + 100, -40) for name, x_m in (("甲路", 0), ("乙路", 2000), ("丙路", 6000))),
            street("First Road", "第一路", 0, 100, -200),
            street("Second Road", "第二路", 2000, 2100, -620),
        ],
    )
    assert {row["site_id"]: (row["place"], row["place_zh"]) for row in csv_rows(out, "ranked_sites")} == {
        "A": ("near First Road", "甲路上方"),
        "B": ("0.6 km from Second Road", "乙路上方"),
        "C": ("above 丙路", "丙路上方"),
    }
    houses = {row["facility_id"]: (row["place"], row["place_zh"]) for row in csv_rows(out, "ranked_facilities")}
    assert houses["a"] == ("near First Road", "甲路附近")


def test_an_unnamed_road_is_near_an_english_name_if_there_is_one():
    streets = gazetteer(pd.DataFrame([street(None, "甲路", 0, 100, 0), street("First Road", "第一路", 0, 100, -300)]))
    unnamed = pd.DataFrame({"name": [None], "name_zh": [None]}, dtype="str")
    names = described(unnamed, shapely.points([(WEST_M, SOUTH_M + 20)]), streets, ("near {}", "{}附近"))
    assert names.to_numpy().tolist() == [["near First Road", "甲路附近"]]


def test_the_joint_list_ranks_every_site_once(town):
    sites = pd.read_csv(town / "ranked_sites.csv")
    parts = [pd.read_csv(town / f"ranked_{name}.csv") for name in ("catchments", "slopes")]
    assert sites["pll"].tolist() == sorted(pd.concat(parts)["pll"], reverse=True)
    assert sites["rank"].tolist() == [1, 2, 3, 4, 5]
    assert sites.set_index("site_id").loc["S", ["kind", "map_label"]].tolist() == ["slope", "S1"]


@pytest.mark.parametrize(
    ("name", "halves"),
    [
        ("寶珊道 Po Shan Rd.", ("Po Shan Rd.", "寶珊道")),
        ("Sample Bay Road 示例灣道", ("Sample Bay Road", "示例灣道")),
        ("示例苑 A座", (None, "示例苑 A座")),
        ("Route 9", ("Route 9", None)),
    ],
)
def test_a_name_in_both_languages_is_split(name, halves):
    assert in_each_language(name) == halves


@pytest.mark.parametrize(
    ("typed", "site"),
    [
        ("c2", "Catchment B"),
        ("S1", "Slope S"),
        ("kennedy road", "Catchment B"),
        ("寶珊道", "Catchment A"),
        ("central and western", "Catchment A"),
        ("837050 E, 813050 N", "Catchment C"),
        ("838050 812985", "Facility d"),
    ],
)
def test_explain_finds_a_site_by_label_name_or_coordinates(town, typed, site):
    result = hkqra("explain", town, typed)
    assert result.exit_code == 0, result.output
    assert f"\n{site}\n" in f"\n{result.output}"


def test_explain_lists_a_place_with_its_total_and_takes_degrees(town):
    sites = pd.read_csv(town / "ranked_sites.csv").set_index("site_id")
    assert f"Sites: 3, with a PLL of {sites['pll'][['C', 'D', 'S']].sum():.6e}" in hkqra("explain", town, "沙田").output
    degrees = ", ".join(map(str, sites.loc["C", ["latitude_deg", "longitude_deg"]]))
    assert f"It lies in {sites['map_label']['C']}," in hkqra("explain", town, degrees).output
    result = hkqra("explain", town, "Kennedy")
    assert (result.exit_code, "The nearest are Kennedy Rd." in result.output) == (2, True)
    assert hkqra("explain", town, "800000, 800000").output.startswith("Not assessed in this run.")


def test_explain_finds_names_in_a_folder_of_the_first_release():
    folder = ROOT / "tests/promises/format_1/results"
    name = next(row["name"] for row in csv_rows(folder, "ranked_facilities") if row["name"])
    assert "This agrees with risk.gpkg" in hkqra("explain", folder, name).output


@pytest.mark.parametrize(
    "area",
    [("--district", "沙田"), ("--extent", "836500,812000,839000,814000"), ("--extent", 836500, 812000, 839000, 814000)],
)
def test_one_area_has_its_own_sites_and_problems_alone(town, tmp_path, area):
    result = hkqra("run", town.parent / "pipeline.toml", *area, "--out", tmp_path)
    assert result.output.endswith(f"Open {tmp_path / 'report.html'}\n")
    assert "above Mui Lane, Sha Tin" in result.output
    whole = {row["district"]: row["pll"] for row in csv_rows(town, "district_totals")}
    assert {row["district"]: row["pll"] for row in csv_rows(tmp_path, "district_totals")} == {
        "Sha Tin": whole["Sha Tin"]
    }
    problems = csv_rows(tmp_path, "problems")
    assert [row["record"] for row in problems if "podium" in row["problem"]] == ["podium 3200"]
    assert len([row for row in csv_rows(town, "problems") if "podium" in row["problem"]]) == 2
    assert any("outside the area run" in row["problem"] for row in problems)


@pytest.mark.parametrize(
    ("area", "message"),
    [
        (("--district", "Atlantis"), "Choose one of Central & Western, Sha Tin"),
        (("--extent", "1,2,3"), "is not four numbers"),
        (("--extent", "3,2,1,4"), "west < east"),
    ],
)
def test_a_wrong_area_is_refused(town, tmp_path, area, message):
    result = hkqra("run", town.parent / "pipeline.toml", *area, "--out", tmp_path)
    assert (result.exit_code, message in result.output) == (2, True), result.output


def test_a_run_repeats_open_marks_and_says_how_to_get_names(town, tmp_path):
    lines = (town.parent / "pipeline.toml").read_text(encoding="utf-8").splitlines()
    kept = [line for line in lines if not line.startswith("place_names")]
    (path := town.parent / "marked.toml").write_text("\n".join(["# CONFIRM: the sea level.", *kept]), encoding="utf-8")
    output = hkqra("run", path, "--out", tmp_path).output
    assert "line 1 is still to be confirmed: the sea level" in output
    assert "add the input `place_names`" in output
    assert "835050 E, 813050 N, Central & Western" in output
    assert 'id="no-names"' in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_init_shows_the_extent_and_takes_street_names_for_place_names(town, tmp_path):
    (data := tmp_path / "data").mkdir()
    for name, new_name in (("place_names", "street_names"), ("routes", "roads"), ("districts", "districts")):
        shutil.copy(town.parent / f"{name}.gpkg", data / f"{new_name}.gpkg")
    hkqra("init", data)
    text = (data / "pipeline.toml").read_text(encoding="utf-8")
    settings = tomllib.loads(text.replace("# extent =", "extent ="))
    assert len(settings["extent"]) == 4
    assert settings["inputs"]["place_names"]["path"] == "street_names.gpkg"
    assert settings["inputs"]["routes"]["path"] == "roads.gpkg"


def test_a_drafted_site_study_gives_no_verdict(demo_folder, tmp_path):
    hkqra("site", demo_folder, csv_rows(demo_folder, "ranked_catchments")[0]["catchment_id"], "--out", tmp_path)
    output = hkqra("run", tmp_path / "site.toml", "--out", tmp_path / "out").output
    assert "on placeholder values, so no verdict is given" in output
    assert "unacceptable" not in output.lower()
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert re.findall("<h1>(.*?)</h1>", page)[0] == "This site study is a draft, and gives no verdict yet."


def test_underground_structures_elsewhere_are_not_listed(tmp_path):
    kinds = {"home": (45, "T"), "near": (100, "U"), "far": (5000, "U")}
    folder = runs.run(
        tmp_path,
        crs="EPSG:2326",
        catchments=[CATCHMENT | {"catchment_id": "A", "geometry": square(WEST_M, SOUTH_M)}],
        buildings=[
            {"BUILDINGSTRUCTUREID": name, "BUILDINGSTRUCTURETYPE": kind, "geometry": house(name, x_m)["geometry"]}
            for name, (x_m, kind) in kinds.items()
        ],
        exposures=[{"catchment_id": "A", "facility_id": "home", "zone": 4}],
    )
    extent = WEST_M - 100, SOUTH_M - 100, WEST_M + 300, SOUTH_M + 300
    assert hkqra("run", tmp_path / "pipeline.toml", "--extent", *extent, "--out", tmp_path / "area").exit_code == 0
    for results, listed in ((folder, ["far", "near"]), (tmp_path / "area", ["near"])):
        assert [row["record"] for row in csv_rows(results, "problems") if "underground" in row["problem"]] == listed
