"""From the ranking to decisions: tolerability, uncertainty, storms, budgets and the back-test."""

from hkqra_gis.assessment.context import Job
from hkqra_gis.decisions.analyses import analyse_hillsides
from hkqra_gis.decisions.backtest import backtest
from hkqra_gis.decisions.budget import plan_works
from hkqra_gis.decisions.individual import judge_buildings
from hkqra_gis.decisions.outputs import assessed
from hkqra_gis.decisions.societal import judge_hillsides, judge_slopes
from hkqra_gis.decisions.storm import run_storm
from hkqra_gis.hillsides.model.engine import hillside_risk
from hkqra_gis.slopes.model.engine import slope_risk


def decide(job: Job) -> None:
    layers, hillsides, slopes = job.results.layers, None, None
    if "catchments" in layers:
        hillsides = hillside_risk(layers["catchments"], layers["exposures"], job.settings.hillsides)
        judge_hillsides(job, hillsides)
        analyse_hillsides(job, hillsides)
    if "slopes" in layers:
        slopes = slope_risk(assessed(job, "slopes"))
        judge_slopes(job, slopes)
    judge_buildings(job, hillsides, slopes)
    run_storm(job, hillsides)
    plan_works(job, slopes)
    backtest(job)
