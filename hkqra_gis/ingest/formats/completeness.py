"""Whether what was read is the whole layer."""

import math
import re

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats.files import Dataset, open_zip
from hkqra_gis.ingest.formats.records import Records

_SERVER_LIMITS = (1000, 2000, 3000, 4000, 5000, 10_000, 50_000)
_DOWNLOAD_SUFFIXES = (".geojson", ".json", ".gml", ".xml", ".kml", ".kmz")
_SPREADSHEET_ROWS = (65_536, 1_048_576)
_HEAD_BYTES = 65_536
_SHX_HEADER_BYTES = 100
_SHX_RECORD_BYTES = 8


def shapefile_count(dataset: Dataset) -> int:
    """The number of shapes. GDAL reads a shapefile whose parts disagree as far as it can, and says nothing."""
    index, table = dataset.sidecar(".shx"), dataset.sidecar(".dbf")
    assert index is not None and table is not None
    table_head = table.head(12)
    rows, start, width = (int.from_bytes(table_head[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12)))
    if dataset.size_bytes < _stated_bytes(dataset) or table.size_bytes < start + rows * width:
        raise InputError("the shapefile is cut short. Copy it again.")
    shapes = (_stated_bytes(index) - _SHX_HEADER_BYTES) // _SHX_RECORD_BYTES
    if shapes != rows:
        raise InputError(
            f"{dataset.name} has {shapes:,} shapes, but {table.name} has {rows:,} rows, so they cannot be paired. "
            "This happens when a .dbf is edited in a spreadsheet. Export the layer again from a GIS."
        )
    return shapes


def _stated_bytes(part: Dataset) -> int:
    """The length that a .shp or .shx file gives for itself."""
    return 2 * int.from_bytes(part.head(28)[24:], "big")


def matched_in_gml(dataset: Dataset) -> float | None:
    """How many features a WFS server had for the request, as `Records.matched`."""
    root = re.search(rb"<(?:\w+:)?FeatureCollection\b[^>]*>", dataset.head(_HEAD_BYTES))
    if root is None:
        return None
    counts = {
        name: float(count) for name, count in re.findall(rb"""number(Matched|Returned)\s*=\s*["'](\d+)""", root[0])
    }
    if b"Matched" in counts:
        return 0 if counts.get(b"Returned") == counts[b"Matched"] else counts[b"Matched"]
    return math.inf if re.search(rb"\snext\s*=", root[0]) else None


def require_all_matched(pages: list[Records]) -> None:
    """Refuse a download that says that the server had more, unless the other pages came with it."""
    count = sum(len(page.table) for page in pages)
    short = [page.matched for page in pages if page.matched is not None and page.matched > len(page.table)]
    if not short:
        return
    if math.isinf(max(short)) and len(short) < len(pages):
        problem = f"{len(short)} of its {len(pages)} files were cut at a server's limit"
        pages[0].warnings.append((problem, "taken as the pages of one download; check that none is missing"))
    elif count < max(short) or len({page.matched for page in pages}) > 1:
        had = "more" if math.isinf(max(short)) or count >= max(short) else f"{max(short):,.0f}"
        raise InputError(
            f"it is an incomplete download: it holds {count:,} features, and says that the server has {had}. "
            "Download the whole layer, or put all its pages in one folder and give that."
        )


def warn_of_round_count(dataset: Dataset, records: Records) -> None:
    """Some programs stop at a limit and leave no word of it."""
    count = len(records.table)
    if records.noun == "row":
        if count and records.table.index[-1] in _SPREADSHEET_ROWS:
            problem = f"it ends at row {records.table.index[-1]:,}, the last that a spreadsheet can hold"
            records.warnings.append((problem, "taken as complete; export it from its source if it was cut short"))
    elif count in _SERVER_LIMITS and dataset.suffix in _DOWNLOAD_SUFFIXES and records.matched is None:
        problem = f"it has exactly {count:,} features, a usual limit of map servers"
        records.warnings.append((problem, "taken as complete; if it is a download, check its count"))


def warn_of_unread_parts(dataset: Dataset, records: Records) -> None:
    """ArcGIS and MapInfo keep edits that are not yet saved, and ArcGIS compressed layers, where GDAL cannot see."""
    if dataset.suffix == ".tab":
        is_being_edited = any(dataset.sidecar(suffix) for suffix in (".tda", ".tin", ".tma"))
    elif dataset.suffix in (".gdb", ".shp"):
        names = _names_of_parts(dataset)
        is_being_edited = any(name.endswith((".ed.lock", ".wr.lock")) for name in names)
        if any(name.endswith((".cdf", ".sdc")) for name in names):
            action = "those were not read; if one is needed, use Uncompress File Geodatabase Data in ArcGIS"
            records.warnings.append(("the geodatabase has compressed layers", action))
    else:
        return
    if is_being_edited:
        action = "read as last saved; save the edits, close the layer and run again"
        records.warnings.append(("it is open for editing, and may have edits that are not yet saved", action))


def _names_of_parts(dataset: Dataset) -> list[str]:
    if dataset.member:
        with open_zip(dataset.path) as archive:
            return [name.lower() for name in archive.namelist() if name.startswith(dataset.member)]
    if dataset.path.is_dir():
        return [path.name.lower() for path in dataset.path.iterdir()]
    return [path.name.lower() for path in dataset.path.parent.glob("*.lock") if path.name.startswith(dataset.name)]
