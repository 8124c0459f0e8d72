"""Risk follows the ground and the people: shields, worst spots, the raster and routes, on synthetic hills."""

import math

import numpy as np
import pytest
import rasterio
import shapely

import hkqra_gis
from tests.hillsides.made import EAST, NORTH, Site, gully, plane, road
from tests.support import hkqra

QUICK = "[compute]\ncache = false\n[uncertainty]\ndraws = 0\n[runout]\nenabled = false\n"


def square(along, up, side=10):
    return shapely.box(along - side / 2, up - side / 2, along + side / 2, up + side / 2)


def build(site, **buildings):
    """Each building is its shape, its storeys, and whether it is protected."""
    shapes, storeys, protected = zip(*buildings.values(), strict=True)
    return site.add("buildings", shapes, facility_id=list(buildings), storeys=storeys, protected=protected)


def by_facility(results):
    return results.facilities.set_index("facility_id")


def route_pll(site, *lines):
    return site.add("routes", lines, facility_class="R4").screen(QUICK).summary["hillsides"]["pll"]


def raster_at(results, x_m, y_m):
    raster = results.rasters["individual_risk"]
    return raster.values.ravel()[raster.grid.cells_at(np.asarray(x_m), np.asarray(y_m))]


def random_hill(folder, seed):
    """A face of any steepness, height and bearing; notched by a gully if the seed is odd."""
    random = np.random.default_rng(seed)
    face, ridge_m, bank = (
        math.tan(math.radians(random.uniform(31.5, 39))),
        random.uniform(130, 260),
        random.uniform(0.2, 0.7),
    )

    def surface(up, along):
        hill = np.minimum(face * np.maximum(up, 0), face * ridge_m - 0.2 * (up - ridge_m))
        return np.minimum(hill, 0.8 * face * np.maximum(up, 0) + bank * np.abs(along)) if seed % 2 else hill

    return Site(folder, surface, random.uniform(0, 360)), random


def test_a_building_stops_only_the_volumes_that_cannot_bring_it_down(tmp_path):
    site = Site(tmp_path, gully(0.5))
    block = (square(0, -45, 20), 8, True)
    parts = ["pll_h1", "pll_h2", "pll_h3", "pll_h4"]

    def at_block(**front):
        results = build(site, block=block, **front).run(QUICK)
        valley = results.catchments.query("catchment_type == 'C'")["catchment_id"]
        rows = results.exposures.query("facility_id == 'block'")
        return rows[rows["catchment_id"].isin(valley)][parts].sum().to_numpy(float)

    alone = at_block()
    assert (alone[:3] > 0).all()
    for weak in [(square(0, -10, 3), 1, False), (square(0, -10, 3), 1, True), (square(0, -10, 14), 3, False)]:
        assert at_block(front=weak) == pytest.approx(alone)
    assert at_block(front=(square(0, -10, 14), 3, True)) == pytest.approx(alone * [0, 1, 1, 1])
    assert at_block(front=(square(0, -10, 14), 8, True)) == pytest.approx(alone * [0, 0, 1, 1])

    results = hkqra_gis.run(site.pipeline(QUICK), tmp_path / "out")
    explained = hkqra("explain", tmp_path / "out", "block").stdout
    assert "shielded_from" in explained
    assert "This agrees with risk.gpkg." in explained
    far_enough = site.run(QUICK + "[terrain]\npast_building_m = 60")
    assert set(far_enough.exposures["shielded_from"]) == {"none"} != set(results.exposures["shielded_from"])


@pytest.mark.parametrize("seed", range(4))
def test_a_new_hut_or_road_lowers_nobodys_risk(tmp_path, seed):
    site, random = random_hill(tmp_path, seed)
    homes = {f"home{n}": (square(along, random.uniform(-35, -10), 12), 5, True) for n, along in enumerate((0, -90, 70))}
    site.add("routes", [road(-45)], facility_class="R4", facility_id="old")
    before = by_facility(build(site, **homes).run(QUICK))
    huts = {
        f"hut{n}": (square(random.normal(0, 3), up, 3), 1, False) for n, up in enumerate(random.uniform(-5, 110, 3))
    }
    new_road = shapely.LineString([(-400, random.uniform(20, 110)), (400, random.uniform(20, 110))])
    site.add("routes", [road(-45), new_road], facility_class="R4", facility_id=["old", "new"])
    after = by_facility(build(site, **homes, **huts).run(QUICK))
    assert len(before) == 4
    assert after.loc[["new", *huts], "pll"].gt(0).all()
    for name in ("pll", "individual_risk"):
        assert after.loc[before.index, name].tolist() == pytest.approx(before[name].tolist(), rel=0.01, nan_ok=True)


@pytest.mark.parametrize("seed", range(4, 8))
def test_a_long_building_has_the_individual_risk_of_its_worst_spot(tmp_path, seed):
    site, random = random_hill(tmp_path, seed)
    up = random.uniform(-18, -8)
    terrace = {f"h{along}": (shapely.box(along, up - 8, along + 12, up), 1, True) for along in range(-300, 300, 12)}
    worst = build(site, **terrace).run(QUICK).facilities["individual_risk"].max()
    long = build(site, long=(shapely.box(-300, up - 8, 300, up), 1, True)).run(QUICK)
    assert len(long.exposures) > 3
    assert long.facilities["individual_risk"].item() == pytest.approx(worst, rel=0.15)


def raster_over_houses(folder, seed):
    """At about 60 places on a random hill, the raster's risk over that of a house built there."""
    site, random = random_hill(folder, seed)
    # Along the toe, across every boundary; up the gully's floor; and anywhere on the face.
    along = np.r_[np.arange(-300, 300, 15), np.zeros(6), random.uniform(-200, 200, 14)]
    up = np.r_[np.full(40, -15), np.arange(10, 100, 15), random.uniform(10, 90, 14)]
    bearing = math.radians(site.bearing_deg)
    east, north = along * math.cos(bearing) + up * math.sin(bearing), up * math.cos(bearing) - along * math.sin(bearing)
    east, north = np.unique(np.array([east, north]) // 10 * 10 + 5, axis=1)
    site.bearing_deg = 0
    empty = build(site, far=(square(430, 430), 1, True)).run(QUICK)
    houses = {f"h{n}": (square(*place, 9.9), 1, True) for n, place in enumerate(zip(east, north, strict=True))}
    built = by_facility(build(site, **houses).run(QUICK))["individual_risk"].reindex(list(houses), fill_value=0)
    return raster_at(empty, EAST + east, NORTH + north) / built.to_numpy(float)


def test_the_raster_gives_what_a_house_there_gets(tmp_path):
    ratio = np.concatenate([raster_over_houses(tmp_path / str(seed), seed) for seed in range(16)])
    # A place on the limit between two zones or two catchments may fall to either side.
    assert np.mean(~(np.abs(ratio - 1) <= 0.15)) <= 1 / 60, np.sort(ratio)
    assert ratio.min() > 0.5


def test_the_raster_is_even_below_a_plane_and_tells_zero_from_not_assessed(tmp_path):
    site = Site(tmp_path, lambda up, along: np.where(up < -400, np.nan, plane(up, along))).houses(house=(-10, 0))
    results = hkqra_gis.run(site.pipeline(QUICK), tmp_path / "out")
    toe = raster_at(results, EAST + np.arange(-295, 300, 10), np.full(60, NORTH - 15))
    assert toe == pytest.approx(results.facilities["individual_risk"].item(), rel=0.15)
    with rasterio.open(tmp_path / "out" / "individual_risk.tif") as file:
        safe, unknown = file.sample([(EAST, NORTH - 350), (EAST, NORTH - 430)], masked=True)
    assert (safe.tolist(), unknown.tolist()) == ([0], [None])


def test_a_route_is_charged_with_the_ground_that_drains_to_it(tmp_path):
    site = Site(tmp_path, plane, 20)
    whole = route_pll(site, road(-8, -300, 300))
    assert route_pll(site, road(-8, -300, 0)) == pytest.approx(whole / 2, rel=0.15)
    assert 0 < route_pll(site, road(-8, 0, 2)) < whole * 4 / 600
    halfway = site.add("routes", [road(100)], facility_class="R4").screen(QUICK).exposures
    assert halfway["debris_share"].median() == pytest.approx(0.5, rel=0.15)


def test_a_route_on_a_valleys_side_is_not_charged_with_the_valley(tmp_path):
    site = Site(tmp_path, gully(0.5))
    shares = {}
    for name, line in {"mouth": road(-8), "side": road(150, 25, 45)}.items():
        results = site.add("routes", [line], facility_class="R4").screen(QUICK)
        valley = results.catchments.query("catchment_type == 'C'")["catchment_id"]
        shares[name] = results.exposures[results.exposures["catchment_id"].isin(valley)]["debris_share"].sum()
    assert shares["mouth"] == pytest.approx(1)
    assert shares["side"] < 0.15


@pytest.mark.parametrize("surface", [plane, gully(0.5)], ids=["plane", "gully"])
def test_each_tier_of_a_road_counts_whether_or_not_they_are_linked(tmp_path, surface):
    site = Site(tmp_path, surface, 35)
    upper, lower = road(50, -150, 150), road(-8, -150, 150)
    link = shapely.LineString([(150, 50), (150, -8)])
    apart = route_pll(site, upper, lower)
    assert apart == pytest.approx(route_pll(site, upper) + route_pll(site, lower), rel=0.01)
    assert route_pll(site, upper, lower, link) == pytest.approx(apart, rel=0.05)
    assert route_pll(site, shapely.line_merge(shapely.union_all([upper, lower, link]))) == pytest.approx(
        apart, rel=0.05
    )
