import numpy as np
import pyproj
import pytest
from affine import Affine

from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import read_layer
from hkqra_gis.spec.inputs import BUILDINGS
from hkqra_gis.spec.source import LayerSource
from tests.ingest.made import HK, assert_same, frame, houses, layer, plane_cells, raster, read, refusal, text_file

HK_GRID_BY_PARAMETERS = (
    "+proj=tmerc +lat_0=22.31213333333334 +lon_0=114.1785555555556 +k=1 +x_0=836694.05 +y_0=819069.8 +ellps=intl"
)
# The grid's origin is at 22°18'43.68"N, 114°10'42.80"E on the HK80 datum. The Lands Department's rule of thumb, good
# to 0.1" (3 m), puts WGS84 5.5" south and 8.8" east of that.
ORIGIN = (836_694.05, 819_069.80)
LATITUDE, LONGITUDE = 22 + 18 / 60 + (43.68 - 5.5) / 3600, 114 + 10 / 60 + (42.80 + 8.8) / 3600


@pytest.mark.parametrize(
    "target", [HK, HK_GRID_BY_PARAMETERS, HK_GRID_BY_PARAMETERS + " +towgs84=-162.619,-276.959,-161.764"]
)
@pytest.mark.parametrize("order", [1, -1])
def test_wgs84_gets_the_proper_datum_shift(tmp_path, target, order):
    path = text_file(tmp_path / "c.csv", "Longitude,Latitude\n{},{}\n".format(*(LONGITUDE, LATITUDE)[::order]))
    crown = read(None, {"crs": target}, crowns=path).frames["crowns"].geometry[0]
    assert np.hypot(crown.x - ORIGIN[0], crown.y - ORIGIN[1]) < 3


@pytest.mark.parametrize(
    "crs", [None, HK_GRID_BY_PARAMETERS + " +towgs84=-162.619,-276.959,-161.764", pyproj.CRS(HK).to_wkt("WKT1_ESRI")]
)
def test_the_grid_under_another_name_or_none_moves_nothing(tmp_path, crs):
    problems = Problems()
    inputs = read(problems, buildings=layer(tmp_path / "b.shp", houses().set_crs(crs, allow_override=True)))
    assert inputs.crs.to_epsg() == 2326
    assert_same(inputs.frames["buildings"][houses().columns], houses(), tolerance_m=0)
    assert ["states no CRS" in warning for warning in problems.warnings] == ([] if crs else [True])


def test_columns_are_read_by_name_whatever_the_axis_order(tmp_path):
    crown = frame("crowns", text_file(tmp_path / "c.csv", "Northing,Easting\n815900,830100\n"), crs=HK).geometry[0]
    assert (crown.x, crown.y) == (830_100, 815_900)


def test_other_columns_are_never_taken_for_coordinates(tmp_path):
    path = text_file(tmp_path / "c.csv", "E,N,x_ray\n830100,815900,1\n")
    assert 'fields = { x = "Easting"' in refusal(crowns=path)
    assert frame("crowns", path, fields={"x": "E", "y": "N"}).geometry[0].x == 830_100


def test_swapped_axes_that_miss_the_dem(tmp_path):
    dem = raster(tmp_path / "d.tif", plane_cells())
    path = text_file(tmp_path / "c.csv", "x,y\n815900,830100\n")
    assert "look swapped. Set swap_xy = true" in refusal(dem=dem, crowns=path)
    assert read(dem=dem, crowns={"path": path, "swap_xy": True}).frames["crowns"].geometry[0].x == 830_100


def test_swapped_axes_that_overlap_the_dem_but_fall_in_the_sea(tmp_path):
    south_east_is_land = np.fliplr(np.tril(np.full((80, 80), 50, "float32")))
    dem = raster(tmp_path / "d.tif", south_east_is_land, Affine(5, 0, 820_000, 0, -5, 820_400))
    rows = "".join(f"{820_020 + step},{820_300 + step}\n" for step in range(0, 80, 10))
    crowns = text_file(tmp_path / "c.csv", "x,y\n" + rows)
    dem = {"path": dem, "sea_level": 0}
    assert "8 are off the DEM's land, but 0 would be" in refusal(dem=dem, crowns=crowns)
    for answer in (True, False):
        assert len(read(dem=dem, crowns={"path": crowns, "swap_xy": answer}).frames["crowns"]) == 8


def test_layers_apart_are_refused_with_both_extents(tmp_path):
    dem = raster(tmp_path / "d.tif", plane_cells())
    far = houses().set_geometry(houses().translate(5000, 0))
    text = refusal(dem=dem, buildings=layer(tmp_path / "b.gpkg", far))
    assert "x 835010 to 835130, y 815950 to 815990" in text
    assert "dem (d.tif) covers x 830000 to 830400, y 815700 to 816000" in text
    crowns = text_file(tmp_path / "c.csv", "x,y\n830100,815900\n")
    assert "does not overlap crowns (c.csv)" in refusal(crowns=crowns, catchments=tmp_path / "b.gpkg")
    assert "`extent`" in refusal({"extent": [0, 0, 9, 9]}, dem=dem)


def test_degrees_and_metres_are_never_confused(tmp_path):
    assert "look like degrees" in refusal(crowns=text_file(tmp_path / "c.csv", "x,y\n114.1,22.3\n"))
    unnamed = layer(tmp_path / "b.geojson", houses().set_crs(None, allow_override=True))
    assert_same(frame("buildings", unnamed)[houses().columns], houses())
    path = layer(tmp_path / "b.gpkg", houses().set_crs(4326, allow_override=True))
    assert 'crs = "EPSG:2326"' in refusal(buildings=path)
    assert_same(frame("buildings", path, crs=HK)[houses().columns], houses())
    assert "true metres" in refusal({"crs": "EPSG:4326"}, buildings=path)


def test_a_studys_layer_is_in_metres_though_the_run_has_no_crs(tmp_path):
    source = LayerSource(path=layer(tmp_path / "b.geojson", houses().to_crs(4326)))
    assert list(read_layer(source, BUILDINGS, None, Problems()).area.round()) == [100, 600, 100]


def test_a_datum_with_no_known_shift_is_refused(tmp_path):
    crowns = {"path": text_file(tmp_path / "c.csv", "x,y\n114.1,22.3\n"), "crs": "+proj=longlat +ellps=krass"}
    assert "no datum shift is known" in refusal({"crs": HK}, crowns=crowns)
