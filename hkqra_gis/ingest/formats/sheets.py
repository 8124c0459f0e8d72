"""One layer that comes as several files: map sheets, districts, or the pages of a download."""

import re

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.ingest.crs import horizontal_crs
from hkqra_gis.ingest.formats.records import Records, distinct_names, name_key

_SHEET_NUMBER = re.compile(r"\d+[-_ ]?[NS][EW](?:[-_ ]?\d*[A-D]?(?![a-z]))?|\d+", re.IGNORECASE)
# Neighbouring sheets share only the features on their edges.
_MOST_SHARED = 0.75


def series_name(name: str) -> str:
    """A name without its sheet or page number."""
    return name_key(_SHEET_NUMBER.sub("", name))


def joined(parts: dict[str, Records]) -> Records:
    """All the records, each known by its number and the name of its part."""
    whole = Records(pd.DataFrame(), crs=next((part.crs for part in parts.values() if part.crs), None))
    headings = list(dict.fromkeys(column for part in parts.values() for column in part.table.columns))
    tables = []
    for name, part in parts.items():
        table = part.table.set_axis(distinct_names(_spelt(column, headings) for column in part.table.columns), axis=1)
        tables.append(table.set_axis(table.index.astype("str") + f" of {name}"))
        whole.noun = part.noun
        whole.delimiter = part.delimiter
        whole.inferred_encoding = whole.inferred_encoding or part.inferred_encoding
        whole.has_no_blanks |= part.has_no_blanks
        whole.units |= part.units
        whole.domains |= part.domains
        whole.notes += [(f"{name}: {problem}", action) for problem, action in part.notes]
        whole.warnings += [(f"{name}: {problem}", action) for problem, action in part.warnings]
    whole.table = pd.concat([table for table in tables if len(table)] or tables)
    filled = {name: part for name, part in parts.items() if len(part.table)}
    if lacking := [name for name, part in filled.items() if len(part.table.columns) < len(whole.table.columns)]:
        whole.warnings.append((f"some of the other files' columns are not in {first_few(lacking)}", "read as blank"))
    shapes = [part.geometry.to_numpy() for part in filled.values() if part.geometry is not None]
    if shapes and len(shapes) == len(filled):
        whole.geometry = pd.Series(np.concatenate(shapes), whole.table.index, dtype=object)
        _require_one_crs(filled, whole)
        _require_side_by_side(shapes, list(filled))
    return whole


def _spelt(column: str, headings: list[str]) -> str:
    """One spelling for a column that the files have in different letter cases, or as a shapefile shortens it."""
    longer = [each for each in headings if len(each) > 10 and each[:10].lower() == column.lower()]
    return longer[0] if len(longer) == 1 else next(each for each in headings if each.lower() == column.lower())


def _require_one_crs(parts: dict[str, Records], whole: Records) -> None:
    unlike = [name for name, part in parts.items() if part.crs and part.crs != whole.crs]
    if others := [name for name in unlike if horizontal_crs(parts[name].crs) != horizontal_crs(whole.crs)]:
        raise InputError(f"the CRS of {first_few(others)} differs from that of its other files. Export all in one CRS.")
    if whole.crs and (unstated := [name for name, part in parts.items() if not part.crs]):
        whole.warnings.append((f"no CRS is stated for {first_few(unstated)}", "taken as that of the other files"))


def _require_side_by_side(shapes: list[np.ndarray], names: list[str]) -> None:
    part = np.repeat(np.arange(len(shapes)), [len(each) for each in shapes])
    everything = np.concatenate(shapes)
    middles = shapely.centroid(everything)
    first, second = shapely.STRtree(middles).query(shapely.envelope(everything))
    first, second = first[part[first] != part[second]], second[part[first] != part[second]]
    boxes = shapely.bounds(everything)
    reach = (boxes[first, 2:] - boxes[first, :2]).max(axis=1) / 4
    shared = np.unique(first[shapely.distance(middles[first], middles[second]) <= reach])
    if len(shared) > _MOST_SHARED * len(everything):
        raise InputError(
            f"it has several layers ({first_few(names)}) with features in the same places, so they are editions of "
            "one layer, and not its sheets. Give the path of one, or name it with `layer`."
        )
