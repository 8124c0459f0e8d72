"""An output layer, corrected by an officer, in place of an input.

Each record carries a fingerprint of its values. What still matches it is used as it stands but is not called supplied,
and is recomputed where it follows from something that was corrected.
"""

from dataclasses import replace
from typing import get_args

import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.review.first_release.fingerprints import changed_fields
from hkqra_gis.assessment.supplied import names_joined
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.spec.field import Field, InputSpec, Origin
from hkqra_gis.spec.inputs import BUILDINGS
from hkqra_gis.spec.result_format import REVIEWED


def with_reviewed_layers(context: Context) -> Context:
    """The context, with what is stale in each reviewed input left blank."""
    frames = dict(context.inputs.frames)
    for layer_name, spec in REVIEWED.items():
        name = spec.name
        if name not in frames or frames[name]["fingerprint"].isna().all():
            continue
        frame = frames[name] = frames[name].copy()
        corrected = changed_fields(layer_name, frame)
        if name == "exposures":
            corrected = _spread_over_facility(context, frame, corrected)
        listed = "," + frame["supplied"].fillna("") + ","
        others = set(",".join(frame["supplied"].dropna()).split(",")) & set(frame) - set(corrected)
        is_supplied = corrected.reindex(columns=[*corrected, *sorted(others)], fill_value=False)
        is_supplied |= pd.DataFrame({field: listed.str.contains(f",{field},") for field in is_supplied})
        _blank_stale(context, spec, frame, corrected, is_supplied)
        frame["supplied"] = names_joined(is_supplied & frame[is_supplied.columns].notna())
        changed = corrected.any(axis=1)
        ids = frame[spec.id_field or "facility_id"]
        for which, records in ids[changed].groupby(names_joined(corrected)[changed]):
            context.problems.add(name, records.unique(), f"corrected since the last run: {which}", "used as supplied")
    return replace(context, inputs=replace(context.inputs, frames=frames))


def _blank_stale(
    context: Context, spec: InputSpec, frame: pd.DataFrame, corrected: pd.DataFrame, is_supplied: pd.DataFrame
) -> None:
    """Blank each value that follows from a change and was not supplied, so that it is recomputed. Changes `frame`."""
    origins = _origins(context, frame, corrected)
    changed = corrected.assign(**origins)
    for field in spec.fingerprinted:
        lacking = set(field.derived_from) & set(get_args(Origin)) - origins.keys()
        if field.derived_from and not lacking:
            is_stale = changed[list(field.derived_from)].any(axis=1) & _can_recompute(field, frame, corrected)
            is_stale &= frame["fingerprint"].notna() & ~is_supplied[field.name]
            frame[field.name] = frame[field.name].mask(is_stale)
            changed[field.name] |= is_stale


def _origins(context: Context, frame: pd.DataFrame, corrected: pd.DataFrame) -> dict[str, pd.Series | bool]:
    """Each `Origin` that this run has, and the rows in which it counts as changed."""
    given = context.inputs.frames.keys()
    origins: dict[str, pd.Series | bool] = {"any_field": corrected.any(axis=1)}
    if "geometry" in frame and "area_m2" in corrected:
        drawn_m2 = shapely.area(frame["geometry"].to_numpy())
        origins["outline"] = ~corrected["area_m2"] & ((drawn_m2 / frame["area_m2"] - 1).abs() > 1e-4)
    if context.inputs.dem is not None:
        origins["dem"] = False
    if given & {"buildings", "routes"}:
        origins["facilities"] = False
    # Landslides have no fingerprint, so any of them may have been edited.
    if given & {"crowns", "trails"}:
        origins["inventory"] = True
    if "trails" in given:
        origins["trails"] = True
    # Nor have barriers, which the slope catalogue may hold too.
    if given & {"barriers", "slopes"}:
        origins["barriers"] = True
    return origins


def _can_recompute(field: Field, frame: pd.DataFrame, corrected: pd.DataFrame) -> pd.Series:
    can = frame[list(field.needs)].notna().all(axis=1)
    if field.name == "facility_class":
        # A cluster is told by its footprint, which an exposure does not have.
        is_still_cluster = (frame["facility_class"] == "B2") & corrected["storeys"] & (frame["storeys"] <= 3)
        can &= ~is_still_cluster & frame["facility_class"].str.startswith("B")
    return can


def _spread_over_facility(context: Context, exposures: pd.DataFrame, corrected: pd.DataFrame) -> pd.DataFrame:
    """A building has one height and use, however many catchments threaten it. Changes `exposures`."""
    ids = exposures["facility_id"]
    corrected = corrected.copy()
    for field in corrected.columns.intersection([field.name for field in BUILDINGS.fingerprinted]):
        values = exposures[field].where(corrected[field]).groupby(ids)
        if (clashes := values.nunique() > 1).any():
            raise InputError(
                f"{context.file_of('exposures')}: {field} is corrected to different values in the rows of "
                f"{first_few(clashes.index[clashes])}. Give each facility one value."
            )
        value = values.transform("first")
        exposures[field] = value.fillna(exposures[field])
        corrected[field] |= value.notna()
    return corrected
