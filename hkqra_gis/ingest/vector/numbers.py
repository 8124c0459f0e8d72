"""Numbers written as text, with either decimal mark."""

import numpy as np
import pandas as pd

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats.records import Records

_EXPONENT = r"(?:[eE][-+]?[0-9]{1,3})?"
# A number under each decimal mark. The other mark, a space or an apostrophe may group its thousands.
_PATTERNS = {
    ".": rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[, '’][0-9]{{3}})+)(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}",
    ",": rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[. '’][0-9]{{3}})+)(?:,[0-9]+)?|,[0-9]+){_EXPONENT}",
}


def parse_numbers(text: pd.Series, records: Records, decimal: str | None) -> pd.Series:
    """Floats, NaN for what is not a number."""
    if text.str.contains(r"[^ -~]").any():
        text = text.str.normalize("NFKC").str.replace("−", "-")
    mark = decimal or _decimal_mark(text, records)
    digits = text.where(text.str.fullmatch(_PATTERNS[mark]))
    digits = digits.str.replace("[, '’]" if mark == "." else "[. '’]", "", regex=True).str.replace(",", ".")
    numbers = pd.Series(digits.to_numpy(object, na_value=np.nan).astype("float64"), index=text.index)
    return numbers.where(np.isfinite(numbers))


def _unambiguous_marks(text: pd.Series) -> set[str]:
    """The decimal marks that some value can only be read with."""
    point, comma = text.str.fullmatch(_PATTERNS["."]), text.str.fullmatch(_PATTERNS[","])
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def _decimal_mark(text: pd.Series, records: Records) -> str:
    marked = text[text.str.contains("[.,]")]
    marks = _unambiguous_marks(marked)
    if len(marks) == 1:
        return marks.pop()
    ambiguous = marked[marked.str.fullmatch(_PATTERNS["."]) & marked.str.fullmatch(_PATTERNS[","])]
    if ambiguous.empty:
        if marks:
            # "1,5" among "2.5" and "3.5" is a typing error; it is reported as not a number.
            return max(_PATTERNS, key=lambda mark: marked.str.fullmatch(_PATTERNS[mark]).sum())
        return "."
    if not marks:
        for name in records.table:
            if records.table[name].dtype == "str":
                marks |= _unambiguous_marks(records.table[name].str.strip(" %"))
        if len(marks) == 1:
            return marks.pop()
        if "," not in marks and records.delimiter != ";" and not ambiguous.str.contains(",").any():
            return "."
        if not marks and records.delimiter == ",":
            return "."
    raise InputError(
        f'`{text.name}` has "{ambiguous.iloc[0]}" in {records.locate(ambiguous.index[:1])}, where the mark could stand '
        'for decimals or for thousands. Set decimal = "." or decimal = ",".'
    )
