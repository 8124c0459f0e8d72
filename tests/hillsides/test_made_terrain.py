import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely

import hkqra_gis
from hkqra_gis import InputError
from tests.hillsides.made import FACE, FLOOR, HEIGHT_M, RIDGE_UP_M, Site, gully, plane, road, worst_exposure

GRIDS = [(bearing, 5) for bearing in (0, 11, 22.5, 45, 67, 133, 200, 290)] + [(0, 2), (22.5, 2), (250, 2)]


def angle_deg(out_m, along_m=0):
    return math.degrees(math.atan2(HEIGHT_M, math.hypot(RIDGE_UP_M + out_m, along_m)))


@pytest.mark.parametrize(("bearing", "cell"), GRIDS)
def test_a_plane_is_open_slope_and_zoned_by_angle_and_distance(tmp_path, bearing, cell):
    site = Site(tmp_path, plane, bearing, cell)
    results = site.houses(near=(-10, 0), mid=(-65, 120), far=(-300, -60), behind=(330, 0)).screen()
    assert set(results.catchments["catchment_type"]) == {"S"}
    assert set(results.facilities["facility_id"]) == {"near", "mid"}
    near, mid = worst_exposure(results, "near"), worst_exposure(results, "mid")
    # 32.2° is zone 3. 26.5° is zone 4, and 65 m of gentle ground adds two.
    assert (near["zone"], mid["zone"]) == (3, 6)
    assert near["angular_elevation_deg"] == pytest.approx(angle_deg(10), abs=1)
    assert mid["angular_elevation_deg"] == pytest.approx(angle_deg(65), abs=1)
    assert mid["gentle_m"] == pytest.approx(65, abs=6)
    assert results.exposures["facility_id"].is_unique

    catchment = results.catchments.set_index("catchment_id").loc[near["catchment_id"]]
    assert catchment["relief_m"] == pytest.approx(HEIGHT_M, abs=4)
    assert catchment["gradient_deg"] == pytest.approx(33.5, abs=1)
    assert catchment["area_m2"] / catchment["toe_length_m"] == pytest.approx(RIDGE_UP_M, rel=0.1)
    assert 40 <= catchment["toe_length_m"] <= 185


@pytest.mark.parametrize(("bearing", "cell"), GRIDS)
@pytest.mark.parametrize(("bank", "expected"), [(0.5, "C"), (0.17, "T")])
def test_a_gully_is_typed_by_its_section(tmp_path, bank, expected, bearing, cell):
    site = Site(tmp_path, gully(bank), bearing, cell).houses(mouth=(-10, 0))
    # The map's only drainage line is elsewhere, so the section alone decides.
    results = site.add("drainage", [road(-300, -100, 100)]).screen()
    exposure = worst_exposure(results, "mouth")
    assert (exposure["catchment_type"], exposure["location_factor"]) == (expected, 1)
    assert (results.catchments["catchment_type"] == expected).sum() == 1
    # The deep gully's top is where its rim meets the ridge, at 31.4°; the shallow one's lies lower, on its bank.
    rim_m = (FACE - FLOOR) * RIDGE_UP_M / bank
    catchment = results.catchments.set_index("catchment_id").loc[exposure["catchment_id"]]
    # The floor may fall half a cell from the nearest centre, which makes a 20 m section that much shallower.
    assert 0.85 * 2 / bank < catchment["channel_ratio"] < 1.01 * 2 / bank * 10 / (10 - cell / 2)
    if expected == "C":
        assert exposure["zone"] == 3
        assert exposure["angular_elevation_deg"] == pytest.approx(angle_deg(10, rim_m), abs=1.3)
    else:
        assert exposure["zone"] == 4


def test_a_mapped_drainage_line_makes_a_depression_a_channel(tmp_path):
    site = Site(tmp_path, gully(0.17)).houses(mouth=(-10, 0)).add("drainage", [shapely.LineString([(0, 0), (0, 200)])])
    top = site.screen().catchments.iloc[0]
    assert (top["catchment_type"], top["drainage_line"]) == ("C", True)


@pytest.mark.parametrize(("gap_m", "factor"), [(2, 1), (8, 0.5), (15, 0.25), (26, None)])
def test_location_factor_falls_with_distance_from_the_path(tmp_path, gap_m, factor):
    # The floor is put on a line of cell centres, so that the path is known to the metre.
    site = Site(tmp_path, lambda up, along: gully(0.5)(up, along - 1), cell_m=2)
    results = site.houses(house=(-20, 1 + gap_m + 6)).screen()
    channel = results.catchments["catchment_id"][results.catchments["catchment_type"] == "C"]
    found = results.exposures[results.exposures["catchment_id"].isin(channel)]
    assert list(found["location_factor"]) == ([factor] if factor else [])


def test_a_steep_registered_cut_aggravates_and_is_not_hillside(tmp_path):
    site = Site(tmp_path, gully(0.5)).houses(mouth=(-10, 0))
    fields = {"slope_type": "soil_cut", "standard": "old", "height_m": 15, "slope_id": "cut"}
    factors = {}
    for angle in (35, 60):
        results = site.add("slopes", [shapely.box(-40, 0, 40, 15)], angle_deg=angle, **fields).screen()
        factors[angle] = worst_exposure(results, "mouth")["location_factor"]
        assert not results.catchments.intersects(results.slopes.geometry[0].buffer(-site.cell_m / 2)).any()
    assert factors == {35: 1, 60: 1.5}


def test_a_route_counts_once_however_it_is_drawn(tmp_path):
    site = Site(tmp_path, gully(0.5), 30)
    cuts = np.r_[-400, np.sort(np.random.default_rng(1).uniform(-400, 400, 60)), 400]
    drawings = {
        "whole": [road(-8)],
        "pieces": [road(-8, start, stop) for start, stop in pairwise(cuts)][::-1],
        "dual": [road(-8), road(-22)],
    }
    pll = {
        name: site.add("routes", lines, facility_class="R5").screen().catchments.set_index("catchment_id")["pll"]
        for name, lines in drawings.items()
    }
    assert len(pll["whole"]) > 5
    pd.testing.assert_series_equal(pll["pieces"], pll["whole"])
    pd.testing.assert_series_equal(pll["dual"], pll["whole"])
    separate = site.add("routes", [road(-8), road(-60)], facility_class="R5").screen()
    assert separate.catchments["n_routes"].max() == 2


def test_a_long_building_is_divided_between_the_slopes_above_it(tmp_path):
    results = Site(tmp_path).add("buildings", [shapely.box(-150, -30, 150, -10)], storeys=5).screen()
    assert len(results.exposures) >= 2
    assert results.exposures["width_m"].sum() == pytest.approx(300, abs=20)


def test_only_natural_terrain_is_hillside_but_a_footpath_does_not_end_it(tmp_path):
    site = Site(tmp_path).houses(house=(-10, 0))
    site.add("natural_terrain", [shapely.box(-440, 50, 440, 120), shapely.box(-440, 130, 440, 440)])
    catchment = site.screen().catchments.iloc[0]
    assert catchment["area_m2"] / catchment["toe_length_m"] == pytest.approx(150, abs=8)


def test_zones_on_the_ground_agree_with_the_exposures(tmp_path):
    results = Site(tmp_path, plane, 40).houses(house=(-10, 0), other=(-65, 30)).screen()
    zones = results.proximity_zones
    assert zones.is_valid.all()
    for exposure in results.exposures.itertuples():
        under = zones[(zones["catchment_id"] == exposure.catchment_id) & zones.intersects(exposure.geometry)]
        assert list(under["zone"]) == [exposure.zone]


def test_the_zone_chart_can_be_replaced(tmp_path):
    site = Site(tmp_path).houses(house=(-10, 0))
    site.inputs["zone_chart"] = "chart.csv"
    (tmp_path / "chart.csv").write_text("from_angle_deg,from_gentle_m,zone\n0,0,8\n31,0,1\n")
    assert list(site.screen().exposures["zone"]) == [1]
    (tmp_path / "chart.csv").write_text("from_angle_deg,from_gentle_m,zone\n0,0,8\n31,20,1\n")
    with pytest.raises(InputError, match="one row for each pair"):
        site.screen()


def test_supplied_polygons_get_their_blanks_derived(tmp_path):
    site = Site(tmp_path, plane, 25).houses(house=(-10, 0))
    outlines = [shapely.box(-40, 0, 40, 200), shapely.box(-20, 0, 60, 100), shapely.box(200, 0, 260, 200)]
    site.add("catchments", outlines, catchment_id=["whole", "overlapping", "aside"], relief_m=[None, 30, None])
    results = site.add("crowns", [shapely.Point(0, 60), shapely.Point(-30, 150)]).screen()
    catchments = results.catchments.set_index("catchment_id")
    whole = catchments.loc["whole"]
    assert (whole["catchment_type"], whole["n_recent"], whole["historical"], whole["supplied"]) == ("S", 2, True, "")
    assert whole[["area_m2", "steep_area_m2", "relief_m", "toe_length_m"]].tolist() == pytest.approx(
        [16_000, 16_000, HEIGHT_M, 80], rel=0.1
    )
    assert catchments.loc["overlapping", ["relief_m", "n_recent", "supplied"]].tolist() == [30, 1, "relief_m"]
    assert catchments.loc["aside", "pll"] == 0
    assert results.exposures.set_index("catchment_id")["zone"].to_dict() == {"overlapping": 3, "whole": 3}
    assert set(results.problems.query("problem == 'overlaps another'")["record"]) == {"whole", "overlapping"}


@pytest.mark.parametrize("surface", [plane, lambda up, along: 0 * up])
def test_a_run_with_nothing_at_risk_writes_empty_results(tmp_path, surface):
    site = Site(tmp_path, surface).houses(far=(-300, 0)).add("crowns", [shapely.Point(0, 60)])
    results = hkqra_gis.run(site.pipeline(), tmp_path / "out")
    assert results.summary["hillsides"]["pll"] == 0
    assert pd.read_csv(tmp_path / "out" / "ranked_catchments.csv").columns[:3].tolist() == [
        "rank",
        "catchment_id",
        "pll",
    ]
