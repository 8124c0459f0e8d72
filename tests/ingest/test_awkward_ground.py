"""Whole runs on a synthetic gully above a house, with the faults of real DEMs."""

import numpy as np
import pytest

import hkqra_gis
from tests.ingest.made import NORTH, WEST, box, centres, layer, raster, text_file

X_M, Y_M = centres((140, 120))
ACROSS_M, UP_M = np.abs(X_M - WEST - 302.5), Y_M - (NORTH - 550)


def gully():
    """A V-shaped hollow in a 30° hillside 400 m long, which rises from a gentle plain to a ridge."""
    hillside = 0.58 * np.minimum(UP_M, 800 - UP_M)
    hollow = 0.5 * (50 - ACROSS_M).clip(0)
    return (20 + np.maximum(hillside - hollow, 0.01 * UP_M)).astype("float32")


def screened(folder, heights, terrain=None, **options):
    folder.mkdir(exist_ok=True)
    raster(folder / "d.tif", heights, **options)
    layer(folder / "b.gpkg", {"storeys": [3]}, [box(297, 520)])
    pipeline = text_file(folder / "p.toml", '[inputs]\ndem = "d.tif"\nbuildings = "b.gpkg"')
    results = hkqra_gis.run(pipeline, terrain=terrain or {})
    return results.layers["catchments"].sort_values("rank").iloc[0]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    catchment = screened(tmp_path_factory.mktemp("clean"), gully())
    assert catchment["catchment_type"] == "C"
    assert catchment["pll"] > 0
    assert not catchment["cut_off"]
    return catchment


def with_hole():
    return np.where((ACROSS_M < 20) & (np.abs(UP_M - 150) < 20), -9999, gully())


def with_platform():
    heights = gully()
    inside = (ACROSS_M < 25) & (np.abs(UP_M - 200) < 15)
    return np.where(inside, np.median(heights[inside]), heights)


@pytest.mark.parametrize(
    "heights",
    [with_hole(), np.maximum(gully(), 20.5), gully().round().astype("int16")],
    ids=["a hole across the stream", "a dead flat plain", "whole metres"],
)
def test_the_gully_is_still_one_catchment_with_much_the_same_risk(tmp_path, clean, heights):
    found = screened(tmp_path, heights)
    assert found["catchment_type"] == "C"
    assert found["area_m2"] == pytest.approx(clean["area_m2"], rel=0.1)
    assert found["pll"] == pytest.approx(clean["pll"], rel=0.15)


def test_a_level_platform_leaves_one_catchment_and_lowers_its_risk_only_by_stopping_debris(tmp_path, clean):
    found, passing = (screened(tmp_path, with_platform(), each) for each in (None, {"level_halving_m": 5000}))
    assert found["catchment_type"] == "C"
    assert found["area_m2"] == pytest.approx(clean["area_m2"], rel=0.1)
    assert passing["pll"] == pytest.approx(clean["pll"], rel=0.15)
    # Half of the gully lies above 30 m of level ground, which halves its debris every 25 m.
    assert found["pll"] / passing["pll"] == pytest.approx(0.5 + 0.5 * 0.5 ** (30 / 25), rel=0.15)


def test_a_catchment_cut_off_by_the_edge_of_the_data_is_flagged(tmp_path):
    assert screened(tmp_path, np.where(UP_M > 250, np.nan, gully()))["cut_off"]
