"""The order of a run's stages."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from time import perf_counter, time

from hkqra_gis.assessment.context import Job
from hkqra_gis.assessment.corrections import add_fingerprints, take_corrections
from hkqra_gis.assessment.facilities import gather_facilities
from hkqra_gis.assessment.record import record_run
from hkqra_gis.core import cache
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.decisions.places import add_places
from hkqra_gis.decisions.roads import assess_roads
from hkqra_gis.decisions.stage import decide
from hkqra_gis.hillsides.stage import screen_hillsides
from hkqra_gis.ingest import input_paths, load_pipeline, read_inputs
from hkqra_gis.publish.folder.replacing import replacing_results
from hkqra_gis.publish.write import write_summary, writing_results
from hkqra_gis.slopes.stage import assess_slopes, risk_profile
from hkqra_gis.studies.stage import run_studies


def _slopes(job: Job) -> None:
    job.registered_slopes = assess_slopes(job)


_Stages = tuple[tuple[str, str, Callable[[Job], None]], ...]
_ASSESSING: _Stages = (
    ("review", "Taking in corrections", take_corrections),
    ("facilities", "Classing facilities", gather_facilities),
    ("slopes", "Assessing man-made slopes", _slopes),
    ("hillsides", "Screening hillsides", screen_hillsides),
    ("roads", "Summing risk along routes", assess_roads),
    ("risk_profile", "Profiling the risk", risk_profile),
    ("studies", "Running studies", run_studies),
)
_DECIDING: _Stages = (
    ("decisions", "Weighing the risks", decide),
    ("places", "Naming places", add_places),
    ("review", "Marking results for review", add_fingerprints),
)


def run_pipeline(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    show_stage: Callable[[str], AbstractContextManager[object]] = nullcontext,
) -> Job:
    """The finished job. A layer of its results may still hold its shapes as WKB."""
    start, started_at = perf_counter(), time()
    settings = load_pipeline(Path(path))
    with ExitStack() as stack:
        # Taken first, so that a folder that cannot be written is refused before the work and not after it.
        sources = [Path(path), *input_paths(settings)]
        staging = stack.enter_context(replacing_results(Path(out), sources)) if out is not None else None
        with show_stage("Reading inputs"):
            problems = Problems()
            job = Job(settings, read_inputs(settings, problems), problems)
            job.timings_s["ingest"] = perf_counter() - start

        def run(stages: _Stages) -> None:
            for name, label, stage in stages:
                with show_stage(label), job.timed(name):
                    stage(job)

        run(_ASSESSING)
        with job.timed("publish") if staging else nullcontext():
            write_the_rest = staging and stack.enter_context(writing_results(job, staging))
        run(_DECIDING)
        if not job.results.layers and not job.results.tables:
            raise InputError(
                f"{path}: there is nothing to run. Under [inputs], give a dem with buildings or routes, catchments "
                "with exposures, or slopes; or add a [site], [road] or [dip_slope] section."
            )
        record_run(job)
        if write_the_rest:
            with show_stage("Writing results"), job.timed("publish"):
                write_the_rest()
        job.timings_s["total"] = perf_counter() - start
        if staging is not None:
            write_summary(job, staging)
    if settings.compute.cache:
        cache.prune(used_since=started_at - 1)
    return job
