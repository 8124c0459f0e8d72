"""In Report 191's model, a facility answers to the ground that drains to it."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely

import hkqra_gis
from tests.hillsides import made
from tests.hillsides.made import Site, gully, plane, road, worst_exposure
from tests.support import hkqra

QUICK = "[compute]\ncache = false\n[uncertainty]\ndraws = 0\n[runout]\nenabled = false\n"


def pll_of(site):
    return site.screen(QUICK).summary["hillsides"]["pll"]


def wide_valley(up, along):
    """A 12° floor between planar sides that rise at 33.5° for 200 m."""
    return np.where(up > 0, 0.21 * up + np.minimum(plane(np.abs(along), 0), 1.5 * up), 0)


@pytest.mark.parametrize(("bearing_deg", "along"), [(0, 60), (25, -100), (70, 40), (200, 130), (25, -80)])
def test_a_house_on_a_valleys_side_is_rated_as_on_a_like_face(tmp_path, bearing_deg, along):
    house = shapely.box(along - 6, 244, along + 6, 256)
    site = Site(tmp_path / "valley", wide_valley, bearing_deg).add("buildings", [house], facility_id="a", storeys=3)
    results = site.run(QUICK)
    exposure = worst_exposure(results, "a")
    assert (exposure["catchment_type"], exposure["source_type"]) == ("C", "S")
    # The side falls down the valley too, so the like face is a little steeper and longer than its cross-section.
    longer = math.hypot(made.FACE, 0.21) / made.FACE
    face = Site(tmp_path / "face", lambda up, along: longer**2 * plane(up / longer, along), bearing_deg)
    ratio = results.summary["hillsides"]["pll"] / pll_of(face.houses(a=((abs(along) + 6) * longer, 0)))
    # With about 100 m of ground above, the two may fall to either side of Table B9's limit of 10,000 m².
    is_on_limit = abs((made.RIDGE_UP_M - abs(along) - 6) * longer - 100) < 10
    assert max(ratio, 1 / ratio) < (2 if is_on_limit else 1.35)


def test_the_floor_keeps_the_valleys_type_and_is_sized_by_the_ground_above_it(tmp_path):
    site = Site(tmp_path, gully(0.5)).houses(mouth=(-8, 0), floor=(165, 0))
    results = hkqra_gis.run(site.pipeline(QUICK), tmp_path / "out")
    mouth, floor = (worst_exposure(results, name) for name in ("mouth", "floor"))
    assert mouth[["source_type", "source_size_class", "source_toe_m"]].isna().all()
    assert mouth["reach_share"] == mouth["debris_share"] == 1
    # Under 50 m of the hill lies above that house, which takes the ground down a class (section B.5(b)).
    assert (floor["source_type"], floor["source_size_class"]) == ("C", "S")
    assert "This agrees with risk.gpkg." in hkqra("explain", tmp_path / "out", "floor").stdout
    assert results.fn_curve["frequency"].sum() == pytest.approx(results.summary["hillsides"]["pll"])


@pytest.mark.parametrize("seed", range(8))
def test_a_level_bench_raises_nobodys_risk(tmp_path, seed):
    random = np.random.default_rng(seed)
    hill = gully(random.uniform(0.3, 0.8)) if seed % 4 else plane
    at_m, width_m, bearing_deg = random.uniform(30, 120), random.uniform(20, 90), random.uniform(0, 360)

    def benched(up, along):
        return hill(np.where(up < at_m, up, np.maximum(up - width_m, at_m)), along)

    plain, set_back = (
        Site(tmp_path / name, surface, bearing_deg).houses(a=(-10, 0))
        for name, surface in (("plain", hill), ("benched", benched))
    )
    assert pll_of(set_back) <= 1.05 * pll_of(plain)


def test_ground_far_up_a_valley_counts_less_than_ground_at_the_toe(tmp_path, monkeypatch):
    monkeypatch.setattr(made, "HALF_SIZE_M", 800)

    def long_valley(up, along):
        up = up + 700
        floor = math.tan(math.radians(20)) * np.minimum(up, 2800 - up)
        return np.where(up > 0, floor + np.minimum(np.minimum(np.abs(along), 100 - np.abs(along)), up), 0).clip(0)

    site = Site(tmp_path, long_valley).houses(a=(-710, 0))
    exposure = worst_exposure(site.screen(QUICK), "a")
    # An even strip 1,400 m long: 350 m in full, and then a tail that halves every 175 m.
    on_paper = (350 + 175 / math.log(2) * (1 - 0.5 ** (1050 / 175))) / 1400
    assert exposure["reach_share"] == pytest.approx(on_paper, rel=0.06)
    assert worst_exposure(site.screen(QUICK + "[terrain]\nfull_reach_m = 2000"), "a")["reach_share"] == 1


def test_cutting_a_road_that_winds_through_a_valley_changes_nothing(tmp_path):
    site = Site(tmp_path, wide_valley, 15)
    whole = pll_of(site.add("routes", [road(200, -150, 150)], facility_class="R4"))
    pieces = [road(200, start, start + 50) for start in range(-150, 150, 50)]
    assert pll_of(site.add("routes", pieces, facility_class="R4")) == pytest.approx(whole, rel=1e-4)


def test_supplied_exposures_keep_the_whole_catchment(tmp_path):
    site = Site(tmp_path, wide_valley).houses(a=(250, 60))
    derived = worst_exposure(site.screen(QUICK), "a")
    given = pd.DataFrame({"catchment_id": [derived["catchment_id"]], "facility_id": "a", "zone": 3})
    given.to_csv(tmp_path / "exposures.csv", index=False)
    site.inputs["exposures"] = "exposures.csv"
    supplied = worst_exposure(site.screen(QUICK), "a")
    assert supplied[["source_type", "source_size_class", "source_toe_m"]].isna().all()
    assert supplied["reach_share"] == 1
    assert supplied["debris_share"] < derived["debris_share"] / 3
