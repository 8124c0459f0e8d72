"""What a run prints of its studies and roads."""

from collections.abc import Iterator
from typing import Any

from hkqra_gis.style.charts import verdict_words


def study_lines(summary: dict[str, Any]) -> list[str]:
    """A few plain sentences for each that ran."""
    parts = (("roads", _roads), ("site", _site), ("road", _road), ("dip_slope", _dip_slope))
    return [line for name, lines in parts if name in summary for line in lines(summary[name])]


def _counts(by_class: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in by_class.items() if count)


def _roads(roads: dict[str, Any]) -> Iterator[str]:
    if roads["vehicles_hit"] is not None:
        yield (
            f"Roads: registered slopes hit {roads['vehicles_hit']:.3g} vehicles and {roads['persons_hit']:.3g} persons "
            "a year. These are not deaths, and no part of the PLL."
        )


def _site(site: dict[str, Any]) -> Iterator[str]:
    for name, found in site.get("conditions", {}).items():
        yield (
            f"Site, {name}: PLL {found['pll']:.2e}, {verdict_words(found['verdict'])}; highest individual risk "
            f"{found['max_individual_risk']:.1e}, {'within' if found['individual_tolerable'] else 'above'} the limit."
        )
    if site.get("best_option"):
        yield f"The option that averts a fatality most cheaply is '{site['best_option']}'."
    if "failure_modes_by_class" in site:
        yield f"Failure modes by risk class: {_counts(site['failure_modes_by_class'])}."
    if site["note"]:
        yield site["note"]


def _road(road: dict[str, Any]) -> Iterator[str]:
    yield (
        f"Road: {road['vehicles_hit']:.2e} vehicles and {road['persons_hit']:.2e} persons hit a year; "
        f"the risk is {verdict_words(road['verdict'])}."
    )
    yield (
        f"The slope's annual failure probability is {road['annual_failure_probability']:.2e}; "
        f"the road can tolerate {road['tolerable_failure_probability']:.2e}."
    )


def _dip_slope(slope: dict[str, Any]) -> Iterator[str]:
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
        yield f"Dip slopes by risk level: {_counts(slope['slopes_by_level'])}."
