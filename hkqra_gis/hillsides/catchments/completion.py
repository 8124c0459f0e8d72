"""Complete `catchments` and `exposures` tables, from what was supplied and what was derived."""

import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import BUILDING_FIELDS, Facilities, complete_buildings
from hkqra_gis.assessment.review.exposures import corrected_exposures
from hkqra_gis.assessment.supplied import (
    apply_defaults,
    blank_fields,
    fill_blanks,
    refuse,
    report_default,
    supplied_fields,
)
from hkqra_gis.core.ids import is_among
from hkqra_gis.hillsides.catchments.cross_check import warn_of_contradictions
from hkqra_gis.spec.inputs import CATCHMENTS, EXPOSURES, HELD, ROUTE_CLASSES

_PAIR = ["catchment_id", "facility_id"]
_COUNTS = ["n_recent", "n_relict"]
_AS_PUBLISHED = ("debris_share", "reach_share", "crossings", "shielded_from", *HELD)
"""The project's own factors, whose defaults leave Report 191's model as it is."""
_REMEDY = "Supply it, set it under `defaults`, or give catchment polygons with a dem and facilities to derive it from."


def complete_catchments(
    context: Context, derived: pd.DataFrame | None, corrected: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Fill the blanks of the supplied catchments from `derived`; or take `derived`, where none were supplied.

    `corrected` holds the values that a reviewer gave to derived catchments, by id.
    """
    given = context.inputs.frames.get("catchments")
    if given is None:
        assert derived is not None
        given = blank_fields(CATCHMENTS, derived.index).assign(catchment_id=derived["catchment_id"])
        if corrected is not None:
            given = fill_blanks(given, corrected.reindex(given["catchment_id"]).set_axis(given.index))
    names = [field.name for field in CATCHMENTS.fields if field.name != "catchment_id"]
    catchments = given.assign(supplied=supplied_fields(given, names)).set_index("catchment_id")
    catchments = catchments.drop(columns="fingerprint", errors="ignore")
    warn_of_contradictions(catchments, None if derived is None else derived.set_index("catchment_id"), context.problems)
    if "geometry" in catchments:
        catchments["area_m2"] = catchments["area_m2"].fillna(catchments.area)
    if derived is not None:
        catchments = fill_blanks(catchments, _with_supplied_drainage(context, catchments, derived))
    catchments = catchments.reset_index()
    if "catchments" in context.inputs.frames or corrected is not None:
        # A derived steep area must fit inside a supplied area.
        most_m2 = catchments["area_m2"].where(given["steep_area_m2"].isna().to_numpy())
        catchments["steep_area_m2"] = catchments["steep_area_m2"].clip(upper=most_m2)
        _check_catchments(context, catchments)
    catchments = apply_defaults(catchments, CATCHMENTS, catchments["catchment_id"], context.problems)
    return _with_inventory_gaps(context, catchments)


def _with_supplied_drainage(context: Context, given: pd.DataFrame, derived: pd.DataFrame) -> pd.DataFrame:
    """Index `derived` by id, add `drainage_source`, and retype each valley to follow a supplied `drainage_line`."""
    derived = derived.set_index("catchment_id").reindex(given.index)
    if "drainage_line" not in derived:
        return derived
    is_given = given["supplied"].str.contains("drainage_line", na=False) & given["drainage_line"].notna()
    is_incised = derived["channel_ratio"] < context.settings.terrain.channel_ratio
    is_channel = given["drainage_line"].fillna(False).astype(bool) | is_incised
    is_retyped = is_given & derived["catchment_type"].isin(["C", "T"])
    source = (is_given | ("drainage" in context.inputs.frames)).map({True: "supplied", False: "derived"})
    return derived.assign(
        catchment_type=derived["catchment_type"].mask(is_retyped, is_channel.map({True: "C", False: "T"})),
        drainage_source=source.astype("str"),
    )


def _check_catchments(context: Context, catchments: pd.DataFrame) -> None:
    needed = ("catchment_type", "area_m2", "steep_area_m2", "relief_m", "gradient_deg")
    faults = [(catchments[name].isna(), f"{name} is missing", _REMEDY) for name in needed]
    faults += [
        (
            catchments["steep_area_m2"] > catchments["area_m2"] * 1.001,
            "steep_area_m2 is more than area_m2",
            "Give both as plan areas in m².",
        ),
        (
            catchments["max_trail_m"] > catchments["sum_trail_m"] * 1.001,
            "max_trail_m is more than sum_trail_m",
            "The sum includes the longest trail.",
        ),
    ]
    refuse(context.file_of("catchments"), catchments["catchment_id"], faults)


def _with_inventory_gaps(context: Context, catchments: pd.DataFrame) -> pd.DataFrame:
    """Report blank landslide counts and trail lengths, and take a count as 0 where only the other is given."""
    ids = catchments["catchment_id"]
    problems = context.problems
    uncounted = catchments[_COUNTS].isna().all(axis=1)
    if context.settings.hillsides.update != "none":
        action = "the theoretical landslide rate used, with no update"
        report_default(problems, "catchments", ids, uncounted, "landslide counts", action)
    for name in _COUNTS:
        report_default(problems, "catchments", ids, catchments[name].isna() & ~uncounted, name, "taken as 0")
        catchments[name] = catchments[name].fillna(0).mask(uncounted)
    is_open = catchments["catchment_type"] == "S"
    no_trails = catchments[["max_trail_m", "sum_trail_m"]].isna().any(axis=1)
    action = "no size step that needs them"
    report_default(problems, "catchments", ids[~is_open], no_trails[~is_open], "trail lengths (types C, T)", action)
    report_default(
        problems, "catchments", ids[is_open], catchments["n_wide"][is_open].isna(), "n_wide (type S)", action
    )
    return catchments


def complete_exposures(
    context: Context, facilities: Facilities | None, catchments: pd.DataFrame, derived: pd.DataFrame | None
) -> pd.DataFrame:
    """Merge the exposures: supplied rows replace their catchment's derived rows, and take their blanks from them."""
    parts = []
    given = context.inputs.frames.get("exposures")
    if given is not None:
        parts.append(_complete_supplied_exposures(context, facilities, given, catchments, derived))
    if derived is not None:
        if given is not None:
            listed = is_among(derived["catchment_id"], given["catchment_id"])
            left_out = listed & ~is_among(_pair_names(derived), _pair_names(parts[0]))
            problem = "found from the terrain, but not among this catchment's supplied exposures"
            context.problems.add("exposures", _pair_names(derived)[left_out], problem, "left out")
            derived = derived[~listed]
        parts.append(_with_facility_fields(facilities, fill_blanks(blank_fields(EXPOSURES, derived.index), derived)))
    exposures = pd.concat(parts, ignore_index=True).sort_values(_PAIR, ignore_index=True)
    exposures = corrected_exposures(context.review, exposures, catchments, facilities)
    _check_against_catchments(context, exposures, catchments)
    return exposures.fillna({name: EXPOSURES.field(name).default for name in _AS_PUBLISHED})


def _with_facility_fields(facilities: Facilities | None, exposures: pd.DataFrame) -> pd.DataFrame:
    if facilities is None:
        return exposures
    by_id = facilities.set_index("facility_id")[["name", *BUILDING_FIELDS, "supplied"]]
    return fill_blanks(exposures, by_id.reindex(exposures["facility_id"]).set_axis(exposures.index))


def _complete_supplied_exposures(
    context: Context,
    facilities: Facilities | None,
    given: pd.DataFrame,
    catchments: pd.DataFrame,
    derived: pd.DataFrame | None,
) -> pd.DataFrame:
    names = [field.name for field in EXPOSURES.fields if field.name not in _PAIR]
    exposures = pd.DataFrame(given[_PAIR + names]).assign(
        supplied=supplied_fields(given, [n for n in names if n != "name"])
    )
    exposures = exposures.sort_values(_PAIR + names, ignore_index=True)
    unnamed = exposures["facility_id"].isna()
    numbered = exposures["catchment_id"] + "/" + (exposures.groupby("catchment_id").cumcount() + 1).astype("str")
    exposures["facility_id"] = exposures["facility_id"].fillna(numbered)
    ids = _pair_names(exposures)
    report_default(context.problems, "exposures", ids, unnamed, "facility_id", "numbered within its catchment")
    refuse(
        context.file_of("exposures"),
        ids,
        [
            (ids.duplicated(), "catchment_id and facility_id are repeated", "Keep one row for each pair."),
            (
                ~is_among(exposures["catchment_id"], catchments["catchment_id"]),
                "catchment_id matches no catchment",
                "Correct the id, or add the catchment to the input `catchments`.",
            ),
        ],
    )
    if derived is not None:
        exposures = fill_blanks(exposures.set_index(_PAIR), derived.set_index(_PAIR)).reset_index()

    if "fingerprint" in given and given["fingerprint"].notna().all():
        is_unzoned = exposures["zone"].isna()
        problem = "an earlier run's exposure with no zone, which only the runout model finds"
        context.problems.add("exposures", ids[is_unzoned], problem, "left out of Report 191's model")
        exposures, ids = exposures[~is_unzoned], ids[~is_unzoned]

    # A row that says how tall a building is, or how it is used, must not borrow what would contradict it.
    borrowed = _with_facility_fields(facilities, exposures)
    has_height = exposures[["storeys", "height_m"]].notna().any(axis=1)
    reclassed = has_height & exposures["facility_class"].isna() & (borrowed["facility_class"] != "B6")
    borrowed["facility_class"] = borrowed["facility_class"].mask(reclassed)
    borrowed["storeys"] = borrowed["storeys"].mask(has_height, exposures["storeys"])
    uses = exposures.filter(like="use_")
    borrowed[uses.columns] = borrowed[uses.columns].mask(uses.notna().any(axis=1), uses, axis=0)
    is_route = borrowed["facility_class"].isin(ROUTE_CLASSES)
    unknown = borrowed[["facility_class", "storeys", "height_m"]].isna().all(axis=1)
    faults = [
        (borrowed["zone"].isna(), "zone is missing", _REMEDY),
        (unknown, "facility_class is missing", "Supply it, or a building's storeys or height_m."),
    ]
    refuse(context.file_of("exposures"), ids, faults)
    buildings = complete_buildings(context, "exposures", borrowed[~is_route], ids[~is_route], 0.0)
    return pd.concat([buildings, borrowed[is_route]])


def _check_against_catchments(context: Context, exposures: pd.DataFrame, catchments: pd.DataFrame) -> None:
    """Check that exposures have what their catchment's type needs, and fill a blank `location_factor` in place."""
    of_row = catchments.set_index("catchment_id").reindex(exposures["catchment_id"]).set_axis(exposures.index)
    is_open = exposures["source_type"].fillna(of_row["catchment_type"]) == "S"
    ids = _pair_names(exposures)
    below_open = is_open & ~exposures["facility_class"].isin(ROUTE_CLASSES)
    if (no_toe := below_open & exposures["source_toe_m"].fillna(of_row["toe_length_m"]).isna()).any():
        fault = (no_toe, "toe_length_m, which an open slope above a building needs, is missing", _REMEDY)
        refuse(context.file_of("catchments"), exposures["catchment_id"], [fault])
    action = "taken as no wider than the landslide"
    report_default(context.problems, "exposures", ids, below_open & exposures["width_m"].isna(), "width_m", action)
    action = "taken as 1, a direct hit"
    report_default(
        context.problems, "exposures", ids, ~is_open & exposures["location_factor"].isna(), "location_factor", action
    )
    exposures["location_factor"] = exposures["location_factor"].fillna(1.0)


def _pair_names(exposures: pd.DataFrame) -> pd.Series:
    return exposures["catchment_id"] + " > " + exposures["facility_id"]
