"""CSV files that a spreadsheet opens as they were meant."""

from pathlib import Path

import pandas as pd

from hkqra_gis.spec.outputs import with_output_types


def write_table(table: pd.DataFrame, path: Path) -> None:
    text = with_output_types(table).to_csv(index=False, float_format="%.10g", lineterminator="\n")
    # Excel needs the byte-order mark to read anything but ASCII.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")
