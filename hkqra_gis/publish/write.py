"""Every file of a result folder."""

import json
from pathlib import Path

from hkqra_gis.publish.geopackage import write_geopackage
from hkqra_gis.publish.rasters import geotiff
from hkqra_gis.publish.study_charts import write_study_charts
from hkqra_gis.publish.tables import write_table
from hkqra_gis.stages.job import Job


def write_results(job: Job, folder: Path) -> None:
    """Write all but summary.json, which comes last so that it can hold the time that this took."""
    results = job.results
    write_geopackage(results.layers, folder)
    for name, table in results.tables.items():
        write_table(table, folder / f"{name}.csv")
    for name, raster in results.rasters.items():
        (folder / f"{name}.tif").write_bytes(geotiff(raster, job.inputs.crs))
    write_study_charts(results, folder)


def write_summary(job: Job, folder: Path) -> None:
    text = json.dumps(job.results.summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")
