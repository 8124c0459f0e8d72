"""The classes and colours of every map. They are fixed, so that maps of different runs can be compared."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class RiskClass:
    """Values from `lower` up to, but not including, `upper`."""

    lower: float
    upper: float
    label: str
    colour: str


# One class for each power of ten. The colours are steps along Matplotlib's inferno scale: each is darker than the
# last, so their order survives every kind of colour blindness, and a grey print.
RISK_CLASSES = (
    RiskClass(0.0, 1e-6, "under 10⁻⁶", "#f6f3a8"),
    RiskClass(1e-6, 1e-5, "10⁻⁶ to 10⁻⁵", "#fac62d"),
    RiskClass(1e-5, 1e-4, "10⁻⁵ to 10⁻⁴", "#f47d15"),
    RiskClass(1e-4, 1e-3, "10⁻⁴ to 10⁻³", "#cf4446"),
    RiskClass(1e-3, 1e-2, "10⁻³ to 10⁻²", "#8a226a"),
    RiskClass(1e-2, np.inf, "10⁻² or more", "#320a5e"),
)
# Greens and blues, so that neither is taken for a risk.
_SUSCEPTIBILITY_CLASSES = (
    RiskClass(0.0, 0.1, "under 0.1", "#ffffcc"),
    RiskClass(0.1, 0.3, "0.1 to 0.3", "#c2e699"),
    RiskClass(0.3, 1.0, "0.3 to 1", "#78c679"),
    RiskClass(1.0, 3.0, "1 to 3", "#238443"),
    RiskClass(3.0, np.inf, "3 or more", "#00331d"),
)
_HAZARD_CLASSES = (
    RiskClass(0.0, 1e-5, "under 10⁻⁵", "#ffffd9"),
    RiskClass(1e-5, 1e-4, "10⁻⁵ to 10⁻⁴", "#c7e9b4"),
    RiskClass(1e-4, 1e-3, "10⁻⁴ to 10⁻³", "#41b6c4"),
    RiskClass(1e-3, 1e-2, "10⁻³ to 10⁻²", "#225ea8"),
    RiskClass(1e-2, np.inf, "10⁻² or more", "#081d58"),
)
RASTER_CLASSES = {
    "individual_risk": (RISK_CLASSES, "a year"),
    "susceptibility": (_SUSCEPTIBILITY_CLASSES, "landslides a km² a year"),
    "debris_hazard": (_HAZARD_CLASSES, "times a year"),
}
"""The classes of each raster, and the unit that follows their labels."""
NO_RISK_COLOUR = "#a9b0b6"
NOT_ASSESSED_COLOUR = "#00a0b0"
VERDICT_COLOURS = {
    "unacceptable": "#8c1616",
    "intense_scrutiny": "#e0701a",
    "alarp": "#f2cf55",
    "broadly_acceptable": NO_RISK_COLOUR,
}
ZONE_COLOURS = {
    1: "#08306b",
    2: "#0b4d94",
    3: "#1f6db2",
    4: "#3d8dc4",
    5: "#62a8d3",
    6: "#8fc2de",
    7: "#b7d4ea",
    8: "#d9e8f5",
}
"""Blues, so that a zone is never taken for a risk class. Zone 1 is nearest the hillside."""
NO_DATA_SHADE, SEA_SHADE, DARKEST_SHADE = 0, 1, 2
"""The values of a hillshade, whose land runs from the last of these to 255."""
SEA_COLOUR = "#cfe0e8"
WITHIN_LIMIT_COLOUR = "#1a7f37"
OPTION_COLOUR = "#d6008f"
PATH_COLOUR = "#08306b"


def risk_colours(pll: ArrayLike) -> np.ndarray:
    """The colour of each PLL. Zero and blank each have their own."""
    values = np.asarray(pll, float)
    position = np.searchsorted([risk_class.lower for risk_class in RISK_CLASSES[1:]], values, side="right")
    colours = np.array([risk_class.colour for risk_class in RISK_CLASSES])[position]
    return np.where(np.isnan(values), NOT_ASSESSED_COLOUR, np.where(values > 0, colours, NO_RISK_COLOUR))
