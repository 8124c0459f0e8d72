import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from hkqra_gis.assessment.rain import GaugeSurface
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.model.storm import landslide_density
from tests.decisions.cases import ADJUSTMENT, HOUSE_DEATHS, PER_STORM, SOUTH_M, WEST_M, frames, on_a_map, run

ANNUAL = "[storm]\nmean_annual_mm = 2000\n"


@pytest.fixture
def three():
    names = [{"catchment_id": name} for name in "abc"]
    catchments, exposures = frames(names, names)
    return {"catchments": on_a_map(catchments), "exposures": exposures}


def gauges(*rain_mm):
    x_m = WEST_M + 50 + 1000 * np.arange(len(rain_mm))
    return pd.DataFrame({"X": x_m, "Y": SOUTH_M + 50, "Rainfall": rain_mm})


def write_raster(path, values, cell_m=100, west_m=WEST_M - 500):
    values = np.asarray(values, dtype="float32")
    grid = Grid(west_m, SOUTH_M + 500, cell_m, *values.shape)
    profile = {"width": grid.columns, "height": grid.rows, "count": 1, "dtype": "float32", "nodata": -9999}
    with rasterio.open(path, "w", "GTiff", crs="EPSG:2326", transform=grid.transform, **profile) as file:
        file.write(values, 1)
    return path.name


def bands(*values):
    """A kilometre of each value, centred on the catchments."""
    return np.tile(np.repeat(values, 10), (10, 1))


def test_table_6_with_rain_on_a_limit_in_the_lower_scenario():
    rain = np.array([0, 0.01, 0.1, 0.1001, 0.2, 0.1 + 0.2, 0.3001, 0.35])
    assert list(landslide_density(rain)) == [0, 0.0593, 0.0593, 0.4387, 0.4387, 2.3354, 10.6811, 10.6811]


def test_table_2_beyond_35_percent():
    density = landslide_density(np.array([0.41, 0.485, 0.56, 0.9, np.nan]))
    assert density == pytest.approx([60, np.sqrt(60 * 1000), 1000, 1000, np.nan], nan_ok=True)
    assert (np.diff(landslide_density(np.linspace(0, 1, 1001))) >= 0).all()


def test_gauges_are_honoured_and_never_exceeded():
    x_m, y_m, rain_mm = np.random.default_rng(0).uniform([[0], [0], [100]], [[9000], [9000], [600]], (3, 30))
    surface = GaugeSurface(x_m, y_m, rain_mm)
    assert surface.sample(np.round(x_m), np.round(y_m)) == pytest.approx(rain_mm)
    anywhere = surface.sample(*np.random.default_rng(1).uniform(-2e4, 3e4, (2, 2000)))
    assert rain_mm.min() <= anywhere.min() < anywhere.max() <= rain_mm.max()


def test_two_gauges_give_a_straight_line_and_gauges_at_one_spot_their_mean():
    surface = GaugeSurface(np.array([0.0, 0, 1000]), np.zeros(3), np.array([90.0, 110, 300]))
    assert surface.sample(np.array([0.0, 250]), np.zeros(2)) == pytest.approx([100, 150])


@pytest.mark.parametrize("form", ["gauges", "rain raster", "annual raster"])
def test_a_storm_on_paper(tmp_path, three, form):
    settings, rainfall = ANNUAL, gauges(300, 500, 820)
    if form == "rain raster":
        rainfall = write_raster(tmp_path / "rain.tif", bands(300, 500, 820))
    if form == "annual raster":
        annual = write_raster(tmp_path / "annual.tif", bands(2000, 2400, 1000))
        settings, rainfall = f'[storm]\nmean_annual_mm = "{annual}"', gauges(300, 600, 410)
    results = run(tmp_path, settings, rainfall=rainfall, **three)

    by_size = np.array([PER_STORM[1], PER_STORM[2], PER_STORM[3] * 60 / 10.6811])
    table, storm = results.ranked_catchments, results.summary["storm"]
    assert list(table["storm_scenario"]) == ["B", "C", "E"]
    assert list(table["storm_extrapolated"]) == [False, False, True]
    assert list(table["storm_mapped_landslides"]) == pytest.approx(0.011 * ADJUSTMENT * np.array([0.4387, 2.3354, 60]))
    assert list(table["storm_deaths"]) == pytest.approx(by_size @ HOUSE_DEATHS)
    assert (storm["landslides"], storm["deaths"]) == pytest.approx((by_size.sum(), (by_size @ HOUSE_DEATHS).sum()))
    assert storm["deaths_extrapolated"] == pytest.approx(by_size[2] @ HOUSE_DEATHS)
    assert list(results.storm["catchment_count"]) == [0, 1, 1, 0, 1]
    assert any("extrapolated" in warning for warning in results.summary["warnings"])


def test_a_plain_table_takes_rain_that_is_the_same_everywhere(tmp_path):
    inputs = dict(zip(("catchments", "exposures"), frames(), strict=True))
    for results in (
        run(tmp_path, ANNUAL + "rain_mm = 650", **inputs),
        run(tmp_path, ANNUAL, rainfall=gauges(650), **inputs),
    ):
        assert results.summary["storm"]["deaths"] == pytest.approx(PER_STORM[3] @ HOUSE_DEATHS)
    with pytest.raises(InputError, match="plain table"):
        run(tmp_path, ANNUAL, rainfall=gauges(300, 650), **inputs)


def test_catchments_off_the_raster_are_blank_and_reported(tmp_path, three):
    results = run(tmp_path, ANNUAL, rainfall=write_raster(tmp_path / "rain.tif", bands(500, -9999)), **three)
    assert list(results.ranked_catchments["storm_deaths"].isna()) == [False, True, True]
    assert results.summary["storm"]["deaths"] == pytest.approx(PER_STORM[2] @ HOUSE_DEATHS)
    assert results.summary["storm"]["catchments_without_rain"] == 2
    assert list(results.problems.query("action == 'storm figures left blank'")["record"]) == ["b", "c"]


def test_distant_gauges_are_warned_of(tmp_path, three):
    rainfall = gpd.GeoDataFrame({"rain_mm": [300]}, geometry=gpd.points_from_xy([WEST_M + 17_000], [SOUTH_M]), crs=2326)
    assert any(
        "from any gauge" in text for text in run(tmp_path, ANNUAL, rainfall=rainfall, **three).summary["warnings"]
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("", "mean_annual_mm is missing"),
        (ANNUAL + "rain_mm = 300", "Keep one"),
        ("[storm]\nmean_annual_mm = 2.4", "Give both in mm"),
        ("[storm]\nmean_annual_mm = 0", "mean_annual_mm"),
    ],
)
def test_a_storm_that_makes_no_sense_is_refused(tmp_path, three, settings, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, settings, rainfall=gauges(300), **three)


def test_all_natural_terrain_is_counted_whatever_stands_below_it(tmp_path, three):
    rasters = {
        "dem": write_raster(tmp_path / "dem.tif", np.full((100, 300), 50), cell_m=10),
        "natural_terrain": write_raster(tmp_path / "natural.tif", bands(1, 0, 1)),
        "rainfall": write_raster(tmp_path / "rain.tif", bands(300, 400, 500)),
    }
    terrain = run(tmp_path, ANNUAL, **rasters, **three).summary["storm"]["natural_terrain"]
    assert (terrain["area_km2"], terrain["mapped_landslides"]) == pytest.approx((2, 0.4387 + 2.3354))


@pytest.mark.parametrize(("gauges", "neighbours"), [(200, None), (1001, 30)])
def test_the_surface_is_scipys_linear_spline_and_distances_are_to_the_nearest_gauge(gauges, neighbours):
    random = np.random.default_rng(2)
    places_m, wanted_m = random.uniform(800_000, 860_000, (gauges, 2)).round(), random.uniform(8.1e5, 8.5e5, (300, 2))
    rain_mm = random.uniform(100, 600, gauges)
    surface = GaugeSurface(*places_m.T, rain_mm)
    spline = RBFInterpolator(places_m, rain_mm, neighbors=neighbours, kernel="linear", degree=0)
    assert surface.sample(*wanted_m.T) == pytest.approx(spline(wanted_m).clip(rain_mm.min(), rain_mm.max()), rel=1e-9)
    assert surface.distance_m(*wanted_m.T) == pytest.approx(cdist(wanted_m, places_m).min(axis=1))


@pytest.mark.parametrize(("rain_mm", "is_warned"), [(0, False), (1, True), (200, True), (300, False)])
def test_a_storm_in_scenario_a_warns_that_all_light_rain_counts_alike(tmp_path, rain_mm, is_warned):
    catchments, exposures = frames()
    storm = f"[storm]\nmean_annual_mm = 2400\nrain_mm = {rain_mm}"
    warnings = run(tmp_path, storm, catchments=catchments, exposures=exposures).summary["warnings"]
    assert any("scenario A" in warning for warning in warnings) == is_warned
