"""What a run prints of a dip-slope study."""

from collections.abc import Iterator
from typing import Any

from hkqra_gis.studies.wording import counts_in_words


def dip_slope_lines(slope: dict[str, Any]) -> Iterator[str]:
    if "failure_probability" in slope:
        level = " to ".join(dict.fromkeys([slope["best_risk_level"], slope["risk_level"]]))
        yield (
            f"Dip slope: failure probability {slope['failure_probability']:.3g} "
            f"({slope['simulated_failure_probability']:.2g} by simulation); risk level {level}."
        )
    if slope.get("least_force_percent") is not None:
        force = f"{slope['least_force_percent']:.1f}% of the design anchor force"
        yield f"The level '{slope['wanted_level']}' takes {force}."
    if "slopes_by_level" in slope:
        yield f"Dip slopes by risk level: {counts_in_words(slope['slopes_by_level'])}."
