"""The decisions. Each depends on the hillsides and the slopes alone, and never on another."""

from typing import NamedTuple

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities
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
