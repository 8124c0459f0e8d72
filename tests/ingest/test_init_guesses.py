"""`hkqra init` asks where it can only guess."""

from pathlib import Path

import pytest

from hkqra_gis.ingest import load_pipeline
from tests.ingest.made import box, frame, houses, layer, line, point, text_file
from tests.ingest.test_commands import init

POINTS = [point(0, 0), point(50, 0)]
LINES = [line((0, 0), (90, 0)), line((0, 50), (90, 50))]
POLYGONS = [box(0, 0), box(50, 0)]


def drafted(folder):
    """The pipeline file's inputs, and its questions about them."""
    document, marks, _ = init(folder)
    return document["inputs"], [mark for mark in marks if not mark.startswith("a run needs")]


@pytest.mark.parametrize(
    ("name", "columns", "shapes", "role"),
    [
        ("landslide_points", {"FEATTYPE": "Soil Cut", "FACAFF": "Road"}, POINTS, "incidents"),
        ("landslide_incidents", {}, POINTS, "incidents"),
        ("export", {"storeys": 3}, POLYGONS + POINTS, "buildings"),
        ("export", {"storeys": 3, "district": "Sha Tin"}, POLYGONS, "buildings"),
        ("rail", {"facility_class": "R6"}, LINES, "routes"),
    ],
)
def test_what_a_file_is(tmp_path, name, columns, shapes, role):
    layer(tmp_path / f"{name}.gpkg", {key: [value] * len(shapes) for key, value in columns.items()} or None, shapes)
    layer(tmp_path / "streams.gpkg", geometry=LINES)
    text = init(tmp_path)[2]
    assert f'[inputs.{role}]\npath = "{name}.gpkg"' in text.replace("\n# ", "\n")
    assert f"CONFIRM: {role}" not in text


@pytest.mark.parametrize(
    ("name", "shapes"),
    [("hiking_trails", LINES), ("training_points", POINTS), ("landslide_warning_signs", POINTS), ("road_edges", LINES)],
)
def test_a_name_that_misleads_is_asked_about(tmp_path, name, shapes):
    layer(tmp_path / f"{name}.gpkg", geometry=shapes)
    assert "nothing but its form" in drafted(tmp_path)[1][0]


def test_places_with_no_landslide_are_not_crowns(tmp_path):
    layer(tmp_path / "non_landslides.gpkg", geometry=POINTS * 3)
    path = layer(tmp_path / "landslides.gpkg", {"label": [0, 1]}, POINTS)
    inputs, marks = drafted(tmp_path)
    assert inputs["crowns"] == {"path": path.name, "where": "label = 1"}
    assert [mark.split("?")[0] for mark in marks] == ["crowns: does the column label mark places with no landslide"]


def test_the_lands_departments_street_types_are_mapped(tmp_path):
    types = ["Highway", "Main Road", "Secondary Road", "Tunnel", "Track"]
    columns = {"STREETTYPE": types, "ENGLISHSTREETNAME": list("abcde")}
    layer(tmp_path / "export.shp", columns, [line((0, n * 20), (90, n * 20)) for n in range(5)])
    keys = drafted(tmp_path)[0]["routes"]
    found = frame("routes", **keys | {"path": tmp_path / keys["path"]})
    assert dict(zip(found["name"], found["facility_class"], strict=True)) == {"a": "R5", "b": "R4", "c": "R3"}


@pytest.mark.parametrize("names", [("1A/Building.shp", "1B/Building.shp"), ("bldg_11SW1A.gpkg", "bldg_11SW1B.gpkg")])
def test_all_the_sheets_of_a_layer_are_taken(tmp_path, names):
    for name, rows in zip(names, (slice(2), slice(2, 3)), strict=True):
        (tmp_path / "sheets" / name).parent.mkdir(parents=True, exist_ok=True)
        layer(tmp_path / "sheets" / name, houses()[rows])
    inputs, marks = drafted(tmp_path)
    assert (len(frame("buildings", **inputs["buildings"] | {"path": tmp_path / "sheets"})), marks) == (3, [])
    assert inputs["buildings"]["path"] == "sheets"


@pytest.mark.skipif("os.name == 'nt'", reason="Windows allows no quotation mark in a name")
@pytest.mark.parametrize("name", ['slopes "final".csv', 'slopes "Chan\'s".csv'])
def test_a_quotation_mark_in_a_name(tmp_path, name):
    text_file(tmp_path / name, "slope_id,height_m\na,5\n")
    init(tmp_path)
    assert load_pipeline(tmp_path / "pipeline.toml").inputs.slopes.path.name == name


def test_a_copy_of_earlier_results_is_not_taken_for_a_survey(tmp_path):
    layer(tmp_path / "buildings.gpkg", houses())
    for name in ("catchments", "facilities"):
        layer(tmp_path / "risk.gpkg", {"fingerprint": ["ab", "cd"], "storeys": 3}, POLYGONS, layer=name)
    assert drafted(tmp_path)[0].keys() - {"corrections"} == {"buildings"}


def test_every_public_file_is_placed(tmp_path, real_data):
    document, _, text = init(real_data, tmp_path / "p.toml")
    taken = {role: Path(keys["path"]).name for role, keys in document["inputs"].items()}
    assert taken == {
        "dem": "dtm_5m.tif",
        "natural_terrain": "natural_terrain.tif",
        "crowns": "crowns_to_2012.csv",
        "buildings": "buildings.gpkg",
        "routes": "transport.gpkg",
        "incidents": "incidents_1984_2003.csv",
        "districts": "districts.gpkg",
        "geology": "geology.tif",
        "mean_annual_rain": "mean_annual_rain.csv",
        "barriers": "barriers.gpkg",
        "place_names": "street_names.gpkg",
    }
    assert all(path.name in text for path in real_data.rglob("*.*") if path.suffix != ".md")
    assert document["hillsides"]["update"] == "none"
