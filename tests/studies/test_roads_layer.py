"""A cut slope 18 m high and 60 m long, whose crest is 21 m in plan from the edge of a road 10 m wide."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from scipy import stats

import hkqra_gis
from hkqra_gis import InputError

WEST, SOUTH, CRS = 830_000, 820_000, "EPSG:2326"
ROAD = {"facility_class": "R4", "width_m": 10.0, "flow_vph": 1200.0, "speed_kph": 40.0}
CARS = '[traffic]\nvehicles = [{ name = "car", percent = 100, length_m = 5, persons = 3 }]\n'


def line(west_m=0, east_m=200, north_m=42):
    return shapely.LineString([(WEST + west_m, SOUTH + north_m), (WEST + east_m, SOUTH + north_m)])


def run(folder, roads, lines=None, settings=CARS):
    north_m = np.arange(150)[::-1, None] + np.full((1, 200), 0.5)
    profile = {"driver": "GTiff", "width": 200, "height": 150, "count": 1, "dtype": "float32", "crs": CRS}
    with rasterio.open(
        folder / "dem.tif", "w", transform=rasterio.Affine(1, 0, WEST, 0, -1, SOUTH + 150), **profile
    ) as dem:
        dem.write(10 + np.clip(north_m - 50, 0, 18), 1)
    slope = {"slope_id": ["cut"], "slope_type": "soil_cut", "standard": "old", "height_m": 18, "face_area_m2": 1500}
    outline = shapely.box(WEST + 70, SOUTH + 50, WEST + 130, SOUTH + 68)
    gpd.GeoDataFrame(slope, geometry=[outline], crs=CRS).to_file(folder / "slopes.gpkg")
    routes = gpd.GeoDataFrame(roads, geometry=lines or [line()], crs=CRS)
    routes.assign(facility_id=routes.index.map("r{}".format)).to_file(folder / "routes.gpkg")
    (folder / "run.toml").write_text(
        f'[inputs]\ndem = "dem.tif"\nslopes = "slopes.gpkg"\nroutes = "routes.gpkg"\n{settings}'
    )
    return hkqra_gis.run(folder / "run.toml")


def cars_hit_on_paper(crest_to_road_m, height_m):
    """Report 177's Tables G1a, H2a and H13, through the Kennedy Road paper's Equations 8 to 12."""
    total = 0
    for percent, volume_m3, width_m in ((74.55, 10, 4), (16.59, 35, 7), (8.41, 275, 15), (0.45, 1250, 20)):
        runout = stats.lognorm(0.161 * np.log(10), scale=10**0.047 * volume_m3**0.085 * height_m)
        cover = runout.sf(crest_to_road_m + np.arange(0.005, 10, 0.01)).mean()
        total += 10.4e-6 * 1500 * percent / 100 * cover * 1200 / 40_000 * (width_m + 10)
    return total


@pytest.fixture(scope="module")
def one_road(tmp_path_factory):
    return run(tmp_path_factory.mktemp("road"), [ROAD])


def test_a_slope_hits_the_traffic_below_it(one_road):
    pair = one_road.roads_below_slopes.iloc[0]
    road = one_road.roads.iloc[0]
    assert (pair["crest_to_facility_m"], pair["drop_m"]) == pytest.approx((21, 18), abs=0.6)
    assert road["vehicles_hit"] == pytest.approx(
        cars_hit_on_paper(pair["crest_to_facility_m"], pair["drop_m"]), rel=1e-3
    )
    assert one_road.summary["roads"]["persons_hit"] == pytest.approx(3 * road["vehicles_hit"])


def test_pieces_and_carriageways_count_once(one_road, tmp_path):
    roads = run(tmp_path, [ROAD] * 3, [line(0, 100), line(100, 200), line(north_m=30)]).roads
    assert roads["vehicles_hit"].sum() == pytest.approx(one_road.summary["roads"]["vehicles_hit"], rel=1e-3)


def test_traffic_comes_from_the_class_where_a_route_has_none(one_road, tmp_path):
    by_class = CARS + "classes.R4 = { flow_vph = 600, speed_kph = 80 }"
    results = run(tmp_path, [ROAD | {"flow_vph": np.nan}], settings=by_class)
    assert results.summary["roads"]["vehicles_hit"] == pytest.approx(one_road.summary["roads"]["vehicles_hit"] / 2)
    assert "taken from its class" in results.problems["action"].tolist()


def test_a_route_without_a_width_is_centred_on_its_line(one_road, tmp_path):
    results = run(tmp_path, [ROAD | {"width_m": np.nan}], settings=CARS + "road_width_m = 10")
    assert results.summary["roads"]["vehicles_hit"] == pytest.approx(one_road.summary["roads"]["vehicles_hit"])


def test_no_traffic_figures_give_a_blank_and_leave_the_pll_alone(one_road, tmp_path):
    results = run(tmp_path, [ROAD | {"flow_vph": np.nan}])
    assert pd.isna(results.roads["vehicles_hit"].item())
    assert results.summary["roads"]["vehicles_hit"] is None
    assert results.problems["action"].str.contains("vehicles_hit left blank").any()
    assert results.roads["pll"].item() == one_road.roads["pll"].item()
    assert results.summary["slopes"]["pll"] == one_road.summary["slopes"]["pll"]


def test_impossible_traffic_is_refused(tmp_path):
    with pytest.raises(InputError, match="flow_vph / speed_kph"):
        run(tmp_path, [ROAD | {"flow_vph": 90_000.0, "speed_kph": 2.0}])


def test_the_samples_roads_carry_all_the_hillside_risk_on_routes(demo_folder):
    roads, exposures = (gpd.read_file(demo_folder / "risk.gpkg", layer=name) for name in ("roads", "exposures"))
    on_routes = exposures["pll"][exposures["facility_class"].str.startswith("R")].sum()
    assert roads["pll"].sum() == pytest.approx(on_routes)
    assert on_routes > 0 and roads["persons_hit"].sum() > 0
