"""One vector layer or table, from its file to a clean frame."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyproj
import shapely

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.frames import as_layer
from hkqra_gis.core.ids import is_among
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.crs import horizontal_crs, working_crs
from hkqra_gis.ingest.formats.opening import open_records
from hkqra_gis.ingest.formats.records import Records
from hkqra_gis.ingest.messages import Refusals, about
from hkqra_gis.ingest.vector import columns, footprints, geometry, osm, repeats, schemas, where
from hkqra_gis.ingest.vector.fields import typed_fields
from hkqra_gis.ingest.vector.identity import identified
from hkqra_gis.ingest.vector.podiums import counted_once
from hkqra_gis.ingest.vector.strays import warn_of_strays, warn_of_vast_footprints
from hkqra_gis.spec.field import InputSpec
from hkqra_gis.spec.source import LayerSource, Source


@dataclass
class Unplaced:
    """A layer with its fields read, and its geometry still in the file's own CRS."""

    source: LayerSource
    spec: InputSpec
    records: Records
    frame: pd.DataFrame


def subject(name: str, source: Source) -> str:
    """How messages name an input."""
    return f"{name} ({source.path.name})"


def read_layer(source: LayerSource, spec: InputSpec, crs: pyproj.CRS | None, problems: Problems) -> pd.DataFrame:
    """A column for each field of `spec`; a GeoDataFrame if there is geometry, in `crs` or else in metres.

    Records are sorted by id. A plain table with no id keeps the file's order.
    """
    layer = read_unplaced(source, spec, problems)
    if crs is None and layer.records.geometry is not None and layer.records.geometry.notna().any():
        with about(subject(spec.name, source)):
            own = horizontal_crs(source.crs or layer.records.crs)
            crs = own and working_crs(own, geometry.core_bounds(layer.records.geometry))
    return place(layer, crs, problems)


def read_unplaced(source: LayerSource, spec: InputSpec, problems: Problems) -> Unplaced:
    with about(subject(spec.name, source)):
        columns.check_mappings(source, spec)
        others = [*schemas.headings(spec), *where.named_columns(source.where or "")]
        expected = columns.expected_headings(spec, source, others)
        records = open_records(source, spec, expected)
        osm.unpack_tags(records, expected)
        for problem, action in records.notes:
            problems.note(spec.name, problem, action)
        for problem, action in records.warnings:
            problems.warn(spec.name, problem, action)
        if encoding := records.inferred_encoding:
            problems.warn(
                spec.name, "the file states no encoding", f"read as {encoding}; set `encoding` if names look wrong"
            )
        if not len(records.table):
            raise InputError("it has no records. Give a file that has some, or remove the input.")
        if source.where is not None:
            wanted = where.matching(records, source.where, source.decimal)
            if not wanted.all():
                problems.note(spec.name, f"{(~wanted).sum():,} of {len(wanted):,} records fail `where`", "not read")
            records.keep(wanted)
        osm.keep_own_kind(records, source, spec, problems)
        warn_of_strays(records.table, spec, source.where, problems)
        matched = columns.match_columns(records.table, spec, source.fields)
        matched |= schemas.translate(records, matched, source, spec, problems)
        if spec.name == "buildings":
            matched |= osm.building_sizes(records, {*matched, *source.fields}, problems)
        refusals = Refusals()
        with refusals.collect():
            if spec.geometry is None:
                records.geometry = None
            else:
                geometry.geometry_from_columns(records, source, spec, problems)
        with refusals.collect():
            frame = typed_fields(records, matched, source, spec, problems)
            if spec.fields and records.geometry is None and not matched and not refusals.messages:
                names = ", ".join(field.name for field in spec.fields)
                raise InputError(f"none of its columns is a field of {spec.name} ({names}). Map them with `fields`.")
        refusals.raise_any()
        return Unplaced(source, spec, records, frame)


def place(layer: Unplaced, crs: pyproj.CRS | None, problems: Problems) -> pd.DataFrame:
    spec = layer.spec
    frame = layer.frame
    with about(subject(spec.name, layer.source)):
        if layer.records.geometry is not None:
            frame = _with_geometry(layer, crs, problems)
        as_read = frame
        if spec.name == "buildings":
            frame = _one_for_each_building(layer, frame, problems)
        else:
            frame, records = _renumbered(frame, layer.records)
            frame = identified(frame, spec, records.table, problems)
        if "geometry" in frame:
            frame = repeats.one_for_each_gauge(frame, spec, problems)
            repeats.warn_of_shared_ground(frame, spec, problems)
            _locate(spec, _labels(layer, as_read), as_read["geometry"].to_numpy(), problems)
            if (left_out := layer.records.left_out) is not None and len(left_out):
                apart = replace(layer.records, geometry=left_out)
                shapes = geometry.in_run_crs(apart, layer.source, spec.name, crs, Problems())
                _keep_places(spec, left_out.index.to_numpy(), shapes, problems)
    return as_layer(frame.reset_index(drop=True), crs)


def _renumbered(frame: pd.DataFrame, records: Records) -> tuple[pd.DataFrame, Records]:
    """Both on one index with no repeats, where a feature has become several records."""
    if frame.index.is_unique:
        return frame, records
    return frame.reset_index(drop=True), replace(records, table=records.table.loc[frame.index].reset_index(drop=True))


def _one_for_each_building(layer: Unplaced, frame: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    frame = footprints.undissolved(frame, _labels(layer, frame), problems)
    as_split = frame
    frame, records = _renumbered(frame, layer.records)
    labels = pd.Series(_labels(layer, as_split), frame.index)
    frame = footprints.with_pieces_joined(frame, labels, problems)
    frame = footprints.without_labels(frame, labels, problems)
    whole = identified(frame, layer.spec, records.table, problems)
    is_podium, top_m = schemas.podiums_and_roofs(records, layer.source)
    frame = counted_once(whole, is_podium.loc[whole.index], top_m.loc[whole.index], problems)
    frame = footprints.surveyed_once(frame, problems)
    warn_of_vast_footprints(frame, problems)
    absorbed = whole.drop(index=frame.index)
    _locate(layer.spec, absorbed["facility_id"].to_numpy(), absorbed["geometry"].to_numpy(), problems)
    if top_m.notna().any():
        frame = frame.assign(**{schemas.BASE_LEVEL: (top_m - frame["height_m"]).round(3)})
    return frame


def _labels(layer: Unplaced, frame: pd.DataFrame) -> np.ndarray:
    """What problems.csv calls each record before it is given an id."""
    numbered = layer.records.noun + " " + frame.index.to_series().astype("str")
    return (frame[layer.spec.id_field].fillna(numbered) if layer.spec.id_field else numbered).to_numpy()


def _locate(spec: InputSpec, labels: np.ndarray, shapes: np.ndarray, problems: Problems) -> None:
    """Keep the places of listed records, so that a run of one area can leave out those elsewhere."""
    listed = {row.record for row in problems.rows if row.input == spec.name}
    rows = np.flatnonzero(is_among(pd.Series(labels), list(listed)))
    _keep_places(spec, labels[rows], shapes[rows], problems)


def _keep_places(spec: InputSpec, labels: np.ndarray, shapes: np.ndarray, problems: Problems) -> None:
    rows = np.flatnonzero(shapely.is_geometry(shapes) & ~shapely.is_empty(shapes))
    boxes = shapely.bounds(shapes[rows]).tolist()
    problems.places += [(spec.name, label, tuple(box)) for label, box in zip(labels[rows], boxes, strict=True)]


def _with_geometry(layer: Unplaced, crs: pyproj.CRS | None, problems: Problems) -> pd.DataFrame:
    spec = layer.spec
    frame = layer.frame
    labels = _labels(layer, frame)
    shapes = geometry.in_run_crs(layer.records, layer.source, spec.name, crs, problems)
    shapes = geometry.repaired(shapes, spec, labels, problems)
    missing = shapely.is_missing(shapes)
    if missing.all():
        if spec.table_allowed:
            return frame
        raise InputError("none of its records has a usable position. Check its geometry and its `crs`.")
    frame = frame.assign(geometry=pd.Series(shapes, index=frame.index, dtype=object))
    if spec.table_allowed:
        problems.add(spec.name, labels[missing], "no usable geometry", "kept, with its attributes alone")
        return frame
    if missing.any():
        problems.add(spec.name, labels[missing], "no usable geometry", "left out")
        problems.warn(spec.name, f"{missing.sum():,} of {len(frame):,} records have no usable geometry", "left out")
    frame = frame[~missing]
    return _as_single_points(frame) if spec.geometry == "point" else frame


def _as_single_points(frame: pd.DataFrame) -> pd.DataFrame:
    shapes = frame["geometry"].to_numpy()
    is_outline = shapely.get_dimensions(shapes) == 2
    points, owners = shapely.get_parts(np.where(is_outline, shapely.points([(0, 0)]), shapes), return_index=True)
    if len(points) == len(frame):
        return frame
    frame = frame.iloc[owners]
    return frame.assign(geometry=np.where(is_outline[owners], shapes[owners], points))
