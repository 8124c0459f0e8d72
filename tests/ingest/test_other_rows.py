"""Rows that are not what one row of the input means, and files that `init` must account for."""

import json

import pandas as pd
import pytest

from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import load_pipeline, read_inputs
from tests.ingest.made import box, frame, houses, layer, line, text_file
from tests.ingest.test_commands import init


def with_warnings(name, path, **keys):
    problems = Problems()
    return frame(name, path, problems, **keys), "\n".join(problems.warnings)


def gauges(folder, column, rows):
    lines = "".join(f"{830_000 + east},816000,{day},{mm}\n" for east, day, mm in rows)
    return text_file(folder / "g.csv", f"x,y,date,{column}\n{lines}")


def test_a_gauges_series(tmp_path):
    rows = [(0, "2023-09-07", 160), (0.2, "2023-09-08", 600), (900, "2023-09-07", 500), (900, "2023-09-08", 80)]
    found, warnings = with_warnings("rainfall", gauges(tmp_path, "rain_mm", rows))
    assert sorted(found["rain_mm"]) == [500, 600]
    assert "2 of 2 gauges have several readings" in warnings
    assert "daily series" in with_warnings("storms", gauges(tmp_path, "rain_mm", rows))[1]

    rows = [(0, "2005-08-16", 100), (0, "2005-08-16", 400), (0, "2008-06-06", 300)]
    assert sorted(with_warnings("storms", gauges(tmp_path, "rain_mm", rows))[0]["rain_mm"]) == [300, 400]
    assert not with_warnings("storms", gauges(tmp_path, "rain_mm", rows[1:]))[1]

    rows = [(0, 2001, 2000), (0, 2002, 2600)]
    found, warnings = with_warnings("mean_annual_rain", gauges(tmp_path, "mean_annual_mm", rows))
    assert found["mean_annual_mm"].tolist() == [2300]
    assert "not for months" in warnings


WAYS = {
    "a": {"building": "yes", "building:levels": "6"},
    "b": {"building": "house", "building:levels": "2.5", "height": "30 ft"},
    "c": {"building": "yes", "building:levels": "3;5", "height": "12 m"},
    "d": {"building": "yes", "building:levels": "many"},
    "wood": {"natural": "wood"},
    "yard": {"building": "no", "landuse": "residential"},
    "road": {"highway": "primary", "bridge": "yes"},
    "steps": {"highway": "steps"},
    "lane": {"highway": "tertiary"},
    "railway": {"railway": "rail"},
    "stream": {"waterway": "stream"},
}


@pytest.fixture
def extract(tmp_path):
    nodes, ways = "", ""
    for number, (name, tags) in enumerate(WAYS.items(), 1):
        for corner, (east, north) in enumerate([(0, 0), (1, 0), (1, 1), (0, 1)]):
            place = f'lon="{114.1 + number / 1e3 + east / 1e4:.4f}" lat="{22.3 + north / 1e4:.4f}"'
            nodes += f'<node id="{number * 4 + corner}" {place}/>'
        refs = "".join(f'<nd ref="{number * 4 + corner}"/>' for corner in ([0, 1, 2, 3, 0] if number <= 6 else [0, 1]))
        tagged = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in (tags | {"name": name}).items())
        ways += f'<way id="{number}">{refs}{tagged}</way>'
    return text_file(tmp_path / "map.osm", f'<?xml version="1.0"?><osm version="0.6">{nodes}{ways}</osm>')


def test_openstreetmaps_buildings(extract):
    found, warnings = with_warnings("buildings", extract, layer="multipolygons")
    found = found.set_index("name").sort_index()
    assert found["storeys"].fillna(0).to_dict() == {"a": 6, "b": 3, "c": 5, "d": 0}
    assert found["height_m"].dropna().tolist() == pytest.approx([9.144, 12])
    assert "2 of 6 records are something else" in warnings
    assert '"many"' in warnings
    tall = frame("buildings", extract, layer="multipolygons", where="\"building:levels\" = '6'")
    assert tall["name"].tolist() == ["a"]


def test_openstreetmaps_lines(extract):
    routes = frame("routes", extract, layer="lines", defaults={"facility_class": "R2"})
    assert sorted(routes["name"]) == ["lane", "railway", "road", "steps"]
    network = frame("road_network", extract, layer="lines").set_index("name")
    assert network["structure"].fillna("").to_dict() == {"road": "bridge", "lane": ""}
    assert len(frame("drainage", extract, layer="lines")) == 1


def test_a_wood_with_no_tags(tmp_path):
    shapes = [box(0, 0), box(50, 0, 400, 400), box(500, 0, 400, 400)]
    path = layer(tmp_path / "b.gpkg", {"facility_id": ["hut", "wood", "depot"], "storeys": [None, None, 2]}, shapes)
    assert "no height, storeys or class (wood)" in with_warnings("buildings", path)[1]


def test_tags_as_json(tmp_path):
    columns = {"osm_id": range(6), "tags": [json.dumps(tags) for tags in list(WAYS.values())[:6]]}
    found = frame("buildings", layer(tmp_path / "b.gpkg", columns, [box(20 * n, 0) for n in range(6)]))
    assert sorted(found["storeys"].fillna(0)) == [0, 3, 5, 6]


@pytest.mark.parametrize(("name", "key"), [("catchments", "catchment_id"), ("slopes", "slope_id")])
@pytest.mark.parametrize(("east_m", "is_told"), [(0, True), (60, True), (99, False), (100, False)])
def test_areas_that_overlap(tmp_path, name, key, east_m, is_told):
    path = layer(tmp_path / "a.gpkg", {key: ["A", "B"]}, [box(0, 0, 100, 50), box(east_m, 0, 100, 60)])
    assert ("2 of 2 polygons overlap another (A, B)" in with_warnings(name, path)[1]) == is_told


def test_init_takes_an_extract_of_openstreetmap(extract):
    init(extract.parent)
    frames = read_inputs(load_pipeline(extract.parent / "pipeline.toml", {}), Problems()).frames
    assert sorted(frames["buildings"]["storeys"].dropna()) == [3, 5, 6]
    assert "crowns" not in frames


def test_init_names_every_file_that_a_run_can_read(tmp_path):
    layer(tmp_path / "buildings.mif", houses().drop(columns="name"), driver="MapInfo File")
    layer(tmp_path / "streams.geojsonl", geometry=[line((0, 0), (50, 50))])
    layer(tmp_path / "mapped_area.shp", geometry=[box(0, 0, 400, 300)])
    storms = {"storm": ["2005-08-16", "2008-06-06"], "x": 830_000, "y": 816_000, "rain_24h_mm": 300}
    pd.DataFrame(storms).to_csv(tmp_path / "gauges.csv", index=False)
    text_file(tmp_path / "survey.las", "not for GDAL")
    (tmp_path / "a/b/c/d/e").mkdir(parents=True)
    text = init(tmp_path)[2].replace("\n# ", "\n")
    roles = {"buildings": "buildings.mif", "drainage": "streams.geojsonl", "inventory_area": "mapped_area.shp"}
    for role, name in (roles | {"storms": "gauges.csv"}).items():
        assert f'[inputs.{role}]\npath = "{name}"' in text
    unused = text.split("Not used:")[1]
    assert [name in unused for name in ("survey.las", "a/b/c/d/e", ".dbf", ".mid")] == [True, True, False, False]
