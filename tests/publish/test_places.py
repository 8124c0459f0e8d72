import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

from hkqra_gis.places.lookup import coordinates, districts_at, map_sheets, nearest_names
from tests.publish.runs import AWKWARD_NAMES, csv_rows, layer


@pytest.mark.parametrize(
    ("easting_m", "northing_m", "sheet"),
    [
        (800_000, 848_000, "1NW-A"),
        (803_750, 847_000, "1NW-B"),
        (807_500, 844_000, "1NE-C"),
        (835_000, 813_000, "11SW-D"),
        (816_000, 828_000, "6SW-A"),
        (859_999, 800_001, "16SE-D"),
        (860_000, 820_000, None),
        (820_000, 848_001, None),
        (np.nan, np.nan, None),
    ],
)
def test_map_sheets(easting_m, northing_m, sheet):
    assert map_sheets(np.array([easting_m]), np.array([northing_m])).tolist() == [sheet]


def test_the_sheet_is_found_from_another_crs():
    x_m, y_m = pyproj.Transformer.from_crs(2326, 32650, always_xy=True).transform(835_000, 813_000)
    assert coordinates(shapely.points([[x_m, y_m]]), pyproj.CRS(32650))["map_sheet"][0] == "11SW-D"


def test_the_grid_origin_has_its_published_degrees():
    # 22°18'43.68" N, 114°10'42.80" E on the HK80 datum; WGS84 is 5.5" less in latitude and 8.8" more in longitude.
    place = coordinates(shapely.points([[836_694.05, 819_069.80]]), pyproj.CRS(2326)).iloc[0]
    assert place["latitude_deg"] == pytest.approx(22 + 18 / 60 + (43.68 - 5.5) / 3600, abs=5e-5)
    assert place["longitude_deg"] == pytest.approx(114 + 10 / 60 + (42.80 + 8.8) / 3600, abs=5e-5)


def test_each_list_gives_a_place(results_of):
    folder = results_of("awkward")
    catchments = layer(folder, "catchments")
    first = catchments.iloc[0]
    assert (first["easting_m"], first["northing_m"], first["map_sheet"]) == (835_050, 813_050, "11SW-D")
    assert (catchments["nearest_name"].tolist(), first["nearest_name_m"]) == (AWKWARD_NAMES, 60)
    for name in ("catchments", "facilities", "slopes"):
        assert csv_rows(folder, f"ranked_{name}")[0]["map_sheet"] == "11SW-D"


def test_only_what_can_be_known_is_given(results_of):
    def columns(kind):
        return set(csv_rows(results_of(kind), "ranked_catchments")[0]) & {"easting_m", "latitude_deg", "map_sheet"}

    assert columns("elsewhere") == {"easting_m", "latitude_deg"}
    assert list(coordinates(shapely.points([[835_000, 813_000]]), None)) == ["easting_m", "northing_m"]
    assert columns("tables") == set()


def test_a_route_is_placed_where_its_risk_is_highest(demo_folder):
    facilities, exposures = layer(demo_folder, "facilities"), layer(demo_folder, "exposures")
    route = facilities[facilities["facility_class"].str.startswith("R")].iloc[0]
    worst = exposures.loc[exposures["pll"][exposures["facility_id"] == route["facility_id"]].idxmax()]
    assert worst.geometry.distance(shapely.Point(route["easting_m"], route["northing_m"])) < 1


def test_districts_hold_every_site_once(results_of):
    folder = results_of("awkward")
    pll, totals = layer(folder, "catchments")["pll"], layer(folder, "districts").set_index("district")
    expected = {"=1+1": pll[:2].sum(), "屯門": pll[2:5].sum(), "(in no district)": pll[5], "<b>": 0}
    assert totals["pll_hillsides"].to_dict() == pytest.approx(expected)
    assert totals.loc["=1+1", ["catchment_count", "slope_count", "not_assessed_count"]].tolist() == [2, 1, 1]
    assert [row["record"] for row in csv_rows(folder, "problems") if "no district" in row["problem"]] == ["'-2+3"]


def test_overlaps_gaps_and_missing_points():
    points = np.array([shapely.Point(1, 1), None, shapely.Point(9000, 0)])
    shapes, names = shapely.box([0, 0], 0, 2, 2), np.array(["a", "b"], object)
    found = districts_at(points, shapes, names)
    assert (found["district"].fillna("").tolist(), found["matches"][0]) == (["a", "", ""], 2)
    assert pd.Series(nearest_names(points, shapes, names)["nearest_name"]).fillna("").tolist() == ["a", "", ""]
