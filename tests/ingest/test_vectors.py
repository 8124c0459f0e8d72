import shutil
import struct

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from hkqra_gis.core.problems import Problems
from tests.ingest.made import HK, assert_same, box, frame, houses, layer, line, point, read, refusal, said


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return frame("buildings", layer(tmp_path_factory.mktemp("clean") / "b.gpkg", houses()))


def zipped(folder, name, **options):
    (folder / "in").mkdir()
    layer(folder / "in" / name, houses(), **options)
    return shutil.make_archive(folder / "data", "zip", folder, "in")


def reshaped(change):
    return lambda folder: layer(folder / "b.gpkg", houses().set_geometry([change(each) for each in houses().geometry]))


def with_measures(folder):
    shapes = [", ".join(f"{x} {y} 12 99" for x, y in each.exterior.coords) for each in houses().geometry]
    wkb = shapely.to_wkb(shapely.from_wkt([f"POLYGON ZM (({ring}))" for ring in shapes]), flavor="iso")
    columns = houses().drop(columns="geometry")
    values = [columns[name].to_numpy() for name in columns]
    pyogrio.raw.write(folder / "b.gpkg", wkb, values, list(columns), geometry_type="Unknown", crs=HK)
    return folder / "b.gpkg"


def kml_with_html_attributes(folder):
    marks = ""
    for row in houses().to_crs(4326).itertuples(index=False):
        cells = "".join(f"<tr><td>{name}</td><td>{getattr(row, name)}</td></tr>" for name in row._fields[:-1])
        ring = " ".join(f"{x!r},{y!r},0" for x, y in row.geometry.exterior.coords)
        marks += (
            f"<Folder><name>{row.facility_id}</name><Placemark><description><![CDATA[<table>{cells}</table>]]>"
            f"</description><Polygon><outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing>"
            "</outerBoundaryIs></Polygon></Placemark></Folder>"
        )
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'
    (folder / "b.kml").write_text(text, encoding="utf-8")
    return folder / "b.kml"


def among_other_layers(folder):
    layer(folder / "all.gpkg", geometry=[point(0, 0)], layer="wells")
    return layer(folder / "all.gpkg", houses(), layer="Buildings")


FORMS = {
    "shapefile": lambda folder: layer(folder / "b.shp", houses()),
    "zipped shapefile": lambda folder: zipped(folder, "b.shp"),
    "geodatabase": lambda folder: layer(folder / "b.gdb", houses(), driver="OpenFileGDB"),
    "zipped geodatabase": lambda folder: zipped(folder, "b.gdb", driver="OpenFileGDB"),
    "GeoJSON": lambda folder: layer(folder / "b.geojson", houses()),
    "GeoJSON in WGS84": lambda folder: layer(folder / "b.geojson", houses().to_crs(4326)),
    "KML": lambda folder: layer(folder / "b.kml", houses().to_crs(4326), driver="LIBKML"),
    "KML from ArcGIS": kml_with_html_attributes,
    "GeoParquet": lambda folder: layer(folder / "b.parquet", houses()),
    "GeoParquet in UTM": lambda folder: layer(folder / "b.parquet", houses().to_crs(32650)),
    "CSV with WKT": lambda folder: houses().to_csv(folder / "b.csv", index=False) or folder / "b.csv",
    "one of several layers": among_other_layers,
    "Z": reshaped(lambda polygon: shapely.force_3d(polygon, 12)),
    "Z and M": with_measures,
    "multi-part": reshaped(lambda polygon: shapely.MultiPolygon([polygon])),
    "collections": reshaped(lambda polygon: shapely.GeometryCollection([polygon, polygon.centroid])),
    "outlines": reshaped(lambda polygon: shapely.LineString(polygon.exterior)),
    "float ids": lambda folder: layer(folder / "b.shp", houses().assign(facility_id=[1.0, 2.0, 3.0])),
    "any case": lambda folder: layer(folder / "b.gpkg", houses().rename(columns={"height_m": "HEIGHT_M"})),
    "numbers as text": lambda folder: layer(folder / "b.gpkg", houses().assign(height_m=[" 6.5", "90", "20 m"])),
    "9999 and - for null": lambda folder: layer(folder / "b.gpkg", houses().assign(storeys=9999, protected="-")),
    "a text field called fid": lambda folder: layer(folder / "b.shp", houses().assign(fid=["a", "a", "b"])),
    "rows in another order": lambda folder: layer(folder / "b.gpkg", houses()[::-1]),
    "a row twice": lambda folder: layer(folder / "b.gpkg", houses().iloc[[0, 1, 1, 2]]),
    "a footprint twice": lambda folder: layer(
        folder / "b.gpkg",
        pd.concat(
            [
                houses(),
                houses()[1:2]
                .assign(facility_id="9")
                .reverse()
                .to_frame("geometry")
                .assign(facility_id="9", height_m=30.0),
            ]
        ),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_layer_reads_as_the_clean_one(tmp_path, clean, form):
    assert_same(frame("buildings", FORMS[form](tmp_path)), clean)


def test_the_clean_layer_holds_what_was_written(clean):
    assert_same(clean[houses().columns], houses())
    assert (clean["storeys"].dtype, clean["protected"].dtype, clean.crs) == ("float64", "boolean", HK)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("big5", ["大埔村屋", "沙田中心第一座", "龍翔道"]),
        ("big5hkscs", ["深水埗邨", "鰂魚涌", "赤鱲角"]),
        ("gbk", ["大埔村屋", "沙田中心第一座", "龙翔道"]),
        ("gbk", ["荃灣", "觀塘道", "寶珊大廈"]),
        ("utf-8", ["大埔村屋", "深水埗", "Café"]),
        ("cp1252", ["Café", "St Mary’s", "Château"]),
    ],
)
def test_a_shapefile_with_no_cpg(tmp_path, encoding, names):
    as_bytes = [name.encode(encoding).decode("latin-1") for name in names]
    path = layer(tmp_path / "b.shp", houses().assign(name=as_bytes), encoding="ISO-8859-1")
    path.with_suffix(".cpg").unlink()
    assert list(frame("buildings", path)["name"]) == names
    assert list(frame("buildings", path, encoding=encoding)["name"]) == names
    assert list(frame("buildings", path, where=f"name = '{names[1]}'")["facility_id"]) == ["2"]


@pytest.mark.parametrize("encoding", ["big5", "gbk", "utf-8"])
def test_a_name_cut_in_mid_character_does_not_hide_the_encoding(tmp_path, encoding):
    names = [name.encode(encoding).decode("latin-1") for name in ("大埔村屋", "沙田", "沙田中心第一座")]
    path = layer(tmp_path / "b.shp", houses().assign(name=[*names[:2], names[2][:-1]]), encoding="ISO-8859-1")
    path.with_suffix(".cpg").unlink()
    assert list(frame("buildings", path)["name"]) == ["大埔村屋", "沙田", "沙田中心第一\ufffd"]


@pytest.mark.parametrize("order", [1, -1])
def test_names_that_a_shapefile_cuts_alike_are_told_apart(tmp_path, order):
    columns = {"catchment_id": ["A", "B"], "catchment_type": ["C", "S"], "steep_area_m2": [5.0, 6.0]}
    path = layer(tmp_path / "c.shp", dict(list(columns.items())[::order]), [box(0, 0), box(20, 0)])
    assert frame("catchments", path)[list(columns)].to_dict("list") == columns


def test_a_mapping_may_give_the_name_before_it_was_cut(tmp_path):
    path = layer(tmp_path / "b.shp", {"render_height": [9.0]}, [box(0, 0)])
    assert frame("buildings", path, fields={"height_m": "render_height"})["height_m"][0] == 9


def test_a_geopackages_own_fid_can_be_the_id(tmp_path):
    path = layer(tmp_path / "b.gpkg", {"fid": [7, 9]}, [box(0, 0), box(20, 0)])
    assert list(frame("buildings", path, fields={"facility_id": "fid"})["facility_id"]) == ["7", "9"]


def test_curved_outlines_are_read(tmp_path):
    arc = [830_000, 815_900, 830_020, 815_900, 830_000, 815_900]
    circle = struct.pack("<BIIBII6d", 1, 10, 1, 1, 8, 3, *arc)
    pyogrio.raw.write(tmp_path / "b.gpkg", np.array([circle], object), [], [], geometry_type="Unknown", crs=HK)
    assert frame("buildings", tmp_path / "b.gpkg").area[0] == pytest.approx(np.pi * 10**2, rel=0.01)


def test_empty_and_invalid_geometry_is_listed(tmp_path):
    bow_tie = shapely.Polygon([point(0, 0), point(10, 10), point(10, 0), point(0, 10)])
    shapes = [bow_tie, None, shapely.Polygon(), point(50, 50), line((70, 0), (80, 0))]
    problems = Problems()
    found = frame("buildings", layer(tmp_path / "b.gpkg", {"facility_id": list("abcde")}, shapes), problems)
    assert list(found["facility_id"]) == ["a", "d"]
    assert found.is_valid.all()
    assert list(found.area) == [50, 0]
    assert {row.record for row in problems.rows if row.action == "left out"} == {"", "b", "c", "e"}
    assert "a | invalid geometry | repaired" in said(problems)


def test_ids_never_depend_on_row_order(tmp_path):
    data = {"facility_id": ["7", "7", None, None], "height_m": [3.0, 6, 9, 12]}
    shapes = [box(0, 0), box(20, 0), box(40, 0), box(60, 0)]
    forward = frame("buildings", layer(tmp_path / "a.gpkg", data, shapes))
    assert_same(frame("buildings", layer(tmp_path / "b.gpkg", pd.DataFrame(data)[::-1], shapes[::-1])), forward)
    assert list(forward["facility_id"]) == ["7~1", "7~2", "B-830045-815995", "B-830065-815995"]


def test_pieces_of_a_route_with_one_id_are_joined(tmp_path):
    data = {"facility_id": ["r", "r"], "facility_class": ["R4", "R4"]}
    found = frame("routes", layer(tmp_path / "r.gpkg", data, [line((0, 0), (30, 0)), line((30, 0), (30, 40))]))
    assert (list(found["facility_id"]), list(found.length)) == (["r"], [70])


def test_crowns_at_one_place_are_copies_only_if_nothing_tells_them_apart(tmp_path):
    path = layer(tmp_path / "c.gpkg", {"year": [1993, 2008, 2008]}, [point(5, 5)] * 3)
    found = frame("crowns", path)
    assert len(found) == found["landslide_id"].nunique() == 2
    assert not found["id_supplied"].any()


def test_a_multipoint_is_so_many_crowns(tmp_path):
    path = layer(tmp_path / "c.gpkg", {"landslide_id": ["a"]}, [shapely.MultiPoint([point(5, 5), point(50, 5)])])
    assert sorted(frame("crowns", path).geometry.x) == [830_005, 830_050]


def test_where_means_the_same_for_every_format(tmp_path):
    houses().to_csv(tmp_path / "b.csv", index=False)
    for path in (tmp_path / "b.csv", layer(tmp_path / "b.shp", houses()), layer(tmp_path / "b.gpkg", houses())):
        where = "\"HEIGHT_M\" > 10 AND facility_class IN ('b3', 'B1') AND name ILIKE 'hill%'"
        assert list(frame("buildings", path, where=where)["facility_id"]) == ["3"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"where": "height_m > 500"}, "no record meets"),
        ({"where": "\"hieght_m\" <> 'x'"}, "Did you mean `height_m`?"),
        ({"where": "height_m >"}, "not a valid condition"),
        ({"layer": "building"}, "Did you mean `buildings`?"),
        ({"fields": {"heigth_m": "height_m"}}, "Did you mean `height_m`?"),
        ({"fields": {"storeys": "floors"}}, "`floors`, which is not in the file"),
        ({"fields": {"floors": "storeys"}}, 'Ours goes first: storeys = "floors"'),
        ({"defaults": {"protected": "perhaps"}}, "It must be yes or no"),
        ({"values": {"facility_class": {"B1": "house"}}}, "It must be one of B1, B2"),
        ({"crs": "HK80"}, 'the CRS "HK80" is unknown'),
    ],
)
def test_a_wrong_key_is_refused_with_its_remedy(tmp_path, keys, message):
    text = refusal(buildings={"path": layer(tmp_path / "buildings.gpkg", houses()), **keys})
    assert text.startswith("buildings (buildings.gpkg): ")
    assert message in text


def test_layers_that_cannot_be_used_are_refused(tmp_path):
    assert "no records" in refusal(buildings=layer(tmp_path / "none.gpkg", houses()[:0]))
    assert "holds polygons, but drainage must be lines" in refusal(drainage=layer(tmp_path / "b.gpkg", houses()))
    assert "several layers" in refusal(drainage=among_other_layers(tmp_path))
    path = layer(tmp_path / "b.shp", houses())
    path.with_suffix(".prj").write_bytes(path.with_suffix(".prj").read_bytes().replace(b"Grid", "方格".encode("big5")))
    assert "Remove any .prj file" in refusal(buildings=path)
    path.with_suffix(".prj").unlink()
    path.write_bytes(path.read_bytes()[:-50])
    assert "cut short" in refusal(buildings=path)
    path.with_suffix(".dbf").unlink()
    assert "b.dbf is missing" in refusal(buildings=path)


@pytest.mark.parametrize(("limit", "things"), [("FEATURES", "3 features"), ("VERTICES", "vertices or so")])
def test_limits(tmp_path, monkeypatch, limit, things):
    monkeypatch.setattr(f"hkqra_gis.ingest.formats.limits.{limit}", 2)
    assert f"{things}, and the limit is 2" in refusal(buildings=layer(tmp_path / "b.gpkg", houses()))


def test_every_inputs_errors_come_at_once(tmp_path):
    buildings = layer(tmp_path / "b.gpkg", houses().assign(facility_class="B9", height_m=-1.0))
    lines = refusal(dem=tmp_path / "lost.tif", buildings=buildings, routes=buildings).splitlines()
    assert [text.split(" ")[0] for text in lines] == ["dem", "buildings", "buildings", "routes"]


def test_the_checksum_covers_a_shapefiles_attributes(tmp_path):
    before = read(buildings=layer(tmp_path / "b.shp", houses())).contents["buildings"]
    after = read(buildings=layer(tmp_path / "b.shp", houses().assign(height_m=1.0))).contents["buildings"]
    assert before.path == after.path
    assert before.sha256 != after.sha256
