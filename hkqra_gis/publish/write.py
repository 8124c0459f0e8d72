"""Every file of a result folder."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hkqra_gis.publish.csv_files import write_csv
from hkqra_gis.publish.geopackage import write_geopackage
from hkqra_gis.publish.publication import Publication
from hkqra_gis.publish.qgis.project import write_project
from hkqra_gis.publish.rasters import HILLSHADE_NAME, geotiff
from hkqra_gis.publish.report import write_report
from hkqra_gis.publish.study_charts import write_study_charts
from hkqra_gis.publish.workbook.book import write_workbook
from hkqra_gis.results import Results


def write_results(publication: Publication, folder: Path) -> None:
    """All but summary.json, which comes last so that it can hold the time that this took."""
    with ThreadPoolExecutor(min(publication.settings.compute.threads, 2)) as pool:
        writers = (_write_layers, _write_rasters, _write_maps, _write_lists)
        for writing in [pool.submit(writer, publication, folder) for writer in writers]:
            writing.result()


def _write_layers(publication: Publication, folder: Path) -> None:
    if publication.results.layers:
        write_geopackage(publication.results, publication.crs, folder, publication.ledger)


def _write_rasters(publication: Publication, folder: Path) -> None:
    for name, raster in publication.results.rasters.items():
        (folder / f"{name}.tif").write_bytes(geotiff(raster, publication.crs))
    if publication.hillshade:
        (folder / HILLSHADE_NAME).write_bytes(geotiff(publication.hillshade, publication.crs))


def _write_lists(publication: Publication, folder: Path) -> None:
    for name, table in publication.results.tables.items():
        write_csv(table, folder / f"{name}.csv")
    write_workbook(publication.results, folder)


def _write_maps(publication: Publication, folder: Path) -> None:
    """All that uses Matplotlib, which is not safe in two threads."""
    results = publication.results
    hillshade = publication.hillshade
    if results.layers or results.rasters:
        write_project(results, publication.crs, hillshade.grid.bounds if hillshade else None, folder)
    write_report(publication, write_study_charts(results, folder), folder)


def write_summary(results: Results, folder: Path) -> None:
    text = json.dumps(results.summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")
