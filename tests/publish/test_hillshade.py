from types import SimpleNamespace

import numpy as np
import pyproj
import pytest
from rasterio.io import MemoryFile

from hkqra_gis.assessment import hillshade
from hkqra_gis.assessment.context import Context
from hkqra_gis.core.grid import SEA, Grid
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import Inputs
from hkqra_gis.publish.rasters import geotiff
from hkqra_gis.spec.pipeline_file import PipelineFile


class Ramp:
    """Ground that rises to the east at 45°."""

    grid = Grid(800_000, 820_000, 5, 1001, 803)

    def __init__(self):
        self.windows = []

    def read(self, window):
        self.windows.append(window)
        east_m = window.west_m - self.grid.west_m + 5 * np.arange(window.columns, dtype=np.float32)
        return np.tile(east_m, (window.rows, 1))


def ramp_context(checksum="a", **settings):
    content = SimpleNamespace(sha256=checksum, is_complete=True, is_unchanged=lambda: True)
    inputs = Inputs(dem=Ramp(), crs=pyproj.CRS(2326), contents={"dem": content})
    return Context(PipelineFile.model_validate({"inputs": {"dem": "dem.tif"}, **settings}), inputs, Problems())


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HKQRA_CACHE", str(tmp_path / "cache"))


def test_shade_is_the_cosine_to_the_light():
    rows, columns = np.mgrid[:3, :3].astype(np.float32)
    for heights, cosine in ((rows * 0, 0.5**0.5), ((rows + columns) * 0.5**0.5, 1), (-(rows + columns) * 0.5**0.5, 0)):
        assert hillshade.shade(heights, 1) == pytest.approx(2 + 253 * cosine, abs=2.5)
    assert hillshade.shade(np.array([[SEA, np.nan]], np.float32), 1).tolist() == [[1, 0]]


def test_a_large_dem_is_thinned_window_by_window(monkeypatch):
    monkeypatch.setattr(hillshade, "MOST_PIXELS", 100_000)
    monkeypatch.setattr(hillshade, "_WINDOW_CELLS", 200)
    context = ramp_context()
    relief = hillshade.hillshade_of(context, None)
    assert relief.grid == Grid(800_000, 820_000, 15, 334, 268)
    assert max(max(window.shape) for window in context.inputs.dem.windows) <= 200
    # The normal is (-1, 0, 1) / √2, and the light (-1/2, 1/2, 1/√2).
    assert relief.values == pytest.approx(2 + 253 * (0.5 + 0.5**0.5) / 2**0.5, abs=2.5)
    with MemoryFile(geotiff(relief, context.inputs.crs)) as memory, memory.open() as file:
        assert (file.crs.to_epsg(), file.transform) == (2326, relief.grid.transform)
        assert (file.read(1) == relief.values).all()


def test_the_heights_for_contours_stand_where_the_dem_has_them(monkeypatch):
    monkeypatch.setattr(hillshade, "MOST_PIXELS", 250_000)
    monkeypatch.setattr(hillshade, "_MOST_HEIGHTS", 30_000)
    monkeypatch.setattr(hillshade, "_WINDOW_CELLS", 200)
    heights = hillshade.hillshade_of(ramp_context(), None).heights
    assert heights.grid.cell_m == 30
    east_m = heights.grid.west_m + 30 * (np.arange(heights.grid.columns) + 0.5)
    # The ramp rises a metre for each metre east.
    at_first_cell = Ramp().read(Ramp.grid)[0, 0]
    assert heights.values[:, :-1] - (east_m[:-1] - 800_002.5) == pytest.approx(at_first_cell)


def test_only_the_ground_around_the_extent_is_read():
    relief = hillshade.hillshade_of(ramp_context(extent=[800_100, 819_100, 800_200, 819_200]), None)
    assert relief.grid.bounds == (800_000, 818_000, 802_000, 820_000)
    assert hillshade.hillshade_of(ramp_context(extent=[0, 0, 1, 1]), None) is None


def test_the_cache_serves_only_a_sound_entry_of_the_same_dem(tmp_path):
    def is_read(context):
        assert (hillshade.hillshade_of(context, None).values == first.values).all()
        return bool(context.inputs.dem.windows)

    first = hillshade.hillshade_of(ramp_context(), None)
    (entry,) = (tmp_path / "cache").iterdir()
    assert not is_read(ramp_context())
    assert is_read(ramp_context(checksum="b"))
    assert is_read(ramp_context(inputs={"dem": {"path": "dem.tif", "sea_level": 0}}))
    assert is_read(ramp_context(compute={"cache": False}))
    damaged = bytearray(entry.read_bytes())
    damaged[5000] ^= 1
    entry.write_bytes(damaged)
    assert is_read(ramp_context())
    assert not is_read(ramp_context())


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "cache").touch()
    assert hillshade.hillshade_of(ramp_context(), None).values.shape == Ramp.grid.shape
