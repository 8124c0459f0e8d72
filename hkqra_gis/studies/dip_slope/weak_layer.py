"""The weakest plane in a layer of varying strength (Ching and Liao, 2013). Arguments broadcast unless they say not."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from hkqra_gis.spec.studies.dip_slope import RISK_LEVELS

_A, _B = 2.0, 1.87
"""The two constants that the paper fitted to its simulations (section 4)."""
_HAZARDOUS = 0.16
_STEPS_PER_FLUCTUATION = 50
_MOST_STEPS = 4000
_HALF_CHI_SQUARED_95 = 1.92


def failure_probability(
    limiting: ArrayLike, mean: ArrayLike, cov: ArrayLike, thickness_m: ArrayLike, fluctuation_m: ArrayLike
) -> np.ndarray:
    """Equation 12: the chance that tan φ is below `limiting` somewhere in the layer."""
    x = (np.divide(limiting, mean) - 1) / np.asarray(cov)
    cycles = np.divide(thickness_m, fluctuation_m)
    # In logarithms, so that neither a very safe slope nor a hopeless one loses its digits.
    log_above = special.log_ndtr(-x)
    crossing_rate = np.exp(-(x**2) / 2 - log_above) / math.sqrt(2 * math.pi)
    return -np.expm1((1 + _B * cycles) * log_above - _A * cycles * crossing_rate)


def level_limits(fatalities: ArrayLike) -> np.ndarray:
    """Equation 13: the greatest failure probability of each of the first three levels, along the first axis."""
    n = np.asarray(fatalities, dtype=float)
    limits = np.array([0.025 * n**-0.7, 0.063 * n**-0.575, np.full_like(n, _HAZARDOUS)])
    return np.minimum(limits, _HAZARDOUS)


def risk_level(probability: ArrayLike, fatalities: ArrayLike) -> np.ndarray:
    """Equation 13: one of RISK_LEVELS."""
    probability, fatalities = np.broadcast_arrays(probability, fatalities)
    return np.array(RISK_LEVELS)[(probability > level_limits(fatalities)).sum(axis=0)]


def limiting_value_for(probability: float, mean: float, cov: float, thickness_m: float, fluctuation_m: float) -> float:
    """The inverse of Equation 12, for one slope."""

    def excess(limiting: float) -> float:
        return float(failure_probability(limiting, mean, cov, thickness_m, fluctuation_m)) - probability

    return optimize.brentq(excess, mean * (1 - 40 * cov), mean, xtol=1e-14)


def simulate(limiting: np.ndarray, mean: float, cov: float, cycles: float, draws: int, seed: int) -> np.ndarray:
    """Each simulated profile's chance of failing at each `limiting` value, for a layer `cycles` fluctuations thick.

    A field with Equation 2's correlation is Markov, so it can be drawn exactly, point by point. Between two points it
    may dip below the limit and return; a Brownian bridge gives that chance, so the result does not hang on the spacing.
    """
    rng = np.random.default_rng(seed)
    limit = ((limiting / mean - 1) / cov)[:, None]
    steps = min(math.ceil(cycles * _STEPS_PER_FLUCTUATION), _MOST_STEPS)
    strength = rng.standard_normal(draws)
    stands = (strength > limit).astype(float)
    for _ in range(steps):
        decay = 2 * cycles / steps
        following = math.exp(-decay) * strength + math.sqrt(-math.expm1(-4 * cycles / steps)) * rng.normal(size=draws)
        margins = np.maximum(strength - limit, 0) * np.maximum(following - limit, 0)
        stands *= -np.expm1(-margins / math.sinh(min(decay, 700)))
        strength = following
    return 1 - stands


def log_likelihood(
    z_m: np.ndarray, tan_phi: np.ndarray, mean: float, cov: float, fluctuation_m: ArrayLike
) -> np.ndarray:
    """The logarithm of Equation 11, for samples at distinct places and each of `fluctuation_m`."""
    order = np.argsort(z_m)
    x = (tan_phi[order] / mean - 1) / cov
    decay = 2 * np.diff(z_m[order]) / np.asarray(fluctuation_m)[..., None]
    # Each sample depends on its neighbour alone, which spares inverting a matrix that may be all but singular.
    variance = -np.expm1(-2 * decay)
    chain = ((x[1:] - np.exp(-decay) * x[:-1]) ** 2 / variance + np.log(variance)).sum(axis=-1)
    return -(x[0] ** 2 + chain) / 2 - len(x) * math.log(math.sqrt(2 * math.pi) * cov * mean)


@dataclass(frozen=True)
class FluctuationFit:
    """What samples say of the scale of fluctuation. A value is None where they set no such bound or peak."""

    best_m: float | None
    lowest_m: float | None
    """With `highest_m`, the 95% likelihood interval."""
    highest_m: float | None
    tried_m: np.ndarray
    relative_likelihood: np.ndarray


def fit_fluctuation(z_m: np.ndarray, tan_phi: np.ndarray, mean: float, cov: float) -> FluctuationFit:
    """Maximise Equation 11, from scales at which the samples are independent to those at which they are all alike."""
    tried_m = np.geomspace(np.diff(np.sort(z_m)).min() / 10, np.ptp(z_m) * 1000, 241)
    logs = log_likelihood(z_m, tan_phi, mean, cov, tried_m)
    peak = int(logs.argmax())
    best_m = None
    if logs[peak] > max(logs[0], logs[-1]) + 1e-6:
        best_m = optimize.minimize_scalar(
            lambda scale_m: -log_likelihood(z_m, tan_phi, mean, cov, scale_m), bounds=tried_m[[peak - 1, peak + 1]]
        ).x.item()
    likely = logs >= logs[peak] - _HALF_CHI_SQUARED_95
    lowest_m = None if likely[0] else float(tried_m[likely][0])
    highest_m = None if likely[-1] else float(tried_m[likely][-1])
    return FluctuationFit(best_m, lowest_m, highest_m, tried_m, np.exp(logs - logs[peak]))
