"""Volume follows the hill: it is bounded where a landslide begins, and grows in a channel."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely

from hkqra_gis.core import cache
from hkqra_gis.hillsides.runout import strikes
from hkqra_gis.hillsides.runout.calibration.model_file import model_text
from hkqra_gis.hillsides.runout.calibration.travel import Paths
from hkqra_gis.hillsides.runout.ground import shape_of
from hkqra_gis.hillsides.runout.parameters import shipped_model
from hkqra_gis.hillsides.runout.sweep import flow_over
from hkqra_gis.hillsides.runout.volumes import hill_heights, mix_by_hill
from hkqra_gis.spec.runout import Travel, Volumes
from tests.hillsides.made import EAST, FACE, NORTH, Site, gully, road
from tests.runout.test_made_hills import at, even_model, followed
from tests.support import hkqra

WIDTHS_M = (7.5, 20, 40, 70)


def own_model(folder, travel=None, **volumes):
    shipped = shipped_model()
    changes = {"volumes": shipped.volumes.model_copy(update=volumes), "travel": travel or shipped.travel}
    (folder / "own.toml").write_text(model_text(shipped.model_copy(update=changes)), encoding="utf-8")
    return '[runout]\nmodel = "own.toml"\n'


def bank(up, along):
    return np.clip(FACE * up, 0, 20)


def long_valley(up, along):
    """It runs 440 m at 25°, between sides of 35°."""
    return np.clip(np.minimum(0.47 * up + 0.7 * np.abs(along), 1.2 * up), 0, None)


def test_large_flows_give_little_of_the_risk_below_a_bank_and_far_more_below_a_long_valley(tmp_path):
    def share_of_large(surface):
        site = Site(tmp_path / surface.__name__, surface).houses(home=(-5, 0))
        runout = followed(site.add("routes", [road(-25, -60, 60)], facility_class="R4"))
        pll = runout.strikes_per_year * runout.consequence.deaths[runout.pairs["facility"]]
        return pll[:, 2:].sum() / pll.sum()

    below_bank, below_valley = share_of_large(bank), share_of_large(long_valley)
    assert below_bank < 0.02
    assert below_valley > max(5 * below_bank, 0.05)


@pytest.mark.parametrize(("bearing_deg", "cell_m"), [(0, 5), (40, 5), (200, 10), (0, 30)])
def test_a_hill_is_measured_from_its_foot_to_its_top_and_no_farther(bearing_deg, cell_m):
    south, east = (np.mgrid[: 900 // cell_m, : 900 // cell_m] + 0.5) * cell_m - 450
    up = south * np.cos(np.radians(bearing_deg)) + east * np.sin(np.radians(bearing_deg))
    # A 20 m bank, a terrace 100 m wide, and a hill of 70 m.
    heights = np.interp(up, [-130, -100, 0, 100], [0, 20, 20, 90]).astype(np.float32)
    flow = flow_over(shape_of(heights, float(cell_m)).flow_m, len(heights), cell_m)
    hill_m = hill_heights(flow, np.ones(heights.size, np.float32)).reshape(heights.shape)
    is_inner = np.hypot(south, east) < 250
    np.testing.assert_allclose(hill_m[is_inner & (abs(up + 115) < 15)], 20, atol=4)
    np.testing.assert_allclose(hill_m[is_inner & (abs(up - 50) < 50)], 70, atol=4)


def test_a_landslide_too_large_for_its_hill_is_of_the_largest_class_that_fits():
    mix = mix_by_hill(Volumes(share=(0.4, 0.3, 0.2, 0.1), width_m=WIDTHS_M, hill_m=(40, 100, 200)))
    expected = {20: [1, 0, 0, 0], 30: [0.7, 0.3, 0, 0], 75: [0.4, 0.45, 0.15, 0], 200: [0.4, 0.3, 0.2, 0.1]}
    np.testing.assert_allclose(mix[list(expected)], list(expected.values()), atol=1e-7)


def test_a_catchment_is_charged_with_what_its_own_landslides_grow_into(tmp_path, monkeypatch):
    site = Site(tmp_path, gully(0.5)).houses(home=(-8, 0)).add("routes", [road(-30)], facility_class="R4")
    model = own_model(tmp_path, share=(1, 0, 0, 0), growth=0.5)
    outlines = [shapely.box(EAST - 300, NORTH + foot, EAST + 300, NORTH + top) for foot, top in ((70, 300), (-50, 70))]
    layer = pd.DataFrame({"catchment_id": ["high", "low"], "geometry": outlines})
    ground = SimpleNamespace(layer=layer, neighbours=[], facilities=pd.DataFrame({"facility_id": []}, dtype="str"))

    def from_high():
        runout = followed(site, model, hillsides=ground)
        rows = runout.pairs.query("catchment_id == 'high'").sort_values("facility_id").index
        return runout.strikes_per_year[rows], runout.pll[rows]

    _, pll = from_high()
    monkeypatch.setattr(strikes, "_TRACED_SHARE", 0.0)
    monkeypatch.setattr(cache, "code_digest", lambda: "traced to the end")
    traced_to_the_end, _ = from_high()
    alone = followed(site.add("natural_terrain", [shapely.box(-300, 70, 300, 300)]), model)
    assert (alone.strikes_per_year > 0.01 * alone.strikes_per_year.max()).all()
    np.testing.assert_allclose(traced_to_the_end, alone.strikes_per_year, rtol=0.05)
    np.testing.assert_allclose(pll, alone.pll, rtol=0.01)


def test_a_barrier_high_in_a_channel_also_stops_what_its_debris_would_have_grown_into(tmp_path):
    site = Site(tmp_path, gully(0.5)).houses(home=(-8, 0))
    model = own_model(tmp_path, share=(1, 0, 0, 0), growth=0.5)
    without = followed(site, model)
    barred = followed(site.add("barriers", [road(70, -200, 200)], capacity_m3=200), model)
    np.testing.assert_allclose(barred.unmitigated_per_year, without.strikes_per_year, rtol=1e-3)
    # It holds H1 alone, so without growth it could not change the strikes of H2.
    assert barred.strikes_per_year[0, 1] < 0.9 * without.strikes_per_year[0, 1]


def test_a_flow_that_grows_along_a_road_strikes_it_once(tmp_path):
    site = Site(tmp_path, gully(0.5))
    site.add("routes", [shapely.LineString([(0, 150), (0, -20)])], facility_class="R4")
    alike = Travel(length_m=(60, 60, 60, 60), level_factor=0.2, channel_factor=3)
    same, growing = (
        followed(
            site, own_model(tmp_path, alike, share=(1, 0, 0, 0), width_m=(20,) * 4, growth=growth)
        ).strikes_per_year
        for growth in (0, 1)
    )
    assert growing[0, 1:].sum() > 0.1 * growing.sum()
    assert growing.sum() == pytest.approx(same.sum(), rel=1e-3)


def test_a_calibration_follows_growth_along_a_trail():
    steps = pd.DataFrame({"path": np.repeat([0, 1], 400), "step_m": 0.25, "steepness": 1.0, "confinement": 1.0})
    paths = Paths(steps.assign(hill_m=np.repeat(np.uint8([10, 100]), 400)))
    travel = Travel(length_m=(50, 1e6, 1e6, 1e6), level_factor=1, channel_factor=1)
    volumes = Volumes(share=(0.5, 0.5, 0, 0), width_m=WIDTHS_M, hill_m=(40, 40, 40), growth=0.5)
    # H1 stops at 1 / 50 m and grows at 1 / 100 m, so a third of what leaves that class goes on for ever.
    still_h1 = np.exp(-100 * 0.03)
    on_low_hill = still_h1 + (1 - still_h1) / 3
    moving = np.exp(paths.moving(travel, volumes)[0][paths.is_last])
    np.testing.assert_allclose(moving, [on_low_hill, (on_low_hill + 1) / 2], rtol=0.01)


def test_only_a_supplied_recognition_adds_unmapped_landslides(tmp_path):
    site = Site(tmp_path).houses(home=(-5, 0))
    model = even_model(tmp_path) + "[storm]\nrain_mm = 400\nmean_annual_mm = 2000\n[uncertainty]\ndraws = 0\n"
    plain, halved = site.run(model), site.run(model + "[hillsides]\nrecognition = [0.1, 0.5, 1, 1]")
    for results, factor in ((plain, 1), (halved, 2)):
        totals, storm = results.summary["runout"], results.summary["storm"]["runout"]
        assert totals["landslides_per_year"] == pytest.approx(factor * totals["mapped_landslides_per_year"])
        assert storm["landslides"] == pytest.approx(factor * storm["mapped_landslides"])
        assert totals["pll"] == pytest.approx(factor * plain.summary["runout"]["pll"], rel=1e-3)
        hazard, plain_hazard = (at(each.rasters["debris_hazard"], 100, -5) for each in (results, plain))
        assert hazard == pytest.approx(factor * plain_hazard, rel=1e-3)
        assert at(results.rasters["susceptibility"], 0, 100) == pytest.approx(100)
        assert results.problems["problem"].str.contains("unmapped").sum() == factor - 1


def test_an_older_model_file_says_what_it_means_and_explain_follows_the_model(tmp_path):
    site = Site(tmp_path).houses(home=(-5, 0))

    def told(model):
        pipeline = site.pipeline(model + '[hillsides]\nmethod = "runout"\n[uncertainty]\ndraws = 0')
        printed = hkqra("run", pipeline, "--out", tmp_path / "out").output
        worst = pd.read_csv(tmp_path / "out/ranked_catchments.csv")["catchment_id"][0]
        return " ".join((printed + hkqra("explain", tmp_path / "out", worst).output).split())

    older, own = told(even_model(tmp_path)), told(own_model(tmp_path, hill_m=(30, 60, 90), growth=0.1))
    assert "has no `hill_m` or `growth`" in older
    assert "All ground sheds one mix of volumes" in older
    assert "has no `hill_m`" not in own
    assert "hills of 30, 60 and 90 m" in own
    assert "move up a class" in own
