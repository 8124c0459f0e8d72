"""What lies behind and around an input: other files, other programs' settings, and the network."""

import json
import os
import shutil
import socketserver
import sqlite3
import subprocess
import sys
import threading
import zipfile
from contextlib import closing, suppress

import numpy as np
import pyogrio
import pytest
import rasterio
import rasterio.shutil
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.core import cache
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.gdal_setup import own_gdal
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import load_pipeline, read_inputs
from hkqra_gis.ingest.formats import contents, limits
from hkqra_gis.ingest.vector import layer_cache
from tests.ingest.made import HK, assert_same, frame, houses, layer, plane_cells, raster, read, refusal, text_file
from tests.ingest.test_rasters import in_degrees
from tests.support import hkqra

PLANE = plane_cells()
ORIGIN = "+proj=tmerc +x_0=836694.05 +y_0=819069.8 +lat_0=22.31213333333 +lon_0=114.17855555556"


def raster_vrt(path, source, relative=0):
    return text_file(
        path,
        f'<VRTDataset rasterXSize="80" rasterYSize="60"><SRS>{HK}</SRS><GeoTransform>830000,5,0,816000,0,-5'
        '</GeoTransform><VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
        f'<SourceFilename relativeToVRT="{relative}">{source}</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>",
    )


def layer_vrt(path, source):
    inner = f'<SrcDataSource relativeToVRT="1">{source}</SrcDataSource>'
    return text_file(path, f'<OGRVRTDataSource><OGRVRTLayer name="b">{inner}</OGRVRTLayer></OGRVRTDataSource>')


@pytest.mark.parametrize("name", ["b.tab", "b.mif"])
def test_mapinfo_files_stay_in_place(tmp_path, name):
    found = frame("buildings", layer(tmp_path / name, houses().drop(columns="name"), driver="MapInfo File"))
    assert np.abs(found.total_bounds - houses().total_bounds).max() < 0.1


@pytest.mark.parametrize(
    "crs",
    [
        f"{ORIGIN} +datum=WGS84",
        f"{ORIGIN} +ellps=GRS80 +towgs84=0,0,0",
        f"{ORIGIN} +R=6371000",
        "+proj=tmerc +x_0=836694 +y_0=819070 +lat_0=22.3121 +lon_0=114.1786 +ellps=intl",
        'LOCAL_CS["Hong Kong 1980 Grid System",UNIT["metre",1]]',
    ],
)
def test_the_grid_is_known_whatever_its_datum(tmp_path, crs):
    inputs = read(buildings=layer(tmp_path / "b.gpkg", houses().set_crs(crs, allow_override=True)))
    assert inputs.crs.to_epsg() == 2326
    assert_same(inputs.frames["buildings"][houses().columns], houses(), tolerance_m=0)


@pytest.mark.parametrize("code", [32650, 32649, 3857])
def test_other_grids_are_still_converted(tmp_path, code):
    found = frame("buildings", layer(tmp_path / "b.gpkg", houses().to_crs(code)))
    assert np.abs(found.total_bounds - houses().total_bounds).max() < 2


def zipped(path):
    with zipfile.ZipFile(path.with_suffix(".zip"), "w") as archive:
        archive.write(path, path.name)
    path.unlink()
    return path.with_suffix(".zip")


def over_a_zip(folder, values):
    return raster_vrt(folder / "d.vrt", f"/vsizip/{zipped(raster(folder / 's.tif', values))}/s.tif")


def over_a_vrt(folder, values):
    raster(folder / "s.bil", values, driver="EHdr")
    raster_vrt(folder / "inner.vrt", "s.bil", relative=1)
    return raster_vrt(folder / "d.vrt", "inner.vrt", relative=1)


def zipped_over_a_file(folder, values):
    return zipped(raster_vrt(folder / "d.vrt", raster(folder / "s.tif", values)))


def over_a_variable(folder, values):
    rasterio.shutil.copy(raster(folder / "s.tif", values), folder / "s.nc", driver="netCDF")
    return raster_vrt(folder / "d.vrt", f'NETCDF:"{folder / "s.nc"}":Band1')


def cache_key(dem):
    settings = load_pipeline(None, {"inputs": {"dem": dem}})
    return Context(settings, read_inputs(settings, Problems()), Problems()).cache_key("terrain", None)


@pytest.mark.parametrize("make", [over_a_zip, over_a_vrt, zipped_over_a_file, over_a_variable])
def test_the_key_follows_a_raster_behind_the_one_named(tmp_path, make):
    path = make(tmp_path, PLANE)
    named, before = path.read_bytes(), cache_key(path)
    assert before == cache_key(path) is not None
    make(tmp_path, PLANE + 1).write_bytes(named)
    assert cache_key(path) != before


def test_a_tile_index_is_not_cached(tmp_path):
    tile = raster(tmp_path / "s.tif", PLANE)
    index = layer(tmp_path / "d.gti.gpkg", {"location": [str(tile)]}, [shapely.box(830_000, 815_700, 830_400, 816_000)])
    assert cache_key(index) is None


def test_a_sheet_lost_from_a_zip_is_refused(tmp_path):
    zipped(raster(tmp_path / "s.tif", PLANE))
    assert "gone.tif" in refusal(dem=raster_vrt(tmp_path / "d.vrt", f"/vsizip/{tmp_path}/s.zip/gone.tif"))


@pytest.mark.parametrize("name", ["b.vrt", "b.json", "b.mif"])
def test_a_layer_follows_the_file_behind_it(tmp_path, monkeypatch, name):
    monkeypatch.setattr(layer_cache, "RECORDS_WORTH_CACHING", 1)
    checksums = set()
    for height_m in (10, 20):
        changed = houses().drop(columns="name").assign(height_m=float(height_m))
        if name == "b.mif":
            layer(tmp_path / name, changed, driver="MapInfo File")
        else:
            layer_vrt(tmp_path / name, layer(tmp_path / "b.gpkg", changed).name)
        inputs = read(buildings=tmp_path / name)
        assert set(inputs.frames["buildings"]["height_m"]) == {height_m}
        checksums.add(inputs.contents["buildings"].sha256)
    assert len(checksums) == 2


@pytest.mark.parametrize("name", ["__gdal_version__", "__proj_version__"])
def test_the_key_has_the_versions_that_read_rasters(monkeypatch, name):
    before = cache.code_digest.__wrapped__()
    monkeypatch.setattr(rasterio, name, "0.0.1")
    assert cache.code_digest.__wrapped__() != before


def test_another_programs_proj_data_moves_nothing(tmp_path):
    (tmp_path / "proj").mkdir()
    with closing(sqlite3.connect(tmp_path / "proj" / "proj.db")) as database:
        database.execute("CREATE TABLE metadata (key, value)")
    script = (
        "import os, sys, numpy, rasterio\n"
        "from hkqra_gis.core.gdal_setup import own_gdal\n"
        "from tests.ingest.made import whole_dem\n"
        "with own_gdal(): print(numpy.nanmean(whole_dem(sys.argv[1])[1]))\n"
        "assert 'PROJ_LIB' in os.environ"
    )
    path = in_degrees(tmp_path / "d.tif")
    foreign = dict.fromkeys(("PROJ_LIB", "PROJ_DATA", "GDAL_DATA"), str(tmp_path / "proj"))
    done = subprocess.run(
        [sys.executable, "-c", script, path], env=os.environ | foreign, capture_output=True, check=True
    )
    dem = read(dem=path).dem
    assert float(done.stdout) == pytest.approx(np.nanmean(dem.read(dem.grid)), abs=0.001)


def test_sizes_are_refused_before_any_checksum(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "_checksum", lambda *_: pytest.fail("a checksum was taken"))
    for name in ("TABLE_BYTES", "FEATURES", "SCREENED_CELLS"):
        monkeypatch.setattr(limits, name, 2)
    table = text_file(tmp_path / "s.csv", "slope_id\nA\n")
    assert "the limit is 2" in refusal(slopes=table)
    assert "the limit is 2" in refusal({"dip_slope": {"slopes": table}})
    assert "the limit is 2" in refusal(buildings=layer(tmp_path / "b.gpkg", houses()))
    assert "the limit is 2" in refusal(dem=raster(tmp_path / "d.tif", PLANE))


def test_reading_leaves_no_file_among_the_inputs(tmp_path):
    for name in ("a.gml", "b.gml", "c.gpkg", "d.shp", "e.kml", "f.sqlite", "g.fgb"):
        layer(tmp_path / name, houses())
    (tmp_path / "a.xsd").unlink()
    with closing(sqlite3.connect(tmp_path / "c.gpkg")) as database:
        database.execute("PRAGMA journal_mode = WAL")
    raster(tmp_path / "dem.asc", PLANE, driver="AAIGrid")
    before = set(tmp_path.iterdir())
    for name in ("a.gml", "b.gml", "c.gpkg", "d.shp", "e.kml", "f.sqlite", "g.fgb"):
        problems = Problems()
        with own_gdal():
            assert len(read(problems, dem=tmp_path / "dem.asc", buildings=tmp_path / name).frames["buildings"]) == 3
        assert not any("GFS" in row.problem for row in problems.rows)
    assert set(tmp_path.iterdir()) == before


@pytest.fixture
def server(monkeypatch):
    """The address of a server on this machine, and the requests that it has had."""
    requests = []

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            requests.append(self.rfile.readline())
            self.wfile.write(b"HTTP/1.0 404 Not Found\r\nContent-Length: 0\r\n\r\n")

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{listening.server_address[1]}", requests
        listening.shutdown()


def linked_crs(path, address):
    document = json.loads(houses().to_json())
    return text_file(path, json.dumps(document | {"crs": {"type": "link", "properties": {"href": address}}}))


def web_service(path, address):
    return text_file(path, f"<OGRWFSDataSource><URL>{address}/wfs</URL></OGRWFSDataSource>")


def web_coverage(path, address):
    return text_file(path, f"<WCS_GDAL><ServiceURL>{address}/?</ServiceURL><CoverageName>d</CoverageName></WCS_GDAL>")


def remote_tiles(path, tile):
    return layer(path, {"location": [tile]}, houses().geometry[:1])


REMOTE = {
    "d.vrt": ("dem", lambda path, address: raster_vrt(path, f"/vsicurl/{address}/d.tif")),
    "vrt.tif": ("dem", lambda path, address: raster_vrt(path, f'NETCDF:"{address}/d.nc":z')),
    "zip.vrt": ("dem", lambda path, address: raster_vrt(path, f"/vsizip//vsicurl/{address}/d.zip/d.tif")),
    "wcs.tif": ("dem", web_coverage),
    "d.gti.gpkg": ("dem", lambda path, address: remote_tiles(path, f"/vsicurl/{address}/a.tif")),
    "nc.gti.gpkg": ("dem", lambda path, address: remote_tiles(path, f'NETCDF:"{address}/d.nc":z')),
    "b.vrt": ("buildings", lambda path, address: layer_vrt(path, f"{address}/b.geojson")),
    "wfs.gpkg": ("buildings", web_service),
    "b.geojson": ("buildings", linked_crs),
}


@pytest.mark.parametrize("name", REMOTE)
def test_no_input_reaches_the_network(tmp_path, server, name):
    address, requests = server
    role, make = REMOTE[name]
    make(tmp_path / name, address)
    pipeline = text_file(tmp_path / "p.toml", f'[inputs]\n{role} = "{name}"')
    assert hkqra("check", pipeline).exit_code == 2
    hkqra("init", tmp_path)
    assert not requests


def test_gdal_would_reach_it_otherwise_and_may_again_afterwards(tmp_path, server):
    address, requests = server
    with own_gdal(), suppress(InputError):
        read(buildings=web_service(tmp_path / "b.xml", address))
    assert not requests
    with suppress(pyogrio.errors.DataSourceError):
        pyogrio.list_layers(shutil.copy(tmp_path / "b.xml", tmp_path / "c.xml"))
    assert requests
