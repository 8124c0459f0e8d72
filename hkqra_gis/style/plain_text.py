"""Text for a terminal or a file. Nothing is wrapped or cut, so no figure is lost."""

import re
import sys
from collections.abc import Iterable, Sequence

import click
import numpy as np
import pandas as pd
from rich.cells import cell_len

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def shown(value: object) -> str:
    if value is None or value is pd.NA or (isinstance(value, float) and np.isnan(value)):
        return "-"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return f"{value:.6g}" if isinstance(value, float | np.floating) else str(value)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    cells = [list(headings), *([shown(value) for value in row] for row in rows)]
    widths = [max(cell_len(text) for text in column) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    padded = ([text + " " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True)] for row in cells)
    return [f"  {'  '.join(row)}".rstrip() for row in padded]


def heading(text: str, underline: str = "-") -> list[str]:
    return ["", text, underline * cell_len(text)]


def printable(line: str) -> str:
    """A name can neither steer the terminal nor stop the output by being outside its encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    return _CONTROL.sub(" ", line).encode(encoding, "backslashreplace").decode(encoding)


def print_lines(lines: Iterable[str]) -> None:
    click.echo("\n".join(map(printable, lines)).strip("\n"))
