"""The sentences that tell the estimate by the record from the published tables' figure, wherever both are given."""

from collections.abc import Mapping
from typing import Any

from hkqra_gis.style import words
from hkqra_gis.style.language import tr


def by_the_record(record: Mapping[str, Any]) -> str:
    """Give the hillsides' total by the record, from that section of the summary."""
    return tr(
        "By the record of past landslides, the natural hillsides cause about {pll} deaths a year "
        "(90% interval {lower} to {upper}).",
        pll=words.figure(record["pll"], 2),
        lower=words.figure(record["pll_lower"], 2),
        upper=words.figure(record["pll_upper"], 2),
    )


def what_the_record_is() -> str:
    return tr("The estimate by the record corrects the tables by how often debris has struck, and how many it killed.")


def what_the_tables_are() -> str:
    return tr(
        "PLL is by the published tables, and is no forecast. Ranks, verdicts and individual risk stay on it, "
        "because the risk guidelines were drawn for those tables."
    )
