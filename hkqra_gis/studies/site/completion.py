"""Filling the blanks of a site's tables, and checking the tables against each other."""

import numpy as np
import pandas as pd

from hkqra_gis.assessment.supplied import apply_defaults, refuse, report_default, supplied_fields
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.risk.coefficients import read_coefficients
from hkqra_gis.spec.studies.site import SiteSettings
from hkqra_gis.spec.studies.site_fields import (
    PATHS,
    RUNOUT_FIELDS,
    SEGMENTS,
    SITE_FACILITIES,
    SITE_LANDSLIDES,
    STABILITY_FIELDS,
)
from hkqra_gis.studies.reading import file_of
from hkqra_gis.studies.site.assess import SiteTables
from hkqra_gis.studies.site.frequency import SIZE_TABLE, altered_rows


def complete_site(given: SiteTables, settings: SiteSettings, problems: Problems) -> SiteTables:
    segments = _with_runouts(_segments(given.segments, settings, problems), settings)
    _check_conditions(segments, settings)
    facilities = _facilities(given.facilities, settings, problems)
    paths = _paths(given.paths, segments, facilities, settings, problems)
    landslides = None if given.landslides is None else _landslides(given.landslides, segments, settings, problems)
    return SiteTables(segments, facilities, paths, landslides)


def _segments(segments: pd.DataFrame, settings: SiteSettings, problems: Problems) -> pd.DataFrame:
    ids = segments["segment_id"]
    segments = segments.assign(supplied=supplied_fields(segments, ("area_m2", "failure_probability", *RUNOUT_FIELDS)))
    if "geometry" in segments:
        segments["area_m2"] = segments["area_m2"].fillna(segments.area)
    modelled = segments["failure_probability"].isna()
    unknown_soil = modelled & segments["soil"].notna() & ~segments["soil"].isin(list(settings.soils))
    soils = first_few(segments["soil"][unknown_soil].unique())
    remedy = "Fill it in, or give failure_probability."
    faults = [
        (segments["area_m2"].isna(), "area_m2 is blank", "Fill it in, or give polygons."),
        *((modelled & segments[field].isna(), f"{field} is blank", remedy) for field in STABILITY_FIELDS),
        (unknown_soil, "soil is unknown", f"Add [site.soils.NAME] for {soils}."),
    ]
    refuse(file_of(SEGMENTS, settings), ids, faults)
    return apply_defaults(segments, SEGMENTS, ids, problems)


def _with_runouts(segments: pd.DataFrame, settings: SiteSettings) -> pd.DataFrame:
    if angles := settings.travel_angles:
        for field, angle_deg in zip(RUNOUT_FIELDS, (*angles.open_deg, *angles.channelised_deg), strict=True):
            segments[field] = segments[field].fillna(segments["drop_m"] / np.tan(np.radians(angle_deg)))
    share = segments["channelised_share"]
    remedy = "Fill it in, or give drop_m and [site.travel_angles]."
    faults = [
        (segments[field].isna() & (share < 1 if "_open_" in field else share > 0), f"{field} is blank", remedy)
        for field in RUNOUT_FIELDS
    ]
    refuse(file_of(SEGMENTS, settings), segments["segment_id"], faults)
    return segments


def _check_conditions(segments: pd.DataFrame, settings: SiteSettings) -> None:
    messages = []
    for condition in settings.conditions:
        opening = f"site.conditions, '{condition.name}':"
        for change in condition.changes:
            for key, field in (("segments", "segment_id"), ("sub_catchments", "sub_catchment")):
                if unknown := sorted(set(getattr(change, key)) - set(segments[field])):
                    known = first_few(segments[field].unique())
                    messages.append(f"{opening} {key} has the unknown {first_few(unknown)}. Choose from {known}.")
            fixed = altered_rows(segments, change) & segments["failure_probability"].notna()
            if fixed.any() and (change.soil is not None or change.water_ratio is not None):
                messages.append(
                    f"{opening} soil and water_ratio cannot alter the supplied failure_probability of "
                    f"{first_few(segments['segment_id'][fixed])}. Use frequency_factor."
                )
    if messages:
        raise InputError(*messages)


def _facilities(facilities: pd.DataFrame, settings: SiteSettings, problems: Problems) -> pd.DataFrame:
    ids = facilities["facility_id"]
    types = read_coefficients("hkqra_gis.studies.site", "facility_types").set_index("facility_type")
    fault = (facilities["people"].isna() & (facilities["facility_type"] == "route"), "people is blank")
    refuse(file_of(SITE_FACILITIES, settings), ids, [(*fault, "Table 3 has no routes, so fill it in.")])
    facilities = facilities.copy()
    for field in types.columns:
        report_default(problems, SITE_FACILITIES.name, ids, facilities[field].isna(), field, "taken from facility_type")
        facilities[field] = facilities[field].fillna(facilities["facility_type"].map(types[field]))
    return facilities


def _paths(
    paths: pd.DataFrame, segments: pd.DataFrame, facilities: pd.DataFrame, settings: SiteSettings, problems: Problems
) -> pd.DataFrame:
    pair = ["segment_id", "facility_id"]
    paths = paths.sort_values([*pair, "mechanism"], ignore_index=True)
    ids = paths["segment_id"] + " to " + paths["facility_id"]
    twice = paths.duplicated([*pair, "mechanism"]) | (paths.duplicated(pair, keep=False) & paths["mechanism"].isna())
    faults = [
        (~paths["segment_id"].isin(segments["segment_id"]), "segment_id is unknown", "Add it to site.segments."),
        (~paths["facility_id"].isin(facilities["facility_id"]), "facility_id is unknown", "Add it to site.facilities."),
        (twice, "there is more than one row", "Keep one, or one for each mechanism."),
    ]
    refuse(file_of(PATHS, settings), ids, faults)
    pathless = segments["segment_id"][~segments["segment_id"].isin(paths["segment_id"])]
    problems.add(SEGMENTS.name, pathless, "it has no row in site.paths", "its landslides harm nobody")
    return apply_defaults(paths, PATHS, ids, problems)


def _landslides(
    landslides: pd.DataFrame, segments: pd.DataFrame, settings: SiteSettings, problems: Problems
) -> pd.DataFrame:
    ids = landslides["landslide_id"]
    volume_m3 = landslides["volume_m3"]
    is_unknown = landslides["segment_id"].notna() & ~landslides["segment_id"].isin(segments["segment_id"])
    limits_m3 = [*SIZE_TABLE["from_m3"], np.inf]
    by_volume = pd.cut(volume_m3, limits_m3, right=False, labels=list(SIZE_TABLE["size"])).astype("str")
    size = by_volume.fillna(landslides["landslide_size"])
    faults = [
        (size.isna(), "volume_m3 and landslide_size are both blank", "Fill in one."),
        (is_unknown, "segment_id is unknown", "Correct it, or blank it."),
    ]
    refuse(file_of(SITE_LANDSLIDES, settings), ids, faults)
    disagree = landslides["landslide_size"].notna() & (size != landslides["landslide_size"])
    problems.add(SITE_LANDSLIDES.name, ids[disagree], "landslide_size does not fit volume_m3", "went by the volume")
    largest_m3 = SIZE_TABLE["to_m3"].max()
    if len(huge := ids[volume_m3 > largest_m3]):
        fault = f"the method stops at {largest_m3:,} m³, and volume_m3 is more for {first_few(huge)}"
        problems.warn(SITE_LANDSLIDES.name, fault, "counted as large, which understates the risk")
    return landslides.assign(landslide_size=size)
