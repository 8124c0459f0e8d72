import numpy as np
import pyflwdir
import pytest
import rasterio
import shapely
from scipy.ndimage import gaussian_filter

from hkqra_gis.hillsides.catchments.exposure.shapes import to_polygons
from hkqra_gis.terrain.kernels import COLUMN_STEP, OUT, ROW_STEP, VOID
from hkqra_gis.terrain.outlines import outline_labels
from hkqra_gis.terrain.routing import route, upstream_cells


def rough_ground(seed):
    """Pits, flats, ties, sea and ground below 0, over several bands of rows."""
    random = np.random.default_rng(seed)
    heights = gaussian_filter(random.normal(size=(300, 90)), seed % 4) * 20 * (1 + 2 * (seed % 4))
    heights = np.round(heights) if seed % 2 else heights
    heights[heights < np.percentile(heights, 2)] = -np.inf
    return heights.astype("float32")


def assert_fills_as_pyflwdir(heights):
    is_land = np.isfinite(heights)
    expected = pyflwdir.dem.fill_depressions(np.where(is_land, heights, np.float32(-9999)), nodata=-9999)[0]
    np.testing.assert_allclose(route(heights, threads=2).filled(heights)[is_land], expected[is_land], atol=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_filled_surface_is_pyflwdirs(seed):
    assert_fills_as_pyflwdir(rough_ground(seed))


def test_the_filled_surface_of_lantau_is_pyflwdirs(real_data):
    with rasterio.open(real_data / "dtm_5m.tif") as file:
        heights = file.read(1, window=((6200, 7400), (1800, 3000)))
    assert_fills_as_pyflwdir(np.where(heights > 0, heights, np.float32(-np.inf)))


@pytest.mark.parametrize("seed", range(4))
def test_every_path_leaves_the_land_by_its_lowest_pass_and_is_counted(seed):
    heights = rough_ground(seed)
    routing, columns = route(heights, threads=2), heights.shape[1]
    directions, z = routing.directions, heights.ravel()
    land = np.flatnonzero(directions != VOID)
    walkers, cells, highest, visits = np.arange(len(land)), land, z[land].copy(), np.zeros(z.size, int)
    for _ in range(z.size):
        np.add.at(visits, cells, 1)
        highest[walkers] = np.maximum(highest[walkers], z[cells])
        walkers, cells = walkers[directions[cells] != OUT], cells[directions[cells] != OUT]
        cells = cells + ROW_STEP[directions[cells]] * columns + COLUMN_STEP[directions[cells]]
        if not len(cells):
            break
    assert not len(cells)
    np.testing.assert_array_equal(highest, routing.filled(heights).ravel()[land])
    np.testing.assert_array_equal(upstream_cells(routing, heights.shape, 2), visits)
    np.testing.assert_array_equal(route(heights, threads=1).directions, directions)


@pytest.mark.parametrize("seed", range(6))
def test_outlines_of_any_labels_are_valid_apart_and_hold_their_own_cells(seed):
    noise = np.random.default_rng(seed).normal(size=(4, 60, 60))
    labels = gaussian_filter(noise, (0, seed / 2, seed / 2)).argmax(axis=0).astype("int32")
    rings = outline_labels(labels, np.arange(1, 4), np.tile([0, 59, 0, 59], (3, 1)), (0, 0))
    polygons = to_polygons(rings, 0, 0, 1)[1]
    assert shapely.is_valid(polygons).all()
    assert shapely.union_all(polygons).area == pytest.approx(shapely.area(polygons).sum(), abs=1e-9)
    row, column = np.indices(labels.shape)
    for label, polygon in enumerate(polygons, 1):
        np.testing.assert_array_equal(shapely.contains_xy(polygon, column + 0.5, -row - 0.5), labels == label)
