"""Windows, simulated: its code pages, its read-only flag, its brief locks and its paths."""

import errno
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from hkqra_gis.core import disk
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.gdal_setup import own_gdal
from hkqra_gis.ingest.formats.opening import layers_at
from hkqra_gis.publish.folder.replacing import replacing_results
from tests.ingest.made import CATCHMENTS, EXPOSURES, houses, layer, plane_cells, raster, read, text_file
from tests.support import hkqra


def publish(out, text):
    with replacing_results(out, []) as staging:
        (staging / "charts").mkdir()
        for name in ("ranked.csv", "charts/a.png"):
            (staging / name).write_text(text)


def listing(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".hkqra-results.json")
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.fixture
def locks(monkeypatch):
    """No read-only file can be removed or replaced, and a name in this dict is refused that many times."""
    held = {}

    def like_windows(function, position):
        def guarded(*paths, **options):
            name = Path(paths[0]).name
            if held.get(name):
                held[name] -= 1
                raise PermissionError(errno.EACCES, "The file is being used by another process", str(paths[0]))
            try:
                mode = os.stat(paths[position], dir_fd=options.get("dir_fd")).st_mode
            except FileNotFoundError:
                mode = stat.S_IWUSR
            if not mode & stat.S_IWUSR:
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[position]))
            return function(*paths, **options)

        return guarded

    for name, position in (("unlink", 0), ("replace", 1), ("rename", 1)):
        monkeypatch.setattr(os, name, like_windows(getattr(os, name), position))
    monkeypatch.setattr("hkqra_gis.publish.folder.swap._make_stand_in", lambda *_: None)
    monkeypatch.setattr(disk, "_PAUSES_S", (0,) * 5)
    return held


def test_read_only_results_are_replaced_again_and_again(tmp_path, locks):
    for text in "abc":
        publish(tmp_path, text)
        assert listing(tmp_path) == {"ranked.csv": text, "charts/a.png": text}
        for path in tmp_path.rglob("*.*"):
            path.chmod(0o444)


def test_a_brief_lock_is_waited_for(tmp_path, locks):
    publish(tmp_path, "old")
    locks.update({"ranked.csv": 3, "a.png": 2, ".hkqra-old": 2})
    publish(tmp_path, "new")
    assert listing(tmp_path) == {"ranked.csv": "new", "charts/a.png": "new"}


def test_a_lasting_lock_is_explained_and_blocks_no_later_run(tmp_path, locks):
    publish(tmp_path, "old")
    locks["ranked.csv"] = 1000
    with pytest.raises(InputError, match="used by another process"):
        publish(tmp_path, "new")
    assert (tmp_path / "ranked.csv").read_text() == (tmp_path / "charts/a.png").read_text() == "old"
    locks.clear()
    publish(tmp_path, "new")
    assert listing(tmp_path) == {"ranked.csv": "new", "charts/a.png": "new"}


def test_a_discarded_file_that_stays_locked_blocks_nothing(tmp_path, locks):
    (tmp_path / ".hkqra-discarded").mkdir()
    (tmp_path / ".hkqra-discarded" / "held.csv").touch()
    locks["held.csv"] = 1000
    publish(tmp_path, "new")
    assert (tmp_path / "ranked.csv").read_text() == "new"


def tables_in(folder):
    folder.mkdir(exist_ok=True)
    text_file(folder / "c.csv", CATCHMENTS.replace("A1", "沙田𨋢"))
    text_file(folder / "e.csv", EXPOSURES.replace("A1", "沙田𨋢"))
    return text_file(folder / "p.toml", '[inputs]\ncatchments = "c.csv"\nexposures = "e.csv"')


def test_redirected_output_in_code_page_950(tmp_path):
    command = [sys.executable, "-m", "hkqra_gis", "run", tables_in(tmp_path), "--out", tmp_path / "5 m²"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp950"}, check=True)
    printed = done.stdout.decode("cp950")
    assert "沙田\\U000282e2" in printed
    assert "5 m2" in printed


def test_results_are_written_and_read_in_a_folder_with_marks_in_its_name(tmp_path):
    out = tmp_path / "final! v2;a" / "out!"
    assert hkqra("run", tables_in(out.parent), "--out", out).exit_code == 0
    assert "H2" in hkqra("explain", out, "A3").output


@pytest.mark.parametrize("name", ["done!/b.gpkg", "b!.shp", "b;1.geojson", "a+b&c 100% 屋!/b.gml", "#1?/b.gpkg"])
@pytest.mark.parametrize("lead", ["", "/"], ids=["local", "as a network path"])
def test_a_path_reaches_gdal_whole(tmp_path, name, lead):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    with own_gdal():
        path = layer(tmp_path / name, houses())
        # Linux reads //tmp/a as /tmp/a, but a URI parser takes tmp for a server, as it does with a share.
        assert len(layers_at(Path(f"{lead}{path}"))[0].read(None, ()).table) == 3
        assert read(dem=raster(path.with_suffix(".tif"), plane_cells())).dem.grid.shape == (60, 80)
