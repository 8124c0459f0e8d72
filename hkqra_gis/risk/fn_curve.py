"""F-N curves: how often one landslide kills N people or more.

An event is a frequency and a number of deaths. A landslide with a distribution of deaths is one event for each
outcome. A fractional number is an expectation, and is shared between the whole numbers on either side: 2.25 is three
deaths one time in four, and otherwise two. The sum of F(N) over N = 1, 2, ... is therefore the PLL.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

_POISSON_TAIL = 1e-16
_WHOLE_TOLERANCE = 1e-12


class Events(NamedTuple):
    """The landslides of several sites, with one value in each array for each event."""

    site: np.ndarray
    """The row of the catchment or slope."""
    per_year: np.ndarray
    deaths: np.ndarray


def fn_curve(per_year: ArrayLike, deaths: ArrayLike) -> np.ndarray:
    """F(1), F(2), ... of all events together, as far as the last that is not zero. The arguments broadcast."""
    per_year, deaths = (part.ravel() for part in np.broadcast_arrays(per_year, deaths))
    whole = _whole_deaths(Events(np.zeros(len(deaths), dtype=int), per_year, deaths))
    exactly_n = np.bincount(whole.deaths, whole.per_year)[1:].astype(float)
    return np.cumsum(exactly_n[::-1])[::-1]


def curve_table(scope: str, frequency: np.ndarray) -> pd.DataFrame:
    """A curve as rows of fn_curve.csv."""
    n = np.arange(1, len(frequency) + 1)
    return pd.DataFrame({"scope": pd.array([scope] * len(n), dtype="str"), "n": n, "frequency": frequency})


def site_curves(events: Events) -> pd.DataFrame:
    """Each site's curve as steps: F(N) is `frequency` for every N from `n_from` to `n_to`."""
    whole = _whole_deaths(events)
    span = int(whole.deaths.max(initial=0)) + 1
    # Deaths fall within a site, so that each sum starts from its rarest outcome and loses no digits.
    step, keys = pd.factorize(whole.site.astype(np.int64) * span + (span - 1 - whole.deaths), sort=True)
    site = keys // span
    n_to = span - 1 - keys % span
    exactly_n = pd.Series(np.bincount(step, whole.per_year), dtype=float)
    frequency = exactly_n.groupby(site).cumsum().to_numpy()
    steps = pd.DataFrame({"site": site, "n_to": n_to, "frequency": frequency})
    steps = steps.iloc[np.argsort(site * span + n_to, kind="stable")].reset_index(drop=True)
    steps.insert(1, "n_from", steps.groupby("site")["n_to"].shift(fill_value=0) + 1)
    return steps


def poisson_events(per_year: ArrayLike, mean_deaths: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Spread each event's deaths as a Poisson count, and return the arguments of `fn_curve`."""
    from scipy.special import gammaln, xlogy

    per_year, mean = (part.ravel() for part in np.broadcast_arrays(per_year, mean_deaths))
    _check(per_year, mean)
    largest = float(mean.max(initial=0))
    deaths = np.arange(1, int(largest + 10 * np.sqrt(largest)) + 20)
    chance = np.exp(xlogy(deaths, mean[:, None]) - mean[:, None] - gammaln(deaths + 1))
    chance[chance < _POISSON_TAIL * np.minimum(mean, 1)[:, None]] = 0
    return per_year @ chance, deaths


def _whole_deaths(events: Events) -> Events:
    """The same risk as events that each kill a whole number of people, and at least one."""
    _check(events.per_year, events.deaths)
    # A sum that misses a whole number by rounding error must not add a step to the curve.
    nearest = np.rint(events.deaths)
    deaths = np.where(np.abs(events.deaths - nearest) <= _WHOLE_TOLERANCE * nearest, nearest, events.deaths)
    fewer = np.floor(deaths)
    per_year = np.concatenate([events.per_year * (1 - (deaths - fewer)), events.per_year * (deaths - fewer)])
    whole = np.concatenate([fewer, fewer + 1]).astype(np.int64)
    fatal = (whole > 0) & (per_year > 0)
    return Events(np.tile(events.site, 2)[fatal], per_year[fatal], whole[fatal])


def _check(per_year: np.ndarray, deaths: np.ndarray) -> None:
    for name, values in (("frequencies", per_year), ("deaths", deaths)):
        if not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError(f"an F-N curve needs {name} that are finite and not negative")
