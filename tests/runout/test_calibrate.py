"""`hkqra calibrate` on landslides simulated from known coefficients."""

import re
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from shapely.ops import substring

import hkqra_gis
from hkqra_gis.hillsides.runout.parameters import SHIPPED_MODEL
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


def test_trails_cut_in_pieces_are_joined_and_reported(tmp_path):
    site = simulated_site(tmp_path)

    def printed():
        return hkqra("calibrate", site.pipeline(), "--out", tmp_path / "model.toml", "--years", YEARS).output

    lines = gpd.read_file(tmp_path / "trails.gpkg").translate(-EAST, -NORTH).to_numpy()
    site.add("crowns", shapely.get_point(lines, -1))
    assert "Warning: trails" not in printed()
    whole = tomllib.loads((tmp_path / "model.toml").read_text(encoding="utf-8"))
    site.add("trails", [substring(line, start, start + 0.5, normalized=True) for line in lines for start in (0, 0.5)])
    output = printed()
    assert "match no crown" not in output and "cut in pieces" in output
    joined = tomllib.loads((tmp_path / "model.toml").read_text(encoding="utf-8"))
    assert joined["sources"] == whole["sources"]
    assert joined["travel"]["length_m"] == pytest.approx(whole["travel"]["length_m"], rel=0.01)


def test_it_replaces_only_its_own_files_and_both_or_neither(tmp_path, monkeypatch):
    pipeline = simulated_site(tmp_path, years=3).pipeline()
    model, chart = tmp_path / "model.toml", tmp_path / "model.png"

    def calibrated(years):
        return hkqra("calibrate", pipeline, "--out", model, "--years", years)

    chart.write_text("a photograph")
    assert "did not draw" in calibrated(3).output
    assert chart.read_text() == "a photograph" and not model.exists()
    chart.unlink()
    assert calibrated(3).exit_code == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    replace = Path.replace

    def refuse_model(source, target):
        if target == model:
            raise OSError(28, "No space left on device")
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", refuse_model)
        assert "Nothing was changed" in calibrated(6).output
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    assert calibrated(6).exit_code == 0 and model.read_bytes() != before[model]
    chart.write_text("a photograph")
    assert "did not draw" in calibrated(3).output


def long_hill(folder, cell_m, rows, columns):
    """A 31° face that falls to the south, with its foot on the site's origin."""
    site = Site(folder)
    with rasterio.open(folder / "dem.tif") as file:
        profile = file.profile
    transform = rasterio.Affine(cell_m, 0, EAST, 0, -cell_m, NORTH + rows * cell_m)
    heights = np.tile(10 + 0.6 * cell_m * (rows - 0.5 - np.arange(rows))[:, None], columns)
    with rasterio.open(
        folder / "dem.tif", "w", **profile | {"width": columns, "height": rows, "transform": transform}
    ) as file:
        file.write(heights.astype("float32"), 1)
    return site


def test_long_flows_on_a_coarse_dem_are_fitted_from_their_outlines(tmp_path):
    random = np.random.default_rng(0)
    lengths_m = random.choice(850 * np.cbrt([1, 10]), 200, p=[0.85, 0.15]) * random.exponential(size=200)
    lengths_m = lengths_m.clip(30, 7000)
    x_m, y_m = 100 + 60 * np.arange(200), random.uniform(lengths_m + 100, 7400)
    site = long_hill(tmp_path, 50, 150, 245).add("crowns", shapely.box(x_m - 10, y_m - lengths_m, x_m + 10, y_m))
    # Hong Kong has no hill so high, so the same coordinates are read as those of a UTM zone.
    site.inputs.clear()
    files = {"dem": "dem.tif", "crowns": "crowns.gpkg"}
    pipeline = site.pipeline(
        "".join(f'{name} = {{ path = "{file}", crs = "EPSG:32618" }}\n' for name, file in files.items())
    )
    result = hkqra("calibrate", pipeline, "--out", tmp_path / "model.toml", "--years", YEARS, "--area", "dem")
    assert result.exit_code == 0, result.output
    assert "200 records are outlines" in result.output and "no better than chance" in result.output
    model = tomllib.loads((tmp_path / "model.toml").read_text(encoding="utf-8"))
    assert np.dot(model["volumes"]["share"], model["travel"]["length_m"]) == pytest.approx(lengths_m.mean(), rel=0.1)
    simulated_m = float(re.search(r"simulated, \d+ and (\d+) m", result.output)[1])
    assert simulated_m == pytest.approx(np.quantile(lengths_m, 0.9), rel=0.25)


def test_a_run_of_an_extent_follows_long_flows_from_far_above_it(tmp_path):
    site = long_hill(tmp_path, 10, 400, 30).add("routes", [road(50, 100, 200)], facility_class="R3")
    text = re.sub(r"length_m = \[.*\]", "length_m = [900, 900, 900, 900]", SHIPPED_MODEL.read_text(encoding="utf-8"))
    (tmp_path / "long.toml").write_text(text, encoding="utf-8")
    catchment = shapely.box(100, 60, 200, 100)
    site.add("catchments", [catchment], catchment_id=["a"])
    settings = '[runout]\nmodel = "long.toml"\n[uncertainty]\ndraws = 0'
    whole, part = (
        site.run(settings, top).facilities["strikes_per_year"].sum()
        for top in ("", f"extent = [{EAST}, {NORTH}, {EAST + 300}, {NORTH + 200}]")
    )
    assert part == pytest.approx(whole, rel=0.01) and whole > 0
