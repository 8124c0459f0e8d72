"""Whatever a GIS can save in a copy: columns of any type, shapes of any type, and rounded coordinates."""

import shutil
import sqlite3
import struct
from contextlib import closing, contextmanager
from itertools import chain

import numpy as np
import pandas as pd
import pytest
import shapely

import hkqra_gis
from hkqra_gis.assessment.review.rounds import review_of
from hkqra_gis.core.problems import Problems
from hkqra_gis.core.shapes import are_alike
from hkqra_gis.ingest.edited_copy import read_edited_copy
from hkqra_gis.spec.source import Source
from tests.hillsides.made import EAST, NORTH
from tests.review.conftest import made_site
from tests.support import hkqra

PHOTO = b"\x89PNG\r\n\x1a\n" + bytes(range(256))
PAIR = ["catchment_id", "facility_id"]
BY_RUNOUT = '[uncertainty]\ndraws = 0\n[hillsides]\nmethod = "runout"'


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    site = made_site(folder / "site")
    return site, hkqra_gis.run(site.pipeline(BY_RUNOUT), folder / "first"), folder / "first" / "risk.gpkg"


@contextmanager
def editing(original, copy):
    with closing(sqlite3.connect(shutil.copy(original, copy), isolation_level=None)) as database:
        # The triggers of the spatial index call functions that only GDAL has.
        for (name,) in database.execute(
            "SELECT name FROM sqlite_master WHERE name GLOB 'rtree*' AND type = 'trigger'"
        ).fetchall():
            database.execute(f'DROP TRIGGER "{name}"')
        yield database


def blob(wkb):
    return b"GP\0\1" + struct.pack("<i", 2326) + wkb


def review_in(copy):
    return review_of(read_edited_copy(Source(path=copy)), None, Problems())


def rerun(site, copy, out=None):
    return hkqra_gis.run(site.pipeline(f"corrections = '{copy}'\n{BY_RUNOUT}"), out)


def test_columns_of_every_type_last_through_two_rounds(first, tmp_path):
    site, fresh, original = first
    columns = {
        "photo": ("BLOB", PHOTO),
        "no_photo": ("BLOB", None),
        "seen, at": ("DATETIME", "2026-03-09T10:30:00.000Z"),
        "tags": ("TEXT", '{"cracks": [1, 2]}'),
        "depth": ("FLOAT", 1.5),
        "visits": ("TINYINT", 3),
        "geometry": ("TEXT", "bowl"),
    }
    with editing(original, tmp_path / "a.gpkg") as database:
        for name, (kind, value) in columns.items():
            for layer in ("catchments", "flow_paths"):
                database.execute(f'ALTER TABLE {layer} ADD COLUMN "{name}" {kind}')
                database.execute(f'UPDATE {layer} SET "{name}" = ? WHERE rank = 1', [value])
        database.execute(
            "INSERT INTO gpkg_data_columns (table_name, column_name, mime_type) "
            "VALUES ('catchments', 'tags', 'application/json')"
        )
    rerun(site, tmp_path / "a.gpkg", tmp_path / "second")
    listed = pd.read_csv(tmp_path / "second" / "ranked_catchments.csv").iloc[0]
    assert (listed["photo"], listed["seen, at"][:16]) == ("(264 bytes)", "2026-03-09 10:30")
    for name in ("corrections.csv", "ranked_sites.csv"):
        assert "(264 bytes)" in (tmp_path / "second" / name).read_text(encoding="utf-8")
    for command in (["diff", original.parent, tmp_path / "second"], ["explain", tmp_path / "second", "C1"]):
        assert hkqra(*command).exit_code == 0
    with editing(tmp_path / "second" / "risk.gpkg", tmp_path / "b.gpkg") as database:
        assert database.execute("SELECT photo FROM catchments WHERE rank = 1").fetchall() == [(PHOTO,)]
        (style,) = database.execute("SELECT styleQML FROM layer_styles WHERE f_table_name = 'catchments'").fetchone()
        assert style.count('type="Binary"') == 2
        database.execute("UPDATE catchments SET no_photo = ? WHERE rank = 2", [PHOTO[::-1]])
    third = rerun(site, tmp_path / "b.gpkg")
    assert third.corrections.query("edit_round == 2")["field"].tolist() == ["no_photo"]
    assert set(third.corrections["status"]) == {"applied"}
    top = third.catchments.iloc[0]
    assert [top[name] for name in ("photo", "depth", "visits", "own_geometry")] == [PHOTO, 1.5, 3, "bowl"]
    assert (top["tags"], third.catchments["no_photo"].iloc[1]) == (columns["tags"][1], PHOTO[::-1])
    assert third.summary["hillsides"]["pll"] == fresh.summary["hillsides"]["pll"]


def wkb(kind, parts):
    """Of a shape that is made of other shapes, or of rings."""
    return struct.pack("<BII", 1, kind, len(parts)) + b"".join(parts)


def ring(*points, more=()):
    numbers = list(chain.from_iterable((EAST + x, NORTH + y, *more) for x, y in points))
    return struct.pack(f"<I{len(numbers)}d", len(points), *numbers)


SQUARE = ((0, 0), (10, 0), (10, 10), (0, 10), (0, 0))
CIRCLE = wkb(10, [struct.pack("<BI", 1, 8) + ring((0, 0), (10, 0), (0, 0))])
TRIANGLES = [wkb(1017, [ring((0, 0), corner, (10, 10), (0, 0), more=[5])]) for corner in ((10, 0), (0, 10))]
AREAS_M2 = {
    "curve polygon": (CIRCLE, np.pi * 25),
    "multi-surface": (wkb(12, [CIRCLE]), np.pi * 25),
    "collection": (wkb(7, [wkb(3, [ring(*SQUARE)]), shapely.Point(EAST, NORTH).wkb]), 100),
    "measured": (wkb(2003, [ring(*SQUARE, more=[1])]), 100),
    "with heights and measures": (wkb(3003, [ring(*SQUARE, more=[1, 2])]), 100),
    "TIN": (wkb(1016, TRIANGLES), 100),
    "polyhedral surface": (wkb(15, [wkb(3, [ring(*SQUARE)])]), 100),
}


@pytest.mark.parametrize("kind", AREAS_M2)
def test_a_building_can_be_drawn_as_any_kind_of_area(first, tmp_path, kind):
    shape, area_m2 = AREAS_M2[kind]
    with editing(first[2], tmp_path / "copy.gpkg") as database:
        database.execute("INSERT INTO facilities (geom, facility_id) VALUES (?, 'new')", [blob(shape)])
    review = review_in(tmp_path / "copy.gpkg")
    assert [(edit.action, edit.record) for edit in review.edits + review.spent] == [("added", "new")]
    assert review.edits[0].shape.area == pytest.approx(area_m2, rel=0.002)


def test_a_shape_that_cannot_be_read_costs_only_its_own_edit(first, tmp_path):
    with editing(first[2], tmp_path / "copy.gpkg") as database:
        for name, shape in (("nested", wkb(7, [CIRCLE])), ("round", CIRCLE)):
            database.execute("INSERT INTO facilities (geom, facility_id) VALUES (?, ?)", [blob(shape), name])
    review = review_in(tmp_path / "copy.gpkg")
    assert [edit.record for edit in review.edits] == ["round"]
    assert ["no usable shape" in review.outcomes[edit].reason for edit in review.spent] == [True]


@pytest.mark.parametrize(("kind", "z"), [("TIN", 1), ("CURVEPOLYGON", 0), ("GEOMETRY", 1)])
def test_a_layer_of_the_reviewers_own_may_hold_anything(first, tmp_path, kind, z):
    with editing(first[2], tmp_path / "copy.gpkg") as database:
        database.execute(f"CREATE TABLE sketch (fid INTEGER PRIMARY KEY, geom {kind}, data BLOB)")
        database.execute("INSERT INTO sketch VALUES (1, ?, ?)", [blob(CIRCLE), PHOTO])
        database.execute("INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('sketch', 'features', -1)")
        database.execute("INSERT INTO gpkg_geometry_columns VALUES ('sketch', 'geom', ?, -1, ?, 0)", [kind, z])
    review = review_in(tmp_path / "copy.gpkg")
    assert ([edit.layer for edit in review.spent], review.edits) == (["sketch"], [])


def rounded(shape):
    return shapely.transform(shape, lambda points: points.round(4))


def test_rounded_coordinates_are_no_edit(demo_folder, tmp_path):
    with editing(demo_folder / "risk.gpkg", tmp_path / "copy.gpkg") as database:
        for (layer,) in database.execute("SELECT table_name FROM gpkg_geometry_columns").fetchall():
            for fid, stored in database.execute(f"SELECT fid, geom FROM {layer} WHERE geom NOTNULL").fetchall():
                shape = shapely.from_wkb(stored[8 + (0, 32, 48, 48, 64)[stored[3] >> 1 & 7] :])
                # Shifted too, as the sample's own coordinates are round already.
                shape = shapely.transform(shape, lambda points: points + 5e-5 * np.sin(points * 1e3))
                database.execute(f"UPDATE {layer} SET geom = ? WHERE fid = ?", [blob(shape.wkb), fid])
    review = review_in(tmp_path / "copy.gpkg")
    assert review.edits + review.spent == []


def test_a_centimetre_is_an_edit_however_long_the_outline():
    outline = shapely.Point(EAST + 0.12345, NORTH).buffer(3000, quad_segs=200)
    square = shapely.box(EAST + 0.00004, NORTH, EAST + 500.00006, NORTH + 500)
    points = shapely.get_coordinates(outline)
    points[100] += (0.01, -0.01)
    pairs = [
        (outline, rounded(outline), True),
        (square, shapely.MultiPolygon([rounded(square).reverse()]), True),
        (outline, shapely.Polygon(points), False),
        (square, square.exterior, False),
        (square, None, False),
    ]
    old, new, expected = (np.array(each) for each in zip(*pairs, strict=True))
    assert are_alike(old, new).tolist() == expected.tolist()


def test_edits_apply_to_exposures_that_only_the_runout_model_finds(first, tmp_path):
    site, fresh, original = first
    only_runout = fresh.exposures[fresh.exposures["zone"].isna()].sort_values("pll", ascending=False)
    deleted, zoned, noted = only_runout[PAIR].head(3).itertuples(index=False, name=None)
    where = "WHERE catchment_id = ? AND facility_id = ?"
    with editing(original, tmp_path / "copy.gpkg") as database:
        database.execute(f"DELETE FROM exposures {where}", deleted)
        database.execute(f"UPDATE exposures SET zone = 1, location_factor = 0.5 {where}", zoned)
        database.execute(f"UPDATE exposures SET debris_share = 0.25, shielded_from = 'H2' {where}", noted)
    results = rerun(site, tmp_path / "copy.gpkg", tmp_path / "second")
    assert results.corrections["status"].tolist() == ["applied"] * 5
    assert results.corrections["reason"].str.contains("give it a zone").sum() == 2
    before, after = (each.exposures.set_index(PAIR) for each in (fresh, results))
    assert deleted not in after.index
    assert after.loc[zoned, ["zone", "location_factor"]].tolist() == [1, 0.5]
    assert after.loc[noted, ["debris_share", "shielded_from"]].tolist() == [0.25, "H2"]
    assert after["pll"].sum() == pytest.approx(before["pll"].drop(deleted).sum(), rel=1e-6)
    by_191 = [each.catchments.set_index("catchment_id")["pll_report_191"][zoned[0]] for each in (fresh, results)]
    assert by_191[1] > by_191[0]
    assert len(review_in(tmp_path / "second" / "risk.gpkg").edits) == 5
