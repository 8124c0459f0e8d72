"""Synthetic DEMs with the faults of real ones. The true ground is a plane or a sum of waves, so it is known."""

import pickle

import numpy as np
import pyproj
import pytest
import rasterio
from affine import Affine
from rasterio.enums import ColorInterp
from scipy import ndimage

import hkqra_gis
from hkqra_gis.core.grid import SEA
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.raster import dem as dem_module
from hkqra_gis.ingest.raster.surface import part_of
from tests.hillsides import made
from tests.ingest.made import HK, NORTH, TRANSFORM, WEST, centres, plane_cells, raster, read, refusal, whole_dem
from tests.support import ROOT

PLANE = plane_cells((90, 120))
ROW, COLUMN = np.indices(PLANE.shape)


def hills(shape=(192, 192), transform=TRANSFORM):
    x_m, y_m = centres(shape, transform)
    waves = np.sin(x_m / 130) * np.cos(y_m / 170) + 0.3 * np.sin(x_m / 47 + y_m / 61)
    return (110 + 60 * waves).astype("float32")


def opened(path, **keys):
    problems = Problems()
    return whole_dem(path, problems, **keys)[1], "\n".join(problems.warnings)


def sheets(folder, *parts):
    """Each part is values, and the row and column of their corner."""
    for number, (values, row, column) in enumerate(parts):
        raster(folder / f"{number}.tif", values, TRANSFORM @ Affine.translation(column, row))
    return folder


SEAMS = {
    "a row": ROW == 40,
    "a band of columns": (COLUMN > 50) & (COLUMN < 62),
    "a cross": (abs(ROW - 40) < 2) | (abs(COLUMN - 70) < 2),
    "a slanting line": (abs(ROW - 20 - 0.4 * COLUMN) < 1.5),
    "a patch": np.hypot(ROW - 40, COLUMN - 40) < 6,
}


@pytest.mark.parametrize("seam", SEAMS)
@pytest.mark.parametrize("value", [np.nan, -99, 0, -1, 999])
def test_a_seam_of_any_fill_value_is_closed(tmp_path, seam, value):
    heights, warned = opened(raster(tmp_path / "d.tif", np.where(SEAMS[seam], np.float32(value), PLANE)), sea_level=0)
    np.testing.assert_allclose(heights, PLANE, atol=0.01)
    assert ("fill value lie on hillsides" in warned) == (value in (0, -1, 999))


def test_a_ruled_seam_is_closed_on_low_ground_but_a_winding_channel_stays(tmp_path):
    plain = np.full(PLANE.shape, 4, "float32")
    assert (opened(raster(tmp_path / "a.tif", plain * (ROW != 30)), sea_level=0)[0] == 4).all()
    channel = abs(ROW - 40 - 6 * np.sin(COLUMN / 9)) < 2
    heights, warned = opened(raster(tmp_path / "b.tif", plain * ~channel), sea_level=0)
    assert ((heights == SEA) == channel).all()
    assert not warned


def test_a_seam_is_closed_before_resampling_can_blur_it(tmp_path):
    fine = Affine(1, 0, WEST, 0, -1, NORTH)
    values = plane_cells((300, 400), fine)
    values[152] = 0
    heights, warned = opened(raster(tmp_path / "d.tif", values, fine), cell_size=5)
    np.testing.assert_allclose(heights, plane_cells(), atol=0.2)
    assert "fill value" in warned


@pytest.mark.parametrize(("gap", "warning"), [(1, ""), (4, ""), (16, "gaps of 25 to 100 m"), (30, "gaps over 100 m")])
def test_gaps_between_sheets_are_filled_by_their_width(tmp_path, gap, warning):
    heights, warned = opened(sheets(tmp_path, (PLANE[:30], 0, 0), (PLANE[30 + gap :], 30 + gap, 0)))
    expected = np.where((ROW >= 30) & (30 + gap > ROW) & (gap > 20), np.nan, PLANE)
    np.testing.assert_allclose(heights, expected, atol=0.01)
    assert warning in warned
    assert bool(warning) == bool(warned)


def test_an_inlet_of_a_sea_that_is_no_data_stays_open(tmp_path):
    inlet = (abs(COLUMN - 60) < 5) & (ROW > 20)
    heights, warned = opened(raster(tmp_path / "d.tif", np.where(inlet, np.nan, 4).astype("float32")))
    assert (np.isnan(heights) == inlet).all()
    assert not warned


def test_a_margin_of_zeros_gives_way_to_the_next_sheet(tmp_path):
    heights, warned = opened(sheets(tmp_path, ((PLANE * (COLUMN < 50))[:, :80], 0, 0), (PLANE[:, 50:], 0, 50)))
    assert (heights == PLANE).all()
    assert not warned


@pytest.mark.parametrize("start", [50, 60], ids=["overlapping", "meeting"])
def test_sheets_that_disagree_are_named(tmp_path, start):
    ground = hills()
    assert not opened(sheets(tmp_path / "a", (ground[:60], 0, 0), (ground[start:], start, 0)))[1]
    warned = opened(sheets(tmp_path / "b", (ground[:60], 0, 0), (ground[start:] + 6, start, 0)))[1]
    assert "0.tif and 1.tif by 6.0 m" in warned


@pytest.mark.parametrize("value", [0, 999])
def test_a_wide_filled_margin_on_a_hillside_is_pointed_out(tmp_path, value):
    values = np.where(COLUMN > 85, np.float32(value), PLANE)
    assert "ends in a sheer step" in opened(raster(tmp_path / "d.tif", values), sea_level=0)[1]


def test_a_bridge_is_no_false_shore(tmp_path):
    values = np.where(abs(COLUMN - 60) < 4, 60, 0).astype("float32")
    assert not opened(raster(tmp_path / "d.tif", values), sea_level=0)[1]


@pytest.mark.parametrize("size", [1, 2, 3])
@pytest.mark.parametrize("error_m", [70, 700, -90])
def test_spikes_and_pits_are_removed(tmp_path, size, error_m):
    values = PLANE.copy()
    values[40 : 40 + size, 50 : 50 + size] += error_m
    heights, warned = opened(raster(tmp_path / "d.tif", values))
    np.testing.assert_allclose(heights, PLANE, atol=0.01)
    assert "spikes or pits" in warned


def test_a_stripe_of_false_heights_is_pointed_out(tmp_path):
    assert "steps by over 100 m" in opened(raster(tmp_path / "d.tif", PLANE + 300 * (ROW == 40)))[1]


def test_faults_at_the_edges_of_blocks_read_alike_in_any_window(tmp_path):
    values = hills((560, 560))
    values[511:513] = 0
    values[:, 510:514] = np.nan
    values[300, 509] = 900
    dem = read(dem=raster(tmp_path / "d.tif", values)).dem
    whole = dem.read(dem.grid)
    np.testing.assert_allclose(whole, hills((560, 560)), atol=1.5)
    for top, left, rows, columns in ((511, 100, 1, 1), (300, 509, 1, 1), (505, 505, 7, 7), (512, 512, 48, 48)):
        part = pickle.loads(pickle.dumps(dem)).read(part_of(dem.grid, top, left, rows, columns))
        np.testing.assert_array_equal(part, whole[top : top + rows, left : left + columns])


def test_a_large_dem_tells_its_faults_in_the_run_and_again_from_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(dem_module, "_READ_AT_ONCE_CELLS", 0)
    clean = made.Site(tmp_path / "a").houses(house=(-10, 0)).run()

    def seamed(up, along):
        return np.where(abs(up - 62.5) < 1, -made.PLAIN_M, made.plane(up, along))

    pipeline = made.Site(tmp_path / "b", seamed).houses(house=(-10, 0)).pipeline()
    for results in (hkqra_gis.run(pipeline), hkqra_gis.run(pipeline)):
        assert results.summary["hillsides"]["pll"] == pytest.approx(clean.summary["hillsides"]["pll"], rel=0.01)
        assert sum("fill value" in warning for warning in results.summary["warnings"]) == 1


@pytest.mark.parametrize(("unit", "factor"), [("cm", 100), ("mm", 1000)])
def test_smaller_units_are_refused_until_stated(tmp_path, unit, factor):
    path = raster(tmp_path / "d.tif", np.where(COLUMN < 30, -9999, PLANE * factor).astype("int32"))
    assert 'height_unit = "cm"' in refusal(dem=path)
    heights, warned = opened(path, height_unit=unit)
    np.testing.assert_allclose(heights, np.where(COLUMN < 30, np.nan, PLANE), atol=0.01)
    assert not warned


def test_low_hills_in_decimetres_are_too_steep_to_pass(tmp_path):
    heights_m = 0.6 * (hills(transform=TRANSFORM @ Affine.scale(2)) - 25)
    assert "steeper than 60°" in opened(raster(tmp_path / "d.tif", heights_m * 10))[1]


@pytest.mark.parametrize(("dtype", "top"), [("uint8", 255), ("int16", 255), ("float32", 255), ("float32", 1)])
def test_a_hillshade_is_no_dem(tmp_path, dtype, top):
    south, east = np.gradient(np.maximum(hills(), 80), 5)
    shade = (np.sqrt(0.5) + 0.5 * (south + east)) / np.sqrt(1 + south**2 + east**2)
    assert "hillshade" in opened(raster(tmp_path / "d.tif", (shade.clip(0, 1) * top).astype(dtype)))[1]


@pytest.mark.parametrize(("factor", "order"), [(2, 0), (6, 0), (6, 1), (4, 1), (6, 3), (4, 3)])
def test_an_enlarged_dem_is_noticed(tmp_path, factor, order):
    coarse = hills((192 // factor,) * 2, TRANSFORM @ Affine.scale(factor))
    values = ndimage.zoom(coarse, factor, order=order, grid_mode=True, mode="nearest")
    warned = opened(raster(tmp_path / "d.tif", values))[1]
    assert warned.startswith("dem: it is coarser than its cells")
    assert f"about {5 * factor} m" in warned


def test_a_coarse_dem_stays_coarse_whatever_its_cell_size(tmp_path):
    coarse = TRANSFORM @ Affine.scale(6)
    assert "cells of 30 m" in opened(raster(tmp_path / "d.tif", hills((32, 32), coarse), coarse), cell_size=5)[1]


def test_sound_ground_gains_no_warning(tmp_path):
    paths = [raster(tmp_path / "a.tif", hills()), raster(tmp_path / "b.tif", hills().round().astype("int16"))]
    for number, surface in enumerate((made.plane, made.gully(0.3), made.gully(1.2))):
        for bearing_deg, cell_m in ((0, 5), (30, 2), (45, 10)):
            paths.append(made.Site(tmp_path / f"{number}-{cell_m}", surface, bearing_deg, cell_m).folder / "dem.tif")
    for path in (*paths, ROOT / "sample_data" / "dem.tif"):
        assert not opened(path, sea_level=0)[1], path


@pytest.mark.parametrize(("dtype", "opaque"), [("float32", 255), ("float64", 1), ("int16", 32767), ("uint16", 65535)])
def test_an_alpha_band_of_any_type_marks_no_data(tmp_path, dtype, opaque):
    inside = COLUMN > 40
    with rasterio.open(tmp_path / "d.tif", "w", "GTiff", 120, 90, 2, HK, TRANSFORM, dtype) as file:
        file.colorinterp = ColorInterp.gray, ColorInterp.alpha
        file.write(np.stack([PLANE * inside, opaque * inside]).astype(dtype))
    np.testing.assert_allclose(opened(tmp_path / "d.tif")[0], np.where(inside, PLANE, np.nan), atol=1)


def test_a_dem_whose_crs_has_lost_its_datum_stays_in_place(tmp_path):
    lost = "+proj=tmerc +lat_0=22.312133 +lon_0=114.178556 +x_0=836694.05 +y_0=819069.8 +datum=WGS84"
    inputs = read(None, {"crs": HK}, dem=raster(tmp_path / "d.tif", PLANE, crs=pyproj.CRS(lost).to_wkt()))
    assert inputs.dem.grid.transform == TRANSFORM
    assert (inputs.dem.read(inputs.dem.grid) == PLANE).all()
