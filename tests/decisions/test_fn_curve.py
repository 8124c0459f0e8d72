import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hkqra_gis.hillsides.report_191.events import hillside_events
from hkqra_gis.risk.fn_curve import Events, fn_curve, poisson_events, site_curves
from tests.decisions.cases import HOUSE_VULNERABILITY, PER_YEAR, curve_sums, frames, random_frames, risk_of


def curve_of(catchments, exposures):
    events = hillside_events(catchments, exposures, risk_of(catchments, exposures))
    return fn_curve(events.per_year, events.deaths)


def test_a_fraction_of_a_death_is_shared_between_whole_numbers():
    assert fn_curve([0.1, 0.01], [0.25, 3.5]) == pytest.approx([0.035, 0.01, 0.01, 0.005])


def test_harmless_events_give_no_curve():
    assert len(fn_curve([], [])) == len(fn_curve([1, 0], [0, 9])) == 0


def test_rounding_error_adds_no_step():
    assert len(fn_curve(1.0, (0.1 + 0.2) * 10)) == 3


@pytest.mark.parametrize(("per_year", "deaths"), [(np.nan, 1), (1, -1), (1, np.inf)])
def test_a_blank_or_negative_event_is_refused(per_year, deaths):
    with pytest.raises(ValueError, match="finite"):
        fn_curve(per_year, deaths)


@given(st.lists(st.tuples(st.integers(0, 3), st.floats(1e-12, 10), st.floats(1e-9, 400)), min_size=1, max_size=30))
def test_each_site_has_the_curve_of_its_own_events_and_keeps_its_pll(rows):
    events = Events(*map(np.array, zip(*rows, strict=True)))
    for site, steps in site_curves(events).groupby("site"):
        own = events.site == site
        curve = np.repeat(steps["frequency"], steps["n_to"] - steps["n_from"] + 1).to_numpy()
        np.testing.assert_allclose(curve, fn_curve(events.per_year[own], events.deaths[own]), rtol=1e-9)
        assert curve.sum() == pytest.approx(events.per_year[own] @ events.deaths[own], rel=1e-9, abs=0)


@pytest.mark.parametrize("mean", [1e-9, 0.3, 12, 900])
def test_poisson_deaths(mean):
    curve = fn_curve(*poisson_events(0.01, mean))
    assert curve.sum() == pytest.approx(0.01 * mean, rel=1e-10, abs=0)
    np.testing.assert_allclose(curve, 0.01 * stats.poisson.sf(np.arange(len(curve)), mean), rtol=1e-6, atol=1e-16)


def test_one_house_on_paper():
    # H1 takes in one person, H2 two and H3 three; a collapse adds the four upstairs.
    struck, fallen = PER_YEAR * HOUSE_VULNERABILITY, PER_YEAR * [0, 0.042, 0.22, 0]
    expected = [struck.sum(), struck[1:].sum(), fallen[1] + struck[2], *[fallen.sum()] * 3, fallen[2]]
    assert curve_of(*frames()) == pytest.approx(expected)
    assert sum(expected) == pytest.approx(5.442e-3, rel=1e-5)


def test_two_houses_in_one_path_are_one_event():
    one, two = curve_of(*frames()), curve_of(*frames(exposures=[{"facility_id": "a"}, {"facility_id": "b"}]))
    assert two == pytest.approx(np.repeat(one, 2))


@pytest.mark.parametrize("positions_m", [(100, 500), (np.nan, np.nan)])
def test_houses_far_apart_below_an_open_slope_are_never_struck_together(positions_m):
    slope = [{"catchment_type": "S", "toe_length_m": 600.0}]
    houses = [{"facility_id": name, "toe_position_m": at} for name, at in zip("ab", positions_m, strict=True)]
    assert curve_of(*frames(slope, houses)) == pytest.approx(2 * curve_of(*frames(slope)))


@pytest.mark.parametrize("model", ["low", "best", "high"])
def test_every_catchment_curve_sums_to_its_pll(model):
    catchments, exposures = random_frames(300)
    risk = risk_of(catchments, exposures, model=model)
    pll = risk.exposure_pll()["pll"].groupby(risk.catchment_row).sum()
    sums = curve_sums(site_curves(hillside_events(catchments, exposures, risk)), "site")
    assert list(sums.index) == list(pll.index[pll > 0])
    np.testing.assert_allclose(sums, pll[pll > 0], rtol=1e-9)


def assert_simulation_agrees(curve, deaths, landslides_per_year, random):
    deaths = np.floor(deaths + random.random(len(deaths)))
    simulated = np.array([(deaths >= n).sum() for n in range(1, len(curve) + 2)])
    expected = np.append(curve, 0) / landslides_per_year * len(deaths)
    assert expected[4] > 100
    assert (np.abs(simulated - expected) <= 4 * np.sqrt(expected)).all()


def test_a_simulated_valley_agrees_with_its_curve():
    exposures = [
        {"facility_id": "near", "zone": 2.0},
        {"facility_id": "aside", "location_factor": 0.5},
        {"facility_id": "road", "facility_class": "R3", "zone": 3.0},
    ]
    random, count = np.random.default_rng(1), 1_000_000
    size = random.choice(4, count, p=PER_YEAR / PER_YEAR.sum())
    stops, strays = random.random((2, count))

    def of_size(*values):
        return np.array(values)[size]

    people = of_size(0.5, 1, 1.5, 1.5)
    near = 2 * people * (stops < of_size(0.071, 0.848, 0.944, 0.95)) + 4 * (stops < of_size(0, 0.16, 0.438, 0.64))
    aside = 2 * people * (stops < HOUSE_VULNERABILITY[size]) * (strays < of_size(0.5, 0.5, 2 / 3, 1))
    aside += 4 * (stops < of_size(0, 0.042, 0.22, 0.385)) * (strays < 0.25)
    road = 0.5 * people * (stops < of_size(0.067, 0.775, 0.931, 0.95))
    assert_simulation_agrees(curve_of(*frames(exposures=exposures)), near + aside + road, PER_YEAR.sum(), random)


def test_a_simulated_open_slope_agrees_with_its_curve():
    places_m = {"a": 60.0, "b": 75.0, "c": 140.0}
    houses = [{"facility_id": name, "zone": 1.0, "toe_position_m": at} for name, at in places_m.items()]
    catchments, exposures = frames([{"catchment_type": "S", "toe_length_m": 200.0}], houses)
    per_year = risk_of(catchments, exposures).frequency.per_year.sum(axis=(0, 1))
    random, count = np.random.default_rng(2), 1_000_000
    size = random.choice(4, count, p=per_year / per_year.sum())
    stops, middle_m = random.random(count), random.uniform(0, 200, count)

    houses_hit = sum(np.abs(middle_m - at) < np.array([12, 30, 60, 100])[size] / 2 for at in places_m.values())
    each = 2 * (stops < np.array([0.0473, 0.798, 0.936, 0.95])[size])
    each += 4 * (stops < np.array([0, 0.085, 0.67, 0.913])[size])
    assert_simulation_agrees(curve_of(catchments, exposures), houses_hit * each, per_year.sum(), random)
