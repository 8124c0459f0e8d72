"""What a run prints of its studies and roads."""

from collections.abc import Iterator
from typing import Any

from hkqra_gis.studies.lookup import studies_in


def study_lines(summary: dict[str, Any]) -> list[str]:
    """A few plain sentences for each that ran."""
    lines = list(_roads(summary["roads"])) if "roads" in summary else []
    for name, study in studies_in(summary).items():
        lines += study.lines(summary[name])
    return lines


def _roads(roads: dict[str, Any]) -> Iterator[str]:
    if roads["vehicles_hit"] is not None:
        yield (
            f"Roads: registered slopes hit {roads['vehicles_hit']:.3g} vehicles and {roads['persons_hit']:.3g} persons "
            "a year. These are not deaths, and no part of the PLL."
        )
