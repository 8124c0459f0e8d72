"""The input `corrections`: a copy of risk.gpkg as it is now, and as it was written."""

import json
import struct
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pyproj
import shapely

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.crs import horizontal_crs, reproject
from hkqra_gis.ingest.formats import solids
from hkqra_gis.ingest.messages import about
from hkqra_gis.spec.corrections import BASELINE, CORRECTABLE, LEDGER, LIST_NAME, SHAPE_KINDS
from hkqra_gis.spec.source import Source

_REMEDY = "Give a copy of a run's risk.gpkg, with your edits saved in it."
BINARY = pd.ArrowDtype(pa.large_binary())
_DTYPES = {
    **dict.fromkeys((pa.binary(), pa.large_binary()), BINARY),
    pa.bool_(): pd.BooleanDtype(),
    pa.date32(): pd.ArrowDtype(pa.date32()),
    **dict.fromkeys((pa.int16(), pa.int32(), pa.int64()), pd.Int64Dtype()),
}


@dataclass(frozen=True)
class EditedCopy:
    """All shapes are in `crs`, which is that of the run that wrote the file."""

    layers: dict[str, pd.DataFrame]
    baseline: dict[str, pd.DataFrame]
    """Empty if the first release wrote the file, or if its layers were exported to another."""
    ledger: dict[str, Any]
    crs: pyproj.CRS | None

    @property
    def result_layers(self) -> dict[str, str]:
        """Each layer that the run wrote, and the layer that it counts as."""
        written = (self.baseline.keys() or CORRECTABLE.keys() & self.layers.keys()) - {LIST_NAME}
        counts_as = {f"{name}_{kind}": name for name in written for kind in SHAPE_KINDS} | {
            name: name for name in written
        }
        return {name: counts_as[name] for name in self.layers if name in counts_as}


def read_edited_copy(source: Source) -> EditedCopy:
    with about(f"corrections ({source.path.name})"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # GDAL's, on a GeoPackage under another extension.
        if source.path.is_dir():
            raise InputError(f"it is a folder. {_REMEDY}")
        try:
            with source.path.open("rb") as file:
                if file.read(15) != b"SQLite format 3":
                    raise InputError(f"it is not a GeoPackage. {_REMEDY}")
            copy = _read(source)
        except (RuntimeError, OSError, ValueError, KeyError, TypeError, shapely.errors.ShapelyError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"it cannot be read ({error}). {_REMEDY}") from None
        if not copy.baseline and LIST_NAME in copy.layers:
            raise InputError(
                "its layers were exported from risk.gpkg, which leaves the earlier edits behind. "
                "Copy the file itself, and make your edits in the copy."
            )
        if not copy.baseline and not any("fingerprint" in layer for layer in copy.layers.values()):
            raise InputError(f"it holds no results of hkqra. {_REMEDY}")
    return copy


def own_columns_in(geopackage: Path) -> set[tuple[str, str]]:
    """The layer and name of each column that a run filled with a reviewer's own values."""
    edits = json.loads(_baseline_rows(geopackage, f"name = '{LEDGER}'").get(LEDGER, "{}")).get("edits", ())
    return {(edit["layer"], edit["name"]) for edit in edits if edit["is_own"] and edit["last_applied_to"]}


def _baseline_rows(geopackage: Path, where: str = "1") -> dict[str, bytes]:
    if not len(pyogrio.read_arrow(geopackage, sql=f"SELECT name FROM sqlite_master WHERE name = '{BASELINE}'")[1]):
        return {}
    rows = pyogrio.read_arrow(geopackage, sql=f"SELECT name, content FROM {BASELINE} WHERE {where}")[1].to_pydict()
    return dict(zip(rows["name"], rows["content"], strict=True))


def _read(source: Source) -> EditedCopy:
    solids.let_pyogrio_open_solids()
    contents = _baseline_rows(source.path)
    ledger = json.loads(contents.pop(LEDGER, "{}"))
    tables = {name: pa.ipc.open_stream(content).read_all() for name, content in contents.items()}
    stated = [table.schema.metadata[b"crs"].decode() for table in tables.values()]
    crs = horizontal_crs(next(filter(None, stated), None))
    layers = {}
    of_results = {*tables, *(f"{name}_{kind}" for name in tables for kind in SHAPE_KINDS)}
    for name in pyogrio.list_layers(source.path)[:, 0]:
        if name in (BASELINE, "layer_styles", "qgis_projects"):
            continue
        if tables and name not in of_results:
            layers[name] = pd.DataFrame()  # The reviewer's own layer may hold anything, and only its name is needed.
        else:
            meta, table = pyogrio.read_arrow(source.path, layer=name)
            column = meta["geometry_name"] or "wkb_geometry"
            layers[name] = frame = _frame(_with_plain_shapes(table, column, source.path, name), column)
            if "geometry" in frame and (own := horizontal_crs(source.crs or meta["crs"])):
                crs = crs or own
                if own != crs:
                    frame["geometry"] = reproject(frame["geometry"].to_numpy(), own, crs)
    return EditedCopy(layers, {name: _frame(table, "geometry") for name, table in tables.items()}, ledger, crs)


def _with_plain_shapes(table: pa.Table, column: str, path: Path, layer: str) -> pa.Table:
    """Shapely holds no curves and no solids. GDAL makes lines of curves, but only when it reads row by row."""
    if column not in table.column_names or all(map(_is_plain, filter(None, table[column].to_pylist()))):
        return table
    shapes = pyogrio.raw.read(path, layer=layer, columns=[], force_2d=True)[2]
    faces = pa.array([shape and _as_faces(shape) for shape in shapes], pa.large_binary())
    return table.set_column(table.column_names.index(column), column, faces)


def _as_faces(wkb: bytes) -> bytes | None:
    """None for a curve within a collection, which stays a curve. Its edit is then listed as having no usable shape."""
    try:
        shapely.from_wkb(faces := solids.as_faces(wkb), on_invalid="ignore")
    except (IndexError, struct.error, NotImplementedError):
        return None
    return faces


def _is_plain(wkb: bytes) -> bool:
    return int.from_bytes(wkb[1:5], "little" if wkb[0] else "big") % 1000 in range(1, 7)


def _frame(table: pa.Table, geometry_column: str) -> pd.DataFrame:
    attributes = table.select([name for name in table.column_names if name != geometry_column])
    # A JSON column is text under another name.
    stored = [field.with_type(getattr(field.type, "storage_type", field.type)) for field in attributes.schema]
    attributes = attributes.cast(pa.schema(field.remove_metadata() for field in stored))
    frame: pd.DataFrame = attributes.to_pandas(types_mapper=_DTYPES.get, ignore_metadata=True)
    frame = frame.rename(columns={"geometry": "own_geometry"})
    if geometry_column in table.column_names:
        encoded = np.array(table[geometry_column].to_pylist(), object)
        shapes = shapely.force_2d(shapely.from_wkb(encoded, on_invalid="ignore"))
        shapes[shapely.is_empty(shapes)] = None
        is_lone = (shapely.get_type_id(shapes) > 3) & (shapely.get_num_geometries(shapes) == 1)
        shapes[is_lone] = shapely.get_geometry(shapes[is_lone], 0)
        frame["geometry"] = pd.Series(shapes, dtype=object)
    return frame
