"""The type and size of the ground that drains to a place, which may be only part of its catchment.

Report 191 classes a whole catchment, for a facility at its toe. Classing a part of it is the project's own rule.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hkqra_gis.hillsides.catchments.exposure.scene import HOLLOW, SIDE, WHOLE
from hkqra_gis.hillsides.model.coefficients import DEPRESSION, OPEN_SLOPE, SIZE_CLASSES
from hkqra_gis.hillsides.model.frequency import (
    WIDE_LANDSLIDES,
    entrains,
    size_classes,
    size_steps,
    sized_area_m2,
    terrain_steps,
)
from hkqra_gis.risk.coefficients import positions
from hkqra_gis.risk.columns import floats
from hkqra_gis.spec.hillsides import TerrainSettings
from hkqra_gis.spec.inputs import CATCHMENT_TYPES

FACE_TOE_M = TerrainSettings().open_toe_m
"""A valley's side is rated as an open slope with this much toe, as Table B9 sizes one by its area."""


class Classed(NamedTuple):
    """One value in each array for each place."""

    source_type: np.ndarray
    """A position in CATCHMENT_TYPES."""
    size_class: np.ndarray
    is_own: np.ndarray
    """Whether both are the catchment's."""
    face_share: np.ndarray
    """On a valley's side, the area of that open slope over the catchment's; NaN elsewhere."""


class GroundClassifier:
    """Classes parts of complete catchments, by the steps of section B.5."""

    def __init__(self, catchments: pd.DataFrame) -> None:
        self._type = positions(catchments["catchment_type"], CATCHMENT_TYPES)
        steps = size_steps(catchments, self._type == OPEN_SLOPE)
        self._size_class = size_classes(catchments, steps)
        self._other_steps = steps["deposits"] + steps["landslides"]
        self._entrains = entrains(catchments)
        self._is_fixed = catchments["fixed_size_class"].notna().to_numpy()
        self._sized_m2 = sized_area_m2(catchments)
        self._measures = [floats(catchments[name]) for name in ("area_m2", "relief_m", "gradient_deg", "n_wide")]

    def classify(
        self,
        row: np.ndarray,
        landform: np.ndarray,
        share: np.ndarray,
        reach: np.ndarray,
        rise_m: np.ndarray,
        distance_m: np.ndarray,
    ) -> Classed:
        """Class the ground above places in or below the catchments at `row`.

        `share` of a catchment drains to each place, and `reach` of that is near enough to count. `rise_m` and
        `distance_m` lead to the top of it.
        """
        area_m2, whole_relief_m, whole_deg, n_wide = (values[row] for values in self._measures)
        is_whole, is_side = landform == WHOLE, landform == SIDE
        own_type, own_size = self._type[row], self._size_class[row]
        source_type = np.select([is_side, landform == HOLLOW], [OPEN_SLOPE, DEPRESSION], own_type)
        is_open = source_type == OPEN_SLOPE
        face_m2 = distance_m * FACE_TOE_M
        share = np.where(is_whole, 1.0, share)
        # Part of a face is measured by the ground above the place alone, so not by how the face was cut.
        is_face = is_open & ~is_whole
        sized_m2 = np.where(is_face, face_m2, self._sized_m2[row] * share) * reach
        relief_m = np.select([is_whole, is_face], [whole_relief_m, rise_m], np.maximum(rise_m, whole_relief_m * share))
        gradient_deg = np.where(is_whole, whole_deg, np.degrees(np.arctan2(rise_m, distance_m)))
        steps = sum(terrain_steps(is_open, sized_m2, relief_m, gradient_deg, self._entrains[row]).values())
        steps += np.where(is_side, n_wide * face_m2 / area_m2 >= WIDE_LANDSLIDES, self._other_steps[row])
        # A part is no larger than the whole, but the classes of a valley and of its side are not alike.
        size_class = np.clip(steps, 0, np.where(is_side, len(SIZE_CLASSES) - 1, own_size))
        size_class = np.where(self._is_fixed[row], own_size, size_class)
        is_own = (source_type == own_type) & (size_class == own_size)
        return Classed(source_type, size_class, is_own, np.where(is_side, face_m2 / area_m2, np.nan))


def with_source_ground(
    exposures: pd.DataFrame, is_route: np.ndarray, catchments: pd.DataFrame, row: np.ndarray
) -> pd.DataFrame:
    """Give traced exposures their `source_type`, `source_size_class` and `source_toe_m`, where the catchment's differ.

    A building on a valley's side takes the `debris_share` of an open slope as long as the side above it. A route keeps
    the share of the ground whose paths cross it.
    """
    rise_m = exposures["top_elevation_m"] - exposures["ground_elevation_m"]
    measures = (floats(each) for each in (exposures["share"], exposures["reach"], rise_m, exposures["top_distance_m"]))
    ground = GroundClassifier(catchments).classify(row, exposures["landform"].to_numpy(), *measures)
    face_share = pd.Series(ground.face_share, exposures.index).mask(is_route)

    def named(names: tuple[str, ...], position: np.ndarray) -> pd.Series:
        return pd.Series(np.take(names, position), exposures.index, "str").mask(ground.is_own)

    return exposures.assign(
        source_type=named(CATCHMENT_TYPES, ground.source_type),
        source_size_class=named(SIZE_CLASSES, ground.size_class),
        source_toe_m=(FACE_TOE_M / face_share.clip(lower=1)).round(2),
        debris_share=face_share.clip(upper=1).round(6).fillna(exposures["debris_share"]),
        reach_share=exposures["reach"].round(6),
    ).drop(columns=["landform", "share", "reach"])
