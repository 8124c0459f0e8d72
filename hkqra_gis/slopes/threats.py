"""The individual risk that each man-made slope brings to each building in its reach."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.ids import is_among
from hkqra_gis.risk.columns import floats
from hkqra_gis.slopes import geometry
from hkqra_gis.slopes.catalogue_wording import HUTS
from hkqra_gis.slopes.model.engine import PROXIMITY
from hkqra_gis.slopes.model.outcomes import slope_individual_risk
from hkqra_gis.spec.slopes import BUILDING_GROUPS, GROUPS

_MODEL_COLUMNS = ["slope_type", "standard", "squatter", "height_m", "length_m", "face_area_m2"]
_PAIR = ["slope", "facility_id"]
_PARALLEL = np.cos(np.radians(45))
_ABREAST_OVERLAP = 0.25
"""Parallel slopes stand side by side if they overlap along the toe by less than this share of the shorter."""


def threats_to_buildings(
    context: Context, slopes: pd.DataFrame, facilities: pd.DataFrame | None, near: pd.DataFrame | None
) -> pd.DataFrame:
    """A row for each assessed slope, side and occupied building, whether it was measured or only recorded.

    `near` is `geometry.facilities_near` of these slopes. A building's individual risk is the sum of its
    `individual_risk_counted`.
    """
    return _table(_at_side(context, slopes, facilities, near, side) for side in PROXIMITY)


def threats_to_places(context: Context, slopes: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """The same for a brick or concrete house at each of `places`, which have `facility_id` and any geometry."""
    houses = places.assign(facility_class="B1", is_route=False, protected=True, occupied=True, width_m=np.nan)
    near = geometry.facilities_near(context, slopes, houses)
    presence = context.settings.criteria.presence
    return _table(_rated(slopes, _measured(houses, near, side), side, presence) for side in PROXIMITY)


def _table(sides: Iterable[pd.DataFrame]) -> pd.DataFrame:
    threats = pd.concat(sides, ignore_index=True).astype({"slope_id": "str", "facility_id": "str", "side": "str"})
    threats = threats.sort_values(["facility_id", "slope_id", "side"], ignore_index=True)
    return threats[
        ["facility_id", "slope_id", "side", *PROXIMITY.values(), "individual_risk", "individual_risk_counted"]
    ]


def _at_side(
    context: Context, slopes: pd.DataFrame, facilities: pd.DataFrame | None, near: pd.DataFrame | None, side: str
) -> pd.DataFrame:
    measured = _measured(facilities, near, side)
    denied = (slopes[f"{side}_group"] == "none").to_numpy()[measured["slope"]]
    problem = f"{side}_group is none, but a building is in reach of the {side}"
    ids = slopes["slope_id"].iloc[measured["slope"][denied].unique()]
    context.problems.add("slopes", ids, problem, "used as supplied, so the building is not rated")
    measured = measured[~denied]

    # An unnamed building is taken to be a measured one, unless the record puts it nearer than any of them.
    recorded = _recorded(slopes, facilities, side)
    sign = 1 if side == "toe" else -1
    nearest = (measured["proximity"] * sign).groupby(measured["slope"]).max().reindex(recorded["slope"])
    is_found = recorded["facility_id"].isna() & (recorded["proximity"] * sign <= nearest.to_numpy())
    stand_in = slopes["slope_id"].iloc[recorded["slope"]].set_axis(recorded.index) + f" {side}"
    recorded = recorded.assign(facility_id=recorded["facility_id"].fillna(stand_in))[~is_found]
    pairs = pd.concat([recorded, measured], ignore_index=True).drop_duplicates(_PAIR)
    return _rated(slopes, pairs, side, context.settings.criteria.presence)


def _pairs(slope: ArrayLike, ids: ArrayLike, group: ArrayLike, proximity: ArrayLike) -> pd.DataFrame:
    """`slope` is a row of the slopes, and `proximity` a shadow angle or a distance from the crest."""
    pairs = pd.DataFrame({"slope": slope, "facility_id": ids, "group": group, "proximity": proximity})
    return pairs.astype({"slope": int, "facility_id": "str", "group": "str", "proximity": float})


def _measured(facilities: pd.DataFrame | None, near: pd.DataFrame | None, side: str) -> pd.DataFrame:
    if facilities is None or near is None:
        return _pairs([], [], [], [])
    near = near[~near["is_route"] & near[PROXIMITY[side]].notna() & (near["group"] != GROUPS.index("none"))]
    ids = facilities["facility_id"].to_numpy()[near["facility"]]
    return _pairs(near["slope"].to_numpy(), ids, np.array(GROUPS)[near["group"]], floats(near[PROXIMITY[side]]))


def _recorded(slopes: pd.DataFrame, facilities: pd.DataFrame | None, side: str) -> pd.DataFrame:
    """Each slope's own facility, where that is a building. It may have been corrected, so it beats a measured one."""
    group = slopes[f"{side}_group"]
    ids = slopes[f"{side}_facility_id"]
    # Group 1b holds huts, but also very busy roads and bus shelters.
    tells_of_huts = slopes["squatter"].astype(bool) | slopes[f"{side}_facility"].str.contains(HUTS, case=False)
    is_home = group.isin(BUILDING_GROUPS) | ((group == geometry.HUT_GROUP) & tells_of_huts)
    if facilities is not None:
        homes = facilities["facility_id"][~facilities["is_route"] & facilities["occupied"].fillna(True)]
        is_home = is_home.mask(is_among(ids, facilities["facility_id"]), is_among(ids, homes) & (group != "none"))
    rows = np.flatnonzero(is_home)
    return _pairs(rows, ids.to_numpy()[rows], group.to_numpy()[rows], floats(slopes[PROXIMITY[side]])[rows])


def _rated(slopes: pd.DataFrame, pairs: pd.DataFrame, side: str, presence: float) -> pd.DataFrame:
    pairs = pairs.reset_index(drop=True)
    of_pair = pd.DataFrame(slopes[["slope_id", *_MODEL_COLUMNS]]).iloc[pairs["slope"]].set_axis(pairs.index)
    of_pair = of_pair.assign(**{f"{side}_group": pairs["group"], PROXIMITY[side]: pairs["proximity"]})
    alone = slope_individual_risk(of_pair, side, presence)
    taken_m = _toe_taken_by_worse_m(slopes, pairs.assign(risk=alone))
    return of_pair[["slope_id", PROXIMITY[side]]].assign(
        facility_id=pairs["facility_id"],
        side=side,
        individual_risk=alone,
        individual_risk_counted=slope_individual_risk(of_pair, side, presence, taken_m) if taken_m.any() else alone,
    )


def _toe_taken_by_worse_m(slopes: pd.DataFrame, pairs: pd.DataFrame) -> np.ndarray:
    """For each pair, the length of the slopes that stand side by side with its own, and bring the building more risk.

    A person is in front of one length of toe, so a cut that is registered in two pieces must not count twice.
    """
    several = pairs[pairs["risk"] > 0].reset_index(names="pair")
    several = several[several["facility_id"].duplicated(keep=False)]
    if "geometry" not in slopes or several.empty:
        return np.zeros(len(pairs))
    both = several.merge(several, on="facility_id", suffixes=("", "_worse"))
    both = both[
        (both["risk_worse"] > both["risk"])
        | ((both["risk_worse"] == both["risk"]) & (both["pair_worse"] < both["pair"]))
    ]
    rows, position = np.unique(both[["slope", "slope_worse"]].to_numpy().ravel(), return_inverse=True)
    own, worse = position.reshape(-1, 2).T
    length_m = floats(slopes["length_m"])[rows]
    centre_m, along = _axes(slopes["geometry"].to_numpy()[rows], length_m)
    apart_m = np.abs(((centre_m[own] - centre_m[worse]) * (along[worse])).sum(axis=1))
    overlap_m = (length_m[own] + length_m[worse]) / 2 - apart_m
    is_abreast = np.abs((along[own] * along[worse]).sum(axis=1)) > _PARALLEL
    is_abreast &= overlap_m < _ABREAST_OVERLAP * np.minimum(length_m[own], length_m[worse])
    return np.bincount(both["pair"][is_abreast], length_m[worse][is_abreast], len(pairs)).astype(float)


def _axes(polygons: np.ndarray, length_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each slope's centre, and the direction of its toe: the side of its rectangle that is nearest to its length."""
    rings = shapely.get_exterior_ring(shapely.oriented_envelope(polygons))
    points = (shapely.get_point(rings, corner) for corner in range(3))
    first, second, third = (np.column_stack([shapely.get_x(each), shapely.get_y(each)]) for each in points)
    one, other = second - first, third - second
    is_first = np.abs(np.hypot(*one.T) - length_m) <= np.abs(np.hypot(*other.T) - length_m)
    along = np.where(is_first[:, None], one, other)
    return (first + third) / 2, along / np.hypot(*along.T)[:, None]
