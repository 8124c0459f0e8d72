"""Completing each slope: what is supplied, then what can be derived, then the defaults; or saying why not."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.assessment.supplied import report_default, supplied_fields
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.slopes import geometry
from hkqra_gis.slopes.catalogue import Catalogue, read_catalogue
from hkqra_gis.slopes.model.engine import PROXIMITY
from hkqra_gis.spec.slopes import MODEL_FIELDS, PRIORITY_FIELDS, SIDES

_DERIVABLE = [field.name for field in (*MODEL_FIELDS, *PRIORITY_FIELDS)]
_CLASSES = ("slope_type", "standard", "squatter")


def classed_catalogue(context: Context, records: pd.DataFrame) -> Catalogue:
    """Read the records, and settle each slope's type and standard, which no geometry can tell."""
    for name, value in _defaults(context).items():
        if name not in _DERIVABLE:
            records = records.assign(**{name: _with_default(context, records[name], records[name].isna(), value)})
    catalogue = read_catalogue(records, context.problems)
    catalogue.slopes["supplied"] = supplied_fields(catalogue.slopes, _DERIVABLE)
    apply_defaults(context, catalogue, _CLASSES)
    _require_classes(context, catalogue)
    return catalogue


def _require_classes(context: Context, catalogue: Catalogue) -> None:
    """A gap in some records is listed. A gap in all of them is one that the pipeline file must fill."""
    slopes = catalogue.slopes
    readable = catalogue.why_unassessed == ""
    may_be = catalogue.possible_types
    untold = readable & slopes["slope_type"].isna()
    cuts = readable & (
        slopes["slope_type"].isin(["soil_cut", "rock_cut"]) | (untold & may_be["soil_cut"] & ~may_be["fill"])
    )
    messages = []
    if readable.any() and slopes["standard"].isna().all():
        messages.append(
            "no record tells its `standard`, or has a SIFT class. Supply either, "
            'or say what to assume, as in defaults = { standard = "old" }.'
        )
    if untold.any() and slopes["slope_type"].isna().all() and not cuts.any():
        messages.append(
            "no record tells its `slope_type`, or has a feature number that does. Supply either, "
            'or say what to assume, as in defaults = { slope_type = "soil_cut" }.'
        )
    elif cuts.any() and untold[cuts].all() and "slope_type" not in _defaults(context):
        messages.append(
            f"no cut ({first_few(slopes['slope_id'][cuts], 3)}) tells whether it is soil or rock. Supply `slope_type` "
            'or `material`, or say what to assume for cuts, as in defaults = { slope_type = "soil_cut" }.'
        )
    if messages:
        raise InputError(*(f"{context.file_of('slopes')}: {message}" for message in messages))


def complete_geometry(context: Context, catalogue: Catalogue, facilities: Facilities | None) -> pd.DataFrame | None:
    """Fill the catalogue's blanks. Returns the facilities near each slope, if they can be sought."""
    slopes = catalogue.slopes
    ids = catalogue.slopes["slope_id"]
    readable = catalogue.why_unassessed == ""

    def derive(name: str, values: pd.Series) -> None:
        slopes[name] = slopes[name].fillna(values.where(readable))

    near = geometry.measure_slopes(context, catalogue, facilities)
    if "geometry" in slopes:
        derive("length_m", geometry.outline_length_m(slopes).round(2))
    apply_defaults(context, catalogue, ["height_m", "length_m", "angle_deg"])
    upright = readable & (slopes["slope_type"] == "wall") & slopes["angle_deg"].isna()
    report_default(context.problems, "slopes", ids, upright, "angle_deg for a wall", "taken as vertical")
    slopes["angle_deg"] = slopes["angle_deg"].mask(upright, 90.0)
    derive("face_area_m2", geometry.face_area_m2(slopes))
    derive("shadow_angle_deg", geometry.shadow_angle_deg(slopes).where(slopes["toe_group"] != "none"))
    if near is not None and facilities is not None:
        geometry.find_facilities(context, slopes, facilities, near)
    apply_defaults(context, catalogue, [*(field.name for field in MODEL_FIELDS), "maintained_by"])
    derive("shadow_angle_deg", geometry.shadow_angle_deg(slopes).where(slopes["toe_group"] != "none"))
    _assume_the_usual(context, slopes, readable, can_search=near is not None)
    _leave_gaps_unassessed(context, catalogue, readable)
    return near


def _assume_the_usual(context: Context, slopes: pd.DataFrame, readable: pd.Series, can_search: bool) -> None:
    unstated = readable & slopes["squatter"].isna()
    ids = slopes["slope_id"][readable]
    report_default(context.problems, "slopes", ids, unstated[readable], "squatter", "taken as false")
    slopes["squatter"] = slopes["squatter"].mask(unstated, False)

    is_silent = context.inputs.frames["slopes"].filter(regex="^crest_").isna().all(axis=None)
    if is_silent and not can_search and (unstated := readable & slopes["crest_group"].isna()).any():
        action = "the risk at the crest is left out; supply crest_group, with `none` for no facility"
        context.problems.warn("slopes", "no record says what stands at its crest", action)
        slopes["crest_group"] = slopes["crest_group"].mask(unstated, "none")


def apply_defaults(context: Context, catalogue: Catalogue, names: Iterable[str]) -> None:
    """Give the pipeline file's `defaults` to the slopes that still lack these fields."""
    slopes = catalogue.slopes
    defaults = _defaults(context)
    for name in names:
        if name in defaults:
            lacking = catalogue.open_to_default(name, defaults[name]) & ~catalogue.out_of_scope
            slopes[name] = _with_default(context, slopes[name], lacking, defaults[name])


def _with_default(context: Context, column: pd.Series, lacking: pd.Series, value: Any) -> pd.Series:
    if lacking.any():
        problem = f"{lacking.sum():,} of {len(column):,} records do not tell their {column.name}"
        context.problems.note("slopes", problem, f"given {value}, from `defaults`")
    return column.mask(lacking, value)


def _defaults(context: Context) -> dict[str, Any]:
    return context.inputs.deferred_defaults.get("slopes", {})


def _leave_gaps_unassessed(context: Context, catalogue: Catalogue, readable: pd.Series) -> None:
    slopes = catalogue.slopes
    may_be = catalogue.possible_types[readable & slopes["slope_type"].isna()]
    choices = may_be.astype(object).dot(may_be.columns.to_series() + " or ").astype("str").str.removesuffix(" or ")
    reason = "slope_type is missing (the record allows " + choices.reindex(slopes.index) + ")"
    catalogue.leave_unassessed(reason.notna(), reason)
    catalogue.leave_unassessed(readable & slopes["standard"].isna(), "standard is missing")

    gaps = {
        "height_m is missing": slopes["height_m"].isna(),
        "face_area_m2 is missing, and so is the length or angle to compute it from": slopes["face_area_m2"].isna()
        & slopes[["length_m", "angle_deg"]].isna().any(axis=1),
    }
    for side in SIDES:
        group = slopes[f"{side}_group"]
        gaps[f"{side}_group is missing (give `none` for no facility)"] = group.isna()
        gaps[f"{PROXIMITY[side]} is missing"] = group.notna() & (group != "none") & slopes[PROXIMITY[side]].isna()
    for gap, rows in gaps.items():
        catalogue.leave_unassessed(readable & rows, gap)
    if "is_seen" in slopes:
        unseen = readable & pd.DataFrame(gaps).any(axis=1) & ~slopes["is_seen"] & slopes["geometry"].notna()
        catalogue.leave_unassessed(unseen & slopes["off_dem"], "the DEM does not cover the slope")
        least_m = context.settings.slopes.min_height_m
        flat = f"the DEM shows no slope of {least_m:g} m or more there, and may be too coarse for it"
        catalogue.leave_unassessed(unseen & ~slopes["off_dem"], flat)
