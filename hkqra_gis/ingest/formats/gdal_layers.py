"""Vector layers, through GDAL, and GeoParquet."""

import html
import io
import json
import re
import struct
import warnings
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import shapely
from pyarrow import compute, parquet
from pyogrio.errors import DataLayerError, DataSourceError

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats import limits, references, solids
from hkqra_gis.ingest.formats.files import Dataset, open_zip
from hkqra_gis.ingest.formats.records import Records, as_objects, distinct_names
from hkqra_gis.ingest.formats.text import codec_named, decode, infer_encoding

_BYTE_FOR_BYTE = "ISO-8859-1"
_Parts = tuple[np.ndarray, np.ndarray | None, dict[str, np.ndarray | pd.Series]]
"""Feature ids, WKB, and the attributes by name."""
_NAME_BYTES = 10
_CLIP_REMEDY = "Clip it to the study area."
# These store a count of features, which other programs may leave stale. A filter makes GDAL count afresh.
_STORE_A_COUNT = ("GPKG", "SQLite", "GML", "OGR_VRT")
_DISPLAY_COLUMNS = ("tessellate", "extrude", "visibility", "drawOrder", "altitudeMode", "icon")
_GDAL_ERRORS = (DataSourceError, DataLayerError, UnicodeError, ValueError)


def list_layers(dataset: Dataset) -> dict[str, str | None]:
    """The geometry type of each layer; None for a plain table."""
    solids.let_pyogrio_open_solids()
    references.referred_to(dataset)
    if dataset.suffix == ".shp":
        for suffix in (".shx", ".dbf"):
            if not dataset.sidecar(suffix):
                raise InputError(f"{dataset.stem}{suffix} is missing. Copy all the parts of the shapefile together.")
    if dataset.suffix == ".kmz" and not dataset.member:
        open_zip(dataset.path).close()
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = pyogrio.list_layers(dataset.gdal_path)
    except _GDAL_ERRORS as error:
        reason = str(error).split(";")[0]
        raise InputError(f"it cannot be opened as a layer or table ({reason}). Export it again.") from None
    return {name: kind for name, kind in layers if name not in ("layer_styles", "qgis_projects")}


def read_vector(dataset: Dataset, layer: str, encoding: str | None, max_features: int | None = None) -> Records:
    """Read a layer, or only its first `max_features` features."""
    # A shapefile's header often claims a Western code page for Chinese text, so only a .cpg is believed.
    raw_bytes = dataset.suffix == ".shp"
    options: dict[str, str | None] = {"layer": layer, "encoding": _BYTE_FOR_BYTE if raw_bytes else None}
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            info = pyogrio.read_info(dataset.gdal_path, **options)
            limits.require_within(0 if max_features else info["features"], limits.FEATURES, "features", _CLIP_REMEDY)
            fast = _read_columns(dataset, layer, max_features) if info["driver"] == "GPKG" else None
            where = "1 = 1" if info["driver"] in _STORE_A_COUNT else None
            fids, shapes, columns = fast or _read_features(dataset, max_features, options | {"where": where})
            domains = _coded_domains(dataset, layer) if info["driver"] == "OpenFileGDB" else {}
    except InputError:
        raise
    except UnboundLocalError:  # How pyogrio fails on a CRS whose text is not UTF-8.
        raise InputError("the text of its CRS cannot be read. Remove any .prj file, and set `crs`.") from None
    except _GDAL_ERRORS as error:
        raise InputError(f"{_broken_record(dataset, layer)} cannot be read ({error}). Export it again.") from None
    if len(fids) < (0 if max_features or raw_bytes else info["features"]) and info["driver"] != "GPKG":
        raise InputError(f"only {len(fids):,} of its {info['features']:,} features can be read. Export it again.")
    index = pd.Index(fids) if pd.Index(fids).is_unique else pd.RangeIndex(1, len(fids) + 1)
    table = pd.DataFrame(columns, index=pd.RangeIndex(len(fids))).set_axis(index)
    if info["fid_column"] and info["fid_column"] not in table:
        table[info["fid_column"]] = fids
    records = Records(table, None if shapes is None else _from_wkb(shapes, index), info["crs"], domains=domains)
    # GDAL reports WGS84 for a GeoJSON that names no CRS, even if its coordinates are in metres.
    by_default = info["driver"].startswith("GeoJSON") and info["crs"] in ("EPSG:4326", "EPSG:4979")
    if by_default and (np.abs(shapely.bounds(records.geometry)) > 360).any():
        records.crs = None
    records.notes += [(text, "read as far as GDAL could") for text in _gdal_warnings(caught)]
    if raw_bytes:
        _decode_columns(records, encoding or _code_page(dataset))
    if dataset.suffix in (".kml", ".kmz"):
        _unpack_descriptions(records)
    return records


def _read_features(dataset: Dataset, max_features: int | None, options: dict[str, str | None]) -> _Parts:
    meta, fids, shapes, columns = pyogrio.raw.read(
        dataset.gdal_path,
        force_2d=True,
        return_fids=True,
        datetime_as_string=True,
        max_features=max_features,
        **options,
    )
    return fids, shapes, dict(zip(distinct_names(meta["fields"]), columns, strict=True))


def _read_columns(dataset: Dataset, layer: str, max_features: int | None) -> _Parts | None:
    """Three times as fast, but it leaves curves as they are and says little of faults; it returns None for either."""
    try:
        meta, table = pyogrio.raw.read_arrow(dataset.gdal_path, layer, return_fids=True, max_features=max_features)
        shapes = table.column(meta["geometry_name"] or "wkb_geometry").cast(pa.large_binary())
        headers = compute.unique(compute.binary_slice(shapes.drop_null(), 0, 5)).to_pylist()
        if any(header[:1] != b"\x01" or int.from_bytes(header[1:], "little") % 1000 > 6 for header in headers):
            return None
        columns = {name: table.column(name).to_pandas() for name in meta["fields"]}
        return table.column(0).to_numpy(), shapes.to_numpy(), columns
    except (*_GDAL_ERRORS, pa.ArrowException, KeyError, OSError):
        return None


def _coded_domains(dataset: Dataset, layer: str) -> dict[str, tuple[str, dict[int, str]]]:
    """As `Records.domains`. Only GDAL's Arrow stream gives them."""
    with pyogrio.raw.open_arrow(dataset.gdal_path, layer=layer, batch_size=1, use_pyarrow=True) as (_, batches):
        first = next(iter(batches), None)
    domains = {}
    for field in first.schema if first else ():
        name = (field.metadata or {}).get(b"GDAL:OGR:domain_name", b"").decode(errors="replace")
        if first and pa.types.is_dictionary(field.type):
            meanings = first.column(field.name).dictionary.to_pylist()
            domains[field.name] = (name, {code: text for code, text in enumerate(meanings) if text is not None})
    return domains


def _gdal_warnings(caught: list[warnings.WarningMessage]) -> list[str]:
    texts = dict.fromkeys(str(each.message) for each in caught if each.category is RuntimeWarning)
    return [text for text in texts if not text.startswith("GFS file saving")][:20]


def _from_wkb(shapes: np.ndarray, index: pd.Index) -> pd.Series:
    # Each vertex takes at least 16 bytes, so the count is known before any geometry is built.
    vertices = sum(map(len, filter(None, shapes))) // 16
    limits.require_within(vertices, limits.VERTICES, "vertices or so", "Simplify it, or clip it to the study area.")
    try:
        with np.errstate(invalid="ignore"):
            try:
                built = shapely.from_wkb(shapes, on_invalid="fix")
            except shapely.errors.ShapelyError:
                built = np.full(len(shapes), None)
            unread = np.flatnonzero(shapely.is_missing(built) & pd.notna(shapes))
            faces = np.array([solids.as_faces(each) for each in shapes[unread]], object)
            built[unread] = shapely.from_wkb(faces, on_invalid="fix")
            return pd.Series(built, index=index, dtype=object)
    except (shapely.errors.ShapelyError, NotImplementedError, TypeError, struct.error, IndexError) as error:
        raise InputError(f"its geometry cannot be read ({error}). Export it as plain lines or polygons.") from None


def _broken_record(dataset: Dataset, layer: str) -> str:
    """Stream the layer to find where a bulk read failed."""
    try:
        import fiona
    except ImportError:  # It has no wheel for the newest Python.
        return f"the layer {layer}"

    count = 0
    try:
        with fiona.open(dataset.gdal_path, layer=layer) as features:
            for _ in features:
                count += 1
    except Exception:  # Any failure marks the place.
        return f"the record after the first {count:,}" if count else "its first record"
    return f"the layer {layer}"


def _code_page(dataset: Dataset) -> str | None:
    page = dataset.sidecar(".cpg")
    if page is None:
        return None
    stated = decode(page.read_bytes(limits.PIPELINE_BYTES))[0].strip().upper().removeprefix("ANSI ")
    try:
        return codec_named("latin-1" if stated == "88591" else stated) if stated else None
    except InputError:
        return None


def _decode_columns(records: Records, stated: str | None) -> None:
    table = records.table
    texts = [name for name in table.columns if pd.api.types.is_string_dtype(table[name].dtype)]
    found = {*table.columns, *(value for name in texts for value in table[name].dropna().unique())}
    non_ascii = {text: text.encode(_BYTE_FOR_BYTE) for text in sorted(found) if not text.isascii()}
    if not non_ascii:
        return
    encoding = codec_named(stated) if stated else _encoding_of(list(non_ascii.values()))
    decoded = {text: data.decode(encoding, "replace") for text, data in non_ascii.items()}
    # A field's width may cut its last character in half, which says nothing against the encoding.
    if any("\ufffd" in text[:-1] for text in decoded.values()):
        raise InputError(f'its text is not {encoding}. Set `encoding`, for example to "big5hkscs" or "gbk".')
    if not stated and encoding != "utf-8":
        records.inferred_encoding = encoding
    for name in texts:
        table[name] = table[name].map(lambda text: decoded.get(text, text))
    table.columns = pd.Index(distinct_names(decoded.get(name, name) for name in table.columns))


def _encoding_of(values: list[bytes]) -> str:
    """A value or a name that fills its field may end in half a character, which would spoil the true encoding."""
    full = (max(map(len, values)), _NAME_BYTES)
    short = [value for value in values if len(value) not in full]
    cut = any(len(value) in full and _ends_mid_character(value) for value in values)
    return infer_encoding(b" ".join(short if cut and short else values))


def _ends_mid_character(value: bytes) -> bool:
    readings = (value.decode(encoding, "replace") for encoding in ("utf-8", "gb18030"))
    return any(text.find("\ufffd") == len(text) - 1 for text in readings)


def _unpack_descriptions(records: Records) -> None:
    """ArcGIS and the government's data portal write a KML's attributes as an HTML table in each description."""
    table = records.table.drop(columns=list(_DISPLAY_COLUMNS), errors="ignore").dropna(axis="columns", how="all")
    if column := next((name for name in table.columns if name.lower() == "description"), None):
        pair = re.compile(r"<t[dh][^>]*>([^<]+)</t[dh]>\s*<td[^>]*>([^<]*)</td>\s*</tr>", re.IGNORECASE)
        rows = [{k.strip(): html.unescape(v) for k, v in pair.findall(text)} for text in table[column].fillna("")]
        unpacked = pd.DataFrame(rows, index=table.index)
        inner = {name.casefold() for name in unpacked.columns}
        table = table[[name for name in table.columns if name.casefold() not in inner]].join(unpacked)
    records.table = table


def read_parquet(source: Path | io.BytesIO) -> Records:
    try:
        with parquet.ParquetFile(source) as file:
            limits.require_within(file.metadata.num_rows, limits.FEATURES, "features", _CLIP_REMEDY)
            geo = json.loads((file.schema_arrow.metadata or {}).get(b"geo", b"{}"))
            table = file.read().to_pandas(ignore_metadata=True)
        table.index = pd.RangeIndex(1, len(table) + 1)
        if not geo:
            return Records(table, noun="row")
        primary = geo["columns"][geo["primary_column"]]
        if primary["encoding"] == "WKB":
            shapes = as_objects(table[geo["primary_column"]])
        else:
            layer = geopandas.read_parquet(source)  # type: ignore[arg-type]  # The stub omits file objects.
            shapes = layer.geometry.to_wkb().to_numpy()
    except (pa.ArrowException, json.JSONDecodeError, UnicodeError, KeyError, TypeError) as error:
        raise InputError(f"it is not readable Parquet ({error}). Export it again.") from None
    attributes = table.drop(columns=[*geo["columns"], "bbox"], errors="ignore")
    return Records(attributes, _from_wkb(shapes, table.index), primary.get("crs", "OGC:CRS84"))
