"""The two models side by side: where they agree on a catchment, and why they do not."""

import math

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model.arrivals import deaths
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.hillsides.result import ModelResult
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.results import ID_FIELDS, Outputs
from hkqra_gis.spec.decisions import TOP_RANKS
from hkqra_gis.spec.outputs import DIFFERENCES, HIGH_IN

_HIGH_SHARE = 0.25
"""In a short list, this share of it is high."""
_SLIGHT_FACTOR = 2.0


def compare_models(hillsides: Hillsides, published: ModelResult, runout: Runout | None) -> Outputs:
    """Set both models' figures beside each ranked catchment and facility, and say how they differ."""
    results: list[ModelResult] = [published, runout] if runout and runout.has_facilities else [published]
    figures = [_figures(result) for result in results]
    columns = {name: _both(getattr(hillsides, name), ID_FIELDS[name], figures) for name in ("catchments", "facilities")}
    if runout is None:
        return Outputs(columns=columns)
    totals: dict[str, object] = {"width_m": list(runout.coefficients.volumes.width_m)}
    if len(hillsides.catchments) and columns["catchments"]["pll_runout"].notna().all():
        compared, high_ranks = _compared(results, figures, columns["catchments"])
        columns["catchments"] = columns["catchments"].join(compared)
        counts = compared["high_in"].value_counts()
        totals |= {
            "pll_report_191": float(columns["catchments"]["pll_report_191"].sum()),
            "high_ranks": high_ranks,
            "high_in": {name: int(counts.get(name, 0)) for name in HIGH_IN},
        }
    return Outputs(summary={"runout": totals}, columns=columns)


def _figures(result: ModelResult) -> pd.DataFrame:
    arrivals = result.arrivals
    pll, strikes = deaths(arrivals)["pll"], arrivals.strikes_per_year.sum(axis=1)
    return arrivals.pairs.assign(pll=pll, pll_unmitigated=pll + arrivals.pll_held, strikes_per_year=strikes)


def _summed(figures: pd.DataFrame, ids: pd.Series | pd.Index) -> pd.DataFrame:
    totals = figures.groupby(str(ids.name))[["pll", "pll_unmitigated", "strikes_per_year"]].sum()
    return totals.reindex(ids, fill_value=0.0)


def _both(layer: pd.DataFrame, id_field: str, figures: list[pd.DataFrame]) -> pd.DataFrame:
    """Total both models' figures for each record. The runout model's are blank for one that it could not place."""
    both = _summed(figures[0], layer[id_field])["pll"].to_frame("pll_report_191")
    if len(figures) == 1 or "geometry" not in layer:
        return both.assign(pll_runout=np.nan, strikes_per_year=np.nan)
    totals = _summed(figures[1], layer[id_field])
    totals.loc[layer["geometry"].isna().to_numpy()] = np.nan
    return both.assign(pll_runout=totals["pll"], strikes_per_year=totals["strikes_per_year"])


def _compared(results: list[ModelResult], figures: list[pd.DataFrame], both: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """Rank by each model, and split the ratio of the PLLs into three: of landslides, harm from each, and barriers."""
    landslides = [result.landslides_per_year.reindex(both.index) for result in results]
    unmitigated = [_summed(each, both.index)["pll_unmitigated"] for each in figures]
    sources, before_barriers = landslides[1] / landslides[0], unmitigated[1] / unmitigated[0]
    ratios = pd.DataFrame(
        {
            "source_ratio": sources,
            "arrival_ratio": before_barriers / sources,
            "barrier_ratio": both["pll_runout"] / both["pll_report_191"] / before_barriers,
        }
    )
    high_ranks = min(TOP_RANKS, math.ceil(_HIGH_SHARE * len(both)))
    pll = both[["pll_report_191", "pll_runout"]].sort_index()
    ranks = pll.rank(ascending=False, method="first").astype(int).set_axis(["rank_report_191", "rank_runout"], axis=1)
    is_low = (ranks.to_numpy() > high_ranks) | (pll.to_numpy() <= 0)
    ranks["high_in"] = pd.array(HIGH_IN, dtype="str").take(is_low @ np.array([2, 1]))
    ratios["difference"] = _main_difference(ratios, both)
    return ranks.join(ratios.replace(np.inf, np.nan)), high_ranks


def _main_difference(ratios: pd.DataFrame, both: pd.DataFrame) -> pd.api.extensions.ExtensionArray:
    """One of DIFFERENCES: the ratio that does most to take the PLL the way that it goes."""
    report, runout = both["pll_report_191"].to_numpy(), both["pll_runout"].to_numpy()
    is_lower = runout < report
    factors = ratios.fillna(1.0).to_numpy()
    main = np.where(is_lower, factors.argmin(axis=1), factors.argmax(axis=1))
    is_slight = np.maximum(report, runout) <= _SLIGHT_FACTOR * np.minimum(report, runout)
    return pd.array(DIFFERENCES, dtype="str").take(np.where(is_slight, 0, 1 + 2 * main + is_lower))
