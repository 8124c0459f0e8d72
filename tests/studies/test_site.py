"""A site small enough to work on paper.

Two open-slope segments have A x P of 100 and 300 m², so the analytical frequency is 400 / 400 / 10 = 0.1 a year, all
of it large. Every runout is 60 m, so zones are 10 m long. The house is in zone 4 of `a` and zone 6 of `b`.
"""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

from hkqra_gis import InputError
from hkqra_gis.studies import site_study
from hkqra_gis.studies.site.consequence import zone_vulnerabilities
from hkqra_gis.studies.site.frequency import design_volume_m3
from hkqra_gis.studies.site.stability import factor_of_safety

RUNOUTS = {f"runout_{kind}_{size}_m": 60 for kind in ("open", "channelised") for size in ("small", "medium", "large")}
SEGMENTS = pd.DataFrame(
    {"segment_id": ["a", "b"], "area_m2": 1000, "failure_probability": [0.1, 0.3], "channelised_share": 0, **RUNOUTS}
)
FACILITIES = pd.DataFrame({"facility_id": ["house"], "facility_type": "residential"})
PATHS = pd.DataFrame({"segment_id": ["a", "b"], "facility_id": "house", "distance_m": [35, 55]})
SITE = {"segments": SEGMENTS, "facilities": FACILITIES, "paths": PATHS, "size_shares": [0, 0, 1]}
INDIVIDUAL_RISK = 0.9 * (0.025 * 0.1831 + 0.075 * 0.00825)
PLL = 6 * INDIVIDUAL_RISK

SOIL = {"cohesion_kpa": 4, "cohesion_sd_kpa": 0, "friction_deg": 35, "friction_sd_deg": 3, "unit_weight_kn_m3": 20}
MODELLED = {
    "segments": SEGMENTS.assign(failure_probability=None, angle_deg=[30, 33], depth_m=2, water_ratio=0.5, soil="cdg"),
    "soils": {"cdg": SOIL},
}


def study(**changes):
    return site_study(**(SITE | changes))


def pll(**changes):
    return study(**changes).summary["site"]["pll"]


def test_zone_vulnerabilities():
    assert zone_vulnerabilities("triangular") == pytest.approx([0.9169, 0.7503, 0.43605, 0.1831, 0.05255, 0.00825])
    assert zone_vulnerabilities("normal")[5] == pytest.approx(0.15 * 0.0214 / 0.9973, rel=1e-3)


def test_the_worked_site():
    results = study()
    found = results.summary["site"]
    assert (found["pll"], found["max_individual_risk"]) == pytest.approx((PLL, INDIVIDUAL_RISK))
    assert (found["verdict"], found["individual_tolerable"]) == ("unacceptable", False)
    assert results.site_segments["landslides_per_year"].tolist() == pytest.approx([0.025, 0.075])
    assert results.fn_curve.query("scope == 'site'")["frequency"].sum() == pytest.approx(PLL)


@pytest.mark.parametrize(
    ("kind", "people", "scaling"),
    [
        ("residential", (1.5, 3, 6), (0.4, 0.7, 0.9)),
        ("guard_house", (0.25, 0.5, 1), (0.4, 0.7, 0.9)),
        ("car_park", (0.05, 0.1, 0.2), (0.6, 0.8, 1.0)),
        ("open_space", (0.015, 0.03, 0.06), (0.6, 0.8, 1.0)),
    ],
)
def test_tables_2_and_3(kind, people, scaling):
    rows = study(facilities=FACILITIES.assign(facility_type=kind)).site_exposures.query("segment_id == 'a'")
    assert rows["landslide_size"].tolist() == ["small", "medium", "large"]
    assert rows["people_in_path"].tolist() == pytest.approx(people)
    assert rows["scaling_factor"].tolist() == pytest.approx(scaling)


@pytest.mark.parametrize(("distance_m", "zones"), [(0, {1}), (10, {1}), (10.01, {2}), (60, {6}), (60.01, set())])
def test_a_facility_on_a_limit_takes_the_nearer_zone(distance_m, zones):
    results = study(paths=PATHS.assign(distance_m=distance_m))
    assert set(results.site_exposures["runout_zone"]) == zones
    assert any("no debris reaches" in text for text in results.summary["warnings"]) == (not zones)


def test_mechanisms_have_their_own_shares_runouts_and_paths():
    segments = SEGMENTS.assign(channelised_share=[0, 0.4], runout_channelised_large_m=120)
    open_part, flows = 0.025 * 0.1831 + 0.045 * 0.00825, 0.03 * 0.43605
    assert pll(segments=segments) == pytest.approx(5.4 * (open_part + flows))
    assert pll(segments=segments, paths=PATHS.assign(mechanism="channelised")) == pytest.approx(5.4 * flows)


def test_travel_angles_fill_blank_runouts():
    segments = SEGMENTS.assign(runout_open_large_m=[60, None], drop_m=60)
    rows = study(
        segments=segments, travel_angles={"open_deg": [45, 45, 30], "channelised_deg": [20] * 3}
    ).site_exposures
    assert rows.query("landslide_size == 'large'")["runout_m"].tolist() == pytest.approx([60, 60 * 3**0.5])


def test_history_recognition_and_the_bayesian_average():
    past = pd.DataFrame({"mechanism": "open", "volume_m3": [10, 49, 50, 200, 900], "segment_id": list("aabbb")})
    record = {"landslides": past, "record_years": 10, "recognition": [0.5, 0.8, 1]}
    results = study(**record)
    table = results.site_frequency.query("mechanism == 'open'")
    assert table["historical_per_year"].tolist() == pytest.approx([0.4, 0.125, 0.2])
    assert table["landslides_per_year"].tolist() == pytest.approx([0.2, 0.0625, 0.15])
    assert results.site_sub_catchments["historical_per_year"].item() == pytest.approx(0.725)
    runs = results.site_sensitivity.set_index("sensitivity_run")["pll"]
    assert runs["analytical_frequency"] == pytest.approx(PLL)
    assert runs["historical_frequency"] == pytest.approx(PLL / 5.4 * (4 * 0.6 + 1.25 * 2.1 + 2 * 5.4))
    assert runs["normal_runout"] == pytest.approx(pll(**record, runout="normal"))
    posterior = stats.gamma(0.1 * 30 + 2, scale=1 / (30 + 10))
    assert study(**record, analytical_weight_years=30).site_frequency["landslides_per_year"][2] == pytest.approx(
        posterior.mean()
    )
    assert pll(record_years=10) == pytest.approx(PLL / 2)


def test_the_infinite_slope():
    assert factor_of_safety(30, 2, 0, 0, 30, 19) == pytest.approx(1)
    assert factor_of_safety(45, 2, 1, 5, 45, 19.62) == pytest.approx((5 + 9.81) / 19.62)


def test_the_monte_carlo_agrees_with_the_closed_form_for_one_variable():
    found = study(**MODELLED, angle_sd_deg=0, depth_cov=0, water_ratio_sd=0).site_segments["failure_probability"]
    angle = np.radians([30, 33])
    critical = np.arctan((40 * np.sin(angle) * np.cos(angle) - 4) / ((40 - 9.81) * np.cos(angle) ** 2))
    assert found.tolist() == pytest.approx(stats.norm.cdf(np.degrees(critical), 35, 3), abs=0.015)


def test_draws_follow_the_seed_and_not_the_other_rows():
    def probability(segments, **changes):
        results = study(**MODELLED | {"segments": segments}, paths=PATHS[1:], **changes)
        return results.site_segments.set_index("segment_id")["failure_probability"]["b"]

    segments = MODELLED["segments"]
    assert probability(segments) == probability(segments[1:]) != probability(segments, seed=1)


def test_one_landslide_is_one_event_over_all_that_it_strikes():
    facilities = pd.DataFrame(
        {"facility_id": ["house", "yard"], "facility_type": ["residential", "route"], "people": 6}
    )
    paths = pd.DataFrame(
        {"segment_id": "b", "facility_id": ["house", "yard"], "distance_m": [25, 5], "hit_chance": [0.5, 1]}
    )
    curve = study(facilities=facilities, paths=paths).fn_curve.set_index("n")["frequency"]
    rng = np.random.default_rng(0)
    draws = 400_000
    stop = rng.choice(6, draws, p=[0.055, 0.167, 0.278, 0.278, 0.167, 0.055])
    house = rng.binomial(rng.poisson(6, draws), 0.9 * np.array([0, 0, 0.25, 0.65, 0.8, 0.95])[stop])
    yard = rng.binomial(rng.poisson(6, draws), np.array([0.5, 0.9, 0.95, 0.95, 0.95, 0.95])[stop])
    deaths = house * (rng.random(draws) < 0.5) + yard
    for n in (1, 5, 10, 14):
        assert curve[n] / 0.075 == pytest.approx((deaths >= n).mean(), abs=0.003)


def test_conditions_build_on_each_other_and_move_no_landslides():
    conditions = [
        {"name": "nails", "changes": [{"segments": ["a"], "frequency_factor": 0.1}]},
        {"name": "both", "based_on": "nails", "changes": [{"retained": [0, 0, 0.75]}]},
    ]
    results = study(conditions=conditions)
    nailed = 5.4 * (0.0025 * 0.1831 + 0.075 * 0.00825)
    assert results.site_conditions["pll"].tolist() == pytest.approx([PLL, nailed, nailed / 4])
    sums = results.site_fn_curves.groupby("condition", sort=False)["frequency"].sum()
    assert sums.tolist() == pytest.approx([PLL, nailed, nailed / 4])


def test_a_change_of_ground_is_the_same_as_having_that_ground():
    drained = [{"name": "drained", "changes": [{"segments": ["b"], "water_ratio": 0.2}]}]
    expected = pll(**MODELLED | {"segments": MODELLED["segments"].assign(water_ratio=[0.5, 0.2])})
    conditions = study(**MODELLED, conditions=drained).summary["site"]["conditions"]
    assert conditions["present"]["pll"] > conditions["drained"]["pll"] == pytest.approx(expected)


def test_the_papers_justifiable_expenditure_and_the_ranking_of_options():
    def option(name, cost_hkd, factor):
        return {"name": name, "based_on": "impending", "cost_hkd": cost_hkd, "changes": [{"frequency_factor": factor}]}

    impending = {"name": "impending", "changes": [{"frequency_factor": 4.44e-3 / PLL}]}
    conditions = [impending, option("idle", 1e6, 1), option("dear", 9e6, 0), option("chosen", 6.5e6, 5.81e-4 / 4.44e-3)]
    options = study(conditions=conditions).site_options
    assert options["condition"].tolist() == ["chosen", "dear", "idle"]
    best = options.iloc[0]
    assert (round(best["low_justifiable_hkd"], -5), round(best["max_justifiable_hkd"], -5)) == (5.3e6, 7.3e6)
    assert best["icaf_hkd"] == pytest.approx(6.5e6 / ((4.44e-3 - 5.81e-4) * 50))
    assert options["within_justifiable"].tolist() == [True, False, False]
    doubled = study(conditions=conditions, budget={"aversion": 2}).site_options
    assert doubled["max_justifiable_hkd"][0] == pytest.approx(2 * best["max_justifiable_hkd"])


def test_the_limits_follow_the_development_and_the_toe():
    rare = {"storm_return_years": 10 * INDIVIDUAL_RISK / 5e-5}
    assert study(**rare).summary["site"]["individual_tolerable"]
    assert not study(**rare, development="new").summary["site"]["individual_tolerable"]
    assert study(toe_length_m=50_000).summary["site"]["verdict"] == "alarp"


def test_the_design_volume_follows_a_power_law():
    # F(V) = 0.5 / V: 0.01 a year reach 50 m³ and 0.0025 reach 200 m³.
    assert design_volume_m3(np.array([1, 0.0075, 0.0025]), 1000) == pytest.approx(500)
    assert design_volume_m3(np.array([1e-4, 1e-5, 1e-6]), 1000) == 0
    assert np.isnan(design_volume_m3(np.array([1, 0.1, 0]), 1000))


@pytest.mark.parametrize("crs", ["EPSG:2326", "EPSG:4326"])
def test_polygons_give_their_area_in_metres(crs):
    boxes = shapely.box([838000, 838020], 826000, [838020, 838040], 826050)
    segments = gpd.GeoDataFrame(SEGMENTS.drop(columns="area_m2"), geometry=boxes, crs="EPSG:2326").to_crs(crs)
    results = study(segments=segments)
    assert results.segments["pll"].sum() == pytest.approx(PLL, rel=1e-4)
    assert results.segments.crs == "EPSG:2326"


def changed(**change):
    return {"conditions": [{"name": "works", "changes": [change]}]}


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"paths": PATHS.assign(distance_m=-1)}, "site.paths.*distance_m"),
        ({"paths": PATHS.assign(facility_id="shed")}, "facility_id is unknown for a to shed"),
        ({"paths": pd.concat([PATHS, PATHS.assign(mechanism="open")])}, "more than one row"),
        ({"segments": SEGMENTS.assign(area_m2=None)}, "area_m2 is blank"),
        ({"segments": pd.concat([SEGMENTS, SEGMENTS.assign(area_m2=5)])}, "segment_id"),
        ({"segments": SEGMENTS.assign(failure_probability=0)}, "no segment fails"),
        ({"segments": SEGMENTS.assign(runout_open_small_m=None)}, "runout_open_small_m is blank.*travel_angles"),
        (MODELLED | {"soils": {}}, r"site.soils.NAME\] for cdg"),
        ({"facilities": FACILITIES.assign(facility_type="route")}, "people is blank for house"),
        ({"facilities": FACILITIES.assign(facility_type="castle")}, "facility_type"),
        ({"landslides": pd.DataFrame({"mechanism": ["open"]})}, "record_years"),
        ({"landslides": pd.DataFrame({"mechanism": ["open"]}), "record_years": 5}, "volume_m3"),
        (
            {"landslides": pd.DataFrame({"mechanism": ["channelised"], "volume_m3": 9}), "record_years": 5},
            "channelised_share",
        ),
        ({"size_shares": [0.5, 0.2, 0.1]}, "size_shares"),
        ({"paths": None}, "give paths"),
        (changed(segments=["z"]), "segments has the unknown z"),
        (changed(water_ratio=0.1), "supplied failure_probability"),
        ({"conditions": [{"name": "x", "based_on": "later", "changes": [{}]}]}, "based_on"),
    ],
)
def test_impossible_input_names_its_key(changes, named):
    with pytest.raises(InputError, match=named):
        study(**changes)
