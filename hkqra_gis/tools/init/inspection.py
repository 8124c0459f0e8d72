"""What each file of a folder holds, for `hkqra init`."""

import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import shapely

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import Bounds
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import crs as systems
from hkqra_gis.ingest.formats import files, opening, sheets
from hkqra_gis.ingest.messages import about
from hkqra_gis.ingest.raster.mosaic import Mosaic
from hkqra_gis.ingest.vector import columns, geometry, osm, schemas
from hkqra_gis.spec.field import InputSpec
from hkqra_gis.spec.inputs import CROWNS
from hkqra_gis.spec.pipeline_file import INPUT_SPECS
from hkqra_gis.spec.source import LayerSource

_MAX_DEPTH = 4
_MAX_FEATURES = 200_000
_RESULTS_MARK = ".hkqra-results.json"
_SUFFIXES = (*files.LAYER_SUFFIXES, *files.RASTER_SUFFIXES, ".zip", ".xls")
_NO_DATASETS = (
    *(".prj", ".cpg", ".shx", ".sbn", ".sbx", ".qix", ".tfw", ".wld", ".hdr", ".ovr", ".msk", ".rrd", ".xsd", ".gfs"),
    *(".aux.xml", ".shp.xml", ".tif.xml", ".vat.dbf", ".qml", ".qmd", ".qgz", ".qgs", ".lyr", ".lock", "-wal", "-shm"),
    *(".md", ".html", ".pdf", ".doc", ".docx", ".py", ".sh", ".log", ".toml"),
)
"""Sidecars, styles and documents. Any other file is tried, as a run gives any path to GDAL."""
_PARTS_OF = {".dbf": ".shp", ".dat": ".tab", ".map": ".tab", ".id": ".tab", ".ind": ".tab", ".mid": ".mif"}
_TOO_DEEP = "*"
_KINDS = {0: "point", 1: "line", 2: "polygon"}


@dataclass
class Candidate:
    """A raster, a layer or a table that may be an input."""

    path: Path
    kind: str
    """raster, point, line, polygon, table, or unreadable."""
    layer: str | None = None
    size: int = 0
    crs: pyproj.CRS | None = None
    bounds: Bounds | None = None
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    """A sample of a raster's cells."""
    cell_m: float = 0.0
    fault: str = ""
    name: str = ""
    """The file's and the layer's own names, which hint at what it is."""
    own_name: str = ""
    """The name of a GIS layer, which its other sheets may share."""
    sheets: int = 1


def inspect_folder(folder: Path) -> list[Candidate]:
    candidates: list[Candidate] = []
    for path in _paths(folder, _MAX_DEPTH):
        try:
            with about(path.name):
                candidates.extend(_inspect(path))
        except InputError as error:
            candidates.append(Candidate(path, "unreadable", fault=error.messages[0].removeprefix(f"{path.name}: ")))
    return candidates


def _paths(folder: Path, depth: int) -> list[Path]:
    """The datasets in a folder. Raster files that fit together count as one."""
    found = []
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$", "__")))
    for path in entries:
        if path.suffix.lower() in _SUFFIXES or (path / "hdr.adf").is_file() or _may_be_a_dataset(path):
            found.append(path)
        elif path.is_dir() and not (path / _RESULTS_MARK).exists():
            with suppress(OSError):
                found.extend(_paths(path, depth - 1) if depth else [path / _TOO_DEEP])
    rasters = [path for path in found if path.suffix.lower() in files.RASTER_SUFFIXES]
    if len(rasters) > 1 and all(path.parent == folder for path in rasters) and _is_mosaic(folder):
        return [folder, *(path for path in found if path not in rasters)]
    return found


def _may_be_a_dataset(path: Path) -> bool:
    whole = _PARTS_OF.get(path.suffix.lower())
    is_part = path.name.lower().endswith(_NO_DATASETS) or (whole and files.Dataset(path).sidecar(whole))
    return bool(path.suffix) and path.is_file() and not is_part


def _is_mosaic(folder: Path) -> bool:
    try:
        return len(Mosaic(folder, None).rasters) > 1
    except InputError:
        return False


def _inspect(path: Path) -> list[Candidate]:
    if path.name == _TOO_DEEP:
        raise InputError("this folder lies too deep, and was not searched.")
    if path.is_file() and path.suffix.lower() not in _SUFFIXES:
        with suppress(InputError):
            return [_raster(path)]
    candidates = [_raster(path)] if files.is_raster(path) else []
    if candidates and path.suffix.lower() != ".zip":
        return candidates
    layers = [layer for layer in opening.layers_at(path) if not candidates or layer.dataset.suffix != ".txt"]
    if opening.are_folders_of_one_kml(layers) and len({layer.geometry_type for layer in layers}) == 1:
        layers = layers[:1]
    for layer in layers:
        name = layer.name if len(layers) > 1 else None
        try:
            candidates.append(_layer(path, layer, name))
        except InputError as error:
            candidates.append(Candidate(path, "unreadable", name, fault=error.messages[0]))
    return candidates or [Candidate(path, "unreadable", fault="it holds no raster, layer or table.")]


def _raster(path: Path) -> Candidate:
    mosaic = Mosaic(path, None)
    rows, width = mosaic.shape
    patches = []
    spread = (np.arange(10) + 0.5) / 10
    for top in np.unique((spread * (rows + 64) - 64).clip(0, max(rows - 64, 0)).astype(int)).tolist():
        for left in np.unique((spread * (width + 64) - 64).clip(0, max(width - 64, 0)).astype(int)).tolist():
            patches.append(np.empty((min(rows, 64), min(width, 64)), np.float32))
            mosaic.read(top, left, patches[-1], (-500, 30_000))
    cell_m = abs(mosaic.transform.a) if not mosaic.crs or systems.is_metric(mosaic.crs) else 0.0
    values = np.concatenate([patch.ravel() for patch in patches])
    size = rows * width
    return Candidate(
        path, "raster", None, size, mosaic.crs, mosaic.bounds, values=values, cell_m=cell_m, name=path.stem
    )


def _layer(path: Path, layer: opening.Layer, layer_name: str | None) -> Candidate:
    source = LayerSource(path=path)
    specs = INPUT_SPECS.values()
    expected = set().union(*(columns.expected_headings(spec, source, schemas.headings(spec)) for spec in specs))
    records = layer.read(None, expected, _MAX_FEATURES)
    osm.unpack_tags(records, ())
    with suppress(InputError):
        geometry.geometry_from_columns(records, source, CROWNS, Problems())
    name = layer_name or f"{path.stem} {layer.name}"
    candidate = Candidate(path, "table", layer_name, len(records.table), table=records.table, name=name)
    candidate.own_name = layer.name if layer.geometry_type else ""
    shapes = np.empty(0) if records.geometry is None else records.geometry.dropna().to_numpy()
    if len(shapes) and not shapely.is_empty(shapes).all():
        candidate.kind = _kind_of(shapes)
        candidate.crs = systems.horizontal_crs(records.crs)
        candidate.bounds = geometry.bounds_of(shapes)
    return candidate


def _kind_of(shapes: np.ndarray) -> str:
    dimensions = shapely.get_dimensions(shapes)
    counts = np.bincount(dimensions[dimensions >= 0], minlength=3)
    # Footprints may come with a label point or several each.
    if counts[2] > counts[1] and counts[2] >= counts[0] / 10:
        return "polygon"
    return _KINDS[int(counts.argmax())]


def series_of(first: Candidate, others: list[Candidate]) -> list[Candidate]:
    """`first`, and the layers whose names differ from its name only in a sheet or page number."""
    name = sheets.series_name(first.own_name)
    alike = (each for each in others if first.own_name and each.own_name and each.kind == first.kind)
    return [first, *(each for each in alike if sheets.series_name(each.own_name) == name)]


def as_one_layer(series: list[Candidate], spec: InputSpec) -> Candidate | None:
    """The folder or zip of a series, if a run would read just those sheets from it."""
    path = Path(os.path.commonpath([each.path for each in series]))
    layer = series[0].own_name if len({each.own_name for each in series}) == 1 else None
    try:
        with about(path.name):
            records = opening.open_records(LayerSource(path=path, layer=layer), spec, ())
    except InputError:
        return None
    if records.geometry is None or len(records.table) != sum(each.size for each in series):
        return None
    bounds = geometry.bounds_of(records.geometry)
    size = len(records.table)
    return replace(series[0], path=path, layer=layer, size=size, bounds=bounds, table=records.table, sheets=len(series))
