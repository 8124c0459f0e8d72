"""The site study, from its section to its outputs."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.results import Outputs
from hkqra_gis.spec.studies.site import SiteSettings
from hkqra_gis.spec.studies.site_fields import (
    FAILURE_MODES,
    FMEA_CLASSES,
    PATHS,
    SEGMENTS,
    SITE_FACILITIES,
    SITE_LANDSLIDES,
)
from hkqra_gis.studies.lookup import Study
from hkqra_gis.studies.reading import read_polygons, read_table
from hkqra_gis.studies.site.assess import SiteTables, assess_site
from hkqra_gis.studies.site.charts import site_charts
from hkqra_gis.studies.site.completion import complete_site
from hkqra_gis.studies.site.fmea import classify_failure_modes
from hkqra_gis.style.charts import counts_in_words, verdict_words


def _run(section: SiteSettings, context: Context) -> Outputs:
    outputs = _quantified(section, context)
    summary = outputs.summary["site"]
    if section.failure_modes:
        modes = classify_failure_modes(read_table(section.failure_modes, FAILURE_MODES, context))
        outputs.tables["site_fmea"] = modes
        summary["failure_modes_by_class"] = {name: int((modes["risk_class"] == name).sum()) for name in FMEA_CLASSES}
    summary |= {"note": section.note, "provisional": bool(section.to_supply)}
    if section.to_supply:
        fault = f"to_supply still lists {len(section.to_supply)} placeholders"
        context.problems.warn("site", fault, "the results are provisional, and not for decisions")
        context.problems.add("site", section.to_supply, "it is still a placeholder", "used it")
    return outputs


def _quantified(section: SiteSettings, context: Context) -> Outputs:
    """The risk in numbers; empty where the section has failure modes alone."""
    if not (section.segments and section.facilities and section.paths):
        return Outputs(summary={"site": {}})
    given = SiteTables(
        read_polygons(section.segments, SEGMENTS, context),
        read_table(section.facilities, SITE_FACILITIES, context),
        read_table(section.paths, PATHS, context),
        read_table(section.landslides, SITE_LANDSLIDES, context) if section.landslides else None,
    )
    tables = complete_site(given, section, context.problems)
    outputs = assess_site(tables, section, context.settings.criteria, context.settings.budget, context.problems)
    if "geometry" in tables.segments:
        present = outputs.tables["site_segments"].iloc[: len(tables.segments)].drop(columns="condition")
        outputs.layers["segments"] = tables.segments.assign(**{name: present[name] for name in present.columns})
    return outputs


def _check(section: SiteSettings, context: Context, tables: Mapping[str, pd.DataFrame]) -> None:
    if tables.keys() >= {SEGMENTS.name, SITE_FACILITIES.name, PATHS.name}:
        given = SiteTables(
            tables[SEGMENTS.name], tables[SITE_FACILITIES.name], tables[PATHS.name], tables.get(SITE_LANDSLIDES.name)
        )
        complete_site(given, section, context.problems)


def _lines(site: dict[str, Any]) -> Iterator[str]:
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


STUDY = Study(
    run=_run,
    check=_check,
    charts=site_charts,
    lines=_lines,
    prefix="site_",
    follows="a hillside at Sha Tin",
    charts_show_alarp=True,
)
