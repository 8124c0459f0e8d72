"""Which of a file's columns holds which of our fields."""

import re
from collections.abc import Iterable

import pandas as pd

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats.delimited import heading_keys
from hkqra_gis.ingest.formats.records import as_text, name_key
from hkqra_gis.ingest.messages import Refusals, nearest, suggestion
from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.source import LayerSource

SHAPEFILE_NAME_LENGTH = 10
COORDINATE_PAIRS = (
    ("easting", "northing"),
    ("easting_m", "northing_m"),
    ("x", "y"),
    ("x_m", "y_m"),
    ("x_coord", "y_coord"),
    ("point_x", "point_y"),
    ("east", "north"),
    ("longitude", "latitude"),
    ("lon", "lat"),
    ("long", "lat"),
    ("lng", "lat"),
)
WKT_COLUMNS = ("wkt", "geometry", "geom", "wkt_geom")
_UNIT_ENDING = re.compile(r"_(m|m2|m3|mm|deg|hkd|vph|kph)$")


def spellings(field: Field) -> list[str]:
    """The headings that mean this field, best first."""
    names = [field.name, *field.aliases]
    if field.unit or is_share(field):
        names += [f"{name} ({field.unit or '%'})" for name in names]
    return names


def is_share(field: Field) -> bool:
    return field.kind == "number" and not field.unit


def expected_headings(spec: InputSpec, source: LayerSource, others: Iterable[str]) -> set[str]:
    names = [*others, *source.fields.values(), *(name for field in spec.fields for name in spellings(field))]
    if spec.geometry:
        names += [*WKT_COLUMNS, *(name for pair in COORDINATE_PAIRS for name in pair)]
    return {name_key(name) for name in names} - {""}


def find_column(table: pd.DataFrame, name: str, allow_truncated: bool = True) -> str | None:
    """The column of that name, whatever its case and punctuation, or as a shapefile would shorten it."""
    key = name_key(name)
    matches = [column for column in table.columns if key in heading_keys(column)]
    if not matches and allow_truncated and len(name) > SHAPEFILE_NAME_LENGTH:
        matches = [column for column in table.columns if column.lower() == name[:SHAPEFILE_NAME_LENGTH].lower()]
    exact = [column for column in matches if column.strip() == name]
    matches = exact or matches
    if any(not table[other].equals(table[matches[0]]) for other in matches[1:]):
        names = " and ".join(f"`{column.strip()}`" for column in matches)
        raise InputError(f"the columns {names} differ, and either could be `{name}`. Rename or remove one.")
    return matches[0] if matches else None


def check_mappings(source: LayerSource, spec: InputSpec) -> None:
    """Refuse `fields`, `values` and `defaults` that name no field of ours."""
    known = [field.name for field in spec.fields]
    messages = []
    for key, names in (("fields", source.fields), ("values", source.values), ("defaults", source.defaults)):
        allowed = known + (["x", "y"] if key == "fields" and spec.geometry else [])
        for name in names:
            if name not in allowed:
                hint = suggestion(name, allowed) if allowed else "It has none."
                if key == "fields" and source.fields[name] in allowed and not nearest(name, allowed, cutoff=0.85):
                    hint = f'Ours goes first: {source.fields[name]} = "{name}".'
                messages.append(f"`{key}.{name}` is not a field of {spec.name}. {hint}")
    if messages:
        raise InputError(*messages)


def match_columns(table: pd.DataFrame, spec: InputSpec, stated: dict[str, str]) -> dict[str, str]:
    """Our field's name to the file's column, for each field that the file has."""
    refusals = Refusals()
    matched: dict[str, str] = {}
    for name, wanted in stated.items():
        with refusals.collect():
            if wanted and (column := find_column(table, wanted)) is not None:
                matched[name] = column
            elif wanted:
                hint = suggestion(wanted, table.columns)
                raise InputError(f"`fields.{name}` names the column `{wanted}`, which is not in the file. {hint}")
    for field in spec.fields:
        if field.name not in stated:
            with refusals.collect():
                found = (find_column(table, name, allow_truncated=False) for name in spellings(field))
                if (column := next((each for each in found if each is not None), None)) is not None:
                    matched[field.name] = column
    with refusals.collect():
        absent = [field for field in spec.fields if field.name not in matched and field.name not in stated]
        matched |= _match_shortened(table.drop(columns=list(set(matched.values()))), absent)
    refusals.raise_any()
    return matched


def _match_shortened(table: pd.DataFrame, fields: list[Field]) -> dict[str, str]:
    """Match names cut to ten letters. Where two are cut alike, the later one is numbered, as in `catchmen_1`."""
    by_stub: dict[str, list[Field]] = {}
    for field in fields:
        for stub in {n[:SHAPEFILE_NAME_LENGTH].lower() for n in (field.name, *field.aliases) if len(n) > 10}:
            by_stub.setdefault(stub, []).append(field)
    matched: dict[str, str] = {}
    for stub, group in by_stub.items():
        pattern = re.compile(rf"{re.escape(stub)}|{re.escape(stub[:8])}_\d|{re.escape(stub[:9])}\d", re.IGNORECASE)
        columns = [column for column in table.columns if pattern.fullmatch(column)]
        if not any(column.lower() == stub for column in columns):
            continue
        for field in [field for field in group if field.choices]:
            fitting = [column for column in columns if _holds_choices(table[column], field)]
            if len(fitting) == 1:
                matched[field.name] = columns.pop(columns.index(fitting[0]))
            if len(fitting) == 1 or (not fitting and len(group) > 1 and len(columns) == 1):
                group.remove(field)
        if len(group) == len(columns) == 1:
            matched.setdefault(group[0].name, columns[0])
        elif group and columns:
            raise InputError(
                f"the shortened names {', '.join(columns)} could each be {' or '.join(f.name for f in group)}. "
                f'Say which, as in fields = {{ {group[0].name} = "{columns[0]}" }}.'
            )
    return matched


def _holds_choices(column: pd.Series, field: Field) -> bool:
    values = {name_key(value) for value in as_text(column).dropna().unique()}
    return bool(values) and values <= {name_key(choice) for choice in field.choices}


def lookalike(field: Field, unused: Iterable[str]) -> str | None:
    """An unused column that the user may have meant for this field."""
    unused = list(unused)
    stem = name_key(_UNIT_ENDING.sub("", field.name))
    for column in unused:
        if name_key(re.sub(r"[(\[].*|_(ft|feet|cm|km|ha|km2|mph)$", "", column, flags=re.IGNORECASE)) == stem:
            return column
    return nearest(field.name, unused, cutoff=0.85)
