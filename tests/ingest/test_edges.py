"""Ground that cannot be seen is not safe, and one stray vertex changes nothing."""

import numpy as np
import pytest
import shapely
from affine import Affine

from hkqra_gis.assessment.review.interpreting import _usable
from hkqra_gis.core.grid import Grid
from hkqra_gis.core.problems import Problems
from hkqra_gis.decisions.proposed.plots import plots_of
from hkqra_gis.hillsides.catchments.landslides import hull_of
from hkqra_gis.ingest import edges
from hkqra_gis.spec.inputs import BUILDINGS
from hkqra_gis.spec.proposed import UNSEEN_HILLSIDE
from tests.hillsides.made import Site, plane
from tests.ingest.made import HK, NORTH, WEST, box, frame, layer, line, raster, read

QUICK = "[compute]\ncache = false\n[uncertainty]\ndraws = 0\n[runout]\nenabled = false\n"


def warnings_of(**inputs):
    problems = Problems()
    read(problems, **inputs)
    return "\n".join(problems.warnings)


def foot_of_a_hill(folder, turns=0):
    """A plain 400 m square, with the lowest 25 m of a hill along its north side, or as turned."""
    heights = 12 + 3.0 * np.maximum(5 - np.indices((80, 80))[0], 0)
    return raster(folder / "dem.tif", np.rot90(heights, turns).astype("float32"))


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize(("turns", "place"), [(0, (200, 40)), (1, (40, 200)), (2, (200, 350)), (3, (350, 200))])
def test_a_house_below_a_hill_that_is_cut_off(tmp_path, monkeypatch, turns, place, is_large):
    if is_large:
        monkeypatch.setattr(edges, "_READ_AT_ONCE_CELLS", 0)
    houses = layer(tmp_path / "b.gpkg", {"facility_id": ["near", "far"]}, [box(*place), box(195, 195)])
    assert "1 of 2 records (near) lie below" in warnings_of(dem=foot_of_a_hill(tmp_path, turns), buildings=houses)
    assert "edge" not in warnings_of(dem=foot_of_a_hill(tmp_path, turns + 2), buildings=houses)


def test_a_road_along_such_a_hill_is_warned_of_and_one_that_leaves_there_is_listed(tmp_path):
    along = layer(tmp_path / "along.gpkg", {"facility_class": ["R2"]}, [line((0, 40), (400, 40))])
    assert "routes: 1 of 1 records" in warnings_of(dem=foot_of_a_hill(tmp_path), routes=along)
    leaving = layer(tmp_path / "r.gpkg", {"facility_class": ["R2"]}, [line((0, 350), (200, 350), (200, 100))])
    problems = Problems()
    read(problems, dem=foot_of_a_hill(tmp_path), routes=leaving)
    assert ["edge" in str(each) for each in (problems.rows, problems.warnings)] == [True, False]


def test_a_slope_that_is_measured_across_the_edge(tmp_path):
    columns = {"slope_id": ["blank", "surveyed"], "height_m": [None, 20], "angle_deg": [None, 40]}
    slopes = layer(tmp_path / "s.gpkg", columns, [box(100, -30, 40, 50), box(200, -30, 40, 50)])
    assert "1 of 2 records (blank) lie across" in warnings_of(dem=foot_of_a_hill(tmp_path), slopes=slopes)


def test_a_mask_that_ends_within_the_dem(tmp_path):
    mask = raster(tmp_path / "m.tif", np.ones((80, 40), "uint8"), Affine(5, 0, WEST, 0, -5, NORTH))
    assert "50% of the area run is land beyond" in warnings_of(dem=foot_of_a_hill(tmp_path), natural_terrain=mask)


@pytest.mark.parametrize(("seen_m", "bearing_deg"), [(25, 0), (20, 130), (-10, 0)])
def test_a_site_is_not_cleared_in_silence_where_the_dem_ends_in_no_data(tmp_path, seen_m, bearing_deg):
    site = Site(tmp_path, lambda up, along: np.where(up < seen_m, plane(up, along) + 5, np.nan), bearing_deg)
    results = site.add("proposed_sites", [shapely.box(-20, -80, 20, -60)], site_id=["P"]).run(QUICK)
    found = results.layers["proposed_sites"].iloc[0]
    assert any(each.startswith("proposed_sites") and "edge" in each for each in results.summary["warnings"])
    if seen_m > 0:
        assert found["individual_verdict"] != "within_limits"
        assert found["not_assessed"] == UNSEEN_HILLSIDE


def with_vertex(shape, at, stray):
    places = np.insert(shapely.get_coordinates(shape), at, stray, axis=0)
    return shapely.Polygon(places) if shape.geom_type == "Polygon" else shapely.LineString(places)


ROAD = line((0, 0), (40, 10), (80, 0))


@pytest.mark.parametrize("stray", [(0, 0), (WEST + 30_000, NORTH), (WEST * 10, NORTH)])
@pytest.mark.parametrize(
    ("name", "shape", "at"),
    [
        *((name, box(0, 0, 30, 20), 2) for name in ("buildings", "slopes", "catchments", "proposed_sites", "crowns")),
        *((name, ROAD, at) for name in ("routes", "barriers") for at in (0, 1, 3)),
        *((name, ROAD, 2) for name in ("trails", "drainage", "road_network")),
    ],
)
def test_a_stray_vertex_is_left_out(tmp_path, name, shape, at, stray):
    problems = Problems()
    path = layer(
        tmp_path / "a.geojson",
        {"facility_class": ["R2" if name == "routes" else "B1"]},
        [with_vertex(shape, at, stray)],
    )
    assert frame(name, path, problems).geometry.item().equals(shape)
    assert "stray vertex" in "".join(problems.warnings)


def test_a_stray_in_one_part_of_many_leaves_the_holes(tmp_path):
    parts = [box(0, 0, 90, 90) - box(30, 30), box(200, 0, 50, 50)]
    spoilt = shapely.Polygon(with_vertex(box(0, 0, 90, 90), 2, (0, 0)).exterior, parts[0].interiors)
    path = layer(tmp_path / "a.gpkg", geometry=[shapely.MultiPolygon([spoilt, parts[1]])])
    assert frame("proposed_sites", path).geometry.item().equals(shapely.MultiPolygon(parts))


def test_a_stray_crown_does_not_widen_the_ground_that_was_mapped():
    corners = shapely.get_coordinates(box(0, 0, 3000, 2000))
    assert hull_of(shapely.points([*corners, (0, 0)])).area == 3000 * 2000


def test_an_edit_with_a_stray_vertex_is_not_applied():
    assert "far from the rest" in _usable(with_vertex(box(0, 0), 2, (0, 0)), BUILDINGS)[1]
    assert _usable(box(0, 0), BUILDINGS) == (box(0, 0), "")
    assert "no usable shape" in _usable(None, BUILDINGS)[1]


def test_a_stray_in_degrees_moves_neither_the_building_nor_the_runs_crs(tmp_path):
    house = shapely.box(114.1, 22.3, 114.1002, 22.3002)
    inputs = read(buildings=layer(tmp_path / "b.geojson", geometry=[with_vertex(house, 2, (0, 0))], crs=4326))
    assert inputs.crs == HK
    assert inputs.frames["buildings"].area.item() == pytest.approx(20.6 * 22.15, rel=0.01)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("buildings", box(0, 0, 600, 4)),
        ("slopes", shapely.Polygon(line((0, 0), (0, 8), (300, 0)).coords)),
        ("routes", line((0, 0), (20, 5), (6000, 5))),
        ("routes", line((0, 0), (300, 10), (0, 20))),
    ],
)
def test_long_and_thin_shapes_are_left_alone(tmp_path, name, shape):
    path = layer(tmp_path / "a.geojson", {"facility_class": ["R2" if name == "routes" else "B1"]}, [shape])
    assert frame(name, path).geometry.item().equals(shape)


@pytest.mark.parametrize("side", [0, 20])
def test_a_vast_site_is_cut_only_where_the_risk_is_known(side):
    site = shapely.box(-400_000, -400_000, 400_000, 400_000)
    plots = plots_of(np.array([site]), Grid(0, 0, 10, side, side))
    assert len(plots) == side**2 + 1
    assert shapely.area(plots["geometry"].to_numpy()).sum() == pytest.approx(site.area)
