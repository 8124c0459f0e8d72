"""`hkqra calibrate` on landslides simulated from known coefficients."""

import sqlite3
import tomllib
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from shapely.ops import substring

import hkqra_gis
from tests.hillsides.made import EAST, NORTH, Site, road
from tests.support import hkqra

YEARS, PER_KM2_YEAR, DOUBLING_DEG, GRANITE = 40, 60, 7, 0.4
LENGTH_M, LEVEL_FACTOR = 15.0, 0.5
UP_M = np.arange(-450, 451.0)
GRADIENT_DEG = np.where(UP_M > -200, 31 + 11 * np.sin(UP_M / 45), 0)


def simulated_site(folder, years=YEARS):
    """A hill whose gradient runs between 20° and 42° in bands, so that debris goes straight down it."""
    random = np.random.default_rng(0)
    site = Site(folder, lambda up, along: np.interp(up, UP_M, np.tan(np.radians(GRADIENT_DEG)).cumsum()))
    site.add("geology", [shapely.box(-450, -450, 0, 450), shapely.box(0, -450, 450, 450)], rock=["granite", "tuff"])
    site.add("inventory_area", [shapely.box(-400, -190, 400, 400)])
    most = 4 * PER_KM2_YEAR
    along, up = random.uniform((-400, -190), (400, 400), (random.poisson(most * years * 0.8 * 0.59), 2)).T
    rate = (
        PER_KM2_YEAR * 2 ** ((np.interp(up, UP_M, GRADIENT_DEG) - 30) / DOUBLING_DEG) * np.where(along < 0, GRANITE, 1)
    )
    fails = random.random(len(up)) < rate / most
    along, up = along[fails], up[fails]
    steepness = (np.tan(np.radians(GRADIENT_DEG)) / np.tan(np.radians(30))).clip(0, 1)
    worn_m = (1 / (LEVEL_FACTOR + (1 - LEVEL_FACTOR) * steepness)).cumsum()
    lengths_m = random.choice(LENGTH_M * np.cbrt([1, 10, 100, 400]), len(up), p=[0.8435, 0.1534, 0.0025, 0.0006])
    toe = np.interp(np.interp(up, UP_M, worn_m) - random.exponential(lengths_m), worn_m, UP_M)
    # Trails are drawn from the toe up, and shorter ones than this would be lost in rounding.
    trails = shapely.linestrings(np.stack([np.c_[along, np.minimum(toe, up - 0.1)], np.c_[along, up]], axis=1))
    return site.add("trails", trails)


def test_it_recovers_known_coefficients(tmp_path):
    site = simulated_site(tmp_path)
    result = hkqra("calibrate", site.pipeline(), "--out", tmp_path / "model.toml", "--years", YEARS)
    assert result.exit_code == 0, result.output
    assert (tmp_path / "model.png").stat().st_size > 10_000
    model = tomllib.loads((tmp_path / "model.toml").read_text(encoding="utf-8"))
    rock = model["sources"]["rock"]
    assert rock["granite"] / rock["tuff"] == pytest.approx(GRANITE, rel=0.15)
    assert model["travel"]["length_m"][0] == pytest.approx(LENGTH_M, rel=0.12)
    assert model["travel"]["level_factor"] == pytest.approx(LEVEL_FACTOR, abs=0.15)
    assert model["provenance"]["left_out_crowns_in_top_fifth"] > 0.35

    del site.inputs["trails"], site.inputs["inventory_area"]
    rates = site.run('[runout]\nmodel = "model.toml"').rasters["susceptibility"].values[12:126, 130]
    gradient_deg = np.interp(447.5 - 5 * np.arange(12, 126), UP_M, GRADIENT_DEG)
    slope, level = np.polyfit(gradient_deg - 30, np.log2(rates), 1)
    assert 1 / slope == pytest.approx(DOUBLING_DEG, rel=0.15)
    assert 2**level == pytest.approx(PER_KM2_YEAR, rel=0.15)


def test_a_fit_that_no_run_would_accept_is_not_written(tmp_path):
    site = simulated_site(tmp_path)
    result = hkqra("calibrate", site.pipeline(), "--out", tmp_path / "model.toml", "--years", 0.01)
    assert (result.exit_code, (tmp_path / "model.toml").exists()) == (2, False)
    assert "per_km2_year" in result.output and "--years" in result.output


def test_it_asks_for_years_and_area_and_refuses_too_few_landslides(tmp_path):
    site = simulated_site(tmp_path, years=1)
    del site.inputs["inventory_area"]
    pipeline = site.pipeline()

    def refusal(*options, out="model.toml"):
        result = hkqra("calibrate", pipeline, "--out", tmp_path / out, *options)
        assert result.exit_code == 2
        assert not (tmp_path / "model.toml").exists()
        return result.output

    assert "--years" in (message := refusal()) and "--area" in message
    assert "too few landslides" in refusal("--years", 1, "--area", tmp_path / "inventory_area.gpkg")
    assert "--area: there is no such file" in refusal("--years", 1, "--area", "missing.gpkg")
    assert "Did you mean" in refusal("--years", 1, "--area", tmp_path / "inventory_aera.gpkg")
    assert "not a model file" in refusal("--years", 1, "--area", "dem", out="pipeline.toml")


def test_a_landslide_that_a_reviewer_deleted_is_left_out_with_its_trail(tmp_path):
    def calibrated(site):
        result = hkqra("calibrate", site.pipeline(), "--out", site.folder / "model.toml", "--years", YEARS)
        assert result.exit_code == 0, result.output
        return tomllib.loads((site.folder / "model.toml").read_text(encoding="utf-8"))

    reviewed, trimmed = (simulated_site(tmp_path / name).houses(home=(-205, 0)) for name in ("reviewed", "trimmed"))
    trails = gpd.read_file(reviewed.folder / "trails.gpkg").rename_axis("landslide_id").reset_index()
    trails.to_file(reviewed.folder / "trails.gpkg")
    trails[trails["landslide_id"] % 3 > 0].to_file(trimmed.folder / "trails.gpkg")
    hkqra_gis.run(reviewed.pipeline(), reviewed.folder / "first")
    with closing(sqlite3.connect(reviewed.folder / "first" / "risk.gpkg")) as database, database:
        assert database.execute("DELETE FROM landslides WHERE landslide_id % 3 = 0").rowcount > 100
    reviewed.inputs["corrections"] = "first/risk.gpkg"
    found, expected = calibrated(reviewed), calibrated(trimmed)
    assert found["provenance"]["trails_fitted"] == expected["provenance"]["trails_fitted"]
    assert (found["sources"], found["travel"]) == (expected["sources"], expected["travel"])


@pytest.mark.parametrize(("mapped_share", "exit_code", "words"), [(0.1, 2, "Give --area"), (0.5, 0, "smaller area")])
def test_an_area_far_wider_than_the_landslides_is_noticed(tmp_path, mapped_share, exit_code, words):
    site = wide_site(tmp_path, mapped_share)
    result = hkqra("calibrate", site.pipeline(), "--out", tmp_path / "model.toml", "--years", YEARS, "--area", "dem")
    assert (result.exit_code, (tmp_path / "model.toml").exists()) == (exit_code, exit_code == 0), result.output
    assert "well outside the outline of the landslides" in result.output and words in result.output


def test_a_run_warns_of_such_an_area_too(tmp_path):
    site = wide_site(tmp_path, 0.1).add("routes", [road(-5, -450, 8500)], facility_class="R3")

    def warnings(east_m):
        site.add("inventory_area", [shapely.box(-450, -450, east_m, 450)])
        found = site.run('[hillsides]\nupdate = "none"\n[runout]\ninventory_years = 40').summary["warnings"]
        return [warning for warning in found if warning.startswith("inventory_area")]

    assert "lowers their rates" in warnings(8550)[0]
    assert not warnings(450)


def wide_site(folder, mapped_share):
    """The usual hill, drawn out to 9 km, with crowns only at its western end."""
    site = Site(folder)
    with rasterio.open(folder / "dem.tif") as file:
        heights, profile = np.tile(file.read(1), 10), file.profile
    with rasterio.open(folder / "dem.tif", "w", **profile | {"width": heights.shape[1]}) as file:
        file.write(heights, 1)
    places = np.random.default_rng(0).uniform((-440, 10), (9000 * mapped_share - 450, 190), (300, 2))
    return site.add("crowns", shapely.points(places))


def test_trails_cut_in_pieces_are_reported(tmp_path):
    site = simulated_site(tmp_path)

    def printed():
        return hkqra("calibrate", site.pipeline(), "--out", tmp_path / "model.toml", "--years", YEARS).output

    lines = gpd.read_file(tmp_path / "trails.gpkg").translate(-EAST, -NORTH).to_numpy()
    site.add("crowns", shapely.get_point(lines, -1))
    assert "Warning: trails" not in printed()
    site.add("trails", [substring(line, start, start + 0.5, normalized=True) for line in lines for start in (0, 0.5)])
    output = printed()
    assert "match no crown" in output and "cut in pieces" in output
