"""A barrier holds the share of the front that it spans, and holds it once, in both models. The hills are synthetic."""

import numpy as np
import pytest
import shapely
from shapely.ops import substring

from hkqra_gis.core.grid import Grid
from hkqra_gis.hillsides.barriers.fronts import Fronts, lay_walls, pass_steps, reach_m
from hkqra_gis.hillsides.catchments.exposure.barriers.network import places_along
from hkqra_gis.terrain.paths import Paths
from tests.hillsides.made import Site, gully, plane, road
from tests.hillsides.test_barriers import by_id, walled

BOTH = "[uncertainty]\ndraws = 0\n"
HALF_OF_H2_M3 = 632.5


def risks(made, *lines, capacity_m3=HALF_OF_H2_M3):
    """The PLL by [facility, model]."""
    if lines:
        walled(made, *lines, capacity_m3=capacity_m3)
    return by_id(made.screen(by_both=True)).sort_index()[["pll_report_191", "pll_runout"]].to_numpy(float)


def passed(*lines, held=1.0, bank=0.0):
    """The share of a 20 m front that passes, as it runs due south down a floor with these banks."""
    grid = Grid(west_m=0.0, north_m=200.0, cell_m=5.0, rows=40, columns=40)
    heights_m = np.tile(bank * np.abs(np.arange(2.5, 200, 5) - 102.5), 40).astype(np.float32)
    fronts = Fronts(np.array([20.0]), 5.0, heights_m, 40, 5.0)
    shapes = shapely.transform(np.array(lines), lambda points: np.add(points, (102.5, 100)))
    walls = lay_walls(shapes, np.resize(held, (len(lines), 1)), grid)
    places = np.array([(102.5, y_m, 0, 1) for y_m in np.arange(2.5, 200, 5)])
    steps = np.column_stack([np.arange(39), np.arange(1, 40)])
    return pass_steps(walls, fronts, places, steps, np.ones(39), np.eye(40)[0], reach_m(fronts))[0].prod()


@pytest.mark.parametrize(
    ("lines", "options", "expected"),
    [
        ([road(0, -1, 1)], {}, 0.9),
        ([road(0, 0.35, 40)], {}, 1 - 9.65 / 20),
        ([road(0, 11, 40)], {}, 1),
        ([shapely.LineString([(-3, -4), (3, 4)])], {}, 0.7),
        ([shapely.LineString([(4, -30), (4, 30)])], {}, 1),
        # Banks of 1 in 1 keep the front to 10 m.
        ([road(0, -1, 1)], {"bank": 1}, 0.8),
        ([road(0, -5, 5)], {"bank": 1}, 0),
        # Side by side, with a gap of 8 m.
        ([road(0, -30, -4), road(0, 4, 30)], {}, 0.4),
        ([road(0, -30, 0), road(0, 0, 30)], {"held": [1, 0.2]}, 0.4),
        ([road(0, -30, 30), road(4, -30, 30)], {"held": 0.5}, 0.5),
        ([shapely.box(-30, -6, 30, 6), road(0, -30, 30)], {"held": 0.5}, 0.5),
        ([road(0, -30, 30), road(12, -30, 30)], {"held": 0.5}, 0.25),
        ([road(0, -1, 1), road(20, -1, 1)], {}, 0.81),
    ],
)
def test_the_share_that_passes_is_as_worked_on_paper(lines, options, expected):
    assert passed(*lines, **options) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("surface", "seed"), [(plane, 0), (gully(0.5), 1)])
def test_drawing_changes_nothing_and_length_and_position_change_risk_smoothly(tmp_path, surface, seed):
    random = np.random.default_rng(seed)
    made = Site(tmp_path, surface, random.uniform(0, 90)).houses(house=(-25, 0))
    made.add("routes", [road(-50, -60, 60)], facility_id=["road"], facility_class="R4")
    bare = risks(made)
    line = shapely.LineString(np.column_stack([[-14, 0, 14], random.uniform(-12, -6, 3)]))
    whole = risks(made, line)
    assert (whole < 0.95 * bare).all()
    cuts = [0, *np.sort(random.uniform(0, line.length, 3)), line.length]
    pieces = [substring(line, *cuts[at : at + 2]) for at in range(4)]
    redrawn = [pieces[2], pieces[0].reverse(), pieces[3], pieces[1].reverse(), pieces[2].reverse()]
    np.testing.assert_allclose(risks(made, *redrawn), whole, rtol=1e-5)
    np.testing.assert_allclose(risks(made, line, line.reverse()), whole, rtol=1e-5)

    # Its end is drawn past the house in strides of 4 m, about half the width of the narrowest front.
    ends_m = np.arange(-8, 9, 4) + random.uniform(-2, 2)
    by_length = np.array([risks(made, road(-8, -40, end_m), capacity_m3=2e5) for end_m in ends_m]) / bare
    assert (np.diff(by_length, axis=0) < 0).all()
    assert (np.diff(by_length, axis=0) > -0.4).all()
    shifts_m = random.uniform(-1, 1, (2, 2))
    for shift_m in shifts_m:
        np.testing.assert_allclose(
            risks(made, shapely.affinity.translate(line, *shift_m)) / bare, whole / bare, atol=0.06
        )


@pytest.mark.parametrize(
    ("surface", "bearing_deg", "cell_m"), [(plane, 25, 5), (gully(0.5), 50, 5), (gully(0.2), 0, 10)]
)
def test_nothing_leaks_through_a_slanting_barrier_that_spans_it_all(tmp_path, surface, bearing_deg, cell_m):
    made = Site(tmp_path, surface, bearing_deg, cell_m).houses(house=(-22, 0))
    bare = risks(made)
    line = shapely.LineString([(-300, -2), (-20, -2), (20, -22), (300, -22)])
    results = walled(made, line, capacity_m3=2e5).run(BOTH)
    house = by_id(results).loc["house"]
    assert (house[["pll_report_191", "pll_runout"]].to_numpy(float) < 0.01 * bare).all()
    assert house["pll_unmitigated"] == pytest.approx(bare[0, 0])
    assert results.summary["runout"]["pll_unmitigated"] == pytest.approx(bare[0, 1], rel=1e-3)


def test_a_heading_does_not_depend_on_where_the_tile_begins():
    # Eight steps of 2.5 m along a 3-4-5 line, with a bend at each end that is just beyond the middle's chord.
    steps_m = [(0, 0), (2.5, 0), *[(1.5, 2)] * 8, (0, 2.5)]
    following = np.append(np.arange(1, len(steps_m)), -1)
    for corner_m in np.random.default_rng(0).uniform(0, 30_000, (200, 2)):
        points = np.zeros((len(steps_m), 5))
        points[:, :2] = corner_m + np.cumsum(steps_m, axis=0) @ np.array([[0.96, 0.28], [-0.28, 0.96]])
        places = places_along(Paths(points, np.array([0, len(points)])), following)
        assert places[5, 2:] == pytest.approx([0.352, 0.936])
