"""The plugin with synthetic stand-ins for the Pythons of Windows and macOS, and with settings made in QGIS."""

import json
import os
import sqlite3
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import hkqra_gis
from hkqra_gis.core.errors import InputError
from hkqra_gis.publish.folder.locks import require_closed
from tests.ingest.made import raster
from tests.plugin.installed import install_plugin, script
from tests.publish.system import python_with

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in Pythons are shell scripts")
CELLS = np.array([[0, 7, 255], [1, 2, 3]], "uint8")
NO_SQLITE = "echo ImportError: DLL load failed while importing _sqlite3; exit 1"
OSGEO4W = f'[ -f "${{0%/*}}/../Lib/site-packages/osgeo4w.pth" ] || {{ {NO_SQLITE}; }}'
WRAPPER = "echo No module named encodings; exit 1"
PYTHONS = {
    "homebrew/Library/Frameworks/Python.framework/Versions/3.13/bin/python3.13": WRAPPER,
    "homebrew/opt/homebrew/bin/python3.12": "true",
    "only the wrapper/path/python": WRAPPER,
    "python.org/local/Programs/Python/Python312/python.exe": "true",
    "python.org/qgis/apps/Python312/python.exe": OSGEO4W,
    "only osgeo4w/qgis/apps/Python312/python.exe": OSGEO4W,
    "no sqlite/qgis/apps/Python312/python.exe": OSGEO4W,
}
"""What the Python of an environment that is made from each does. All of them run well themselves."""


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    return tmp_path_factory.mktemp("systems")


@pytest.fixture(scope="module")
def facts(work):
    python = python_with("qgis.core")
    profile, environment = install_plugin(work)
    for name, behaviour in PYTHONS.items():
        (path := work / name).parent.mkdir(parents=True)
        script(path.with_name("made"), behaviour)
        script(
            path,
            f'PATH={os.defpath}; [ "$1" = -c ] && exit 0; mkdir -p "$4/bin" "$4/Scripts" "$4/Lib/site-packages"',
            'for name in bin/python Scripts/python.exe; do cp "${0%/*}/made" "$4/$name"; done',
        )
    (work / "only osgeo4w/qgis/bin").mkdir()
    script(
        work / "half an engine", f'[ "$1" = --version ] && exec echo hkqra, version {hkqra_gis.__version__}', NO_SQLITE
    )
    raster(work / "plain.tif", CELLS)
    raster(work / "marked.tif", CELLS, nodata=255)
    gpd.GeoDataFrame({"name": ["沙田"]}, geometry=[shapely.Point(0, 0)], crs=2326).to_file(
        work / "names.shp", encoding="GBK"
    )
    (work / "names.cpg").unlink()
    command = [python, Path(__file__).with_name("other_systems.py"), profile, work]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads((work / "facts.json").read_bytes())


@pytest.mark.parametrize(
    ("case", "said"),
    [
        ("homebrew", ["Using", "homebrew/bin/python3.12"]),
        ("only the wrapper", ["brew install", "No module named encodings"]),
        ("python.org", ["Using", "Programs/Python/Python312"]),
        ("only osgeo4w", ["Using", "apps/Python312"]),
        ("no sqlite", ["64-bit Python 3.13 from python.org", "_sqlite3"]),
        ("half an engine", ["cannot run the sample", "_sqlite3"]),
    ],
)
def test_set_up_takes_a_python_that_works_or_says_what_to_install(facts, case, said):
    assert all(words in facts[case] for words in said), facts[case]


def test_only_an_environment_from_osgeo4w_is_shown_its_libraries(facts, work, monkeypatch):
    (path,) = work.glob("*/environment/Lib/site-packages/*.pth")
    monkeypatch.setattr(os, "add_dll_directory", (added := []).append, raising=False)
    exec(path.read_text())  # As Python does at each start.
    assert added == [str(work / "only osgeo4w/qgis/bin")]


@pytest.mark.parametrize(
    ("case", "blank"), [("as it is", [255]), ("added", [0]), ("both", [0, 7, 255]), ("turned off", [])]
)
def test_no_data_is_as_set_in_qgis(facts, work, case, blank):
    assert (facts[case]["path"] == str(work / "marked.tif")) == (case == "as it is")
    with rasterio.open(facts[case]["path"]) as used, rasterio.open(work / "plain.tif") as original:
        assert used.read(1, masked=True).tolist() == np.ma.masked_where(np.isin(CELLS, blank), CELLS).tolist()
        assert (used.transform, used.crs.to_epsg()) == (original.transform, 2326)


def test_an_encoding_that_is_set_in_qgis_is_used(facts, work):
    assert (facts["encoding left"], facts["encoding set"]) == ({"path": str(work / "names.shp")}, None)
    assert gpd.read_file(work / "names.gpkg")["name"].tolist() == ["沙田"]


def test_a_review_is_copied_whole_from_any_path(facts, work):
    assert (facts["on the network"], facts["on a drive"]) == ([["沙田"]], "file:///C:/my%20maps/%231.gpkg")
    assert "No space left" in facts["full"]
    assert [path.name for path in (work / "copies").iterdir()] == ["whole.gpkg"]


def test_a_lock_is_seen_on_a_network_path_and_never_assumed_away(tmp_path, monkeypatch):
    monkeypatch.setattr(type(tmp_path), "as_uri", lambda path: f"file://server{path}")
    database = sqlite3.connect(path := tmp_path / "risk.gpkg", isolation_level=None)
    database.executescript("CREATE TABLE a (b); BEGIN; SELECT * FROM a")
    with pytest.raises(InputError, match="is open in QGIS"):
        require_closed([path])
    database.close()
    require_closed([path])
    with pytest.raises(InputError, match="cannot be checked"):
        require_closed([tmp_path / "unreachable" / "risk.gpkg"])
