"""`hkqra init` offers the road network."""

from tests.ingest.made import layer, line
from tests.ingest.test_commands import init

LINES = [line((0, step), (90, step)) for step in (0, 50, 100)]


def test_a_file_named_as_a_network_is_taken_without_its_ferries(tmp_path):
    layer(tmp_path / "road_network.gpkg", {"class": ["primary", "service", "ferry"]}, LINES)
    inputs = init(tmp_path)[0]["inputs"]
    assert inputs["road_network"] == {"path": "road_network.gpkg", "where": "class IN ('primary', 'service')"}
    assert inputs["routes"]["where"] == "class IN ('primary')"


def test_any_other_file_of_roads_is_offered_but_not_taken(tmp_path):
    layer(tmp_path / "roads.gpkg", {"class": ["primary", "service", "ferry"]}, LINES)
    document, _, text = init(tmp_path)
    assert "road_network" not in document["inputs"]
    assert '# [inputs.road_network]\n# path = "roads.gpkg"' in text
