"""`init` and `site` write whole or not at all."""

import errno
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from pyogrio.errors import DataLayerError

from hkqra_gis.core.disk import adding_files
from hkqra_gis.core.errors import InputError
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
