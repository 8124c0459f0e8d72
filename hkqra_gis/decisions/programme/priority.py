"""One order of action for hillsides and slopes, from both hillside models."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hkqra_gis.results import ID_FIELDS
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.programme import PrioritySettings


def model_figures(catchments: pd.DataFrame) -> np.ndarray:
    """Return the PLL by [catchment, Report 191 or runout]. Where only one model has a figure, it stands for both."""
    both = catchments.reindex(columns=["pll_report_191", "pll_runout"]).to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isnan(both), floats(catchments["pll"])[:, None], both)


def agreed_pll(figures: np.ndarray, settings: PrioritySettings) -> np.ndarray:
    """Take the weighted harmonic mean of `figures`, by [site, model], but no less than `lone_share` of their mean.

    With equal weights it is at most twice the lower figure, so one model alone cannot carry a site to the top.
    """
    weights = np.array([settings.report_191_weight, settings.runout_weight])
    figures, weights = figures[:, weights > 0], weights[weights > 0] / weights.sum()
    with np.errstate(divide="ignore", over="ignore"):
        harmonic = 1 / (weights / figures).sum(axis=1)
    return np.maximum(harmonic, settings.lone_share * (weights * figures).sum(axis=1))


def score_factors(
    layer_name: str, sites: pd.DataFrame, tables: Mapping[str, pd.DataFrame], settings: PrioritySettings
) -> np.ndarray:
    """Return what multiplies each site's PLL in its score: the weight of its kind, and aversion to many deaths."""
    factors = np.full(len(sites), settings.slope_weight if layer_name == "slopes" else 1.0)
    if settings.aversion_exponent == 1:
        return factors
    id_field, steps = ID_FIELDS[layer_name], tables[f"fn_{layer_name}"]

    def expected(power: float) -> pd.Series:
        """Sum frequency x deaths ** power over a site's landslides, from the steps of its F-N curve."""
        widths = floats(steps["n_to"]) ** power - (floats(steps["n_from"]) - 1) ** power
        return (steps["frequency"] * widths).groupby(steps[id_field]).sum()

    return factors * floats((expected(settings.aversion_exponent) / expected(1)).reindex(sites[id_field]).fillna(1.0))


def priorities(sites: pd.DataFrame) -> np.ndarray:
    """Number the sites from 1 by falling `priority_score`. Those that are `is_closed` come last, and ties go by id."""
    keys = sites[["is_closed", "site_id", "kind"]].assign(score=comparable(floats(sites["priority_score"])))
    order = keys.reset_index(drop=True).sort_values(
        ["is_closed", "score", "site_id", "kind"], ascending=[True, False, True, True]
    )
    return np.argsort(order.index.to_numpy()) + 1


def priorities_if(sites: pd.DataFrame, scores: np.ndarray) -> np.ndarray:
    """Return where each site would stand with each of its `scores`, by [site, case], if no other site's changed."""
    own = comparable(floats(sites["priority_score"]))
    others = np.sort(own[~sites["is_closed"].to_numpy()])
    scores = comparable(scores)
    return len(others) - np.searchsorted(others, scores, side="right") - (own[:, None] > scores) + 1


def comparable(scores: np.ndarray) -> np.ndarray:
    """Round to seven digits, so that twins tie however their sums were ordered."""
    return scores.astype(np.float32)


def widened_ranks(catchments: pd.DataFrame) -> pd.DataFrame:
    """Stretch each catchment's interval of rank to hold its rank by each model, where the run has both."""
    if not {"rank_best", "rank_runout"} <= set(catchments.columns):
        return pd.DataFrame(index=catchments.index)
    ranks = catchments[["rank_best", "rank_worst", "rank_report_191", "rank_runout"]].to_numpy(dtype=int)
    return pd.DataFrame({"rank_best": ranks.min(axis=1), "rank_worst": ranks.max(axis=1)}, catchments.index)
