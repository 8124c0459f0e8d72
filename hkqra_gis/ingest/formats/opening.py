"""From a path to the records of the one layer that is meant."""

import io
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.ingest.formats import completeness, delimited, files, gdal_layers, json_layers, limits, sheets, workbooks
from hkqra_gis.ingest.formats.files import Dataset
from hkqra_gis.ingest.formats.records import Records, name_key
from hkqra_gis.ingest.formats.staging import staged
from hkqra_gis.ingest.messages import about, suggestion
from hkqra_gis.spec.field import InputSpec
from hkqra_gis.spec.source import LayerSource

# What an input's layer is called in the official geodatabases and in our own results.
_LAYER_NAMES = {
    "crowns": ("ENTLI_Crown", "landslides"),
    "trails": ("ENTLI_Trail",),
    "buildings": ("BUILDING_STRUCTURE", "facilities"),
    "routes": ("CENTERLINE", "facilities"),
    "road_network": ("CENTERLINE",),
}
_GEOMETRY_WORDS = {"point": ("Point",), "line": ("Line",), "polygon": ("Polygon",), "footprint": ("Polygon", "Point")}


@dataclass(frozen=True)
class Layer:
    dataset: Dataset
    name: str
    geometry_type: str | None = None

    @property
    def place(self) -> str:
        """Enough of its path to tell it from the other sheets of a folder or zip."""
        return "/".join((self.dataset.path / self.dataset.member).parts[-2:])

    def read(self, encoding: str | None, expected: Collection[str], max_features: int | None = None) -> Records:
        if self.dataset.suffix in files.TEXT_SUFFIXES:
            return delimited.read_delimited(self.dataset, encoding, expected)
        if self.dataset.suffix in files.WORKBOOK_SUFFIXES:
            return workbooks.read_worksheet(self.dataset, self.name, expected)
        if self.dataset.suffix in files.PARQUET_SUFFIXES:
            file = io.BytesIO(self.dataset.read_bytes(limits.TABLE_BYTES)) if self.dataset.member else self.dataset.path
            return gdal_layers.read_parquet(file)
        return self._read_vector(encoding, max_features)

    def _read_vector(self, encoding: str | None, max_features: int | None) -> Records:
        dataset = self.dataset
        shapes = completeness.shapefile_count(dataset) if dataset.suffix == ".shp" else 0
        survey = _survey(dataset, encoding)
        with staged(dataset, survey.repaired) as ready:
            # The name of a JSON file's one layer may have changed with its encoding.
            name = next(iter(gdal_layers.list_layers(ready))) if survey.repaired else self.name
            records = gdal_layers.read_vector(ready, name, encoding, max_features)
        count = len(records.table)
        if not max_features and count < (survey.features or 0):
            raise InputError(f"only {count:,} of its {survey.features:,} features can be read. Export it again.")
        if not max_features and count < shapes:
            records.notes.append((f"{shapes - count:,} of its {shapes:,} records are marked as deleted", "not read"))
        records.inferred_encoding = records.inferred_encoding or survey.inferred_encoding
        records.matched = completeness.matched_in_gml(dataset) if dataset.suffix in (".gml", ".xml") else survey.matched
        records.has_no_blanks = dataset.suffix in (".shp", ".dbf", ".tab", ".mif")
        completeness.warn_of_unread_parts(dataset, records)
        return records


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
    try:
        with staged(dataset) as ready:
            kinds = gdal_layers.list_layers(ready)
    except InputError:
        if not (repaired := _survey(dataset, None).repaired):
            raise
        with staged(dataset, repaired) as ready:
            kinds = gdal_layers.list_layers(ready)
    return [Layer(dataset, name, kind) for name, kind in kinds.items()]


def _survey(dataset: Dataset, encoding: str | None) -> json_layers.Survey:
    """No server sends a page above the limit on tables, so a larger file is left to GDAL, which streams it."""
    if dataset.suffix not in json_layers.SUFFIXES or dataset.size_bytes > limits.TABLE_BYTES:
        return json_layers.Survey()
    return json_layers.survey(dataset.read_bytes(limits.TABLE_BYTES), encoding)


def open_records(source: LayerSource, spec: InputSpec, expected: Collection[str]) -> Records:
    if source.parquet:
        return gdal_layers.read_parquet(io.BytesIO(source.parquet))
    layers = layers_at(source.path)
    if not layers:
        raise InputError("it holds no layer or table. Give a file that does.")
    if source.layer is None and len(layers) > 1 and are_folders_of_one_kml(layers):
        return _joined([layer.read(source.encoding, expected) for layer in layers])
    chosen = _named(layers, source.layer) if source.layer is not None else _intended(layers, spec, expected)
    records = _read_all(chosen, spec, source.encoding, expected)
    if source.layer is None and len(layers) > len(chosen):
        _report_choice(records, layers, chosen, spec)
    return records


def _read_all(layers: list[Layer], spec: InputSpec, encoding: str | None, expected: Collection[str]) -> Records:
    if len(layers) == 1:
        records = layers[0].read(encoding, expected)
        completeness.require_all_matched([records])
        completeness.warn_of_round_count(layers[0].dataset, records)
        return records
    are_layers = all(layer.geometry_type for layer in layers)
    if not are_layers and not _are_tables_of_places(layers, spec):
        places = first_few(layer.place for layer in layers)
        raise InputError(f"several layers are called `{layers[0].name}` ({places}). Give the path of one.")
    parts: dict[str, Records] = {}
    for layer in layers:
        with about(layer.place):
            name = layer.place if layer.place not in parts else f"{layer.place} ({len(parts) + 1})"
            parts[name] = layer.read(encoding, expected)
    completeness.require_all_matched(list(parts.values()))
    records = sheets.joined(parts)
    is_series = len({sheets.series_name(layer.name) for layer in layers}) == 1
    if not is_series and len({frozenset(map(name_key, part.table.columns)) for part in parts.values()}) > 1:
        raise _several(layers)
    told = (f"it is in {len(parts)} files ({first_few(parts)})", "read as one layer; give a file's path to read one")
    (records.notes if is_series and are_layers else records.warnings).append(told)
    return records


def _report_choice(records: Records, layers: list[Layer], chosen: list[Layer], spec: InputSpec) -> None:
    name = chosen[0].name
    others = [layer for layer in layers if layer not in chosen and layer.geometry_type]
    siblings = [each.name for each in others if _fits(each, spec) and name_key(name) in name_key(each.name)]
    action = f"read {name}; set `layer` for another"
    # Our own results repeat a layer for each kind of geometry.
    if siblings and "fingerprint" not in records.table:
        records.warnings.append((f"it also has {first_few(siblings)}, which may hold more of the {spec.name}", action))
    elif others and chosen[0].geometry_type and sheets.series_name(name) not in map(name_key, _usual_names(spec)):
        records.warnings.append((f"none of its {len(layers)} layers is called {spec.name}", action))
    else:
        records.notes.append((f"the file has {len(layers)} layers", action))


def are_folders_of_one_kml(layers: list[Layer]) -> bool:
    return len({layer.dataset for layer in layers}) == 1 and layers[0].dataset.suffix in (".kml", ".kmz")


def _joined(parts: list[Records]) -> Records:
    table = pd.concat([part.table for part in parts], ignore_index=True)
    geometry = pd.concat([part.geometry for part in parts], ignore_index=True)
    return Records(table, geometry, parts[0].crs, notes=[(f"the KML has {len(parts)} folders", "all were read")])


def _named(layers: list[Layer], wanted: str) -> list[Layer]:
    matches = [layer for layer in layers if wanted in (layer.name, layer.dataset.member)]
    matches = matches or [layer for layer in layers if name_key(layer.name) == name_key(wanted)]
    if not matches:
        raise InputError(f"it has no layer `{wanted}`. {suggestion(wanted, (layer.name for layer in layers))}")
    return matches


def _usual_names(spec: InputSpec) -> tuple[str, ...]:
    return spec.name, spec.name.removesuffix("s"), *_LAYER_NAMES.get(spec.name, ())


def _fits(layer: Layer, spec: InputSpec) -> bool:
    """Whether a layer's geometry may be of the input's kind."""
    words = (*_GEOMETRY_WORDS.get(spec.geometry or "", ("",)), "Unknown", "Collection")
    return layer.geometry_type is not None and any(word in layer.geometry_type for word in words)


def _intended(layers: list[Layer], spec: InputSpec, expected: Collection[str]) -> list[Layer]:
    """The one layer that is meant, or its sheets."""
    if len(layers) == 1:
        return layers
    fitting = [layer for layer in layers if _fits(layer, spec)] if spec.geometry else []
    if spec.outlines_allowed and not fitting:
        fitting = [layer for layer in layers if "Polygon" in (layer.geometry_type or "")]
    for name in map(name_key, _usual_names(spec)):
        matches = [layer for layer in layers if name_key(layer.name) == name]
        if len(matches) == 1:
            return matches
        if (series := [layer for layer in fitting if sheets.series_name(layer.name) == name]) and _are_apart(series):
            return series
    if all(layer.dataset.suffix in files.WORKBOOK_SUFFIXES for layer in layers):
        matches = [layer for layer in layers if workbooks.has_headings(layer.dataset, layer.name, expected)]
        if len(matches) == 1:
            return matches
    if fitting and _are_apart(fitting):
        return fitting
    if _are_tables_of_places(layers, spec):
        return layers
    raise _several(layers)


def _are_tables_of_places(layers: list[Layer], spec: InputSpec) -> bool:
    """Whether these are a series of tables that may be sheets. Those of gauges or slopes are storms or editions."""
    is_series = len({sheets.series_name(layer.name) for layer in layers}) == 1 and _are_apart(layers)
    return is_series and bool(spec.geometry and spec.id_field) and not spec.table_allowed


def _are_apart(layers: list[Layer]) -> bool:
    return len({layer.dataset for layer in layers}) == len(layers)


def _several(layers: list[Layer]) -> InputError:
    names = first_few(dict.fromkeys(layer.name for layer in layers), 20)
    return InputError(f'it has several layers or worksheets ({names}). Name one, as in layer = "{layers[0].name}".')
