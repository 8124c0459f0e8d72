"""A rerun designs again only what its change can reach, and equals a run with nothing of the design in its cache."""

import shutil

import numpy as np
import pandas as pd
import pytest
import shapely

import hkqra_gis
from hkqra_gis.core import cache
from hkqra_gis.decisions.barrier_design.siting import Siting
from hkqra_gis.hillsides.model.coefficients import table
from tests.hillsides.made import EAST, Site, gully, road


def two_gullies(folder):
    """They lie 600 m apart, each above a house and a road."""
    site = Site(folder, lambda up, along: gully(0.5)(up, np.abs(along) - 300))
    site.houses(west=(-20, -300), east=(-20, 300))
    return site.add("routes", [road(-45, -360, -240), road(-45, 240, 360)], facility_class="R4")


def options(site, **sections):
    sections["barrier_design"] = {"top": 2, **sections.get("barrier_design", {})}
    return hkqra_gis.run(site.pipeline(), uncertainty={"draws": 0}, **sections).barrier_options


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gullies")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HKQRA_CACHE", str(folder / "cache"))
        return folder, options(two_gullies(folder))


@pytest.fixture
def site(first, tmp_path, monkeypatch):
    shutil.copytree(first[0] / "cache", tmp_path / "cache")
    monkeypatch.setenv("HKQRA_CACHE", str(tmp_path / "cache"))
    return two_gullies(tmp_path)


@pytest.fixture
def redone(monkeypatch):
    """The gullies at which each step is done."""
    sides = {"find_lines": [], "try_lines": []}

    def watch(name, step):
        def watched(self, sites, *arguments):
            sides[name] += ["west" if each.geometry.centroid.x < EAST else "east" for each in sites]
            return step(self, sites, *arguments)

        monkeypatch.setattr(Siting, name, watched)

    for name in sides:
        watch(name, getattr(Siting, name))
    return sides


def entries(*names):
    return [path for path in cache.cache_folder().iterdir() if any(name in path.read_bytes()[-200:] for name in names)]


def assert_as_afresh(found, site, redone, **sections):
    for entry in entries(b" lines", b" spared"):
        entry.unlink()
    redone["try_lines"].clear()
    pd.testing.assert_frame_equal(found, options(site, **sections), check_exact=True)
    assert redone["try_lines"] == ["west", "east"]


def test_criteria_a_budget_and_a_shorter_list_redo_nothing(site, redone):
    sections = {"criteria": {"presence": 0.5}, "budget": {"aversion": 2}, "barrier_design": {"top": 1}}
    assert options(site, **sections)["catchment_id"].nunique() == 1
    assert redone == {"find_lines": [], "try_lines": []}


def test_a_risk_that_only_scales_redoes_nothing(first, site, redone):
    storms = tuple(1.3 * table("scenarios")["storms_per_year"])
    # The design volume stays as it was.
    sections = {"hillsides": {"scenario_frequency": storms}, "barrier_design": {"return_period_years": 1000 / 1.3}}
    found = options(site, **sections)
    assert redone == {"find_lines": [], "try_lines": []}
    assert found["pll_removed"].to_numpy() == pytest.approx(1.3 * first[1]["pll_removed"].to_numpy())
    assert_as_afresh(found, site, redone, **sections)


def test_other_consequences_try_no_line_again_that_stays_where_it_was(first, site, redone):
    found = options(site, hillsides={"model": "high"})
    assert found.geometry.geom_equals(first[1].geometry).all()
    assert redone == {"find_lines": ["west", "east"], "try_lines": []}
    assert (found["pll_removed"] > first[1]["pll_removed"]).all()
    assert_as_afresh(found, site, redone, hillsides={"model": "high"})


def test_a_new_barrier_redoes_only_the_site_near_it(first, site, redone):
    found = options(site.add("barriers", [road(30, 290, 310)], capacity_m3=100.0))
    assert redone == {"find_lines": ["east"], "try_lines": ["east"]}
    assert found["pll_removed"].sum() < first[1]["pll_removed"].sum()
    assert_as_afresh(found, site, redone)


def test_a_moved_feature_that_bears_no_risk_is_in_the_key(site, redone):
    options(site.add("barriers", [road(-150, 290, 310)], capacity_m3=100.0))
    options(site.add("barriers", [shapely.LineString([(290, -150), (310, -150.1)])], capacity_m3=100.0))
    assert redone["find_lines"] == ["east", "east"]


def test_a_damaged_site_is_designed_again(first, site):
    for entry in entries(b" lines", b" spared"):
        entry.write_bytes(entry.read_bytes()[:500])
    pd.testing.assert_frame_equal(options(site), first[1], check_exact=True)
