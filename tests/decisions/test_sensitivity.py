import numpy as np
import pandas as pd
import pytest

from hkqra_gis.hillsides.report_191.sensitivity import projection, risk_ratios, sensitivity_grid
from hkqra_gis.spec.decisions import ProjectionSettings
from tests.decisions.cases import HOUSE_DEATHS, PER_STORM, PER_YEAR, STORMS, frames, random_frames, risk_of, run

# Report 191, Table 7: buildings, routes, and the printed total.
TABLE_7 = {
    ("best", "half"): (1.1551, 0.0947, 1.4),
    ("best", "none"): (0.3988, 0.0334, 0.5),
    ("best", "full"): (1.9113, 0.1561, 2.2),
    ("low", "half"): (1.0448, 0.0924, 1.2),
    ("high", "half"): (1.8606, 0.2109, 2.2),
    ("high", "none"): (0.6274, 0.0672, 0.7),
    ("high", "full"): (3.0938, 0.3546, 3.7),
}
SUBTOTALS = {key: row[:2] for key, row in TABLE_7.items()}


def test_table_7_totals():
    totals = sensitivity_grid(SUBTOTALS, 1.089).set_index(["model", "update"])["pll"]
    # Note 4 gives 0.7504 for this row, which the report prints as 0.7.
    assert totals.pop(("high", "none")) == pytest.approx(0.7504, abs=5e-5)
    assert totals.round(1).to_dict() == {key: TABLE_7[key][2] for key in totals.index}


def test_table_8_ratios():
    # The printed subtotals of these three updates carry 50% more facilities.
    supplementary = {"none": 0.437504, "half": 0.737343 / 1.5, "full": 0.824876 / 1.5, "conservative": 1.057743 / 1.5}
    table = risk_ratios(0.455608, supplementary)
    assert list(table["global_risk_ratio"].round(1)) == [2.0, 2.4, 2.6, 2.8, 3.3, 4.1]
    assert list(table["pll_supplementary"][[1, 5]]) == pytest.approx([0.656257, 1.410324], abs=2e-6)


def test_the_1_5_and_10_of_section_5_2():
    pll = projection(SUBTOTALS, ProjectionSettings(building_factor=1.089)).set_index("case")["pll"]
    assert list(pll[["optimistic", "best_estimate_with_scenario_e", "pessimistic_with_scenario_e"]].round()) == [
        1,
        5,
        10,
    ]
    assert pll["pessimistic"] == pytest.approx(2.2 * 4.1, rel=0.02)
    assert pll["best_estimate"] == pytest.approx((1.089 * 1.1551 + 0.0947) * 2.6)


@pytest.fixture(scope="module")
def territory(tmp_path_factory):
    catchments, exposures = random_frames(120)
    inputs = {"catchments": catchments.assign(historical=catchments["n_recent"] > 0), "exposures": exposures}
    return run(tmp_path_factory.mktemp("territory"), "[projection]\nglobal_risk_ratio = 3", **inputs)


def total_pll(results, chosen=slice(None), **settings):
    risk = risk_of(results.catchments, results.exposures, **settings)
    return risk.exposure_pll()["pll"][chosen].sum()


def test_each_cell_of_the_grid_is_a_run_with_those_settings(territory):
    grid = territory.sensitivity
    assert len(grid) == 12
    for model, update, pll in grid[["model", "update", "pll"]].itertuples(index=False):
        assert pll == pytest.approx(total_pll(territory, model=model, update=update))


def test_the_ratio_is_computed_and_the_setting_is_applied(territory):
    catchments = territory.catchments
    historical = territory.exposures["catchment_id"].isin(catchments["catchment_id"][catchments["n_recent"] > 0])
    best = total_pll(territory, historical)
    assert territory.summary["hillsides"]["global_risk_ratio"] == pytest.approx(total_pll(territory) / best)
    assert territory.summary["projection"]["best_estimate"] == pytest.approx(3 * best)
    assert territory.summary["projection"]["optimistic"] == pytest.approx(
        2 * total_pll(territory, historical, update="none")
    )
    conservative = 1 + 2 * total_pll(territory, ~historical, update="conservative") / best
    assert territory.global_risk_ratio["global_risk_ratio"].iloc[-1] == pytest.approx(conservative)


def test_every_breakdown_sums_to_the_total_and_scenario_e_stands_apart(territory):
    hillsides, sums = territory.summary["hillsides"], territory.breakdowns.groupby("breakdown").sum(numeric_only=True)
    assert sums["pll"].pop("extreme_rain") == pytest.approx(0.3 * hillsides["pll"])
    sums = sums.drop("extreme_rain")
    assert set(sums.index) == {"hazard", "catchment_type", "facility_class", "zone", "rank", "scenario"}
    np.testing.assert_allclose(sums[["pll", "pll_collapse"]], [[hillsides["pll"], hillsides["pll_collapse"]]] * 6)
    np.testing.assert_allclose(sums["pll_buildings"] + sums["pll_routes"], hillsides["pll"])
    top = territory.breakdowns.set_index("category").loc["1 to 50"]
    assert (top["pll"], top["catchment_count"]) == (pytest.approx(territory.ranked_catchments["pll"][:50].sum()), 50)


def test_the_breakdowns_of_one_house_on_paper(tmp_path):
    catchments, exposures = frames()
    results = run(tmp_path, "[projection]", catchments=catchments, exposures=exposures)
    table = results.breakdowns.set_index(["breakdown", "category"]).sort_index()
    assert list(table.loc["hazard", "pll"]) == pytest.approx(PER_YEAR * HOUSE_DEATHS)
    assert list(table.loc["scenario", "pll"]) == pytest.approx(STORMS * (PER_STORM @ HOUSE_DEATHS))
    assert list(table.loc["zone", "n_buildings"]) == [0, 0, 0, 1, 0, 0, 0, 0]
    assert "projection" not in results.summary
    assert any("historical" in warning for warning in results.summary["warnings"])


def test_a_wetter_climate_scales_each_scenario_and_is_not_undone_by_the_update(tmp_path):
    catchments, exposures = frames()
    wetter = STORMS * [1, 1.2, 2, 3]
    settings = f"[hillsides]\nscenario_frequency = {wetter.tolist()}"
    results = run(tmp_path, settings, catchments=catchments, exposures=exposures)
    expected = wetter @ PER_STORM @ HOUSE_DEATHS
    grid = pd.Series(results.sensitivity.set_index(["model", "update"])["pll"])
    totals = [results.summary["hillsides"]["pll"], results.fn_curve["frequency"].sum(), grid["best", "half"]]
    assert totals == pytest.approx([expected] * 3)


def test_each_case_is_also_given_with_the_zone_chart_moved_by_one_zone(tmp_path):
    catchments, exposures = frames()
    case = run(tmp_path, catchments=catchments, exposures=exposures).sensitivity.set_index(["model", "update"])
    assert len(case) == 12
    for name, zone in (("pll_zone_nearer", 3), ("pll_zone_farther", 5)):
        moved = risk_of(catchments, exposures.assign(zone=zone), model="high", update="full").exposure_pll()["pll"]
        assert case.loc[("high", "full"), name] == pytest.approx(moved.sum())
