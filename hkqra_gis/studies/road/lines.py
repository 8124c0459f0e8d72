"""What a run prints of a road study."""

from collections.abc import Iterator
from typing import Any

from hkqra_gis.style.charts import verdict_words


def road_lines(road: dict[str, Any]) -> Iterator[str]:
    yield (
        f"Road: {road['vehicles_hit']:.2e} vehicles and {road['persons_hit']:.2e} persons hit a year; "
        f"the risk is {verdict_words(road['verdict'])}."
    )
    yield (
        f"The slope's annual failure probability is {road['annual_failure_probability']:.2e}; "
        f"the road can tolerate {road['tolerable_failure_probability']:.2e}."
    )
