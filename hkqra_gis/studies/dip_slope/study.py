"""The dip-slope study, from its section to its outputs."""

from hkqra_gis.assessment.context import Context
from hkqra_gis.results import Outputs
from hkqra_gis.spec.studies.dip_slope import DIP_SLOPES, RISK_LEVELS, DipSlopeSettings
from hkqra_gis.studies.dip_slope.assess import assess_dip_slope, assess_dip_slopes
from hkqra_gis.studies.dip_slope.charts import dip_slope_charts
from hkqra_gis.studies.dip_slope.completion import complete_dip_slopes
from hkqra_gis.studies.dip_slope.lines import dip_slope_lines
from hkqra_gis.studies.reading import read_table
from hkqra_gis.studies.record import Study


def _run(section: DipSlopeSettings, context: Context) -> Outputs:
    outputs = assess_dip_slope(section, context.problems)
    if section.slopes:
        summary = outputs.summary["dip_slope"]
        given = read_table(section.slopes, DIP_SLOPES, context)
        slopes = assess_dip_slopes(complete_dip_slopes(given, section, summary, context.problems))
        outputs.tables["dip_slopes"] = slopes
        summary["slopes_by_level"] = {level: int((slopes["risk_level"] == level).sum()) for level in RISK_LEVELS}
    return outputs


STUDY = Study(
    run=_run,
    charts=dip_slope_charts,
    lines=dip_slope_lines,
    prefix="dip_slope",
    follows="the Freeway 3 slide in Taiwan",
)
