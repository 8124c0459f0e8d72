"""The decisions. Each depends on the hillsides and the slopes alone, and never on another."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
from hkqra_gis.core.problems import Problems
from hkqra_gis.decisions.tolerability.individual import judge_buildings
from hkqra_gis.decisions.tolerability.societal import judge_hillsides, judge_slopes
from hkqra_gis.decisions.uncertainty import analyse, uncertainty_of
from hkqra_gis.hillsides.ranking import Hillsides
from hkqra_gis.places.stage import name_places
from hkqra_gis.results import Outputs
from hkqra_gis.slopes.stage import Slopes


class Decisions(NamedTuple):
    hillside_verdicts: Outputs
    analyses: Outputs
    uncertainty: Outputs
    slope_verdicts: Outputs
    individual_risk: Outputs
    storm: Outputs
    """`decide` leaves it, `works` and `record` empty, as they need the runout model. They keep the columns' order."""
    works: Outputs
    record: Outputs
    places: Outputs


def decide(
    context: Context, facilities: Facilities | None, hillsides: Hillsides | None, slopes: Slopes | None
) -> Decisions:
    return Decisions(
        hillside_verdicts=judge_hillsides(context, hillsides) if hillsides else Outputs(),
        analyses=analyse(context, hillsides) if hillsides else Outputs(),
        uncertainty=uncertainty_of(context, hillsides) if hillsides else Outputs(),
        slope_verdicts=judge_slopes(context, slopes) if slopes else Outputs(),
        individual_risk=judge_buildings(context, facilities, hillsides, slopes),
        storm=Outputs(),
        works=Outputs(),
        record=Outputs(),
        places=name_places(context, facilities, hillsides, slopes),
    )


def start_deciding(
    background: Executor,
    context: Context,
    facilities: Facilities | None,
    hillsides: Hillsides | None,
    slopes: Slopes | None,
) -> Callable[[], Decisions] | None:
    """Decide while the runout model runs, if the hillsides are ranked. Returns the way to collect the decisions.

    Deciding mostly holds Python's lock and that model mostly does not, so together they fill the cores.
    """
    settings = context.settings
    if not (hillsides and settings.inputs.dem and settings.runout.enabled) or settings.compute.threads == 1:
        return None
    # The parts of SciPy that this brings in import one another, which fails if two threads begin at once.
    import_module("scipy.spatial")
    # Kept apart, so that the order of the warnings does not depend on the threads.
    problems = Problems()
    deciding = background.submit(decide, replace(context, problems=problems), facilities, hillsides, slopes)

    def collect() -> Decisions:
        decisions = deciding.result()
        context.problems.extend(problems)
        return decisions

    return collect
