"""The sheet of a proposed site."""

import math
from functools import partial

import shapely

from hkqra_gis.publish import proposed_words
from hkqra_gis.results import ID_FIELDS
from hkqra_gis.spec.places import LAYER_OF_KIND, SITE_KINDS
from hkqra_gis.style import words
from hkqra_gis.style.charts import INK
from hkqra_gis.style.colours import (
    NO_RISK_COLOUR,
    NOT_ASSESSED_COLOUR,
    PATH_COLOUR,
    VERDICT_COLOURS,
    WITHIN_LIMIT_COLOUR,
    risk_colours,
)
from hkqra_gis.style.language import tr
from hkqra_gis.tools.sheet import plan, section
from hkqra_gis.tools.sheet.content import (
    MOST_ROWS,
    Block,
    Checklist,
    Heading,
    Sheet,
    Table,
    map_label,
    position_of,
    sentences,
)
from hkqra_gis.tools.sheet.drawing import Picture
from hkqra_gis.tools.sheet.records import Record, Records, in_language

_COLOURS = {
    "within_limits": NO_RISK_COLOUR,
    "above_new_limit": VERDICT_COLOURS["intense_scrutiny"],
    "above_existing_limit": VERDICT_COLOURS["unacceptable"],
}
_SURROUNDINGS_M = 30.0


def proposed_sheet(records: Records, site: Record) -> Sheet:
    threats = [_described(records, row) for row in records.where("proposed_site_threats", "site_id", site["site_id"])]
    heading = Heading(
        " · ".join(filter(None, [site["site_id"], in_language(site, "name")])),
        " · ".join(filter(None, [tr("Proposed development"), in_language(site, "place")])),
        " · ".join([tr("{area} m²", area=words.whole(site["area_m2"])), *position_of(site)]),
        proposed_words.finding(site),
        proposed_words.verdict(site),
        _COLOURS.get(site.get("individual_verdict", ""), NOT_ASSESSED_COLOUR),
    )
    step = Block(tr("The next step"), [proposed_words.next_step(site)])
    assumed = Block(tr("What is assumed"), [sentences(*proposed_words.assumptions(records.summary))])
    return Sheet(
        heading,
        partial(_draw_plan, records, site, threats),
        partial(_draw_section, records, site, threats),
        [_areas(records, site), _threats(site, threats)],
        [step, Block(tr("What to check on site"), [Checklist(proposed_words.on_site())]), assumed, _model(records)],
    )


def _described(records: Records, threat: Record) -> Record:
    """With its `record`, which is empty for a catchment that threatens nothing yet, and its `outlines` and `paths`."""
    layer = LAYER_OF_KIND[threat["kind"]]
    record = next(iter(records.where(layer, ID_FIELDS[layer], threat["source_id"])), {})
    name = " · ".join(filter(None, [map_label(layer, record), threat["source_id"]]))
    outlines = [record]
    paths = []
    if layer == "catchments":
        outlines = records.where("proposed_site_catchments", "catchment_id", threat["source_id"])
        paths = records.where("proposed_site_paths", "catchment_id", threat["source_id"])
    return threat | {"record": record, "name": name, "outlines": plan.shapes_of(outlines), "paths": paths}


def _areas(records: Records, site: Record) -> Block:
    table = Table((tr("Part of the site"), tr("Area, m²"), tr("Share")), proposed_words.areas(site), (0.5, 0.25, 0.25))
    limit = tr(
        "The limit is a yearly chance of death of {limit}. This risk is in no total.",
        limit=words.one_in(records.settings["criteria"]["individual_new"]),
    )
    return Block(
        tr("Against the limit for new development"), [table, sentences(limit, proposed_words.why_not_assessed(site))]
    )


def _threats(site: Record, threats: list[Record]) -> Block:
    if not threats:
        return Block(tr("What threatens it"), [proposed_words.no_threat(site)])
    rows = [
        (
            f"{number}. {each['name']}\n{words.label(each['kind'], 'kind')}",
            words.one_in(each["individual_risk"]),
            words.one_in(each["highest_individual_risk"]),
        )
        for number, each in enumerate(threats[:MOST_ROWS], 1)
    ]
    if len(threats) > len(rows):
        rows.append((tr("{0} more").format(len(threats) - len(rows)), "", ""))
    table = Table((tr("Catchment or slope"), tr("At the worst point"), tr("Highest anywhere")), rows, (0.5, 0.25, 0.25))
    return Block(tr("What threatens it"), [table])


def _model(records: Records) -> Block:
    model = tr("Hillsides are by this model: {model}.", model=words.label(records.basis.model.name, "hillside_model"))
    if records.basis.has_barriers:
        barriers = tr("The barriers in the inputs are counted.")
    else:
        barriers = tr("No barrier was supplied, so none is counted.")
    return Block(tr("The model"), [sentences(model, barriers)])


def _draw_plan(records: Records, site: Record, threats: list[Record], picture: Picture) -> None:
    plan.begin(
        records, picture, [site["geometry"].buffer(_SURROUNDINGS_M), *(threats[0]["outlines"] if threats else [])]
    )
    picture.title = tr("Risk across the site")
    parts = records.where("proposed_site_parts", "site_id", site["site_id"])
    colours = risk_colours([part.get("individual_risk", math.nan) for part in parts])
    for part, colour in zip(parts, colours, strict=True):
        picture.shapes([part["geometry"]], colour, alpha=0.85)
    picture.key |= {text: (colour, "s") for colour, text in proposed_words.key(list(colours))}
    picture.shapes([site["geometry"]], edge=INK, width_pt=1.0)
    if within := [part["geometry"] for part in parts if part.get("individual_verdict") == "within_limits"]:
        picture.shapes([shapely.union_all(within)], edge=WITHIN_LIMIT_COLOUR, width_pt=1.8)
        picture.key[tr("Within the limit")] = (WITHIN_LIMIT_COLOUR, "_")
    for number, threat in enumerate(threats[:MOST_ROWS], 1):
        picture.shapes(threat["outlines"], edge=INK, width_pt=1.2 if number == 1 else 0.6, linestyle="--")
        for outline in threat["outlines"]:
            plan.label_shape(picture, outline, str(number), bold=True, must=True)
        if threat["paths"]:
            picture.shapes(plan.shapes_of(threat["paths"]), edge=PATH_COLOUR, width_pt=1.1 if number == 1 else 0.5)
            picture.key[tr("Debris path")] = (PATH_COLOUR, "_")
    if site.get("individual_risk"):
        picture.points([shapely.Point(site["easting_m"], site["northing_m"])], INK, "o", 6)
        picture.key[tr("Worst point")] = (INK, "o")
    plan.finish(records, picture, site)


def _draw_section(records: Records, site: Record, threats: list[Record], picture: Picture) -> None:
    """Through what brings most risk to the worst point."""
    picture.title = tr("Section")
    threat = max(threats, key=lambda each: each["individual_risk"], default=None)
    if threat is None:
        picture.note = proposed_words.no_threat(site)
    elif threat["kind"] == SITE_KINDS["slopes"]:
        section.draw_slope(threat["record"] | {"toe_group": "none", "crest_group": "none"}, picture)
        picture.note = sentences(tr("The slope {name}.", name=threat["name"]), picture.note)
    else:
        section.draw_path(threat["paths"], shapely.Point(site["easting_m"], site["northing_m"]), picture)
        picture.note = tr("A path of {name}. The house is where it is nearest to the worst point.", name=threat["name"])
