"""Reading the coefficient tables that ship beside each model."""

from importlib import resources

import numpy as np
import pandas as pd

from hkqra_gis.core.ids import rows_in


def read_coefficients(package: str, name: str) -> pd.DataFrame:
    """Read `data/<name>.csv` of a package. Lines that start with # cite the source."""
    with (resources.files(package) / "data" / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file, comment="#")


def positions(values: pd.Series, classes: tuple[str, ...]) -> np.ndarray:
    """The place of each value in `classes`. An unknown class raises, so that it can never index a table."""
    found = rows_in(classes, values)
    if (found < 0).any():
        raise ValueError(f"{values.name} must be one of {', '.join(classes)}, not {values[found < 0].iloc[0]!r}")
    return found
