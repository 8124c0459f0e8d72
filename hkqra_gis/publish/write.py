"""Every file of a result folder."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hkqra_gis.publish.csv_files import write_csv
from hkqra_gis.publish.geopackage import write_geopackage
from hkqra_gis.publish.publication import Publication
from hkqra_gis.publish.qgis.project import write_project
from hkqra_gis.publish.report import write_report
from hkqra_gis.publish.study_charts import write_study_charts
from hkqra_gis.publish.workbook.book import write_workbook
from hkqra_gis.results import Results


def write_results(publication: Publication, folder: Path) -> None:
    """Write all but the rasters, which are ready sooner, and summary.json, which holds the time that this took."""
    with ThreadPoolExecutor(min(publication.settings.compute.threads, 2)) as pool:
        writers = (_write_layers, _write_maps, _write_lists)
        for writing in [pool.submit(writer, publication, folder) for writer in writers]:
            writing.result()


def _write_layers(publication: Publication, folder: Path) -> None:
    if publication.results.layers:
        write_geopackage(publication.results, publication.crs, folder, publication.ledger)


def _write_lists(publication: Publication, folder: Path) -> None:
    for name, table in publication.results.tables.items():
        write_csv(table, folder / f"{name}.csv")
    if publication.settings.outputs.workbooks:
        write_workbook(publication.results, folder)


def _write_maps(publication: Publication, folder: Path) -> None:
    """All that uses Matplotlib, which is not safe in two threads."""
    results = publication.results
    outputs = publication.settings.outputs
    hillshade = publication.hillshade if outputs.rasters else None
    if results.layers or results.rasters:
        write_project(results, publication.crs, hillshade.grid.bounds if hillshade else None, folder)
    study_images = write_study_charts(results, folder)
    if outputs.report:
        write_report(publication, study_images, folder)


def write_summary(results: Results, folder: Path) -> None:
    text = json.dumps(results.summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")
