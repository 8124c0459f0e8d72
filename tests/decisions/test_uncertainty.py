import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hkqra_gis.hillsides.model.uncertainty import intervals_of
from hkqra_gis.hillsides.report_191.variants import hillside_variants
from hkqra_gis.spec.decisions import UncertaintySettings
from hkqra_gis.spec.hillsides import HillsideSettings
from tests.decisions.cases import frames, random_frames, risk_of

CERTAIN = {"rate_shape": 1e12, "shared_rate_factor": 1, "zone_shift_chance": 0, "model_weights": (0, 1, 0)}
HOUSE_PLL = 5.442e-3


def rank_uncertainty(catchments, variants, hillsides, settings):
    return intervals_of(catchments, variants.pll_by_zone_shift(hillsides.update), hillsides, settings, 1)


def intervals(catchments, exposures, update="half", **settings):
    hillsides = HillsideSettings(update=update)
    variants = hillside_variants(catchments, exposures, hillsides)
    found = rank_uncertainty(catchments, variants, hillsides, UncertaintySettings(**settings))
    return found.catchments.set_axis(catchments["catchment_id"])


def pll_of(catchments, exposures, **settings):
    pll = risk_of(catchments, exposures, **settings).exposure_pll()["pll"]
    return pll.groupby(exposures["catchment_id"]).sum().reindex(catchments["catchment_id"], fill_value=0)


def ends(table):
    return list(table[["pll_lower", "pll_upper"]].iloc[0])


def test_with_nothing_uncertain_the_intervals_close_on_the_ranking():
    catchments, exposures = random_frames(200)
    table, pll = intervals(catchments, exposures, **CERTAIN, draws=20), pll_of(catchments, exposures)
    np.testing.assert_allclose(table[["pll_lower", "pll_upper"]], np.column_stack([pll, pll]), rtol=1e-4)
    rank = pll.rank(method="first", ascending=False)
    assert list(table["rank_best"]) == list(table["rank_worst"]) == list(rank)
    assert list(table["chance_top_100"]) == list(rank <= 100)


@pytest.mark.parametrize(("update", "shape"), [("half", 5), ("none", 2)])
def test_the_rate_is_a_gamma_that_recorded_landslides_narrow(update, shape):
    table = intervals(*frames(), update, **CERTAIN | {"rate_shape": 2}, draws=10_000)
    expected = pll_of(*frames(), update=update).iloc[0] * stats.gamma.ppf([0.05, 0.95], shape) / shape
    assert ends(table) == pytest.approx(expected, rel=0.06)


def test_the_shared_rate_is_a_lognormal_with_a_mean_of_one():
    median = np.exp(-((np.log(3) / 1.645) ** 2) / 2)
    table = intervals(*frames(), **CERTAIN | {"shared_rate_factor": 3})
    assert ends(table) == pytest.approx([HOUSE_PLL * median / 3, HOUSE_PLL * median * 3], rel=0.01)


@pytest.mark.parametrize(("zone", "zones_at_ends"), [(4, (5, 3)), (1, (2, 1)), (8, (8, 7))])
def test_zones_shift_by_one_and_stay_on_the_chart(zone, zones_at_ends):
    table = intervals(*frames(exposures=[{"zone": zone}]), **CERTAIN | {"zone_shift_chance": 0.25})
    expected = [pll_of(*frames(exposures=[{"zone": end}])).iloc[0] for end in zones_at_ends]
    assert ends(table) == pytest.approx(expected, rel=1e-4)


def test_an_error_in_the_zone_chart_does_not_average_out_over_many_catchments():
    names = [{"catchment_id": f"c{number}"} for number in range(400)]
    catchments, exposures = frames(names, names)
    hillsides = HillsideSettings()
    variants = hillside_variants(catchments, exposures, hillsides)
    settings = UncertaintySettings(**CERTAIN | {"zone_shift_chance": 0.25})
    expected = [400 * pll_of(*frames(exposures=[{"zone": zone}])).iloc[0] for zone in (5, 3)]
    assert rank_uncertainty(catchments, variants, hillsides, settings).total_pll == pytest.approx(expected, rel=1e-4)


def test_the_models_span_low_to_high():
    table = intervals(*frames(), **CERTAIN | {"model_weights": None})
    assert ends(table) == pytest.approx([pll_of(*frames(), model=name).iloc[0] for name in ("low", "high")], rel=1e-4)


def test_equal_catchments_have_equal_chances():
    names = [{"catchment_id": f"c{number}"} for number in range(400)]
    table = intervals(*frames(names, names))
    assert table["chance_top_100"].sum() == pytest.approx(100)
    # Independent draws give a binomial spread.
    assert table["chance_top_100"].std() == pytest.approx(np.sqrt(0.25 * 0.75 / 1000), rel=0.15)
    assert list(table[["rank_best", "rank_worst"]].mean()) == pytest.approx([20.5, 380.5], abs=1)


def test_draws_depend_on_the_seed_but_not_on_row_order_or_neighbours():
    catchments, exposures = random_frames(150)
    table = intervals(catchments, exposures)
    shuffled = intervals(
        *(frame.sample(frac=1, random_state=0, ignore_index=True) for frame in (catchments, exposures))
    )
    pd.testing.assert_frame_equal(shuffled.sort_index(), table)
    few = catchments[40:50].reset_index(drop=True)
    alone = intervals(few, exposures[exposures["catchment_id"].isin(few["catchment_id"])])
    pd.testing.assert_frame_equal(alone[["pll_lower", "pll_upper"]], table[["pll_lower", "pll_upper"]][40:50])
    assert not intervals(catchments, exposures, seed=1).equals(table)
