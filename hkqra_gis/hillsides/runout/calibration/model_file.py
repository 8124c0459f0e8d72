"""A model as a file that can be read and edited."""

import json
from collections.abc import Iterable

from hkqra_gis.spec.runout import RunoutModel

_CURVES = {
    "gradient_deg": "The gradient of the cell.",
    "convexity_m": "The cell's height above the ground averaged over 35 m: a hollow is negative.",
    "prominence_m": "The height of that average above one over 155 m: a valley is negative, and a ridge positive.",
    "mean_annual_mm": "Mean annual rain. Where it is not known, the factor is 1.",
}


def model_text(model: RunoutModel) -> str:
    sources, volumes, travel, storms = model.sources, model.volumes, model.travel, model.storms
    lines = [
        "# A runout model. To use it, name it as `model` under [runout]. The manual's methods/runout.md explains it.",
        "",
        "[provenance]",
        *(f"{key} = {_value(value)}" for key, value in model.provenance.items()),
        "",
        "# Landslides that an inventory would map, in a km² in a year: this rate times every factor below.",
        "[sources]",
        f"per_km2_year = {_value(sources.per_km2_year)}",
        f"least_gradient_deg = {_value(sources.least_gradient_deg)}  # Gentler ground does not fail.",
    ]
    for name, meaning in _CURVES.items():
        curve = getattr(sources, name)
        lines += [
            "",
            f"# {meaning}",
            f"[sources.{name}]",
            f"at     = {_row(curve.at)}",
            f"factor = {_row(curve.factor)}",
        ]
    lines += [
        "",
        "# Any other rock, or none, has a factor of 1.",
        "[sources.rock]",
        *(f"{_value(name)} = {_value(factor)}" for name, factor in sources.rock.items()),
        "",
        "# For the volume classes H1 to H4.",
        "[volumes]",
        f"share   = {_row(volumes.share)}  # Of the mapped landslides, as they begin on a high hill.",
        f"width_m = {_row(volumes.width_m)}",
        f"hill_m  = {_row(volumes.hill_m)}  # H2 to H4 have their share on a hill this high, and none at half.",
        "# In each metre of steep channel, the chance of moving up a class is this over the class's length_m.",
        f"growth = {_value(volumes.growth)}",
        "",
        "[travel]",
        f"length_m = {_row(travel.length_m)}  # The mean travel of H1 to H4 on an open slope of 30° or more.",
        f"level_factor = {_value(travel.level_factor)}  # Multiplies it on level ground.",
        f"channel_factor = {_value(travel.channel_factor)}  # Multiplies it in a channel.",
        "",
        "# Rain is the greatest in 24 hours, as a share of the mean annual rain.",
        "[storms]",
        f"tenfold_rain = {_value(storms.tenfold_rain)}  # This much more brings ten times the landslides.",
        f"one_year_rain = {_value(storms.one_year_rain)}  # This much brings an average year's landslides.",
        f"most_rain = {_value(storms.most_rain)}  # Heavier rain is taken as this, and flagged.",
    ]
    return "\n".join(lines) + "\n"


def _value(value: str | float) -> str:
    if isinstance(value, str | int):
        return json.dumps(value, ensure_ascii=False)
    return repr(float(f"{value:.4g}")).removesuffix(".0")


def _row(values: Iterable[float]) -> str:
    return f"[{', '.join(f'{_value(value):>6}' for value in values)}]"
