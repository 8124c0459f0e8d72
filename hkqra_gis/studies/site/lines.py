"""What a run prints of a site study."""

from collections.abc import Iterator
from typing import Any

from hkqra_gis.studies.wording import counts_in_words
from hkqra_gis.style.charts import verdict_words


def site_lines(site: dict[str, Any]) -> Iterator[str]:
    for name, found in site.get("conditions", {}).items():
        if site.get("provisional"):
            yield f"Site, {name}: PLL {found['pll']:.2e} on placeholder values, so no verdict is given."
            continue
        yield (
            f"Site, {name}: PLL {found['pll']:.2e}, {verdict_words(found['verdict'])}; highest individual risk "
            f"{found['max_individual_risk']:.1e}, {'within' if found['individual_tolerable'] else 'above'} the limit."
        )
    if site.get("best_option"):
        yield f"The option that averts a fatality most cheaply is '{site['best_option']}'."
    if "failure_modes_by_class" in site:
        yield f"Failure modes by risk class: {counts_in_words(site['failure_modes_by_class'])}."
    if site["note"]:
        yield site["note"]
