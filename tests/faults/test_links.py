"""An input that is reached through a link, and an installation that cannot be written to."""

import os
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pyogrio
import pytest
import rasterio
import rasterio.shutil

from hkqra_gis.core import compiled
from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats.contents import content_of_layer
from hkqra_gis.ingest.formats.files import Dataset
from hkqra_gis.ingest.formats.references import referred_to
from hkqra_gis.ingest.formats.staging import staged
from tests.ingest.made import plane_cells, raster

needs_links = pytest.mark.skipif(sys.platform == "win32", reason="making a link needs a privilege")
VRT = """<OGRVRTDataSource><OGRVRTLayer name="slopes">
<SrcDataSource relativeToVRT="1">{}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"""


@needs_links
@pytest.mark.parametrize("given", ["links/s.gpkg", "chain.gpkg", "links", "through.vrt"])
def test_an_edit_that_is_still_in_the_log_changes_the_checksum(tmp_path, given):
    for name in ("real", "links"):
        (tmp_path / name).mkdir()
    pyogrio.write_dataframe(pd.DataFrame({"standard": ["old"]}), real := tmp_path / "real/survey.gpkg", layer="slopes")
    (tmp_path / "through.vrt").write_text(VRT.format("links/s.gpkg"))
    links = {"links/s.gpkg": "../real/survey.gpkg", "chain.gpkg": "links/s.gpkg"}
    for link, target in links.items():
        (tmp_path / link).symlink_to(target)
    with closing(sqlite3.connect(real, isolation_level=None)) as in_qgis:
        in_qgis.execute("PRAGMA journal_mode = WAL")
        before, on_disk = content_of_layer(tmp_path / given), real.read_bytes()
        in_qgis.execute("UPDATE slopes SET standard = 'robust'")
        assert real.read_bytes() == on_disk
        assert not before.is_unchanged()
        assert content_of_layer(tmp_path / given).sha256 != before.sha256
        with staged(Dataset(tmp_path / ("chain.gpkg" if given == "links" else given))) as dataset:
            assert pyogrio.read_dataframe(dataset.path)["standard"].tolist() == ["robust"]


@needs_links
def test_the_sources_of_a_linked_vrt_are_those_that_gdal_reads(tmp_path):
    (tmp_path / "real").mkdir()
    for folder, rise_m in ((tmp_path / "real", 0), (tmp_path, 50)):
        raster(folder / "dem.tif", plane_cells() + rise_m)
    rasterio.shutil.copy(tmp_path / "real/dem.tif", tmp_path / "real/dem.vrt", driver="VRT")
    (link := tmp_path / "dem.vrt").symlink_to("real/dem.vrt")
    (source,) = referred_to(Dataset(link))
    with rasterio.open(link) as by_gdal, rasterio.open(source.path) as found:
        assert (by_gdal.read() == found.read()).all()


@pytest.fixture
def blocked(tmp_path, monkeypatch):
    """A place where no folder can be made, even by root. The package's and the user's own lie there."""
    (tmp_path / "file").touch()
    place = tmp_path / "file" / "folder"
    monkeypatch.setattr(compiled, "_IN_PACKAGE", place)
    monkeypatch.setattr(compiled.platformdirs, "user_cache_dir", lambda *_, **__: str(place))
    monkeypatch.setitem(sys.modules, "numba", SimpleNamespace(config=SimpleNamespace(CACHE_DIR="")))
    for name in ("NUMBA_CACHE_DIR", "HKQRA_CACHE"):
        monkeypatch.setenv(name, str(place))
    return place


def chosen_folder():
    compiled.find_room_for_compiled_code()
    return Path(os.environ["NUMBA_CACHE_DIR"])


def test_compiled_code_goes_to_the_first_folder_that_takes_it(blocked, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(blocked))
    with pytest.raises(InputError, match="HKQRA_CACHE"):
        chosen_folder()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert chosen_folder().parent == tmp_path
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(blocked))
    monkeypatch.setenv("HKQRA_CACHE", str(tmp_path / "cache"))
    assert chosen_folder() == Path(sys.modules["numba"].config.CACHE_DIR) == tmp_path / "cache" / "compiled"


def test_numba_is_left_alone_where_it_has_a_folder(blocked, tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "_IN_PACKAGE", tmp_path / "package")
    assert chosen_folder() == blocked
