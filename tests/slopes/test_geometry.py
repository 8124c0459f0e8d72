"""Made ground whose answers are worked out on paper."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely

from tests.slopes.cases import Site, by_id, house, problems_of, profile, road, run_slopes, slope

CUT = profile((0, 30), (15, 12))
"""18 m high over 15 m in plan."""
FACE = shapely.box(0, -30, 15, 30)
ANGLE_DEG = math.degrees(math.atan(18 / 15))


def degrees(rise, run):
    return math.degrees(math.atan2(rise, run))


def only(outcome):
    return outcome.results.slopes.iloc[0]


@pytest.mark.parametrize("cell_m", [5, 2])
@pytest.mark.parametrize("bearing_deg", [0, 17, 45, 90, 133, 200, 291])
def test_a_cut_with_houses_at_toe_and_crest(tmp_path, bearing_deg, cell_m):
    site = Site(tmp_path, CUT, bearing_deg, cell_m).add("slopes", slope(FACE))
    row = only(site.add("buildings", house("below", 24), house("above", -14)).run())
    assert row[["height_m", "angle_deg", "length_m"]].tolist() == pytest.approx([18, ANGLE_DEG, 60], abs=0.02)
    assert row["face_area_m2"] == pytest.approx(60 * math.hypot(18, 15), rel=1e-3)
    assert row["shadow_angle_deg"] == pytest.approx(degrees(18, 24), abs=0.02)
    assert row[["toe_distance_m", "crest_distance_m"]].tolist() == pytest.approx([9, 4], abs=0.02)
    assert row[["toe_facility_id", "crest_facility_id", "toe_group"]].tolist() == ["below", "above", "1a"]
    # Tables G1a and H2a, with H5a at 36.9° and H6a at L / H = 0.22.
    toe = 0.7455 * 0.4 * 0.000014 + 0.1659 * 0.7 * 0.0006 + 0.0841 * 1.5 * 0.0485 + 0.0045 * 2 * 0.305
    crest = 0.7455 * 0.4 * 0.00015 + 0.1659 * 0.7 * 0.003 + 0.0841 * 1.5 * 0.034 + 0.0045 * 2 * 0.23
    assert row["pll"] == pytest.approx(10.4e-6 * 60 * math.hypot(18, 15) * 9 * (toe + crest), rel=1e-3)
    assert not row["dem_too_coarse"]


def test_a_cut_in_a_hillside(tmp_path):
    ground = profile((-200, 130), (0, 30), (15, 12), (30, 12), (200, -22))
    row = only(Site(tmp_path, ground, 33).add("slopes", slope(FACE)).add("buildings", house("down", 45)).run())
    # The ground breaks again three cells from the toe, which blurs the level found for it.
    assert row[["height_m", "angle_deg"]].tolist() == pytest.approx([18, ANGLE_DEG], abs=0.2)
    assert row["shadow_angle_deg"] == pytest.approx(degrees(21, 45), abs=0.1)


def test_a_slope_that_is_longer_down_the_fall_than_across_it(tmp_path):
    site = Site(tmp_path, profile((0, 40), (50, 10)), 70).add("slopes", slope(shapely.box(0, -4, 50, 4)))
    row = only(site.add("buildings", house("below", 55)).run())
    assert row[["height_m", "length_m", "shadow_angle_deg"]].tolist() == pytest.approx(
        [30, 8, degrees(30, 55)], abs=0.1
    )


def test_a_face_that_curves_round_a_knoll(tmp_path):
    site = Site(tmp_path, lambda x, y: CUT(np.hypot(x, y) - 40, y))
    ring = shapely.Point(0, 0).buffer(55, 32) - shapely.Point(0, 0).buffer(40, 32)
    row = only(site.add("slopes", slope(ring)).add("buildings", house("below", -74), house("above", 26)).run())
    assert row[["height_m", "angle_deg"]].tolist() == pytest.approx([18, ANGLE_DEG], abs=0.2)
    assert row["length_m"] == pytest.approx(2 * math.pi * 47.5, rel=0.01)
    assert row["shadow_angle_deg"] == pytest.approx(degrees(18, 24), abs=0.3)
    assert row["crest_distance_m"] == pytest.approx(40 - math.hypot(36, 5), abs=0.05)


def test_a_bump_in_the_dem_does_not_set_the_shadow_angle(tmp_path):
    site = Site(tmp_path, lambda x, y: CUT(x, y) + 6 * ((x < 0) & (abs(y) < 5)), cell_m=2)
    site.add("slopes", slope(FACE, angle_deg=ANGLE_DEG)).add("buildings", house("at the foot", 15))
    assert only(site.run())["shadow_angle_deg"] == pytest.approx(ANGLE_DEG, abs=0.02)


def test_the_pieces_of_one_slope_add_up(tmp_path):
    pieces = shapely.MultiPolygon([shapely.box(0, -90, 15, -50), shapely.box(0, 40, 15, 70)])
    row = only(Site(tmp_path, CUT, 20).add("slopes", slope(pieces)).add("buildings", house("in the gap", 20)).run())
    assert row[["height_m", "length_m"]].tolist() == pytest.approx([18, 70], abs=0.05)
    assert row["toe_group"] == "none"


def test_the_worst_facility_is_not_the_nearest(tmp_path):
    site = Site(tmp_path, CUT, 25).add("slopes", slope(FACE)).add("buildings", house("house", 20))
    outcome = site.add("routes", road("lane", 17, "R1", 2), road("trunk", 31, "R5"), road("top", -9, "R4")).run()
    row = only(outcome)
    # Deaths to a failure: the lane 0.03, the trunk road 0.05 and the house 0.15.
    assert row[["toe_facility_id", "crest_facility_id", "crest_group"]].tolist() == ["house", "top", "2b"]
    assert row["crest_distance_m"] == pytest.approx(5)
    below = outcome.slopes.routes_below.set_index("facility_id")["crest_to_facility_m"]
    assert below.to_dict() == pytest.approx({"lane": 16, "trunk": 27}, abs=0.02)
    regrouped = only(site.run(more='[slopes]\nfacility_groups = { R1 = "1b" }'))
    assert regrouped[["toe_facility_id", "toe_group"]].tolist() == ["lane", "1b"]


def test_a_hut_has_no_protection(tmp_path):
    site = Site(tmp_path, CUT).add("slopes", slope(FACE)).add("buildings", house("hut", 20, protected=False))
    assert only(site.run())["toe_group"] == "1b"


@pytest.mark.parametrize(
    ("ground", "building"),
    [
        (CUT, house("past the end", 20, y=40)),
        (CUT, house("far out", 120)),
        (profile((0, 30), (15, 12), (22, 12), (30, 28), (38, 12)), house("behind a bank", 45)),
        (profile((-25, 12), (-8, 30), (0, 30), (15, 12)), house("over the top", -38)),
    ],
)
def test_a_house_out_of_the_way_has_no_risk(tmp_path, ground, building):
    row = only(Site(tmp_path, ground, 40, 2).add("slopes", slope(FACE)).add("buildings", building).run())
    assert row[["toe_group", "crest_group", "pll"]].tolist() == ["none", "none", 0]


def test_supplied_values_beat_measured_ones(tmp_path):
    site = Site(tmp_path, CUT, 10).add("buildings", house("house", 30)).add("routes", road("road", 21, "R5"))
    records = [
        slope(FACE, slope_id="taller", height_m=24.0),
        slope(FACE, slope_id="temple", toe_group="2a"),
        slope(FACE, slope_id="distance", toe_group="4", toe_distance_m=3.0),
        slope(FACE, slope_id="clear", toe_group="none"),
        slope(FACE, slope_id="unmapped", crest_group="1a"),
    ]
    slopes = by_id(site.add("slopes", *records).run())
    assert slopes.loc["taller", ["angle_deg", "shadow_angle_deg"]].tolist() == pytest.approx(
        [degrees(24, 15), degrees(24, 17)], abs=0.02
    )
    assert slopes.loc["taller", "supplied"] == "slope_type,standard,height_m"
    assert slopes.loc["temple", "shadow_angle_deg"] == pytest.approx(degrees(18, 30), abs=0.02)
    assert slopes.loc["distance", "shadow_angle_deg"] == pytest.approx(45, abs=0.02)
    assert slopes.loc["clear", "pll"] == 0
    assert slopes.loc["unmapped", "not_assessed"] == "crest_distance_m is missing"


@pytest.mark.parametrize("bearing_deg", [0, 30, 58])
def test_a_dem_too_coarse_for_a_wall_is_reported(tmp_path, bearing_deg):
    site = Site(tmp_path, profile((0, 18), (1, 12)), bearing_deg).add("buildings", house("house", 5))
    outcome = site.add("slopes", slope(shapely.box(0, -20, 1, 20), slope_type="wall")).run()
    row = only(outcome)
    assert row["dem_too_coarse"] and "too coarse" in problems_of(outcome, "cut")
    assert row[["height_m", "length_m", "angle_deg"]].tolist() == pytest.approx([6, 40, degrees(6, 1)], abs=0.3)
    assert row["face_area_m2"] == pytest.approx(40 * math.hypot(6, 1), rel=0.02)
    assert row["shadow_angle_deg"] == pytest.approx(degrees(6, 5), abs=0.5)


def test_a_slope_that_the_dem_does_not_show_is_not_assessed(tmp_path):
    site = Site(tmp_path, lambda x, y: 30 + 0.06 * y + 0 * x).add("buildings", house("house", 5))
    records = [
        slope(shapely.box(0, -40, 1, 40), slope_id="unseen"),
        slope(shapely.box(900, 0, 915, 60), slope_id="outside"),
        slope(FACE, slope_id="impossible", height_m=-3.0),
    ]
    outcome = site.add("slopes", *records).run()
    assert outcome.results.slopes["pll"].isna().all()
    assert "shows no slope" in problems_of(outcome, "unseen")
    assert "does not cover" in problems_of(outcome, "outside")
    assert 'height_m is "-3' in problems_of(outcome, "impossible")


def test_without_facilities_the_toe_is_unknown_and_not_empty(tmp_path):
    assert "toe_group is missing" in only(Site(tmp_path, CUT).add("slopes", slope(FACE)).run())["not_assessed"]


def test_slopes_beyond_the_extent_are_not_reported_but_are_not_hillside(tmp_path):
    site = Site(tmp_path, CUT).add("buildings", house("house", 24))
    beyond, natural = shapely.box(0, 100, 15, 150), shapely.box(0, -90, 15, -50)
    site.add(
        "slopes", slope(FACE), slope(beyond, slope_id="beyond"), slope(natural, slope_id="1NE-A/NS1", slope_type=None)
    )
    outcome = site.run(top="extent = [819900, 819900, 820100, 820050]")
    assert outcome.results.slopes["slope_id"].tolist() == ["cut", "1NE-A/NS1"]
    assert outcome.slopes.footprints["slope_id"].tolist() == ["beyond", "cut"]
    assert outcome.slopes.footprints["angle_deg"].tolist() == pytest.approx([ANGLE_DEG] * 2, abs=0.02)


def test_a_height_at_odds_with_the_dem_is_listed(tmp_path):
    site = Site(tmp_path, CUT).add("slopes", slope(FACE, height_m=1.8), slope(FACE, slope_id="near", height_m=16.0))
    outcome = site.add("buildings", house("house", 24)).run()
    assert "under half" in problems_of(outcome, "cut") and not problems_of(outcome, "near")


@pytest.mark.parametrize(
    ("angle_deg", "is_odd"), [(math.radians(ANGLE_DEG), True), (20, True), (40, False), (80, False)]
)
def test_an_angle_far_gentler_than_the_dems_is_a_warning(tmp_path, angle_deg, is_odd):
    outcome = Site(tmp_path, CUT).add("slopes", slope(FACE) | {"angle_deg": angle_deg}).run()
    assert any("contradicts the angle_deg" in each for each in outcome.results.summary["warnings"]) == is_odd
    assert only(outcome)["angle_deg"] == angle_deg


def test_an_extent_with_no_slopes(tmp_path):
    site = Site(tmp_path, CUT).add("slopes", slope(FACE)).add("buildings", house("house", 24))
    outcome = site.run(top="extent = [819810, 819810, 819850, 819850]")
    assert outcome.results.slopes.empty and outcome.results.risk_profile.empty
    assert (outcome.results.summary["slopes"]["pll"], len(outcome.slopes.footprints)) == (0, 1)


def test_polygons_with_their_attributes_need_no_dem(tmp_path):
    told = {"height_m": 18.0, "toe_group": "1b", "toe_distance_m": 9.0, "crest_group": "none"}
    site = Site(tmp_path, CUT, 30)
    site.add(
        "slopes", slope(FACE, angle_deg=ANGLE_DEG, **told), slope(FACE, slope_id="wall", slope_type="wall", **told)
    )
    del site.inputs["dem"]
    slopes = by_id(site.run())
    assert slopes["face_area_m2"][["cut", "wall"]].tolist() == pytest.approx([60 * math.hypot(18, 15), 60 * 18])
    assert slopes["shadow_angle_deg"][["cut", "wall"]].tolist() == pytest.approx([degrees(18, 24), degrees(18, 9)])


def test_the_layer_can_be_edited_and_fed_back_with_nothing_else(tmp_path):
    site = Site(tmp_path, CUT, 60).add("buildings", house("below", 24), house("above", -14))
    first = by_id(
        site.add("slopes", slope(FACE), slope(FACE, slope_id="edited"), slope(FACE, slope_id="bad", standard="?")).run()
    )
    edited = first.copy()
    edited.loc["edited", "standard"] = "surface_works"
    edited.to_file(tmp_path / "edited.gpkg")
    second = by_id(run_slopes(tmp_path, '[inputs]\nslopes = "edited.gpkg"'))
    pd.testing.assert_series_equal(second["pll"], first["pll"] * [1, 0.5, 1])
    assert second.loc["cut", "toe_facility_id"] == "below"
