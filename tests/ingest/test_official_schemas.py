"""Synthetic records in the schemas of the official datasets, and the real files where they are at hand."""

import numpy as np
import pytest
import shapely

from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import read_layer
from hkqra_gis.ingest.vector.podiums import TOWER_SHARE
from hkqra_gis.spec.field import InputSpec
from hkqra_gis.spec.inputs import CROWNS
from hkqra_gis.spec.source import LayerSource
from hkqra_gis.spec.studies.road import DAILY_RAIN
from tests.ingest.made import assert_same, box, frame, layer, line, point, read, refusal, said, text_file


def test_the_entli_geodatabase_gives_crowns_and_trails(tmp_path):
    columns = {
        "ENTLI_NO": list("abcd"),
        "SLIDE_TYPE": ["R", " C", "O", "S"],
        "M_WIDTH": [9, 9999, 21, 5],
        "S_LENGTH": 6,
    }
    path = layer(
        tmp_path / "e.gdb", columns, [point(n, 0) for n in range(4)], driver="OpenFileGDB", layer="ENTLI_Crown"
    )
    trails = [shapely.MultiLineString([line((n, 0), (n, 50))]) for n in range(4)]
    layer(path, columns, trails, driver="OpenFileGDB", layer="ENTLI_Trail")
    frames = read(crowns=path, trails=path).frames
    for found in frames.values():
        assert list(found["age"]) == ["relict", "recent", "recent", "recent"]
        assert list(found["width_m"].fillna(-1)) == [9, -1, 21, 5]
        assert found["id_supplied"].all()
    assert list(frames["trails"].length) == [50] * 4


def test_an_unknown_slide_type_is_refused(tmp_path):
    assert '`SLIDE_TYPE`) has "Q"' in refusal(crowns=layer(tmp_path / "c.gpkg", {"SLIDE_TYPE": ["Q"]}, [point(0, 0)]))


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
@pytest.mark.parametrize(
    ("names", "kinds"),
    [
        (("BUILDINGSTRUCTUREID", "BUILDINGSTRUCTURETYPE", "BASEHEIGHT", "TOPHEIGHT", "NUMABOVEGROUNDSTOREYS"), "PTTU"),
        (
            ("BuildingID", "BuildingBlockType", "BaseHeight", "TopHeight", "Storeys"),
            ("Podium", "Tower", "Tower", "Underground Structure"),
        ),
    ],
)
def test_lands_department_buildings(tmp_path, suffix, names, kinds):
    values = ([1.0, 2.0, 3.0, 4.0], list(kinds), [50, 65, None, 30], [65, 150, 140, 45], [3, 28, 0, None])
    shapes = [box(0, 0, 100, 40), box(10, 10, 20, 20), box(70, 10, 20, 20), box(200, 0)]
    problems = Problems()
    found = frame("buildings", layer(tmp_path / f"b{suffix}", dict(zip(names, values, strict=True)), shapes), problems)
    assert list(found["facility_id"]) == ["2", "3"]
    assert list(found["height_m"]) == [100, 90]
    assert list(found["storeys"].fillna(-1)) == [28, -1]
    assert shapely.equals(found.geometry.array, [box(0, 0, 50, 40), box(50, 0, 50, 40)]).all()
    assert "4 | an underground structure | left out" in said(problems)
    assert "counted as part of 2, 3" in said(problems)


def test_an_unmarked_podium_and_its_tower_are_one_building(tmp_path):
    shapes = [box(0, 0, 60, 40), box(10, 10, 20, 20), box(60, 0, 20, 40)]
    found = frame(
        "buildings", layer(tmp_path / "a.gpkg", {"facility_id": list("ptn"), "height_m": [12, 90, 9]}, shapes)
    )
    one = layer(tmp_path / "b.gpkg", {"facility_id": list("tn"), "height_m": [90, 9]}, shapes[::2])
    # Residents are estimated from the tower's own floors.
    assert found.pop(TOWER_SHARE).set_axis(found["facility_id"]).to_dict() == pytest.approx({"t": 1 / 6, "n": 1})
    assert_same(found, frame("buildings", one))
    assert_same(frame("buildings", layer(tmp_path / "again.gpkg", found)), found)


@pytest.mark.parametrize(
    ("outer", "classes"), [(box(0, 0, 300, 300), ["B1", "B5"]), (box(0, 0, 60, 40), ["B6", "B5"])], ids=["site", "B6"]
)
def test_a_site_outline_or_a_sensitive_structure_is_no_podium(tmp_path, outer, classes):
    assert (
        len(frame("buildings", layer(tmp_path / "b.gpkg", {"facility_class": classes}, [outer, box(9, 9, 20, 20)])))
        == 2
    )


def test_transport_department_roads_need_a_class(tmp_path):
    columns = {"ROUTE_ID": [11, 12], "STREET_ENAME": ["PO SHAN ROAD", "-99"], "ELEVATION": [0, 1]}
    path = layer(tmp_path / "r.shp", columns, [line((0, 0), (9, 0)), line((0, 9), (9, 9))])
    problems = Problems()
    assert "defaults.facility_class" in refusal(routes=path)
    found = frame("routes", path, problems, defaults={"facility_class": "R2"})
    assert found[["facility_id", "name"]].fillna("").to_numpy().tolist() == [["11", "PO SHAN ROAD"], ["12", ""]]
    assert 'where = "ELEVATION = 0"' in problems.warnings[0]


def test_historical_landslide_catchments(tmp_path):
    text = "CATCH_NO,CATCH_AREA,NO_RELICT,NO_RECENT,SUM_LENGTH,MAX_TRAIL\n"
    text += " 7SE-A/DF  34,9000,3,1,140,80\n 6SE-C/OH  28,700,0,1,9,9"
    found = frame("catchments", text_file(tmp_path / "h.csv", text))
    assert list(found["catchment_id"]) == ["6SE-C/OH 28", "7SE-A/DF 34"]
    assert found.loc[1, ["area_m2", "n_relict", "n_recent", "sum_trail_m", "max_trail_m"]].tolist() == [
        9000,
        3,
        1,
        140,
        80,
    ]
    assert list(found["catchment_type"]) == ["S", "C"]


def test_the_real_layers(real_data):
    frames = read(
        crowns=real_data / "lantau_crowns.csv",
        incidents=real_data / "incidents_1984_2003.csv",
        buildings=real_data / "landsd_buildings_sample.zip",
        rainfall=real_data / "storms" / "Rainstorm20050813.csv",
    ).frames
    assert (len(frames["crowns"]), len(frames["incidents"])) == (6116, 5949)
    assert frames["rainfall"]["rain_mm"].notna().sum() > 100
    assert frames["buildings"].set_index("facility_id").loc["1103120388", "height_m"] == pytest.approx(66.4 - 5.8)


def test_the_real_tables(real_data):
    source = LayerSource(path=real_data / "observatory_daily_rain.csv")
    days = read_layer(source, DAILY_RAIN, None, Problems())
    assert days.iloc[[0, -1]][["year", "month", "day", "rain_mm"]].to_numpy().tolist() == [
        [1884, 3, 1, 0],
        [2022, 6, 30, 64.9],
    ]
    assert days["fault"].isna().all()
    attributes = InputSpec("crowns", "The inventory without positions", None, CROWNS.fields)
    slides = read_layer(LayerSource(path=real_data / "entli_attributes.csv"), attributes, None, Problems())
    assert slides["age"].notna().sum() == 9240
    assert np.nanmax(slides["width_m"]) < 9999
