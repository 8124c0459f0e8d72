import itertools
import json

import numpy as np
import pandas as pd
import pytest
import rasterio

from hkqra_gis.risk.fn_curve import fn_curve
from hkqra_gis.slopes.model.engine import slope_risk
from hkqra_gis.slopes.model.outcomes import slope_events
from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from hkqra_gis.spec.slopes import GROUPS, SLOPE_TYPES, STANDARDS
from tests.decisions.cases import (
    HOUSE_DEATHS,
    HOUSE_VULNERABILITY,
    PER_YEAR,
    curve_sums,
    frames,
    random_frames,
    run,
    write_pipeline,
)
from tests.support import ROOT, hkqra

# The worked example of Report 177, Appendix I.
CUT = {
    "slope_id": "cut",
    "slope_type": "soil_cut",
    "standard": "old",
    "squatter": False,
    "height_m": 20.0,
    "length_m": 15.0,
    "face_area_m2": 300.0,
    "toe_group": "1b",
    "shadow_angle_deg": 32.0,
    "crest_group": "none",
    "crest_distance_m": np.nan,
}
CUT_PLL, NAILED_CUT_PLL, HOUSE_PLL = 1.58132e-4, 3.34002e-6, 5.442e-3
# 1,600 m³ is all of H1, and eight times the least of H2, which spans a factor of ten.
HELD_BY_DEFAULT = np.array([1, np.log10(8), 0, 0])


def slopes(*rows):
    return pd.DataFrame([CUT | row for row in rows])


def random_slopes(count):
    random = np.random.default_rng(0)
    return slopes(*[{}] * count).assign(
        slope_id=[f"s{number:04}" for number in range(count)],
        slope_type=random.choice(SLOPE_TYPES, count),
        standard=random.choice(STANDARDS, count),
        height_m=random.uniform(3, 40, count),
        length_m=random.uniform(10, 900, count),
        face_area_m2=random.uniform(100, 9000, count),
        toe_group=random.choice(GROUPS, count),
        crest_group=random.choice(GROUPS, count),
        shadow_angle_deg=random.uniform(15, 70, count),
        crest_distance_m=random.uniform(0, 15, count),
    )


def test_the_worked_example_as_a_curve():
    struck = 3.12e-3 * np.array([0.7455, 0.1659, 0.0841, 0.0045]) * [0.0002, 0.01, 0.09, 0.48]
    # The four widths kill 1.2, 2.1, 4.5 and 6.
    chance = [[1, 0.2, 0, 0, 0, 0], [1, 1, 0.1, 0, 0, 0], [1, 1, 1, 1, 0.5, 0], [1] * 6]
    events = slope_events(slope_risk(slopes({})))
    assert fn_curve(events.per_year, events.deaths) == pytest.approx(struck @ chance)


def test_a_simulated_slope_agrees_with_its_curve():
    row = {"height_m": 30.0, "toe_group": "1a", "shadow_angle_deg": 45.0, "crest_group": "1b", "crest_distance_m": 1.0}
    risk = slope_risk(slopes(row))
    random, count = np.random.default_rng(3), 1_000_000
    shares = risk.frequency.shares[0]
    size, severity = random.choice(len(shares), count, p=shares / shares.sum()), random.random(count)
    people = 3 * np.array([4, 7, 15, 20, 25, 30])[size] / 10
    deaths = people * random.choice([1, 2, 3, 4, 5], count, p=[0.1, 0.2, 0.4, 0.2, 0.1])
    deaths = deaths * (severity < risk.toe.vulnerability[0, size]) + people * (
        severity < risk.crest.vulnerability[0, size]
    )
    deaths = np.floor(deaths + random.random(count))

    events = slope_events(risk)
    expected = np.append(fn_curve(events.per_year, events.deaths), 0) / risk.frequency.per_year.sum() * count
    simulated = np.array([(deaths >= n).sum() for n in range(1, len(expected) + 1)])
    assert (np.abs(simulated - expected) <= 4 * np.sqrt(expected)).all()


def test_a_building_sums_its_hillside_and_its_slope(tmp_path):
    catchments, exposures = frames()
    rows = slopes(
        {"toe_group": "1a", "toe_facility_id": "house"}, {"slope_id": "other", "toe_group": "2a"}, {"slope_id": "road"}
    )
    results = run(tmp_path, catchments=catchments, exposures=exposures, slopes=rows)
    vulnerability = slope_risk(rows[:1]).toe.vulnerability[0, :4]
    from_slope = 3.12e-3 * (np.array([0.7455, 0.1659, 0.0841, 0.0045]) * vulnerability) @ [4 / 15, 7 / 15, 1, 1]
    total = PER_YEAR @ (HOUSE_VULNERABILITY * [0.5, 1, 1, 1]) + from_slope
    table = results.individual_risk.set_index("facility_id")["individual_risk"]
    assert table.to_dict() == pytest.approx({"house": total, "other toe": from_slope})
    assert results.facilities.set_index("facility_id").loc["house", "individual_risk"] == pytest.approx(total)


def test_costs_on_paper_with_supplied_values_before_defaults(tmp_path):
    catchments, exposures = frames()
    rows = slopes(
        {},
        {"slope_id": "priced", "works_cost_hkd": 1e5, "works_effectiveness": 0.5},
        {"slope_id": "nailed", "standard": "robust"},
        {"slope_id": "unknown", "height_m": np.nan, "works_cost_hkd": 7.0},
    )
    results = run(tmp_path, catchments=catchments, exposures=exposures, slopes=rows)
    hillside, table = results.ranked_catchments.iloc[0], results.slopes.set_index("slope_id")
    assert hillside["icaf_hkd"] == pytest.approx(6.5e6 / ((PER_YEAR * HOUSE_DEATHS) @ HELD_BY_DEFAULT * 50), rel=1e-5)
    assert hillside["max_justifiable_hkd"] == pytest.approx(HOUSE_PLL * 33e6 * 50, rel=1e-5)
    assert table.loc["cut", "icaf_hkd"] == pytest.approx(2.7e6 / ((CUT_PLL - NAILED_CUT_PLL) * 50), rel=1e-5)
    assert table.loc["priced", "icaf_hkd"] == pytest.approx(1e5 / (0.5 * CUT_PLL * 50), rel=1e-5)
    assert [hillside["justified"], *table.loc[["cut", "priced", "nailed"], "justified"]] == [True, False, True, False]
    assert table.loc["nailed", "pll_removed"] == 0
    assert table.loc["unknown", ["verdict", "pll_removed", "justified"]].isna().all()
    assert table["works_cost_hkd"].dropna().to_dict() == {"priced": 1e5, "unknown": 7}
    assert table["cost_used_hkd"].dropna().to_dict() == {"priced": 1e5, "cut": 2.7e6, "nailed": 2.7e6}
    assert sorted(results.problems.query("action == 'taken as 2,700,000'")["record"]) == ["cut", "nailed"]


def test_the_budget_is_spent_across_hillsides_and_slopes_as_brute_force_would(tmp_path):
    catchments, exposures = random_frames(5)
    rows = random_slopes(6).assign(works_cost_hkd=[3e5, 9e5, 2e6, 4e6, 1e5, 7e5], works_effectiveness=0.9)
    results = run(tmp_path, "[budget]\ntotal_hkd = 15e6", catchments=catchments, exposures=exposures, slopes=rows)
    sites = pd.concat([results.ranked_catchments, results.ranked_slopes])
    cost, removed = sites["cost_used_hkd"].to_numpy(), sites["pll"].to_numpy() * 0.9
    removed[:5] = results.ranked_catchments[["pll_h1", "pll_h2", "pll_h3", "pll_h4"]].to_numpy() @ HELD_BY_DEFAULT
    every_set = np.array(list(itertools.product([0, 1], repeat=11)))
    best = (every_set @ removed)[every_set @ cost <= 15e6].max()
    assert results.summary["budget"]["funded"]["pll_removed"] == pytest.approx(best)
    assert removed[sites["funded"].to_numpy(dtype=bool)].sum() == pytest.approx(best)
    assert set(results.funded_works["scope"]) == {"hillsides", "slopes"}


EVERYTHING = "[budget]\ntotal_hkd = 1e8\n[storm]\nmean_annual_mm = 2400\nrain_mm = 500"
SAMPLE_FILES = {"dem": "dem.tif", "buildings": "buildings.geojson", "incidents": "incidents.csv"}


@pytest.fixture(scope="module")
def inputs():
    catchments, exposures = random_frames(150)
    catchments["historical"] = catchments["n_recent"] > 0
    return {"catchments": catchments, "exposures": exposures, "slopes": random_slopes(400)}


def test_every_written_curve_sums_to_its_pll_and_every_column_is_described(tmp_path, inputs):
    out = tmp_path / "out"
    assert hkqra("run", write_pipeline(tmp_path / "in", EVERYTHING, **inputs), "--out", out).exit_code == 0
    summary, curves = json.loads((out / "summary.json").read_text(encoding="utf-8")), pd.read_csv(out / "fn_curve.csv")
    for scope, sites, id_field in (("hillsides", "catchments", "catchment_id"), ("slopes", "slopes", "slope_id")):
        curve = curves[curves["scope"] == scope]
        assert list(curve["n"]) == list(range(1, len(curve) + 1))
        assert curve["frequency"].sum() == pytest.approx(summary[scope]["pll"], rel=1e-8)
        pll = pd.read_csv(out / f"ranked_{sites}.csv", index_col=id_field)["pll"]
        sums = curve_sums(pd.read_csv(out / f"fn_{sites}.csv"), id_field).reindex(pll.index, fill_value=0)
        np.testing.assert_allclose(sums, pll, rtol=1e-8)
    for path in out.glob("*.csv"):
        assert set(pd.read_csv(path, nrows=0)) <= set(OUTPUT_FIELDS), path.name


def test_row_order_changes_nothing(tmp_path, inputs):
    shuffled = {name: frame.sample(frac=1, random_state=0) for name, frame in inputs.items()}
    first, second = run(tmp_path / "first", EVERYTHING, **inputs), run(tmp_path / "second", EVERYTHING, **shuffled)
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(second.tables[name], table, check_exact=True)


def test_slopes_alone(tmp_path):
    results = run(tmp_path, "[budget]\ntotal_hkd = 0", slopes=slopes({}))
    assert list(results.ranked_slopes["verdict"]) == ["alarp"]
    assert results.funded_works.empty
    assert results.summary["budget"]["funded"]["icaf_hkd"] is None


def test_hillsides_that_threaten_nobody(tmp_path):
    catchments, exposures = frames(exposures=[{"zone": 8}])
    results = run(tmp_path, EVERYTHING, catchments=catchments, exposures=exposures)
    assert results.fn_curve.empty
    assert results.summary["hillsides"]["verdicts"]["broadly_acceptable"] == 1
    assert results.summary["storm"]["deaths"] == results.summary["budget"]["funded"]["cost_hkd"] == 0
    json.dumps(results.summary, allow_nan=False)


def test_an_extent_with_no_catchments(tmp_path):
    sample = {name: (ROOT / "sample_data" / file).as_posix() for name, file in SAMPLE_FILES.items()}
    with rasterio.open(sample["dem"]) as dem:
        west_m, south_m = dem.bounds[:2]
    results = run(tmp_path, EVERYTHING, f"extent = {[west_m, south_m, west_m + 20, south_m + 20]}", **sample)
    assert results.ranked_catchments.empty
    assert {"verdict", "pll_lower", "storm_deaths", "funded"} <= set(results.ranked_catchments)
    assert results.summary["storm"]["deaths"] == results.summary["backtest"]["incidents"] == 0
    json.dumps(results.summary, allow_nan=False)
