"""All that can be found wrong with a run without routing any terrain or working out any risk."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter

import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import classify_facilities
from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.decisions.storm import storm_is_asked_for
from hkqra_gis.hillsides.completion import complete_catchments, complete_exposures
from hkqra_gis.hillsides.stage import has_hillside_inputs, uses_terrain
from hkqra_gis.ingest import Inputs, read_layer
from hkqra_gis.ingest.crs import describe
from hkqra_gis.ingest.formats.text import decode
from hkqra_gis.ingest.inputs import read_valid_inputs
from hkqra_gis.ingest.messages import Refusals
from hkqra_gis.ingest.pipeline_file import load_valid_settings, sources_in
from hkqra_gis.slopes.completion import classed_catalogue
from hkqra_gis.spec.field import InputSpec
from hkqra_gis.spec.source import LayerSource
from hkqra_gis.spec.studies import dip_slope as study_dip_slope
from hkqra_gis.spec.studies import road as study_road
from hkqra_gis.spec.studies import site_fields
from hkqra_gis.studies.completion import complete_site
from hkqra_gis.studies.site.assess import SiteTables
from hkqra_gis.tools.init.draft import confirm_marks_in

_STUDY_SPECS = {
    spec.name: spec
    for module in (study_dip_slope, study_road, site_fields)
    for spec in vars(module).values()
    if isinstance(spec, InputSpec)
}
# Rough figures from the whole territory on two cores, for all but the terrain.
_START_S, _RECORD_S = 3.0, 1e-4
_START_BYTES, _RECORD_BYTES = 3e8, 3e3


@dataclass
class Findings:
    inputs: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    expectation: str = ""


def check_pipeline(path: Path) -> Findings:
    start, refusals, problems = perf_counter(), Refusals(), Problems()
    findings = Findings()
    settings = load_valid_settings(path, refusals)
    if settings is not None:
        context = Context(settings, read_valid_inputs(settings, problems, refusals), problems)
        read_s, is_whole = perf_counter() - start, not refusals.messages
        tables = _study_tables(context, refusals)
        _check_between_inputs(context, tables, is_whole, refusals)
        with refusals.collect():
            findings.expectation = _expectation(context, read_s) if is_whole or context.inputs.dem else ""
        findings.inputs = _described(context.inputs) | {key: f"{len(table):,} records" for key, table in tables.items()}
        marks = confirm_marks_in(decode(path.read_bytes())[0])
        findings.warnings = [f"line {line} is still to be confirmed: {doubt}" for line, doubt in marks]
    findings.warnings += problems.warnings
    findings.notes, findings.errors = _summarised(problems), list(dict.fromkeys(refusals.messages))
    return findings


def _study_tables(context: Context, refusals: Refusals) -> dict[str, pd.DataFrame]:
    tables = {}
    for key, source in sources_in(context.settings):
        if key in _STUDY_SPECS and isinstance(source, LayerSource) and source.path.exists():
            with refusals.collect():
                tables[key] = read_layer(source, _STUDY_SPECS[key], context.inputs.crs, context.problems)
    return tables


def _check_between_inputs(
    context: Context, tables: dict[str, pd.DataFrame], is_whole: bool, refusals: Refusals
) -> None:
    """The stages' own checks. Those that weigh one input against another wait until all can be read."""
    frames, settings = context.inputs.frames, context.settings
    with refusals.collect():
        classify_facilities(context)
    with refusals.collect():
        storm_is_asked_for(context)
    if "slopes" in frames:
        with refusals.collect():
            classed_catalogue(context, frames["slopes"])
    if settings.site and tables.keys() >= {"site.segments", "site.facilities", "site.paths"}:
        with refusals.collect():
            segments, facilities, paths = (tables[f"site.{name}"] for name in ("segments", "facilities", "paths"))
            given = SiteTables(segments, facilities, paths, tables.get("site.landslides"))
            complete_site(given, settings.site, context.problems)
    if not settings.inputs.dem and not settings.inputs.crowns and frames.keys() >= {"catchments", "exposures"}:
        with refusals.collect():
            complete_exposures(context, None, complete_catchments(context, None), None)
    if is_whole:
        with refusals.collect():
            others = (settings.inputs.slopes, settings.site, settings.road, settings.dip_slope)
            if not has_hillside_inputs(context) and not any(others):
                raise InputError(
                    "there is nothing to run. Under [inputs], give a dem with buildings or routes, catchments with "
                    "exposures, or slopes; or add a [site], [road] or [dip_slope] section."
                )


def _expectation(context: Context, read_s: float) -> str:
    records = sum(map(len, context.inputs.frames.values()))
    seconds, peak_bytes = _START_S + read_s + records * _RECORD_S, _START_BYTES + records * _RECORD_BYTES
    manner = ""
    if context.inputs.dem is not None and uses_terrain(context):
        from hkqra_gis.terrain.tiles import plan_tiles

        plan = plan_tiles(context.inputs.dem.grid, context.settings.extent, context.settings.compute)
        seconds, peak_bytes = seconds + plan.seconds, records * _RECORD_BYTES + plan.peak_bytes
        manner = f", in {len(plan.tiles):,} tiles" if len(plan.tiles) > 1 else ""
        manner += ". The first run after installing takes about a minute more, to compile"
    duration = f"{math.ceil(seconds / 5) * 5} s" if seconds < 120 else f"{seconds / 60:,.0f} min"
    return f"Expected time: about {duration}. Expected memory: about {peak_bytes / 1e9:.1f} GB{manner}."


def _described(inputs: Inputs) -> dict[str, str]:
    lines = {"crs": describe(inputs.crs)} if inputs.crs else {}
    if inputs.dem is not None:
        grid = inputs.dem.grid
        lines["dem"] = f"{grid.columns:,} x {grid.rows:,} cells of {grid.cell_m:g} m"
    if inputs.natural_terrain is not None:
        lines["natural_terrain"] = "a mask"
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
