"""The rows of a worksheet as XML, a column at a time. XlsxWriter, a cell at a time, takes ten times as long."""

import re
import zipfile
from collections.abc import Sequence
from typing import IO
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from xlsxwriter.utility import xl_col_to_name

from hkqra_gis.publish.csv_files import arrow_columns, as_bytes, concatenated
from hkqra_gis.style.language import tr

_LONGEST_TEXT = 32_767
_ROWS_AT_ONCE = 20_000
_LINE_POINTS = 15
_MOST_LINES = 20
_MARGIN_CHARACTERS = 3
_NOT_XML = r"[\x00-\x08\x0b-\x1f\x{fffe}\x{ffff}]"


def write_worksheet(file: IO[bytes], headed_sheet: bytes, table: pd.DataFrame) -> None:
    """Write a sheet that has only its row of headings, with the table's rows after that."""
    head, end, tail = headed_sheet.partition(b"</sheetData>")
    dimension = f'<dimension ref="A1:{xl_col_to_name(table.shape[1] - 1)}{len(table) + 1}"/>'
    file.write(re.sub(rb"<dimension [^>]*>", dimension.encode(), head, count=1))
    columns = arrow_columns(table)
    styles, widths = zip(*_column_formats(headed_sheet), strict=True)
    heights = _row_heights(columns, widths)
    for start in range(0, len(table), _ROWS_AT_ONCE):
        stop = min(start + _ROWS_AT_ONCE, len(table))
        row = pa.array(np.arange(start, stop) + 2).cast("large_string")
        cells = (
            _cells(column[start:stop], xl_col_to_name(index), row, style)
            for index, (column, style) in enumerate(zip(columns, styles, strict=True))
        )
        file.write(as_bytes(concatenated('<row r="', row, '"', heights[start:stop], ">", *cells, "</row>")))
    file.write(end + tail)


def _column_formats(sheet: bytes) -> list[tuple[int, float]]:
    """Each column's style and width. Excel gives the style only to cells that are typed later, so ours must name it."""
    return [
        (int(span.get("style", 0)), float(span.attrib["width"]))
        for span in ElementTree.fromstring(sheet).iterfind("{*}cols/{*}col")
        for _ in range(int(span.attrib["min"]), int(span.attrib["max"]) + 1)
    ]


def _row_heights(columns: Sequence[pa.Array], widths: Sequence[float]) -> pa.Array:
    """The attributes of each row whose text wraps, which LibreOffice would otherwise print over the next row."""
    lines = np.ones(len(columns[0]), int)
    for column, width in zip(columns, widths, strict=True):
        if pa.types.is_large_string(column.type) or pa.types.is_string(column.type):
            # A Chinese character is three bytes, and as wide as two letters.
            size = pc.add(pc.utf8_length(column), pc.binary_length(column)).fill_null(0).to_numpy() / 2
            lines = np.maximum(lines, np.ceil(size / (width - _MARGIN_CHARACTERS)).astype(int))
    points = pa.array(np.minimum(lines, _MOST_LINES) * _LINE_POINTS)
    return pc.if_else(lines > 1, concatenated(' ht="', points, '" customHeight="1"'), None)


def _cells(column: pa.Array, letters: str, row: pa.Array, style: int) -> pa.Array:
    if pa.types.is_boolean(column.type):
        column = pc.if_else(column, tr("yes"), tr("no"))
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        cells = concatenated(f'<c r="{letters}', row, f'" s="{style}"><v>', column, "</v></c>")
        if (is_infinite := pc.is_inf(column)).true_count:
            cells = pc.if_else(is_infinite, _cells(column.cast("large_string"), letters, row, style), cells)
    else:
        opening = f'" s="{style}" t="inlineStr"><is><t xml:space="preserve">'
        cells = concatenated(f'<c r="{letters}', row, opening, _escaped(column), "</t></is></c>")
    return pc.if_else(column.is_valid(), cells, None) if column.null_count else cells


def _escaped(text: pa.Array) -> pa.Array:
    text = pc.utf8_slice_codeunits(text, 0, _LONGEST_TEXT)
    if pc.match_substring_regex(text, f"[&<>]|_x|{_NOT_XML}").true_count:
        for character, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;")):
            text = pc.replace_substring(text, character, entity)
        # Excel reads _x0041_ as the letter A.
        text = pc.replace_substring_regex(text, "(_x[0-9A-Fa-f]{4}_)", r"_x005F\1")
        text = pc.replace_substring_regex(text, _NOT_XML, " ")
    return text


def fill_worksheets(empty: IO[bytes], out: IO[bytes], sheets: Sequence[pd.DataFrame], first: int) -> None:
    """Copy a workbook of headings, and give each sheet from number `first` on its table."""
    by_name = {f"xl/worksheets/sheet{number}.xml": sheet for number, sheet in enumerate(sheets, first)}
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            with target.open(name, "w") as file:
                if name in by_name:
                    write_worksheet(file, source.read(name), by_name[name])
                else:
                    file.write(source.read(name))
