"""The sheet of a natural hillside."""

from functools import partial

import shapely

from hkqra_gis.style import words
from hkqra_gis.style.language import tr
from hkqra_gis.tools.sheet import plan, section
from hkqra_gis.tools.sheet.content import (
    MOST_ROWS,
    Block,
    Checklist,
    Sheet,
    Table,
    next_step,
    over_the_limit,
    sentences,
    site_heading,
)
from hkqra_gis.tools.sheet.records import Record, Records, is_route

_AGREEING = 3.0
"""Two models that are within this factor agree as well as screening models can."""
_BARRIER_REACH_M = 10.0


def catchment_sheet(records: Records, site: Record) -> Sheet:
    exposures = records.where("exposures", "catchment_id", site["catchment_id"])
    exposures.sort(key=lambda exposure: (-exposure["pll"], exposure["facility_id"]))
    names = [records.facility_name(records.facility(each["facility_id"]) | each) for each in exposures[:MOST_ROWS]]
    individual = over_the_limit(records, [each.get("individual_risk", 0) for each in exposures])
    study = tr("Ask a geotechnical engineer for a natural terrain hazard study.")
    return Sheet(
        site_heading(records, "catchments", site, words.label(site["catchment_type"], "catchment_type")),
        partial(plan.draw_catchment, records, site, exposures[:MOST_ROWS]),
        partial(section.draw_catchment, records, site, next(iter(exposures), {}), next(iter(names), "")),
        [_exposed(exposures, names), _models(records, site), _barriers(records, site), _ground(site)],
        [next_step(site, study, individual), _checks(site, exposures), _assumed(records, site)],
    )


def _exposed(exposures: list[Record], names: list[str]) -> Block:
    if not exposures:
        return Block(tr("Who is exposed"), [tr("No building or route is in its path.")])
    rows = [
        (
            f"{number}. {name}\n{words.label(each['facility_class'], 'facility_class')}",
            words.whole(each.get("zone")),
            words.figure(each["pll"], 2),
            words.one_in(each.get("individual_risk")),
        )
        for number, (name, each) in enumerate(zip(names, exposures, strict=False), 1)
    ]
    if rest := exposures[len(rows) :]:
        rows.append((tr("{0} more").format(len(rest)), "", words.figure(sum(each["pll"] for each in rest), 2), ""))
    headings = (tr("Building or route"), tr("Zone"), tr("Deaths a year"), tr("Resident’s yearly risk"))
    table = Table(headings, rows, (0.46, 0.1, 0.19, 0.25))
    return Block(tr("Who is exposed"), [table, tr("Zone 1 is the most exposed, and 8 the least.")])


def _models(records: Records, site: Record) -> Block:
    names = {"report_191": tr("GEO Report 191"), "runout": tr("Runout model")}
    method = records.settings["hillsides"].get("method", "report_191")
    values = {"report_191": site.get("pll_report_191"), "runout": site.get("pll_runout")} | {method: site["pll"]}
    rows = [
        (
            tr("{model} (gives the rank)", model=name) if key == method else name,
            tr("not run") if values[key] is None else words.figure(values[key]),
        )
        for key, name in names.items()
    ]
    comparison = trials = None
    if len(known := [value for value in values.values() if value is not None]) == len(names) and max(known) > 0:
        if max(known) <= _AGREEING * min(known):
            comparison = tr("The two agree within a factor of {n}.", n=words.figure(_AGREEING))
        else:
            comparison = tr("They differ by more than a factor of {n}, so rely on neither alone.", n=f"{_AGREEING:g}")
    if "pll_lower" in site and site["pll"] > 0:
        trials = tr(
            "In {share} of trials it ranked {best} to {worst} among catchments, with {low} to {high} deaths a year.",
            share=words.percent(records.summary["uncertainty"]["interval"]),
            best=words.whole(site["rank_best"]),
            worst=words.whole(site["rank_worst"]),
            low=words.figure(site["pll_lower"], 2),
            high=words.figure(site["pll_upper"], 2),
        )
    table = Table((tr("Model"), tr("Deaths a year")), rows, (0.7, 0.3))
    return Block(tr("Both models"), [table, sentences(comparison, trials)])


def _barriers(records: Records, site: Record) -> Block:
    paths = records.where("flow_paths", "catchment_id", site["catchment_id"])
    ground = shapely.GeometryCollection([each["geometry"] for each in (site, *paths) if "geometry" in each])
    near = [] if ground.is_empty else records.within("barriers", ground.buffer(_BARRIER_REACH_M).bounds)
    names = [
        tr("{id} ({volume} m³)", id=each["barrier_id"], volume=words.whole(each.get("capacity_used_m3")))
        for each in near
        if each["geometry"].distance(ground) <= _BARRIER_REACH_M
    ]
    listed = tr("On it or its path: {barriers}.", barriers=", ".join(names)) if names else None
    unmitigated = site.get("pll_unmitigated", site["pll"])
    if unmitigated > site["pll"] * (1 + 1e-6):
        effect = tr(
            "Barriers remove {share} of the risk. Without them it would be {pll} deaths a year.",
            share=words.percent(1 - site["pll"] / unmitigated),
            pll=words.figure(unmitigated),
        )
    elif "barriers" in records.folder.layer_names or "barriers" in records.summary["inputs"]:
        effect = tr("No barrier in the inputs lowers this figure.")
    else:
        effect = tr("None was supplied, so any barrier that stands here is not counted.")
    return Block(tr("Barriers"), [sentences(listed, effect)])


def _ground(site: Record) -> Block:
    size = tr("It covers {0} m² and falls {1} m at {2}°.").format(
        words.figure(site.get("area_m2"), 2), words.whole(site.get("relief_m")), words.whole(site.get("gradient_deg"))
    )
    record = tr("Landslides on record: {0} recent, {1} older.").format(
        words.whole(site.get("n_recent")), words.whole(site.get("n_relict"))
    )
    return Block(tr("The hillside"), [sentences(size, record)])


def _checks(site: Record, exposures: list[Record]) -> Block:
    items = [
        tr("Fresh scars, tension cracks, seepage and loose boulders on the steep ground."),
        tr("Loose debris in the stream bed, and blocked culverts.") if site["catchment_type"] != "S" else None,
        tr("Whether debris would follow the path shown, or be turned by a road, wall or platform."),
        tr("Who uses the ground floors that face the hillside.") if not all(map(is_route, exposures)) else None,
        tr("Traffic, queues and bus stops where debris would cross.") if any(map(is_route, exposures)) else None,
        tr("Any barrier: its capacity, its condition, and whether it is kept clear."),
        tr("Huts, footpaths and buildings that are not in the inputs."),
    ]
    return Block(tr("What to check on site"), [Checklist(items)])


def _assumed(records: Records, site: Record) -> Block:
    unit = records.where("assessment_units", "unit_id", site.get("unit_id"))
    verdict = None
    if unit and unit[0]["catchment_count"] > 1:
        verdict = tr(
            "The verdict is that of assessment unit {unit}: {n} neighbouring catchments. This has {share} of its risk.",
            unit=site["unit_id"],
            n=words.whole(unit[0]["catchment_count"]),
            share=words.percent(site.get("unit_share")),
        )
    is_own_chart = "zone_chart" not in records.summary["inputs"]
    parts = [
        tr("Rates are averages for Hong Kong’s hillsides. Boulder falls and extreme rain are left out."),
        tr("Unless supplied, the outline and paths are traced over an elevation model."),
        tr("The chart that gives the zones is this project’s own assumption.") if is_own_chart else None,
        tr("It reaches the edge of the elevation model, so it may be larger than shown.")
        if site.get("cut_off")
        else "",
    ]
    zero = tr("A zero rests on the inputs and the zones. It does not show that the place is safe.")
    return Block(tr("What is assumed"), [sentences(*parts), verdict, None if site["pll"] > 0 else zero])
