"""OpenStreetMap's layers, which mix every kind of thing, and keep most tags in one column."""

import re
from collections.abc import Collection

import pandas as pd

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.formats.records import Records, as_text, name_key
from hkqra_gis.ingest.vector.columns import find_column
from hkqra_gis.ingest.vector.where import named_columns
from hkqra_gis.spec.field import InputSpec
from hkqra_gis.spec.source import LayerSource

_MARKS = ("other_tags", "all_tags", "osm_id", "osm_way_id")
_PACKED = ("other_tags", "all_tags", "tags")
_TAG = re.compile(r'"((?:[^"\\]|\\.)*)"\s*(?:=>|:)\s*"((?:[^"\\]|\\.)*)"')
_SIZES = {"storeys": "building:levels", "height_m": "height"}
_KINDS = {
    "buildings": ("building",),
    "routes": ("highway", "railway"),
    "road_network": ("highway",),
    "drainage": ("waterway",),
}
"""A record is of the input's kind if it has one of these tags."""
TAGS = (*_SIZES.values(), "building", "railway", "bridge", "tunnel")
_NOT_SO = ("no", "proposed", "abandoned", "razed", "dismantled", "demolished")
_NOT_DRIVABLE = ("footway", "path", "steps", "cycleway", "bridleway", "pedestrian", "corridor", "construction")
_FOOT_M = 0.3048


def _packed_column(table: pd.DataFrame) -> str | None:
    found = (column for column in table.columns if column.lower() in _PACKED)
    return next(
        (column for column in found if table[column].dropna().head(20).astype("str").str.count(_TAG.pattern).any()),
        None,
    )


def unpack_tags(records: Records, wanted: Collection[str]) -> None:
    """Give a column to each tag that is one of TAGS, or whose `name_key` is wanted."""
    if not (column := _packed_column(records.table)):
        return
    keys = {*wanted, *map(name_key, TAGS)} - set(map(name_key, records.table.columns))
    packed = records.table[column].dropna().astype("str")
    tags = pd.DataFrame([(row, *tag) for row, text in packed.items() for tag in _TAG.findall(text)])
    for key, rows in tags.groupby(1):
        if name_key(key) in keys:
            keys.remove(name_key(key))
            values = rows.drop_duplicates(0).set_index(0)[2].str.replace(r"\\(.)", r"\1", regex=True)
            records.table = records.table.assign(**{str(key): values.reindex(records.table.index)})


def is_osm(table: pd.DataFrame) -> bool:
    if any(column.lower() in (*_MARKS, "@id", "osmid") for column in table.columns):
        return True
    return "building" in table and bool((as_text(table["building"]) == "yes").any())


def keep_own_kind(records: Records, source: LayerSource, spec: InputSpec, problems: Problems) -> None:
    """Leave out the woods among buildings and the streams among roads, unless `where` has chosen by those tags."""
    tags = _KINDS.get(spec.name, ())
    present = [tag for tag in tags if tag in records.table]
    if not present or not is_osm(records.table) or set(map(name_key, named_columns(source.where or ""))) & set(tags):
        return
    unwanted = _NOT_SO + (_NOT_DRIVABLE if spec.name == "road_network" else ())
    is_wanted = pd.DataFrame({tag: ~as_text(records.table[tag]).fillna("no").isin(unwanted) for tag in present})
    wanted = is_wanted.any(axis=1).to_numpy()
    named = " or ".join(f"`{tag}`" for tag in present)
    if not wanted.any():
        raise InputError(f"by OpenStreetMap's tag {named}, none of its records is for {spec.name}. Check `layer`.")
    if not wanted.all():
        problem = f"{(~wanted).sum():,} of {len(wanted):,} records are something else, by OpenStreetMap's tag {named}"
        problems.warn(spec.name, problem, "left out; to choose for yourself, name that tag in `where`")
        records.keep(wanted)


def building_sizes(records: Records, taken: Collection[str], problems: Problems) -> dict[str, str]:
    """Add columns of storeys and heights from the tags, which are free text. Returns the column for each field."""
    found = {}
    for name, tag in _SIZES.items():
        if name in taken or not is_osm(records.table) or not (column := find_column(records.table, tag)):
            continue
        text = as_text(records.table[column]).str.lower()
        # Of a list or a range, such as "3;5", the last is taken.
        parts = text.str.extract(r"^(?:\d[\d.]* *[;-] *)*(\d+(?:\.\d+)?) *(m|ft|feet|')?$")
        numbers = parts[0].astype(float) * parts[1].isin(["ft", "feet", "'"]).map({True: _FOOT_M, False: 1.0})
        numbers = (-(-numbers // 1) if name == "storeys" else numbers).where(numbers > 0)
        problems.note("buildings", f"{numbers.count():,} have OpenStreetMap's tag `{tag}`", f"taken as {name}")
        if (unread := text.notna() & parts[0].isna()).any():
            problem = f'`{tag}` has "{text[unread].iloc[0][:40]}", no number, in {records.locate(text.index[unread])}'
            problems.warn("buildings", problem, "read as blank")
        found[name] = f"{column} as {name}"
        records.table = records.table.assign(**{found[name]: numbers})
    return found
