"""The road study, from its section to its outputs."""

from collections.abc import Iterator
from typing import Any

from hkqra_gis.assessment.context import Context
from hkqra_gis.results import Outputs
from hkqra_gis.spec.studies.road import DAILY_RAIN, RoadSettings
from hkqra_gis.studies.lookup import Study
from hkqra_gis.studies.reading import read_table
from hkqra_gis.studies.road.assess import assess_road
from hkqra_gis.studies.road.charts import road_charts
from hkqra_gis.style.charts import verdict_words

# The Observatory's spellings of a day with too little rain to measure.
_TRACES = {"Trace": 0.0, "微量": 0.0}


def _run(section: RoadSettings, context: Context) -> Outputs:
    daily_rain = None
    if daily := section.rainfall.daily:
        values = daily.values | {"rain_mm": _TRACES | daily.values.get("rain_mm", {})}
        daily_rain = read_table(daily.model_copy(update={"values": values}), DAILY_RAIN, context)
    return assess_road(section, daily_rain, context.settings.criteria, context.problems)


def _lines(road: dict[str, Any]) -> Iterator[str]:
    yield (
        f"Road: {road['vehicles_hit']:.2e} vehicles and {road['persons_hit']:.2e} persons hit a year; "
        f"the risk is {verdict_words(road['verdict'])}."
    )
    yield (
        f"The slope's annual failure probability is {road['annual_failure_probability']:.2e}; "
        f"the road can tolerate {road['tolerable_failure_probability']:.2e}."
    )


STUDY = Study(
    run=_run,
    charts=road_charts,
    lines=_lines,
    prefix="road_",
    follows="Kennedy Road",
    charts_show_alarp=True,
)
