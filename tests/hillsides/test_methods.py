"""Either model drives the decisions."""

import numpy as np
import pandas as pd
import pytest
import shapely

import hkqra_gis
from hkqra_gis.core.errors import InputError
from hkqra_gis.hillsides import ranking
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.tools.explain import explain
from tests.hillsides.made import EAST, NORTH, Site, gully, road

DECISIONS = "[storm]\nrain_mm = 500\nmean_annual_mm = 2400\n[budget]\ntotal_hkd = 2e7\n[criteria]\npresence = 0.5\n"
RUNOUT = '[hillsides]\nmethod = "runout"\n'


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    made = Site(tmp_path_factory.mktemp("hill"), gully(0.5)).houses(a=(-8, 0), b=(-8, 200), c=(-8, 230), far=(-400, 0))
    made.add("routes", [road(-30)], facility_id=["road"], facility_class=["R4"])
    return made.add("barriers", [road(-3, 150, 300)], barrier_id=["wall"], capacity_m3=[600.0])


@pytest.fixture(scope="module")
def by_report(site):
    return site.run(DECISIONS)


@pytest.fixture(scope="module")
def by_runout(site):
    return hkqra_gis.run(site.pipeline(RUNOUT + DECISIONS), out=site.folder / "out")


@pytest.mark.parametrize(("layer", "id_field"), [("catchments", "catchment_id"), ("facilities", "facility_id")])
def test_both_figures_are_given_whichever_is_chosen(by_report, by_runout, layer, id_field):
    one, other = (results.layers[layer].set_index(id_field) for results in (by_report, by_runout))
    np.testing.assert_allclose(one["pll"], one["pll_report_191"])
    np.testing.assert_allclose(other["pll"], other["pll_runout"], rtol=1e-12)
    both = ["pll_report_191", "pll_runout"]
    pd.testing.assert_frame_equal(one[both], other.loc[one.index, both])
    assert other["pll"].is_monotonic_decreasing
    assert other["pll"].sum() < other["pll_unmitigated"].sum()


def test_the_runout_models_risk_is_conserved_in_every_decision(by_runout):
    total = by_runout.summary["hillsides"]["pll"]
    runout = by_runout.summary["runout"]
    assert total + runout["pll_outside_catchments"] == pytest.approx(runout["pll"])
    for part in (by_runout.catchments, by_runout.exposures, by_runout.assessment_units):
        assert part["pll"].sum() == pytest.approx(total)
    assert by_runout.fn_curve["frequency"].sum() == pytest.approx(total)
    sums = by_runout.breakdowns.groupby("breakdown")["pll"].sum().drop("extreme_rain")
    np.testing.assert_allclose(sums, total)
    catchments = by_runout.catchments
    np.testing.assert_allclose(catchments["pll_removed"], catchments["pll"] * catchments["effectiveness_used"])
    assert by_runout.summary["uncertainty"]["pll_lower"] < total < by_runout.summary["uncertainty"]["pll_upper"]
    storm = by_runout.summary["storm"]
    assert storm["deaths"] / storm["runout"]["deaths"] == pytest.approx(total / runout["pll"])


def test_a_road_has_one_pll_even_where_its_debris_comes_from_no_catchment(tmp_path):
    site = Site(tmp_path).add("catchments", [shapely.box(-100, 0, 0, 200)], catchment_id=["west"])
    site.add("routes", [road(-5, -100, 100), road(-5, 250, 400)], facility_id=["half", "none"], facility_class="R4")
    results = site.run(RUNOUT)
    roads, facilities = (layer.set_index("facility_id") for layer in (results.roads, results.facilities))
    assert roads["pll"].to_dict() == facilities["pll"].to_dict()
    assert roads["n_catchments"].to_dict() == {"half": 1, "none": 0}
    # The face is even, and the catchment lies above half of that road.
    assert roads["pll"]["half"] == pytest.approx(2 * results.catchments["pll"].sum(), rel=0.1)
    assert results.summary["roads"]["pll"] == pytest.approx(results.summary["runout"]["pll"])


@pytest.mark.parametrize("method", ["", RUNOUT])
def test_a_further_consequence_reaches_every_layer_and_ranked_table(site, monkeypatch, method):
    def struck(arrivals, facilities):
        return pd.DataFrame({"struck_per_year": arrivals.strikes_per_year.sum(axis=1)})

    monkeypatch.setattr(ranking, "CONSEQUENCES", (*ranking.CONSEQUENCES, struck))
    results = site.run(method)
    total = results.exposures["struck_per_year"].sum()
    assert results.ranked_catchments["struck_per_year"].sum() == pytest.approx(total)
    assert results.ranked_facilities["struck_per_year"].sum() >= total * (1 - 1e-9) > 0
    if method:
        np.testing.assert_allclose(results.facilities["struck_per_year"], results.facilities["strikes_per_year"])


def test_individual_risk_and_its_raster_come_from_the_runout_model(by_runout):
    raster = by_runout.rasters["individual_risk"]
    assert raster.grid == by_runout.rasters["debris_hazard"].grid
    house = by_runout.facilities.set_index("facility_id").loc["a"]
    x_m, y_m = house.geometry.centroid.xy
    at_centre = raster.values.ravel()[raster.grid.cells_at(np.array(x_m), np.array(y_m))].item()
    assert house["individual_risk"] == pytest.approx(at_centre, rel=0.15)


def test_the_three_ratios_account_for_the_difference(by_report):
    sites = by_report.catchments.dropna(subset="barrier_ratio")
    assert len(sites)
    ratio = sites["source_ratio"] * sites["arrival_ratio"] * sites["barrier_ratio"]
    np.testing.assert_allclose(ratio * sites["pll_report_191"], sites["pll_runout"])
    top = by_report.summary["runout"]["high_ranks"]
    high = by_report.catchments.query("rank_report_191 <= @top and rank_runout <= @top")
    assert len(high) == by_report.summary["runout"]["high_in"]["both"] <= top


def test_explain_works_the_runout_models_figures_again(site, by_runout):
    folder = ResultFolder(site.folder / "out")
    for site_id in (by_runout.catchments["catchment_id"][0], "b", "road"):
        text = "\n".join(explain(folder, site_id))
        assert "Strikes a year" in text
        assert "This agrees with risk.gpkg." in text


def test_its_layers_can_be_given_back(site, by_runout):
    given = "".join(
        f'{name} = {{ path = "out/risk.gpkg", layer = "{name}" }}\n' for name in ("catchments", "exposures")
    )
    again = site.run(given + RUNOUT + DECISIONS)
    for name in ("pll", "pll_report_191"):
        assert again.catchments[name].sum() == pytest.approx(by_runout.catchments[name].sum())


def test_a_method_that_cannot_run_is_refused(site, tmp_path):
    with pytest.raises(InputError, match=r"runout\.enabled is false"):
        site.run(RUNOUT + "[runout]\nenabled = false\n")
    (path := tmp_path / "no_dem.toml").write_text(f"[inputs]\nbuildings = '{site.folder / 'buildings.gpkg'}'\n{RUNOUT}")
    with pytest.raises(InputError, match="Add the input `dem`"):
        hkqra_gis.run(path)


def test_a_catchments_landslides_are_counted_whole_whatever_the_extent(site, by_report):
    part = site.run(DECISIONS, top=f"extent = {[EAST - 50, NORTH - 50, EAST + 50, NORTH + 30]}").catchments
    whole = by_report.catchments.set_index("catchment_id").loc[part["catchment_id"]]
    assert len(part)
    np.testing.assert_allclose(part["source_ratio"], whole["source_ratio"], rtol=1e-4)


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    """A row of houses below a gully and the open slopes beside it, so that some stand below two catchments."""
    made = Site(tmp_path_factory.mktemp("village"), gully(0.5))
    made.houses(**{f"at {along}": (-8, along) for along in range(-300, 301, 25)})
    made.add("routes", [road(-30)], facility_id=["road"], facility_class=["R4"])
    plain = shapely.box(-60, -450, 60, -2)
    halves = [shapely.box(-450, -450, 60, 450).difference(plain), shapely.box(60, -450, 450, 450)]
    # A thin arm up the hill brings the catchments into the box around the district, but not into the district.
    made.add("districts", [*halves, plain.union(shapely.box(-60, -2, -59, 400))], district=["West", "East", "Plain"])
    return made, made.run(RUNOUT)


@pytest.mark.parametrize(
    ("top", "compute"),
    [
        ('district = "West"', ""),
        ('district = "East"', ""),
        (f"extent = {[EAST + 140, NORTH - 50, EAST + 160, NORTH + 30]}", ""),
        (f"extent = {[EAST + 140, NORTH - 50, EAST + 160, NORTH + 30]}", "[compute]\ntile_m = 500\nworkers = 1"),
        (f"extent = {[EAST - 10, NORTH + 50, EAST + 10, NORTH + 70]}", ""),
    ],
    ids=["west", "east", "toe", "toe in tiles", "no house inside"],
)
def test_a_catchments_runout_risk_is_the_same_whatever_the_area(village, top, compute):
    made, whole = village
    part = made.run(RUNOUT + compute, top=top)
    found = part.catchments.set_index("catchment_id")["pll"]
    assert 0 < len(found) < len(whole.catchments)
    np.testing.assert_allclose(found, whole.catchments.set_index("catchment_id")["pll"][found.index], rtol=1e-4)
    strikes = part.tables["debris_strikes"]
    assert set(strikes["catchment_id"].dropna()) <= set(found.index)
    assert part.facilities["pll"].sum() == pytest.approx(strikes["pll_runout"].sum())


def test_a_house_in_the_extent_keeps_its_risk_from_a_catchment_outside(village):
    made, whole = village
    part = made.run(RUNOUT, top=f"extent = {[EAST + 95, NORTH - 18, EAST + 105, NORTH - 15]}")
    assert part.catchments.empty
    house = part.facilities.set_index("facility_id").loc["at 100"]
    expected = whole.facilities.set_index("facility_id").loc["at 100", "pll"]
    assert expected > 0
    assert [house["pll"], house["pll_outside_catchments"]] == pytest.approx([expected] * 2, rel=1e-4)


def listed(results, problem):
    problems = results.tables["problems"]
    return set(problems["record"][problems["problem"].str.contains(problem)]) - {""}


@pytest.mark.parametrize(
    "top",
    ['district = "Plain"', f"extent = {[EAST - 60, NORTH - 450, EAST + 60, NORTH - 15]}"],
    ids=["district", "extent"],
)
def test_a_run_of_one_area_names_the_facilities_that_are_threatened_from_outside(village, top):
    made, _ = village
    part = made.run(top=top)
    expected = {"road", *(f"at {along}" for along in range(-50, 51, 25))}
    assert listed(part, "a catchment outside the area threatens it") == expected
    assert any("threaten 6 of its buildings and routes" in warning for warning in part.summary["warnings"])


def test_a_district_names_the_catchments_whose_unit_its_boundary_may_cut(village):
    made, _ = village
    part = made.run("[criteria]\ntoe_length_m = 100\n", top='district = "East"')
    near = listed(part, "within 100 m of a catchment outside")
    by_easting = part.catchments["catchment_id"].iloc[np.argsort(part.catchments.centroid.x)].tolist()
    assert by_easting[0] in near
    assert by_easting[-1] not in near
    assert any("verdicts may be too mild" in warning for warning in part.summary["warnings"])


def test_an_extent_that_holds_every_catchment_brings_no_warning(village):
    made, _ = village
    results = made.run(top=f"extent = {[EAST - 450, NORTH - 450, EAST + 450, NORTH + 450]}")
    assert not results.tables["problems"]["problem"].str.contains("outside the area").any()
