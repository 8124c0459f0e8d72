"""Filling a slope's blanks from its polygon, the DEM and the facilities around it."""

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core.cache import Frames
from hkqra_gis.core.errors import first_few
from hkqra_gis.core.ids import is_among, rows_in
from hkqra_gis.ingest.raster.dem import Dem
from hkqra_gis.risk.columns import floats
from hkqra_gis.slopes.catalogue import Catalogue
from hkqra_gis.slopes.model.engine import PROXIMITY, deaths_per_failure, height_limits_m, slope_risk
from hkqra_gis.spec.inputs import BUILDING_CLASSES
from hkqra_gis.spec.slopes import BUILDING_GROUPS, GROUPS, SIDES, MeasureLimits

USUAL_GROUPS = dict.fromkeys(BUILDING_CLASSES, "1a") | {
    "R1": "3",
    "R2": "3",
    "R3": "2b",
    "R4": "2b",
    "R5": "1b",
    "R6": "2b",
}
"""A road takes the first group that loses as many lives as Report 191 puts on it. Table H1 names railways."""
HUT_GROUP = "1b"
_STEEPEST_BY_PLAN_DEG = 75.0
_ANGLES_AGREE_DEG = 10.0
_LEAST_ERROR_M = 0.5
_ERROR_CELLS = 0.2
_COARSE_ERROR_CELLS = 0.4
"""A measured height's error, in cells. These are judgements: 1 m on 5 m cells, and 2 m for a narrow face."""
_JUST_OVER_M = 1e-6
_MOST_THREADS = 8
_SHAPE = ["slope_type", "height_m", "angle_deg"]
_SIZES = ["height_m", "angle_deg", "length_m"]


def measure_slopes(context: Context, catalogue: Catalogue, facilities: Facilities | None) -> pd.DataFrame | None:
    """Fill in sizes from the DEM. Returns the facilities near each slope that the DEM shows, if any were given."""
    slopes = catalogue.slopes
    dem = context.inputs.dem
    slopes["dem_too_coarse"] = False
    if "geometry" not in slopes or dem is None:
        return None
    usable = catalogue.why_unassessed == ""
    shapes = pd.DataFrame(slopes[_SHAPE]).assign(geometry=slopes["geometry"].where(usable))
    measures, near = _measured(context, dem, shapes, facilities)
    is_seen = slopes["is_seen"] = measures["height_m"].notna()
    slopes["off_dem"] = measures["off_dem"]

    from_dem = is_seen & slopes[["height_m", "angle_deg"]].isna().any(axis=1)
    slopes["dem_too_coarse"] = from_dem & measures["is_coarse"]
    problem = f"the DEM's {dem.grid.cell_m:g} m cells are too coarse for a face under two cells wide"
    action = "measured between the ground on either side; supply height_m and angle_deg to be sure"
    context.problems.add("slopes", slopes["slope_id"][slopes["dem_too_coarse"]], problem, action)
    if count := slopes["dem_too_coarse"].sum():
        context.problems.warn("slopes", f"the DEM is too coarse for {count:,} of the slopes", "their sizes are rough")
    partly = slopes["slope_id"][from_dem & measures["off_dem"]]
    context.problems.add("slopes", partly, "the DEM has no ground for part of the slope", "measured on the rest")

    # A supplied height stands over the same plan width as the measured one.
    stretch = (slopes["height_m"] / measures["height_m"]).fillna(1.0)
    _warn_of_contradictions(context, slopes, measures, stretch)
    measures["angle_deg"] = np.degrees(np.arctan(np.tan(np.radians(measures["angle_deg"])) * stretch))
    # Sections that fall every way, as on a knoll, give no length, and the outline's is then taken.
    measures["length_m"] = measures["length_m"].where(measures["length_m"] > 0.01)
    # Rounded, so that a 10 m cut does not change its band of height for the last digit of a DEM.
    slopes[_SIZES] = slopes[_SIZES].fillna(measures[_SIZES].round(2))
    return None if facilities is None else _described(context, facilities, near)


def _warn_of_contradictions(context: Context, slopes: pd.DataFrame, measures: pd.DataFrame, stretch: pd.Series) -> None:
    # A DEM blurs a face, so a supplied angle may be much the steeper and still be right.
    gentler_deg = measures["angle_deg"] - slopes["angle_deg"]
    faults = {
        "height_m": (~stretch.between(0.5, 2), "under half, or over twice,"),
        "angle_deg": (gentler_deg > slopes["angle_deg"].clip(lower=_ANGLES_AGREE_DEG), "under half"),
    }
    for name, (is_odd, how) in faults.items():
        at_odds = slopes["slope_id"][is_odd & ~measures["is_coarse"] & ~measures["off_dem"]]
        context.problems.add("slopes", at_odds, f"{name} is {how} the DEM's", "used as supplied")
        if len(at_odds):
            problem = f"the DEM contradicts the {name} of {first_few(at_odds)}"
            action = "used as supplied; check its unit, or leave it blank to measure it"
            context.problems.warn("slopes", problem, action)


def flag_height_limits(context: Context, slopes: pd.DataFrame) -> pd.DataFrame:
    """Flag the assessed slopes whose measured height may lie on the other side of a limit in Report 177's tables.

    Returns `near_height_limit` and `pll_other_band`. Where two limits are near, the worse is given.
    """
    other_pll = np.full(len(slopes), np.nan)
    if "is_seen" in slopes and context.inputs.dem is not None:
        is_derived = slopes["is_seen"] & ~("," + slopes["supplied"] + ",").str.contains(",height_m,")
        cells = np.where(slopes["dem_too_coarse"], _COARSE_ERROR_CELLS, _ERROR_CELLS)
        error_m = np.maximum(cells * context.inputs.dem.grid.cell_m, _LEAST_ERROR_M)
        height_m = floats(slopes["height_m"])
        for limit_m in height_limits_m(slopes).T:
            rows = np.flatnonzero(is_derived & (np.abs(height_m - limit_m) <= error_m))
            across_m = np.where(height_m > limit_m, limit_m, limit_m + _JUST_OVER_M)[rows]
            pll = slope_risk(slopes.iloc[rows].assign(height_m=across_m)).totals()["pll"]
            other_pll[rows] = np.fmax(other_pll[rows], pll)
    is_near = ~np.isnan(other_pll)
    problem = "the height measured on the DEM is within its error of a limit between two bands of height"
    action = "its own band used, and the other's PLL given in pll_other_band; supply height_m to be sure"
    context.problems.add("slopes", slopes["slope_id"][is_near], problem, action)
    return pd.DataFrame({"near_height_limit": is_near, "pll_other_band": other_pll}, slopes.index)


def facilities_near(context: Context, slopes: pd.DataFrame, facilities: pd.DataFrame) -> pd.DataFrame | None:
    """What `measure_slopes` returns, for slopes whose sizes are settled. None where nothing can be measured."""
    if "geometry" not in slopes or context.inputs.dem is None:
        return None
    shapes = pd.DataFrame(slopes[_SHAPE]).assign(geometry=slopes["geometry"])
    return _described(context, facilities, _measured(context, context.inputs.dem, shapes, facilities)[1])


def _measured(
    context: Context, dem: Dem, shapes: pd.DataFrame, facilities: pd.DataFrame | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    settings = context.settings.slopes
    threads = min(context.settings.compute.threads, _MOST_THREADS)
    limits = MeasureLimits(settings.min_height_m, settings.min_reach_m, settings.max_reach_m)
    outlines = None if facilities is None else facilities[["width_m", "geometry"]]

    def measure() -> Frames:
        from hkqra_gis.slopes.measure.windows import measure_on_dem

        return measure_on_dem(shapes, dem, outlines, limits, threads)

    found = context.cached(context.cache_key("slopes", limits, (shapes, outlines)), measure)
    return found["measures"].set_axis(shapes.index), found["near"]


def _described(context: Context, facilities: pd.DataFrame, near: pd.DataFrame) -> pd.DataFrame:
    chosen = context.settings.slopes.facility_groups
    classes = facilities["facility_class"]
    is_hut = ~facilities["is_route"] & ~facilities["protected"].fillna(True) & ~classes.isin(list(chosen))
    is_empty = ~facilities["occupied"].fillna(True)
    group = rows_in(GROUPS, classes.map(USUAL_GROUPS | chosen).mask(is_hut, HUT_GROUP).mask(is_empty, "none"))
    rows = near["facility"].to_numpy()
    return near.round(2).assign(group=group[rows], is_route=facilities["is_route"].to_numpy(dtype=bool)[rows])


def find_facilities(context: Context, slopes: pd.DataFrame, facilities: Facilities, near: pd.DataFrame) -> None:
    """Fill in the worst facility at the toe and at the crest: the one with most deaths to each failure."""
    ids = facilities["facility_id"]
    for side in SIDES:
        group = f"{side}_group"
        proximity = PROXIMITY[side]
        _forget_vacated(slopes, facilities, side)
        wanted = slopes["is_seen"] & (slopes[group] != "none") & slopes[[group, proximity]].isna().any(axis=1)
        found = near[
            wanted.to_numpy()[near["slope"]] & near[proximity].notna() & (near["group"] != GROUPS.index("none"))
        ]
        worst = _worst(slopes, found, side).reindex(slopes.index)
        # A supplied distance tells of a facility, so finding nothing does not show that there is none.
        is_clear = wanted & worst["facility"].isna() & slopes[proximity].isna()
        slopes[group] = slopes[group].fillna(worst[group]).mask(is_clear & slopes[group].isna(), "none")
        is_placed = slopes[proximity].isna() & worst["facility"].notna()
        slopes.loc[is_placed, f"{side}_facility_id"] = ids.array[worst["facility"][is_placed].astype(int)]
        for name in {proximity, f"{side}_distance_m"}:
            slopes[name] = slopes[name].mask(is_placed, worst[name])
        if wanted.any() and side == "toe" and (absent := {"buildings", "routes"} - set(context.inputs.frames)):
            problem = f"no {absent.pop()} were given, so none can be a slope's toe or crest facility"
            context.problems.warn("slopes", problem, "the risk to them is left out")


def _forget_vacated(slopes: pd.DataFrame, facilities: Facilities, side: str) -> None:
    """An earlier run's facility is sought afresh if it has since been marked as not occupied. Changes `slopes`."""
    empty = facilities["facility_id"][~facilities["occupied"].fillna(True)]
    is_vacated = is_among(slopes[f"{side}_facility_id"], empty) & slopes["is_seen"]
    is_vacated &= ~slopes["supplied"].str.contains(f"{side}_group")
    for name in {f"{side}_group", f"{side}_facility_id", f"{side}_distance_m", PROXIMITY[side]}:
        slopes[name] = slopes[name].mask(is_vacated)


def _worst(slopes: pd.DataFrame, found: pd.DataFrame, side: str) -> pd.DataFrame:
    group = f"{side}_group"
    proximity = PROXIMITY[side]
    farness = found[proximity].to_numpy() * (-1 if side == "toe" else 1)
    found = found.iloc[np.lexsort((found["facility"], farness))].drop_duplicates(["slope", "group", "is_route"])
    of_slope = pd.DataFrame(slopes[["slope_type", "standard", "squatter", "height_m", group]]).iloc[found["slope"]]
    of_slope = of_slope.set_axis(found.index)
    own_group = pd.array(GROUPS, dtype="str")[found["group"].to_numpy()]
    given = of_slope[group]
    # Where the group is supplied, only the distance is sought: to that group, or else to the same kind of facility.
    fits = given.isna() | (given == "1b") | (given.isin(BUILDING_GROUPS) != found["is_route"])
    trial = of_slope.fillna({"slope_type": "soil_cut", "standard": "old", "squatter": False})
    trial = trial.assign(**{group: given.fillna(pd.Series(own_group, found.index)), proximity: found[proximity]})
    found = found.assign(**{group: trial[group]}, is_same=given == own_group, deaths=deaths_per_failure(trial, side))
    best_first = found[fits].sort_values(["is_same", "deaths"], ascending=False, kind="stable")
    return best_first.drop_duplicates("slope").set_index("slope")


def routes_below(slopes: pd.DataFrame, facilities: Facilities, near: pd.DataFrame) -> pd.DataFrame:
    below = near[near["is_route"] & near["shadow_angle_deg"].notna()].sort_values(["slope", "facility"])
    return pd.DataFrame(
        {
            "slope_id": slopes["slope_id"].array[below["slope"].to_numpy()],
            "facility_id": facilities["facility_id"].array[below["facility"].to_numpy()],
            **{name: below[name].to_numpy() for name in ("crest_to_facility_m", "drop_m", "shadow_angle_deg")},
        }
    )


def shadow_angle_deg(slopes: pd.DataFrame) -> pd.Series:
    """From the distance to the toe facility, over level ground."""
    run_m = slopes["height_m"] / np.tan(np.radians(slopes["angle_deg"]))
    return np.degrees(np.arctan2(slopes["height_m"], run_m + slopes["toe_distance_m"])).round(9)


def outline_length_m(slopes: pd.DataFrame) -> pd.Series:
    """The longer side of the rectangle that has a polygon's area and perimeter."""
    polygons = slopes["geometry"].to_numpy()
    quarter_m = shapely.length(polygons) / 4
    return pd.Series(quarter_m + np.sqrt(np.maximum(quarter_m**2 - shapely.area(polygons), 0)), slopes.index)


def face_area_m2(slopes: pd.DataFrame) -> pd.Series:
    """From the plan area; or, for a face too steep for that to be sure, from its height and length."""
    angle = np.radians(slopes["angle_deg"])
    by_section_m2 = slopes["height_m"] * slopes["length_m"] / np.sin(angle)
    if "geometry" not in slopes:
        return by_section_m2
    by_plan_m2 = shapely.area(slopes["geometry"].to_numpy()) / np.cos(angle)
    return by_plan_m2.where((slopes["angle_deg"] < _STEEPEST_BY_PLAN_DEG) & (by_plan_m2 > 0), by_section_m2)
