"""How sure a catchment's PLL and rank are: a Monte Carlo whose distributions are the project's own.

A catchment's random numbers are a hash of the seed, its id and the draw, so its PLL in a draw does not depend on
which other catchments are in the run.
"""

from hashlib import blake2b
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from hkqra_gis.core.threads import in_parts
from hkqra_gis.spec.decisions import TOP_RANKS, UncertaintySettings
from hkqra_gis.spec.hillsides import HillsideSettings, Model

MODELS: tuple[Model, ...] = get_args(Model)
ZONE_SHIFTS = (-1, 0, 1)
_RATE_BITS = 12
"""A gamma factor is looked up among 2 ** this equally likely values."""
_CHUNK_VALUES = 2**17
_CHART_SHARE = 0.5
"""The share of the draws in which an error in zone is the chart's, and so the same for every catchment."""
_Z_95 = 1.6448536269514722


class Intervals(NamedTuple):
    catchments: pd.DataFrame
    total_pll: tuple[float, float]


def intervals_of(
    catchments: pd.DataFrame,
    cases: np.ndarray,
    hillsides: HillsideSettings,
    settings: UncertaintySettings,
    threads: int,
) -> Intervals:
    """Draw `pll_lower`, `pll_upper`, `rank_best`, `rank_worst` and `chance_top_100`, by `catchment_id`.

    `cases` is the PLL by [catchment, model, zone shift].
    """
    by_id = catchments["catchment_id"].argsort().to_numpy()
    pll = _draw_pll(catchments.iloc[by_id], cases[by_id], hillsides, settings)
    tail = int(settings.draws * (1 - settings.interval) / 2 + 1e-9)
    ends = [tail, settings.draws - 1 - tail]
    lowest, highest = np.sort(pll.sum(axis=0, dtype=float))[ends]
    rank = _ranks(pll, threads)
    in_parts(lambda start, stop: rank[start:stop].sort(), len(rank), 1000, threads)
    in_parts(lambda start, stop: pll[start:stop].sort(), len(pll), 1000, threads)
    columns = {
        "pll_lower": pll[:, ends[0]].astype(float),
        "pll_upper": pll[:, ends[1]].astype(float),
        "rank_best": rank[:, ends[0]].astype(int),
        "rank_worst": rank[:, ends[1]].astype(int),
        "chance_top_100": np.count_nonzero(rank <= TOP_RANKS, axis=1) / settings.draws,
    }
    table = pd.DataFrame(columns, index=by_id).sort_index().set_axis(catchments["catchment_id"])
    return Intervals(table, (float(lowest), float(highest)))


def _draw_pll(
    catchments: pd.DataFrame, pll: np.ndarray, hillsides: HillsideSettings, settings: UncertaintySettings
) -> np.ndarray:
    """By [catchment, draw], from `pll` by [catchment, model, zone shift]."""
    model, shared_rate, shared_zone = _shared_draws(hillsides, settings)
    moves_together = np.flatnonzero(shared_zone < 2**32)
    counts = catchments[["n_recent", "n_relict"]].sum(axis=1).to_numpy(dtype=float)
    shapes, shape_row = np.unique(settings.rate_shape + counts * (hillsides.update != "none"), return_inverse=True)
    rates = _gamma_factors(shapes)
    streams = _streams(catchments["catchment_id"], settings.seed)
    shift_below = int(settings.zone_shift_chance * 2**32)

    draws = np.empty((len(catchments), settings.draws), dtype=np.float32)
    step = max(_CHUNK_VALUES // settings.draws, 1)
    for first in range(0, len(catchments), step):
        rows = np.arange(first, min(first + step, len(catchments)))
        bits = _random_bits(streams[rows], settings.draws)
        rate = rates.take((bits >> (64 - _RATE_BITS)).view(np.int64) + (shape_row[rows, None] << _RATE_BITS))
        uniform = (bits & (2**32 - 1)).view(np.int64)
        uniform[:, moves_together] = shared_zone[moves_together]
        case = (rows[:, None] * len(MODELS) + model) * len(ZONE_SHIFTS)
        case += uniform >= shift_below
        case += uniform >= 2**32 - shift_below
        draws[rows] = pll.take(case) * rate * shared_rate
    return draws


def _shared_draws(hillsides: HillsideSettings, settings: UncertaintySettings) -> tuple[np.ndarray, ...]:
    """The consequence model, the factor on rate and the zone's random number that all catchments share, by [draw].

    The last is 2 ** 32 or more in the draws in which each catchment uses its own.
    """
    from scipy.special import ndtri

    generator = np.random.default_rng(settings.seed)
    # One draw from each of equally likely slices: what all catchments share must not be left to luck.
    for_model, for_rate, for_zone = ((generator.permutation(settings.draws) + 0.5) / settings.draws for _ in range(3))
    weights = np.array(settings.model_weights or [2.0 if model == hillsides.model else 1.0 for model in MODELS])
    sigma = np.log(settings.shared_rate_factor) / _Z_95
    model = np.searchsorted(weights.cumsum() / weights.sum(), for_model)
    zone = (for_zone / _CHART_SHARE * 2**32).astype(np.int64)
    return model, np.exp(sigma * ndtri(for_rate) - sigma**2 / 2), zone


def _gamma_factors(shapes: np.ndarray) -> np.ndarray:
    """Equally likely values with a mean of 1, by [shape, value]."""
    from scipy.special import gammaincinv

    quantiles = (np.arange(2**_RATE_BITS) + 0.5) / 2**_RATE_BITS
    return gammaincinv(shapes[:, None], quantiles) / shapes[:, None]


def _streams(ids: pd.Series, seed: int) -> np.ndarray:
    digests = (blake2b(f"{seed}:{name}".encode(), digest_size=8).digest() for name in ids.tolist())
    return np.frombuffer(b"".join(digests), dtype="<u8")


def _random_bits(streams: np.ndarray, draws: int) -> np.ndarray:
    """SplitMix64 (Steele, Lea and Flood, 2014), by [stream, draw]."""
    bits = streams[:, None] + np.arange(1, draws + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> shift
        bits *= np.uint64(multiplier)
    return bits ^ (bits >> 31)


def _ranks(pll: np.ndarray, threads: int) -> np.ndarray:
    """The rank within each draw. Ties go to the earlier row."""
    count, draws = pll.shape
    rank = np.empty(pll.shape, dtype=np.int32)
    row = np.arange(count, dtype=np.int64)
    places = np.arange(1, count + 1, dtype=np.int32)

    def rank_draws(first: int, stop: int) -> None:
        # A float's bits order as it does, so one integer holds the PLL and the row, and sorts faster than an argsort.
        keys = (-np.ascontiguousarray(pll[:, first:stop].T).view(np.int32).astype(np.int64) << 32) | row
        keys.sort(axis=1)
        block = np.empty(keys.shape, dtype=np.int32)
        np.put_along_axis(block, keys & (2**32 - 1), places, axis=1)
        rank[:, first:stop] = block.T

    in_parts(rank_draws, draws, 16, threads)
    return rank
