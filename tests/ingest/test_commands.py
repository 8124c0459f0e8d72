import re
import shutil
import tomllib

import pytest
from affine import Affine

from tests.ingest.made import (
    CATCHMENTS,
    EXPOSURES,
    TRANSFORM,
    box,
    houses,
    layer,
    line,
    plane_cells,
    point,
    raster,
    text_file,
)
from tests.support import ROOT, hkqra


def init(folder, out=None):
    result = hkqra("init", folder, *(("--out", out) if out else ()))
    assert result.exit_code == 0, result.output
    text = (out or folder / "pipeline.toml").read_text(encoding="utf-8")
    return tomllib.loads(text), re.findall(r"^# CONFIRM: (.*)", text, re.MULTILINE), text


def test_init_recognises_official_schemas_whatever_the_files_are_called(tmp_path):
    for column in (0, 40):
        raster(
            tmp_path / "DTM" / f"{column}.tif",
            plane_cells()[:, column:][:, :40],
            TRANSFORM @ Affine.translation(column, 0),
        )
    slide = {"ENTLI_NO": ["a"], "SLIDE_TYPE": ["R"]}
    layer(tmp_path / "一.gdb", slide, [point(50, 200)], driver="OpenFileGDB", layer="one")
    layer(tmp_path / "一.gdb", slide, [line((50, 200), (50, 150))], driver="OpenFileGDB", layer="two")
    layer(tmp_path / "a.shp", {"BuildingID": [1], "BaseHeight": [5], "TopHeight": [50]}, [box(40, 100)])
    layer(tmp_path / "b.gpkg", {"ROUTE_ID": [1], "ELEVATION": [0]}, [line((0, 90), (300, 90))])
    text_file(tmp_path / "staff.csv", "name,room\nA,1\n")
    text_file(tmp_path / "broken.gpkg", "not a GeoPackage")
    document, marks, text = init(tmp_path)
    assert {role: (keys["path"], keys.get("layer")) for role, keys in document["inputs"].items()} == {
        "dem": ("DTM", None),
        "crowns": ("一.gdb", "one"),
        "trails": ("一.gdb", "two"),
        "buildings": ("a.shp", None),
        "routes": ("b.gpkg", None),
    }
    assert [mark.split(".")[0] for mark in marks] == ["routes: the route classes"]
    assert "# staff.csv: " in text
    assert "# broken.gpkg: " in text
    result = hkqra("check", tmp_path / "pipeline.toml")
    assert result.exit_code == 0, result.output
    assert "still to be confirmed: routes" in result.output


def test_init_marks_what_it_can_only_guess(tmp_path):
    raster(tmp_path / "grid.tif", plane_cells())
    layer(tmp_path / "shapes.gpkg", {"hgt": [9]}, [box(0, 0)])
    assert [mark.split(":")[0] for mark in init(tmp_path)[1]] == ["dem", "buildings", "buildings"]


def test_init_on_tables_gives_a_file_that_runs_and_is_never_overwritten(tmp_path):
    text_file(tmp_path / "one.csv", CATCHMENTS.replace(",S,", ",T,"))
    text_file(tmp_path / "two.csv", EXPOSURES)
    _, marks, text = init(tmp_path)
    assert marks == []
    assert hkqra("run", tmp_path / "pipeline.toml", "--out", tmp_path / "out").exit_code == 0
    assert hkqra("init", tmp_path).exit_code == 2
    assert (tmp_path / "pipeline.toml").read_text(encoding="utf-8") == text
    assert init(tmp_path, tmp_path / "again.toml")[2] == text


def test_init_refuses_a_folder_with_no_data(tmp_path):
    result = hkqra("init", tmp_path)
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert "no input was recognised" in result.output


def test_init_finds_every_layer_of_the_sample(tmp_path):
    document = init(ROOT / "sample_data", tmp_path / "p.toml")[0]
    assert len(document["inputs"]) >= 9
    assert all(re.search(rf"{role}\.\w+$", keys["path"]) for role, keys in document["inputs"].items())


def test_init_leaves_two_points_to_confirm_on_the_real_data(tmp_path, real_data):
    # The data folder may hold other files too, which would add other marks.
    (folder := tmp_path / "data").mkdir()
    for name in (
        "buildings.gpkg",
        "dtm_5m.tif",
        "entli_attributes.csv",
        "incidents_1984_2003.csv",
        "landsd_buildings_sample.zip",
        "lantau_crowns.csv",
        "natural_terrain.tif",
        "observatory_daily_rain.csv",
        "transport.gpkg",
    ):
        (folder / name).symlink_to(real_data / name)
    (folder / "storms").mkdir()
    for storm in (real_data / "storms").iterdir():
        (folder / "storms" / storm.name).symlink_to(storm)
    document, marks, _ = init(folder, tmp_path / "p.toml")
    assert [mark.split(".")[0] for mark in marks] == ["dem: the sea level", "routes: the route classes"]
    assert document["inputs"]["buildings"]["fields"] == {"facility_id": "bid", "height_m": "render_height"}
    assert hkqra("check", tmp_path / "p.toml").exit_code == 0


@pytest.mark.parametrize("name", ["sample", "sha_tin", "kennedy_road", "freeway_3"])
def test_check_passes_the_ready_pipelines_and_writes_nothing(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    result = hkqra("check", ROOT / "pipelines" / f"{name}.toml")
    assert (result.exit_code, list(tmp_path.iterdir())) == (0, [])
    assert re.search(r"Expected time: about \d+ s\. Expected memory: about [\d.]+ GB", result.output)


def test_check_reports_faults_of_every_kind_at_once(tmp_path):
    raster(tmp_path / "d.tif", plane_cells())
    layer(tmp_path / "b.gpkg", houses().assign(use_main=0.8, use_lobby=0.8))
    text_file(tmp_path / "c.csv", "x,y,age\n830100,815900,ancient\n")
    layer(tmp_path / "far.gpkg", geometry=[line((9000, 0), (9100, 0))])
    inputs = 'dem = "d.tif"\nbuildings = "b.gpkg"\ncrowns = "c.csv"\nroutes = "lost.shp"\ndrainage = "far.gpkg"\n'
    text = f'[inputs]\n{inputs}trails = "$NOT_SET/t.shp"\n[hillsides]\nmodle = "low"\n[storm]\nrain_mm = 300\n'
    result = hkqra("check", text_file(tmp_path / "p.toml", text))
    assert result.exit_code == 2
    for fault in ("`model`", "$NOT_SET", "ancient", "lost.shp", "does not overlap", "add up to", "mean_annual_mm"):
        assert result.stderr.count(fault) >= 1, fault


def test_check_weighs_tables_against_each_other(tmp_path):
    text_file(tmp_path / "c.csv", CATCHMENTS)
    text_file(tmp_path / "e.csv", EXPOSURES.replace("A3", "A9"))
    result = hkqra("check", text_file(tmp_path / "p.toml", '[inputs]\ncatchments = "c.csv"\nexposures = "e.csv"'))
    assert (result.exit_code, "A9" in result.stderr) == (2, True)
    assert "nothing to run" in hkqra("check", text_file(tmp_path / "q.toml", "")).stderr


def test_check_reads_a_studys_tables(tmp_path):
    shutil.copytree(ROOT / "pipelines", tmp_path, dirs_exist_ok=True)
    text_file(tmp_path / "freeway_3_cases.csv", "slope_id,thickness_m\na,thick\n")
    assert '"thick"' in hkqra("check", tmp_path / "freeway_3.toml").stderr


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_job_that_cannot_fit_in_memory_says_so_first(tmp_path, command):
    text_file(
        tmp_path / "huge.vrt",
        '<VRTDataset rasterXSize="70000" rasterYSize="70000"><GeoTransform>830000,0.2,0,816000,0,-0.2</GeoTransform>'
        '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>',
    )
    layer(tmp_path / "b.gpkg", houses())
    path = text_file(tmp_path / "p.toml", '[inputs]\ndem = "huge.vrt"\nbuildings = "b.gpkg"\n[compute]\ntile_m = 40000')
    result = hkqra(command, path, *(("--out", tmp_path / "out") if command == "run" else ()))
    assert (result.exit_code, "GB of memory" in result.stderr) == (2, True)
    assert not (tmp_path / "out").exists()
