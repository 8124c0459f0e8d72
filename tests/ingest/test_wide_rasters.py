"""Rasters of the whole world, CRSs by what they do, and attribute tables."""

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
from affine import Affine

from hkqra_gis.core.problems import Problems
from tests.ingest.made import HK, NORTH, WEST, centres, houses, layer, plane_cells, raster, read, refusal

SITES = {HK: (WEST, NORTH), "EPSG:32719": (394_000, 6_310_480), "EPSG:32760": (550_000, 8_050_000)}


def dem_in(folder, crs, corner=None):
    west, north = corner or SITES[crs]
    return raster(folder / "dem.tif", plane_cells(), Affine(5, 0, west, 0, -5, north), crs)


@pytest.mark.parametrize("crs", SITES)
@pytest.mark.parametrize("west", [-180, -180.00014, -180.25, 0, -0.25])
def test_a_world_map_is_read_where_the_run_is(tmp_path, crs, west):
    transform = Affine(0.5, 0, west, 0, -0.5, 90.25)
    longitude, latitude = centres((361, 720), transform)
    rain_mm = (2000 + 2 * (longitude % 360) + 10 * latitude).astype("float32")
    rain_mm[:40] = 5  # A desert far away is no fault.
    problems = Problems()
    world = raster(tmp_path / "rain.tif", rain_mm, transform, "EPSG:4326")
    surface = read(problems, dem=dem_in(tmp_path, crs), mean_annual_rain=world).rasters["mean_annual_rain"]
    x_m, y_m = np.add(SITES[crs], (100, -100))
    longitude, latitude = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x_m, y_m)
    assert surface.sample(x_m, y_m) == pytest.approx(2000 + 2 * (longitude % 360) + 10 * latitude, abs=0.05)
    assert not [each for each in problems.warnings if each.startswith("mean_annual_rain")]


def test_a_world_map_of_rock_in_another_projection(tmp_path):
    x_m = pyproj.Transformer.from_crs(HK, 3857, always_xy=True).transform(WEST + 200, NORTH - 150)[0]
    codes = np.ones((200, 400), "uint8")
    codes[:, 300:] = 2
    world = raster(tmp_path / "rock.tif", codes, Affine(5e4, 0, x_m - 300 * 5e4, 0, -5e4, 5e6), "EPSG:3857")
    inputs = read(dem=dem_in(tmp_path, HK), geology=world)
    found = inputs.geology.read(inputs.dem.grid)
    assert (found[:, :28] == 1).all()
    assert (found[:, 52:] == 2).all()


def test_a_map_of_another_continent_is_refused(tmp_path):
    rain = raster(tmp_path / "r.tif", np.full((60, 60), 900, "int16"), Affine(1, 0, -20, 0, -1, 70), "EPSG:4326")
    assert "does not overlap" in refusal(dem=dem_in(tmp_path, HK), mean_annual_rain=rain)


@pytest.mark.parametrize("crs", ["ESRI:102100", "EPSG:3395", "EPSG:4087", "ESRI:54008", "EPSG:6933", "EPSG:32645"])
def test_a_crs_that_stretches_the_ground_is_refused_by_any_name(tmp_path, crs):
    assert "true metres" in refusal({"crs": crs}, dem=dem_in(tmp_path, HK))


def test_the_hong_kong_grid_is_not_for_fiji_and_mercator_is_true_at_the_equator(tmp_path):
    assert "true metres" in refusal({"crs": HK}, dem=dem_in(tmp_path, "EPSG:32760"))
    assert read(None, {"crs": "EPSG:3395"}, dem=dem_in(tmp_path, "EPSG:32648", (360_000, 150_000))).dem


@pytest.mark.parametrize(
    ("crs", "twin"), [("EPSG:4490", "EPSG:4326"), ("EPSG:4547", "+proj=tmerc +lon_0=114 +x_0=500000 +datum=WGS84")]
)
def test_a_datum_that_agrees_with_wgs84_takes_its_shift_to_the_hong_kong_grid(tmp_path, crs, twin):
    moved = houses().to_crs(twin).set_crs(crs, allow_override=True)
    found = read(None, {"crs": HK}, buildings=layer(tmp_path / "b.gpkg", moved)).frames["buildings"]
    assert found.hausdorff_distance(houses()).max() < 0.05
    x, y = moved.total_bounds[[0, 3]]
    cell = 5e-5 if crs == "EPSG:4490" else 5
    paths = (
        raster(tmp_path / f"{n}.tif", plane_cells(), Affine(cell, 0, x, 0, -cell, y), each)
        for n, each in enumerate((crs, twin))
    )
    first, second = (read(None, {"crs": HK}, dem=path).dem for path in paths)
    np.testing.assert_allclose(first.read(first.grid), second.read(second.grid), atol=0.01)


RAT = """<GDALRasterAttributeTable>
<FieldDefn index="0"><Name>Value</Name><Type>0</Type><Usage>5</Usage></FieldDefn>
<FieldDefn index="1"><Name>Lithology</Name><Type>2</Type><Usage>2</Usage></FieldDefn>
<Row index="0"><F>1</F><F>Volcanic</F></Row><Row index="1"><F>2</F><F>Granite</F></Row></GDALRasterAttributeTable>"""
CATEGORIES = "<CategoryNames><Category/><Category>Volcanic</Category><Category>Granite</Category></CategoryNames>"


@pytest.mark.parametrize(
    ("table", "values", "names"),
    [
        (RAT, {}, ["volcanic", "granite", "3"]),
        (CATEGORIES, {}, ["volcanic", "granite", "3"]),
        ({"UNIT": ["Tuff", "Granite"]}, {"tuff": "volcanic", "2": "other"}, ["volcanic", "other", "3"]),
        ({"CODE": ["a", "b"], "ROCK": ["Volcanic", "Granite"]}, {}, ["volcanic", "granite", "3"]),
        ({}, {}, ["granite", "volcanic", "sedimentary"]),
        ({"CODE": ["a", "b"], "UNIT": ["Tuff", "Granite"]}, {}, None),
    ],
)
def test_a_rasters_own_table_names_its_rocks(tmp_path, table, values, names):
    path = raster(tmp_path / "rock.tif", np.ones((60, 80), "uint8"))
    if isinstance(table, str):
        band = f'<PAMDataset><PAMRasterBand band="1">{table}</PAMRasterBand></PAMDataset>'
        (tmp_path / "rock.tif.aux.xml").write_text(band)
    else:
        rows = pd.DataFrame({"Value": [1, 2], "Count": [9.0, 5.0], **table})
        pyogrio.write_dataframe(rows, tmp_path / "rock.tif.vat.dbf", driver="ESRI Shapefile")
    problems = Problems()
    inputs = read(problems, geology={"path": path, "values": {"rock": values}})
    assert ("attribute table" in "".join(problems.warnings)) == (names is None)
    if names:
        assert [inputs.geology.name_of(code) for code in (1, 2, 3)] == names
