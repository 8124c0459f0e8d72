"""The chance that a hillside segment fails: a Monte Carlo of an infinite slope with a perched water table."""

import hashlib

import numpy as np
import pandas as pd

from hkqra_gis.spec.studies.site import SiteSettings, Soil

_WATER_KN_M3 = 9.81


def factor_of_safety(
    angle_deg: np.ndarray,
    depth_m: np.ndarray,
    water_ratio: np.ndarray,
    cohesion_kpa: np.ndarray,
    friction_deg: np.ndarray,
    unit_weight_kn_m3: float,
) -> np.ndarray:
    """With seepage parallel to the slope, and the depth measured vertically."""
    angle = np.radians(angle_deg)
    normal_kpa = (unit_weight_kn_m3 - water_ratio * _WATER_KN_M3) * depth_m * np.cos(angle) ** 2
    shear_kpa = unit_weight_kn_m3 * depth_m * np.sin(angle) * np.cos(angle)
    return (cohesion_kpa + normal_kpa * np.tan(np.radians(friction_deg))) / shear_kpa


def failure_probabilities(segments: pd.DataFrame, settings: SiteSettings) -> np.ndarray:
    """Each segment's supplied `failure_probability`, or else the share of its draws with a factor of safety under 1."""
    probability = segments["failure_probability"].to_numpy(dtype=float, copy=True)
    for row in np.flatnonzero(np.isnan(probability)):
        segment = segments.iloc[row]
        probability[row] = _share_failing(segment, settings.soils[segment["soil"]], settings)
    return probability


def _share_failing(segment: pd.Series, soil: Soil, settings: SiteSettings) -> float:
    # Seeded by id, so that neither row order nor a change of condition alters a segment's draws.
    key = int.from_bytes(hashlib.sha256(segment["segment_id"].encode()).digest()[:8])
    scores = np.random.default_rng([settings.seed, key]).standard_normal((5, settings.draws))
    safety = factor_of_safety(
        np.clip(segment["angle_deg"] + settings.angle_sd_deg * scores[0], 0.1, 89.9),
        _lognormal(segment["depth_m"], settings.depth_cov, scores[1]),
        np.clip(segment["water_ratio"] + settings.water_ratio_sd * scores[2], 0, 1),
        _lognormal(soil.cohesion_kpa, soil.cohesion_sd_kpa / (soil.cohesion_kpa or 1), scores[3]),
        np.clip(soil.friction_deg + soil.friction_sd_deg * scores[4], 0, 89.9),
        soil.unit_weight_kn_m3,
    )
    return float((safety < 1).mean())


def _lognormal(mean: float, cov: float, scores: np.ndarray) -> np.ndarray:
    variance = np.log1p(cov**2)
    return mean * np.exp(np.sqrt(variance) * scores - variance / 2)
