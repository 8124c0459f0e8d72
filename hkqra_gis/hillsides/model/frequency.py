"""How often each catchment fails (Report 191, Appendix B)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.model.climate import storms_per_year
from hkqra_gis.hillsides.model.coefficients import OPEN_SLOPE, SIZE_CLASSES, magnitude_shares, table
from hkqra_gis.risk.coefficients import positions
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.hillsides import HillsideSettings, Update
from hkqra_gis.spec.inputs import CATCHMENT_TYPES

M2_PER_KM2 = 1e6
WIDE_LANDSLIDE_M = 20.0
WIDE_LANDSLIDES = 2
"""So many landslides that wide raise an open slope by one size class (section B.5)."""


@dataclass(frozen=True)
class Frequency:
    """Appendix B's steps, with one row for each catchment."""

    size_steps: dict[str, np.ndarray]
    """The class that the steep area gives (0 is S), under `area`, and then each step up or down."""
    size_class: np.ndarray
    """The place in SIZE_CLASSES."""
    theoretical_per_year: np.ndarray
    """F_T."""
    actual_per_year: np.ndarray
    """F_A; NaN where the catchment has no inventory."""
    adjustment: np.ndarray
    """F' = F_E / F_T."""
    is_open: np.ndarray
    mapped_per_storm: np.ndarray
    """Landslides that the inventory would map in one storm, by [catchment, scenario]."""
    recognition: np.ndarray
    storms_per_year: np.ndarray

    def per_storm_as(self, row: np.ndarray | slice, is_open: np.ndarray, size_class: np.ndarray) -> np.ndarray:
        """Count these catchments' landslides in a storm, in the volumes of other ground: by [row, scenario, hazard]."""
        shares = magnitude_shares()[is_open.astype(int), size_class]
        return self.mapped_per_storm[row][:, :, None] * shares / self.recognition

    @cached_property
    def per_storm(self) -> np.ndarray:
        """Landslides in one storm, by [catchment, scenario, hazard], after recognition factors."""
        return self.per_storm_as(slice(None), self.is_open, self.size_class)

    @property
    def per_year(self) -> np.ndarray:
        """Landslides a year, by [catchment, scenario, hazard]."""
        return self.per_storm * self.storms_per_year[:, None]


def landslide_frequency(catchments: pd.DataFrame, settings: HillsideSettings) -> Frequency:
    """Run the frequency model on the `catchments` fields. Landslide counts and trails may be blank; nothing else."""
    is_open = positions(catchments["catchment_type"], CATCHMENT_TYPES) == OPEN_SLOPE
    steps = size_steps(catchments, is_open)
    size_class = size_classes(catchments, steps)

    scenarios = table("scenarios")
    published_storms = scenarios["storms_per_year"].to_numpy()
    slides_per_storm = np.outer(floats(catchments["area_m2"]) / M2_PER_KM2, scenarios["landslides_per_km2"])
    # The inventory grew in the published climate, so another climate must not enter the update.
    theoretical = (slides_per_storm * published_storms).sum(axis=1)
    recent_per_year = floats(catchments["n_recent"]) / settings.recent_years
    relict_per_year = floats(catchments["n_relict"]) / settings.relict_years
    actual = (2 * recent_per_year + relict_per_year) / 3
    adjustment = _estimated_per_year(theoretical, actual, settings.update) / theoretical

    recognition = np.asarray(settings.recognition or table("hazards")["recognition"])
    mapped = slides_per_storm * adjustment[:, None]
    storms = storms_per_year(settings)
    return Frequency(steps, size_class, theoretical, actual, adjustment, is_open, mapped, recognition, storms)


def size_classes(catchments: pd.DataFrame, steps: dict[str, np.ndarray]) -> np.ndarray:
    """Add up the steps to a place in SIZE_CLASSES, unless the catchment has a `fixed_size_class`."""
    size_class = np.clip(np.sum(list(steps.values()), axis=0), 0, len(SIZE_CLASSES) - 1)
    if "fixed_size_class" in catchments and (is_fixed := catchments["fixed_size_class"].notna().to_numpy()).any():
        size_class[is_fixed] = positions(catchments["fixed_size_class"][is_fixed], SIZE_CLASSES)
    return size_class


def size_steps(catchments: pd.DataFrame, is_open: np.ndarray) -> dict[str, np.ndarray]:
    """Section B.5's size class from the steep area, and its steps. A blank trail or count gives no step."""
    relief_m, gradient_deg = floats(catchments["relief_m"]), floats(catchments["gradient_deg"])
    longest_m, total_m = floats(catchments["max_trail_m"]), floats(catchments["sum_trail_m"])
    is_wide = floats(catchments["n_wide"]) >= WIDE_LANDSLIDES
    short_trails = (longest_m < 5) | ((longest_m <= 25) & (total_m <= 50))
    long_trails = (longest_m > 100) & (total_m > 200)
    return {
        **terrain_steps(is_open, sized_area_m2(catchments), relief_m, gradient_deg, entrains(catchments)),
        "deposits": -(~is_open & (catchments["deposits"] == "not_much").to_numpy()).astype(int),
        "landslides": np.where(is_open, is_wide, long_trails.astype(int) - short_trails),
    }


def sized_area_m2(catchments: pd.DataFrame) -> np.ndarray:
    """Scale the steep area by any `size_scale`, to give the area that sets the size class."""
    steep_area_m2 = floats(catchments["steep_area_m2"])
    if "size_scale" in catchments:
        steep_area_m2 = steep_area_m2 * np.nan_to_num(floats(catchments["size_scale"]), nan=1.0)
    return steep_area_m2


def terrain_steps(
    is_open: np.ndarray, steep_area_m2: np.ndarray, relief_m: np.ndarray, gradient_deg: np.ndarray, entrains: np.ndarray
) -> dict[str, np.ndarray]:
    """Take those of the steps that follow from the shape of the ground."""
    limit = {name: column.to_numpy()[is_open.astype(int)] for name, column in table("size_limits").iloc[:, 1:].items()}
    high = (relief_m >= limit["high_relief_from_m"]) & (gradient_deg >= limit["steep_from_deg"])
    return {
        "area": (steep_area_m2 > limit["small_up_to_m2"]).astype(int) + (steep_area_m2 > limit["medium_up_to_m2"]),
        "low_relief": -(relief_m < limit["low_relief_under_m"]).astype(int),
        "high_relief": (high & (is_open | entrains)).astype(int),
    }


def entrains(catchments: pd.DataFrame) -> np.ndarray:
    """Find the valleys with Table B7's half step, which counts only together with that for high relief."""
    return catchments["drainage_line"].to_numpy(dtype=bool) & (catchments["deposits"] == "many").to_numpy()


def _estimated_per_year(theoretical: np.ndarray, actual: np.ndarray, update: Update) -> np.ndarray:
    # No inventory is no evidence, which is not the same as an inventory with no landslides.
    actual = np.where(np.isnan(actual), theoretical, actual)
    return {
        "none": theoretical,
        "half": (theoretical + actual) / 2,
        "full": actual,
        "conservative": np.maximum(theoretical, actual),
    }[update]
