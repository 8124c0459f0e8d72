"""The one record that either hillside model gives, and the consequences that follow from it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model.coefficients import HAZARDS, SCENARIOS

PAIR = ["catchment_id", "facility_id"]
HAZARD_PLL = tuple(f"pll_{hazard.lower()}" for hazard in HAZARDS)
SCENARIO_PLL = tuple(f"pll_scenario_{scenario.lower()}" for scenario in SCENARIOS)
PLL_FIELDS = ("pll", *HAZARD_PLL, *SCENARIO_PLL, "pll_collapse", "pll_unmitigated")


@dataclass(frozen=True)
class Arrivals:
    """How often debris of each size comes from each source to each facility."""

    pairs: pd.DataFrame
    """PAIR. A blank `catchment_id` is all the ground outside the reported catchments."""
    per_year: np.ndarray
    """The landslides a year that the model counts for each pair, by [pair, scenario, hazard]."""
    strike_chance: np.ndarray
    """That one of those landslides strikes the facility, barriers allowed for. By [pair, hazard], as the deaths are."""
    direct_deaths: np.ndarray
    """For each of those landslides, by the published tables."""
    collapse_deaths: np.ndarray
    pll_held: np.ndarray
    """For each pair, the PLL that barriers remove. Where they remove none, a model's rounding may put it below 0."""

    @property
    def strikes_per_year(self) -> np.ndarray:
        """Count the strikes by [pair, hazard]."""
        return self.per_year.sum(axis=1) * self.strike_chance

    def at(self, pairs: pd.DataFrame) -> "Arrivals":
        """Take the rows of these pairs, in their order. Nothing arrives at one that the record lacks."""
        pairs = pd.DataFrame(pairs[PAIR])
        row = pairs.merge(self.pairs.assign(row=np.arange(len(self.pairs))), how="left")["row"].fillna(-1).astype(int)
        _, *arrays = vars(self).values()
        return Arrivals(pairs, *(np.concatenate([each, np.zeros((1, *each.shape[1:]))])[row] for each in arrays))


Consequence = Callable[[Arrivals, pd.DataFrame], pd.DataFrame]
"""From the arrivals and the facilities to named yearly figures for each pair, which add up over pairs."""


def deaths(arrivals: Arrivals, facilities: pd.DataFrame | None = None) -> pd.DataFrame:
    """Work out PLL_FIELDS for each pair, in deaths a year by the published tables."""
    pll = arrivals.per_year * (arrivals.direct_deaths + arrivals.collapse_deaths)[:, None, :]
    by_hazard = pll.sum(axis=1)
    total = by_hazard.sum(axis=1)
    collapse = (arrivals.per_year.sum(axis=1) * arrivals.collapse_deaths).sum(axis=1)
    parts = [total, by_hazard, pll.sum(axis=2), collapse, total + arrivals.pll_held.clip(0)]
    return pd.DataFrame(np.column_stack(parts), columns=list(PLL_FIELDS))


CONSEQUENCES: tuple[Consequence, ...] = (deaths,)
"""Each reaches the exposures, catchments and facilities, and their ranked tables, by whichever model is chosen."""
