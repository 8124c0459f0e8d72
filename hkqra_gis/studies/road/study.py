"""The road study, from its section to its outputs."""

from hkqra_gis.assessment.context import Context
from hkqra_gis.results import Outputs
from hkqra_gis.spec.source import LayerSource
from hkqra_gis.spec.studies.road import DAILY_RAIN, RoadSettings
from hkqra_gis.studies.reading import read_table
from hkqra_gis.studies.record import Study
from hkqra_gis.studies.road.assess import assess_road
from hkqra_gis.studies.road.charts import road_charts
from hkqra_gis.studies.road.lines import road_lines

# The Observatory's spellings of a day with too little rain to measure.
_TRACES = {"Trace": 0.0, "微量": 0.0}


def _run(section: RoadSettings, context: Context) -> Outputs:
    daily = section.rainfall.daily
    daily_rain = read_table(_with_traces(daily), DAILY_RAIN, context) if daily else None
    return assess_road(section, daily_rain, context.settings.criteria, context.problems)


def _with_traces(daily: LayerSource) -> LayerSource:
    return daily.model_copy(update={"values": daily.values | {"rain_mm": _TRACES | daily.values.get("rain_mm", {})}})


STUDY = Study(
    run=_run,
    charts=road_charts,
    lines=road_lines,
    prefix="road_",
    follows="Kennedy Road",
    charts_show_alarp=True,
)
