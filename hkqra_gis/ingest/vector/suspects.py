"""Values that a field allows, but that are more likely a placeholder or a slip than a measurement.

Every way in comes here: tables and frames, `defaults` and `values`, rasters, settings and corrections.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from hkqra_gis.core.errors import first_few
from hkqra_gis.core.problems import Problems
from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.plausible import SELDOM_ALL_ZERO, SELDOM_ZERO, plausible_range

_CODE = re.compile(r"9{3,}(\.9+)?|8888|32767|65535")
_STANDS_OUT = 1.5
_WET_STORM_MM = 50.0


def suspects(numbers: pd.Series, field: Field, spec: InputSpec, has_no_blanks: bool) -> Iterator[tuple[pd.Series, str]]:
    """Each group of doubtful numbers, and why. They have no blanks, which a format that `has_no_blanks` saves as 0."""
    low, high = plausible_range(spec, field)
    unit = f" {field.unit}" if field.unit else ""
    if len(small := numbers[numbers < low]):
        yield small, f"below the {low:,.0f}{unit} that is plausible"
    if len(large := numbers[numbers > high]):
        yield large, f"above the {high:,.0f}{unit} that is plausible"
    rest = numbers[numbers <= high]
    if len(rest) and _is_code(rest, field):
        yield rest[rest == rest.max()], 'which looks like a code for "unknown"'
    zeros = numbers[numbers == 0]
    if len(zeros) and _are_blanks(len(zeros), numbers, field, spec, has_no_blanks):
        yield zeros, "as a shapefile, a spreadsheet or a failed instrument may give for a blank"


def warn_of_suspects(
    numbers: pd.Series, field: Field, spec: InputSpec, input_name: str, where: str, action: str, problems: Problems
) -> None:
    """Warn of doubtful numbers that belong to no record. `where` follows them in the message."""
    for found, why in suspects(numbers, field, spec, has_no_blanks=False):
        shown = first_few((f"{value:.7g}" for value in np.unique(found)), 3)
        problems.warn(input_name, f"{field.name} is {shown} {where}, {why}", action)


def _is_code(numbers: pd.Series, field: Field) -> bool:
    top = numbers.max()
    is_code = _CODE.fullmatch(f"{top:.10g}") or (field.kind == "integer" and top == 99)
    return bool(is_code) and not (numbers[numbers < top] * _STANDS_OUT > top).any()


def _are_blanks(zeros: int, numbers: pd.Series, field: Field, spec: InputSpec, has_no_blanks: bool) -> bool:
    if field.kind == "flag":
        return field.name == "occupied" and has_no_blanks and zeros > len(numbers) / 2
    if field.name == "rain_mm":
        return spec.geometry is not None and bool(numbers.quantile(0.25) > _WET_STORM_MM)
    if field.name in SELDOM_ALL_ZERO:
        return has_no_blanks and zeros == len(numbers) > 1
    if field.name not in SELDOM_ZERO:
        return False
    # A few among thousands are the layer's own.
    return zeros > 0.02 * len(numbers) if has_no_blanks else zeros > max(len(numbers) / 2, 2)
