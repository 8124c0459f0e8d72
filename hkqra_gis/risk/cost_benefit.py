"""What a life saved costs, and what may be spent (the Sha Tin paper, Equations 2 to 4)."""

import numpy as np
from numpy.typing import ArrayLike


def implied_cost_of_averting_fatality(cost: ArrayLike, pll_reduction: ArrayLike, life_years: float) -> np.ndarray:
    """Equation 4, in the currency of `cost`. It is NaN for works that remove no risk."""
    lives_saved = np.asarray(pll_reduction, dtype=float) * life_years
    return np.asarray(cost, dtype=float) / np.where(lives_saved > 0, lives_saved, np.nan)


def maximum_justifiable_expenditure(
    pll: ArrayLike, value_of_life: ArrayLike, life_years: float, aversion: float = 1.0
) -> np.ndarray:
    """Equations 2 and 3: the one-off sum that removing all of `pll` is worth, in the currency of `value_of_life`."""
    return np.asarray(pll, dtype=float) * np.asarray(value_of_life, dtype=float) * aversion * life_years
