import itertools

import numpy as np
import pandas as pd
import pytest

from benchmarks.synthetic_catalogue import synthetic_catalogue
from hkqra_gis.slopes.model.engine import slope_risk
from hkqra_gis.slopes.model.priority import cnpcs_score, ctl_category
from hkqra_gis.spec.slopes import SLOPE_TYPES, STANDARDS
from tests.slopes.cases import APPENDIX_I_PLL, like_appendix_i


def totals(*changes):
    return slope_risk(like_appendix_i(*changes)).totals()


def test_each_step_of_appendix_i():
    result = totals({}).iloc[0]
    assert result["failures_per_year"] == pytest.approx(3.12e-3)
    assert result["deaths_per_failure"] == pytest.approx(0.05067, abs=2e-5)
    assert f"{result['pll']:.2e}" == "1.58e-04"


@pytest.mark.parametrize(
    ("change", "pll"),
    [
        ({}, APPENDIX_I_PLL),
        ({"standard": "old_technology"}, APPENDIX_I_PLL),
        ({"standard": "surface_works"}, APPENDIX_I_PLL / 2),
        ({"standard": "new"}, 3.04882e-5),
        ({"standard": "robust"}, 3.34002e-6),
        ({"squatter": True}, APPENDIX_I_PLL * 8.4 / 10.4),
        ({"squatter": True, "standard": "surface_works"}, APPENDIX_I_PLL * 8.4 / 10.4 / 2),
        ({"squatter": True, "standard": "new"}, 3.04882e-5),
        ({"slope_type": "fill", "toe_group": "1a", "crest_group": "3", "crest_distance_m": 2}, 1.88803e-4),
        ({"slope_type": "wall", "height_m": 8, "toe_group": "2b", "shadow_angle_deg": 50}, 1.12549e-5),
        ({"toe_group": "none", "shadow_angle_deg": np.nan}, 0),
    ],
)
def test_check_values(change, pll):
    assert totals(change)["pll"][0] == pytest.approx(pll, rel=5e-6, abs=0)


def test_groups_scale_by_table_h1():
    others = totals(*({"toe_group": group} for group in ("1b", "2b", "3", "4", "5")))["pll"]
    assert (others / others[1]).tolist() == pytest.approx([3, 1, 0.25, 0.03, 0.001])
    # Tables H2a, H5a and H13 at 32°.
    per_person = 0.7455 * 0.000001 * 0.4 + 0.1659 * 0.00005 * 0.7 + 0.0841 * 0.019 * 1.5 + 0.0045 * 0.135 * 2
    buildings = totals({"toe_group": "1a"}, {"toe_group": "2a"})["deaths_per_failure"]
    assert buildings.tolist() == pytest.approx([9 * per_person, 2 * per_person])


def test_toe_and_crest_add_up():
    result = totals({"crest_group": "2b", "crest_distance_m": 8}).iloc[0]  # L / H = 0.4 in Table H6b.
    crest = 3.12e-3 * (0.1659 * 0.01 * 0.7 + 0.0841 * 0.14 * 1.5 + 0.0045 * 0.285 * 2)
    assert [result["pll_crest"], result["pll"]] == pytest.approx([crest, crest + APPENDIX_I_PLL], rel=1e-5)


@pytest.mark.parametrize(
    ("fixed", "name", "limit"),
    [
        ({}, "height_m", 10),
        ({"slope_type": "wall"}, "height_m", 5),
        ({"slope_type": "wall"}, "height_m", 10),
        ({}, "shadow_angle_deg", 35),
        ({"crest_group": "3", "height_m": 5.6}, "crest_distance_m", 4.2),  # 4.2 / 5.6 rounds to just over 0.75.
        ({"crest_group": "3", "slope_type": "fill"}, "crest_distance_m", 3),
    ],
)
def test_a_value_on_a_limit_takes_the_lower_band(fixed, name, limit):
    below, on, above = totals(*(fixed | {name: limit + step} for step in (-0.01, 0, 0.01)))["pll"]
    assert below == on != above


@pytest.mark.parametrize("height_m", [5, 15, 25])
def test_nails_make_major_failures_a_tenth_as_frequent(height_m):
    slopes = like_appendix_i(*({"standard": name, "height_m": height_m} for name in ("new", "robust")))
    new, nailed = slope_risk(slopes).frequency.per_year[:, 2:].sum(axis=1)
    assert nailed == pytest.approx(new / 10)


def test_collapse_needs_a_building_a_high_slope_and_the_largest_failure():
    high = {"height_m": 21, "shadow_angle_deg": 50}
    toe = slope_risk(like_appendix_i(high | {"toe_group": "1a"}, high, {"toe_group": "1a"})).toe
    assert np.argwhere(toe.collapse_fatalities).tolist() == [[0, 5]]
    assert toe.deaths[0, 5] == pytest.approx((9 * 3 + 100) * 0.95)


def test_a_farther_facility_never_adds_risk():
    for slope_type, standard, group in itertools.product(SLOPE_TYPES, STANDARDS, ("1a", "3")):
        fixed = {"slope_type": slope_type, "standard": standard, "toe_group": group, "crest_group": group}
        farther = totals(*(fixed | {"shadow_angle_deg": 70 - 2 * n, "crest_distance_m": n} for n in range(35)))
        assert (farther[["pll_toe", "pll_crest"]].diff()[1:] <= 0).all(axis=None)
        assert farther["pll"].iloc[-1] == 0


@pytest.mark.parametrize(
    "change",
    [{"height_m": np.nan}, {"face_area_m2": -1}, {"shadow_angle_deg": np.nan}, {"toe_group": "6"}, {"squatter": None}],
)
def test_the_engine_refuses_a_gap(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        totals(change)


def test_appendix_g_catalogue_returns_its_observed_failures():
    slopes = synthetic_catalogue()
    failures = slope_risk(slopes).totals()["failures_per_year"].groupby(slopes["table"])
    assert failures.size()[["G1a", "G1b", "G1c", "G1d"]].tolist() == [17_563, 1838, 6026, 5423]
    observed = np.array([1980, 311, 128, 214, 285, 14, 35, 13]) / 20
    assert failures.sum().filter(regex="G1|G3").tolist() == pytest.approx(observed, rel=0.01)
    assert round(failures.sum().filter(like="G1").sum()) == 132
    # Table G2 prints its rates to one digit.
    assert failures.sum().filter(like="G2").sum() == pytest.approx((36 + 10 + 3 + 7) / 7, rel=0.02)


@pytest.mark.parametrize(
    ("change", "category"),
    [
        ({"height_m": 10, "shadow_angle_deg": 35}, 1),
        ({"height_m": 10, "shadow_angle_deg": 34}, 2),
        ({"height_m": 10, "shadow_angle_deg": 29}, 3),
        ({"height_m": 11, "shadow_angle_deg": 26}, 1),
        ({"height_m": 11, "shadow_angle_deg": 24}, 2),
        ({"height_m": 11, "shadow_angle_deg": 19}, 3),
        ({"slope_type": "fill", "height_m": 8, "shadow_angle_deg": 24}, 2),
        ({"slope_type": "fill", "shadow_angle_deg": 16}, 1),
        ({"slope_type": "fill", "shadow_angle_deg": 9}, 3),
        ({"toe_group": "2a"}, 2),
        ({"toe_group": "3"}, 2),
        ({"toe_group": "4"}, 3),
        ({"toe_group": "none", "crest_group": "1a", "crest_distance_m": 8}, 1),
        ({"toe_group": "none", "crest_group": "1a", "crest_distance_m": 20}, 2),
        ({"toe_group": "none", "crest_group": "1a", "crest_distance_m": 21}, 3),
        # A 10 m cut at 28°, with a facility 2 m and then 4 m from its toe.
        ({"height_m": 10, "angle_deg": 28, "shadow_angle_deg": 25.67}, 1),
        ({"height_m": 10, "angle_deg": 28, "shadow_angle_deg": 23.68}, 3),
    ],
)
def test_consequence_to_life_category(change, category):
    assert ctl_category(like_appendix_i({"angle_deg": 60} | change))[0] == category


def test_cnpcs_sums_the_parts_of_a_mixed_feature():
    scores = [{"soil_cut": 100}, {"rock_cut": 100}, {"fill": 2}, {"soil_cut": 100, "wall": 100}, {}]
    found = cnpcs_score(pd.DataFrame(scores).add_suffix("_total_score"))
    assert found.tolist() == pytest.approx([19, 20, 4.729, 22.8, np.nan], rel=1e-4, nan_ok=True)
