"""Each edit, made in QGIS, against the same change in the source data or a result worked on paper."""

import datetime
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine
from rasterio.enums import Resampling
from shapely import Point, box

import hkqra_gis
from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.tools.check import check_pipeline
from hkqra_gis.tools.diff import differences
from tests.hillsides.made import road
from tests.review.conftest import (
    ABOVE_A,
    ABOVE_C,
    ABOVE_D,
    DRAWN,
    EAST_GULLY,
    HOUSES,
    REDRAWN,
    SLOPE,
    WEST_FLANK,
    WEST_GULLY,
    as_catchments,
    at,
    edit_in_qgis,
    house,
    id_at,
    made_site,
    on_map,
)
from tests.support import ROOT, hkqra

PAIR = ["catchment_id", "facility_id"]
NEW_HOUSE = "B-820100-819979"


def assert_same(results, expected, layers=None, ignoring=("supplied", "fingerprint")):
    for name in layers or expected.layers.keys() - {"corrections"}:
        columns = [column for column in expected.layers[name] if column not in ignoring]
        pd.testing.assert_frame_equal(*(each.layers[name][columns] for each in (results, expected)), obj=name)


def with_records_changed(site, houses):
    """The review `records`, made in the source data."""
    storeys = {"a": 12, "west": 1, NEW_HOUSE: 8}
    site.add("buildings", houses.values(), facility_id=list(houses), storeys=[storeys.get(name, 3) for name in houses])
    roads = [road(-60, -260, -140), road(-70, 150, 250)]
    site.add("routes", roads, facility_class=["R1", "R2"], facility_id=["road", "new"])
    crowns = [Point(200, 80), Point(-50, 90), Point(200, 120)]
    site.add("crowns", crowns, landslide_id=["e", "m", None], age=[None, None, "relict"], validated=["yes", None, None])
    site.add(
        "slopes", [box(0, -200, 40, -190)], **{name: [value] for name, value in (SLOPE | {"height_m": 20}).items()}
    )
    return site


CHANGED_HOUSES = {name: shape for name, shape in HOUSES.items() if name != "c"} | {
    "d": house(-300, -8),
    NEW_HOUSE: house(100, -15),
}


def assert_all_applied(results):
    assert set(results.corrections["status"]) == {"applied"}, results.corrections.to_string()
    assert not [warning for warning in results.summary["warnings"] if warning.startswith("corrections")]


def assert_outlines(results, fresh):
    """The review `outlines`, in terms that hold whatever the DEM and the ids."""
    whole = at(fresh, ABOVE_A).geometry.item()
    merged = at(fresh, WEST_GULLY).geometry.item() | at(fresh, WEST_FLANK).geometry.item()
    for point, outline in (
        (WEST_GULLY, merged),
        (ABOVE_A, whole & on_map(box(-500, -500, 0, 500))),
        (Point(30, 100), whole & on_map(box(0, -500, 500, 500))),
        (REDRAWN.centroid, on_map(REDRAWN)),
        (DRAWN.centroid, on_map(DRAWN)),
    ):
        assert (at(results, point).geometry.item() ^ outline).area < 1
        assert at(results, point)["area_m2"].item() == pytest.approx(outline.area)
    assert at(results, EAST_GULLY).empty
    assert at(results, ABOVE_D).empty
    assert at(results, DRAWN.centroid)[["deposits", "supplied"]].to_numpy().tolist() == [["many", "deposits"]]
    assert results.catchments.area.sum() == pytest.approx(results.catchments.union_all().area, rel=0.01)


def assert_values(results):
    """The review `values`, likewise."""

    def exposure(point, house_name):
        facility_id = results.facilities[results.facilities.intersects(on_map(HOUSES[house_name].centroid))]
        return results.exposures.set_index(PAIR).loc[id_at(results, point), facility_id["facility_id"].item()]

    assert at(results, EAST_GULLY)["size_class"].item() == "L"
    assert at(results, ABOVE_C)["n_recent"].item() == 4
    assert exposure(ABOVE_A, "a")["zone"] == 1
    assert exposure(EAST_GULLY, "b")[["zone", "location_factor"]].tolist() == [6, 0.5]
    assert not results.facilities.intersects(on_map(HOUSES["west"])).any()
    assert at(results, WEST_GULLY)["pll"].item() == 0
    struck = results.debris_strikes["facility_id"][results.debris_strikes["catchment_id"] == id_at(results, WEST_GULLY)]
    assert "road" not in set(struck)
    assert at(results, WEST_GULLY)["pll_runout"].item() < 1e-6
    assert "road" in set(results.exposures["facility_id"])
    noted = at(results, WEST_GULLY)
    assert (noted["remarks"].item(), noted["visited"].item()) == ("已視察", datetime.date(2026, 3, 9))
    assert results.ranked_catchments["remarks"].dropna().tolist() == ["已視察"]
    assert results.facilities["households"].dropna().tolist() == [6]
    assert exposure(EAST_GULLY, "east")["photo"] == "p1.jpg"


def test_an_unedited_copy_changes_nothing(reviews):
    results = reviews.run(reviews.folder / "fresh" / "risk.gpkg")
    assert results.layers.keys() == reviews.fresh.layers.keys()
    assert_same(results, reviews.fresh, ignoring=())
    assert results.corrections.empty
    pd.testing.assert_frame_equal(results.problems, reviews.fresh.problems)


def test_edits_to_records_give_the_same_as_in_the_source_data(reviews, tmp_path):
    results = reviews.first("records")
    assert_all_applied(results)
    assert len(results.corrections) == 11
    assert_same(results, with_records_changed(made_site(tmp_path), CHANGED_HOUSES).run())
    listed = pd.read_csv(reviews.folder / "records" / "corrections.csv", dtype="str").set_index("record")
    assert listed.loc["a", ["edit", "field", "old_value", "new_value"]].tolist() == ["changed", "storeys", "3", "12"]


def test_edits_to_outlines_give_the_same_as_supplied_catchments(reviews, tmp_path):
    results = reviews.first("outlines")
    assert_all_applied(results)
    assert_outlines(results, reviews.fresh)
    trimmed = at(reviews.fresh, ABOVE_C).geometry.item() - on_map(DRAWN)
    assert at(results, ABOVE_C)["area_m2"].item() == pytest.approx(trimmed.area, rel=0.01)
    # The redrawn face rises 60 m x tan 33.5°, and the slope's top no longer looks down on the house.
    assert at(results, REDRAWN.centroid)["relief_m"].item() == pytest.approx(39.7, abs=3.5)
    zones = [each.exposures.query("facility_id == 'd'")["zone"].min() for each in (reviews.fresh, results)]
    assert zones[1] > zones[0]

    given = results.catchments[["catchment_id", "geometry"]]
    given = given.assign(deposits=results.catchments["deposits"].where(results.catchments["supplied"] != ""))
    expected = as_catchments(made_site(tmp_path), given).run().catchments.set_index("catchment_id")
    columns = ["catchment_type", "area_m2", "relief_m", "n_recent", "size_class", "pll", "pll_runout"]
    edited = [
        id_at(results, point) for point in (WEST_GULLY, ABOVE_A, Point(30, 100), REDRAWN.centroid, DRAWN.centroid)
    ]
    found = results.catchments.set_index("catchment_id")
    pd.testing.assert_frame_equal(found.loc[edited, columns], expected.loc[edited, columns])


def test_edits_to_values_give_the_same_as_supplied_tables(reviews, tmp_path):
    results = reviews.first("values")
    assert_all_applied(results)
    assert_values(results)

    fresh = reviews.fresh
    catchments = fresh.catchments.drop(columns=["geometry", "fingerprint"]).set_index("catchment_id")
    # Table B6 makes a valley large by a steep area of over 20,000 m², which enters the model in no other way.
    east = id_at(fresh, EAST_GULLY)
    catchments.loc[east, ["area_m2", "steep_area_m2"]] = 30_000
    catchments.loc[id_at(fresh, ABOVE_C), "n_recent"] = 4
    exposures = fresh.exposures.drop(columns=["geometry", "fingerprint"]).query("facility_id != 'west'").set_index(PAIR)
    exposures = exposures.drop((id_at(fresh, WEST_GULLY), "road"))
    exposures.loc[(id_at(fresh, ABOVE_A), "a"), "zone"] = 1
    exposures.loc[(east, "b"), ["storeys", "zone", "location_factor"]] = [3, 6, 0.5]
    catchments.to_csv(tmp_path / "catchments.csv")
    exposures.to_csv(tmp_path / "exposures.csv")
    (tmp_path / "p.toml").write_text('[inputs]\ncatchments = "catchments.csv"\nexposures = "exposures.csv"\n')
    expected = hkqra_gis.run(tmp_path / "p.toml")
    assert expected.catchments.set_index("catchment_id").at[east, "size_class"] == "L"

    def per_landslide(run):
        rate = run.catchments.set_index("catchment_id")["landslides_per_year"]
        pll = run.exposures.set_index(PAIR)["pll"].sort_index()
        return pll.div(rate, level="catchment_id"), rate.drop(east).sort_index()

    for found, wanted in zip(per_landslide(results), per_landslide(expected), strict=True):
        pd.testing.assert_series_equal(found, wanted)


def test_deletions_take_their_risk_from_the_runout_model_too(reviews):
    results = reviews.run(reviews.folder / "deleted.gpkg", settings='[hillsides]\nmethod = "runout"')
    assert_all_applied(results)
    strikes = reviews.fresh.debris_strikes.set_index(PAIR)
    own = (strikes["pll_runout"] * (1 - strikes["other_ground_share"]))[id_at(reviews.fresh, EAST_GULLY)].sum()
    gone = own + strikes["pll_runout"].xs("a", level="facility_id").sum()
    assert results.summary["runout"]["pll"] == pytest.approx(reviews.fresh.summary["runout"]["pll"] - gone, rel=1e-3)
    assert "a" not in set(results.exposures["facility_id"])
    assert results.corrections.query("field == 'zone'")["reason"].str.contains("pll_report_191 only").all()


def test_what_cannot_be_applied_is_listed_with_why_and_changes_nothing(reviews):
    results = reviews.run(reviews.folder / "refused.gpkg")
    assert_same(results, reviews.fresh, ignoring=())
    listed = results.corrections
    assert set(listed["status"]) == {"not applied"}
    reasons = listed.set_index([listed["layer"], listed["field"].fillna(listed["edit"])])["reason"].groupby(
        level=[0, 1]
    )
    reasons = reasons.agg(" ".join).to_dict()
    for key, words in {
        ("catchments", "pll"): ["computes"],
        ("catchments", "steep_area_m2"): ["more than"],
        ("catchments", "added"): ["no land"],
        ("facilities", "storeys"): ["at most 200", "different ways"],
        ("facilities", "facility_id"): ["cannot be changed"],
        ("facilities", "added"): ["needs a facility_class"],
        ("flow_paths", "deleted"): ["afresh"],
        ("proximity_zones", "reshaped"): ["afresh"],
    }.items():
        assert all(word in reasons[key] for word in words)
        assert all(any(word in warning for warning in results.summary["warnings"]) for word in words)
    findings = check_pipeline(reviews.pipeline(reviews.folder / "refused.gpkg"))
    assert not findings.errors
    assert any("pll of" in warning for warning in findings.warnings)


@pytest.mark.parametrize("name", ["records", "outlines", "values"])
def test_edits_last_through_a_second_round(reviews, second_copies, name):
    results = reviews.run(second_copies[name, "more"])
    assert_all_applied(results)
    assert_same(results, reviews.first(name), ignoring=())
    assert results.slopes["note"].tolist() == ["seen"]
    assert results.corrections["edit_round"].tolist() == [1] * len(reviews.first(name).corrections) + [2]


@pytest.mark.parametrize(("name", "cell_m"), [("records", 2), ("outlines", 2), ("values", 2), ("outlines", 5)])
def test_edits_last_through_a_new_survey_of_buildings_and_a_new_dem(reviews, second_copies, tmp_path, name, cell_m):
    """The survey has one more house, and gives each of the others its neighbour's id and moves it by 0.5 m."""
    ids = dict(zip(HOUSES, [*list(HOUSES)[1:], "west"], strict=True))
    houses = {ids[old]: shapely.affinity.translate(shape, 0.5) for old, shape in HOUSES.items()}
    houses["more"] = house(-10, -20)
    site = made_site(tmp_path / "site", cell_m, houses)
    results = reviews.run(second_copies[name, "more"], site)
    assert_all_applied(results)
    if name == "outlines":
        assert_outlines(results, reviews.fresh)
    elif name == "values":
        assert_values(results)
    else:
        del houses[ids["c"]]
        houses |= {ids["d"]: house(-300, -8), NEW_HOUSE: house(100, -15)}
        storeys = [{ids["a"]: 12, ids["west"]: 1, NEW_HOUSE: 8}.get(each, 3) for each in houses]
        site = with_records_changed(site, houses)
        assert_same(results, site.add("buildings", houses.values(), facility_id=list(houses), storeys=storeys).run())


@pytest.mark.parametrize("name", ["records", "outlines", "values"])
def test_edits_last_when_the_dem_is_resampled(reviews, second_copies, tmp_path, name):
    site = made_site(tmp_path / "site")
    with rasterio.open(site.folder / "dem.tif") as coarse:
        side = round(coarse.width * 5 / 2)
        heights = coarse.read(1, out_shape=(side, side), resampling=Resampling.bilinear)
        profile = coarse.meta | {"width": side, "height": side, "transform": coarse.transform @ Affine.scale(2 / 5)}
    with rasterio.open(site.folder / "dem.tif", "w", **profile) as fine:
        fine.write(heights, 1)
    results = reviews.run(second_copies[name, "more"], site)
    assert set(results.corrections["status"]) == {"applied"}
    if name == "outlines":
        assert_outlines(results, reviews.fresh)
    elif name == "values":
        assert_values(results)
    else:
        houses = {key: shape for key, shape in HOUSES.items() if key != "c"}
        houses |= {"d": house(-300, -8), NEW_HOUSE: house(100, -15)}
        storeys = [{"a": 12, "west": 1, NEW_HOUSE: 8}.get(each, 3) for each in houses]
        site = with_records_changed(site, houses)
        assert_same(results, site.add("buildings", houses.values(), facility_id=list(houses), storeys=storeys).run())


def test_edits_can_be_undone(reviews, second_copies, tmp_path):
    results = reviews.run(second_copies["outlines", "undone"])
    assert_same(results, reviews.fresh, ignoring=())
    assert set(results.corrections["status"]) == {"undone"}

    houses = HOUSES | {"d": house(-320, -30)}
    site = with_records_changed(made_site(tmp_path), houses)
    expected = site.add("buildings", houses.values(), facility_id=list(houses), storeys=3).run()
    results = reviews.run(second_copies["records", "undone"])
    assert_same(results, expected)
    assert set(results.corrections.query("status == 'undone'")["record"]) == {"a", "west", "c", NEW_HOUSE}


def test_edits_that_the_source_has_caught_up_with_count_once_and_are_kept(reviews, tmp_path):
    houses = {f"new {name}": shape for name, shape in CHANGED_HOUSES.items()}
    results = reviews.run(reviews.folder / "records.gpkg", made_site(tmp_path, houses=houses))
    assert results.summary["hillsides"]["pll"] == pytest.approx(reviews.first("records").summary["hillsides"]["pll"])
    assert results.corrections.query("status == 'not applied'")["record"].tolist() == ["c"]
    assert any("c deleted" in warning for warning in results.summary["warnings"])


def test_a_run_of_part_of_the_area_keeps_the_edits_beyond_it(reviews, tmp_path):
    reviews.run(reviews.folder / "outlines.gpkg", out=tmp_path, top="extent = [819650, 819900, 819720, 820100]")
    assert "outside the area" in (tmp_path / "corrections.csv").read_text(encoding="utf-8-sig")
    assert_same(reviews.run(tmp_path / "risk.gpkg"), reviews.first("outlines"))


def test_a_copy_of_the_first_release_gives_what_it_can_and_says_what_it_cannot(reviews):
    """It has the edits that tests/promises lists, and FIRST_RELEASE_EDITS."""
    pipeline = reviews.folder / "format_1" / "pipeline.toml"
    pipeline.write_text(pipeline.read_text().replace("[inputs]", '[inputs]\ncorrections = "reviewed.gpkg"'))
    results = hkqra_gis.run(pipeline)
    listed = results.corrections.fillna({"field": ""})
    assert set(listed["status"]) == {"applied"}
    assert set(listed[["record", "edit", "field"]].itertuples(index=False, name=None)) == {
        ("H824592-802688", "deleted", ""),
        ("H824682-802622", "reshaped", ""),
        ("H824682-802622~2", "added", ""),
        ("H824752-802662", "changed", "deposits"),
        ("H824682-802622 > BLD025", "changed", "zone"),
        ("all > BLD010", "deleted", ""),
        ("drawn", "added", ""),
        ("BLD021", "changed", "storeys"),
        ("LS033", "changed", "validated"),
        ("0SE-A/C36", "changed", "standard"),
    }
    assert "H824592-802688" not in set(results.catchments["catchment_id"])
    assert "BLD010" not in set(results.exposures["facility_id"])
    assert any("no other edit can be seen" in warning for warning in results.summary["warnings"])


def test_the_four_keys_take_a_drawn_catchment(reviews, tmp_path):
    site = made_site(tmp_path)
    site.inputs["catchments"] = (reviews.folder / "drawn.gpkg").as_posix()
    assert at(site.run(), DRAWN.centroid)["area_m2"].min() == pytest.approx(DRAWN.area)


def test_edits_to_supplied_tables_need_no_map(reviews, tmp_path):
    fresh = (reviews.folder / "fresh" / "risk.gpkg").as_posix()
    lines = [f'{name} = "{fresh}"' for name in ("catchments", "exposures")]
    (tmp_path / "p.toml").write_text(
        "\n".join(["[inputs]", *lines, f"corrections = '{reviews.folder / 'values.gpkg'}'"])
    )
    found, expected = (run.catchments for run in (hkqra_gis.run(tmp_path / "p.toml"), reviews.first("values")))
    pd.testing.assert_frame_equal(found[["catchment_id", "pll"]], expected[["catchment_id", "pll"]])


def test_diff_matches_a_catchment_whose_outlet_moved(reviews, tmp_path):
    finer = hkqra_gis.run(made_site(tmp_path / "site", 2).pipeline(), tmp_path / "finer")
    old, new = (id_at(results, WEST_GULLY) for results in (reviews.fresh, finer))
    lines = differences(ResultFolder(reviews.folder / "fresh"), ResultFolder(tmp_path / "finer"), None)
    assert old != new
    assert all(new in line and f"was {old}" in line for line in lines if line.strip().startswith((old, new)))
    assert any(line.strip().startswith(new) for line in lines)


def test_the_guides_lines_can_be_added_to_the_file_that_init_writes(reviews, tmp_path):
    pipeline = tmp_path / "pipeline.toml"
    made_site(tmp_path / "data")
    assert hkqra("init", tmp_path / "data", "--out", pipeline).exit_code == 0
    guide = (ROOT / "docs" / "guides" / "corrections.md").read_text(encoding="utf-8")
    with pipeline.open("a", encoding="utf-8") as file:
        file.write(re.findall(r"(?s)```toml(.*?)```", guide)[0])
    shutil.copy(reviews.folder / "records.gpkg", tmp_path / "reviewed.gpkg")
    findings = check_pipeline(pipeline)
    assert (findings.errors, findings.inputs["corrections"]) == ([], "11 edits to apply")


@pytest.mark.parametrize(
    ("name", "fault"), [("dem.tif", "not a GeoPackage"), ("routes.gpkg", "no results"), ("", "folder"), ("x", "x")]
)
def test_a_file_that_is_no_copy_of_results_is_refused(reviews, name, fault):
    with pytest.raises(InputError, match=f"corrections.*{fault}"):
        reviews.run(reviews.site.folder / name)
    assert check_pipeline(reviews.pipeline(reviews.site.folder / name)).errors


def test_edited_barriers_give_what_the_same_changes_in_the_source_do(tmp_path):
    lines = {"gone": road(-8, -230, -170), "raised": road(-8, 170, 230), "new": road(-8, -80, -20)}
    site = made_site(tmp_path).add("barriers", [*lines.values()][:2], barrier_id=[*lines][:2], capacity_m3=300.0)
    before = hkqra_gis.run(site.pipeline(), tmp_path / "first")
    shutil.copy(tmp_path / "first" / "risk.gpkg", copy := tmp_path / "review.gpkg")
    edits = [
        ("barriers", "delete", "barrier_id = 'gone'"),
        ("barriers", "change", "barrier_id = 'raised'", {"capacity_m3": 5000.0}),
        ("barriers", "draw", on_map(lines["new"]).wkt, {"barrier_id": "new", "capacity_m3": 900.0}),
    ]
    edit_in_qgis(tmp_path, {copy: edits})
    site.inputs["corrections"] = copy.name
    corrected = site.run()
    del site.inputs["corrections"]
    site.add("barriers", [*lines.values()][1:], barrier_id=[*lines][1:], capacity_m3=[5000.0, 900.0])

    def pll(results):
        return results.facilities.set_index("facility_id")[["pll", "pll_runout"]].loc[["west", "east", "a"]].to_numpy()

    np.testing.assert_allclose(pll(corrected), pll(site.run()), rtol=1e-6)
    assert (np.sign(pll(corrected) - pll(before)).T == [1, -1, -1]).all()
