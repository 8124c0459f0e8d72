import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hkqra_gis import InputError
from hkqra_gis.studies import road_study

PERIODS = [
    {"hours": 2, "flow_vph": 3000, "speed_kph": 15},
    {"hours": 20, "flow_vph": 1500, "speed_kph": 30},
    {"hours": 2, "flow_vph": 2800, "speed_kph": 15},
]
ROAD = {
    "height_m": 25,
    "scar_area_m2": 450,
    "width_m": 18,
    "crest_to_road_m": 35,
    "road_width_m": 10,
    "periods": PERIODS,
}
ROUNDED_PROBABILITY = 0.44 * 1.09e-4 + 0.55 * 2.61e-3 + 0.01 * 8.94e-3
FLEET = [
    {"name": "car", "percent": 90, "length_m": 5, "persons": 2},
    {"name": "bus", "percent": 10, "length_m": 10, "persons": 50},
]


def study(**changes):
    return road_study(**{key: value for key, value in (ROAD | changes).items() if value is not None})


@pytest.fixture(scope="module")
def paper():
    return study(annual_failure_probability=ROUNDED_PROBABILITY)


def test_the_rainfall_parameters_give_the_papers_probabilities():
    found = study().summary["road"]
    assert found["rainfall"]["class_probabilities"] == pytest.approx([0.44, 0.55, 0.01], abs=0.005)
    assert found["rainfall"]["class_probabilities"][0] == pytest.approx(stats.genextreme.cdf(200, 0.17, 188, 66))
    assert found["annual_failure_probability"] == pytest.approx(1.58e-3, abs=5e-6)


def test_the_observatorys_file_gives_the_papers_fit(real_data):
    daily = real_data / "observatory_daily_rain.csv"
    results = study(rainfall={"daily": daily, "first_year": 1969, "last_year": 2018})
    fit = results.summary["road"]["rainfall"]
    assert (round(fit["location_mm"]), round(fit["scale_mm"]), round(fit["shape"], 2)) == (188, 66, -0.17)
    assert fit["years"] == 50
    assert results.summary["road"]["annual_failure_probability"] == pytest.approx(1.58e-3, abs=1e-5)
    assert not results.summary["warnings"]


def synthetic_rain(years):
    days = pd.date_range("1900-01-01", f"{1899 + years}-12-31")
    rain = pd.Series("Trace", index=days, dtype=object)
    rain[days.day_of_year == 180] = stats.genextreme.ppf((np.arange(years) + 0.5) / years, -0.1, 150, 40)
    return pd.DataFrame({"date": days.strftime("%d/%m/%Y"), "rain_mm": rain.to_numpy()})


def test_a_series_gives_back_its_distribution_and_a_part_year_is_left_out():
    results = study(rainfall={"daily": synthetic_rain(60).iloc[:-100]})
    assert results.road_rain_maxima["year"].tolist() == list(range(1900, 1959))
    assert "1959" in results.problems["record"].tolist()
    fit = study(rainfall={"daily": synthetic_rain(60)}).summary["road"]["rainfall"]
    assert (fit["location_mm"], fit["scale_mm"]) == pytest.approx((150, 40), rel=0.02)
    assert fit["shape"] == pytest.approx(0.1, abs=0.01)


def test_volume_and_runout(paper):
    found = paper.summary["road"]
    assert (round(found["volume_m3"]), round(found["runout_mean_m"], 1)) == (510, 50.7)
    assert round(found["runout_sd_m"], 1) == 19.5


def test_vehicles_and_persons_hit(paper):
    found = paper.summary["road"]
    assert (found["vehicles_hit"], found["persons_hit"]) == pytest.approx((2.325e-3, 1.272e-2), rel=3e-4)
    types = paper.road_vehicles.set_index("vehicle_type").drop("all")
    assert types["persons_hit"].sum() == pytest.approx(found["persons_hit"])
    # The paper's figures share one factor with ours, so the proportions are as printed.
    assert types.loc["private_cars", "vehicles_hit"] / found["vehicles_hit"] == pytest.approx(1.67 / 2.48, rel=0.005)
    assert list(types["vehicles_hit"].nlargest(4).index) == ["private_cars", "goods_vehicles", "motor_cycles", "taxis"]
    most_persons = ["private_cars", "non_franchised_public_buses", "franchised_buses", "goods_vehicles"]
    assert list(types["persons_hit"].nlargest(4).index) == most_persons
    assert "fn_curve" not in paper.tables


def test_verdicts(paper):
    verdicts = paper.road_vehicles.set_index("vehicle_type")["verdict"]
    assert verdicts[verdicts != "alarp"].to_dict() == {
        "all": "unacceptable",
        "private_cars": "unacceptable",
        "special_purpose_vehicles": "broadly_acceptable",
    }
    sweeps = dict(list(paper.road_sweeps.groupby("varied")))
    by_probability = sweeps["failure_probability"].set_index("annual_failure_probability")["verdict"]
    assert by_probability[[1e-6, 1e-4, 1e-2]].tolist() == ["broadly_acceptable", "alarp", "unacceptable"]
    assert sweeps["density"].set_index("density_per_km")["verdict"][[10, 50]].tolist() == ["alarp", "unacceptable"]


@pytest.mark.parametrize(
    ("limit", "within", "beyond"),
    [("tolerable", "alarp", "unacceptable"), ("acceptable", "broadly_acceptable", "alarp")],
)
def test_the_verdict_turns_at_each_limit(paper, limit, within, beyond):
    probability = paper.summary["road"][f"{limit}_failure_probability"]
    sweeps = study(
        sweep_probabilities=[probability * 0.999, probability * 1.001], sweep_densities_per_km=[]
    ).road_sweeps
    assert sweeps["verdict"].tolist() == [within, beyond]


@pytest.mark.parametrize("passengers", ["independent", "whole_vehicles"])
@pytest.mark.parametrize("lengths", [1, 2])
def test_the_curve_agrees_with_a_direct_simulation(passengers, lengths):
    rng = np.random.default_rng(0)
    draws = 400_000
    runout_m = 10 ** (0.085 * np.log10(510.46) + np.log10(25) + 0.047 + rng.normal(0, 0.161, draws))
    per_m = rng.choice([3000 / 15, 1500 / 30, 2800 / 15], draws, p=[2 / 24, 20 / 24, 2 / 24]) / 1000
    exposed = np.clip((runout_m - 35) / 10, 0, 1) * per_m
    cars, buses = exposed * 0.9 * (18 + lengths * 5), exposed * 0.1 * (18 + lengths * 10)
    whole = 2 * rng.poisson(cars) + 50 * rng.poisson(buses)
    persons = whole if passengers == "whole_vehicles" else rng.poisson(2 * cars + 50 * buses)

    results = study(annual_failure_probability=0.01, vehicles=FLEET, passengers=passengers, vehicle_lengths=lengths)
    curve = results.road_fn_curve.query("vehicle_type == 'all'").set_index("persons")["hit_frequency"]
    for n in (1, 3, 10, 40, 55):
        assert curve[n] / 0.01 == pytest.approx((persons >= n).mean(), abs=0.003)
    assert curve.sum() == pytest.approx(results.summary["road"]["persons_hit"], rel=1e-9)
    assert curve.sum() / 0.01 == pytest.approx(persons.mean(), rel=0.01)


@pytest.mark.parametrize("changes", [{"crest_to_road_m": 0}, {"crest_to_road_m": 600}, {"road_width_m": 900}])
def test_every_curve_sums_to_its_persons_at_the_extremes(changes):
    results = study(**changes, passengers="whole_vehicles")
    sums = results.road_fn_curve.groupby("vehicle_type")["hit_frequency"].sum()
    expected = results.road_vehicles.set_index("vehicle_type")["persons_hit"]
    assert sums[expected.index].tolist() == pytest.approx(expected.tolist(), rel=1e-6, abs=0)


def test_an_empty_road_tolerates_anything():
    found = study(periods=[{"hours": 24, "flow_vph": 0, "speed_kph": 50}]).summary["road"]
    assert (found["persons_hit"], found["verdict"], found["tolerable_failure_probability"]) == (
        0,
        "broadly_acceptable",
        1,
    )


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"road_width_m": -10}, "road_width_m"),
        ({"periods": PERIODS[:2]}, "hours of periods must sum to 24, not 22"),
        ({"periods": [{"hours": 24, "flow_vph": 100, "speed_kph": 0}]}, r"periods\[1\].speed_kph"),
        ({"volume_m3": 500}, "scar_area_m2 or volume_m3"),
        ({"scar_area_m2": None}, "scar_area_m2 or volume_m3"),
        ({"annual_failure_probability": 1.5}, "annual_failure_probability"),
        ({"vehicles": FLEET[:1]}, "percent of vehicles"),
        ({"rainfall": {"location_mm": -0.17, "scale_mm": 66, "shape": 188}}, "location_mm"),
        ({"rainfall": {"scale_mm": 70}}, "together"),
        ({"rainfall": {"daily": synthetic_rain(3)}}, "daily.*10 whole years"),
        ({"rainfall": {"daily": pd.concat([synthetic_rain(1)] * 2)}}, "daily.*twice"),
        ({"rainfall": {"daily": pd.DataFrame({"rain_mm": [1, 2]})}}, "daily.*date"),
    ],
)
def test_impossible_input_names_its_key(changes, named):
    with pytest.raises(InputError, match=named):
        study(**changes)
