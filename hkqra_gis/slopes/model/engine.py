"""Frequency times consequence for man-made slopes (Report 177, Appendices G to I)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hkqra_gis.risk.coefficients import positions
from hkqra_gis.risk.columns import floats
from hkqra_gis.slopes.model import coefficients
from hkqra_gis.slopes.model.coefficients import CLASSES, FILL, REFERENCE_WIDTH_M, band, class_values, table
from hkqra_gis.spec.slopes import BUILDING_GROUPS, GROUPS, SLOPE_TYPES, STANDARDS

PROXIMITY = {"toe": "shadow_angle_deg", "crest": "crest_distance_m"}
"""The field that says how near each facility is."""
# Table H1, note 2.
COLLAPSE_DEATHS = 100.0
COLLAPSE_HEIGHT_M = 20.0
COLLAPSE_VOLUME_M3 = 10_000.0


@dataclass(frozen=True)
class Frequency:
    per_m2: np.ndarray
    """Failures a year for each m² of face, by [slope]."""
    shares: np.ndarray
    """The share of failures, by [slope, failure class]."""
    face_area_m2: np.ndarray

    @property
    def total_per_year(self) -> np.ndarray:
        return self.per_m2 * self.face_area_m2

    @property
    def per_year(self) -> np.ndarray:
        """By [slope, failure class]."""
        return self.total_per_year[:, None] * self.shares


@dataclass(frozen=True)
class Consequence:
    """The factors for the facility on one side, by [slope] or by [slope, failure class]."""

    fatalities: np.ndarray
    """Deaths in the reference landslide (Table H1)."""
    multiple_fatality: np.ndarray
    """The mean factor on them: 3 for group 1a, else 1."""
    scale: np.ndarray
    """The landslide's width over the reference landslide's (Table H13)."""
    vulnerability: np.ndarray
    collapse_fatalities: np.ndarray
    """The further deaths where a building would collapse."""

    @property
    def deaths(self) -> np.ndarray:
        """Expected deaths in one failure, by [slope, failure class]."""
        people = (self.fatalities * self.multiple_fatality)[:, None] * self.scale
        return (people + self.collapse_fatalities) * self.vulnerability


@dataclass(frozen=True)
class SlopeRisk:
    frequency: Frequency
    toe: Consequence
    crest: Consequence

    def totals(self) -> pd.DataFrame:
        """Each slope's PLL, and what makes it up."""
        failures = self.frequency.total_per_year
        toe, crest = ((self.frequency.shares * side.deaths).sum(axis=1) for side in (self.toe, self.crest))
        return pd.DataFrame(
            {
                "pll": failures * (toe + crest),
                "failures_per_year": failures,
                "deaths_per_failure": toe + crest,
                "pll_toe": failures * toe,
                "pll_crest": failures * crest,
            }
        )


def slope_risk(slopes: pd.DataFrame) -> SlopeRisk:
    """Run the model on complete rows, such as those of the `slopes` layer that have a `pll`. A gap raises."""
    return SlopeRisk(failure_frequency(slopes), consequence(slopes, "toe"), consequence(slopes, "crest"))


def failure_frequency(slopes: pd.DataFrame) -> Frequency:
    shares, per_m2 = _by_failure_model(slopes)
    return Frequency(per_m2, shares, _non_negative(slopes["face_area_m2"]))


def deaths_per_failure(slopes: pd.DataFrame, side: str) -> np.ndarray:
    """Expected deaths at the toe or at the crest, over all failure classes. It needs no face area."""
    return (_by_failure_model(slopes)[0] * consequence(slopes, side).deaths).sum(axis=1)


def consequence(slopes: pd.DataFrame, side: str) -> Consequence:
    """The consequence model for the facility at the `side`, "toe" or "crest"."""
    slope_type = positions(slopes["slope_type"], SLOPE_TYPES)
    group = positions(slopes[f"{side}_group"], GROUPS)
    height_m = _non_negative(slopes["height_m"])
    is_building = np.isin(GROUPS, BUILDING_GROUPS)[group]
    present = group != GROUPS.index("none")
    proximity = _non_negative(slopes[PROXIMITY[side]].where(present, 0.0))
    if side == "crest":
        proximity = np.where(slope_type == FILL, proximity, proximity / height_m)

    vulnerability = np.zeros((len(slopes), CLASSES))
    for kind, building in np.ndindex(len(SLOPE_TYPES), 2):
        if (rows := present & (slope_type == kind) & (is_building == building)).any():
            limits, factors, _ = coefficients.vulnerability_table(side, SLOPE_TYPES[kind], bool(building))
            vulnerability[rows] = factors[band(proximity[rows], limits)]

    multiple = table("multiple_fatality")
    could_collapse = is_building & (height_m > COLLAPSE_HEIGHT_M)
    collapses = could_collapse[:, None] & (class_values("over_m3") >= COLLAPSE_VOLUME_M3)[slope_type]
    return Consequence(
        fatalities=table("facility_groups")["fatalities"].to_numpy()[group],
        multiple_fatality=np.where(group == GROUPS.index("1a"), multiple["factor"] @ multiple["share"], 1.0),
        scale=class_values("width_m")[slope_type] / REFERENCE_WIDTH_M,
        vulnerability=vulnerability,
        collapse_fatalities=COLLAPSE_DEATHS * collapses,
    )


def height_limits_m(slopes: pd.DataFrame) -> np.ndarray:
    """The heights at which each slope's tables pass to another band, by [slope, limit]."""
    limits = np.stack([coefficients.failure_model(name, "old", False).height_limits_m for name in SLOPE_TYPES])
    return limits[positions(slopes["slope_type"], SLOPE_TYPES)]


def _by_failure_model(slopes: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each slope's shares of failures, and its failures a year for each m²."""
    if slopes["squatter"].isna().any():
        raise ValueError("squatter must be true or false for every slope")
    shape = len(SLOPE_TYPES), len(STANDARDS), 2
    kinds = positions(slopes["slope_type"], SLOPE_TYPES), positions(slopes["standard"], STANDARDS)
    model_of_row = np.ravel_multi_index((*kinds, slopes["squatter"].to_numpy(dtype=bool)), shape)
    height_m = _non_negative(slopes["height_m"])
    shares = np.zeros((len(slopes), CLASSES))
    per_m2 = np.zeros(len(slopes))
    for key in np.unique(model_of_row):
        slope_type, standard, squatter = np.unravel_index(key, shape)
        model = coefficients.failure_model(SLOPE_TYPES[slope_type], STANDARDS[standard], bool(squatter))
        rows = model_of_row == key
        height_band = band(height_m[rows], model.height_limits_m)
        shares[rows] = model.shares[height_band]
        per_m2[rows] = model.per_m2[height_band]
    return shares, per_m2


def _non_negative(column: pd.Series) -> np.ndarray:
    values = floats(column)
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ValueError(f"{column.name} must be a number, and not negative, for every slope")
    return values
