"""Verdicts by Hong Kong's interim risk guidelines for natural terrain (the Sha Tin paper, section 4)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hkqra_gis.spec.decisions import INDIVIDUAL_VERDICTS, VERDICTS, CriteriaSettings

_ACCEPTABLE, _ALARP, _SCRUTINY, _UNACCEPTABLE = range(len(VERDICTS))


def toe_scale(toe_length_m: ArrayLike, criteria: CriteriaSettings) -> np.ndarray:
    """How far the F-N lines rise for a long toe. They never fall for a short or unknown one."""
    return np.fmax(np.asarray(toe_length_m, dtype=float) / criteria.toe_length_m, 1.0)


def societal_verdict(frequency: np.ndarray, criteria: CriteriaSettings, toe_length_m: float = np.nan) -> str:
    """The worst region that one site's curve F(1), F(2), ... enters."""
    steps = pd.DataFrame({"site": 0, "n_to": np.arange(1, len(frequency) + 1), "frequency": frequency})
    return str(site_verdicts(steps, np.array([toe_length_m]), criteria)["verdict"].iloc[0])


def site_verdicts(steps: pd.DataFrame, toe_length_m: np.ndarray, criteria: CriteriaSettings) -> pd.DataFrame:
    """`verdict` and `fn_limit_ratio` for each site in `toe_length_m`, from the steps that `site_curves` gives."""
    site = steps["site"].to_numpy()
    n = steps["n_to"].to_numpy()
    frequency = steps["frequency"].to_numpy()
    # Both lines fall as 1 / N, so a step comes nearest to them at its last N.
    level = frequency * n / toe_scale(toe_length_m, criteria)[site]
    credible = frequency > criteria.negligible_frequency
    region = np.select(
        [
            (level > criteria.unacceptable_frequency) | (credible & (n > criteria.max_deaths)),
            credible & (n >= criteria.scrutiny_deaths),
            level > criteria.acceptable_frequency,
        ],
        [_UNACCEPTABLE, _SCRUTINY, _ALARP],
        _ACCEPTABLE,
    )
    worst = np.full(len(toe_length_m), _ACCEPTABLE)
    highest = np.zeros(len(toe_length_m))
    np.maximum.at(worst, site, region)
    np.maximum.at(highest, site, level)
    verdict = pd.array(VERDICTS, dtype="str").take(worst)
    return pd.DataFrame({"verdict": verdict, "fn_limit_ratio": highest / criteria.unacceptable_frequency})


def individual_verdict(risk_per_year: ArrayLike, criteria: CriteriaSettings) -> np.ndarray:
    """Which limit each individual risk exceeds, as one of INDIVIDUAL_VERDICTS; None where the risk is blank."""
    risk = np.asarray(risk_per_year, dtype=float)
    exceeded = (risk > criteria.individual_new).astype(int) + (risk > criteria.individual_existing)
    return np.array([*INDIVIDUAL_VERDICTS, None], dtype=object)[np.where(np.isnan(risk), -1, exceeded)]
