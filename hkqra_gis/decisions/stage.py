"""The decisions. Each depends on the hillsides and the slopes alone, and never on another."""

from typing import NamedTuple

from hkqra_gis.assessment.context import Context
from hkqra_gis.decisions.analyses import project_hillsides, sensitivity_of, uncertainty_of
from hkqra_gis.decisions.backtest import backtest
from hkqra_gis.decisions.budget import plan_works
from hkqra_gis.decisions.individual import judge_buildings
from hkqra_gis.decisions.societal import judge_hillsides, judge_slopes
from hkqra_gis.decisions.storm import run_storm
from hkqra_gis.hillsides.runout.record import Runout
from hkqra_gis.hillsides.stage import Hillsides
from hkqra_gis.results import Outputs
from hkqra_gis.slopes.stage import Slopes


class Decisions(NamedTuple):
    hillside_verdicts: Outputs
    sensitivity: Outputs
    projection: Outputs
    uncertainty: Outputs
    slope_verdicts: Outputs
    individual_risk: Outputs
    storm: Outputs
    works: Outputs
    backtest: Outputs


def decide(context: Context, hillsides: Hillsides | None, slopes: Slopes | None, runout: Runout | None) -> Decisions:
    verdicts = sensitivity = projection = uncertainty = Outputs()
    if hillsides:
        verdicts = judge_hillsides(context, hillsides)
        sensitivity = sensitivity_of(context, hillsides)
        projection = project_hillsides(context, hillsides)
        uncertainty = uncertainty_of(context, hillsides)
    return Decisions(
        hillside_verdicts=verdicts,
        sensitivity=sensitivity,
        projection=projection,
        uncertainty=uncertainty,
        slope_verdicts=judge_slopes(context, slopes) if slopes else Outputs(),
        individual_risk=judge_buildings(context, hillsides, slopes),
        storm=run_storm(context, hillsides, runout),
        works=plan_works(context, hillsides, slopes),
        backtest=backtest(context, hillsides),
    )
