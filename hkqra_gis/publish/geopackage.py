"""risk.gpkg: the layers, each with its default style."""

from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pyproj
import shapely

from hkqra_gis.publish.baseline import baseline_table, packed_layer
from hkqra_gis.publish.qgis.elements import document
from hkqra_gis.publish.qgis.styles import layer_style, shapes_in
from hkqra_gis.results import Results
from hkqra_gis.spec.corrections import BASELINE, CORRECTABLE, DRAWN_AS, OWN, SHAPE_KINDS
from hkqra_gis.spec.outputs import with_output_types
from hkqra_gis.style.labels import described, label

GEOPACKAGE_NAME = "risk.gpkg"
_SQLITE_OPTIONS = {
    # The folder is flushed to the disk once it is whole, so SQLite need not wait for the disk after each step.
    "OGR_SQLITE_SYNCHRONOUS": "OFF",
    "OGR_SQLITE_JOURNAL": "MEMORY",
}
_GEOMETRY_COLUMN = "geom"
_TYPE_NAMES = {0: "Point", 1: "LineString", 3: "Polygon", 4: "MultiPoint", 5: "MultiLineString", 6: "MultiPolygon"}
_MULTI_OF = {0: 4, 1: 5, 3: 6}
_COLLECT: dict[int, Callable[..., Any]] = {
    0: shapely.multipoints,
    1: shapely.multilinestrings,
    3: shapely.multipolygons,
}
_DESCRIPTIONS = {
    "catchments": "Natural hillside catchments above facilities, ranked by potential loss of life (PLL)",
    "exposures": "One row for each catchment and a facility below it",
    "facilities": "Buildings and routes below catchments, ranked by the PLL that hillsides bring them",
    "slope_facilities": "Buildings and routes that only man-made slopes threaten",
    "slopes": "Man-made slopes, ranked by PLL",
    "landslides": "Past landslides, and whether their debris could reach a facility",
    "barrier_options": "A first sizing of new barriers, not a design to build from. Copy one into `barriers` to try it",
    "flow_paths": "The path of debris from each catchment",
    "proximity_zones": "The ground below each catchment, in zones from 1 (nearest) to 8",
    "roads": "Threatened routes, with the vehicles and persons that man-made slopes would hit",
    "incidents": "Past incidents, and the ranked catchment at each",
    "districts": "PLL by district",
    "place_names": "The named streets and places around the sites",
    "corrections": "Your edits, and what became of them. Delete a row to undo its edit",
    "proposed_sites": "Planned development, with the individual risk at its worst point",
    "proposed_site_parts": "The individual risk across each proposed site",
    "proposed_site_catchments": "The catchments that reach a proposed site",
    "proposed_site_paths": "The path of each of those catchments that comes nearest to a proposed site",
    "proposed_site_threats": "One row for each proposed site and a catchment or slope that reaches it",
    "segments": "The hillside segments of a site study",
}


class _Table(NamedTuple):
    name: str
    layer: str
    """The layer of the results that it holds, whole or in part."""
    frame: pd.DataFrame
    description: str


LayerArguments = dict[str, Any]
"""What `pyogrio.write_arrow` is called with."""


def write_geopackage(results: Results, crs: pyproj.CRS | None, folder: Path, ledger: str = "") -> None:
    before = {name: pyogrio.get_gdal_config_option(name) for name in _SQLITE_OPTIONS}
    pyogrio.set_gdal_config_options(_SQLITE_OPTIONS)
    try:
        for layer in _layers(results, crs, folder / GEOPACKAGE_NAME, ledger):
            pyogrio.write_arrow(**layer)
    finally:
        pyogrio.set_gdal_config_options(before)


def _layers(results: Results, crs: pyproj.CRS | None, path: Path, ledger: str) -> Iterator[LayerArguments]:
    file = {"path": str(path), "driver": "GPKG", "dataset_options": {"VERSION": "1.3"}}  # Older QGIS warns on 1.4.
    tables = list(_tables(results.layers))
    packed = {}
    for table in tables:
        yield file | (layer := _layer(table, crs))
        if table.name == table.layer:
            packed[table.name] = packed_layer(
                table.name, table.frame, layer["arrow_obj"], _GEOMETRY_COLUMN, layer.get("crs")
            )
    hidden = {"ASPATIAL_VARIANT": "NOT_REGISTERED"}  # So that no GIS lists it as a layer.
    yield file | {"arrow_obj": baseline_table(packed, ledger), "layer": BASELINE, "layer_options": hidden}
    styles = _styles(tables, datetime.fromisoformat(results.summary["created"]))
    listed = {"FID": "id", "ASPATIAL_VARIANT": "GPKG_ATTRIBUTES"}  # Or GDAL would follow the hidden table.
    yield file | {"arrow_obj": styles, "layer": "layer_styles", "layer_options": listed}


def _tables(layers: dict[str, pd.DataFrame]) -> Iterator[_Table]:
    """Each layer, and then a copy for each kind of shape of those that mix kinds, since ArcGIS draws only one."""
    for name, frame in layers.items():
        yield _Table(name, name, frame, _DESCRIPTIONS.get(name, ""))
    for name, frame in layers.items():
        if len(shapes := shapes_in(frame)) > 1 or (shapes and name == "facilities"):
            dimensions = shapely.get_dimensions(frame["geometry"].to_numpy())
            for dimension, kind in enumerate(SHAPE_KINDS):
                if len(part := frame[dimensions == dimension]):
                    description = f"A copy of the {kind} of `{name}`. An edit to either counts"
                    yield _Table(f"{name}_{kind}", name, part, description)


def _layer(source: _Table, crs: pyproj.CRS | None) -> LayerArguments:
    frame = source.frame
    attributes = with_output_types(pd.DataFrame(frame).drop(columns="geometry", errors="ignore"))
    table = pa.Table.from_pandas(attributes, preserve_index=False, nthreads=1)
    table = pa.table(table.columns, schema=pa.schema(_field(field) for field in table.schema))
    spatial = {}
    if "geometry" in frame:
        geometry_type, shapes = _geometry(frame)
        if frame.empty:
            geometry_type = DRAWN_AS.get(source.name, geometry_type)
        table = table.append_column(_GEOMETRY_COLUMN, shapes)
        spatial = {"geometry_name": _GEOMETRY_COLUMN, "geometry_type": geometry_type, "crs": crs and crs.to_string()}
    return {"arrow_obj": table, "layer": source.name, "layer_options": {"DESCRIPTION": source.description}, **spatial}


def _field(field: pa.Field) -> pa.Field:
    """With its alias and meaning where any GDAL program finds them. A column of blanks gets its proper type."""
    spec = described(field.name)
    kind = (pa.float64() if spec.kind == "number" else pa.string()) if pa.types.is_null(field.type) else field.type
    metadata = {"GDAL:OGR:alternative_name": label(field.name), "GDAL:OGR:comment": spec.meaning}
    return pa.field(field.name.removeprefix(OWN), kind, metadata=metadata)


def _geometry(frame: pd.DataFrame) -> tuple[str, pa.Array]:
    """The layer's type and its WKB. Single shapes among multiple ones are made multiple, as the standard requires."""
    shapes = frame["geometry"].to_numpy()
    type_ids = shapely.get_type_id(shapes)
    found = set(np.unique(type_ids).tolist()) - {-1}
    single = min(found, default=-1)
    if found == {single, _MULTI_OF.get(single)}:
        shapes = shapes.copy()
        found -= {single}
        shapes[type_ids == single] = _COLLECT[single](shapes[type_ids == single][:, None])
    name = _TYPE_NAMES.get(found.pop(), "Unknown") if len(found) == 1 else "Unknown"
    has_z = name != "Unknown" and bool(shapely.has_z(shapes[type_ids >= 0]).all())
    # In pieces, between which other threads can run.
    pieces = np.array_split(shapes, len(shapes) // 2000 + 1)
    encoded = (shapely.to_wkb(piece, output_dimension=3 if has_z else 2, flavor="iso") for piece in pieces)
    return f"{name} Z" if has_z else name, pa.concat_arrays([pa.array(piece, pa.large_binary()) for piece in encoded])


def _styles(tables: list[_Table], created: datetime) -> pa.Table:
    """The table in which QGIS looks for a layer's default style."""
    rows = [
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": name,
            "f_geometry_column": _GEOMETRY_COLUMN if "geometry" in frame else "",
            "styleName": name,
            "styleQML": document(
                *layer_style(layer, frame, shapes_in(frame, layer)),
                labelsEnabled=1,
                readOnly=int(name != layer and layer not in CORRECTABLE),
            ),
            "styleSLD": "",
            "useAsDefault": True,
            "description": description,
            "owner": "",
            "ui": "",
            "update_time": created,  # QGIS ignores a table that lacks this column.
        }
        for name, layer, frame, description in tables
    ]
    return pa.Table.from_pylist(rows)
