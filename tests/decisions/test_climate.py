"""`climate.rain_increase`, against values worked on paper from Report 191's Tables B3 and 2."""

import math

import numpy as np
import pytest

import hkqra_gis
from hkqra_gis.core.errors import InputError
from hkqra_gis.hillsides.model.climate import scenario_e_share, storms_by_scenario, storms_per_year
from hkqra_gis.hillsides.runout.parameters import climate_factor
from hkqra_gis.spec.hillsides import HillsideSettings
from hkqra_gis.spec.runout import Storms
from tests.decisions.cases import DENSITY, HOUSE_DEATHS, PER_STORM, STORMS, frames, run, write_pipeline
from tests.publish.test_explain import explained, recomputed_pll
from tests.support import ROOT

# Storms a year above 0, 10, 20, 30 and 35% of a year's rain.
LIMITS = (0, 0.1, 0.2, 0.3, 0.35)
ABOVE = (1.3578, 0.5448, 0.0663, 0.0055, 0.002)
# With 25% more rain, those limits are passed by today's storms of 0, 8, 16, 24 and 28%.
WETTER = np.array(
    [
        1.3578,
        1.3578**0.2 * 0.5448**0.8,
        0.5448**0.4 * 0.0663**0.6,
        0.0663**0.6 * 0.0055**0.4,
        0.0663**0.2 * 0.0055**0.8,
    ]
)
COUNTED = WETTER[:4] - [*WETTER[1:4], 0.002]
QUARTER = "[climate]\nrain_increase = 0.25\n"


def wetter(rain_increase):
    return HillsideSettings().in_climate(rain_increase)


def house():
    return dict(zip(("catchments", "exposures"), frames(), strict=True))


def integral(low, high, at_low, growth, rain_increase):
    """Of a response at_low x exp(growth x (rain - low)) over the storms between two rains, in closed form."""
    total = 0.0
    for band in range(4):
        start = LIMITS[band] * (1 + rain_increase)
        end = LIMITS[band + 1] * (1 + rain_increase)
        decay = math.log(ABOVE[band] / ABOVE[band + 1]) / (end - start)
        a, b = max(low, start), min(high, end if band < 3 else math.inf)
        if a < b:
            first = decay * ABOVE[band] * math.exp(-decay * (a - start)) * at_low * math.exp(growth * (a - low))
            total += first * math.expm1((growth - decay) * (b - a)) / (growth - decay)
    return total


def test_storms_move_up_the_scenarios_and_none_is_lost():
    assert storms_by_scenario(0) == pytest.approx([*STORMS, 0.002])
    assert storms_by_scenario(0.25) == pytest.approx(WETTER - [*WETTER[1:], 0])
    for increase in (0.01, 0.28, 0.99):
        assert storms_per_year(wetter(increase)).sum() == pytest.approx(STORMS.sum())
    landslides = [storms_per_year(wetter(increase)) @ DENSITY for increase in np.linspace(0, 0.99, 34)]
    assert (np.diff(landslides) > 0).all()


def test_scenario_e_grows_by_table_2():
    def landslides(increase):
        first, second = math.log(60 / 8.3) / 0.1, math.log(1000 / 60) / 0.15
        parts = [(0.35, 0.41, 8.3 * math.exp(first * 0.04), first), (0.41, 0.56, 60, second), (0.56, 9, 1000, 0)]
        return sum(integral(*part, increase) for part in parts)

    extra = 0.3 * (STORMS @ DENSITY) * landslides(0.25) / landslides(0) - (WETTER[4] - 0.002) * 10.6811
    assert scenario_e_share(wetter(0.25)) == pytest.approx(extra / (COUNTED @ DENSITY), rel=1e-4)
    assert scenario_e_share(wetter(1e-9)) == pytest.approx(0.3)


def test_the_runout_model_follows_its_own_curve():
    def load(increase):
        rising = integral(0, 0.3, 1, math.log(10) / 0.1, increase)
        return rising + integral(0.3, 9, 1000, 0, increase) - ABOVE[0]

    curve = Storms(tenfold_rain=0.1, one_year_rain=0.15, most_rain=0.3)
    assert climate_factor(wetter(0.25), curve) == pytest.approx(load(0.25) / load(0), rel=1e-4)
    assert climate_factor(wetter(0), curve) == 1


def test_a_house_in_a_wetter_climate_and_its_explanation(tmp_path):
    results = hkqra_gis.run(write_pipeline(tmp_path, QUARTER, **house()), tmp_path / "out")
    pll = COUNTED @ PER_STORM @ HOUSE_DEATHS
    summary = results.summary
    assert summary["hillsides"]["pll"] == pytest.approx(pll)
    assert summary["climate"]["storms_moved_into_e_per_year"] == pytest.approx(WETTER[4] - 0.002)
    extra = summary["hillsides"]["pll_scenario_e_extra"]
    assert extra == pytest.approx(pll * summary["climate"]["scenario_e_share"])
    assert results.breakdowns.set_index("breakdown").loc["extreme_rain", "pll"] == pytest.approx(extra)
    assert any("once in 111 years, not 500" in warning for warning in summary["warnings"])
    assert "hillsides" not in summary["settings_given"]
    text = explained(tmp_path / "out", "c")
    assert recomputed_pll(text) == pytest.approx(pll, rel=1e-3)
    assert "climate.rain_increase = 0.25" in text


def test_no_increase_changes_nothing(tmp_path):
    storm = "[storm]\nmean_annual_mm = 2000\nrain_mm = 500\n"
    today, same = (run(tmp_path, storm + more, **house()) for more in ("", "[climate]\nrain_increase = 0"))
    assert all(table.equals(same.tables[name]) for name, table in today.tables.items())
    assert "climate" not in same.summary
    assert same.summary["hillsides"] == today.summary["hillsides"]


def test_a_storm_is_raised_once_by_both_models():
    inputs = {name: ROOT / "sample_data" / f"{name}.geojson" for name in ("buildings", "slopes")}
    inputs["dem"] = {"path": ROOT / "sample_data" / "dem.tif", "sea_level": 0}

    def storm(rain_mm, increase):
        sections = {"storm": {"rain_mm": rain_mm, "mean_annual_mm": 2000}, "climate": {"rain_increase": increase}}
        return hkqra_gis.run(inputs=inputs, uncertainty={"draws": 0}, **sections).summary

    raised, heavier = storm(360, 0.25), storm(450, 0)
    for key in ("landslides", "deaths", "max_rain_mm"):
        assert raised["storm"][key] == pytest.approx(heavier["storm"][key])
        assert raised["storm"]["runout"][key] == pytest.approx(heavier["storm"]["runout"][key], rel=1e-5)
    factor = raised["climate"]["landslide_factor_runout"]
    assert raised["runout"]["pll"] == pytest.approx(factor * heavier["runout"]["pll"], rel=1e-5)
    assert factor > 1
    assert raised["slopes"]["pll"] == heavier["slopes"]["pll"]
    assert any("Report 177 gives no link" in warning for warning in raised["warnings"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("[climate]\nrain_increase = 16", "write 0.16 for 16%"),
        ("[climate]\nrain_increase = -0.1", "climate.rain_increase"),
        (QUARTER + "[hillsides]\nscenario_frequency = [1, 1, 1, 1]", "count the change twice"),
    ],
)
def test_a_percentage_and_two_climates_are_refused(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, settings, **house())
