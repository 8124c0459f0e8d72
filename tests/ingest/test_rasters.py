import pickle
import shutil
import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
from affine import Affine

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import SEA, Grid
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.raster.surface import part_of
from tests.ingest.made import (
    HK,
    NORTH,
    TRANSFORM,
    WEST,
    box,
    centres,
    layer,
    plane,
    plane_cells,
    raster,
    read,
    refusal,
    said,
    whole_dem,
)

CLEAN = plane_cells()
GRID = Grid(WEST, NORTH, 5, 60, 80)


def mosaic(folder, suffix=".tif", **options):
    for row, column in ((0, 0), (0, 40), (30, 0), (30, 40)):
        values = CLEAN[row : row + 31, column : column + 41]
        raster(folder / f"{row}-{column}{suffix}", values, TRANSFORM @ Affine.translation(column, row), **options)
    return folder


def zipped(folder):
    return shutil.make_archive(folder, "zip", folder.parent, folder.name)


def vrt(folder):
    rasterio.shutil.copy(raster(folder / "source.tif", CLEAN), folder / "dem.vrt", driver="VRT")
    return folder / "dem.vrt"


FORMS = {
    "GeoTIFF": lambda folder: raster(folder / "dem.tif", CLEAN),
    "ASCII grid": lambda folder: raster(folder / "dem.asc", CLEAN, driver="AAIGrid"),
    "ASCII grid with no CRS": lambda folder: raster(folder / "dem.asc", CLEAN, driver="AAIGrid", crs=None),
    "VRT": vrt,
    "zip": lambda folder: zipped(raster(folder / "in" / "DEM.TIF", CLEAN).parent),
    "folder of rasters": lambda folder: mosaic(folder / "mosaic"),
    "zip of ASCII grids": lambda folder: zipped(mosaic(folder / "mosaic", ".asc", driver="AAIGrid")),
    "float64": lambda folder: raster(folder / "dem.tif", CLEAN.astype("float64"), nodata=-1.7976931348623157e308),
    "scale and offset": lambda folder: raster(
        folder / "dem.tif", ((CLEAN - 100) * 8).astype("int16"), scales=[0.125], offsets=[100]
    ),
    "south-up": lambda folder: raster(folder / "dem.tif", CLEAN[::-1], Affine(5, 0, WEST, 0, 5, NORTH - 300)),
    "feet, by the band's unit": lambda folder: raster(folder / "dem.tif", CLEAN / 0.3048, units=["ft"]),
    "feet, by the vertical CRS": lambda folder: raster(folder / "dem.tif", CLEAN / 0.3048, crs="EPSG:2326+8228"),
    "heights above Principal Datum": lambda folder: raster(folder / "dem.tif", CLEAN, crs="EPSG:2326+5738"),
    "a CRS with no code": lambda folder: raster(folder / "dem.tif", CLEAN, crs=pyproj.CRS(HK).to_wkt("WKT1_ESRI")),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_dem_reads_as_the_clean_one(tmp_path, form):
    grid, heights = whole_dem(FORMS[form](tmp_path))
    assert grid == GRID
    assert heights.dtype == np.float32
    np.testing.assert_allclose(heights, CLEAN, atol=1e-4)


def test_integers(tmp_path):
    assert (whole_dem(raster(tmp_path / "d.tif", CLEAN.astype("uint16")))[1] == np.floor(CLEAN)).all()


def test_feet_that_only_the_pipeline_file_states(tmp_path):
    path = raster(tmp_path / "d.tif", (CLEAN + 300) / 0.3048)
    problems = Problems()
    np.testing.assert_allclose(whole_dem(path, height_unit="ft")[1], CLEAN + 300, atol=1e-3)
    whole_dem(path, problems)
    assert 'height_unit = "ft"' in problems.warnings[0]


@pytest.mark.parametrize(
    ("stored", "tag"),
    [
        (np.nan, None),
        (np.nan, -9999),
        (np.nan, np.nan),
        (-9999, None),
        (-9999, 0),
        (-3.4e38, None),
        (9999, None),
        (7, 7),
    ],
)
def test_no_data_under_any_tag(tmp_path, stored, tag):
    values = CLEAN.copy()
    values[:, :30] = stored
    heights = whole_dem(raster(tmp_path / "d.tif", values, nodata=tag))[1]
    assert np.isnan(heights[:, :30]).all()
    assert (heights[:, 30:] == CLEAN[:, 30:]).all()


def test_a_small_hole_is_filled_and_listed_but_a_large_one_is_not(tmp_path):
    values = CLEAN.copy()
    problems = Problems()
    values[5:11, 5:9] = values[20:50, 30:60] = -9999
    heights = whole_dem(raster(tmp_path / "d.tif", values), problems)[1]
    np.testing.assert_allclose(heights[:15], CLEAN[:15], atol=1e-4)
    assert np.isnan(heights).sum() == 900
    assert "a hole of 600 m²" in said(problems)
    assert "impossible height" in said(problems)


def test_sea_and_sampling(tmp_path):
    dem = read(dem={"path": raster(tmp_path / "d.tif", CLEAN), "sea_level": 50}).dem
    assert ((dem.read(GRID) == SEA) == (CLEAN <= 50)).all()
    x_m, y_m = WEST + np.array([201.3, 333.3, 5, -1, np.nan]), NORTH - np.array([77.7, 250.1, 5, 100, 0])
    np.testing.assert_allclose(dem.sample(x_m, y_m), [*plane(x_m, y_m)[:2], np.nan, np.nan, np.nan], atol=1e-4)


def test_an_unstated_sea_is_pointed_out(tmp_path):
    problems = Problems()
    whole_dem(raster(tmp_path / "d.tif", np.where(CLEAN < 150, 0, CLEAN)), problems)
    assert "sea_level = 0" in problems.warnings[0]


def in_degrees(path, shape=(70, 90)):
    longitude, latitude = pyproj.Transformer.from_crs(HK, 4326, always_xy=True).transform(WEST, NORTH)
    transform = Affine(4.7e-5, 0, longitude, 0, -4.7e-5, latitude)
    x_m, y_m = pyproj.Transformer.from_crs(4326, HK, always_xy=True).transform(*centres(shape, transform))
    return raster(path, plane(x_m, y_m).astype("float32"), transform, "EPSG:4326")


def transformed(path, transform, shape):
    return raster(path, plane_cells(shape, transform), transform)


RESAMPLED = {
    "oblong cells": (lambda path: transformed(path, Affine(5, 0, WEST, 0, -5.04, NORTH), (60, 80)), {}),
    "turned": (lambda path: transformed(path, TRANSFORM @ Affine.rotation(20), (60, 80)), {}),
    "degrees": (in_degrees, {}),
    "LiDAR": (lambda path: transformed(path, Affine(1, 0, WEST, 0, -1, NORTH), (300, 400)), {"cell_size": 5}),
}


@pytest.mark.parametrize("form", RESAMPLED)
def test_resampling_keeps_the_ground_where_it_is(tmp_path, form):
    from scipy.ndimage import binary_erosion

    make, keys = RESAMPLED[form]
    inputs = read(dem={"path": make(tmp_path / "d.tif"), **keys})
    grid = inputs.dem.grid
    heights = inputs.dem.read(inputs.dem.grid)
    inland = binary_erosion(np.isfinite(heights), iterations=2)
    assert (inputs.crs.to_epsg(), grid.cell_m) == (2326, 5)
    assert inland.sum() > 3500
    np.testing.assert_allclose(heights[inland], plane(*centres(grid.shape, grid.transform))[inland], atol=0.05)


def test_web_mercator_is_not_measured_in(tmp_path):
    path = raster(tmp_path / "d.tif", CLEAN, Affine(5.4, 0, 12_705_000, 0, -5.4, 2_545_000), "EPSG:3857")
    inputs = read(dem=path)
    assert (inputs.crs.to_epsg(), inputs.dem.grid.cell_m) == (2326, 5)
    assert "true metres" in refusal({"crs": "EPSG:3857"}, dem=path)


@pytest.mark.parametrize("crs", [HK, "EPSG:4326"])
def test_a_window_equals_that_part_of_a_whole_read(tmp_path, crs):
    random = np.random.default_rng(1)
    values = random.uniform(5, 300, (600, 600)).astype("float32")
    values[random.random(values.shape) < 0.002] = np.nan
    values[505:520, 505:520] = values[100:140, 500:530] = np.nan
    transform = TRANSFORM if crs == HK else Affine(4.7e-5, 0, 114.1, 0, -4.7e-5, 22.3)
    dem = read(dem=raster(tmp_path / "d.tif", values, transform, crs)).dem
    listed = Problems()
    pieces = Problems()
    whole = dem.read(dem.grid, listed)
    dem = pickle.loads(pickle.dumps(dem))
    for top, bottom in ((0, 510), (510, dem.grid.rows)):
        for left, right in ((0, 3), (3, 514), (514, dem.grid.columns)):
            window = part_of(dem.grid, top, left, bottom - top, right - left)
            np.testing.assert_array_equal(dem.read(window, pieces), whole[top:bottom, left:right])
    assert sorted(pieces.rows) == sorted(listed.rows) != []


def test_natural_terrain_as_polygons_or_on_a_grid_of_its_own(tmp_path):
    expected = np.zeros(GRID.shape, bool)
    expected[8:20, 4:24] = True
    cells = np.full((100, 100), 15, "uint8")
    cells[15:45, 5:55] = 1
    dem = raster(tmp_path / "d.tif", CLEAN)
    for path in (
        layer(tmp_path / "n.gpkg", geometry=[box(20, 40, 100, 60)]),
        raster(tmp_path / "n.tif", cells, Affine(2, 0, WEST + 10, 0, -2, NORTH - 10), nodata=15),
    ):
        mask = read(dem=dem, natural_terrain=path).natural_terrain
        assert (mask.read(GRID) == expected).all()
        assert (mask.read(part_of(GRID, 10, 20, 30, 30)) == expected[10:40, 20:50]).all()
    assert "1 on natural terrain" in refusal(dem=dem, natural_terrain=dem)


def test_the_checksum_covers_every_part(tmp_path):
    for path, part in ((vrt(tmp_path), "source.tif"), (mosaic(tmp_path / "mosaic"), "mosaic/0-0.tif")):
        before = read(dem=path).contents["dem"].sha256
        assert read(dem=path).contents["dem"].sha256 == before
        with rasterio.open(tmp_path / part, "r+") as file:
            file.write(file.read() + 1)
        assert read(dem=path).contents["dem"].sha256 != before


def test_rasters_that_cannot_be_trusted_are_refused(tmp_path):
    assert "does not say where it lies" in refusal(dem=raster(tmp_path / "a.tif", CLEAN, Affine.identity(), None))
    raster(mosaic(tmp_path / "mosaic") / "odd.tif", CLEAN, Affine(2, 0, WEST, 0, -2, NORTH))
    assert "do not line up" in refusal(dem=tmp_path / "mosaic")
    for name in ("dsm.tif", "dtm.tif"):
        raster(tmp_path / "both" / name, CLEAN)
    assert "cover the same ground" in refusal(dem=tmp_path / "both")
    orphan = vrt(tmp_path)
    (tmp_path / "source.tif").unlink()
    assert "source.tif" in refusal(dem=orphan)
    (tmp_path / "text.tif").write_text("no raster")
    assert "cannot be opened as a raster" in refusal(dem=tmp_path / "text.tif")
    assert "Did you mean text.tif?" in refusal(dem=tmp_path / "Text.tiff")
    abroad = raster(tmp_path / "b.tif", CLEAN, Affine(5, 0, 300_000, 0, -5, 5_000_000), None)
    assert "states no CRS" in refusal(dem=abroad)
    assert read(None, {"crs": "EPSG:32633"}, dem=abroad).crs.to_epsg() == 32633


def test_a_file_that_is_cut_short(tmp_path):
    path = raster(tmp_path / "d.tif", CLEAN)
    path.write_bytes(path.read_bytes()[:-6000])
    with pytest.raises(InputError, match=r"d\.tif.*(cut short|cannot be opened)"):
        whole_dem(path)


def test_limits_are_refused_from_the_header(tmp_path, monkeypatch):
    (tmp_path / "huge.vrt").write_text(
        '<VRTDataset rasterXSize="1000000" rasterYSize="1000000"><GeoTransform>830000,5,0,816000,0,-5</GeoTransform>'
        '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    assert "1,000,000,000,000 cells, and the limit is" in refusal(dem=tmp_path / "huge.vrt")
    (tmp_path / "fine.vrt").write_text((tmp_path / "huge.vrt").read_text().replace("1000000", "100000"))
    assert "10,000,000,000 cells to screen" in refusal(dem=tmp_path / "fine.vrt")
    assert read(None, {"compute": {"tile_m": 5000}}, dem=tmp_path / "fine.vrt").dem.grid.rows == 100_000
    assert read(None, {"extent": GRID.bounds}, dem=tmp_path / "fine.vrt").dem.grid.rows == 100_000
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("dem.asc", bytes(20_000))
    monkeypatch.setattr("hkqra_gis.ingest.formats.limits.UNPACKED_BYTES", 10_000)
    assert "20,000 bytes when unpacked" in refusal(dem=tmp_path / "big.zip")
