"""Every file of a result folder."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hkqra_gis.compute.executors import InProcess
from hkqra_gis.publish.geopackage import is_large, write_geopackage
from hkqra_gis.publish.hillshade import HILLSHADE_NAME, hillshade_of
from hkqra_gis.publish.qgis.project import write_project
from hkqra_gis.publish.rasters import geotiff
from hkqra_gis.publish.report import write_report
from hkqra_gis.publish.study_charts import write_study_charts
from hkqra_gis.publish.tables import write_table
from hkqra_gis.publish.workbook import write_workbook
from hkqra_gis.stages.job import Job


def write_results(job: Job, folder: Path) -> None:
    """Write all but summary.json, which comes last so that it can hold the time that this took."""
    has_spare_core = job.settings.compute.threads > 1 and is_large(job.results)
    with ThreadPoolExecutor(2) if has_spare_core else InProcess() as pool:
        others = [pool.submit(write, job, folder) for write in (_write_maps, _write_lists)]
        if job.results.layers:
            write_geopackage(job.results, job.inputs.crs, folder, has_spare_core)
        for writing in others:
            writing.result()


def _write_lists(job: Job, folder: Path) -> None:
    for name, raster in job.results.rasters.items():
        (folder / f"{name}.tif").write_bytes(geotiff(raster, job.inputs.crs))
    for name, table in job.results.tables.items():
        write_table(table, folder / f"{name}.csv")
    write_workbook(job.results, folder)


def _write_maps(job: Job, folder: Path) -> None:
    """All that uses the DEM or Matplotlib, neither of which is safe in two threads."""
    hillshade = hillshade_of(job) if job.results.layers else None
    if hillshade:
        (folder / HILLSHADE_NAME).write_bytes(hillshade.geotiff)
    if job.results.layers:
        write_project(job.results, job.inputs.crs, hillshade.grid.bounds if hillshade else None, folder)
    write_study_charts(job.results, folder)
    write_report(job, hillshade, folder)


def write_summary(job: Job, folder: Path) -> None:
    text = json.dumps(job.results.summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")
