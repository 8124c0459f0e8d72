"""The two models side by side: where they agree on a catchment, and why they do not."""

import math

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.hillsides.catchments.stage import Hillsides
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.results import Outputs
from hkqra_gis.spec.decisions import TOP_RANKS
from hkqra_gis.spec.outputs import DIFFERENCES, HIGH_IN

_HIGH_SHARE = 0.25
"""In a short list, this share of it is high."""
_SLIGHT_FACTOR = 2.0


def compare_models(
    context: Context, screened: Hillsides | None, chosen: Hillsides | None, runout: Runout | None
) -> Outputs:
    """`screened` is by Report 191, and `chosen` by the method that drives the decisions."""
    if screened is None or chosen is None:
        return Outputs()
    summary = {"hillsides": {"method": context.settings.hillsides.method}}
    columns = {
        "catchments": _both(screened.catchments, chosen.catchments, "catchment_id", runout),
        "facilities": _both(screened.facilities, chosen.facilities, "facility_id", runout),
    }
    if runout is None:
        return Outputs(summary=summary, columns=columns)
    totals: dict[str, object] = {"width_m": list(runout.model.volumes.width_m)}
    if len(screened.catchments) and columns["catchments"]["pll_runout"].notna().all():
        compared, high_ranks = _compared(screened, runout, columns["catchments"])
        columns["catchments"] = columns["catchments"].join(compared)
        counts = compared["high_in"].value_counts()
        totals |= {
            "pll_report_191": float(screened.catchments["pll"].sum()),
            "high_ranks": high_ranks,
            "high_in": {name: int(counts.get(name, 0)) for name in HIGH_IN},
        }
    return Outputs(summary={**summary, "runout": totals}, columns=columns)


def _both(screened: pd.DataFrame, chosen: pd.DataFrame, id_field: str, runout: Runout | None) -> pd.DataFrame:
    """For the records of `chosen`. The runout model's figures are blank for one that it could not place."""
    ids = chosen[id_field]
    both = screened.set_index(id_field)["pll"].reindex(ids, fill_value=0.0).to_frame("pll_report_191")
    if runout is None or not runout.has_facilities or "geometry" not in chosen:
        return both.assign(pll_runout=np.nan, strikes_per_year=np.nan)
    figures = runout.pairs[[id_field]].assign(
        pll_runout=runout.pll, strikes_per_year=runout.strikes_per_year.sum(axis=1)
    )
    totals = figures.groupby(id_field).sum().reindex(ids, fill_value=0.0)
    totals.loc[chosen["geometry"].isna().to_numpy()] = np.nan
    return both.join(totals)


def _compared(screened: Hillsides, runout: Runout, both: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    """The ratio of the two PLLs is the product of three ratios: of landslides, of harm from each, and of barriers."""
    report = screened.catchments.set_index("catchment_id")
    both = both.reindex(report.index)
    unmitigated = pd.Series(runout.pll_unmitigated).groupby(runout.pairs["catchment_id"].array).sum()
    unmitigated = unmitigated.reindex(report.index, fill_value=0.0)
    sources = runout.landslides_per_year.reindex(report.index) / report["landslides_per_year"]
    before_barriers = unmitigated / report["pll_unmitigated"]
    ratios = pd.DataFrame(
        {
            "source_ratio": sources,
            "arrival_ratio": before_barriers / sources,
            "barrier_ratio": both["pll_runout"] / both["pll_report_191"] / before_barriers,
        }
    )
    high_ranks = min(TOP_RANKS, math.ceil(_HIGH_SHARE * len(report)))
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
