"""The order of action, its checks and the years, on tables whose answers can be worked on paper."""

import numpy as np
import pandas as pd
import pytest
import shapely

import hkqra_gis
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.decisions.programme.priority import agreed_pll, score_factors
from hkqra_gis.decisions.programme.stage import draw_up_programme
from hkqra_gis.publish.judgements import Basis, judge_one, said
from hkqra_gis.spec.pipeline_file import PipelineFile
from hkqra_gis.spec.programme import PrioritySettings
from tests.slopes.cases import APPENDIX_I_PLL, like_appendix_i

CATCHMENT = {
    **{"catchment_type": "C", "area_m2": 11_000.0, "relief_m": 80.0, "gradient_deg": 28.0, "cut_off": False},
    **{"programme_status": "not_started", "returned": None, "cost_used_hkd": 5e6, "isolation_person_days": 0.0},
}


def layers_of(sites):
    """Each site is (x, pll, changes). It strikes a route of its own at x, unless `below` gives facilities' shares."""
    catchments, exposures = [], []
    for name, (x, pll, *changes) in sites.items():
        own = {"pll_report_191": pll, "pll_runout": pll, "pll_unmitigated": pll} | CATCHMENT | dict(*changes)
        for facility, share in own.pop("below", {f"road {name}": 1}).items():
            kind = {"facility_class": "R3" if "road" in facility else "B1", "supplied": "storeys", "height_m": np.nan}
            place = {"zone": 4, "pll": pll * share, "geometry": shapely.Point(x, 0)}
            exposures.append({"catchment_id": name, "facility_id": facility} | kind | place)
        catchments.append(own | {"catchment_id": name, "pll": pll, "pll_removed": 0.8 * pll})
        catchments[-1]["geometry"] = shapely.box(x - 40, 0, x + 40, 100)
    exposures = pd.DataFrame(exposures)
    facilities = exposures.drop_duplicates("facility_id").drop(columns="geometry")
    facilities["geometry"] = [
        None if "road" in name else shapely.box(0, 0, 3, 3 if name == "shed" else 30)
        for name in facilities["facility_id"]
    ]
    return {"catchments": pd.DataFrame(catchments), "exposures": exposures, "facilities": facilities}


def draw_up(sites, **sections):
    layers, problems = layers_of(sites), Problems()
    outputs = draw_up_programme(layers, {}, layers["facilities"], PipelineFile.model_validate(sections), problems)
    return outputs, problems.warnings


def years_of(outputs):
    return outputs.tables["programme_sites"].groupby("year")["site_id"].agg(sorted).to_dict()


def apart(count):
    """Sites s1, s2, ... a kilometre apart, with a PLL of 1, 1/2, 1/3 and so on."""
    return {f"s{n}": (1000 * n, 1 / n) for n in range(1, count + 1)}


@pytest.mark.parametrize(
    ("figures", "settings", "expected"),
    [
        ((3, 3), {}, 3),
        ((2, 6), {}, 3),
        ((0, 8), {}, 0.4),
        ((0, 0), {}, 0),
        ((2, 6), {"runout_weight": 3}, 4),
        ((0, 8), {"report_191_weight": 0}, 8),
        ((0, 8), {"lone_share": 1}, 4),
    ],
)
def test_the_score_is_a_harmonic_mean_with_a_floor(figures, settings, expected):
    assert agreed_pll(np.array([figures], float), PrioritySettings(**settings)) == pytest.approx([expected])


def test_a_site_that_one_model_fears_neither_leads_nor_vanishes():
    ranks = {"rank_best": 1, "rank_worst": 2, "rank_report_191": 1, "rank_runout": 21}
    sites = {name: (*site, ranks) for name, site in apart(20).items()} | {"lone": (0, 3.0, {"pll_runout": 0} | ranks)}
    lone = draw_up(sites)[0].columns["catchments"].loc["lone"]
    # A tenth of the mean is 0.15, which lies between 1/6 and 1/7.
    assert lone[["priority", "checks", "rank_best", "rank_worst"]].tolist() == [7, "models_disagree=1", 1, 21]


def test_aversion_counts_a_landslide_by_a_power_of_its_deaths():
    # a: one death, 0.01 a year. b: ten deaths, 0.001 a year. c: both.
    steps = pd.DataFrame(
        [("a", 1, 1, 0.01), ("b", 1, 10, 0.001), ("c", 1, 1, 0.011), ("c", 2, 10, 0.001)],
        columns=["slope_id", "n_from", "n_to", "frequency"],
    )
    settings = PrioritySettings(aversion_exponent=2, slope_weight=2)
    factors = score_factors("slopes", pd.DataFrame({"slope_id": list("abcd")}), {"fn_slopes": steps}, settings)
    assert factors / 2 == pytest.approx([1, 10, 0.11 / 0.02, 1])


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, None),
        ({"below": {"house": 0.5, "flats": 0.5}}, None),
        ({"below": {"house": 0.9, "road": 0.1}}, "one_facility=21"),  # 0.03
        ({"below": {"shed": 0.5, "road": 0.5}}, "small_footprint=7"),  # 0.15
        ({"catchment_type": "S", "relief_m": 20.0, "gradient_deg": 45.0}, "man_made_face=21"),
        ({"area_m2": 200_000.0}, "large_valley=19"),  # The harmonic mean of 0.03 and 0.3 is 0.0545.
        ({"capacity_assumed": True, "pll_unmitigated": 0.9, "barrier_ratio": 1.0}, "assumed_barrier=2"),
        ({"capacity_assumed": False, "pll_unmitigated": 0.9, "barrier_ratio": 1.0}, None),
        ({"capacity_assumed": True, "pll_h3": 0.1, "pll_h4": 0.02, "barrier_ratio": 1.0}, "assumed_barrier=9"),
        ({"cut_off": True}, "edge_of_data=2"),
        (
            {"cut_off": True, "area_m2": 200_000.0, "below": {"shed": 0.6, "road": 0.4}, "capacity_assumed": True}
            | {"pll_unmitigated": 0.9, "barrier_ratio": 1.0},
            "large_valley=19, assumed_barrier=2, small_footprint=9",
        ),
    ],
)
def test_a_check_says_where_the_site_would_stand(changes, expected):
    site = draw_up(apart(20) | {"x": (0, 0.3, changes)})[0].columns["catchments"].loc["x"].dropna()
    assert (site["priority"], site.get("checks")) == (4, expected)
    basis = Basis({"settings": {"hillsides": {}}, "inputs": {}}, [])
    sentences = said(judge_one("catchments", site.to_dict(), basis), "check_first")
    places = [check.split("=")[1] for check in expected.split(", ")] if expected else []
    assert sorted(sentence.rstrip(".").split()[-1] for sentence in sentences) == sorted(places)


def test_a_study_area_takes_neighbours_of_like_risk_above_one_road_or_development():
    road = {"below": {"road": 1}}
    sites = {
        "lead": (0, 1.0, road),
        "same road": (450, 0.3, road),
        "next door": (-150, 0.26),
        "slight": (100, 0.2, road),
        "far along": (900, 0.5, road),
        "other road": (-480, 0.4),
    }
    outputs, _ = draw_up(sites, programme={"years": [2031, 2032], "catchments_per_year": 4})
    assert years_of(outputs) == {2031: ["far along", "lead", "next door", "same road"], 2032: ["other road", "slight"]}
    area = outputs.layers["study_areas"].set_index("study_area_id").loc["A-lead"]
    assert [area["catchment_count"], area["pll"], area["geometry"].area] == pytest.approx([3, 1.56, 24_000])
    assert "studied with lead" in outputs.tables["programme_sites"].set_index("site_id").loc["same road", "reason"]
    assert outputs.tables["programme_risk"]["pll_left"].tolist() == pytest.approx([2.66, 2.66 - 0.8 * 2.06, 0.532])


def test_a_year_with_its_usual_number_of_study_areas_adds_to_them_before_it_opens_another():
    sites = {"lead": (0, 1.0), "beside": (100, 0.1), "slight": (-100, 0.04), "alone": (5000, 0.2), "last": (9000, 0.19)}
    outputs, _ = draw_up(sites, programme={"years": 1, "catchments_per_year": 3})
    assert years_of(outputs) == {1: ["alone", "beside", "lead"]}


def test_work_under_way_comes_first_then_sole_accesses_and_finished_sites_never():
    sites = apart(8)
    sites["s1"] += ({"programme_status": "works_built"},)
    sites["s2"] += ({"programme_status": "no_works_needed", "returned": "new_landslides"},)
    sites["s8"] += ({"programme_status": "studying"},)
    sites["s7"] += ({"isolation_person_days": 40.0},)
    outputs, _ = draw_up(sites, programme={"years": 2, "catchments_per_year": 3, "access_share": 0.34})
    assert years_of(outputs) == {1: ["s2", "s7", "s8"], 2: ["s3", "s4", "s5"]}
    reasons = outputs.tables["programme_sites"].set_index("site_id")["reason"]
    for name, words in {"s2": "new landslides", "s7": "40 person-days", "s8": "under way"}.items():
        assert words in reasons[name]
    assert outputs.columns["catchments"]["priority"].tolist() == [8, 1, 2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize("seed", range(5))
def test_counts_and_budgets_hold_whatever_the_order_of_rows(seed):
    random = np.random.default_rng(seed)
    sites = {
        f"s{n}": (
            random.uniform(0, 5000),
            random.integers(0, 6) / 10,
            {
                "cost_used_hkd": random.integers(1, 9) * 1e6,
                "isolation_person_days": random.choice([0.0, 0.0, 3.0]),
                "programme_status": random.choice(["not_started"] * 4 + ["studying", "works_built"]),
            },
        )
        for n in range(60)
    }
    programme = {"years": 6, "catchments_per_year": 7, "access_share": 0.3, "budget_per_year_hkd": 3e7}
    listed, shuffled = (
        draw_up({name: sites[name] for name in order}, programme=programme, budget={"total_hkd": 1e8})[0].tables[
            "programme_sites"
        ]
        for order in (list(sites), random.permutation(list(sites)).tolist())
    )
    pd.testing.assert_frame_equal(listed, shuffled)
    yearly = listed.groupby("year")["cost_used_hkd"]
    assert yearly.size().max() <= 7
    assert yearly.sum().max() <= 3e7
    assert 9e7 < listed["cost_used_hkd"].sum() <= 1e8
    assert listed["site_id"].is_unique
    assert "works_built" not in set(listed["programme_status"])
    assert listed.groupby("study_area_id")["year"].nunique().max() == 1


@pytest.mark.parametrize(
    ("sections", "taken", "words"),
    [
        ({}, [0, 2, 0], "year 2; no site with any risk is left"),
        ({"budget": {"total_hkd": 4e6}}, [0, 0, 0], "years 1, 2; the budget is too small for any site"),
        ({"budget": {"total_hkd": 9e6}}, [0, 1, 0], "year 2; the budget is too small for any site"),
    ],
)
def test_an_empty_year_says_why(sections, taken, words):
    outputs, warnings = draw_up(apart(2) | {"safe": (0, 0.0)}, programme={"years": 2}, **sections)
    years = outputs.tables["programme_risk"]
    assert years["catchments_taken"].tolist() == taken
    assert years["reason"][1:].notna().all()
    assert words in " ".join(warnings)


@pytest.mark.parametrize(("total_hkd", "areas"), [(1e9, {"a": "A-a", "b": "A-a", "c": "A-c"}), (1.0, {})])
def test_plain_tables_make_study_areas_by_their_facilities_and_are_written(tmp_path, total_hkd, areas):
    catchments = pd.DataFrame({"catchment_id": list("abc"), "area_m2": [12_000, 11_000, 10_500]})
    catchments = catchments.assign(catchment_type="C", steep_area_m2=10_000, relief_m=80, gradient_deg=28)
    exposures = catchments[["catchment_id"]].assign(facility_id=["x", "x", "y"], facility_class="R5", zone=4)
    inputs = {name: tmp_path / f"{name}.csv" for name in ("catchments", "exposures")}
    for frame, path in zip((catchments, exposures), inputs.values(), strict=True):
        frame.to_csv(path, index=False)
    hkqra_gis.run(out=tmp_path / "out", inputs=inputs, programme={}, budget={"total_hkd": total_hkd})
    results = hkqra_gis.read_results(tmp_path / "out")
    assert results.programme_sites.set_index("site_id")["study_area_id"].to_dict() == areas
    assert results.programme_risk["year"].tolist() == [0, 1, 2, 3, 4, 5]


def run_slopes(folder, changes, **sections):
    like_appendix_i(*changes).to_csv(folder / "slopes.csv", index=False)
    return hkqra_gis.run(inputs={"slopes": folder / "slopes.csv"}, **sections)


def test_slopes_with_no_score_are_taken_by_risk_and_a_supplied_status_holds(tmp_path):
    changes = [
        {"face_area_m2": 900.0, "programme_status": "works_built"},
        {"face_area_m2": 600.0, "programme_status": "no_works_needed", "finished_pll": APPENDIX_I_PLL},
        {},
        {"face_area_m2": 100.0, "programme_status": "studying"},
    ]
    results = run_slopes(tmp_path, changes, programme={"years": 2, "slopes_per_year": 2}, budget={"total_hkd": 1e9})
    assert years_of(results) == {1: ["S0001", "S0003"], 2: ["S0002"]}
    assert results.slopes["returned"].dropna().tolist() == ["higher_risk"]
    assert results.slopes["programme_year"].tolist() == [pd.NA, 1, 2, 1]
    assert "S0000" not in set(results.funded_works["site_id"])
    assert any("the standard is still old (S0000)" in warning for warning in results.summary["warnings"])


def test_rules_choose_the_slopes_and_the_counts_still_hold(tmp_path):
    changes = [{"programme_status": "no_works_needed"}, {}, {}, {"squatter": True}]
    rules = [{"name": "Nails", "treatment": "robust", "years": 2031, "squatter": False}]
    results = run_slopes(tmp_path, changes, programme={"rules": rules, "years": 3, "slopes_per_year": 1})
    assert years_of(results) == {2031: ["S0001"], 2032: ["S0002"]}
    assert results.programme_sites["cost_used_hkd"].tolist() == [3e6, 3e6]
    assert results.summary["programme"]["slopes_treated"] == 2
    assert any("1 of the sites chosen by a rule" in warning for warning in results.summary["warnings"])


def test_a_column_of_the_same_name_that_means_something_else_is_left_unread(tmp_path):
    results = run_slopes(tmp_path, [{"programme_status": "ask the owner"}])
    assert results.slopes[["pll", "programme_status"]].iloc[0].tolist() == [
        pytest.approx(APPENDIX_I_PLL, rel=1e-4),
        "not_started",
    ]
    assert any("ask the owner" in warning for warning in results.summary["warnings"])


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"programme": {"years": [2031, 2030]}}, "first and last"),
        ({"programme": {"years": 500}}, "first and last"),
        ({"programme": {"access_share": 20}}, "access_share"),
        ({"priority": {"report_191_weight": 0, "runout_weight": 0}}, "both be 0"),
    ],
)
def test_bad_settings_are_refused(tmp_path, sections, message):
    with pytest.raises(InputError, match=message):
        run_slopes(tmp_path, [{}], **sections)
