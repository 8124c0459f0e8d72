"""How often each segment of a site slides (the Sha Tin paper, section 5).

Arrays run by segment, mechanism and size, or by the last two.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hkqra_gis.core.errors import InputError
from hkqra_gis.risk.coefficients import positions, read_coefficients
from hkqra_gis.spec.studies.site import PRESENT, Change, SiteSettings
from hkqra_gis.spec.studies.site_fields import MECHANISMS, SIZES
from hkqra_gis.studies.site.stability import failure_probabilities

SIZE_TABLE = read_coefficients("hkqra_gis.studies.site", "sizes")


@dataclass(frozen=True)
class SiteState:
    """The segments in one condition."""

    segments: pd.DataFrame
    probability: np.ndarray
    frequency_factor: np.ndarray
    passing: np.ndarray
    """By segment and size, the share of landslides that no barrier stops."""

    @property
    def weight_m2(self) -> np.ndarray:
        """Equation 5's A x P, by segment and mechanism. A segment's area is shared between its mechanisms."""
        share = self.segments["channelised_share"].to_numpy()
        weight_m2 = self.segments["area_m2"].to_numpy() * self.probability * self.frequency_factor
        return weight_m2[:, None] * np.column_stack([1 - share, share])


def site_states(segments: pd.DataFrame, settings: SiteSettings) -> dict[str, SiteState]:
    """The present condition and then each of the others."""
    count = len(segments)
    present = SiteState(segments, failure_probabilities(segments, settings), np.ones(count), np.ones((count, 3)))
    states = {PRESENT: present}
    for condition in settings.conditions:
        state = states[condition.based_on]
        for change in condition.changes:
            state = _changed(state, change, settings)
        states[condition.name] = state
    return states


def altered_rows(segments: pd.DataFrame, change: Change) -> np.ndarray:
    named = segments["segment_id"].isin(change.segments) | segments["sub_catchment"].isin(change.sub_catchments)
    return named.to_numpy() | (not change.segments and not change.sub_catchments)


def _changed(state: SiteState, change: Change, settings: SiteSettings) -> SiteState:
    rows = altered_rows(state.segments, change)
    segments = state.segments.copy()
    probability = state.probability.copy()
    if ground := change.model_dump(include={"soil", "water_ratio"}, exclude_none=True):
        for field, value in ground.items():
            segments.loc[rows, field] = value
        probability[rows] = failure_probabilities(segments[rows], settings)
    factor = state.frequency_factor * np.where(rows, change.frequency_factor, 1)
    return SiteState(segments, probability, factor, state.passing * (1 - np.outer(rows, change.retained)))


@dataclass(frozen=True)
class Baseline:
    """The whole site's landslides a year in its present condition."""

    analytical: np.ndarray
    recorded: np.ndarray | None
    """Counts."""
    historical: np.ndarray | None
    adopted: np.ndarray


def baseline_frequency(present: SiteState, landslides: pd.DataFrame | None, settings: SiteSettings) -> Baseline:
    """The adopted frequency is the mean of a gamma prior, centred on the analytical one, after a Poisson record."""
    weight_m2 = present.weight_m2.sum(axis=0)
    analytical = np.outer(weight_m2 / settings.source_area_m2 / settings.storm_return_years, settings.size_shares)
    if not weight_m2.any():
        raise InputError(
            "site.segments: no segment fails in any draw, so the site's risk would be nil. "
            "Check soils, angle_deg, depth_m and water_ratio, or raise draws."
        )
    if settings.record_years is None:
        return Baseline(analytical, None, None, analytical)
    recorded = np.zeros_like(analytical)
    if landslides is not None:
        hazard = positions(landslides["mechanism"], MECHANISMS), positions(landslides["landslide_size"], SIZES)
        np.add.at(recorded, hazard, 1)
    for mechanism, count, weight in zip(MECHANISMS, recorded.sum(axis=1), weight_m2, strict=True):
        if count and not weight:
            raise InputError(
                f"site.landslides: {count:.0f} are {mechanism}, but no segment that can fail has that mechanism. "
                "Check channelised_share in site.segments."
            )
    historical = recorded / settings.recognition / settings.record_years
    prior_years = settings.analytical_weight_years
    prior_share = 0.5 if prior_years is None else prior_years / (prior_years + settings.record_years)
    return Baseline(analytical, recorded, historical, prior_share * analytical + (1 - prior_share) * historical)


def distribute(baseline: np.ndarray, state: SiteState, present: SiteState) -> np.ndarray:
    """Equation 5. The sum is always the present one, so that works on a segment move no landslides to others."""
    total_m2 = present.weight_m2.sum(axis=0)
    share = state.weight_m2 / np.where(total_m2 > 0, total_m2, np.inf)
    return share[:, :, None] * baseline


def design_volume_m3(per_year: np.ndarray, return_years: float) -> float:
    """The volume exceeded once in `return_years`, from the frequencies of the three sizes.

    The cumulative frequency is known at two volumes, and is taken as a power law through them. It is NaN where they
    cannot fix one, and 0 where landslides of any size are rarer than that.
    """
    any_size, medium_up, large = np.cumsum(per_year[::-1])[::-1]
    if any_size * return_years < 1:
        return 0.0
    if not medium_up > large > 0:
        return math.nan
    _, medium_m3, large_m3 = SIZE_TABLE["from_m3"]
    with np.errstate(over="ignore"):
        volume_m3 = large_m3 * (large * return_years) ** (math.log(large_m3 / medium_m3) / math.log(medium_up / large))
    return float(volume_m3) if np.isfinite(volume_m3) else math.nan
