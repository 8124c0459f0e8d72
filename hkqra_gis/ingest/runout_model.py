"""A model file of the runout model."""

import tomllib
from pathlib import Path

import numpy as np
import pydantic

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats import limits
from hkqra_gis.ingest.formats.text import decode
from hkqra_gis.ingest.messages import about
from hkqra_gis.spec.runout import HIGHEST_HILL_M, RunoutModel

_REMEDY = "Correct it, or write it again with `hkqra calibrate`."
_SHARE_OF_RAIN = 0.01, 1, ", as a share of the mean annual rain"
_RANGES = {
    ("sources", "per_km2_year"): (0, 10_000, " landslides a km² a year"),
    ("sources", "least_gradient_deg"): (0, 60, " degrees"),
    ("volumes", "width_m"): (1, 200, " m"),
    ("volumes", "hill_m"): (0, HIGHEST_HILL_M, " m"),
    ("volumes", "growth"): (0, 1, ""),
    ("travel", "length_m"): (1, 200_000, " m"),
    ("travel", "level_factor"): (0, 10, ""),
    ("travel", "channel_factor"): (0, 50, ""),
    ("storms", "tenfold_rain"): _SHARE_OF_RAIN,
    ("storms", "one_year_rain"): _SHARE_OF_RAIN,
    ("storms", "most_rain"): _SHARE_OF_RAIN,
}


def read_runout_model(path: Path) -> RunoutModel:
    with about(f"runout.model ({path.name})"):
        limits.require_within(path.stat().st_size, limits.PIPELINE_BYTES, "bytes", "Is it a model file?")
        try:
            model = RunoutModel.model_validate(tomllib.loads(decode(path.read_bytes())[0]))
        except pydantic.ValidationError as error:
            faults = (f"`{'.'.join(map(str, fault['loc']))}`: {fault['msg']}" for fault in error.errors()[:4])
            raise InputError(f"it is not a runout model. {'; '.join(faults)}. {_REMEDY}") from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"it is not valid TOML: {error}. {_REMEDY}") from None
        require_plausible(model, {})
    return model


def require_plausible(model: RunoutModel, remedies: dict[str, str]) -> None:
    """Refuse a value out of range, with the remedy for its section. A fit passes through wilder values on its way."""
    for (section, key), (least, most, unit) in _RANGES.items():
        for value in np.atleast_1d(getattr(getattr(model, section), key)):
            if not least <= value <= most:
                remedy = remedies.get(section, _REMEDY)
                raise InputError(f"`{section}.{key}` has {value:g}, but must be {least:g} to {most:g}{unit}. {remedy}")
