"""The sheet of a man-made slope."""

from functools import partial

from hkqra_gis.publish.both_figures import what_the_tables_are
from hkqra_gis.publish.judgements import said
from hkqra_gis.style import words
from hkqra_gis.style.language import tr
from hkqra_gis.tools.sheet import plan, section
from hkqra_gis.tools.sheet.content import (
    MOST_ROWS,
    Block,
    Sheet,
    Table,
    closed_roads,
    in_programme,
    next_step,
    on_site,
    own_columns,
    sentence_case,
    sentences,
    site_heading,
)
from hkqra_gis.tools.sheet.records import Record, Records


def slope_sheet(records: Records, site: Record) -> Sheet:
    threats = records.where("slope_threats", "slope_id", site["slope_id"])
    threats = sorted((each for each in threats if each["individual_risk"] > 0), key=lambda x: -x["individual_risk"])
    slope = Block(tr("The slope"), [sentences(*said(site, "ground"))])
    if "pll" in site:
        barriers = Block(tr("Barriers"), [tr("A fence or barrier at the toe of a man-made slope is not counted.")])
        left = [_exposed(records, site, threats), _model(site), barriers, slope]
    else:
        reason = sentence_case(site.get("not_assessed", tr("no reason is recorded")))
        left = [Block(tr("Why it was not assessed"), [f"{reason}."]), slope]
    return Sheet(
        site_heading(records, "slopes", site, words.label(site.get("slope_type"), "slope_type")),
        partial(plan.draw_slope, records, site),
        partial(section.draw_slope, site),
        [*left, *own_columns(site)],
        [*in_programme(site), next_step(site), *closed_roads(site), on_site(site), _assumed(site)],
    )


def _exposed(records: Records, site: Record, threats: list[Record]) -> Block:
    rows = []
    for side, where in (("toe", tr("At the toe")), ("crest", tr("At the crest"))):
        group = words.label(site.get(f"{side}_group"), "group")
        name = site.get(f"{side}_facility")
        if facility_id := site.get(f"{side}_facility_id"):
            name = records.facility_name(records.facility(facility_id))
        distance_m = site.get(f"{side}_distance_m")
        distance = words.BLANK if distance_m is None else tr("{0} m").format(words.figure(distance_m, 2))
        rows.append((where, f"{name}\n{group}" if name else group, distance, words.figure(site.get(f"pll_{side}"), 2)))
    headings = ("", tr("Building or route"), tr("Distance"), tr("Deaths a year"))
    parts = [Table(headings, rows, (0.2, 0.44, 0.17, 0.19), texts=2)]
    homes = [
        (records.facility_name(records.facility(each["facility_id"])), words.one_in(each["individual_risk"]))
        for each in threats[:MOST_ROWS]
    ]
    if len(threats) > len(homes):
        homes.append((tr("{0} more").format(len(threats) - len(homes)), ""))
    if homes:
        parts.append(Table((tr("Building"), tr("Resident’s yearly risk")), homes, (0.6, 0.4)))
    return Block(tr("Who is exposed"), [*parts, *said(site, "people")])


def _model(site: Record) -> Block:
    rate = tr(
        "GEO Report 177 gives {failures} failures a year, with {deaths} deaths from each on average.",
        failures=words.figure(site.get("failures_per_year"), 2),
        deaths=words.figure(site.get("deaths_per_failure"), 2),
    )
    return Block(tr("The model"), [sentences(rate, tr("The runout model covers natural hillsides only."))])


def _assumed(site: Record) -> Block:
    assumed = sentences(*said(site, "assumed"), *said(site, "method"))
    return Block(tr("What is assumed"), [assumed, what_the_tables_are()])
