"""DebrisTracer and traffic (the Kennedy Road paper, sections 3.2 to 3.4). Arguments broadcast unless they say not."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from hkqra_gis.risk.coefficients import read_coefficients
from hkqra_gis.spec.studies.road import VehicleType

RUNOUT_SIGMA = 0.161 * math.log(10)
"""The scatter of Equation 8, in natural logarithms."""
_RUNOUT_NODES = 48
_FAR_TAIL = 9.0
_NEGLIGIBLE_SHARE = 1e-12


def fleet_table(vehicles: tuple[VehicleType, ...] | None) -> pd.DataFrame:
    """`name`, `percent`, `length_m` and `persons` of each type."""
    if vehicles is None:
        return read_coefficients("hkqra_gis.studies.road", "vehicles")
    return pd.DataFrame([vehicle.model_dump() for vehicle in vehicles])


def scar_volume_m3(scar_area_m2: float) -> float:
    """Equation 9."""
    return 0.106 * scar_area_m2**1.388


def median_runout_m(volume_m3: ArrayLike, height_m: ArrayLike) -> np.ndarray:
    """Equation 8, from the top of the scar. Its logarithms are to base 10."""
    return 10**0.047 * np.power(volume_m3, 0.085) * np.asarray(height_m)


def _score(distance_m: ArrayLike, median_m: ArrayLike) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(np.divide(distance_m, median_m)) / RUNOUT_SIGMA


def reach_probability(distance_m: ArrayLike, median_m: ArrayLike) -> np.ndarray:
    """The chance that debris runs farther than `distance_m`."""
    return ndtr(-_score(distance_m, median_m))


def mean_cover(median_m: ArrayLike, crest_to_road_m: ArrayLike, road_width_m: ArrayLike) -> np.ndarray:
    """The expected share of the road's width that debris covers: Equation 10, integrated exactly."""

    def mean_overrun_m(distance_m: ArrayLike) -> np.ndarray:
        score = _score(distance_m, median_m)
        mean_m = np.multiply(median_m, math.exp(RUNOUT_SIGMA**2 / 2))
        return mean_m * ndtr(RUNOUT_SIGMA - score) - np.asarray(distance_m) * ndtr(-score)

    on_road_m = mean_overrun_m(crest_to_road_m) - mean_overrun_m(np.add(crest_to_road_m, road_width_m))
    return np.clip(on_road_m / np.asarray(road_width_m), 0, 1)


def cover_distribution(median_m: float, crest_to_road_m: float, road_width_m: float) -> tuple[np.ndarray, np.ndarray]:
    """The shares of one road's width that debris may cover, and the chance of each, by Gauss-Legendre quadrature."""
    near, far = _score([crest_to_road_m, crest_to_road_m + road_width_m], median_m)
    first, last = np.clip([near, far], -_FAR_TAIL, max(near, 0) + _FAR_TAIL)
    nodes, weights = np.polynomial.legendre.leggauss(_RUNOUT_NODES)
    score = first + (last - first) * (nodes + 1) / 2
    chance = weights * (last - first) / 2 * np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
    cover = np.clip((median_m * np.exp(RUNOUT_SIGMA * score) - crest_to_road_m) / road_width_m, 0, 1)
    return np.append(cover, 1.0), np.append(chance, ndtr(-far))


def vehicles_in_path(fleet: pd.DataFrame, width_m: ArrayLike, vehicle_lengths: int) -> np.ndarray:
    """Equations 11 and 13: the vehicles of each type (the last axis) in a landslide's path, at one vehicle a km."""
    affected_m = np.asarray(width_m)[..., None] + vehicle_lengths * fleet["length_m"].to_numpy()
    return fleet["percent"].to_numpy() / 100 * affected_m / 1000


def persons_distribution(
    vehicles: np.ndarray, persons: np.ndarray, scales: np.ndarray, chances: np.ndarray, whole_vehicles: bool
) -> np.ndarray:
    """Equations 14 to 16: the chance that one failure hits exactly 1, 2, ... people.

    With the chance `chances[i]`, a Poisson number of each type is hit, with the mean `scales[i] * vehicles`.
    """
    rates, loads = (vehicles, persons) if whole_vehicles else (np.array([vehicles @ persons]), np.array([1]))
    most = scales.max() * rates
    size = 2 ** math.ceil(math.log2(most @ loads + 12 * math.sqrt(most @ loads**2) + 20 * loads.max()))
    # A compound Poisson count has the transform exp(sum of rate x (z^load - 1)). Leaving out its 1, which is the
    # chance of hitting nobody, keeps the digits of a remote risk.
    exponent = np.fft.rfft(np.bincount(loads, rates, size)) - rates.sum()
    transform = sum(chance * np.expm1(scale * exponent) for scale, chance in zip(scales, chances, strict=True))
    exactly = np.fft.irfft(transform, size)[1:]
    return np.where(exactly > _NEGLIGIBLE_SHARE * np.abs(exactly).max(), exactly, 0)
