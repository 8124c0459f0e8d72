"""Commands write whole or not at all, and replace only their own files."""

import errno
import zipfile
from itertools import count
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pyogrio.errors import DataLayerError

from hkqra_gis.core.disk import adding_files, write_together
from hkqra_gis.core.errors import InputError
from hkqra_gis.tools import sheet
from tests.ingest.made import houses, layer
from tests.support import hkqra


def test_init_on_a_full_disk_leaves_nothing(tmp_path, monkeypatch):
    layer(tmp_path / "buildings.gpkg", houses())

    def cut_short(path, text, **_):
        path.write_bytes(text[:20].encode())
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", cut_short)
        failed = hkqra("init", tmp_path)
    assert (failed.exit_code, "No space left" in failed.stderr) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["buildings.gpkg"]
    assert hkqra("init", tmp_path).exit_code == 0


def test_site_on_a_full_disk_leaves_nothing(demo_folder, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise DataLayerError("disk I/O error")

    monkeypatch.setattr(gpd.GeoDataFrame, "to_file", fail)
    worst = pd.read_csv(demo_folder / "ranked_catchments.csv")["catchment_id"][0]
    failed = hkqra("site", demo_folder, worst, "--out", tmp_path / "new" / "site")
    assert (failed.exit_code, "disk I/O error" in failed.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    with pytest.raises(InputError, match="never overwritten"), adding_files(tmp_path) as staging:
        for name in "ab":
            (staging / name).write_text("draft")
        (tmp_path / "b").write_text("mine")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"b": "mine"}


def held(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("failing_move", [1, 2, 3, 4])
@pytest.mark.parametrize("error", [OSError(errno.EIO, "I/O error"), KeyboardInterrupt()])
def test_files_that_are_replaced_together_all_come_back(tmp_path, monkeypatch, failing_move, error):
    for name in "ac":
        (tmp_path / name).write_bytes(b"old")
    moves, replace = count(1), Path.replace

    def move(source, target):
        if next(moves) == failing_move:
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", move)
    with pytest.raises((InputError, KeyboardInterrupt)):
        write_together({tmp_path / name: b"new" for name in "abc"}, lambda _: True)
    assert held(tmp_path) == {"a": b"old", "c": b"old"}


def test_plugin_replaces_its_own_zip_whole_and_no_other(tmp_path, monkeypatch):
    (out := tmp_path / "hkqra.zip").touch()
    assert [hkqra("plugin", "--out", out).exit_code for _ in range(2)] == [0, 0]
    with zipfile.ZipFile(tmp_path / "survey.zip", "w") as archive:
        archive.writestr("hkqra/notes.txt", "mine")
    (tmp_path / "text.zip").write_text("mine")
    before = held(tmp_path)
    for name in ("survey.zip", "text.zip"):
        assert "never overwritten" in hkqra("plugin", "--out", tmp_path / name).stderr

    def cut_short(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", cut_short)
    for path in (out, tmp_path / "new" / "hkqra.zip"):
        assert "No space left" in hkqra("plugin", "--out", path).stderr
    assert held(tmp_path) == before


def test_sheet_replaces_only_a_sheet_that_no_one_has_written_on(demo_folder, tmp_path, monkeypatch):
    monkeypatch.setattr(sheet, "_pages", lambda *_: [Figure()])
    out = tmp_path / "sheet.pdf"
    assert [hkqra("sheet", demo_folder, "C1", "--out", out).exit_code for _ in range(2)] == [0, 0]
    note = b"99 0 obj << /Type/Annot /Subtype/Text /Contents (seen) >> endobj\n%%EOF\n"
    (tmp_path / "noted.pdf").write_bytes(out.read_bytes() + note)
    Figure().savefig(tmp_path / "chart.pdf")
    before = held(tmp_path)
    for name in ("noted.pdf", "chart.pdf"):
        assert "never overwritten" in hkqra("sheet", demo_folder, "C1", "--out", tmp_path / name).stderr
    assert held(tmp_path) == before
