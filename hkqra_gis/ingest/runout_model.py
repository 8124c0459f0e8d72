"""A model file of the runout model."""

import tomllib
from operator import attrgetter
from pathlib import Path

import numpy as np
import pydantic

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.formats import limits
from hkqra_gis.ingest.formats.text import decode
from hkqra_gis.ingest.messages import about
from hkqra_gis.ingest.raster.geology import rock_name
from hkqra_gis.spec.runout import HIGHEST_HILL_M, RunoutModel

_REMEDY = "Correct it, or write it again with `hkqra calibrate`."
_SHARE_OF_RAIN = 0.01, 1, ", as a share of the mean annual rain"
_CURVES = {
    "gradient_deg": (0, 90, " degrees"),
    "convexity_m": (-100, 100, " m"),
    "prominence_m": (-1000, 1000, " m"),
    "mean_annual_mm": (0, 15_000, " mm"),
}
_FACTORS = ("rock", *(f"{curve}.factor" for curve in _CURVES))
_RANGES = {
    **{("sources", key): (0, 1000, "") for key in _FACTORS},
    **{("sources", f"{curve}.at"): span for curve, span in _CURVES.items()},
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
"""A value beyond these cannot be."""
_LIKELY = {
    **{("sources", key): (0.001, 30) for key in _FACTORS},
    ("sources", "per_km2_year"): (0, 300),
    ("travel", "level_factor"): (0, 1.5),
    ("travel", "channel_factor"): (0, 15),
}
"""A value beyond these is used, with a warning."""
_LEAST_SPAN = {"gradient_deg": 1.6, "mean_annual_mm": 100}
"""A curve that ends below this is in radians or in metres."""
_MOST_LENGTH_STEP = 8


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
        return _with_plain_rock_names(model)


def _with_plain_rock_names(model: RunoutModel) -> RunoutModel:
    """Spell each rock as the input `geology` is read."""
    rock: dict[str, float] = {}
    for written, factor in model.sources.rock.items():
        if rock.setdefault(name := rock_name(written), factor) != factor:
            raise InputError(f'`sources.rock` gives "{name}" two factors, under different spellings. Keep one.')
    return model.model_copy(update={"sources": model.sources.model_copy(update={"rock": rock})})


def _numbers(model: RunoutModel, section: str, key: str) -> np.ndarray:
    found = attrgetter(f"{section}.{key}")(model)
    return np.atleast_1d(list(found.values()) if isinstance(found, dict) else found)


def warn_of_unlikely(model: RunoutModel, problems: Problems) -> None:
    """Warn of values that are possible, but more likely a lost decimal point or another unit."""
    doubts = [
        f"`{section}.{key}` has {value:g}, beyond the {least:g} to {most:g} that is plausible"
        for (section, key), (least, most) in _LIKELY.items()
        for value in _numbers(model, section, key)
        if not least <= value <= most
    ]
    for curve, least in _LEAST_SPAN.items():
        if len(at := _numbers(model, "sources", f"{curve}.at")) > 1 and at[-1] < least:
            doubts.append(f"`sources.{curve}.at` ends at {at[-1]:g}, as if it were not in{_CURVES[curve][2]}")
    steps = np.divide(model.travel.length_m[1:], model.travel.length_m[:-1])
    if steps.min() < 1 or steps.max() > _MOST_LENGTH_STEP:
        doubts.append("`travel.length_m` does not rise steadily from H1 to H4")
    for doubt in doubts:
        problems.warn("runout.model", doubt, "used as it is; check the file")


def require_plausible(model: RunoutModel, remedies: dict[str, str]) -> None:
    """Refuse a value out of range, with the remedy for its section. A fit passes through wilder values on its way."""
    for (section, key), (least, most, unit) in _RANGES.items():
        for value in _numbers(model, section, key):
            if not least <= value <= most:
                remedy = remedies.get(section, _REMEDY)
                raise InputError(f"`{section}.{key}` has {value:g}, but must be {least:g} to {most:g}{unit}. {remedy}")
