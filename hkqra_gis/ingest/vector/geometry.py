"""Geometry as files hold it, to valid two-dimensional shapes of the right kind in the run's CRS."""

import numpy as np
import pandas as pd
import pyproj
import shapely

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.grid import Bounds
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import crs as systems
from hkqra_gis.ingest.formats.records import Records, as_objects, as_text
from hkqra_gis.ingest.vector.columns import COORDINATE_PAIRS, WKT_COLUMNS, find_column
from hkqra_gis.ingest.vector.stray_vertices import without_stray_vertices
from hkqra_gis.ingest.vector.values import parse
from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.source import LayerSource

NO_CRS = "the file states no CRS"
_DIMENSIONS = {
    "point": (0,),
    "line": (1,),
    "polygon": (2,),
    "footprint": (0, 2),
    "line or polygon": (1, 2),
    "any": (0, 1, 2),
}
_KIND_NAMES = ("points", "lines", "polygons")
_COLLECTION = shapely.GeometryType.GEOMETRYCOLLECTION


def bounds_of(shapes: np.ndarray | pd.Series) -> Bounds:
    west, south, east, north = shapely.total_bounds(np.asarray(shapes))
    return float(west), float(south), float(east), float(north)


def core_bounds(shapes: np.ndarray | pd.Series) -> Bounds:
    """Bound the middle half of the vertices. It says where a layer is, whatever strays it has."""
    places = shapely.get_coordinates(np.asarray(shapes)[:: len(shapes) // 1000 + 1])
    if not len(places := places[np.isfinite(places).all(axis=1)]):
        return bounds_of(shapes)
    west, south, east, north = np.quantile(places, (0.25, 0.75), axis=0, method="nearest").ravel().tolist()
    return west, south, east, north


def geometry_from_columns(records: Records, source: LayerSource, spec: InputSpec, problems: Problems) -> None:
    """Give a table the geometry that its coordinates or WKT describe."""
    table = records.table
    stated = "x" in source.fields or "y" in source.fields
    if records.geometry is not None and not stated and records.geometry.notna().any():
        return
    records.geometry = None
    wkt = next((column for name in WKT_COLUMNS if (column := find_column(table, name))), None)
    if wkt and not stated and as_text(table[wkt]).str.match(r"(?i)(multi)?(point|line|polygon)").any():
        text = as_text(table[wkt])
        with np.errstate(all="ignore"):
            shapes = shapely.from_wkt(as_objects(text), on_invalid="ignore")
        records.geometry = pd.Series(shapes, index=table.index, dtype=object)
        if (unread := text.notna() & records.geometry.isna()).any():
            raise InputError(f"`{wkt}` is not valid WKT in {records.locate(table.index[unread])}. Export it again.")
    elif spec.geometry in ("point", "footprint", "any") and (pair := coordinate_columns(table, source.fields)):
        records.geometry = _points(records, pair, source, spec)
        if pair[1].lower().startswith("lat") and not (records.crs or source.crs):
            records.crs = systems.WGS84
            problems.warn(spec.name, "longitude and latitude come with no CRS", "taken as WGS84; set `crs` if not")
    elif not spec.table_allowed:
        remedy = "Give a GIS layer, or a table with a WKT column."
        if spec.geometry in ("point", "footprint", "any"):
            remedy = 'Name its coordinates, as in fields = { x = "Easting", y = "Northing" }.'
        raise InputError(f"it has no geometry; its columns are {first_few(table.columns, 20)}. {remedy}")


def coordinate_columns(table: pd.DataFrame, stated: dict[str, str]) -> tuple[str, str] | None:
    if "x" in stated or "y" in stated:
        x, y = (find_column(table, stated.get(axis, axis)) for axis in "xy")
        if x is None or y is None or x == y:
            raise InputError(f"`fields.x` and `fields.y` must name two of its columns: {first_few(table.columns, 20)}.")
        return x, y
    for x_name, y_name in COORDINATE_PAIRS:
        if (x := find_column(table, x_name)) and (y := find_column(table, y_name)):
            return x, y
    return None


def _points(records: Records, pair: tuple[str, str], source: LayerSource, spec: InputSpec) -> pd.Series:
    axes = []
    for name in pair:
        parsed = parse(
            records.table[name],
            Field(name, "number", "A coordinate", "°" if name.lower().startswith("l") else "m"),
            records,
            {},
            source.decimal,
        )
        if len(parsed.bad) and spec.bad_values == "refuse":
            raise InputError(
                f'the coordinate `{name}` is "{parsed.bad.iloc[0][:40]}" in {records.locate(parsed.bad.index)}. '
                "Give a plain number, in metres or decimal degrees."
            )
        axes.append(parsed.values.to_numpy())
    x, y = axes
    placed = np.isfinite(x) & np.isfinite(y)
    if placed.any() and np.median(np.abs(x[placed])) > 10_000 and np.median(np.abs(y[placed])) > 10_000:
        placed &= (x != 0) & (y != 0)  # Far from the origin, zero stands for "not recorded".
    placed &= (x != 0) | (y != 0)
    points = np.asarray(shapely.points(x, y))
    points[~placed] = None
    return pd.Series(points, index=records.table.index, dtype=object)


def swapped(shapes: np.ndarray) -> np.ndarray:
    return shapely.transform(shapes, lambda xy: xy[:, ::-1])


def in_run_crs(
    records: Records, source: LayerSource, name: str, run_crs: pyproj.CRS | None, problems: Problems
) -> np.ndarray:
    assert records.geometry is not None
    shapes = records.geometry.to_numpy()
    if shapely.has_z(shapes).any() or shapely.has_m(shapes).any():
        shapes = shapely.force_2d(shapes)
    if source.swap_xy:
        shapes = swapped(shapes)
    bounds = bounds_of(shapes)
    own = systems.horizontal_crs(source.crs or records.crs)
    if not (own and own.is_geographic) and systems.looks_like_hk_degrees(bounds):
        raise InputError(
            f"its coordinates ({systems.describe_bounds(bounds)}) look like degrees, but it states no CRS in degrees. "
            f'Set crs = "{systems.WGS84}" for this input if they are WGS84.'
        )
    if run_crs is None or np.isnan(bounds).any():
        return shapes
    if own is None:
        problems.note(name, NO_CRS, f"taken as {systems.describe(run_crs)}")
        return shapes
    if own.is_geographic:
        if not systems.in_degree_range(bounds):
            raise InputError(
                f"its CRS ({systems.describe(own)}) is in degrees, but its coordinates are not "
                f'({systems.describe_bounds(bounds)}). State its true CRS, as in crs = "{systems.HK_GRID}".'
            )
        if min(abs(bounds[1]), abs(bounds[3])) > 90 and source.swap_xy is None:
            problems.warn(name, "latitude comes before longitude", "swapped back")
            shapes = swapped(shapes)
    return systems.reproject(shapes, own, run_crs)


def repaired(shapes: np.ndarray, spec: InputSpec, labels: np.ndarray, problems: Problems) -> np.ndarray:
    """Valid shapes of the input's kind, and None where there is nothing to use."""
    allowed = _dimensions_of(spec)
    shapes, mended = without_stray_vertices(shapes, spec)
    if len(mended):
        problems.add(spec.name, labels[mended], "a vertex lies far from the rest", "that vertex left out")
        problem = f"a stray vertex lies far from the rest of {first_few(labels[mended], 3)}"
        problems.warn(spec.name, problem, "that vertex left out; check the shape")
    shapes[shapely.is_empty(shapes)] = None
    coordinates, owners = shapely.get_coordinates(shapes, return_index=True)
    shapes[owners[~(np.abs(coordinates) < 1e9).all(axis=1)]] = None
    if 2 in allowed and 1 not in allowed:
        outlines = np.flatnonzero(shapely.get_dimensions(shapes) == 1)
        for position in outlines:
            area = shapely.build_area(shapes[position])
            shapes[position] = shapes[position] if area.is_empty else area
        closed = outlines[shapely.get_dimensions(shapes[outlines]) == 2]
        problems.add(spec.name, labels[closed], "an outline drawn as a line", "read as the polygon within")
    for position in np.flatnonzero(shapely.get_type_id(shapes) == _COLLECTION):
        shapes[position] = _parts_of_kind(shapes[position], allowed)
    _drop_other_kinds(shapes, spec, problems)
    invalid = np.flatnonzero(~shapely.is_valid(shapes) & ~shapely.is_missing(shapes))
    repairs = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    if spec.geometry == "footprint":
        repairs = np.where(shapely.is_empty(repairs), shapely.centroid(shapes[invalid]), repairs)
    repairs[shapely.is_empty(repairs)] = None
    shapes[invalid] = repairs
    problems.add(spec.name, labels[invalid[~shapely.is_missing(repairs)]], "invalid geometry", "repaired")
    lone = (shapely.get_type_id(shapes) > 3) & (shapely.get_num_geometries(shapes) == 1)
    shapes[lone] = shapely.get_geometry(shapes[lone], 0)
    return shapes


def _dimensions_of(spec: InputSpec) -> tuple[int, ...]:
    assert spec.geometry is not None
    return _DIMENSIONS[spec.geometry] + (2,) * spec.outlines_allowed


def _parts_of_kind(collection: shapely.Geometry, allowed: tuple[int, ...]) -> shapely.Geometry:
    parts = shapely.get_parts(shapely.get_parts(collection))
    for dimension in reversed(allowed):
        if len(wanted := parts[shapely.get_dimensions(parts) == dimension]):
            return shapely.union_all(shapely.make_valid(wanted, method="structure", keep_collapsed=False))
    return collection


def _drop_other_kinds(shapes: np.ndarray, spec: InputSpec, problems: Problems) -> None:
    allowed = _dimensions_of(spec)
    dimensions = shapely.get_dimensions(shapes)
    wrong = (dimensions >= 0) & ~np.isin(dimensions, allowed)
    if not wrong.any():
        return
    found = " and ".join(_KIND_NAMES[dimension] for dimension in np.unique(dimensions[wrong]))
    wanted = " or ".join(_KIND_NAMES[dimension] for dimension in allowed)
    if wrong.sum() == (dimensions >= 0).sum() and not spec.table_allowed:
        raise InputError(f"it holds {found}, but {spec.name} must be {wanted}. Check the path and `layer`.")
    problems.warn(spec.name, f"{wrong.sum():,} features are {found}, not {wanted}", "their geometry is not used")
    shapes[wrong] = None
