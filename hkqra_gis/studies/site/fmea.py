"""Failure mode and effects analysis (the Sha Tin paper, section 10 and Table 4)."""

import numpy as np
import pandas as pd

from hkqra_gis.risk.coefficients import positions, read_coefficients
from hkqra_gis.spec.studies.site_fields import EFFECT_LIKELIHOODS, FAILURE_MODES, FMEA_CLASSES

_LETTERS = ("H", "M", "L", "V", "R")
"""Table 4's letters for FMEA_CLASSES."""
_LAST_CLASS_TO_STUDY = FMEA_CLASSES.index("low")


def classify_failure_modes(modes: pd.DataFrame) -> pd.DataFrame:
    """Add each mode's hazard likelihood, its risk classes, and whether to study it further; the worst come first."""
    matrix = read_coefficients("hkqra_gis.studies.site", "fmea_matrix").set_index("likelihood")
    likelihoods = tuple(matrix.index)
    classes = matrix.map(_LETTERS.index).to_numpy()
    # An effect likelihood of x, y or z downgrades by none, one or two halves. A half falls between two categories.
    halves = positions(modes["effect_likelihood"], EFFECT_LIKELIHOODS)
    rows = positions(modes["failure_likelihood"], likelihoods) + np.array([halves // 2, (halves + 1) // 2])
    life = classes[rows, positions(modes["life_consequence"].astype(int).astype(str), tuple(matrix.columns))]
    economic = classes[rows, positions(modes["economic_consequence"], tuple(matrix.columns))]
    # Table 5 rates "H to L" moderate and "V to R" very low: the middle of a range, or the worse of its middle two.
    overall = np.minimum(life.sum(axis=0) // 2, economic.sum(axis=0) // 2)
    table = pd.DataFrame(modes[[field.name for field in FAILURE_MODES.fields]]).assign(
        hazard_likelihood=_ranges(rows, likelihoods),
        risk_to_life=_ranges(life, _LETTERS),
        economic_risk=_ranges(economic, _LETTERS),
        risk_class=np.array(FMEA_CLASSES)[overall],
        further_study=overall <= _LAST_CLASS_TO_STUDY,
    )
    return table.astype({"life_consequence": int}).iloc[np.argsort(overall, kind="stable")].reset_index(drop=True)


def _ranges(ends: np.ndarray, names: tuple[str, ...]) -> list[str]:
    return [names[first] if first == last else f"{names[first]} to {names[last]}" for first, last in ends.T]
