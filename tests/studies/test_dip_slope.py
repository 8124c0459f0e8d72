import math

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from hkqra_gis import InputError
from hkqra_gis.studies import dip_slope_study
from hkqra_gis.studies.dip_slope import weak_layer

SLOPE = {"thickness_m": 4, "mean_tan_phi": 0.335, "fluctuation_m": 5.5, "limiting_tan_phi": 0.274, "fatalities": 4}
SAMPLES = [{"z_m": 0.75, "tan_phi": 0.418}, {"z_m": 1.5, "tan_phi": 0.251}]
# Table 5 at 100%, 50% and 0% of the anchor force, for 100 cm and then 10 cm of movement.
LIMITING = [0.209, 0.220, 0.225, 0.240, 0.255, 0.274]
TABLES_6_AND_7 = {
    (0.4, math.inf): "0.0085 0.012 0.014 0.023 0.035 0.058",
    (0.4, 7.0): "0.043 0.060 0.070 0.11 0.15 0.23",
    (0.335, math.inf): "0.030 0.043 0.050 0.078 0.12 0.18",
    (0.335, 5.5): "0.16 0.22 0.24 0.34 0.46 0.61",
}


def study(**changes):
    keys = {key: value for key, value in (SLOPE | {"draws": 100} | changes).items() if value is not None}
    return dip_slope_study(**keys)


def summary(**changes):
    return study(**changes).summary["dip_slope"]


@pytest.mark.parametrize(("layer", "printed"), TABLES_6_AND_7.items())
def test_every_probability_of_tables_6_and_7(layer, printed):
    slopes = pd.DataFrame({"slope_id": list("abcdef"), "limiting_tan_phi": LIMITING})
    table = study(mean_tan_phi=layer[0], fluctuation_m=layer[1], limiting_tan_phi=None, slopes=slopes).dip_slopes
    for ours, text in zip(table.sort_values("slope_id")["failure_probability"], printed.split(), strict=True):
        if text == "0.11":  # The paper has rounded 0.1048 twice.
            ours = round(ours, 3) + 1e-9
        assert round(ours, len(text) - 2) == float(text)


def test_equations_6_and_7():
    found = summary()
    assert found["failure_probability"] == pytest.approx(0.6095, abs=5e-5)
    assert found["uniform_failure_probability"] == pytest.approx(stats.norm.cdf(0.274, 0.335, 0.067))
    assert found["risk_level"] == "hazardous"


def test_a_very_safe_slope_keeps_its_digits_and_a_hopeless_one_is_certain():
    expected = stats.norm.sf(9) * 2.87 + 2 * stats.norm.pdf(9)
    assert weak_layer.failure_probability(0.1, 1.0, 0.1, 1, 1) == pytest.approx(expected, rel=1e-9, abs=0)
    assert weak_layer.failure_probability(2.0, 0.1, 0.01, 1, [1, math.inf]).tolist() == [1, 1]


def test_equation_13():
    assert weak_layer.level_limits(4) == pytest.approx([0.0095, 0.028, 0.16], rel=0.015)
    levels = weak_layer.risk_level([0.025, 0.0251, 0.063, 0.0631, 0.16, 0.161], 1)
    assert levels.tolist() == ["accepted", "intermediate", "intermediate", "unaccepted", "unaccepted", "hazardous"]
    assert weak_layer.risk_level(0.17, 0.01) == "hazardous"


def test_a_range_of_fatalities_gives_a_range_of_levels():
    found = summary(mean_tan_phi=0.4, fluctuation_m=math.inf, limiting_tan_phi=0.22, fatalities=[1, 100])
    assert (found["best_risk_level"], found["risk_level"]) == ("accepted", "unaccepted")


def first_passage(limit, cycles):
    """The same chance from the backward Kolmogorov equation of the field, by finite differences."""
    x, step = np.linspace(limit, 7, 401, retstep=True)
    x = x[1:]
    down, up = 1 / step**2 + x / (2 * step), 1 / step**2 - x / (2 * step)
    generator = np.diag(down[1:], -1) + np.diag(up[:-1], 1) - np.eye(len(x)) * 2 / step**2
    generator[-1, -1] += up[-1]
    return 1 - (linalg.expm(2 * cycles * generator).sum(axis=1) * stats.norm.pdf(x)).sum() * step


@pytest.mark.parametrize(("limiting", "cycles"), [(0.274, 4 / 5.5), (0.16, 4 / 5.5), (0.2, 10), (0.3, 0.1)])
def test_the_simulation_solves_the_first_passage_problem(limiting, cycles):
    fails = weak_layer.simulate(np.array([limiting]), 0.335, 0.2, cycles, 20_000, 1)[0]
    expected = first_passage((limiting / 0.335 - 1) / 0.2, cycles)
    assert fails.mean() == pytest.approx(expected, abs=3.5 * fails.std() / math.sqrt(len(fails)))


def test_the_simulation_is_seeded_and_warns_when_it_finds_a_worse_level():
    assert summary(seed=3) == summary(seed=3) != summary(seed=4)
    found = study(limiting_tan_phi=0.155, draws=10_000).summary
    assert found["dip_slope"]["risk_level"] == "intermediate"
    assert "which is 'unaccepted'" in found["warnings"][0]


def test_the_likelihood_is_equation_11():
    z_m, tan_phi = np.array([2.0, 0.3, 1.1, 3.9]), np.array([0.3, 0.41, 0.36, 0.28])
    covariance = 0.068**2 * np.exp(-2 * np.abs(z_m - z_m[:, None]) / 2.5)
    expected = stats.multivariate_normal(np.full(4, 0.34), covariance).logpdf(tan_phi)
    assert weak_layer.log_likelihood(z_m, tan_phi, 0.34, 0.2, 2.5) == pytest.approx(expected)


@pytest.mark.parametrize(("mean", "printed_m"), [(0.4, 7.0), (0.335, 5.5)])
def test_the_printed_scales_need_a_variance_that_is_not_squared(mean, printed_m):
    fit = weak_layer.fit_fluctuation(np.array([0.75, 1.5]), np.array([0.418, 0.251]), mean, math.sqrt(0.2 / mean))
    assert fit.best_m == pytest.approx(printed_m, abs=0.3)


def test_samples_from_a_known_field_give_back_its_scale():
    z_m = np.linspace(0, 100, 400)
    field = stats.multivariate_normal(np.full(400, 0.5), 0.1**2 * np.exp(-2 * np.abs(z_m - z_m[:, None]) / 2.0))
    samples = pd.DataFrame({"z_m": z_m, "phi_deg": np.degrees(np.arctan(field.rvs(random_state=1)))})
    found = summary(thickness_m=100, mean_tan_phi=None, fluctuation_m=None, samples=samples)
    lowest_m, highest_m = found["samples"]["fluctuation_interval_m"]
    assert 1.4 < lowest_m < found["fluctuation_m"] < highest_m < 2.8
    assert found["mean_tan_phi"] == pytest.approx(0.5, abs=0.04)


def test_the_two_samples_give_the_mean_but_cannot_fix_the_scale():
    assert summary(mean_tan_phi=None, samples=SAMPLES)["mean_tan_phi"] == pytest.approx(0.3345)
    assert summary(mean_tan_phi=None, samples=[0.418, 0.251])["mean_tan_phi"] == pytest.approx(0.3345)
    with pytest.raises(InputError, match=r"samples.*no correlation.*fluctuation_m"):
        study(fluctuation_m=None, samples=SAMPLES)


ANCHORS = [
    {"force_percent": force, "limiting_tan_phi": limit} for force, limit in ((100, 0.22), (0, 0.274), (50, 0.24))
]


def test_the_least_force_is_interpolated_but_never_extrapolated():
    uniform = {"mean_tan_phi": 0.4, "fluctuation_m": math.inf, "anchors": ANCHORS, "limiting_tan_phi": None}
    needed = stats.norm.ppf(0.063 * 4**-0.575, 0.4, 0.08)
    found = summary(**uniform, wanted_level="intermediate")
    assert found["least_force_percent"] == pytest.approx(50 * (0.274 - needed) / (0.274 - 0.24))
    assert found["limiting_tan_phi"] == 0.22
    assert summary(**uniform, wanted_level="unaccepted")["least_force_percent"] == 0
    assert summary(**uniform, wanted_level="accepted")["least_force_percent"] is None


def test_a_large_table_agrees_with_slopes_run_alone():
    rng = np.random.default_rng(0)
    slopes = pd.DataFrame({"thickness_m": rng.uniform(1, 8, 5000), "limiting_tan_phi": rng.uniform(0.1, 0.3, 5000)})
    table = study(slopes=slopes.assign(slope_id=slopes.index.map("S{}".format))).dip_slopes.set_index("slope_id")
    assert len(table) == 5000
    alone = summary(**slopes.iloc[17])
    assert table.loc["S17", "failure_probability"] == pytest.approx(alone["failure_probability"])
    assert table.loc["S17", "risk_level"] == alone["risk_level"]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"thickness_m": -4}, "thickness_m"),
        ({"thickness_m": None}, "thickness_m"),
        ({"samples": SAMPLES[:1]}, "samples needs two"),
        ({"samples": [0.4, 0.3], "fluctuation_m": None}, "z_m"),
        ({"samples": [{"z_m": 0, "tan_phi": 0.4}, {"z_m": 9, "tan_phi": 0.3}]}, "z_m.*thickness_m"),
        ({"mean_tan_phi": 18.5}, "mean_tan_phi"),
        ({"fluctuation_m": math.nan}, "fluctuation_m"),
        ({"fatalities": 0}, "fatalities"),
        ({"cov": 20}, "cov"),
        ({"anchors": [*ANCHORS, {"force_percent": 120, "limiting_tan_phi": 0.3}]}, "anchors.*rises"),
        ({"thickness": 4}, "thickness_m"),
        ({"slopes": pd.DataFrame({"slope_id": ["a"], "thickness_m": [-1]})}, "thickness_m"),
        ({"slopes": pd.DataFrame({"slope_id": ["a"]}), "fatalities": None}, "fatalities is blank for a"),
    ],
)
def test_impossible_input_names_its_key(changes, named):
    with pytest.raises(InputError, match=named):
        study(**changes)
