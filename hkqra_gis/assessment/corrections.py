"""The review loop: an output layer, corrected by an officer, as the next run's input.

Each record carries a fingerprint of its values. What still matches it is used as it stands but is not called supplied,
and is worked out again where it follows from something that was corrected.
"""

import zlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.supplied import names_joined
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.spec.inputs import USES
from hkqra_gis.spec.pipeline_file import INPUT_SPECS

_BUILDING = ["facility_class", "storeys", "height_m", "protected", *USES]
_MEASURED = ["steep_area_m2", "relief_m", "gradient_deg", "toe_length_m"]
_COUNTED = ["n_recent", "n_relict", "n_wide", "max_trail_m", "sum_trail_m"]
_WORKS = ["works_cost_hkd", "works_effectiveness"]
# These orders are part of the result format: add to their ends, and never rearrange them.
_FINGERPRINTED = {
    "catchments": [
        "catchment_type",
        "area_m2",
        *_MEASURED,
        "drainage_line",
        "deposits",
        *_COUNTED,
        "historical",
        *_WORKS,
    ],
    "exposures": [*_BUILDING, "zone", "location_factor", "width_m"],
    "buildings": _BUILDING,
    "slopes": [
        *("slope_type", "standard", "squatter", "height_m", "length_m", "angle_deg", "face_area_m2"),
        *(
            "toe_group",
            "crest_group",
            "shadow_angle_deg",
            "toe_distance_m",
            "crest_distance_m",
            "ctl_category",
            "cnpcs",
        ),
    ],
}
_LAYER_OF = {"buildings": "facilities"}
_DIGITS = 4
_HEX = np.frombuffer(b"0123456789abcdef", np.uint8)


def with_fingerprints(layers: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    marked = dict(layers)
    for name, fields in _FINGERPRINTED.items():
        layer_name = _LAYER_OF.get(name, name)
        if (layer := layers.get(layer_name)) is not None:
            digits = _digits(layer, fields).reshape(len(layer), len(fields) * _DIGITS)
            texts = digits.view(f"S{digits.shape[1]}").ravel().astype(str)
            marked[layer_name] = layer.assign(fingerprint=pd.array(texts, dtype="str"))
    return marked


def with_corrections(context: Context) -> Context:
    """The context, with what is stale in each reviewed input left blank."""
    frames = dict(context.inputs.frames)
    for name, fields in _FINGERPRINTED.items():
        if name not in frames or frames[name]["fingerprint"].isna().all():
            continue
        frame = frames[name] = frames[name].copy()
        is_reviewed = frame["fingerprint"].notna().to_numpy()
        corrected = _changes(frame, fields)
        if name == "exposures":
            corrected = _spread_over_facility(context, frame, corrected)
        listed = "," + frame["supplied"].fillna("") + ","
        others = [field for field in set(",".join(frame["supplied"].dropna()).split(",")) if field in frame]
        is_supplied = corrected.reindex(columns=fields + sorted(set(others) - set(fields)), fill_value=False)
        is_supplied |= pd.DataFrame({field: listed.str.contains(f",{field},") for field in is_supplied})
        for field, is_stale in _stale(context, name, frame, corrected).items():
            frame[field] = frame[field].mask(is_stale & is_reviewed & ~is_supplied[field])
        frame["supplied"] = names_joined(is_supplied & frame[is_supplied.columns].notna())
        changed = corrected.any(axis=1)
        ids = frame[INPUT_SPECS[name].id_field or "facility_id"]
        for which, records in ids[changed].groupby(names_joined(corrected)[changed]):
            context.problems.add(name, records.unique(), f"corrected since the last run: {which}", "used as supplied")
    return replace(context, inputs=replace(context.inputs, frames=frames))


def _stale(context: Context, name: str, frame: pd.DataFrame, corrected: pd.DataFrame) -> dict[str, pd.Series | bool]:
    """The fields to work out again, unless they were supplied, and in which rows."""
    has_dem = context.inputs.dem is not None
    if name == "slopes":
        is_reshaped = corrected["height_m"] | corrected["angle_deg"]
        return {
            "face_area_m2": (is_reshaped | corrected["length_m"]) & frame["length_m"].notna(),
            "shadow_angle_deg": (is_reshaped | corrected["toe_distance_m"]) & frame["toe_distance_m"].notna(),
            **dict.fromkeys(("ctl_category", "cnpcs"), corrected.any(axis=1)),
        }
    if name == "catchments":
        if "geometry" not in frame:
            return {}
        is_redrawn = ~corrected["area_m2"] & ((frame.area / frame["area_m2"] - 1).abs() > 1e-4)
        stale: dict[str, pd.Series | bool] = dict.fromkeys(["area_m2", *(_MEASURED if has_dem else ())], is_redrawn)
        if context.inputs.frames.keys() & {"crowns", "trails"}:
            # Trail lengths outlast a run that is given the crowns alone.
            stale |= dict.fromkeys(_COUNTED if "trails" in context.inputs.frames else _COUNTED[:3], True)
            stale["historical"] = has_dem and bool(context.inputs.frames.keys() & {"buildings", "routes"})
        return stale
    is_resized = corrected["storeys"] | corrected["height_m"]
    # A cluster is told by its footprint, which an exposure does not have.
    is_still_cluster = (frame["facility_class"] == "B2") & corrected["storeys"] & (frame["storeys"] <= 3)
    return {
        "storeys": corrected["height_m"] | corrected["facility_class"],
        "facility_class": is_resized & ~is_still_cluster & frame["facility_class"].str.startswith("B"),
        "use_main": corrected[list(USES[1:])].any(axis=1),
    }


def _spread_over_facility(context: Context, exposures: pd.DataFrame, corrected: pd.DataFrame) -> pd.DataFrame:
    """A building has one height and use, however many catchments threaten it. Changes `exposures`."""
    ids, corrected = exposures["facility_id"], corrected.copy()
    for field in _BUILDING:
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


def _changes(frame: pd.DataFrame, fields: list[str]) -> pd.DataFrame:
    width = len(fields) * _DIGITS
    texts = frame["fingerprint"].fillna("").str.encode("ascii", "replace").to_numpy().astype(f"S{width}")
    recorded = texts.view(np.uint8).reshape(len(frame), len(fields), _DIGITS)
    differs = (recorded != _digits(frame, fields)).any(axis=2) & (recorded[:, :, 0] != 0)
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
