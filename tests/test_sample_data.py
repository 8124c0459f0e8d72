"""The synthetic sample is what its README says, and its script makes it again."""

import subprocess
import sys
import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from geopandas.testing import assert_geodataframe_equal

import hkqra_gis
from hkqra_gis.spec.slopes import SLOPE_TYPES, STANDARDS
from tests.support import ROOT

SAMPLE = ROOT / "sample_data"
DATA_FILES = sorted(path.name for path in SAMPLE.iterdir() if path.suffix in (".tif", ".geojson", ".csv"))


def layer(name):
    return gpd.read_file(SAMPLE / f"{name}.geojson")


def heights_m(points):
    with rasterio.open(SAMPLE / "dem.tif") as dem:
        return np.concatenate(list(dem.sample(shapely.get_coordinates(points))))


def test_it_is_small_and_every_file_is_used():
    assert sum((SAMPLE / name).stat().st_size for name in DATA_FILES) < 1.5e6
    inputs = tomllib.loads((ROOT / "pipelines/sample.toml").read_text(encoding="utf-8"))["inputs"].values()
    assert sorted((each if isinstance(each, str) else each["path"]).split("/")[-1] for each in inputs) == DATA_FILES


def test_the_script_makes_the_same_sample(tmp_path):
    subprocess.run([sys.executable, "-B", SAMPLE / "make_sample.py", tmp_path], check=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == DATA_FILES
    with rasterio.open(SAMPLE / "dem.tif") as shipped, rasterio.open(tmp_path / "dem.tif") as made:
        assert (made.crs, made.transform) == (shipped.crs, shipped.transform)
        np.testing.assert_array_equal(made.read(), shipped.read())
    for path in SAMPLE.glob("*.geojson"):
        assert_geodataframe_equal(gpd.read_file(tmp_path / path.name), gpd.read_file(path))
    for path in SAMPLE.glob("*.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / path.name), pd.read_csv(path))


def test_trails_run_downhill_from_their_crowns():
    crowns, trails = layer("crowns"), layer("trails").geometry.to_numpy()
    assert set(crowns["age"]) == {"recent", "relict"}
    assert shapely.equals(crowns.geometry.to_numpy(), shapely.get_point(trails, 0)).all()
    top, middle, toe = (
        heights_m(shapely.line_interpolate_point(trails, share, normalized=True)) for share in (0, 0.5, 1)
    )
    assert ((top >= middle) & (middle >= toe) & (top > toe)).all()


def test_buildings_stand_on_land_and_clear_of_the_slopes():
    buildings = layer("buildings")
    assert (heights_m(buildings.centroid) > 0).all()
    assert not buildings.intersects(layer("slopes").union_all()).any()


@pytest.fixture(scope="module")
def programme():
    return hkqra_gis.run(ROOT / "pipelines/slope_programme.toml")


def test_every_kind_of_slope_is_there_and_assessed(programme):
    slopes = programme.slopes
    assert set(slopes["slope_type"][slopes["pll"] > 0]) == set(SLOPE_TYPES)
    assert set(slopes["standard"]) == set(STANDARDS)
    assert programme.summary["slopes"]["not_assessed"] == 0


def test_measured_angles_are_those_that_the_slopes_were_built_at(programme):
    """The script forms cuts at 48° to 58° and fills at 33° or 42°."""
    measured = programme.slopes[~programme.slopes["supplied"].str.contains("angle_deg")]
    angle_deg = measured.groupby("slope_type")["angle_deg"]
    assert angle_deg.get_group("soil_cut").between(45, 58).all()
    assert angle_deg.get_group("fill").between(30, 43).all()


def test_registered_slopes_are_not_hillside(programme):
    shared_m2 = programme.catchments.intersection(programme.slopes.union_all()).area.sum()
    assert shared_m2 < 0.1 * programme.slopes.area.sum()  # Only the corners of 5 m cells along their edges.


def test_the_risk_profile_adds_up(programme):
    profile, summary = programme.risk_profile.set_index("risk_group"), programme.summary
    hillsides = summary["hillsides"]["pll"]
    assert profile["pll"].filter(like="hillsides").sum() == pytest.approx(hillsides)
    assert profile.loc["all", "pll"] == pytest.approx(hillsides + summary["slopes"]["pll"])
    assert profile.loc["all", "pll_after"] == pytest.approx(hillsides + summary["programme"]["pll_after"])
    assert profile.drop("all")[["pll_share", "pll_share_after"]].sum().tolist() == pytest.approx([1, 1])
    assert summary["programme"]["pll_after"] < summary["programme"]["pll_before"]
