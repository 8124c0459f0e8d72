"""The official Hong Kong datasets whose columns need more than another name."""

import pandas as pd

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.formats.records import Records, as_text
from hkqra_gis.ingest.vector.columns import find_column
from hkqra_gis.ingest.vector.geo_incidents import incident_columns
from hkqra_gis.ingest.vector.values import parse
from hkqra_gis.spec.access import STRUCTURES
from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.source import LayerSource

# The ENTLI's SLIDE_TYPE: relict, or recent and channelised, on open hillslope or coastal.
_AGES = {"R": "relict", "C": "recent", "O": "recent", "S": "recent"}
BUILDING_IDS = ("BUILDINGSTRUCTUREID", "BuildingID")
BUILDING_TOPS = ("TopHeight", "rooflevel")
BUILDING_BASES = ("BaseHeight", "baselevel")
BASE_LEVEL = "_base_m"
"""A column that the buildings carry until their levels have been checked against the DEM."""
_STRUCTURE_TYPES = ("BUILDINGSTRUCTURETYPE", "BuildingBlockType")
_STRUCTURE_CODES = {
    "TOWER": "T",
    "PODIUM": "P",
    "UNDERGROUND": "U",
    "OPENSIDED": "OS",
    "TEMPORARY": "TS",
}
# For each flag, the structures of which it is false, and what they are called.
_FALSE_OF = {"occupied": (("OS",), "open-sided"), "protected": (("OS", "TS"), "temporary or open-sided")}
_STOREYS = ("NUMABOVEGROUNDSTOREYS", "Storeys")
_BUILDING_NAMES = ("BuildingNameEN", "OFFICIALBUILDINGNAMEEN")
_STREET_NAMES = ("STREET_ENAME", "ENGLISHSTREETNAME", "STREET_NAME_EN")
_NAMED = ("buildings", "routes", "road_network", "place_names")
_HEADINGS = {
    "crowns": ("SLIDE_TYPE",),
    "trails": ("SLIDE_TYPE",),
    "buildings": (*BUILDING_IDS, *BUILDING_TOPS, *BUILDING_BASES, *_STRUCTURE_TYPES, *_STOREYS),
    "routes": ("ROUTE_ID", "STREET_ENAME"),
    "road_network": ("STREET_ENAME", "ELEVATION", *STRUCTURES),
}


def headings(spec: InputSpec) -> tuple[str, ...]:
    return _HEADINGS.get(spec.name, ()) + (("name_en",) if spec.name in _NAMED else ())


def first_column(table: pd.DataFrame, names: tuple[str, ...], allow_truncated: bool = True) -> str | None:
    return next((column for name in names if (column := find_column(table, name, allow_truncated))), None)


def translate(
    records: Records, matched: dict[str, str], source: LayerSource, spec: InputSpec, problems: Problems
) -> dict[str, str]:
    """Add to `records` the columns that an official schema implies; return our field's name for each."""
    taken = {*matched, *source.fields}
    found: dict[str, str | None] = {}
    if spec.name in ("crowns", "trails"):
        found = _entli(records, matched, source)
    elif spec.name == "buildings":
        found = _lands_department(records, matched, source, problems)
    elif spec.name == "routes":
        found = _transport_department(records, taken, source, problems)
    elif spec.name == "road_network":
        found = _road_network(records, taken, problems)
    elif spec.name == "catchments" and "catchment_type" not in taken and "catchment_type" not in source.defaults:
        found = _historical_catchments(records, problems)
    elif spec.name == "incidents":
        derived = incident_columns(records.table, matched, {*source.fields, *source.values}, problems)
        found = {name: _derived(records, str(column.name), column) for name, column in derived.items()}
    if spec.name in _NAMED and "name" not in source.fields:
        found |= _english_names(records, matched.get("name") or found.get("name"), spec)
    return {name: column for name, column in found.items() if column is not None}


def _english_names(records: Records, other: str | None, spec: InputSpec) -> dict[str, str]:
    """Beside `name_en`, OpenStreetMap's `name` holds both languages. A facility's own `name` is kept as it is."""
    english = find_column(records.table, "name_en")
    if english is None or other is None:
        return {"name": english} if english else {}
    first, second = (english, other) if spec.name == "place_names" else (other, english)
    names = as_text(records.table[first]).fillna(as_text(records.table[second]))
    return {"name": _derived(records, f"{first} or {second}", names)}


def _derived(records: Records, name: str, column: pd.Series) -> str:
    records.table = records.table.assign(**{name: column})
    return name


def is_entli(records: Records) -> bool:
    return any(find_column(records.table, name) for name in ("ENTLI_NO", "SLIDE_TYPE"))


def _entli(records: Records, matched: dict[str, str], source: LayerSource) -> dict[str, str | None]:
    column = find_column(records.table, "SLIDE_TYPE")
    if column is None or matched.get("age", column) != column or source.fields.get("age") == "":
        return {}
    if "age" in source.values:
        return {"age": column}
    codes = as_text(records.table[column])
    return {"age": _derived(records, column, codes.str.upper().map(_AGES).astype("str").fillna(codes))}


def _structure_types(records: Records) -> pd.Series:
    """One of `_STRUCTURE_CODES`, whether the file has the word or the code; else blank."""
    kinds = _STRUCTURE_CODES | {code: code for code in _STRUCTURE_CODES.values()}
    for column in records.table.columns:
        # In a shapefile, BUILDINGSTRUCTUREID and BUILDINGSTRUCTURETYPE are cut to the same letters.
        if column.upper().startswith("BUILDING") and not pd.api.types.is_numeric_dtype(records.table[column]):
            named = column == first_column(records.table, _STRUCTURE_TYPES, allow_truncated=False)
            if named or (len(column) == 10 and column.upper()[8:] in ("ST", "BL", "_1", "S1")):
                letters = as_text(records.table[column]).str.upper().str.replace("[^A-Z0-9]", "", regex=True)
                found = letters.str.removesuffix("STRUCTURE").map(kinds)
                if found.notna().any():
                    return found
    return pd.Series(None, index=records.table.index, dtype="str")


def podiums_and_roofs(records: Records, source: LayerSource) -> tuple[pd.Series, pd.Series]:
    """Which buildings are marked as podiums, and the elevation of each roof where heights came from elevations."""
    top = first_column(records.table, BUILDING_TOPS)
    derived = top and any(column.startswith(f"{top} - ") for column in records.table.columns)
    top_m = _elevations(records, top, source) if top and derived else pd.Series(float("nan"), records.table.index)
    return _structure_types(records) == "P", top_m


def _lands_department(
    records: Records, matched: dict[str, str], source: LayerSource, problems: Problems
) -> dict[str, str | None]:
    taken = {*matched, *source.fields}
    identifier = first_column(records.table, BUILDING_IDS)
    if identifier and as_text(records.table[identifier]).str.fullmatch("[A-Za-z]").any():
        identifier = first_column(records.table, ("BUILDING_1", "BUILDINGS1", "BuildingID"))
    underground = (_structure_types(records) == "U").to_numpy()
    names = as_text(records.table[identifier]).fillna("") if identifier else records.labels(records.table.index)
    problems.add("buildings", pd.Series(names)[underground], "an underground structure", "left out")
    if records.geometry is not None:
        records.left_out = records.geometry[underground].set_axis(pd.Series(names)[underground])
    records.keep(~underground)
    if underground.all():
        raise InputError("all its structures are underground. Give a layer with buildings above ground.")
    found = {"facility_id": identifier, "name": first_column(records.table, _BUILDING_NAMES, allow_truncated=False)}
    found["storeys"] = first_column(records.table, _STOREYS)
    top, base = first_column(records.table, BUILDING_TOPS), first_column(records.table, BUILDING_BASES)
    if top and base and "height_m" not in taken:
        height_m = (_elevations(records, top, source) - _elevations(records, base, source)).round(6)
        if inverted := (height_m <= 0).sum():
            problems.note("buildings", f"{inverted:,} records have {top} at or below {base}", "height left blank")
        problems.note("buildings", f"{top} and {base} are elevations", "height_m is their difference")
        found["height_m"] = _derived(records, f"{top} - {base}", height_m.where(height_m > 0))
    found = {name: column for name, column in found.items() if name not in taken}
    if storeys := matched.get("storeys") or found.get("storeys"):
        zero = as_text(records.table[storeys]).str.fullmatch(r"0([.,]0*)?")
        if zero.any() and "storeys" not in source.values:
            problems.note("buildings", f"{zero.sum():,} records have 0 storeys", "read as not recorded")
            _derived(records, storeys, records.table[storeys].mask(zero))
    return found | _flags_of_structures(records, matched, source, problems)


def _flags_of_structures(
    records: Records, matched: dict[str, str], source: LayerSource, problems: Problems
) -> dict[str, str]:
    """`occupied` and `protected`, as the type of structure tells them. The file's own columns keep their values."""
    types = _structure_types(records)
    found = {}
    for name, (codes, called) in _FALSE_OF.items():
        own = as_text(records.table[matched[name]]) if name in matched else pd.Series(None, types.index, "str")
        is_false = types.isin(codes) & own.isna()
        if is_false.any() and source.fields.get(name) != "":
            problems.note("buildings", f"{is_false.sum():,} structures are {called}", f"{name} taken as false")
            is_true = types.notna() & own.isna() & (name not in source.defaults)
            flags = own.mask(is_true, "true").mask(is_false, "false")
            found[name] = _derived(records, f"{name} or type of structure", flags)
    return found


def _elevations(records: Records, column: str, source: LayerSource) -> pd.Series:
    parsed = parse(records.table[column], Field(column, "number", "Elevation", "m"), records, {}, source.decimal)
    if len(parsed.bad):
        place = records.locate(parsed.bad.index)
        raise InputError(f"`{column}` has {first_few(parsed.bad.unique())} in {place}. Give an elevation in metres.")
    return parsed.values


def _transport_department(
    records: Records, taken: set[str], source: LayerSource, problems: Problems
) -> dict[str, str | None]:
    found = {"facility_id": find_column(records.table, "ROUTE_ID"), "name": _street_names(records, _STREET_NAMES)}
    if found["name"]:
        level = find_column(records.table, "ELEVATION")
        if level and find_column(records.table, "STREET_ENAME") and level.lower() not in (source.where or "").lower():
            raised = (as_text(records.table[level]).fillna("0") != "0").sum()
            if raised:
                problem = f"{raised:,} roads have an {level} other than 0, as flyovers and tunnels do"
                problems.warn("routes", problem, f'taken as on the ground; where = "{level} = 0" leaves them out')
    return {name: column for name, column in found.items() if name not in taken}


def _street_names(records: Records, headings: tuple[str, ...]) -> str | None:
    """Find the column of street names, and blank the Transport Department's code for none."""
    if column := first_column(records.table, headings):
        names = as_text(records.table[column])
        _derived(records, column, names.mask(names.isin(["-99", "－９９"])))
    return column


def _road_network(records: Records, taken: set[str], problems: Problems) -> dict[str, str | None]:
    """Take `structure` from the Transport Department's ELEVATION, or from OpenStreetMap's bridge and tunnel."""
    found = {"name": _street_names(records, _STREET_NAMES), "name_zh": _street_names(records, ("STREET_CNAME",))}
    marks = {
        kind: ~as_text(records.table[column]).fillna("no").str.lower().isin(["no", "n", "f", "false", "0"])
        for kind in STRUCTURES
        if (column := find_column(records.table, kind))
    }
    if find_column(records.table, "STREET_ENAME") and (column := find_column(records.table, "ELEVATION")):
        level = pd.to_numeric(records.table[column], errors="coerce")
        marks = {"bridge": level > 0, "tunnel": level < 0}
    if marks and "structure" not in taken:
        structure = pd.DataFrame(marks).idxmax(axis=1).where(pd.DataFrame(marks).any(axis=1))
        problem = f"other columns mark {structure.count():,} lines as bridges or tunnels"
        problems.note("road_network", problem, "taken as their `structure`")
        found["structure"] = _derived(records, "bridge or tunnel", structure.astype("str"))
    return {name: column for name, column in found.items() if name not in taken}


def _historical_catchments(records: Records, problems: Problems) -> dict[str, str | None]:
    column = find_column(records.table, "CATCH_NO")
    if column is None:
        return {}
    letters = as_text(records.table[column]).str.upper().str.extract(r"/\s*(DF|OH)", expand=False)
    if letters.isna().all():
        return {}
    problems.note("catchments", f"the type is given only by the letters in {column}", "DF read as C, and OH as S")
    return {"catchment_type": _derived(records, f"type in {column}", letters.map({"DF": "C", "OH": "S"}))}
