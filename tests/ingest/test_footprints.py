"""Each building is counted once, however its layer was cut, labelled, merged or dissolved."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from hkqra_gis.core.problems import Problems
from tests.ingest.made import HK, NORTH, WEST, assert_same, box, frame, layer, plane, plane_cells, point, raster, read

STOREYS = [3, 3, 12, 3, 12, 30]


def street():
    columns = {"facility_id": list("abcdef"), "storeys": STOREYS}
    return gpd.GeoDataFrame(columns, geometry=[box(20 + 60 * n, 395, 15, 12) for n in range(6)], crs=HK)


def buildings(tmp_path, *parts):
    problems = Problems()
    found = frame("buildings", layer(tmp_path / "b.gpkg", pd.concat(parts, ignore_index=True)), problems)
    return found, "\n".join(problems.warnings)


def cut(at_m, overlap_m=0.0):
    """At 400 m below the top lies the edge of a 1:1,000 sheet."""
    sides = box(0, 0, 500, at_m + overlap_m), box(0, at_m, 500, 100)
    return [street().set_geometry(street().intersection(side)) for side in sides]


def labels(**columns):
    return street().set_geometry(street().centroid).assign(**columns)


FORMS = {
    "cut, with one id": lambda: cut(402.3),
    "cut into tiles that overlap": lambda: cut(402.3, overlap_m=1),
    "cut, with the values on one piece": lambda: [cut(399)[0].assign(storeys=None), cut(399)[1]],
    "labels with the same ids": lambda: [street(), labels()],
    "labels with ids of their own": lambda: [labels(facility_id=list("uvwxyz")), street()],
    "labels that hold the values": lambda: [street().assign(storeys=None, facility_id=None), labels()],
    "a second survey": lambda: [street(), street().set_geometry(street().translate(1.5, 1)).assign(facility_id="x")],
}


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("form", FORMS)
def test_each_building_is_one_record(tmp_path, form):
    found, warnings = buildings(tmp_path, *FORMS[form]())
    assert_same(found[["facility_id", "storeys", "geometry"]], street().astype({"storeys": float}))
    assert bool(warnings) == (form == "a second survey")


def test_pieces_with_no_ids_are_joined_on_a_sheets_edge_and_pointed_out_elsewhere(tmp_path):
    found, warnings = buildings(tmp_path, *(part.drop(columns="facility_id") for part in cut(400)))
    assert (list(found.area), warnings) == ([180] * 6, "")
    found, warnings = buildings(tmp_path, *(part.drop(columns="facility_id") for part in cut(402.3)))
    assert (len(found), "6 pairs of like footprints meet on one straight line" in warnings) == (12, True)


@pytest.mark.parametrize("ids", [list("abcdef"), None, "0"])
def test_a_terrace_is_not_one_building(tmp_path, ids):
    terrace = street().set_geometry([box(20 + 8 * n, 50, 8, 12) for n in range(6)]).assign(storeys=3, facility_id=ids)
    found, warnings = buildings(tmp_path, terrace)
    assert (len(found), warnings) == (6, "")


def test_a_sensitive_use_within_a_tower_stays_a_facility(tmp_path):
    assert len(buildings(tmp_path, street(), labels(facility_id="k", facility_class="B6")[5:])[0]) == 7


def test_surveys_too_far_apart_to_pair_are_pointed_out(tmp_path):
    other = street().set_geometry(street().translate(5, 3)).assign(facility_id=list("uvwxyz"))
    found, warnings = buildings(tmp_path, street(), other)
    assert (len(found), "6 pairs of its 12 buildings overlap in part" in warnings) == (12, True)


@pytest.mark.parametrize("as_points", [False, True])
@pytest.mark.parametrize("columns", [["storeys"], ["storeys", "facility_id"]])
def test_a_dissolved_layer_is_taken_apart(tmp_path, as_points, columns):
    whole = labels() if as_points else street()
    found, warnings = buildings(tmp_path, whole[[*columns, "geometry"]].dissolve("storeys", as_index=False))
    assert list(found.iloc[found.centroid.x.argsort()]["storeys"]) == STOREYS
    assert found["facility_id"].is_unique
    assert "dissolved" in warnings


def test_a_house_with_an_annex_is_one_building(tmp_path):
    found, warnings = buildings(tmp_path, street()[:1].set_geometry([box(0, 0, 20, 12) | box(25, 0, 6, 6)]))
    assert (len(found), warnings) == (1, "")


def test_a_building_from_earlier_results_is_not_taken_apart(tmp_path):
    scattered = street()[:1].set_geometry([box(0, 0) | box(300, 0)]).assign(fingerprint="ab12")
    found, warnings = buildings(tmp_path, scattered)
    assert (len(found), warnings) == (1, "")


def on_the_hill(tmp_path, columns):
    shapes = [box(20 + 60 * n, 20 + 40 * n) for n in range(6)]
    path = layer(tmp_path / "b.shp", columns, shapes)
    found = read(problems := Problems(), dem=raster(tmp_path / "d.tif", plane_cells((100, 110))), buildings=path)
    return found.frames["buildings"], "\n".join(text for text in problems.warnings if text.startswith("buildings"))


GROUND_M = [plane(WEST + 25 + 60 * n, NORTH - 25 - 40 * n) for n in range(6)]
ROOF_M = [ground + 9 for ground in GROUND_M]


def test_a_blank_base_saved_as_zero_does_not_make_a_house_a_tower(tmp_path):
    found, warnings = on_the_hill(tmp_path, {"BaseHeight": [0, *GROUND_M[1:5], 0], "TopHeight": ROOF_M})
    assert list(found["height_m"]) == pytest.approx([9] * 6)
    assert "2 of 6 have a base level of 0" in warnings
    assert not on_the_hill(tmp_path, {"BaseHeight": GROUND_M, "TopHeight": ROOF_M})[1]


def test_heights_that_are_elevations_or_feet_are_pointed_out(tmp_path):
    assert "rises with the ground" in on_the_hill(tmp_path, {"height_m": ROOF_M})[1]
    assert "at 10.0 m a storey" in on_the_hill(tmp_path, {"height_m": [30.0] * 6, "storeys": 3})[1]
    assert not on_the_hill(tmp_path, {"height_m": [90.0, 30, 120, 12, 60, 45]})[1]


@pytest.mark.parametrize(
    ("column", "values", "where"),
    [("label", [1, 0], "label = 1"), ("Class", ["Landslide", "Non-landslide"], "Class = 'landslide'")],
)
def test_places_with_no_landslide_are_asked_about(tmp_path, column, values, where):
    path = layer(tmp_path / "c.gpkg", {column: values}, [point(0, 0), point(50, 0)])
    frame("crowns", path, problems := Problems())
    assert where in problems.warnings[0]
    kept = frame("crowns", path, problems := Problems(), where=where)
    assert (shapely.get_x(kept.geometry.array).tolist(), problems.warnings) == ([WEST], [])
