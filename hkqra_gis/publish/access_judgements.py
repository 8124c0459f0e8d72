"""What is said about the roads that a site closes: the topic `access` of `judgements`."""

import pandas as pd

from hkqra_gis.style.language import tr

COLUMNS = ("closures_per_year", "people_isolated", "isolation_person_days")
"""What a card needs, with the topic itself."""


def access_sentences(sites: pd.DataFrame) -> dict[str, pd.Series | bool]:
    """List the sentences, each with the sites of which it holds. None holds in a run with no road network."""
    figures = sites.reindex(columns=["closures_per_year", "isolation_person_days", "isolation_in_doubt"]).astype(float)
    closures, person_days, in_doubt = (figures[name] for name in figures)
    isolates = tr(
        "A blockage at the worst place cuts off {people_isolated:rough} people. "
        "On average the site costs {isolation_person_days:rough} person-days of isolation a year."
    )
    return {
        tr("Its landslides are not expected to close a road of the network."): closures == 0,
        tr(
            "Its landslides are expected to close a road about once in {closures_per_year:wait} years."
        ): closures.between(0, 0.5, "neither"),
        tr("Its landslides are expected to close a road about {closures_per_year:rough} times a year."): closures
        >= 0.5,
        isolates: person_days > 0,
        tr("Where no population was supplied, people are estimated from floor areas. Days to reopen are assumed."): (
            person_days > 0
        ),
        tr("Nobody is cut off by that."): (closures > 0) & (person_days == 0),
        tr("A gap in the road data may hide another way out, so check that first."): in_doubt == 1,
    }
