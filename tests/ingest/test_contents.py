import hashlib
import shutil

import rasterio

from hkqra_gis.ingest.formats.contents import Content
from tests.support import ROOT


def shown_dem(folder):
    """With the statistics that GDAL leaves beside a raster when QGIS shows it."""
    dem = shutil.copy(ROOT / "sample_data/dem.tif", folder / "dem.tif")
    with rasterio.open(dem) as file:
        file.stats(indexes=1)
    assert "STATISTICS_MEAN" in (folder / "dem.tif.aux.xml").read_text()
    return dem


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def test_showing_a_raster_does_not_change_it(tmp_path):
    dem = shown_dem(tmp_path)
    assert Content(dem).sha256 == sha256(dem.read_bytes())


def test_a_void_code_beside_a_raster_changes_it(tmp_path):
    dem = shown_dem(tmp_path)
    content = Content(dem)
    beside = tmp_path / "dem.tif.aux.xml"
    beside.write_text(beside.read_text().replace("</PAMRasterBand>", "<NoDataValue>7</NoDataValue></PAMRasterBand>"))
    assert not content.is_unchanged()
    assert not Content(dem).matches(content.sha256)


def test_a_checksum_that_covered_the_statistics_still_matches(tmp_path):
    dem = shown_dem(tmp_path)
    listing = "".join(f"{sha256((tmp_path / name).read_bytes())}  {name}\n" for name in ("dem.tif", "dem.tif.aux.xml"))
    assert Content(dem).matches(sha256(listing.encode()))
