import os
import subprocess
import sys

import pandas as pd
import pytest
import shapely

import hkqra_gis
from hkqra_gis.core import cache
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.catchments import landslides, terrain_analysis
from hkqra_gis.hillsides.catchments.exposure import analysis
from hkqra_gis.ingest import load_pipeline, read_inputs
from hkqra_gis.ingest.vector import layer_cache, layers
from hkqra_gis.slopes.measure import windows
from tests.hillsides.made import Site, gully, plane, road
from tests.publish import runs
from tests.support import sample_pipeline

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
    site.add("buildings", [shapely.box(-6, -22, 6, -10)], facility_id=["renamed"], storeys=3, facility_class="B2")
    again = site.run("[hillsides]\nmodel = 'high'")
    assert (reused(first), reused(again)) == (0, 1)
    assert again.summary["hillsides"]["pll"] > first.summary["hillsides"]["pll"]
    assert_same(again, site.run("[hillsides]\nmodel = 'high'\n[compute]\ncache = false"))


def test_all_that_the_terrain_depends_on_is_in_the_key(site, monkeypatch):
    site.screen()
    assert not reused(site.screen("[terrain]\nbench_m = 21"))
    # A tower stops more debris than a house.
    assert not reused(site.add("buildings", [shapely.box(-6, -22, 6, -10)], storeys=30).screen())
    assert not reused(site.houses(mouth=(-10.1, 0)).screen())
    assert not reused(site.add("crowns", [shapely.Point(0, 51)]).screen())
    assert not reused(site.add("drainage", [shapely.LineString([(0, 0), (0, 99)])]).screen())
    assert not reused(site.add("natural_terrain", [shapely.box(-400, 0, 400, 400)]).screen())
    assert not reused(site.add("natural_terrain", [shapely.box(-400, 5, 400, 400)]).screen())
    Site(site.folder, plane, 30)
    assert not reused(site.screen())
    assert reused(site.screen())
    monkeypatch.setattr(cache, "code_digest", lambda: "another version")
    assert not reused(site.screen())


@pytest.mark.parametrize("damage", ["cut short", "one bit", "another's entry"])
def test_a_damaged_entry_is_recomputed(site, damage):
    expected = site.run(TILED)
    entries = sorted(cache.cache_folder().glob("*.entry"), key=lambda path: path.stat().st_size)
    *_, other, terrain = (entry for entry in entries if b"proximity_zones" in entry.read_bytes())
    for entry in {terrain, entries[-1]}:
        data = bytearray(entry.read_bytes())
        data[len(data) * 3 // 4] ^= 1
        entry.write_bytes({"cut short": data[:1000], "one bit": data, "another's entry": other.read_bytes()}[damage])
    found = site.run(TILED)
    assert reused(found) == 3
    assert_same(found, expected)


def test_an_interrupted_run_resumes(site, monkeypatch):
    calls, analyse_tile = [], analysis.analyse_tile

    def interrupted_once(*arguments):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return analyse_tile(*arguments)

    monkeypatch.setattr(analysis, "analyse_tile", interrupted_once)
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
    assert len(list(cache.cache_folder().glob("*.entry"))) == len(["routes", "barriers", "terrain", "search", "runout"])
    assert all(entry.stat().st_mtime > 0 for entry in cache.cache_folder().iterdir())
    assert reused(site.run("[terrain]\nbench_m = 21"))


@pytest.fixture
def layers_read(monkeypatch):
    """The names of the layers that are opened. Two records make a layer large."""
    names, read = [], layers.read_unplaced
    monkeypatch.setattr(layer_cache, "RECORDS_WORTH_CACHING", 2)
    monkeypatch.setattr(layers, "read_unplaced", lambda *given: names.append(given[1].name) or read(*given))
    return names


def test_a_large_layer_is_cached_with_its_problems_until_it_changes(site, layers_read):
    footprints = [shapely.box(-6, -22, 6, -10), shapely.Polygon([(50, -10), (60, -20), (60, -10), (50, -20)])]
    site.add("buildings", [*footprints, shapely.box(90, -22, 99, -10)], storeys=[3, 3, 9]).inputs.pop("buildings")
    source = 'buildings = { path = "buildings.gpkg", where = "storeys < 9" }'
    first, again = site.run(source), site.run(source)
    assert layers_read.count("buildings") == 1
    assert_same(again, first)
    assert {"invalid geometry", "1 of 3 records fail `where`"} <= set(again.problems["problem"])
    pd.testing.assert_frame_equal(again.problems, first.problems)
    assert set(site.add("buildings", footprints, storeys=30).run().facilities["facility_class"]) == {"B5"}


def test_a_cached_layer_follows_the_runs_crs(site, layers_read):
    site.houses(left=(-10, -20), right=(-10, 20))

    def buildings(top=""):
        settings = load_pipeline(site.pipeline(top=top))
        return read_inputs(settings, Problems()).frames["buildings"]

    del site.inputs["dem"], site.inputs["crowns"]
    own, cached, moved = buildings(), buildings(), buildings('crs = "EPSG:32650"')
    assert layers_read == ["buildings"] * 2
    assert (own.crs, cached.crs, moved.crs) == ("EPSG:2326", "EPSG:2326", "EPSG:32650")
    assert moved.total_bounds == pytest.approx(own.to_crs(32650).total_bounds, abs=0.01)


def test_a_layer_saved_as_it_is_opened_is_not_kept_under_its_old_checksum(site, layers_read, monkeypatch):
    boxes, path = [shapely.box(-6, -22, 6, -10), shapely.box(14, -22, 26, -10)], site.folder / "buildings.gpkg"
    site.add("buildings", boxes, storeys=3)
    old, read = path.read_bytes(), layers.read_unplaced

    def saved_first(source, spec, problems):
        if spec.name == "buildings":
            site.add("buildings", boxes, storeys=30)
        return read(source, spec, problems)

    with monkeypatch.context() as patch:
        patch.setattr(layers, "read_unplaced", saved_first)
        assert set(site.run().facilities["storeys"]) == {30}
    path.write_bytes(old)
    assert set(site.run().facilities["storeys"]) == {3}


def test_a_dem_replaced_during_a_run_is_reported_and_leaves_nothing_stale(site, monkeypatch, tmp_path):
    path, analyse_tile = site.folder / "dem.tif", analysis.analyse_tile
    old, new = path.read_bytes(), (Site(tmp_path / "other", plane, 30).folder / "dem.tif").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(analysis, "analyse_tile", lambda *given: path.write_bytes(new) and analyse_tile(*given))
        mixed = hkqra_gis.run(site.pipeline(), tmp_path / "out")
    assert any(warning.startswith("dem: its file changed during the run") for warning in mixed.summary["warnings"])
    path.write_bytes(old)
    again = hkqra_gis.run(site.pipeline(), tmp_path / "again")
    assert not reused(again)
    assert not any("changed during" in warning for warning in again.summary["warnings"])
    assert_same(again, hkqra_gis.run(site.pipeline("[compute]\ncache = false"), tmp_path / "afresh"))
    assert (tmp_path / "again/hillshade.tif").read_bytes() == (tmp_path / "afresh/hillshade.tif").read_bytes()


def test_a_rerun_without_a_road_network_does_not_load_numba(tmp_path):
    hkqra_gis.run(sample_pipeline(tmp_path), tmp_path / "out", inputs={"road_network": None})
    rerun = "hkqra_gis.run(*sys.argv[1:], inputs={'road_network': None})"
    script = f"import sys, hkqra_gis; {rerun}; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", script, tmp_path / "sample.toml", tmp_path / "out"], check=True)


def counted(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(1) or function(*given))
    return calls


def assert_recomputed_only_on_changes(site, calls, harmless, changes):
    """Each change is a pair: something done to the site, and settings."""
    site.run()
    cached = site.run(harmless)
    assert len(calls) == 1
    assert_same(cached, site.run(f"{harmless}\n[compute]\ncache = false"))
    for number, (change, settings) in enumerate(changes):
        calls.clear()
        change()
        site.screen(settings)
        assert calls, number


def test_slopes_are_measured_again_only_if_the_dem_a_shape_a_size_or_a_limit_changes(site, monkeypatch):
    def cut(foot_m=0, **fields):
        site.add(
            "slopes",
            [shapely.box(100, foot_m, 160, 20)],
            slope_id="s",
            standard="old",
            **{"slope_type": "soil_cut"} | fields,
        )

    cut()
    site.houses(mouth=(-10, 0), below=(-5, 130))
    changes = [
        (lambda: None, "[slopes]\nmax_reach_m = 99"),
        (lambda: cut(1), ""),
        (lambda: cut(height_m=14), ""),
        (lambda: cut(slope_type="fill"), ""),
        (lambda: site.houses(mouth=(-10, 0), below=(-6, 130)), ""),
        (lambda: site.add("routes", [road(-30)], facility_class="R3", width_m=7), ""),
        (lambda: site.add("routes", [road(-30)], facility_class="R3", width_m=8), ""),
        (lambda: Site(site.folder, plane, 30), ""),
    ]
    calls = counted(monkeypatch, windows, "measure_on_dem")
    assert_recomputed_only_on_changes(site, calls, '[slopes]\nfacility_groups = { B1 = "1b" }', changes)


def test_landslides_are_searched_again_only_if_what_the_search_sees_changes(site, monkeypatch):
    def trail(toe_m):
        site.add("trails", [shapely.LineString([(0, 50), (0, toe_m)])])

    trail(20)
    changes = [
        (lambda: None, "[search]\ncrown_m = 30"),
        (lambda: trail(21), ""),
        (lambda: site.add("crowns", [shapely.Point(0, 51)]), ""),
        (lambda: site.houses(mouth=(-11, 0)), ""),
        (lambda: None, "[terrain]\ngentle_runout_m = 5"),
        (lambda: Site(site.folder, plane, 30), ""),
    ]
    calls = counted(monkeypatch, landslides, "search_landslides")
    assert_recomputed_only_on_changes(site, calls, "[hillsides]\nmodel = 'high'", changes)


def test_routes_are_grouped_again_only_if_a_line_its_class_or_the_distance_changes(site, monkeypatch):
    def roads(second_up_m=-40, classes="R3"):
        site.add("routes", [road(-30), road(second_up_m)], facility_class=classes)

    roads()
    changes = [
        (lambda: None, "[facilities]\nsame_route_m = 5"),
        (lambda: roads(-41), ""),
        (lambda: roads(classes=["R3", "R4"]), ""),
    ]
    calls = counted(monkeypatch, terrain_analysis, "route_groups")
    assert_recomputed_only_on_changes(site, calls, "[hillsides]\nmodel = 'high'", changes)


def test_a_run_that_finds_nothing_can_be_repeated_from_the_cache(tmp_path):
    first, second = (runs.summary(runs.no_catchments(tmp_path / name)) for name in ("first", "second"))
    assert first["hillsides"] == second["hillsides"]
    assert second["hillsides"]["pll"] == 0
