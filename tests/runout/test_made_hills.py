"""The runout model on hills whose answers can be worked on paper."""

import re
import tomllib
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import hkqra_gis
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import classify_facilities
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.barriers.existing import gather_barriers
from hkqra_gis.hillsides.runout import land, maps, stage
from hkqra_gis.hillsides.runout.parameters import SHIPPED_MODEL
from hkqra_gis.ingest import load_pipeline, read_inputs
from tests.hillsides.made import EAST, NORTH, Site, gully, plane, road
from tests.support import hkqra, sample_pipeline

SHIPPED = tomllib.loads(SHIPPED_MODEL.read_text(encoding="utf-8"))


def followed(site, settings="", top="", hillsides=None):
    """The model alone, which takes a small part of the time of a run."""
    settings = load_pipeline(site.pipeline(settings, top))
    problems = Problems()
    context = Context(settings, read_inputs(settings, problems), problems)
    facilities, barriers = classify_facilities(context), gather_barriers(context)
    return stage.follow_debris(context, hillsides, facilities, None, barriers, maps_sources=True)


def by_facility(runout, values=None):
    return runout.pairs.assign(value=runout.pll if values is None else values).groupby("facility_id")["value"].sum()


def at(raster, east_m, north_m):
    return raster.values.ravel()[raster.grid.cells_at(np.array([EAST + east_m]), np.array([NORTH + north_m]))[0]]


def even_model(folder):
    """100 landslides a km² a year, all H2, on all steep ground. They run 40 m on average, whatever the ground."""
    curves = "".join(f"{name} = {{ at = [0], factor = [1] }}\n" for name in list(SHIPPED["sources"])[2:-1])
    (folder / "even.toml").write_text(
        f"[sources]\nper_km2_year = 100\nleast_gradient_deg = 20\nrock = {{ granite = 0.5 }}\n{curves}"
        "[volumes]\nshare = [0, 1, 0, 0]\nwidth_m = [7.5, 20, 40, 70]\n"
        "[travel]\nlength_m = [40, 40, 40, 40]\nlevel_factor = 1\nchannel_factor = 1\n"
        "[storms]\ntenfold_rain = 0.1\nmost_rain = 0.3\none_year_rain = 0.1\n"
    )
    return '[runout]\nmodel = "even.toml"\n'


@pytest.mark.parametrize("bearing_deg", [0, 30])
def test_strikes_and_deaths_below_a_plane_are_as_on_paper(tmp_path, bearing_deg):
    site = Site(tmp_path, bearing_deg=bearing_deg)
    shapes = [shapely.box(-106, -22, -94, -10), shapely.box(50, -22, 110, -10)]
    site.add("buildings", shapes, facility_id=["house", "terrace"], storeys=3, facility_class="B1", protected=False)
    site.add("routes", [road(-10, -60, 20)], facility_id=["road"], facility_class="R4")
    runout = followed(site, even_model(tmp_path))
    # Past each metre, 10 m out from the toe: rate x stopping length x exp(-10 / 40).
    per_m = 100e-6 * 40 * np.exp(-10 / 40)
    strikes = by_facility(runout, runout.strikes_per_year.sum(axis=1))
    assert strikes["house"] == pytest.approx(20 * per_m, rel=0.2)
    assert strikes["terrace"] == pytest.approx(60 * per_m, rel=0.15)
    assert strikes["road"] == pytest.approx((80 + 15) * per_m, rel=0.1)
    # Zone 1 of Tables C6 and C8, and of C15 and C17, in the shares of type T.
    vulnerability, collapse = 0.33 * 0.95 + 0.67 * 0.928, 0.33 * 0.193 + 0.67 * 0.089
    deaths = by_facility(runout) / strikes
    assert deaths["house"] == pytest.approx(2 * vulnerability + 4 * collapse)
    assert deaths["road"] == pytest.approx(1 * 2 * vulnerability)
    if bearing_deg == 0:
        assert at(runout.susceptibility, 0, 100) == pytest.approx(100)
        assert at(runout.debris_hazard, -200, -11) == pytest.approx(20 * per_m, rel=0.1)
        assert runout.resident_risk[[0, 2]] == pytest.approx(20 * per_m * vulnerability, rel=0.12)


def turned_and_finer(folder, surface):
    """The PLL of a house and a road, and theirs at three other bearings and on 2 m cells."""

    def pll(name, **options):
        site = Site(folder / name, surface, **options).houses(house=(-8, 0))
        site.add("routes", [road(-30, -150, 150)], facility_id=["road"], facility_class="R4")
        return by_facility(followed(site)).to_numpy()

    changes = [{"bearing_deg": 22}, {"bearing_deg": 45}, {"bearing_deg": 200}, {"cell_m": 2}]
    return pll("base"), np.array([pll(str(number), **options) for number, options in enumerate(changes)])


def test_pll_holds_when_a_plane_is_turned_or_its_cells_are_finer(tmp_path):
    base, others = turned_and_finer(tmp_path, plane)
    np.testing.assert_allclose(others / base, 1, rtol=0.15)


def test_pll_holds_when_a_gully_is_turned_or_its_cells_are_finer(tmp_path):
    base, others = turned_and_finer(tmp_path, gully(0.5))
    np.testing.assert_allclose(others / base, 1, rtol=0.25)


def test_a_barrier_protects_only_what_is_below_it_and_only_up_to_its_capacity(tmp_path):
    site = Site(tmp_path, bearing_deg=20).houses(guarded=(-12, -150), above=(-2, 0), walled=(-12, 150))
    lines = [road(-8, -230, -70), road(-16, -60, 60), shapely.box(70, -9, 230, -7)]
    runout = followed(site.add("barriers", lines, capacity_m3=[632.5, 1e6, 632.5]))
    passed = runout.strikes_per_year / runout.unmitigated_per_year
    above, guarded, walled = passed
    np.testing.assert_allclose(above, 1, rtol=0.01)
    # 632 m³ is half way through H2, in its logarithm.
    np.testing.assert_allclose(guarded, [0, 0.5, 1, 1], atol=0.02)
    np.testing.assert_allclose(walled, [0, 0.5, 1, 1], atol=0.02)
    del site.inputs["barriers"]
    np.testing.assert_allclose(followed(site).strikes_per_year, runout.unmitigated_per_year, rtol=1e-3)


def test_a_barrier_drawn_as_its_outline_holds_debris_once(tmp_path):
    site = Site(tmp_path).houses(home=(-20, 0))
    outline = shapely.LineString(shapely.box(-80, -16, 80, -6).exterior.coords)
    runout = followed(site.add("barriers", [outline], capacity_m3=632.5))
    np.testing.assert_allclose(runout.strikes_per_year / runout.unmitigated_per_year, [[0, 0.5, 1, 1]], atol=0.02)


def test_a_route_counts_once_for_each_crossing(tmp_path):
    site = Site(tmp_path)

    def pll(*lines):
        return followed(site.add("routes", lines, facility_class="R4")).pll.sum()

    lower, upper = road(-5, -200, 200), road(80, -200, 200)
    once = pll(lower)
    assert pll(road(-5, -200, 3), road(-5, 3, 9), road(-5, 9, 200)) == pytest.approx(once, rel=1e-4)
    assert pll(lower, road(-25, -200, 200)) == pytest.approx(once, rel=0.03)
    hairpin = shapely.LineString([*lower.coords, *upper.coords[::-1]])
    assert pll(hairpin) == pytest.approx(once + pll(upper), rel=0.1)


def test_only_a_substantial_building_shields_and_only_from_small_landslides(tmp_path):
    site = Site(tmp_path)
    house = shapely.box(-6, -32, 6, -20)

    def strikes(*others, **columns):
        ids = ["house", "other"][: 1 + len(others)]
        return followed(site.add("buildings", [house, *others], facility_id=ids, **columns)).strikes_per_year[0]

    alone, block = strikes(storeys=3), shapely.box(-80, -14, 80, -2)
    np.testing.assert_allclose(strikes(block, storeys=[3, 1], protected=[True, False]), alone, rtol=1e-5)
    np.testing.assert_allclose(strikes(block, storeys=[3, 8]) / alone, [0, 0, 1, 1], atol=0.01)


def test_small_blocks_and_large_pixels_give_what_the_whole_does(tmp_path, monkeypatch):
    site = Site(tmp_path, gully(0.5), 30).houses(a=(-8, 0), b=(-3, 90)).add("routes", [road(-30)], facility_class="R4")
    site.add("barriers", [road(-4, -20, 20)], capacity_m3=[300])
    whole = followed(site)
    monkeypatch.setattr(land, "BLOCK_CELLS", 64)
    tiled = followed(site, "[compute]\nworkers = 2")
    for name in ("strikes_per_year", "unmitigated_per_year", "covered_per_year"):
        np.testing.assert_allclose(getattr(tiled, name), getattr(whole, name), rtol=1e-4)
    np.testing.assert_array_equal(tiled.debris_hazard.values, whole.debris_hazard.values)
    monkeypatch.setattr(maps, "MOST_PIXELS", 10_000)
    coarse = followed(site)
    assert coarse.susceptibility.grid.cell_m == 10
    means = whole.debris_hazard.values.reshape(90, 2, 90, 2).mean(axis=(1, 3))
    np.testing.assert_allclose(coarse.debris_hazard.values, means, rtol=1e-4)
    part = followed(site, top=f"extent = {[EAST - 100, NORTH - 100, EAST + 100, NORTH + 100]}")
    np.testing.assert_array_equal(part.debris_hazard.values, whole.debris_hazard.values[70:110, 70:110])


def test_rock_and_a_long_inventory_weight_the_rates(tmp_path):
    site = Site(tmp_path)
    model = even_model(tmp_path)
    site.add("geology", [shapely.box(-500, -500, 0, 500), shapely.box(0, -500, 500, 500)], rock=[" Granite", "tuff"])
    rates = followed(site, model).susceptibility
    assert (at(rates, -100, 100), at(rates, 100, 100)) == pytest.approx((50, 100))
    with rasterio.open(tmp_path / "dem.tif") as dem:
        profile = dem.profile | {"dtype": "uint8"}
    with rasterio.open(tmp_path / "rock.tif", "w", **profile) as file:
        file.write(np.repeat([[1, 9]], 90, axis=1).repeat(180, axis=0), 1)
    site.inputs["geology"] = "rock.tif"
    np.testing.assert_array_equal(followed(site, model).susceptibility.values, rates.values)

    del site.inputs["geology"]
    # Over 30 years, twice the 100 a km² a year in one part of the mapped ground, and none in the rest.
    x_m, y_m = np.meshgrid(np.arange(-400, -100, 12.91), np.arange(5, 200, 12.91))
    site.add("crowns", shapely.points(x_m.ravel(), y_m.ravel())).add("inventory_area", [shapely.box(-450, 0, 200, 300)])
    rates = followed(site, model + "inventory_years = 30").susceptibility
    assert [at(rates, east_m, 100) for east_m in (-250, 80, 420)] == pytest.approx([200, 0, 100], abs=12)
    assert at(followed(site, model + "inventory_years = 5").susceptibility, -250, 100) == pytest.approx(100)


def test_an_inventory_of_relict_landslides_alone_lowers_no_rate(tmp_path):
    site = Site(tmp_path).houses(home=(-3, 0))
    before = site.run().summary["runout"]["pll"]
    site.add("crowns", [shapely.Point(-300, 20), shapely.Point(300, 20), shapely.Point(0, 190)], age="relict")
    summary = site.run("[runout]\ninventory_years = 60").summary
    assert summary["runout"]["pll"] == pytest.approx(before)
    assert any("none is recent" in warning for warning in summary["warnings"])


def test_a_model_of_ones_own_says_when_the_run_lacks_its_rock(tmp_path):
    site = Site(tmp_path)

    def lacking():
        return [each for each in site.run(even_model(tmp_path)).summary["warnings"] if "the run lacks" in each]

    assert lacking() == ["runout.model: it has factors for `geology`, which the run lacks; taken as 1"]
    site.add("geology", [shapely.box(-500, -500, 500, 500)], rock="granite")
    assert not lacking()


def test_thousands_of_landslides_are_printed_as_a_plain_count(tmp_path):
    settings = "[storm]\nrain_mm = 750\nmean_annual_mm = 2400\n" + even_model(tmp_path)
    site = Site(tmp_path).add("routes", [road(-5)], facility_class="R3")
    pipeline = site.pipeline(settings + '[hillsides]\nmethod = "runout"')
    printed = hkqra("run", pipeline, "--out", tmp_path / "out").output
    assert re.search(r"The storm in the catchments alone \(.*\): \d+,\d{3} landslides", printed), printed
    assert re.search(r"The storm on all ground, .*\(Runout model\): \d+,\d{3} landslides", printed), printed


def test_a_dem_alone_gives_maps_and_a_storm(tmp_path):
    site = Site(tmp_path).add("mean_annual_rain", shapely.points([0, 900], [0, 0]), mean_annual_mm=2000)
    pipeline = site.pipeline(even_model(tmp_path) + "[storm]\nrain_mm = 400")
    assert hkqra("check", pipeline).exit_code == 0
    summary = hkqra_gis.run(pipeline, tmp_path / "out").summary
    per_year = 100 * 0.9 * 0.2
    assert summary["runout"]["mapped_landslides_per_year"] == pytest.approx(per_year, rel=0.04)
    assert summary["storm"]["runout"]["mapped_landslides"] == pytest.approx(per_year * 99 / 9, rel=0.04)
    assert summary["storm"]["runout"]["deaths"] is None
    assert (tmp_path / "out/risk.qgz").exists()
    for name in ("susceptibility", "debris_hazard"):
        with rasterio.open(tmp_path / "out" / f"{name}.tif") as file:
            assert file.overviews(1)
    (tmp_path / "even.toml").write_text("[sources]\nper_km2_year = -1")
    with pytest.raises(InputError, match=r"runout.model \(even.toml\).*per_km2_year"):
        hkqra_gis.run(pipeline)
    with pytest.raises(InputError, match="nothing to run"):
        site.run("[runout]\nenabled = false")


def test_the_samples_totals_add_up_by_catchment_and_by_facility(tmp_path):
    results = hkqra_gis.run(sample_pipeline(tmp_path))
    totals, strikes = results.summary["runout"], results.debris_strikes
    assert strikes["pll_runout"].sum() == pytest.approx(totals["pll"])
    assert results.catchments["pll_runout"].sum() + totals["pll_outside_catchments"] == pytest.approx(totals["pll"])
    assert totals["pll_outside_catchments"] < 0.3 * totals["pll"] < 0.3 * totals["pll_unmitigated"]
    facilities = results.facilities.set_index("facility_id")
    expected = strikes.groupby("facility_id")["strikes_per_year"].sum().reindex(facilities.index, fill_value=0)
    np.testing.assert_allclose(facilities["strikes_per_year"], expected)
    assert results.summary["storm"]["runout"].keys() >= results.summary["storm"].keys() - {"runout", "roads"}


def test_debris_that_crosses_one_catchment_is_put_down_to_the_one_where_it_began(tmp_path):
    site = Site(tmp_path).houses(house=(-5, 0))
    site.add(
        "catchments", [shapely.box(-200, 0, 200, 40), shapely.box(-200, 40, 200, 200)], catchment_id=["low", "high"]
    )
    strikes = site.run(even_model(tmp_path)).debris_strikes.set_index("catchment_id")["strikes_per_year"]
    assert strikes["high"] / strikes.sum() == pytest.approx(np.exp(-40 / 40), rel=0.1)


@pytest.mark.parametrize("block_cells", [2048, 50])
def test_a_card_shows_the_ground_whose_debris_arrives(tmp_path, monkeypatch, block_cells):
    monkeypatch.setattr(land, "BLOCK_CELLS", block_cells)
    site = Site(tmp_path).add("routes", [road(-5, -100, 100)], facility_class="R4")
    outline = shapely.box(EAST - 300, NORTH, EAST + 300, NORTH + 250)
    hillside = pd.DataFrame({"catchment_id": ["all"], "geometry": [outline]})
    ground = SimpleNamespace(layer=hillside, neighbours=[], facilities=pd.DataFrame({"facility_id": []}, dtype="str"))
    runout = followed(site, even_model(tmp_path), hillsides=ground)
    cells = runout.source_ground.worst(hillside["catchment_id"], 0.8)
    east_m, up_m = (shapely.get_coordinates(cells) - (EAST, NORTH)).T
    # All the ground fails alike, and four fifths of what arrives starts within ln(5) stopping lengths of the toe.
    assert up_m.max() == pytest.approx(40 * np.log(5), abs=10)
    assert 90 < abs(east_m).max() < 125
    assert len(up_m) * 25 == pytest.approx(200 * 40 * np.log(5), rel=0.2)
