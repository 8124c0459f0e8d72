"""Part of a layer is never read as the whole, and a layer in an awkward container is still read."""

import json
import shutil
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from hkqra_gis.core.problems import Problems
from tests.ingest.made import HK, assert_same, box, frame, houses, layer, line, point, refusal, said, text_file


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return frame("buildings", layer(tmp_path_factory.mktemp("clean") / "b.gpkg", houses()))


def collection(rows=slice(None), **members):
    return json.loads(houses()[rows].to_json(drop_id=True)) | members


def saved(path, document, encoding="utf-8"):
    path.parent.mkdir(exist_ok=True)
    return text_file(path, json.dumps(document, ensure_ascii=False), encoding)


def warnings_of(path, name="buildings", **keys):
    problems = Problems()
    frame(name, path, problems, **keys)
    return "\n".join(problems.warnings)


@pytest.mark.parametrize(
    "members",
    [
        {"exceededTransferLimit": True},
        {"properties": {"exceededTransferLimit": True}},
        {"totalFeatures": 40},
        {"numberMatched": 40, "numberReturned": 3},
        {"totalFeatures": "unknown", "links": [{"rel": "next", "href": "page2.json"}]},
    ],
)
def test_a_download_that_says_it_was_cut_is_refused(tmp_path, members):
    assert "incomplete download: it holds 3" in refusal(buildings=saved(tmp_path / "b.geojson", collection(**members)))


@pytest.mark.parametrize(("attributes", "is_whole"), [('numberMatched="40"', False), ('numberMatched="3"', True)])
def test_a_wfs_answer_is_held_to_its_own_count(tmp_path, attributes, is_whole):
    path = layer(tmp_path / "b.gml", houses())
    text_file(path, path.read_text("utf-8").replace("<ogr:FeatureCollection", f"<ogr:FeatureCollection {attributes}"))
    if is_whole:
        assert len(frame("buildings", path)) == 3
    else:
        assert "the server has 40" in refusal(buildings=path)


def test_the_pages_of_a_download_are_read_together_if_all_are_there(tmp_path, clean):
    for page in range(3):
        if page == 2:
            assert "holds 2 features, and says that the server has 3" in refusal(buildings=tmp_path)
        saved(tmp_path / f"page{page}.json", collection(slice(page, page + 1), numberMatched=3))
    assert_same(frame("buildings", tmp_path), clean)


def test_a_count_that_is_a_servers_limit_is_pointed_out(tmp_path):
    points = [point(10 * (n % 40), 10 * (n // 40)) for n in range(1001)]
    assert "exactly 1,000" in warnings_of(layer(tmp_path / "a.geojson", geometry=points[1:]), "crowns")
    assert not warnings_of(layer(tmp_path / "b.geojson", geometry=points), "crowns")


def with_feature_members(folder, **members):
    document = collection()
    document["features"][1:] = [feature | members for feature in document["features"][1:]]
    return saved(folder / "b.geojson", document)


def pasted_pages(folder):
    return text_file(folder / "b.json", json.dumps(collection(slice(2))) + "\n" + json.dumps(collection(slice(2, 3))))


def with_stale_count(folder, count, shapes=None):
    path = folder / "b.gpkg"
    columns = houses().drop(columns="geometry")
    wkb = shapely.to_wkb(houses().geometry.array) if shapes is None else np.array(shapes, object)
    pyogrio.raw.write(
        path, wkb, [columns[n].to_numpy() for n in columns], list(columns), geometry_type="Unknown", crs=HK
    )
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", (count,))
    return path


def surfaces():
    return [struct.pack("<BII", 1, 12, 1) + polygon.wkb for polygon in houses().geometry]


def solid(polygon, kind):
    """A box on the polygon, as a polyhedral surface (15) or a TIN (16)."""
    low, high = ([(x, y, z) for x, y in polygon.exterior.coords] for z in (20, 29))
    faces = [low[:4], high[:4], *([low[n], low[n + 1], high[n + 1], high[n]] for n in range(4))]
    if kind == 16:
        faces = [half for a, b, c, d in faces for half in ([a, b, c], [a, c, d])]
    code = 1017 if kind == 16 else 1003
    parts = [struct.pack("<BIII", 1, code, 1, len(f) + 1) + np.array([*f, f[0]], "<f8").tobytes() for f in faces]
    return struct.pack("<BII", 1, 1000 + kind, len(faces)) + b"".join(parts)


def of_solids(folder, kind, declared):
    path = with_stale_count(folder, 3, [solid(polygon, kind) for polygon in houses().geometry])
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE gpkg_geometry_columns SET geometry_type_name = ?, z = 1", (declared,))
    return path


def being_edited(folder, zipped):
    (folder / "copy").mkdir()
    path = layer(folder / "b.gpkg", houses().assign(height_m=1.0), SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.executemany(
            "UPDATE b SET height_m = ? WHERE fid = ?", zip(houses()["height_m"], (1, 2, 3), strict=True)
        )
        for name in ("b.gpkg", "b.gpkg-wal"):
            shutil.copy(folder / name, folder / "copy")
    return shutil.make_archive(folder / "b", "zip", folder / "copy") if zipped else folder / "copy" / "b.gpkg"


def in_sheets(folder, *names):
    for name, rows in zip(names, (slice(2), slice(1, 3)), strict=True):
        (folder / name).parent.mkdir(exist_ok=True)
        layer(folder / name, houses()[rows])
        layer((folder / name).with_stem("Contour"), geometry=[line((0, 0), (9, 9))])
    return folder


def tables_by_sheet(folder):
    houses()[:2].to_csv(folder / "11-SW-1A.csv", index=False)
    houses()[2:].to_csv(folder / "11-SW-1B.csv", index=False)
    return folder


def beside_tables(folder):
    path = layer(folder / "b.gdb", houses(), driver="OpenFileGDB", layer="BLDG_POLY")
    pyogrio.write_dataframe(pd.DataFrame({"code": ["T"]}), path, driver="OpenFileGDB", layer="CT_TYPE")
    return path


FORMS = {
    "a whole download": lambda folder: saved(
        folder / "b.json", collection(exceededTransferLimit=False, totalFeatures=3)
    ),
    "FEATURE": lambda folder: with_feature_members(folder, type="FEATURE"),
    "one id on two features": lambda folder: with_feature_members(folder, id=0),
    "pages pasted together": pasted_pages,
    "Big5 GeoJSON": lambda folder: saved(folder / "b.geojson", collection(name="樓宇"), "big5"),
    "GBK GeoJSON": lambda folder: saved(folder / "b.geojson", collection(), "gbk"),
    "UTF-16 GeoJSON": lambda folder: saved(folder / "b.geojson", collection(), "utf-16"),
    "a count too small": lambda folder: with_stale_count(folder, 1),
    "a count of none": lambda folder: with_stale_count(folder, 0),
    "a count too small, of surfaces": lambda folder: with_stale_count(folder, 1, surfaces()),
    "a count too large, of surfaces": lambda folder: with_stale_count(folder, 9, surfaces()),
    "polyhedral surfaces": lambda folder: of_solids(folder, 15, "POLYHEDRALSURFACE"),
    "TINs": lambda folder: of_solids(folder, 16, "GEOMETRY"),
    "edits in a journal": lambda folder: being_edited(folder, zipped=False),
    "edits in a zipped journal": lambda folder: being_edited(folder, zipped=True),
    "a folder for each sheet": lambda folder: in_sheets(folder, "1A/Building.shp", "1B/Building.gpkg"),
    "a file for each sheet": lambda folder: in_sheets(folder, "11-SW-1A.shp", "11-SW-1B.shp"),
    "a file for each district": lambda folder: in_sheets(folder, "tai_po.gpkg", "sha_tin.gpkg"),
    "a table for each sheet": tables_by_sheet,
    "side tables": beside_tables,
}


@pytest.mark.filterwarnings("ignore:Registering non-standard")
@pytest.mark.parametrize("form", FORMS)
def test_each_container_gives_the_whole_layer_and_is_left_as_it_was(tmp_path, clean, form):
    path = FORMS[form](tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()}
    assert_same(frame("buildings", path), clean)
    assert {file: file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()} == before


def test_editions_of_a_layer_are_not_taken_for_its_sheets(tmp_path):
    layer(tmp_path / "buildings_2020.gpkg", houses())
    layer(tmp_path / "buildings_2024.gpkg", houses().set_geometry(houses().translate(1, 1)))
    assert "editions of one layer" in refusal(buildings=tmp_path)


def test_sheets_must_share_a_crs(tmp_path):
    layer(tmp_path / "1.gpkg", houses()[:2])
    layer(tmp_path / "2.gpkg", houses()[2:].to_crs(4326))
    assert "2.gpkg differs" in refusal(buildings=tmp_path)


def test_a_layer_that_may_hold_the_rest_is_pointed_out(tmp_path):
    layer(tmp_path / "all.gpkg", houses(), layer="buildings")
    path = layer(tmp_path / "all.gpkg", geometry=[box(300, 0)], layer="buildings_new")
    assert "it also has buildings_new" in warnings_of(path)
    assert not warnings_of(path, layer="buildings")


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize(
    ("short", "counts"), [(".dbf", "3 shapes, but b.dbf has 2"), (".shx", "2 shapes, but b.dbf has 3")]
)
def test_a_shapefile_whose_parts_disagree_is_refused(tmp_path, zipped, short, counts):
    (folder := tmp_path / "in").mkdir()
    path = layer(folder / "b.shp", houses())
    shutil.copy(layer(tmp_path / "b.shp", houses()[:2]).with_suffix(short), folder)
    assert counts in refusal(buildings=shutil.make_archive(tmp_path / "b", "zip", folder) if zipped else path)


def test_deleted_records_are_counted_and_an_open_edit_is_pointed_out(tmp_path):
    path = layer(tmp_path / "b.shp", houses())
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[int.from_bytes(table[8:10], "little")] = ord("*")
    path.with_suffix(".dbf").write_bytes(table)
    (tmp_path / "b.shp.PC1.100.200.ed.lock").touch()
    problems = Problems()
    assert list(frame("buildings", path, problems)["facility_id"]) == ["2", "3"]
    assert "1 of its 3 records are marked as deleted" in said(problems)
    assert "open for editing" in problems.warnings[0]
