"""The design volume, the capacities around it, their costs, and the choice among them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hkqra_gis.hillsides.barriers.existing import CLASS_LIMITS_M3
from hkqra_gis.spec.barrier_design import BarrierDesignSettings
from hkqra_gis.spec.decisions import BudgetSettings

_OPTIONS = 4
LEAST_SHARE = 0.1
_LEAST_DESIGN_M3 = 100.0
"""Half of this still holds the notional landslide of the smallest class."""


def design_volume_m3(per_year: np.ndarray, return_period_years: float) -> np.ndarray:
    """Find the volume that is exceeded once in the return period, from the landslides a year by [site, hazard].

    This is the Sha Tin paper's cumulative frequency-volume method. Volumes are log-uniform within a class, as they are
    where a barrier is credited. The result is rounded up to two digits, and is at least the least of the classes.
    """
    at_least = np.cumsum(per_year[:, ::-1], axis=1)[:, ::-1]
    passed = np.clip((at_least - 1 / return_period_years) / per_year.clip(1e-300), 0, 1)
    volume_m3 = CLASS_LIMITS_M3[0] * np.exp(passed @ np.diff(np.log(CLASS_LIMITS_M3)))
    unit_m3 = 10 ** (np.floor(np.log10(volume_m3)) - 1)
    return np.asarray(np.ceil(volume_m3 / unit_m3 - 1e-9) * unit_m3)


def design_capacity_m3(volume_m3: ArrayLike, settings: BarrierDesignSettings) -> np.ndarray:
    """Bring a design volume within what one barrier is taken to hold."""
    return np.minimum(np.maximum(volume_m3, _LEAST_DESIGN_M3), settings.max_capacity_m3)


def capacities_around(design_m3: float, settings: BarrierDesignSettings) -> np.ndarray:
    """List half, once, twice and four times the design capacity. For each that is too large, a smaller one is added."""
    doublings = np.minimum(design_m3 * 2.0 ** np.arange(1 - _OPTIONS, _OPTIONS - 1), settings.max_capacity_m3)
    return np.unique(doublings)[-_OPTIONS:]


def cost_hkd(length_m: ArrayLike, capacity_m3: ArrayLike, settings: BarrierDesignSettings) -> np.ndarray:
    """Price a barrier: a fixed sum, a sum for each metre and a sum for each cubic metre."""
    by_size_hkd = np.multiply(length_m, settings.cost_per_m_hkd) + np.multiply(capacity_m3, settings.cost_per_m3_hkd)
    return np.asarray(settings.fixed_cost_hkd + by_size_hkd)


def are_recommended(options: pd.DataFrame, settings: BarrierDesignSettings, budget: BudgetSettings) -> pd.Series:
    """Flag one option for each catchment, among any that hold its design volume and remove LEAST_SHARE of its risk.

    One that ends an unacceptable verdict comes first. Then comes the one whose lives saved are worth most beyond its
    cost or, if none is worth its cost, the one that saves a life for least.
    """
    is_enough = options["capacity_m3"] >= design_capacity_m3(options["design_volume_m3"], settings)
    is_enough &= options["share_removed"] >= LEAST_SHARE
    worth_hkd = options["pll_removed"] * budget.design_life_years * budget.value_of_life_hkd * budget.aversion
    faults = pd.DataFrame(
        {
            "is_unacceptable": options["verdict_after"] == "unacceptable",
            "loss_hkd": (options["cost_hkd"] - worth_hkd).clip(upper=0),
            "icaf_hkd": options["icaf_hkd"],
            "capacity_m3": options["capacity_m3"],
        }
    )
    best_first = options["catchment_id"][faults[is_enough].sort_values(faults.columns.tolist()).index]
    return ~best_first.duplicated().reindex(options.index, fill_value=True)
