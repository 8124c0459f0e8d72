"""The first sizing of new barriers, on synthetic hills."""

import shutil

import numpy as np
import pandas as pd
import pytest
import shapely

import hkqra_gis
from hkqra_gis.decisions.barrier_design import sizing
from hkqra_gis.decisions.barrier_design.search import Brief, Moves, best_line
from hkqra_gis.hillsides.barriers.steps import Steps
from hkqra_gis.publish.judgements import Basis, judge_one, said
from hkqra_gis.spec.barrier_design import BarrierDesignSettings
from hkqra_gis.spec.decisions import BudgetSettings
from tests.decisions import cases
from tests.hillsides.made import EAST, NORTH, Site, gully, plane, road
from tests.review.conftest import edit_in_qgis

MODELS = ["report_191", "runout"]
DEFAULTS = BarrierDesignSettings()


def made(folder, surface=None, bearing_deg=0):
    site = Site(folder, surface or gully(0.5), bearing_deg).houses(near=(-20, 0), beside=(-20, 30))
    return site.add("routes", [road(-45, -60, 60)], facility_id=["road"], facility_class=["R4"])


def run(site, top=1, out=None, **sections):
    sections["barrier_design"] = {"top": top, **sections.get("barrier_design", {})}
    return hkqra_gis.run(site.pipeline(), out, uncertainty={"draws": 0}, **sections)


def recommended(results):
    return results.barrier_options.query("recommended").iloc[0]


def of(results, option):
    return results.catchments.set_index("catchment_id").loc[option["catchment_id"]]


def assert_kept(option, before, after):
    for model in MODELS:
        removed = of(before, option)[f"pll_{model}"] - of(after, option)[f"pll_{model}"]
        assert removed == pytest.approx(option[f"pll_removed_{model}"], rel=0.02)
        assert removed > 0
    assert of(after, option)["verdict"] == option["verdict_after"]


def sentences(results, topic="design"):
    site = results.catchments.nsmallest(1, "rank").iloc[0].dropna().to_dict()
    return " ".join(said(judge_one("catchments", site, Basis(results.summary, list(results.layers))), topic))


@pytest.fixture(scope="module")
def in_gully(tmp_path_factory):
    site = made(tmp_path_factory.mktemp("gully"))
    return site, run(site, out=site.folder / "results")


def test_the_design_volume_on_paper():
    per_year = np.array([[0.1, 0.002, 0, 0], [0.1, 0.01, 0.001, 0], [0.004, 0, 0, 0], [0.0005, 0, 0, 0]])
    # Half way through H2, which is 632 m³; the top of H2; three quarters through H1, 112 m³; and no landslide at all.
    assert sizing.design_volume_m3(per_year, 1000) == pytest.approx([640, 2000, 120, 20])


def test_the_capacities_lie_around_the_design_volume_and_within_the_limit():
    assert list(sizing.capacities_around(600, DEFAULTS)) == [300, 600, 1200, 2400]
    assert list(sizing.capacities_around(4000, DEFAULTS)) == [2000, 4000, 8000, 10_000]
    assert list(sizing.capacities_around(10_000, DEFAULTS)) == [1250, 2500, 5000, 10_000]


def test_the_cost_rule_gives_the_sha_tin_scheme_its_cost():
    assert sizing.cost_hkd(25, [600, 500, 500], DEFAULTS).sum() == pytest.approx(6.5e6, rel=0.01)


@pytest.mark.parametrize(
    ("pll_removed", "unacceptable_up_to_m3", "expected_m3"),
    [
        # Each 1e-3 deaths a year is worth HK$1.65M, and each option costs HK$1M more than the last.
        ([9e-3, 9.1e-3, 9.2e-3, 9.3e-3], 0, 500),
        ([5e-3, 6e-3, 7e-3, 7.1e-3], 0, 1000),
        ([5e-3, 6e-3, 7e-3, 7.1e-3], 1000, 2000),
        ([1e-6, 2e-6, 4e-6, 4.1e-6], 0, 1000),
    ],
)
def test_the_recommendation_holds_the_design_volume_and_more_if_that_pays(
    pll_removed, unacceptable_up_to_m3, expected_m3
):
    options = pd.DataFrame({"capacity_m3": [250, 500, 1000, 2000], "cost_hkd": [2e6, 3e6, 4e6, 5e6]})
    options = options.assign(catchment_id="c", design_volume_m3=500, pll_removed=pll_removed, share_removed=0.5)
    options["icaf_hkd"] = options["cost_hkd"] / options["pll_removed"] / 50
    options["verdict_after"] = np.where(options["capacity_m3"] <= unacceptable_up_to_m3, "unacceptable", "alarp")
    assert list(options["capacity_m3"][sizing.are_recommended(options, DEFAULTS, BudgetSettings())]) == [expected_m3]
    assert not sizing.are_recommended(options.assign(share_removed=0.09), DEFAULTS, BudgetSettings()).any()


def line_for(*streams, in_the_way=()):
    """Each stream is its points, from north to south, and its worth. Its front is 10 m wide."""
    ends_m = np.vstack([np.hstack([points[:-1], points[1:]]) for points, _ in streams]).astype(float)
    harm = np.concatenate([np.full((len(points) - 1, 1), float(worth)) for points, worth in streams])
    steps = Steps(ends_m, np.tile([0.0, 1.0], (len(harm), 1)), harm)
    blocks = pd.DataFrame({"geometry": np.array(in_the_way, object), "clearance_m": 3.0})
    return best_line(Moves(steps, np.array([10.0]), np.full((len(harm), 2), 99.0)), blocks, Brief(10, 200, 1e6, 25e3))


def southward(x_m):
    return np.column_stack([np.broadcast_to(x_m, 21), np.arange(100, -1, -5)])


@pytest.mark.parametrize(("worth", "length_m"), [(0.9, 50), (0.7, 10)])
def test_a_line_takes_in_a_second_stream_only_if_that_is_worth_the_length(worth, length_m):
    # 10 m costs HK$1.25M and 50 m HK$2.25M, so the second stream must add four fifths.
    assert line_for((southward(1), 1), (southward(41), worth)).length == pytest.approx(length_m)


def test_a_line_crosses_a_winding_channel_and_does_not_follow_it():
    west_m, south_m, east_m, north_m = line_for((southward(np.arange(21) % 2 * 5), 1)).bounds
    assert north_m - south_m < 0.3 * (east_m - west_m)


def test_a_line_keeps_its_clearance_or_there_is_none():
    house = shapely.box(-30, 20, 30, 120)
    assert line_for((southward(1), 1), in_the_way=[house]).distance(house) >= 3
    assert line_for((southward(1), 1), in_the_way=[shapely.box(-30, -20, 30, 120)]) is None


def test_a_gullys_barrier_stands_square_across_its_mouth(in_gully):
    _, results = in_gully
    option = recommended(results)
    west_m, south_m, east_m, north_m = np.subtract(option.geometry.bounds, (EAST, NORTH) * 2)
    assert west_m < -5 < 5 < east_m
    assert -17 <= south_m == north_m < 15
    assert option["length_m"] == pytest.approx(option.geometry.length, abs=0.06)
    assert option["cost_hkd"] == pytest.approx(1e6 + 25_000 * option["length_m"] + 1000 * option["capacity_m3"])
    assert option["icaf_hkd"] == pytest.approx(option["cost_hkd"] / option["pll_removed"] / 50)
    assert (results.barrier_options[["capacity_m3", "pll_removed", "pll_removed_runout"]].diff()[1:] > 0).all().all()
    assert "first sizing, not a design to build from" in sentences(results)
    assert results.summary["timings"]["barrier_design"] > 0


def test_the_smallest_option_too_removes_what_it_promised(in_gully):
    site, before = in_gully
    smallest = before.barrier_options.head(1)
    assert_kept(smallest.iloc[0], before, run(site, 0, inputs={"barriers": smallest}))


@pytest.mark.parametrize(
    ("surface", "bearing_deg", "method"), [(gully(0.3), 35, "runout"), (plane, 0, "report_191"), (plane, 20, "runout")]
)
def test_a_recommended_option_removes_what_it_promised(tmp_path, surface, bearing_deg, method):
    site = made(tmp_path, surface, bearing_deg)
    before = run(site, hillsides={"method": method})
    option = recommended(before)
    assert option["pll_removed"] == option[f"pll_removed_{method}"]
    assert before.facilities.distance(option.geometry).min() >= 3
    given = {"barriers": before.barrier_options.query("recommended")}
    assert_kept(option, before, run(site, 0, hillsides={"method": method}, inputs=given))


def test_an_existing_barrier_is_allowed_for(tmp_path, in_gully):
    site = made(tmp_path).add("barriers", [road(-12, -40, 40)], barrier_id="old", capacity_m3=600.0)
    before = run(site)
    option = recommended(before)
    assert option.geometry.distance(before.barriers.geometry.iloc[0]) > 5
    assert option["pll_removed"] < 0.8 * recommended(in_gully[1])["pll_removed"]
    both = pd.concat([before.barriers, before.barrier_options.query("recommended")], ignore_index=True)
    assert_kept(option, before, run(site, 0, inputs={"barriers": both[["barrier_id", "capacity_m3", "geometry"]]}))


def test_a_supplied_catchment_keeps_the_promise(tmp_path):
    site = made(tmp_path).add("catchments", [shapely.box(-50, 0, 50, 200)], catchment_id="mine")
    before = run(site)
    given = {"barriers": before.barrier_options.query("recommended")}
    assert_kept(recommended(before), before, run(site, 0, inputs=given))


def test_an_option_copied_into_the_reviews_barriers_is_tried(tmp_path, in_gully):
    site, before = in_gully
    option = recommended(before)
    shutil.copy(site.folder / "results" / "risk.gpkg", copy := tmp_path / "review.gpkg")
    pasted = {"barrier_id": option["barrier_id"], "capacity_m3": float(option["capacity_m3"])}
    edit_in_qgis(tmp_path, {copy: [("barriers", "draw", option.geometry.wkt, pasted)]})
    assert_kept(option, before, run(site, 0, inputs={"corrections": copy}))


def test_tiles_row_order_and_other_sites_change_no_option(tmp_path, in_gully):
    site = made(tmp_path).houses(beside=(-20, 30), near=(-20, 0))
    results = run(site, 3, compute={"tile_m": 500, "workers": 1, "cache": False})
    assert results.barrier_options["catchment_id"].nunique() > 1
    pd.testing.assert_frame_equal(results.barrier_options.head(4), in_gully[1].barrier_options)


def test_a_second_run_takes_the_design_from_the_cache_unless_a_setting_changed(in_gully, monkeypatch):
    site, first = in_gully
    monkeypatch.setattr("hkqra_gis.decisions.barrier_design.siting.Siting._line", lambda self, site: {})
    pd.testing.assert_frame_equal(run(site).barrier_options, first.barrier_options)
    assert "barrier_options" not in run(site, barrier_design={"clearance_m": 4}).layers


def test_a_site_with_no_room_says_so_and_takes_the_default_works(tmp_path):
    site = made(tmp_path)
    site.add("routes", [road(up, -200, 200) for up in range(-50, 300, 100)], facility_class="R1")
    results = run(site, barrier_design={"clearance_m": 60})
    top = results.catchments.nsmallest(1, "rank").iloc[0]
    assert (top["barrier_design"], top["works_source"], top["cost_used_hkd"]) == ("no_room", "default", 6.5e6)
    assert list(results.problems.query("action == 'no barrier recommended'")["record"]) == [top["catchment_id"]]
    assert "no line across the debris is clear" in sentences(results)


def test_the_budget_takes_the_option_unless_figures_are_supplied(in_gully):
    site, results = in_gully
    option = recommended(results)
    figures = ["cost_used_hkd", "pll_removed", "works_source"]
    removed, pll = pytest.approx(option["pll_removed"]), of(results, option)["pll"]
    assert list(of(results, option)[figures]) == [option["cost_hkd"], removed, "barrier_option"]
    assert "Those works are the recommended barrier." in sentences(results, "works")
    priced = run(site, budget={"catchment_cost_hkd": 6.5e6})
    assert list(of(priced, option)[figures]) == [6.5e6, removed, "barrier_option"]
    rated = run(site, budget={"catchment_effectiveness": 0.5})
    assert list(of(rated, option)[figures]) == [6.5e6, pytest.approx(0.5 * pll), "supplied"]


def test_a_run_that_cannot_design_says_why(tmp_path, in_gully):
    catchments, exposures = cases.frames()
    tables = cases.run(tmp_path, catchments=catchments, exposures=exposures)
    no_runout = run(in_gully[0], runout={"enabled": False})
    for results, reason, words in ((tables, "no_dem", "elevation model"), (no_runout, "runout_off", "runout model")):
        assert results.summary["barrier_design"] == {"not_run": reason}
        assert (results.problems["input"] == "barrier_design").sum() == 1
        assert words in sentences(results)
    assert not [each for each in tables.summary["warnings"] if "barrier" in each]
    assert [each for each in no_runout.summary["warnings"] if each.startswith("barrier_design")]


def test_a_line_keeps_off_a_minor_road_and_out_of_the_sea(tmp_path):
    def beside_an_inlet(up, along):
        return np.where((along > 10) & (up < 5), -20, gully(0.5)(up, along))

    site = Site(tmp_path, beside_an_inlet).houses(house=(-20, 0)).add("road_network", [road(-12, -200, 5)])
    option = recommended(run(site, inputs={"dem": {"path": tmp_path / "dem.tif", "sea_level": 0}}))
    line = shapely.affinity.translate(option.geometry, -EAST, -NORTH)
    assert line.distance(road(-12, -200, 5)) >= 3
    assert not line.intersects(shapely.box(10, -450, 450, 5))


def test_a_held_share_that_was_supplied_is_not_promised_away(tmp_path, in_gully):
    site, first = in_gully
    name = recommended(first)["catchment_id"]
    given = pd.DataFrame({"catchment_id": [name], "facility_id": "near", "held_h2": 0.25})
    before = run(site, 5, inputs={"exposures": given})
    options = before.barrier_options.query("catchment_id == @name").tail(1)
    assert options["pll_removed"].item() <= of(before, options.iloc[0])[["pll_h1", "pll_h3", "pll_h4"]].sum()
    assert_kept(options.iloc[0], before, run(site, 0, inputs={"exposures": given, "barriers": options}))
