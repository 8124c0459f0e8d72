"""A change of barriers redoes only the ground near them, and gives what a run with no cache gives."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import hkqra_gis
from tests.support import ROOT

THE_PEAK = [830_500, 813_000, 834_500, 817_000]


def assert_same(found, expected):
    for kind in ("layers", "tables"):
        assert list(getattr(found, kind)) == list(getattr(expected, kind))
        for name, frame in getattr(expected, kind).items():
            pd.testing.assert_frame_equal(getattr(found, kind)[name], frame, check_exact=True, obj=name)
    for name, raster in expected.rasters.items():
        assert (found.rasters[name].values.data == raster.values.data).all(), name


def test_barriers_added_removed_and_enlarged(real_data, tmp_path, monkeypatch):
    monkeypatch.setenv("HKQRA_CACHE", str(tmp_path))

    def run(barriers, **compute):
        unused = dict.fromkeys(["road_network", "incidents", "storms", "place_names", "geology"])
        return hkqra_gis.run(
            ROOT / "pipelines" / "hong_kong.toml",
            extent=THE_PEAK,
            inputs={"barriers": barriers, **unused},
            runout={"enabled": False},
            programme=None,
            compute=compute,
        )

    real = gpd.read_file(real_data / "barriers.gpkg").geometry
    # Those below the Peak.
    walls = gpd.GeoDataFrame(geometry=real[real.intersects(shapely.box(831_500, 815_000, 833_500, 816_200))])
    walls = walls.assign(barrier_id=[f"B{number}" for number in range(len(walls))], capacity_m3=100.0)
    first = run(walls)
    holding = first.exposures.groupby("barrier_id")["pll"].sum().nlargest(2).index
    edited = walls[walls["barrier_id"] != holding[0]].copy()
    edited.loc[edited["barrier_id"] == holding[1], "capacity_m3"] = 2000.0

    found = run(edited)
    assert found.summary["compute"]["tiles_from_cache"] == 1
    assert found.summary["hillsides"]["pll"] != pytest.approx(first.summary["hillsides"]["pll"], rel=1e-6)
    assert_same(found, run(edited, cache=False))
