"""Report 177's factors as F-N events, individual risk and the effect of upgrading. The readings are our own."""

import numpy as np
import pandas as pd

from hkqra_gis.risk.columns import floats
from hkqra_gis.risk.fn_curve import Events
from hkqra_gis.slopes.model.coefficients import REFERENCE_WIDTH_M, table
from hkqra_gis.slopes.model.engine import Consequence, SlopeRisk, consequence, failure_frequency


def slope_events(risk: SlopeRisk) -> Events:
    """One event for each outcome of each class of failure, over the toe and the crest together."""
    per_year = risk.frequency.per_year
    cell = np.nonzero(per_year * (risk.toe.deaths + risk.crest.deaths))
    sides = (risk.toe, risk.crest)
    slope = cell[0]
    toe_chance, crest_chance = (side.vulnerability[cell] for side in sides)

    # Group 1a's deaths take each multiple-fatality factor in turn (Table H1, note 1).
    factors, shares = table("multiple_fatality")[["factor", "share"]].to_numpy().T
    varies = np.any([side.multiple_fatality[slope] > 1 for side in sides], axis=0)
    share = np.where(varies[:, None], shares, np.arange(len(shares)) == 0)

    def deaths(side: Consequence) -> np.ndarray:
        factor = np.where(side.multiple_fatality[slope, None] > 1, factors, 1.0)
        return (side.fatalities[slope] * side.scale[cell])[:, None] * factor + side.collapse_fatalities[cell][:, None]

    # A failure that harms the less vulnerable facility harms the other too.
    at_toe, at_crest = map(deaths, sides)
    chance = np.stack([np.minimum(toe_chance, crest_chance), np.abs(toe_chance - crest_chance)])
    killed = np.stack([at_toe + at_crest, np.where((toe_chance > crest_chance)[:, None], at_toe, at_crest)])
    frequency = (per_year[cell] * chance)[:, :, None] * share
    happens = np.nonzero(frequency)
    return Events(slope[happens[1]], frequency[happens], killed[happens])


def slope_individual_risk(
    slopes: pd.DataFrame, side: str, presence: float, taken_m: np.ndarray | None = None
) -> np.ndarray:
    """The yearly chance of death of one person on a side. Where the length is unknown, every failure is at them.

    A failure hits them if it starts within its own width of toe. `taken_m` of that width belongs to other slopes.
    """
    factors = consequence(slopes, side)
    width_m = factors.scale * REFERENCE_WIDTH_M
    if taken_m is not None:
        width_m = np.maximum(width_m - taken_m[:, None], 0.0)
    in_path = np.fmin(width_m / floats(slopes["length_m"])[:, None], 1.0)
    return presence * (failure_frequency(slopes).per_year * factors.vulnerability * in_path).sum(axis=1)


def share_removed_by_upgrade(slopes: pd.DataFrame, risk: SlopeRisk) -> np.ndarray:
    """The share of each slope's PLL that would go were it `robust`."""
    deaths = risk.toe.deaths + risk.crest.deaths
    now = (risk.frequency.per_year * deaths).sum(axis=1)
    upgraded = (failure_frequency(slopes.assign(standard="robust")).per_year * deaths).sum(axis=1)
    return np.divide(now - upgraded, now, out=np.zeros(len(now)), where=now > upgraded)
