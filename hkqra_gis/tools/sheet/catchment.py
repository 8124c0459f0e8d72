"""The sheet of a natural hillside."""

from functools import partial

import pandas as pd
import shapely

from hkqra_gis.publish.both_figures import what_the_record_is, what_the_tables_are
from hkqra_gis.publish.judgements import climate_in_words, said
from hkqra_gis.publish.site_facts import has_assumed_class
from hkqra_gis.spec.hillside_models import HILLSIDE_MODELS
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
    sentences,
    site_heading,
)
from hkqra_gis.tools.sheet.records import Record, Records

_BARRIER_REACH_M = 10.0


def catchment_sheet(records: Records, site: Record) -> Sheet:
    exposures = records.where("exposures", "catchment_id", site["catchment_id"])
    exposures.sort(key=lambda exposure: (-exposure["pll"], exposure["facility_id"]))
    names = [records.facility_name(records.facility(each["facility_id"]) | each) for each in exposures[:MOST_ROWS]]
    return Sheet(
        site_heading(records, "catchments", site, words.label(site["catchment_type"], "catchment_type")),
        partial(plan.draw_catchment, records, site, exposures[:MOST_ROWS]),
        partial(section.draw_catchment, records, site, next(iter(exposures), {}), next(iter(names), "")),
        [
            _exposed(records, site, exposures, names),
            _models(records, site),
            _barriers(records, site),
            Block(tr("The hillside"), [sentences(*said(site, "ground"))]),
            *own_columns(site),
        ],
        [
            *in_programme(site),
            next_step(site),
            *_new_barrier(records, site),
            *closed_roads(site),
            on_site(site),
            _assumed(records, site),
        ],
    )


def _exposed(records: Records, site: Record, exposures: list[Record], names: list[str]) -> Block:
    if not exposures:
        return Block(tr("Who is exposed"), [tr("No building or route is in its path.")])
    shown = exposures[: len(names)]
    are_assumed = has_assumed_class(pd.DataFrame(shown), records.layer("facilities"), records.summary)
    rows = [
        (
            f"{number}. {name}\n{_class_of(each, is_assumed)}",
            words.whole(each.get("zone")),
            words.figure(each["pll"], 2),
            words.one_in(each.get("individual_risk")),
        )
        for number, (name, each, is_assumed) in enumerate(zip(names, shown, are_assumed, strict=True), 1)
    ]
    if rest := exposures[len(rows) :]:
        rows.append((tr("{0} more").format(len(rest)), "", words.figure(sum(each["pll"] for each in rest), 2), ""))
    headings = (tr("Building or route"), tr("Zone"), tr("Deaths a year"), tr("Resident’s yearly risk"))
    people = said(site, "people")
    if not records.basis.model.uses_zones:
        without_zone = [(name, *figures) for name, _, *figures in (headings, *rows)]
        return Block(tr("Who is exposed"), [Table(without_zone[0], without_zone[1:], (0.56, 0.19, 0.25)), *people])
    table = Table(headings, rows, (0.46, 0.1, 0.19, 0.25))
    return Block(tr("Who is exposed"), [table, sentences(tr("Zone 1 is the most exposed, and 8 the least."), *people)])


def _class_of(exposure: Record, is_assumed: bool) -> str:
    kind = words.label(exposure["facility_class"], "facility_class")
    return tr("{0} (assumed)").format(kind) if is_assumed else kind


def _models(records: Records, site: Record) -> Block:
    rows = []
    for model in HILLSIDE_MODELS.values():
        name = words.label(model.name, "hillside_model")
        if model == records.basis.model:
            rows.append((tr("{model} (gives the rank)", model=name), words.figure(site["pll"])))
        else:
            pll = site.get(f"pll_{model.name}")
            rows.append((name, tr("not run") if pll is None else words.figure(pll)))
    figures = what_the_tables_are()
    if "pll_record" in site:  # An older result folder has none.
        rows.append((tr("By the record of past landslides"), words.figure(site["pll_record"], 2)))
        figures = sentences(what_the_record_is(), figures)
    trials = None
    if "pll_lower" in site and site["pll"] > 0:
        trials = tr(
            "In {share} of trials, or by either model, it ranked {best} to {worst} among catchments, "
            "with {low} to {high} deaths a year.",
            share=words.percent(records.summary["uncertainty"]["interval"]),
            best=words.whole(site["rank_best"]),
            worst=words.whole(site["rank_worst"]),
            low=words.figure(site["pll_lower"], 2),
            high=words.figure(site["pll_upper"], 2),
        )
    table = Table((tr("Model"), tr("Deaths a year")), rows, (0.7, 0.3))
    return Block(tr("Both models"), [table, sentences(figures, *said(site, "agreement"), trials)])


def _with_capacity(barrier: Record) -> str:
    values = {"id": barrier["barrier_id"], "volume": words.whole(barrier.get("capacity_used_m3"))}
    # An older folder has no flag.
    is_assumed = barrier.get("capacity_assumed", "capacity_m3" not in barrier)
    return tr("{id} ({volume} m³, assumed)", **values) if is_assumed else tr("{id} ({volume} m³)", **values)


def _barriers(records: Records, site: Record) -> Block:
    paths = records.where("flow_paths", "catchment_id", site["catchment_id"])
    ground = shapely.GeometryCollection([each["geometry"] for each in (site, *paths) if "geometry" in each])
    near = [] if ground.is_empty else records.within("barriers", ground.buffer(_BARRIER_REACH_M).bounds)
    names = [_with_capacity(each) for each in near if each["geometry"].distance(ground) <= _BARRIER_REACH_M]
    listed = tr("On it or its path: {barriers}.", barriers=", ".join(names)) if names else None
    return Block(tr("Barriers"), [sentences(listed, *said(site, "barriers"))])


def _new_barrier(records: Records, site: Record) -> list[Block]:
    options = records.where("barrier_options", "catchment_id", site["catchment_id"])
    verdicts = (words.label(each["verdict_after"], "verdict") for each in options if each["recommended"])
    after = (tr("The verdict that would remain: {verdict}.", verdict=verdict) for verdict in verdicts)
    text = sentences(*said(site, "design"), *after)
    return [Block(tr("A new barrier"), [text])] if text else []


def _assumed(records: Records, site: Record) -> Block:
    method = sentences(*said(site, "method"), climate_in_words(records.summary))
    return Block(tr("What is assumed"), [method, *said(site, "unit"), sentences(*said(site, "assumed"))])
