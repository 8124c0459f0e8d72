"""Individual risk beside man-made slopes, and heights near a limit of the tables."""

import math
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pytest
import shapely

import hkqra_gis
from hkqra_gis.assessment.context import Context
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import load_pipeline, read_inputs
from hkqra_gis.slopes.threats import threats_to_places
from tests.slopes.cases import APPENDIX_I, CRS, ORIGIN, Site, house, profile, road, run_table, slope
from tests.support import hkqra

CUT = profile((0, 30), (15, 12))
"""18 m high over 15 m in plan."""
FACE = shapely.box(0, -60, 15, 60)
# Tables G1a, H2a and H13: failures a year that pass one spot, by volume. Then H5a at 36.9°, and H6a at L / H = 0.22.
AT_A_SPOT = 10.4e-6 * math.hypot(18, 15) * np.array([0.7455, 0.1659, 0.0841, 0.0045]) * [4, 7, 15, 20]
AT_9_M = AT_A_SPOT @ [0.000014, 0.0006, 0.0485, 0.305]
ABOVE_4_M = AT_A_SPOT @ [0.00015, 0.003, 0.034, 0.23]
HOUSES = [house(f"house {number}", 24, -55 + 20 * number) for number in range(6)]


def whole_run(site, out=None):
    site.run()
    return hkqra_gis.run(site.folder / "run.toml", out=out)


def from_slopes(results):
    return results.individual_risk.set_index("facility_id")["individual_risk_slopes"].to_dict()


def test_every_occupied_building_in_reach_is_rated_by_its_own_place(tmp_path):
    others = house("above", -14), house("above too", -14, 20), house("far", 36), house("ruin", 16, 25, occupied=False)
    site = Site(tmp_path, CUT).add("slopes", slope(FACE)).add("routes", road("trunk", 19, "R5", 4))
    results = whole_run(site.add("buildings", *HOUSES, *others), tmp_path / "out")
    assert results.slopes["toe_facility_id"].tolist() == ["trunk"]
    risks = from_slopes(results)
    assert 0 < risks.pop("far") < AT_9_M / 2
    expected = {each["facility_id"]: AT_9_M for each in HOUSES} | {"above": ABOVE_4_M, "above too": ABOVE_4_M}
    assert risks == pytest.approx(expected, rel=2e-3)
    assert f"{risks['house 4']:.6g}" in hkqra("explain", tmp_path / "out", "house 4").output

    settings = load_pipeline(tmp_path / "run.toml")
    context = Context(settings, read_inputs(settings, Problems()), Problems())
    spot = gpd.GeoDataFrame({"facility_id": ["spot"]}, geometry=[shapely.Point(ORIGIN[0] + 24, ORIGIN[1])], crs=CRS)
    assert threats_to_places(context, results.slopes, spot)["individual_risk"].tolist() == pytest.approx([AT_9_M], 2e-3)


def test_a_hut_is_rated_and_fares_worse_than_a_house(tmp_path):
    site = Site(tmp_path, CUT).add("slopes", slope(FACE))
    threats = site.add("buildings", house("hut", 24, protected=False), house("house", 24, 30)).run().slopes.threats
    risks = threats.set_index("facility_id")["individual_risk"]
    assert risks["hut"] > risks["house"] == pytest.approx(AT_9_M, rel=2e-3)


@pytest.mark.parametrize(("bearing_deg", "joins_m"), [(0, [0]), (33, [-5, 5])])
def test_a_cut_registered_in_pieces_brings_a_house_the_same_risk(tmp_path, bearing_deg, joins_m):
    ends_m = [-60, *joins_m, 60]
    pieces = [slope(shapely.box(0, a, 15, b), slope_id=f"from {a}") for a, b in pairwise(ends_m)]
    site = Site(tmp_path, CUT, bearing_deg).add("slopes", *pieces).add("buildings", house("house", 24))
    threats = site.run().slopes.threats
    assert len(threats) == len(pieces)
    assert threats["individual_risk_counted"].sum() == pytest.approx(AT_9_M, rel=0.01)


def test_slopes_on_both_sides_of_a_house_add_up(tmp_path):
    site = Site(tmp_path, profile((0, 30), (15, 12), (43, 12), (58, 30))).add("buildings", house("house", 24))
    threats = (
        site.add("slopes", slope(FACE), slope(shapely.box(43, -60, 58, 60), slope_id="opposite")).run().slopes.threats
    )
    assert threats["individual_risk_counted"].tolist() == pytest.approx([AT_9_M] * 2, rel=2e-3)


def test_a_record_that_tells_of_huts_is_rated_but_a_busy_road_is_not(tmp_path):
    records = {"road": {}, "squatters": {"squatter": True}, "cottages": {"toe_facility": "Cottage area"}}
    rows = [APPENDIX_I | {"slope_id": name} | record for name, record in records.items()]
    assert run_table(tmp_path, rows).slopes.threats["facility_id"].tolist() == ["cottages toe", "squatters toe"]


def test_a_measured_height_near_a_limit_is_flagged_with_the_other_bands_pll(tmp_path):
    face = shapely.box(0, -20, 1, 20)
    site = Site(tmp_path, profile((0, 17.3), (1, 12))).add("buildings", house("house", 3))
    row = site.add("slopes", slope(face, slope_type="wall")).run().results.slopes.iloc[0]
    assert 5 < row["height_m"] < 5.6
    assert row["near_height_limit"]
    as_measured = row[["slope_id", "slope_type", "standard", "face_area_m2", "toe_group", "shadow_angle_deg"]].to_dict()
    lower = run_table(tmp_path, [as_measured | {"height_m": 5.0, "crest_group": "none"}]).results.slopes.iloc[0]
    assert row["pll_other_band"] == pytest.approx(lower["pll"])
    assert lower["pll"] > 5 * row["pll"]
    supplied = site.add("slopes", slope(face, slope_type="wall", height_m=5.3)).run().results.slopes.iloc[0]
    assert not supplied["near_height_limit"]
    assert np.isnan(supplied["pll_other_band"])
