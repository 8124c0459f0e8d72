"""From predicted and recorded counts to factors on a hillside model. docs/methods/record.md gives the reasons.

The logarithms of the factors have a normal prior, under which each factor's mean is 1: the published value. The counts
are Poisson, given the factors and what else may have moved them. Every spread here is assumed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from hkqra_gis.decisions.record.links import HAZARD_BANDS
from hkqra_gis.hillsides.model.by_record import interval
from hkqra_gis.hillsides.model.coefficients import table
from hkqra_gis.spec.record import FACILITY_KINDS, ByFacility, ModelFactors

_CELLS = len(FACILITY_KINDS) * len(HAZARD_BANDS)
_FITTED_LINKS = ("strikes", "deaths_in_strikes")
_STRIKE_SIGMAS = (0.7, 0.5, 0.6)
"""Of the error that all cells share, that those of one kind of facility share, and that is one volume class's."""
_DEATH_SIGMAS = (0.8, 0.6, 0.7)
_NEXT_CLASS_CORRELATION = 0.6
_REPORTING_SIGMA = 0.5
"""Of the logarithm of the reported share, as a share of that logarithm. A complete record has no such doubt."""
_MAN_MADE_SIGMA = 0.7
"""A strike from a man-made slope may well be half or twice as deadly as one of its size from a hillside."""
_MISCOUNT_SIGMA = 0.25
"""Of each count of strikes, for volumes judged by eye and facilities named loosely."""
_DEATHS_TOGETHER = np.array([2, 3, 10, 20, 1.5, 2, 4, 4])
"""For each cell, the toll of the incident in which a typical victim dies. So many deaths are one piece of evidence."""
_MOST_STEPS = 500


@dataclass(frozen=True)
class Fit:
    mean: np.ndarray
    """Of each factor, by [link, facility kind, hazard]."""
    log_covariance: np.ndarray
    """By [link, link's cell] twice."""

    @property
    def factors(self) -> ModelFactors:
        strikes, deaths = (
            ByFacility(building=tuple(each[0]), route=tuple(each[1])) for each in self.mean.clip(1e-6, 1e4)
        )
        # The two links share no evidence, so they are independent.
        of_product = self.log_covariance[:_CELLS, :_CELLS] + self.log_covariance[_CELLS:, _CELLS:]
        return ModelFactors(strikes=strikes, deaths_per_strike=deaths, log_covariance=of_product.tolist())

    def beside(self, links: pd.DataFrame) -> pd.DataFrame:
        """Add to each row of a fitted link its factor, with the interval."""
        place = _factor_of(links)
        lower, upper = interval(self.mean.ravel(), np.diag(self.log_covariance))
        columns = {"record_factor": self.mean.ravel(), "record_factor_lower": lower, "record_factor_upper": upper}
        return links.assign(**{name: np.where(place >= 0, each[place], np.nan) for name, each in columns.items()})


def fit_factors(links: pd.DataFrame, years: float | None, reported_share: Sequence[float]) -> Fit:
    """Fit one model's factors to its rows of record_check.csv. A row for which it predicts nothing is no evidence."""
    rows = links[(_factor_of(links) >= 0) & (links["predicted"] > 0)]
    place = _factor_of(rows)
    is_strikes = place < _CELLS
    log_share = np.log(reported_share)[place % len(HAZARD_BANDS)] * is_strikes
    weather = np.log1p(yearly_variance() / (years or 1.0))
    # Each column is a standard normal error that moves the counts, but is no fault of the model.
    others = np.column_stack(
        [
            np.sqrt(weather) * is_strikes,
            # Deaths come in a few storms too, so one period's strikes may be less deadly than another's.
            np.sqrt(weather) * ~is_strikes,
            _REPORTING_SIGMA * log_share,
            _MAN_MADE_SIGMA * (rows["ground"] == "man_made").to_numpy(),
            _MISCOUNT_SIGMA * np.diag(is_strikes),
        ]
    )
    zeros = np.zeros((_CELLS, _CELLS))
    prior = np.block([[_prior(*_STRIKE_SIGMAS), zeros], [zeros, _prior(*_DEATH_SIGMAS)]])
    root, centre = np.linalg.cholesky(prior), -np.diag(prior) / 2
    offset = centre[place] + log_share - (weather + is_strikes * _MISCOUNT_SIGMA**2) / 2
    together = np.where(is_strikes, 1.0, _DEATHS_TOGETHER[place % _CELLS])
    predicted, recorded = (rows[name].to_numpy(float) / together for name in ("predicted", "recorded"))
    mean, covariance = _posterior(np.hstack([root[place], others]), np.log(predicted) + offset, recorded)
    own = slice(2 * _CELLS)
    log_covariance = root @ covariance[own, own] @ root.T
    factors = np.exp(centre + root @ mean[own] + np.diag(log_covariance) / 2)
    return Fit(factors.reshape(len(_FITTED_LINKS), len(FACILITY_KINDS), -1), log_covariance)


def yearly_variance() -> float:
    """Work out the variance of a year's landslides over their mean squared, if each of Table B3's storms hits all."""
    scenarios = table("scenarios")
    storms, density = scenarios["storms_per_year"].to_numpy(), scenarios["landslides_per_km2"].to_numpy()
    return float(storms @ density**2 / (storms @ density) ** 2)


def _factor_of(links: pd.DataFrame) -> np.ndarray:
    """Find each row's place among the factors, or -1."""
    cells = product(_FITTED_LINKS, FACILITY_KINDS, HAZARD_BANDS)
    keys = zip(links["link"], links["facility_kind"], links["volume_band"], strict=True)
    places = {cell: place for place, cell in enumerate(cells)}
    return np.array([places.get(key, -1) for key in keys], int)


def _prior(of_all: float, of_kind: float, of_class: float) -> np.ndarray:
    hazard = np.arange(len(HAZARD_BANDS))
    one_kind = of_kind**2 + of_class**2 * _NEXT_CLASS_CORRELATION ** np.abs(hazard - hazard[:, None])
    return of_all**2 + np.kron(np.eye(len(FACILITY_KINDS)), one_kind)


def _posterior(design: np.ndarray, offset: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit a normal posterior to standard normal x, where counts ~ Poisson(exp(offset + design x)).

    This is the Gaussian variational approximation, by damped Newton steps. Unlike the mode, it keeps the means right
    where a count is 0.
    """
    identity = np.eye(design.shape[1])
    mean, precision = np.zeros(len(identity)), identity + design.T @ (design * (counts + 0.5)[:, None])
    for _ in range(_MOST_STEPS):
        covariance = np.linalg.inv(precision)
        expected = np.exp(offset + design @ mean + ((design @ covariance) * design).sum(axis=1) / 2)
        wanted = identity + design.T @ (design * expected[:, None])
        step = np.linalg.solve(wanted, design.T @ (counts - expected) - mean)
        if np.abs(step).max() < 1e-7 and np.allclose(precision, wanted, rtol=1e-6):
            return mean, covariance
        mean = mean + step / max(1.0, np.abs(design @ step).max(initial=0))
        precision = (precision + wanted) / 2
    raise ArithmeticError("the factors by the record did not converge")
