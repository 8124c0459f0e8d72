"""The factors by the record, from simulated incidents whose true factors are known."""

import numpy as np
import pandas as pd
import pytest

from hkqra_gis.decisions.record.fitting import fit_factors, yearly_variance
from hkqra_gis.decisions.record.links import HAZARD_BANDS
from hkqra_gis.hillsides.model.by_record import estimate
from tests.decisions.cases import DENSITY, STORMS

# A territory of about Hong Kong's size, by [building or route, hazard].
STRIKES_PER_YEAR = np.array([[3.3, 1.2, 0.15, 0.03], [5.3, 1.3, 0.1, 0.02]])
DEATHS_PER_STRIKE = np.array([[0.13, 2.0, 5.0, 12.0], [0.25, 1.5, 4.0, 8.0]])
MAN_MADE_PER_YEAR = np.array([[8, 2, 0.15, 0.02], [9, 1.2, 0.1, 0.02]])
REPORTED = (0.6, 0.7, 0.9, 0.9)
# A fatal incident's toll is geometric with this mean, so that large landslides kill rarely and many at once.
MEAN_TOLL = np.array([[1.5, 2, 5, 10], [1.2, 1.5, 2.5, 2.5]])


def rows(link, ground, predicted, recorded):
    cells = {"facility_kind": np.repeat(["building", "route"], 4), "volume_band": HAZARD_BANDS * 2}
    return pd.DataFrame(cells | {"predicted": predicted.ravel(), "recorded": recorded.ravel()}).assign(
        link=link, ground=ground
    )


def simulated(random, years, on_strikes, on_deaths):
    """Whole storms come at Table B3's rates. How much is reported, and how deadly man-made slopes are, is not known."""
    weather, luck = random.poisson(STORMS * years, (2, 4)) @ DENSITY / (STORMS @ DENSITY)
    reported = np.array(REPORTED) ** random.uniform(0.2, 1.8)
    natural = random.binomial(random.poisson(STRIKES_PER_YEAR * on_strikes * weather), reported)
    parts = [rows("strikes", "natural", STRIKES_PER_YEAR * years, natural)]
    man_made = random.poisson(MAN_MADE_PER_YEAR * years)
    for ground, count, deadliness in (("natural", natural, 1), ("man_made", man_made, 3 ** random.uniform(-1, 1))):
        fatal = random.poisson(count * DEATHS_PER_STRIKE * on_deaths * luck / years * deadliness / MEAN_TOLL)
        deaths = fatal + (fatal > 0) * random.negative_binomial(np.maximum(fatal, 1), 1 / MEAN_TOLL)
        parts.append(rows("deaths_in_strikes", ground, count * DEATHS_PER_STRIKE, deaths))
    return pd.concat(parts, ignore_index=True)


def test_the_intervals_cover_the_truth_about_nine_times_in_ten():
    """The true factors are not drawn from the fit's own prior."""
    random = np.random.default_rng(0)
    totals, factors = [], []
    for _ in range(300):
        shared = np.exp(random.uniform(np.log([0.15, 0.08]), np.log([2.5, 2.5])))[:, None, None]
        truth = shared * 2 ** random.uniform(-1, 1, (2, 2, 1)) * 1.7 ** random.uniform(-1, 1, (2, 2, 4))
        links = simulated(random, 20, *truth)
        fit = fit_factors(links, 20, REPORTED)
        pll = STRIKES_PER_YEAR * DEATHS_PER_STRIKE
        total = estimate(fit.factors, pll)
        totals.append(total["pll_lower"] <= (pll * truth.prod(axis=0)).sum() <= total["pll_upper"])
        found = fit.beside(links)[:16]
        factors.append(
            (found["record_factor_lower"] <= truth.ravel()) & (truth.ravel() <= found["record_factor_upper"])
        )
    print(f"covered: totals {np.mean(totals):.0%}, factors {np.mean(factors):.0%}")
    # Three standard errors of 300 trials are 0.05.
    assert np.mean(totals) == pytest.approx(0.9, abs=0.05)
    assert np.mean(factors) == pytest.approx(0.9, abs=0.05)


def test_with_no_record_the_published_values_stand():
    nothing = rows("strikes", "natural", np.zeros((2, 4)), np.zeros((2, 4)))
    assert fit_factors(nothing, 20, REPORTED).mean == pytest.approx(1)


def test_a_longer_record_moves_the_factors_further_and_narrows_the_interval():
    def total(years):
        predicted = STRIKES_PER_YEAR * years
        fit = fit_factors(rows("strikes", "natural", predicted, predicted / 5), years, (1, 1, 1, 1))
        return estimate(fit.factors, STRIKES_PER_YEAR)

    short, middling, long = (total(years) for years in (0.5, 20, 1000))
    assert STRIKES_PER_YEAR.sum() > short["pll"] > middling["pll"] > long["pll"]
    assert long["pll"] == pytest.approx(STRIKES_PER_YEAR.sum() / 5, rel=0.15)
    assert np.all(np.diff([each["pll_upper"] / each["pll_lower"] for each in (short, middling, long)]) < 0)


def test_under_reporting_raises_the_strikes():
    links = rows("strikes", "natural", STRIKES_PER_YEAR * 1000, STRIKES_PER_YEAR * 500)
    complete, half = (fit_factors(links, 1000, (share,) * 4).mean[0, :, :2] for share in (1, 0.5))
    assert complete == pytest.approx(0.5, rel=0.15)
    assert half == pytest.approx(1, rel=0.15)


def test_the_variance_of_a_year_is_that_of_simulated_storms():
    years = np.random.default_rng(0).poisson(STORMS, (400_000, 4)) @ DENSITY
    assert yearly_variance() == pytest.approx(years.var() / years.mean() ** 2, rel=0.05)


@pytest.mark.parametrize(("predicted", "recorded"), [(1e-12, 5000), (1e6, 0), (1e6, 1e6)])
def test_a_record_far_from_the_model_is_still_fitted(predicted, recorded):
    links = [
        rows(link, "natural", np.full(8, predicted), np.full(8, recorded)) for link in ("strikes", "deaths_in_strikes")
    ]
    assert np.isfinite(estimate(fit_factors(pd.concat(links), 20, REPORTED).factors, STRIKES_PER_YEAR)["pll_upper"])


def test_the_totals_interval_is_that_of_random_draws():
    random = np.random.default_rng(0)
    factors = fit_factors(simulated(random, 20, 0.4, 0.2), 20, REPORTED).factors
    pll, covariance = STRIKES_PER_YEAR * DEATHS_PER_STRIKE, np.array(factors.log_covariance)
    means = [np.array(each.building + each.route) for each in (factors.strikes, factors.deaths_per_strike)]
    draws = np.exp(random.multivariate_normal(-np.diag(covariance) / 2, covariance, 200_000))
    totals = draws @ (pll.ravel() * means[0] * means[1])
    expected = [totals.mean(), *np.quantile(totals, [0.05, 0.95])]
    assert list(estimate(factors, pll).values()) == pytest.approx(expected, rel=0.1)
