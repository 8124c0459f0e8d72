"""Every file of a result folder."""

import json
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from hkqra_gis.assessment.context import Job
from hkqra_gis.assessment.hillshade import HILLSHADE_NAME, hillshade_of
from hkqra_gis.core.executors import InProcess
from hkqra_gis.core.grid import Bounds
from hkqra_gis.publish.csv_files import write_csv
from hkqra_gis.publish.geopackage import is_large, write_geopackage
from hkqra_gis.publish.qgis.project import write_project
from hkqra_gis.publish.rasters import geotiff
from hkqra_gis.publish.report import write_report
from hkqra_gis.publish.report.relief import relief_images
from hkqra_gis.publish.study_charts import write_study_charts
from hkqra_gis.publish.workbook.book import write_workbook
from hkqra_gis.results import Results


class _Relief(NamedTuple):
    bounds: Bounds | None
    images: list[dict[str, Any]]


@contextmanager
def writing_results(job: Job, folder: Path) -> Iterator[Callable[[], None]]:
    """Start on the rasters, which are final once all sites are assessed, and yield what writes the rest.

    That leaves out summary.json, which comes last so that it can hold the time that this took.
    """
    has_spare_core = job.settings.compute.threads > 1 and is_large(job.results)
    with ThreadPoolExecutor(2) if has_spare_core else InProcess() as pool:
        layers = {name: layer.copy(deep=False) for name, layer in job.results.layers.items()}
        so_far = replace(job, results=Results(layers, rasters=job.results.rasters))
        relief = pool.submit(_write_rasters, so_far, folder)

        def write_the_rest() -> None:
            others = [pool.submit(_write_lists, job, folder), pool.submit(_write_maps, job, relief, folder)]
            if job.results.layers:
                write_geopackage(job.results, job.inputs.crs, folder, has_spare_core)
            for writing in others:
                writing.result()

        yield write_the_rest


def _write_rasters(job: Job, folder: Path) -> _Relief:
    for name, raster in job.results.rasters.items():
        (folder / f"{name}.tif").write_bytes(geotiff(raster, job.inputs.crs))
    if not (job.results.layers and (hillshade := hillshade_of(job))):
        return _Relief(None, [])
    (folder / HILLSHADE_NAME).write_bytes(hillshade.geotiff)
    return _Relief(hillshade.grid.bounds, relief_images(hillshade))


def _write_lists(job: Job, folder: Path) -> None:
    for name, table in job.results.tables.items():
        write_csv(table, folder / f"{name}.csv")
    write_workbook(job.results, folder)


def _write_maps(job: Job, relief: Future[_Relief], folder: Path) -> None:
    """All that uses Matplotlib, which is not safe in two threads."""
    bounds, images = relief.result()
    if job.results.layers:
        write_project(job.results, job.inputs.crs, bounds, folder)
    write_study_charts(job.results, folder)
    write_report(job, images, folder)


def write_summary(job: Job, folder: Path) -> None:
    text = json.dumps(job.results.summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")
