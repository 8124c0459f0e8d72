"""An output layer, corrected by an officer, in place of an input. For the input `corrections`, see `review`.

Each record carries a fingerprint of its values. What still matches it is used as it stands but is not called supplied,
and is recomputed where it follows from something that was corrected.
"""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.supplied import names_joined
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.spec.field import Field, InputSpec, Origin
from hkqra_gis.spec.inputs import BUILDINGS
from hkqra_gis.spec.result_format import ALWAYS_CARRIED, REVIEWED, SLOT_DIGITS

_HEX = np.frombuffer(b"0123456789abcdef", np.uint8)


def with_fingerprints(layers: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    marked = dict(layers)
    for layer_name, spec in REVIEWED.items():
        if (layer := layers.get(layer_name)) is not None:
            fields = _slot_names(spec)
            digits = _digits(layer, fields).reshape(len(layer), len(fields) * SLOT_DIGITS)
            texts = digits.view(f"S{digits.shape[1]}").ravel().astype(str)
            marked[layer_name] = layer.assign(fingerprint=pd.array(texts, dtype="str"))
    return marked


def with_corrections(context: Context) -> Context:
    """The context, with what is stale in each reviewed input left blank."""
    frames = dict(context.inputs.frames)
    for layer_name, spec in REVIEWED.items():
        name = spec.name
        if name not in frames or frames[name]["fingerprint"].isna().all():
            continue
        frame = frames[name] = frames[name].copy()
        fields = _slot_names(spec)
        corrected = changed_fields(layer_name, frame)
        if name == "exposures":
            corrected = _spread_over_facility(context, frame, corrected)
        listed = "," + frame["supplied"].fillna("") + ","
        others = [field for field in set(",".join(frame["supplied"].dropna()).split(",")) if field in frame]
        is_supplied = corrected.reindex(columns=fields + sorted(set(others) - set(fields)), fill_value=False)
        is_supplied |= pd.DataFrame({field: listed.str.contains(f",{field},") for field in is_supplied})
        _blank_stale(context, spec, frame, corrected, is_supplied)
        frame["supplied"] = names_joined(is_supplied & frame[is_supplied.columns].notna())
        changed = corrected.any(axis=1)
        ids = frame[spec.id_field or "facility_id"]
        for which, records in ids[changed].groupby(names_joined(corrected)[changed]):
            context.problems.add(name, records.unique(), f"corrected since the last run: {which}", "used as supplied")
    return replace(context, inputs=replace(context.inputs, frames=frames))


def _slot_names(spec: InputSpec) -> list[str]:
    return [field.name for field in spec.fingerprinted]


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
    for field in corrected.columns.intersection(_slot_names(BUILDINGS)):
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


def changed_fields(layer_name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """For each row and field with a slot, whether the value no longer matches the fingerprint."""
    fields = _slot_names(REVIEWED[layer_name])
    frame = frame.reindex(columns=[*fields, "fingerprint"])
    width = len(fields) * SLOT_DIGITS
    texts = frame["fingerprint"].fillna("").str.encode("ascii", "replace").to_numpy().astype(f"S{width}")
    recorded = texts.view(np.uint8).reshape(len(frame), len(fields), SLOT_DIGITS)
    has_slot = recorded[:, :, 0] != 0
    # An older release wrote neither the slot nor the column of a newer field, so a value there is the officer's.
    is_newer = np.array([field not in ALWAYS_CARRIED[layer_name] for field in fields])
    is_added = has_slot[:, :1] & is_newer & frame[fields].notna().to_numpy()
    differs = np.where(has_slot, (recorded != _digits(frame, fields)).any(axis=2), is_added)
    return pd.DataFrame(differs, frame.index, fields)


def _digits(frame: pd.DataFrame, fields: list[str]) -> np.ndarray:
    """A 16-bit hash of each value, as hexadecimal digits by [row, field, digit]."""
    bits = np.zeros((len(frame), len(fields)), np.uint64)
    for place, field in enumerate(fields):
        if pd.api.types.is_numeric_dtype(frame[field]):
            values = frame[field].to_numpy(dtype=np.float32, na_value=-1) + np.float32(0)
            bits[:, place] = values.view(np.uint32)
        else:
            codes, texts = pd.factorize(frame[field])
            bits[:, place] = np.array([*(zlib.crc32(str(text).encode()) for text in texts), 0])[codes]
    hashes = bits * np.uint64(0x9E3779B97F4A7C15)
    return _HEX[hashes[:, :, None] >> np.arange(60, 44, -4, dtype=np.uint64) & np.uint64(15)]
