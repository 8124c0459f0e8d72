"""Excel workbooks, read as rows of text like a CSV file's."""

from __future__ import annotations

import datetime
import io
import posixpath
import re
import warnings
import zipfile
from collections.abc import Collection
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.ingest.formats import limits
from hkqra_gis.ingest.formats.delimited import HEADER_SEARCH_ROWS, count_headings, to_records
from hkqra_gis.ingest.formats.files import Dataset, open_zip
from hkqra_gis.ingest.formats.records import Records
from hkqra_gis.ingest.formats.table_rows import TOTAL, Rows, filled_cells

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell.read_only import EmptyCell, ReadOnlyCell


def open_workbook(dataset: Dataset, formulas: bool = False) -> Workbook:
    import openpyxl

    content = io.BytesIO(dataset.read_bytes(limits.TABLE_BYTES))
    open_zip(content, limits.TABLE_BYTES).close()
    try:
        with warnings.catch_warnings(action="ignore"):
            return openpyxl.load_workbook(content, read_only=True, data_only=not formulas)
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise.
        raise InputError(f"it is not a readable workbook ({error}). Save it again as .xlsx.") from None


def worksheet_names(dataset: Dataset) -> list[str]:
    """The visible worksheets that hold anything."""
    worksheets = [worksheet for worksheet in open_workbook(dataset).worksheets if worksheet.sheet_state == "visible"]
    return [worksheet.title for worksheet in worksheets if _worksheet_rows(worksheet, last_row=HEADER_SEARCH_ROWS)]


def has_headings(dataset: Dataset, name: str, expected: Collection[str]) -> bool:
    rows = _worksheet_rows(open_workbook(dataset)[name], last_row=HEADER_SEARCH_ROWS)
    return any(count_headings(cells, expected) >= min(2, len(expected)) for _, cells in rows)


def read_worksheet(dataset: Dataset, name: str, expected: Collection[str]) -> Records:
    worksheet = open_workbook(dataset)[name]
    rows = _worksheet_rows(worksheet)
    values = dict(rows)
    for number, cells in _worksheet_rows(open_workbook(dataset, formulas=True)[name]):
        for position, cell in enumerate(cells):
            if cell.startswith("=") and not "".join(values.get(number, [])[position : position + 1]):
                if '""' in cell or TOTAL.fullmatch(filled_cells(cells)[0]):
                    continue
                raise InputError(f"row {number} has a formula with no saved value. Open it in Excel and save it.")
    records = to_records(rows, expected, ragged=False)
    _spread_merged_cells(records, _merged_ranges(dataset, name), expected)
    return records


def _merged_ranges(dataset: Dataset, name: str) -> list[str]:
    """Read them from the file, since openpyxl does not give those of a worksheet that it reads as a stream."""
    with open_zip(io.BytesIO(dataset.read_bytes(limits.TABLE_BYTES))) as archive:
        try:
            parts = _related_parts(archive, "") if "_rels/.rels" in archive.namelist() else {}
            book = next((part for kind, part in parts.values() if kind == "officeDocument"), "xl/workbook.xml")
            sheets = ElementTree.fromstring(archive.read(book)).iterfind("{*}sheets/{*}sheet")
            sheet = next(each for each in sheets if each.get("name") == name)
            relation = next(value for key, value in sheet.items() if key.endswith("}id"))
            content = archive.read(_related_parts(archive, book)[relation][1])
        except (KeyError, StopIteration, ElementTree.ParseError, zipfile.BadZipFile):
            raise InputError(f"the worksheet {name} is damaged. Save it again as .xlsx.") from None
    return [
        cells.decode() for cells in re.findall(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""", content)
    ]


def _related_parts(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the name of each part of the zip that `part` refers to, by the reference's id."""
    folder, name = posixpath.split(part)
    return {
        each.attrib["Id"]: (
            each.attrib["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, each.attrib["Target"])).lstrip("/"),
        )
        for each in ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    }


def _spread_merged_cells(records: Records, ranges: list[str], expected: Collection[str]) -> None:
    """Excel shows a merged value across its whole range, but stores it only in the first cell."""
    from openpyxl.utils import range_boundaries

    table = records.table
    spread = []
    for cells in ranges:
        left, top, right, bottom = range_boundaries(cells)
        rows = table.index[(table.index >= top) & (table.index <= bottom)]
        columns = list(table.columns[left - 1 : right])
        if top in rows and columns and len(rows) * len(columns) > 1 and (value := table.at[top, columns[0]]):
            for column in columns:
                table[column] = table[column].mask(table.index.isin(rows), str(value))
            spread += [cells] if count_headings(columns, expected) else []
    if spread:
        action = "each was given the merged value; unmerge them if it is a sum for all, or belongs to one"
        records.warnings.append((f"the cells {first_few(spread)} are merged", action))


def _worksheet_rows(worksheet: Any, last_row: int | None = None) -> Rows:
    worksheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
    rows = []
    try:
        with warnings.catch_warnings(action="ignore"):
            for number, row in enumerate(worksheet.iter_rows(max_row=last_row), 1):
                cells = [_cell_text(cell) for cell in row]
                if filled_cells(cells):
                    rows.append((number, cells))
    except Exception as error:
        raise InputError(f"the worksheet {worksheet.title} is damaged ({error}). Save it again as .xlsx.") from None
    return rows


def _cell_text(cell: ReadOnlyCell | EmptyCell) -> str:
    value = cell.value
    if type(value) in (int, float) and re.search(r"[0#] ?%", cell.number_format or ""):
        return f"{value * 100:.12f}%"
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(value)
        # A fourth decimal keeps a true number from ever looking like "1.234", which may mean thousands.
        return text + "0" if re.fullmatch(r"-?\d{1,3}\.\d{3}", text) and value != 0 else text
    return "" if value is None else str(value)
