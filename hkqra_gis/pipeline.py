"""The order of a run's stages. Each takes what it needs and returns a record, so a wrong order is a type error."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from time import perf_counter, time

from hkqra_gis.access.network import build_network
from hkqra_gis.access.stage import close_roads
from hkqra_gis.assessment.area import within_district
from hkqra_gis.assessment.assembly import assemble, crs_of
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.facilities import Facilities, classify_facilities
from hkqra_gis.assessment.hillshade import hillshade_of
from hkqra_gis.assessment.merging import merged
from hkqra_gis.assessment.review.first_release.layers_as_inputs import with_reviewed_layers
from hkqra_gis.assessment.review.own_columns import with_own_names
from hkqra_gis.assessment.review.records import with_edits
from hkqra_gis.core import cache
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.first_run import compiling_ahead
from hkqra_gis.core.frames import total_bounds
from hkqra_gis.core.grid import Relief
from hkqra_gis.core.problems import Problems
from hkqra_gis.core.threads import in_background
from hkqra_gis.core.timing import timed
from hkqra_gis.decisions.barrier_design.stage import design_barriers
from hkqra_gis.decisions.programme.budget import plan_works
from hkqra_gis.decisions.programme.profile import risk_profile
from hkqra_gis.decisions.programme.progress import follow_progress
from hkqra_gis.decisions.programme.stage import with_programme
from hkqra_gis.decisions.proposed.stage import judge_proposed_sites
from hkqra_gis.decisions.record.stage import answer_to_record
from hkqra_gis.decisions.roads import assess_roads
from hkqra_gis.decisions.stage import decide
from hkqra_gis.decisions.storm.climate import describe_climate
from hkqra_gis.decisions.storm.roads import storm_over_roads
from hkqra_gis.decisions.storm.stage import run_storm
from hkqra_gis.hillsides.barriers.existing import gather_barriers
from hkqra_gis.hillsides.barriers.footprints import without_barrier_footprints
from hkqra_gis.hillsides.barriers.outputs import describe_barriers
from hkqra_gis.hillsides.catchments.stage import Catchments, Traced, draw_catchments
from hkqra_gis.hillsides.choice import check_method, chosen, is_chosen
from hkqra_gis.hillsides.comparison import compare_models
from hkqra_gis.hillsides.ranking import Hillsides, rank
from hkqra_gis.hillsides.report_191.stage import Report191, report_191
from hkqra_gis.hillsides.runout.stage import follow_debris
from hkqra_gis.ingest import input_paths, load_pipeline, read_inputs
from hkqra_gis.ingest.confirm_marks import warn_of_confirm_marks
from hkqra_gis.places.sites import site_list
from hkqra_gis.publish.folder.replacing import replacing_results
from hkqra_gis.publish.publication import Publication
from hkqra_gis.publish.rasters import write_rasters
from hkqra_gis.publish.write import write_results, write_summary
from hkqra_gis.results import FRAMING_LAYERS, Outputs, Results
from hkqra_gis.slopes.stage import assess_slopes
from hkqra_gis.spec.hillside_models import REPORT_191, RUNOUT
from hkqra_gis.spec.pipeline_file import PipelineFile, nothing_to_run
from hkqra_gis.studies.lookup import study_named

ShowStage = Callable[[str], AbstractContextManager[object]]
_Stage = Callable[[str, str], AbstractContextManager[None]]
_LOG = logging.getLogger("hkqra_gis")
_NO_RASTERS = "a dem alone gives only rasters, and outputs.rasters leaves them out. Remove that key."


def run_pipeline(
    path: str | os.PathLike[str] | None,
    out: str | os.PathLike[str] | None = None,
    show_stage: ShowStage = nullcontext,
    keywords: Mapping[str, object] | None = None,
    tell: Callable[[str], None] = _LOG.warning,
) -> Results:
    """Run a pipeline file with `keywords` laid over it, or the keywords alone; with `out`, write the results too."""
    start = perf_counter()
    started_at = time()
    file = None if path is None else Path(path)
    settings = load_pipeline(file, keywords)
    timings_s: dict[str, float] = {}

    @contextmanager
    def stage(name: str, label: str) -> Iterator[None]:
        with show_stage(label), timed(timings_s, name):
            yield

    read = [*([file] if file else []), *input_paths(settings)]
    # Taken first, so that a folder that cannot be written is refused before the work and not after it.
    folder = nullcontext() if out is None else replacing_results(Path(out), read)
    with folder as staging, compiling_ahead(settings.compute.threads, tell):
        context = _open(settings, timings_s, stage)
        if file:
            warn_of_confirm_marks(file, context.problems)
        publication = _assess(context, stage, staging)
        results = publication.results
        if not results.layers and not results.rasters and results.tables.keys() == {"problems"}:
            has_only_rasters = settings.inputs.dem and settings.runout.enabled and not settings.outputs.rasters
            reason = _NO_RASTERS if has_only_rasters else nothing_to_run()
            raise InputError(f"{path or 'The keywords'}: {reason}")
        if staging:
            with stage("publish", "Writing results"):
                write_results(publication, staging)
        timings_s["total"] = perf_counter() - start
        if staging:
            write_summary(results, staging)
    if settings.compute.cache:
        cache.prune(used_since=started_at - 1)
    return with_own_names(results)


def _open(settings: PipelineFile, timings_s: dict[str, float], stage: _Stage) -> Context:
    problems = Problems()
    with stage("ingest", "Reading inputs"):
        inputs = read_inputs(settings, problems)
    with stage("review", "Taking in corrections"):
        return with_edits(with_reviewed_layers(within_district(Context(settings, inputs, problems, timings_s))))


def _assess(context: Context, stage: _Stage, staging: Path | None) -> Publication:
    check_method(context)
    with stage("facilities", "Classing facilities"):
        barriers = gather_barriers(context)
        context = without_barrier_footprints(context, barriers)
        facilities = classify_facilities(context)
    with stage("slopes", "Assessing man-made slopes"):
        slopes = assess_slopes(context, facilities)
        man_made = slopes.footprints if slopes else None
    with stage("hillsides", "Screening hillsides"):
        catchments, traced = draw_catchments(context, facilities, man_made, barriers)
    if catchments:
        # The parts of SciPy that this brings in import one another, which fails if two threads begin at once.
        import_module("scipy.spatial")
    # The background's problems are kept apart, so that the order of the warnings does not depend on the threads.
    aside = replace(context, problems=Problems())
    # The published model and the decisions mostly hold Python's lock, and the runout model mostly does not.
    with in_background(context.settings.compute.threads) as start:
        screening = start(_by_report_191, aside, catchments, traced, facilities)
        del traced
        weighing = None
        if is_chosen(context, REPORT_191):
            weighing = start(lambda: decide(aside, facilities, screening.result()[1], slopes))
        with stage("access", "Joining the road network"):
            network = build_network(context, facilities)
            links = network.targets() if network else None
        with stage("debris", "Following debris"):
            for_report = staging is not None and context.settings.outputs.report
            runout = follow_debris(
                context, catchments, facilities, man_made, barriers, is_chosen(context, RUNOUT), links, for_report
            )
            published, hillsides = screening.result()
            if catchments and not hillsides:
                hillsides = rank(context, catchments, facilities, chosen(context, published, runout))
            comparison = compare_models(hillsides, published, runout) if hillsides and published else Outputs()
        with stage("roads", "Summing risk along routes"):
            roads = assess_roads(context, facilities, hillsides, slopes)
        with stage("access", "Closing roads"):
            access = close_roads(context, network, hillsides, runout, slopes) if network else None
        with stage("risk_profile", "Profiling the risk"):
            profile = risk_profile(hillsides, slopes)
        with stage("proposed_sites", "Judging proposed sites"):
            proposed = judge_proposed_sites(context, published, hillsides, slopes, barriers)
        with stage("studies", "Running studies"):
            studies = [study_named(name).run(section, context) for name, section in context.settings.studies.items()]
        sites = [each.outputs() for each in (slopes, hillsides) if each]
        assessed = [*sites, roads, profile, proposed, *studies]
        assessed += [runout.outputs(), comparison] if runout else [comparison]
        assessed.append(describe_climate(context, catchments is not None, runout))
        assessed.append(describe_barriers(context, barriers, assessed))
        shading = start(_write_rasters, context, list(assessed), staging) if staging else None
        with stage("decisions", "Weighing the risks"):
            decisions = weighing.result() if weighing else decide(context, facilities, hillsides, slopes)
            context.problems.extend(aside.problems)
            decisions = decisions._replace(
                storm=run_storm(context, hillsides, runout),
                record=answer_to_record(context, facilities, hillsides, slopes, published, runout),
            )
        if access:
            with timed(context.timings_s, "access"):
                assessed.append(storm_over_roads(context, access, runout, decisions.storm))
        with stage("barrier_design", "Sizing new barriers"):
            design = design_barriers(context, facilities, hillsides, published, runout, decisions.hillside_verdicts)
        with stage("budget", "Pricing the works"):
            progress = follow_progress(context, merged([*sites, decisions.places]).layers)
            works = plan_works(context, hillsides, slopes, design.layers.get("barrier_options"), progress)
            decisions = decisions._replace(works=works)
        hillshade = shading.result() if shading else None
    with stage("programme", "Drawing up the programme"):
        whole = with_programme(context, merged([*assessed, *decisions, design]), progress, facilities)
    results = assemble(context, [whole])
    results.tables.update(site_list(results.layers))
    crs = crs_of(context, results.layers)
    source_ground = runout.source_ground if runout else None
    return Publication(results, context.settings, crs, facilities, hillshade, context.review.ledger(), source_ground)


def _by_report_191(
    context: Context, catchments: Catchments | None, traced: Traced | None, facilities: Facilities | None
) -> tuple[Report191 | None, Hillsides | None]:
    """Run the published model. If it is chosen, rank by it, so that the decisions need not wait for the other."""
    if catchments is None:
        return None, None
    published = report_191(context, catchments, traced, is_chosen(context, REPORT_191))
    return published, rank(context, catchments, facilities, published) if is_chosen(context, REPORT_191) else None


def _write_rasters(context: Context, assessed: list[Outputs], folder: Path) -> Relief | None:
    """Write the rasters, which no later stage changes, and return the hillshade if any map will show it."""
    outputs = context.settings.outputs
    layers = {name: layer for part in assessed for name, layer in part.layers.items()}
    rasters = {name: raster for part in assessed for name, raster in part.rasters.items()}
    if not (layers or rasters) or not (outputs.rasters or outputs.report):
        return None
    sites = total_bounds(layers[name] for name in (*FRAMING_LAYERS, "proposed_site_catchments") if name in layers)
    hillshade = hillshade_of(context, sites)
    if outputs.rasters:
        write_rasters(rasters, hillshade, context.inputs.crs, folder)
    return hillshade
