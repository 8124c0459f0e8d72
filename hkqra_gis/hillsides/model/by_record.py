"""Deaths as the incident record supports them: the tables' deaths, times a factor for each facility kind and volume."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from hkqra_gis.core.ids import rows_in
from hkqra_gis.hillsides.model.arrivals import Arrivals
from hkqra_gis.spec.inputs import ROUTE_CLASSES
from hkqra_gis.spec.record import INTERVAL, ModelFactors

_TAIL_SIGMAS = NormalDist().inv_cdf((1 + INTERVAL) / 2)


def deaths_by_record(factors: ModelFactors, arrivals: Arrivals, facilities: pd.DataFrame) -> pd.DataFrame:
    """Work out `pll_record` for each pair. With its factors given, this is a `Consequence`."""
    by_hazard = pll_by_hazard(arrivals) * overall(factors)[facility_kinds(arrivals, facilities)]
    return pd.DataFrame({"pll_record": by_hazard.sum(axis=1)})


def pll_by_hazard(arrivals: Arrivals) -> np.ndarray:
    """Work out the deaths a year by the published tables, by [pair, hazard]."""
    return arrivals.per_year.sum(axis=1) * (arrivals.direct_deaths + arrivals.collapse_deaths)


def facility_kinds(arrivals: Arrivals, facilities: pd.DataFrame) -> np.ndarray:
    """Find each pair's place in FACILITY_KINDS."""
    is_route = facilities["facility_class"].isin(ROUTE_CLASSES).to_numpy(int)
    return is_route[rows_in(facilities["facility_id"], arrivals.pairs["facility_id"])]


def by_kind(values: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """Total an array of [pair, hazard] into [facility kind, hazard]."""
    return np.stack([values[kinds == kind].sum(axis=0) for kind in (0, 1)])


def overall(factors: ModelFactors) -> np.ndarray:
    """Multiply the factors on strikes by those on deaths for each strike, by [facility kind, hazard]."""
    return np.prod([[each.building, each.route] for each in (factors.strikes, factors.deaths_per_strike)], axis=0)


def estimate(factors: ModelFactors, pll: np.ndarray) -> dict[str, float]:
    """Turn the tables' PLL by [facility kind, hazard] into the total by the record, with its interval.

    The sum of the lognormal parts is taken as lognormal, with the same mean and variance (Fenton and Wilkinson).
    """
    parts = (pll * overall(factors)).ravel()
    total = float(parts.sum())
    shares = parts / (total or 1.0)
    variance = np.log1p(max(shares @ np.expm1(factors.log_covariance) @ shares, 0.0))
    lower, upper = interval(np.array(total), variance)
    return {"pll": total, "pll_lower": float(lower), "pll_upper": float(upper)}


def interval(mean: np.ndarray, log_variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the ends of the 90% interval of a lognormal quantity."""
    median, spread = mean * np.exp(-log_variance / 2), np.exp(_TAIL_SIGMAS * np.sqrt(log_variance))
    return median / spread, median * spread
