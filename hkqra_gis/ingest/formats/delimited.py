"""CSV files, as people and spreadsheets write them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection

import pandas as pd

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.ingest.formats import limits, table_rows
from hkqra_gis.ingest.formats.files import Dataset
from hkqra_gis.ingest.formats.records import Records, distinct_names, name_key
from hkqra_gis.ingest.formats.table_rows import Rows, filled_cells
from hkqra_gis.ingest.formats.text import decode

_DELIMITERS = (",", ";", "\t", "|")
HEADER_SEARCH_ROWS = 50
# Our own CSV files, like others, put an apostrophe before text that a spreadsheet would run as a formula.
_FORMULA_GUARD = r"^'(\s*[=+\-@＝＋－＠])"


def read_delimited(dataset: Dataset, encoding: str | None, expected: Collection[str]) -> Records:
    """`expected` holds the `name_key` of each heading that would be of use; they mark the header row."""
    data = dataset.read_bytes(limits.TABLE_BYTES)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("it is a workbook or a zip under another name. Save it as CSV or .xlsx.")
    text, inferred = decode(data, encoding)
    if re.search(r"[\d.]\x00+[\d.]", text):
        raise InputError("it has NUL bytes inside a number, so it is damaged. Export it again.")
    text = re.sub(r"\r\n?", "\n", text.replace("\x00", "").rstrip("\x1a"))
    limits.require_within(text.count("\n"), limits.FEATURES, "rows", "Split it.")
    if stated := re.match(r'"?sep=(.)"?[,;]*\n', text):
        delimiter = stated[1]
        text = text[stated.end() - 1 :]
    else:
        delimiter = max(_DELIMITERS, key=lambda candidate: _delimiter_score(text[:100_000], candidate, expected))
    records = to_records(_split(text, delimiter), expected, ragged=True)
    if "'" in text:
        records.table = records.table.replace(_FORMULA_GUARD, r"\1", regex=True)
    records.delimiter = delimiter
    records.inferred_encoding = inferred
    if projection := dataset.sidecar(".prj"):
        records.crs = decode(projection.read_bytes(limits.TABLE_BYTES))[0]
    return records


def _split(text: str, delimiter: str) -> Rows:
    csv.field_size_limit(limits.TABLE_BYTES)
    # Spaces after a closing quote are harmless, but the strict reader, which catches an unclosed one, objects.
    if delimiter in _DELIMITERS:
        text = re.sub(rf'(?<=[^"{delimiter}\n])" +(?=[{delimiter}\n]|$)', '"', text) if '" ' in text else text
    rows = []
    line = 1
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
        for cells in reader:
            if "".join(cells).strip():
                rows.append((line, cells))
            line = reader.line_num + 1
    except (csv.Error, ValueError):
        raise InputError(f'row {line} has a quotation mark (") that is not closed properly. Correct it.') from None
    return rows


def _delimiter_score(text: str, delimiter: str, expected: Collection[str]) -> tuple[int, int]:
    """How well a delimiter splits the text: by the headings that it reveals, then by the rows of equal width."""
    rows = list(csv.reader(text.split("\n")[:200], delimiter=delimiter)) if len(text) < csv.field_size_limit() else []
    headings = max((count_headings(cells, expected) for cells in rows[:HEADER_SEARCH_ROWS]), default=0)
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    in_header = any(
        len(cells) > 1 and count_headings(cells, expected) == headings for cells in rows[:HEADER_SEARCH_ROWS]
    )
    if headings and not in_header:
        # One column. A delimiter that never occurs keeps decimal commas whole.
        return headings, -sum(widths.values())
    return headings, max(widths.values(), default=0)


def heading_keys(heading: str) -> set[str]:
    """The keys under which a heading is known. One such as "年/Year" is also known by its English half."""
    keys = {name_key(heading)}
    if re.search(r"[\u3400-\u9fff]", heading):
        keys.add(name_key(re.sub(r"[\u3400-\u9fff]", "", heading)))
    return keys - {""}


def count_headings(cells: list[str], expected: Collection[str]) -> int:
    return len({key for cell in cells for key in heading_keys(cell) if key in expected})


def _header_position(rows: Rows, expected: Collection[str]) -> int:
    head = [cells for _, cells in rows[:HEADER_SEARCH_ROWS]]
    scores = [(count_headings(cells, expected), len(filled_cells(cells))) for cells in head]
    if max(scores)[0]:
        return scores.index(max(scores))
    usual = Counter(width for _, width in scores).most_common(1)[0][0]
    return next(position for position, (_, width) in enumerate(scores) if width >= usual)


def to_records(rows: Rows, expected: Collection[str], ragged: bool) -> Records:
    if not rows:
        raise InputError("it is empty. Give a table with a row of headings and at least one record.")
    start = _header_position(rows, expected)
    header = [" ".join(cell.split()) for cell in rows[start][1]]
    body = rows[start + 1 :]
    skipped = [number for number, _ in rows[:start]]
    units = table_rows.units_in(body[0][1]) if body else None
    if units:
        skipped.append(body.pop(0)[0])
    while body and table_rows.is_footer(body[-1][1], header):
        skipped.append(body.pop()[0])
    skipped += [number for number, cells in body if table_rows.is_interruption(cells, rows[start][1])]
    skipped += table_rows.subtotals(body)
    left_out = set(skipped)
    body = [row for row in body if row[0] not in left_out]
    if ragged:
        _require_equal_widths(body, header)
    width = len(header)
    cells = [row if len(row) == width else (row + [""] * width)[:width] for _, row in body]
    table = pd.DataFrame(cells, index=[number for number, _ in body], columns=distinct_names(header), dtype="str")
    records = Records(table, noun="row")
    records.units = {name: unit for name, unit in zip(table.columns, units or [], strict=False) if unit}
    records.notes += [
        (f"row {number} is a title, remark or total: {filled_cells(row)[0][:60]}", "not read")
        for number, row in rows
        if number in left_out
    ]
    return records


def _require_equal_widths(body: Rows, header: list[str]) -> None:
    """A stray or lost delimiter would shift values into their neighbours' columns."""
    named = max((position for position, name in enumerate(header, 1) if name), default=0)
    if long := [number for number, cells in body if len(cells) > len(header) and filled_cells(cells[len(header) :])]:
        raise InputError(
            f"more cells than the {len(header)} headings are in row {first_few(long)}. "
            "Put quotation marks round any value that holds a comma, or add the missing heading."
        )
    if short := [number for number, cells in body if len(cells) < named]:
        raise InputError(
            f"fewer cells than the {named} headings are in row {first_few(short)}, so the file may be cut short. "
            "Give each row a cell, even if empty, for every heading."
        )
