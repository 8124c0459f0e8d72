"""How road links are coloured, in QGIS and in the report. Figures are for each km, as links differ in length."""

import numpy as np
import pandas as pd

from hkqra_gis.style.colours import NO_RISK_COLOUR, RISK_CLASSES, RiskClass

ISOLATION_CLASSES = (
    RiskClass(0.0, 1.0, "under 1", RISK_CLASSES[1].colour),
    RiskClass(1.0, 10.0, "1 to 10", RISK_CLASSES[2].colour),
    RiskClass(10.0, 100.0, "10 to 100", RISK_CLASSES[3].colour),
    RiskClass(100.0, 1000.0, "100 to 1,000", RISK_CLASSES[4].colour),
    RiskClass(1000.0, np.inf, "1,000 or more", RISK_CLASSES[5].colour),
)
"""Person-days of isolation for each km in a year."""
CLOSES_COLOUR = "#1f6db2"
"""Of a link that closes, but cuts nobody off."""
LEAST_CLOSURES_PER_KM = 1e-3
"""A link that closes less often in a year is drawn as an open road."""


def link_colours(links: pd.DataFrame) -> np.ndarray:
    km = links["length_m"].to_numpy() / 1000
    isolation = links["isolation_person_days"].to_numpy(dtype=float, na_value=0.0) / km
    place = np.searchsorted([each.lower for each in ISOLATION_CLASSES[1:]], isolation, side="right")
    colours = np.where(isolation > 0, np.array([each.colour for each in ISOLATION_CLASSES])[place], CLOSES_COLOUR)
    closes = links["closures_per_year"].to_numpy(dtype=float, na_value=0.0) / km >= LEAST_CLOSURES_PER_KM
    return np.where(closes | (place > 0), colours, NO_RISK_COLOUR)
