"""Barriers in Report 191's model, on synthetic hills."""

import math

import numpy as np
import pytest
import shapely

import hkqra_gis
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.tools.explain import explain
from tests.hillsides.made import EAST, NORTH, Site, gully, plane, road

HELD = ["held_h1", "held_h2", "held_h3", "held_h4"]
BY_HAZARD = ["pll_h1", "pll_h2", "pll_h3", "pll_h4"]
ALONE = "[runout]\nenabled = false\n[uncertainty]\ndraws = 0\n"


def site(folder, surface=plane, bearing_deg=0):
    made = Site(folder, surface, bearing_deg).houses(house=(-20, 0))
    return made.add("routes", [road(-45)], facility_id=["road"], facility_class=["R4"])


def walled(made, *lines, capacity_m3=2000.0):
    return made.add("barriers", lines, barrier_id=[f"wall{n}" for n in range(len(lines))], capacity_m3=capacity_m3)


def by_id(results):
    return results.facilities.set_index("facility_id")


def risk_at(results, up):
    raster = results.rasters["individual_risk"]
    return raster.values.ravel()[raster.grid.cells_at(np.array([EAST + 1.0]), np.array([NORTH + up]))[0]]


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    return site(tmp_path_factory.mktemp("bare")).run(ALONE)


@pytest.mark.parametrize(("surface", "bearing_deg"), [(plane, 0), (gully(0.5), 0), (gully(0.5), 35)])
def test_a_barrier_holds_what_fits_and_larger_flows_overtop(tmp_path, surface, bearing_deg):
    made = site(tmp_path, surface, bearing_deg)
    before = made.run(ALONE)
    after = walled(made, road(-12, -449, 449), capacity_m3=math.sqrt(200 * 2000)).run(ALONE)
    # That capacity lies half way through H2, in its logarithm.
    expected = by_id(before)[BY_HAZARD] * [0, 0.5, 1, 1]
    np.testing.assert_allclose(by_id(after).loc[expected.index, BY_HAZARD], expected, rtol=1e-5, atol=1e-12)
    np.testing.assert_allclose(by_id(after).loc[expected.index, "pll_unmitigated"], by_id(before)["pll"], rtol=1e-9)
    assert set(after.exposures["barrier_id"]) == {"wall0"}
    assert after.fn_curve["frequency"].sum() == pytest.approx(after.summary["hillsides"]["pll"])
    assert after.catchments["pll_removed"].sum() < after.summary["hillsides"]["pll"]


def test_a_barrier_below_a_house_protects_only_the_road(tmp_path, bare):
    after = walled(site(tmp_path), road(-35, -449, 449)).run(ALONE)
    for name in ("pll", "individual_risk"):
        assert by_id(after).loc["house", name] == by_id(bare).loc["house", name]
    assert by_id(after).loc["road", "pll_h2"] == 0 < by_id(bare).loc["road", "pll_h2"]
    assert risk_at(after, -15) == risk_at(bare, -15)
    assert risk_at(after, -45) < risk_at(bare, -45)


def test_a_barrier_holds_only_the_debris_that_meets_it(tmp_path, bare):
    half = walled(site(tmp_path / "half"), road(-12, 0, 449)).run(ALONE)
    assert by_id(half).loc["road", "pll_h2"] / by_id(bare).loc["road", "pll_h2"] == pytest.approx(0.5, abs=0.05)
    # A quarter of the face lies below this one.
    high = walled(site(tmp_path / "high"), road(50, -449, 449)).run(ALONE)
    assert by_id(high).loc["house", "pll_h1"] / by_id(bare).loc["house", "pll_h1"] == pytest.approx(0.25, abs=0.06)


def test_a_barrier_on_one_side_of_a_valley_relieves_its_mouth(tmp_path):
    made = site(tmp_path, gully(0.5))
    beside_the_floor = shapely.LineString([(8, 0), (8, 300)])
    held = walled(made, beside_the_floor).run(ALONE).exposures.query("facility_id == 'house'").nlargest(1, "pll")
    assert 0.2 < held["held_h1"].item() < 0.5


def test_a_defence_in_the_slope_catalogue_is_a_barrier_of_the_default_capacity(tmp_path):
    made = site(tmp_path).add("slopes", [shapely.box(-440, -14, 440, -11)], SLOPE_NO=[" 6NW-C/ND  3"])
    results = made.run("[uncertainty]\ndraws = 0\n")
    house = results.exposures.query("facility_id == 'house'")
    np.testing.assert_allclose(house[HELD].iloc[0], [1, math.log10(500 / 200), 0, 0], atol=1e-6)
    assert any("500 m³" in warning for warning in results.summary["warnings"])
    assert results.summary["runout"]["pll"] < results.summary["runout"]["pll_unmitigated"]
    twice = walled(made, road(-12, -440, 440), capacity_m3=500.0).run(ALONE)
    assert list(twice.barriers["barrier_id"]) == ["wall0"]


def test_a_barrier_built_after_a_review_counts_and_is_explained(tmp_path):
    made = site(tmp_path)
    hkqra_gis.run(made.pipeline(ALONE), out=tmp_path / "first")
    reviewed = "".join(
        f'{name} = {{ path = "first/risk.gpkg", layer = "{name}" }}\n' for name in ("catchments", "exposures")
    )
    results = hkqra_gis.run(walled(made, road(-12, -449, 449)).pipeline(reviewed + ALONE), out=tmp_path / "second")
    assert by_id(results).loc["house", "pll_h2"] == 0 < by_id(results).loc["house", "pll_unmitigated"]
    text = "\n".join(explain(ResultFolder(tmp_path / "second"), "house"))
    assert "mainly at wall0" in text
    assert "This agrees with risk.gpkg." in text
