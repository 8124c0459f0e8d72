"""From the ranking to decisions: tolerability, uncertainty, storms, budgets and the back-test."""

from hkqra_gis.risk.hillsides.engine import hillside_risk
from hkqra_gis.stages.decisions.analyses import analyse_hillsides
from hkqra_gis.stages.decisions.backtest import backtest
from hkqra_gis.stages.decisions.budget import plan_works
from hkqra_gis.stages.decisions.storm import run_storm
from hkqra_gis.stages.decisions.tolerability import judge_buildings, judge_hillsides, judge_slopes
from hkqra_gis.stages.job import Job


def decide(job: Job) -> None:
    layers, risk = job.results.layers, None
    if "catchments" in layers:
        risk = hillside_risk(layers["catchments"], layers["exposures"], job.settings.hillsides)
        judge_hillsides(job, risk)
        analyse_hillsides(job, risk)
    if "slopes" in layers:
        judge_slopes(job)
    judge_buildings(job, risk)
    run_storm(job, risk)
    plan_works(job)
    backtest(job)
