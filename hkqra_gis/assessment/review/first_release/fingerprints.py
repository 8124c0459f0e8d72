"""A record's fingerprint: a hash of each of its values, which shows later whether the value was changed."""

import zlib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from hkqra_gis.spec.result_format import ALWAYS_CARRIED, REVIEWED, SLOT_DIGITS

_HEX = np.frombuffer(b"0123456789abcdef", np.uint8)


def with_fingerprints(layers: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    marked = dict(layers)
    for layer_name, spec in REVIEWED.items():
        if (layer := layers.get(layer_name)) is not None:
            digits = _digits(layer, [field.name for field in spec.fingerprinted])
            texts = np.frombuffer(digits.tobytes(), f"S{digits.shape[1] * SLOT_DIGITS}").astype(str)
            marked[layer_name] = layer.assign(fingerprint=pd.array(texts, dtype="str"))
    return marked


def changed_fields(layer_name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """For each row and field with a slot, whether the value no longer matches the fingerprint."""
    fields = [field.name for field in REVIEWED[layer_name].fingerprinted]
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
