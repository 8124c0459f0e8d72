import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from hkqra_gis.decisions.programme import knapsack
from hkqra_gis.decisions.programme.knapsack import best_works
from hkqra_gis.risk.cost_benefit import implied_cost_of_averting_fatality, maximum_justifiable_expenditure


def test_the_sha_tin_expenditure():
    assert list((maximum_justifiable_expenditure(4.44e-3, [24e6, 33e6], 50) / 1e6).round(1)) == [5.3, 7.3]


def test_report_177_cost_per_life_saved():
    assert list((implied_cost_of_averting_fatality([3600e6, 4500e6], 5.6 * 0.3, 120) / 1e6).round()) == [18, 22]


def test_works_that_remove_nothing_have_no_cost_per_life():
    assert np.isnan(implied_cost_of_averting_fatality(1e6, 0, 50))


def test_best_value_first_is_not_enough():
    assert list(best_works(np.array([6.0, 5, 5]), np.array([7.0, 5, 5]), 10).chosen) == [False, True, True]


def random_works(kind, count, random):
    cost = {
        "free": random.uniform(1e5, 9e6, count),
        "defaults": random.choice([2.7e6, 6.5e6], count),
        "round": random.integers(1, 6, count) * 1e6,
    }.get(kind, random.uniform(1e6, 9e6, count))
    benefit = {
        "round": random.integers(0, 4, count) * 1e-3,
        "proportional": cost * 1e-9,
        "nearly_proportional": cost * 1e-9 + 1e-3,
    }.get(kind, random.lognormal(-8, 2, count))
    return cost, benefit


@pytest.mark.parametrize("kind", ["free", "defaults", "round", "proportional", "nearly_proportional"])
def test_the_choice_matches_brute_force(kind):
    random = np.random.default_rng(0)
    for count in range(13):
        every_set = np.array(list(itertools.product([0.0, 1.0], repeat=count))).reshape(2**count, count)
        for _ in range(25):
            cost, benefit = random_works(kind, count, random)
            total = round(random.uniform(0, 1.1) * cost.sum(), -6)
            chosen, shortfall = best_works(cost, benefit, total)
            assert cost[chosen].sum() <= total
            assert (benefit[chosen] > 0).all()
            best = (every_set @ benefit)[every_set @ cost <= total].max()
            assert (benefit[chosen].sum(), shortfall) == (pytest.approx(best, rel=1e-10, abs=0), 0)


@pytest.mark.parametrize("kind", ["free", "defaults"])
def test_a_large_choice_matches_an_integer_programme(kind):
    cost, benefit = random_works(kind, 600, np.random.default_rng(1))
    limit = LinearConstraint(cost / 1e6, ub=250)
    solved = milp(-benefit * 1e6, integrality=1, bounds=Bounds(0, 1), constraints=limit, options={"mip_rel_gap": 0})
    assert benefit[best_works(cost, benefit, 250e6).chosen].sum() == pytest.approx(-solved.fun / 1e6, rel=1e-9)


def test_of_works_that_are_alike_the_first_are_chosen():
    chosen = best_works(np.append(np.full(3000, 2.7e6), 6.5e6), np.append(np.full(3000, 1e-4), 1), 1e9).chosen
    assert list(np.flatnonzero(chosen)) == [*range(367), 3000]


def test_a_search_that_is_cut_short_says_how_far_off_it_may_be(monkeypatch):
    monkeypatch.setattr(knapsack, "_MOST_SETS", 1)
    chosen, shortfall = best_works(np.array([6.0, 5, 5]), np.array([7.0, 5, 5]), 10)
    assert list(chosen) == [True, False, False]
    assert 10 - 7 <= shortfall <= 4.001
