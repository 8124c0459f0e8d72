import pandas as pd
import pytest

from hkqra_gis.core.errors import InputError
from tests.slopes.cases import APPENDIX_I_PLL, by_id, like_appendix_i, problems_of, run_table

NEW_PLL, ROBUST_PLL = 3.04882e-5, 3.34002e-6


def rule(name="works", treatment="robust", years=2030, more=""):
    return f'\n[[programme.rules]]\nname = "{name}"\ntreatment = "{treatment}"\nyears = {years}\n{more}\n'


def test_appendix_j(tmp_path):
    """1,500 slopes whose upgrading removes 30% of a PLL of 5.6, with the default costs, overhead and design life."""
    area_m2 = 300 * (0.3 * 5.6 / 1500) / (APPENDIX_I_PLL - ROBUST_PLL)
    slopes = like_appendix_i(*[{"face_area_m2": area_m2}] * 1500, *[{}] * 100)
    summary = run_table(tmp_path, slopes, rule(more="count = 1500")).results.summary["programme"]
    assert (summary["slopes_treated"], round(summary["lives_saved"])) == (1500, 202)
    assert [summary["cost_low_hkd"], summary["cost_high_hkd"]] == pytest.approx([3600e6, 4500e6])
    assert [round(summary[name] / 1e6) for name in ("icaf_low_hkd", "icaf_high_hkd")] == [18, 22]


def test_rules_choose_in_order_and_treat_a_slope_once(tmp_path):
    government = {"maintenance_party": "HyD", "ctl_category": 1}
    slopes = like_appendix_i(
        government | {"cnpcs": 8},
        government | {"cnpcs": 30},
        government | {"cnpcs": 9},
        government | {"cnpcs": 50, "ctl_category": 3},
        government | {"cnpcs": 50, "standard": "robust"},
        government | {"cnpcs": 2, "height_m": 5},
        {"maintained_by": "private", "cnpcs": 3},
        {"maintained_by": "private", "cnpcs": 2.9},
    )
    upgrade = 'maintained_by = "government"\nctl_category = [1, 2]\nmin_cnpcs = 8\norder_by = "cnpcs"\ncount = 2'
    rules = (
        rule("upgrade", "robust", [2030, 2031], upgrade)
        + rule("screen", "new", 2031, 'maintained_by = "private"\nmin_cnpcs = 3')
        + rule("surface", "surface_works", 2030, "below_height_m = 6\nbelow_cnpcs = 3")
        + rule(
            "rest", "new", 2032, 'maintained_by = "hyd"\nctl_category = 1\nslope_type = "soil_cut"\nsquatter = false'
        )
    )
    works = by_id(run_table(tmp_path, slopes, rules)).sort_index()
    assert works["programme_rule"].fillna("").tolist() == [
        "rest",
        "upgrade",
        "upgrade",
        "",
        "",
        "surface",
        "screen",
        "",
    ]
    assert works["programme_year"].dropna().tolist() == [2032, 2030, 2031, 2030, 2031]
    assert works["pll_after"].iloc[[0, 1, 3]].tolist() == pytest.approx([NEW_PLL, ROBUST_PLL, APPENDIX_I_PLL], rel=1e-5)


def test_risk_by_year_and_group(tmp_path):
    slopes = like_appendix_i({}, {}, {}, {}, {"standard": "old_technology"}, {"squatter": True})
    outcome = run_table(tmp_path, slopes, rule(years=[2030, 2031], more='standard = "old"\nsquatter = false'))
    years = outcome.results.programme_years.pivot(index="programme_year", columns="risk_group", values="pll")
    assert years.index.tolist() == [2029, 2030, 2031]
    assert (years["old slopes, category 1"] / APPENDIX_I_PLL).tolist() == pytest.approx([4, 2, 0], rel=1e-5)
    assert (years["new slopes, robust"] / ROBUST_PLL).tolist() == pytest.approx([0, 2, 4], rel=1e-5)
    pd.testing.assert_series_equal(years.drop(columns="all").sum(axis=1), years["all"], check_names=False)
    summary, profile = outcome.results.summary["programme"], outcome.results.risk_profile.set_index("risk_group")
    assert years["all"][[2029, 2031]].tolist() == pytest.approx([summary["pll_before"], summary["pll_after"]])
    assert profile["pll_after"].to_dict() == pytest.approx(years.loc[2031].to_dict())
    assert profile.loc["old technology slopes", "pll_share"] == pytest.approx(1 / (5 + 8.4 / 10.4))


@pytest.mark.parametrize(("treatment", "cost_hkd"), [("robust", 6.2e6), ("surface_works", 2.4e6)])
def test_a_slopes_own_cost_wins_for_an_upgrade(tmp_path, treatment, cost_hkd):
    slopes = like_appendix_i({"works_cost_hkd": 5e6}, {})
    outcome = run_table(tmp_path, slopes, rule(treatment=treatment, more="cost_hkd = 1e6"))
    assert outcome.results.programme_rules["cost_high_hkd"].tolist() == pytest.approx([cost_hkd] * 2)


def test_a_slope_passed_over_for_want_of_a_score_is_listed(tmp_path):
    outcome = run_table(tmp_path, like_appendix_i({}, {"cnpcs": 1}), rule(more="min_cnpcs = 8"))
    assert "no cnpcs: passed over" in problems_of(outcome, "S0000") and not problems_of(outcome, "S0001")
    assert outcome.results.summary["programme"]["icaf_low_hkd"] is None


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (rule(more='maintained_by = "goverment"'), "goverment"),
        (rule(years=[2031, 2030]), "lower end first"),
        (rule(treatment="old"), "treatment"),
        (rule() + rule(), "name of its own"),
    ],
)
def test_bad_rules_are_refused(tmp_path, rules, message):
    with pytest.raises(InputError, match=message):
        run_table(tmp_path, like_appendix_i({}), rules)
