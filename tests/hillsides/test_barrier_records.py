"""What is said of barriers, the footprints that are barriers, and the empty layers to draw in, on synthetic hills."""

import shutil

import geopandas as gpd
import pyogrio
import pytest
import shapely

import hkqra_gis
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.tools.explain import explain
from tests.hillsides.made import EAST, NORTH, Site, gully, road
from tests.hillsides.test_barriers import ALONE, by_id, walled


def listed(results, words):
    return set(results.problems["record"][results.problems["problem"].str.contains(words)]) - {""}


def test_a_footprint_that_is_a_barrier_is_left_out_and_houses_stay(tmp_path):
    footprints = {
        "dam": (shapely.box(-313, -16, -287, -6), None, 5),
        "basin": (shapely.box(-213, -16, -187, -6), None, None),
        "has_storeys": (shapely.box(-113, -16, -87, -6), 1, None),
        "is_high": (shapely.box(-13, -16, 13, -6), None, 9),
        "under_a_fence": (shapely.box(94, -16, 106, -6), None, None),
        "beside": (shapely.box(287, -21, 313, -11), None, None),
    }
    shapes, storeys, height_m = zip(*footprints.values(), strict=True)
    made = Site(tmp_path).add("buildings", shapes, facility_id=list(footprints), storeys=storeys, height_m=height_m)
    pieces = [road(-11, -312, -305), road(-11, -305, -297), road(-11, -297, -288), footprints["basin"][0].exterior]
    lines = [road(-11, -112, -88), road(-11, -12, 12), road(-11, 50, 150), road(-11.5, 288, 312)]
    results = walled(made, *map(shapely.LineString, pieces), *lines, capacity_m3=100.0).run(ALONE)
    assert set(results.facilities["facility_id"]) == set(footprints) - {"dam", "basin"}
    assert listed(results, "footprint of the barrier") == {"dam", "basin"}
    assert listed(results, "a barrier runs through it") == {"has_storeys", "is_high", "under_a_fence"}


def test_a_barrier_that_misses_the_path_is_warned_of(tmp_path):
    made = Site(tmp_path, gully(0.5)).houses(house=(-20, 0))
    for line, is_idle in ((road(-10, -20, 20), False), (road(-45, -20, 20), True)):
        results = walled(made, line).run(ALONE)
        assert any("next to nothing" in each and "wall0" in each for each in results.summary["warnings"]) == is_idle


def test_a_second_drawing_of_a_wall_keeps_its_id_and_takes_the_known_capacity(tmp_path):
    made = Site(tmp_path).houses(house=(-30, 0))
    once = walled(made, road(-12, -100, 100), capacity_m3=300.0).run(ALONE)
    twice = walled(made, road(-12, -100, 100), road(-16, -98, 103), capacity_m3=[300.0, None]).run(ALONE)
    assert by_id(twice).loc["house", "pll"] == pytest.approx(by_id(once).loc["house", "pll"])
    columns = ["barrier_id", "wall_id", "capacity_used_m3", "capacity_assumed"]
    assert twice.barriers[columns].to_numpy().tolist() == [[name, "wall0", 300, False] for name in ("wall0", "wall1")]
    assert listed(twice, "part of one wall with wall0") == {"wall1"}
    assert not twice.catchments["capacity_assumed"].any()


def test_a_default_from_the_pipeline_file_is_assumed_too(tmp_path):
    made = walled(Site(tmp_path).houses(house=(-30, 0)), road(-12, -100, 100), capacity_m3=[None])
    source = {"path": tmp_path / "barriers.gpkg", "defaults": {"capacity_m3": 200}}
    results = hkqra_gis.run(made.pipeline(ALONE), inputs={"barriers": source})
    assert results.barriers[["capacity_used_m3", "capacity_assumed"]].to_numpy().tolist() == [[200, True]]


def test_a_reviewer_draws_in_the_empty_layers(tmp_path):
    made = Site(tmp_path).houses(walled=(-20, -300), slid=(-20, 0), other=(-20, 300))
    before = hkqra_gis.run(made.pipeline(ALONE), out=tmp_path / "before")
    catchment_of = by_id(before)["worst_catchment_id"]
    assert "No barrier was supplied" in "".join(explain(ResultFolder(tmp_path / "before"), catchment_of["walled"]))
    copy = shutil.copy(tmp_path / "before" / "risk.gpkg", tmp_path / "reviewed.gpkg")
    assert dict(pyogrio.list_layers(copy)).items() >= {"barriers": "LineString", "landslides": "Point"}.items()
    for layer, shapes, values in (
        ("barriers", [road(-12, -400, -200), road(-300)], {"capacity_m3": [None, 1e12]}),
        ("landslides", [shapely.Point(0, 50)], {"age": ["recent"]}),
    ):
        drawn = gpd.GeoDataFrame(values, geometry=gpd.GeoSeries(shapes, crs=2326).translate(EAST, NORTH))
        pyogrio.write_dataframe(drawn, copy, layer=layer, append=True)
    after = hkqra_gis.run(made.pipeline('corrections = "reviewed.gpkg"\n' + ALONE), out=tmp_path / "after")
    assert after.corrections["status"].tolist() == ["applied"] * 3
    was, now = by_id(before), by_id(after)
    assert now.loc["walled", "pll_h1"] == 0 < was.loc["walled", "pll_h1"]
    assert after.catchments.set_index("catchment_id").loc[catchment_of["slid"], "n_recent"] == 1
    assert now.loc["slid", "pll"] != pytest.approx(was.loc["slid", "pll"])
    # One landslide that is drawn is no survey of the other hillsides.
    assert (
        now.loc["other", ["pll", "individual_risk"]].tolist() == was.loc["other", ["pll", "individual_risk"]].tolist()
    )
    assert any("capacity_m3 is 1e+12" in each for each in after.summary["warnings"])
    folder = ResultFolder(tmp_path / "after")
    assert "capacity here is assumed" in "".join(explain(folder, catchment_of["walled"]))
    assert "whose capacity is assumed" in "".join(explain(folder, "walled"))
