"""The decisions. Each depends on the hillsides and the slopes alone, and never on another."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core.problems import Problems
from hkqra_gis.decisions.analyses import project_hillsides, sensitivity_of, uncertainty_of
from hkqra_gis.decisions.programme.budget import plan_works
from hkqra_gis.decisions.record.backtest import backtest
from hkqra_gis.decisions.tolerability.individual import judge_buildings
from hkqra_gis.decisions.tolerability.societal import judge_hillsides, judge_slopes
from hkqra_gis.hillsides.catchments.stage import Hillsides
from hkqra_gis.hillsides.choice import is_by_runout
from hkqra_gis.places.stage import name_places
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
    """`decide` leaves it empty, as it alone needs the runout model. It is here to keep the order of the columns."""
    works: Outputs
    backtest: Outputs
    places: Outputs


def decide(
    context: Context, facilities: Facilities | None, hillsides: Hillsides | None, slopes: Slopes | None
) -> Decisions:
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
        storm=Outputs(),
        works=plan_works(context, hillsides, slopes),
        backtest=backtest(context, hillsides),
        places=name_places(context, facilities, hillsides, slopes),
    )


def start_deciding(
    background: Executor,
    context: Context,
    facilities: Facilities | None,
    screened: Hillsides | None,
    slopes: Slopes | None,
) -> Callable[[], Decisions] | None:
    """Decide while the runout model runs, if nothing here waits for it. Returns the way to collect the decisions.

    Deciding mostly holds Python's lock and that model mostly does not, so together they fill the cores.
    """
    settings = context.settings
    if not (settings.inputs.dem and settings.runout.enabled) or is_by_runout(context) or settings.compute.threads == 1:
        return None
    # The parts of SciPy that this brings in import one another, which fails if two threads begin at once.
    import_module("scipy.spatial")
    # Kept apart, so that the order of the warnings does not depend on the threads.
    problems = Problems()
    deciding = background.submit(decide, replace(context, problems=problems), facilities, screened, slopes)

    def collect() -> Decisions:
        decisions = deciding.result()
        context.problems.extend(problems)
        return decisions

    return collect
