import os

import pandas as pd
import pytest
import shapely

from hkqra_gis import cache
from hkqra_gis.compute import surveying
from hkqra_gis.ingest import layers
from tests.hillsides.made import Site, gully, plane

TILED = "[compute]\ntile_m = 450\nworkers = 1"


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setenv("HKQRA_CACHE", str(tmp_path / "cache"))
    return Site(tmp_path, gully(0.5), 30).houses(mouth=(-10, 0)).add("crowns", [shapely.Point(0, 50)])


def reused(results):
    return results.summary["compute"]["tiles_from_cache"]


def assert_same(found, expected):
    for name, layer in expected.layers.items():
        pd.testing.assert_frame_equal(found.layers[name], layer, check_exact=True)
    assert (found.rasters["individual_risk"].values == expected.rasters["individual_risk"].values).all()


def test_a_risk_setting_or_an_attribute_does_not_redo_the_terrain(site):
    first = site.run()
    site.add("buildings", [shapely.box(-6, -22, 6, -10)], facility_id=["renamed"], storeys=30)
    again = site.run("[hillsides]\nmodel = 'high'")
    assert (reused(first), reused(again)) == (0, 1)
    assert again.summary["hillsides"]["pll"] > first.summary["hillsides"]["pll"]
    assert_same(again, site.run("[hillsides]\nmodel = 'high'\n[compute]\ncache = false"))


def test_all_that_the_terrain_depends_on_is_in_the_key(site, monkeypatch):
    site.run()
    assert not reused(site.run("[terrain]\nbench_m = 21"))
    assert not reused(site.houses(mouth=(-10.1, 0)).run())
    assert not reused(site.add("crowns", [shapely.Point(0, 51)]).run())
    assert not reused(site.add("drainage", [shapely.LineString([(0, 0), (0, 99)])]).run())
    assert not reused(site.add("natural_terrain", [shapely.box(-400, 0, 400, 400)]).run())
    assert not reused(site.add("natural_terrain", [shapely.box(-400, 5, 400, 400)]).run())
    Site(site.folder, plane, 30)
    assert not reused(site.run())
    assert reused(site.run())
    monkeypatch.setattr(cache, "_code_digest", lambda: "another version")
    assert not reused(site.run())


@pytest.mark.parametrize("damage", ["cut short", "one bit", "another's entry"])
def test_a_damaged_entry_is_worked_again(site, damage):
    expected = site.run(TILED)
    *_, other, entry = sorted(cache.cache_folder().glob("*.entry"), key=lambda path: path.stat().st_size)
    data = bytearray(entry.read_bytes())
    data[len(data) * 3 // 4] ^= 1
    entry.write_bytes({"cut short": data[:1000], "one bit": data, "another's entry": other.read_bytes()}[damage])
    found = site.run(TILED)
    assert reused(found) == 3
    assert_same(found, expected)


def test_an_interrupted_run_resumes(site, monkeypatch):
    calls, survey_tile = [], surveying.survey_tile

    def interrupted_once(*arguments):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return survey_tile(*arguments)

    monkeypatch.setattr(surveying, "survey_tile", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        site.run(TILED)
    resumed = site.run(TILED)
    assert (reused(resumed), len(calls)) == (2, 5)
    assert_same(resumed, site.run(TILED + "\ncache = false"))


def test_a_cache_that_cannot_be_written_does_not_stop_the_run(site):
    cache.cache_folder().write_text("a file where the folder should be")
    assert site.run().problems["problem"].str.contains("cache cannot be written").sum() == 1


def test_old_entries_are_pruned(site, monkeypatch):
    monkeypatch.setattr(cache, "LIMIT_BYTES", 1)
    site.run()
    for entry in cache.cache_folder().iterdir():
        os.utime(entry, (0, 0))
    site.run("[terrain]\nbench_m = 21")
    assert len(list(cache.cache_folder().glob("*.entry"))) == 1
    assert reused(site.run("[terrain]\nbench_m = 21"))


def test_a_large_layer_is_recalled_with_its_problems_until_it_changes(site, monkeypatch):
    placed, place = [], layers.place
    monkeypatch.setattr(layers, "RECORDS_WORTH_CACHING", 2)
    monkeypatch.setattr(layers, "place", lambda layer, *rest: placed.append(layer.spec.name) or place(layer, *rest))
    footprints = [shapely.box(-6, -22, 6, -10), shapely.Polygon([(50, -10), (60, -20), (60, -10), (50, -20)])]
    first, again = site.add("buildings", footprints, storeys=3).run(), site.run()
    assert placed.count("buildings") == 1
    assert_same(again, first)
    assert "invalid geometry" in set(again.problems["problem"])
    pd.testing.assert_frame_equal(again.problems, first.problems)
    assert set(site.add("buildings", footprints, storeys=30).run().facilities["facility_class"]) == {"B5"}
