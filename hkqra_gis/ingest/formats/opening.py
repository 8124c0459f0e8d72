"""From a path to the records of the one layer that is meant."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.ingest.formats import delimited, files, gdal_layers, workbooks
from hkqra_gis.ingest.formats.files import Dataset
from hkqra_gis.ingest.formats.records import Records, name_key
from hkqra_gis.ingest.messages import suggestion
from hkqra_gis.spec.field import InputSpec
from hkqra_gis.spec.source import LayerSource

# What an input's layer is called in the official geodatabases and in our own results.
_LAYER_NAMES = {
    "crowns": ("ENTLI_Crown", "landslides"),
    "trails": ("ENTLI_Trail",),
    "buildings": ("facilities",),
    "routes": ("CENTERLINE", "facilities"),
}


@dataclass(frozen=True)
class Layer:
    dataset: Dataset
    name: str
    geometry_type: str | None = None

    def read(self, encoding: str | None, expected: Collection[str], max_features: int | None = None) -> Records:
        if self.dataset.suffix in files.TEXT_SUFFIXES:
            return delimited.read_delimited(self.dataset, encoding, expected)
        if self.dataset.suffix in files.WORKBOOK_SUFFIXES:
            return workbooks.read_worksheet(self.dataset, self.name, expected)
        if self.dataset.suffix in files.PARQUET_SUFFIXES:
            return gdal_layers.read_parquet(self.dataset)
        return gdal_layers.read_vector(self.dataset, self.name, encoding, max_features)


def layers_at(path: Path) -> list[Layer]:
    datasets = files.find_datasets(path, files.LAYER_SUFFIXES)
    if len(datasets) > 1:  # Beside other data, a .txt is a read-me.
        datasets = [dataset for dataset in datasets if dataset.suffix != ".txt"] or datasets
    return [layer for dataset in datasets for layer in layers_of(dataset)]


def layers_of(dataset: Dataset) -> list[Layer]:
    if dataset.suffix == ".xls":
        raise InputError("the old .xls format is not read. Save it as .xlsx or CSV.")
    if dataset.suffix in files.TEXT_SUFFIXES + files.PARQUET_SUFFIXES:
        return [Layer(dataset, dataset.stem)]
    if dataset.suffix in files.WORKBOOK_SUFFIXES:
        return [Layer(dataset, name) for name in workbooks.worksheet_names(dataset)]
    return [Layer(dataset, name, kind) for name, kind in gdal_layers.list_layers(dataset).items()]


def open_records(source: LayerSource, spec: InputSpec, expected: Collection[str]) -> Records:
    layers = layers_at(source.path)
    if not layers:
        raise InputError("it holds no layer or table. Give a file that does.")
    if source.layer is None and len(layers) > 1 and are_folders_of_one_kml(layers):
        return _joined([layer.read(source.encoding, expected) for layer in layers])
    layer = _named(layers, source.layer) if source.layer is not None else _intended(layers, spec, expected)
    records = layer.read(source.encoding, expected)
    if source.layer is None and len(layers) > 1:
        records.notes.append((f"the file has {len(layers)} layers", f"read {layer.name}; set `layer` for another"))
    return records


def are_folders_of_one_kml(layers: list[Layer]) -> bool:
    return len({layer.dataset for layer in layers}) == 1 and layers[0].dataset.suffix in (".kml", ".kmz")


def _joined(parts: list[Records]) -> Records:
    table = pd.concat([part.table for part in parts], ignore_index=True)
    geometry = pd.concat([part.geometry for part in parts], ignore_index=True)
    return Records(table, geometry, parts[0].crs, notes=[(f"the KML has {len(parts)} folders", "all were read")])


def _named(layers: list[Layer], wanted: str) -> Layer:
    matches = [layer for layer in layers if wanted in (layer.name, layer.dataset.member)]
    matches = matches or [layer for layer in layers if name_key(layer.name) == name_key(wanted)]
    if not matches:
        raise InputError(f"it has no layer `{wanted}`. {suggestion(wanted, (layer.name for layer in layers))}")
    if len(matches) > 1:
        places = first_few(layer.dataset.member or layer.dataset.path for layer in matches)
        raise InputError(f"several layers are called `{wanted}` ({places}). Give the path of one.")
    return matches[0]


def _intended(layers: list[Layer], spec: InputSpec, expected: Collection[str]) -> Layer:
    if len(layers) == 1:
        return layers[0]
    for name in (spec.name, spec.name.removesuffix("s"), *_LAYER_NAMES.get(spec.name, ())):
        matches = [layer for layer in layers if name_key(layer.name) == name_key(name)]
        if len(matches) == 1:
            return matches[0]
    if all(layer.dataset.suffix in files.WORKBOOK_SUFFIXES for layer in layers):
        matches = [layer for layer in layers if workbooks.has_headings(layer.dataset, layer.name, expected)]
        if len(matches) == 1:
            return matches[0]
    names = first_few((layer.name for layer in layers), 20)
    raise InputError(f'it has several layers or worksheets ({names}). Name one, as in layer = "{layers[0].name}".')
