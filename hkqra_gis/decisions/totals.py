"""Values for the summary."""

import numpy as np
import pandas as pd


def counts(values: pd.Series, classes: tuple[str, ...]) -> dict[str, int]:
    found = pd.Series(values).value_counts()
    return {name: int(found.get(name, 0)) for name in classes}


def number(value: float) -> float | None:
    """A value for the summary, where JSON has no NaN."""
    return float(value) if np.isfinite(value) else None
