"""All that can be found wrong with a run without routing any terrain or working out any risk."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter

import pandas as pd

from hkqra_gis.assessment.area import within_district
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import classify_facilities
from hkqra_gis.assessment.review.listing import warn_of_unapplied
from hkqra_gis.assessment.review.records import with_edits
from hkqra_gis.assessment.storm_rain import storm_is_asked_for
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.hillsides.barriers.existing import gather_barriers
from hkqra_gis.hillsides.barriers.footprints import without_barrier_footprints
from hkqra_gis.hillsides.catchments.completion import complete_catchments, complete_exposures
from hkqra_gis.hillsides.catchments.stage import has_hillside_inputs, uses_terrain
from hkqra_gis.hillsides.choice import check_method
from hkqra_gis.hillsides.runout.parameters import model_of
from hkqra_gis.hillsides.runout.stage import follows_debris
from hkqra_gis.ingest import Inputs, read_layer
from hkqra_gis.ingest.confirm_marks import confirm_marks_in
from hkqra_gis.ingest.crs import describe
from hkqra_gis.ingest.formats.text import decode
from hkqra_gis.ingest.inputs import read_valid_inputs
from hkqra_gis.ingest.messages import Refusals
from hkqra_gis.ingest.pipeline_file import load_valid_settings, sources_in
from hkqra_gis.slopes.completion import classed_catalogue
from hkqra_gis.spec.pipeline_file import STUDY_INPUT_SPECS, nothing_to_run
from hkqra_gis.spec.source import LayerSource
from hkqra_gis.studies.lookup import study_named

# Rough figures from the whole territory on two cores, for all but the terrain.
_START_S = 3.0
_RECORD_S = 1e-4
_START_BYTES = 3e8
_RECORD_BYTES = 3e3


@dataclass
class Findings:
    inputs: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    expectation: str = ""


def check_pipeline(path: Path) -> Findings:
    start = perf_counter()
    refusals = Refusals()
    problems = Problems()
    findings = Findings()
    settings = load_valid_settings(path, refusals)
    if settings is not None:
        context = Context(settings, read_valid_inputs(settings, problems, refusals), problems)
        read_s = perf_counter() - start
        all_read = not refusals.messages
        if all_read:
            with refusals.collect():
                context = within_district(context)
            with refusals.collect():
                context = with_edits(context)
        tables = _study_tables(context, refusals)
        _check_between_inputs(context, tables, all_read, refusals)
        with refusals.collect():
            findings.expectation = _expectation(context, read_s) if all_read or context.inputs.dem else ""
        findings.inputs = _described(context.inputs) | {key: f"{len(table):,} records" for key, table in tables.items()}
        if all_read and settings.inputs.corrections:
            findings.inputs["corrections"] = f"{len(context.review.edits):,} edits to apply"
            warn_of_unapplied(context.review, problems)
        marks = confirm_marks_in(decode(path.read_bytes())[0])
        findings.warnings = [f"line {line} is still to be confirmed: {question}" for line, question in marks]
    findings.warnings += problems.warnings
    findings.notes = _summarised(problems)
    findings.errors = list(dict.fromkeys(refusals.messages))
    return findings


def _study_tables(context: Context, refusals: Refusals) -> dict[str, pd.DataFrame]:
    tables = {}
    for key, source in sources_in(context.settings):
        if key in STUDY_INPUT_SPECS and isinstance(source, LayerSource) and source.path.exists():
            with refusals.collect():
                tables[key] = read_layer(source, STUDY_INPUT_SPECS[key], context.inputs.crs, context.problems)
    return tables


def _check_between_inputs(
    context: Context, tables: dict[str, pd.DataFrame], all_read: bool, refusals: Refusals
) -> None:
    """The stages' own checks. Those that weigh one input against another wait until all can be read."""
    frames = context.inputs.frames
    settings = context.settings
    with refusals.collect():
        classify_facilities(context)
    with refusals.collect():
        storm_is_asked_for(context)
    without_barrier_footprints(context, gather_barriers(context))
    with refusals.collect():
        check_method(context)
    if (has_runout := follows_debris(context)) and settings.runout.model and settings.runout.model.path.is_file():
        with refusals.collect():
            model_of(context)
    if "slopes" in frames:
        with refusals.collect():
            classed_catalogue(context, frames["slopes"])
    for name, section in settings.studies.items():
        if check := study_named(name).check:
            with refusals.collect():
                check(section, context, tables)
    if not settings.inputs.dem and not settings.inputs.crowns and frames.keys() >= {"catchments", "exposures"}:
        with refusals.collect():
            complete_exposures(context, None, complete_catchments(context, None), None)
    if all_read:
        with refusals.collect():
            others = settings.inputs.slopes or settings.inputs.proposed_sites or settings.studies
            if not (has_hillside_inputs(context) or has_runout or others):
                raise InputError(nothing_to_run())


def _expectation(context: Context, read_s: float) -> str:
    records = sum(map(len, context.inputs.frames.values()))
    seconds = _START_S + read_s + records * _RECORD_S
    peak_bytes = _START_BYTES + records * _RECORD_BYTES
    remarks = ""
    if context.inputs.dem is not None and uses_terrain(context):
        from hkqra_gis.terrain.tiles import plan_tiles

        plan = plan_tiles(context.inputs.dem.grid, context.settings.extent, context.settings.compute)
        seconds += plan.seconds
        peak_bytes = records * _RECORD_BYTES + plan.peak_bytes
        remarks = f", in {len(plan.tiles):,} tiles" if len(plan.tiles) > 1 else ""
        remarks += ". The first run after installing takes a minute or two more, to compile"
    duration = f"{math.ceil(seconds / 5) * 5} s" if seconds < 120 else f"{seconds / 60:,.0f} min"
    return f"Expected time: about {duration}. Expected memory: about {peak_bytes / 1e9:.1f} GB{remarks}."


def _described(inputs: Inputs) -> dict[str, str]:
    lines = {"crs": describe(inputs.crs)} if inputs.crs else {}
    if inputs.dem is not None:
        grid = inputs.dem.grid
        lines["dem"] = f"{grid.columns:,} x {grid.rows:,} cells of {grid.cell_m:g} m"
    if inputs.natural_terrain is not None:
        lines["natural_terrain"] = "a mask"
    if inputs.geology is not None:
        lines["geology"] = "classes of rock"
    lines |= dict.fromkeys(inputs.rasters, "a raster")
    return lines | {name: f"{len(frame):,} records" for name, frame in inputs.frames.items()}


def _summarised(problems: Problems) -> list[str]:
    """One line for each kind of problem, whatever the value or the record."""
    kinds: dict[tuple[str, str], list] = {}
    for row in problems.rows:
        if f"{row.input}: {row.problem}; {row.action}" not in problems.warnings:
            kinds.setdefault((row.input, re.sub(r'".*"', "", row.problem)), []).append(row)
    lines = []
    for first, *rest in kinds.values():
        records = f" ({first_few((row.record for row in (first, *rest)), 3)})" if first.record else ""
        alike = all(row.action == first.action for row in rest)
        lines.append(f"{first.input}: {first.problem}{records}" + (f"; {first.action}" if alike else ""))
    return lines
