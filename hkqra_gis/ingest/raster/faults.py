"""The faults that are found in a DEM as it is read, and how they are told."""

from collections.abc import Iterable
from enum import Enum

from hkqra_gis.core.errors import first_few
from hkqra_gis.core.problems import Problem, Problems

_NO_DATA = "make that value the file's no-data value"


class Fault(Enum):
    """The problem, and the action with its remedy."""

    VOID_CODE = "cells hold a void code, such as -99, that is not the file's no-data value", "read as no data"
    NARROW_GAP = "a narrow gap in the data, as between map sheets", "interpolated from its sides"
    GAP = (
        "gaps of 25 to 100 m in the data cross high ground",
        "interpolated from their sides, which smooths the ground; supply the missing cells if they matter",
    )
    WIDE_GAP = (
        "gaps over 100 m wide in the data cut off high ground",
        "left empty, so the risk below them is too low; supply the missing sheets or cells",
    )
    SEAM = (
        "seams or patches of 0 (sea) or another fill value lie on hillsides",
        f"read as gaps, and interpolated; merge the sheets again, or {_NO_DATA}",
    )
    SPIKE = (
        "spikes or pits stand far above or below all the ground around them",
        "read as holes, and interpolated; check the DEM there",
    )
    FALSE_SHORE = (
        "high ground ends in a sheer step to 0 (sea) or another fill value, as at a filled margin",
        f"used as it is, so hillsides there are cut off; supply the missing ground, or {_NO_DATA}",
    )
    STEP = (
        "the ground steps by over 100 m from one cell to the next",
        "used as it is; check for void codes, and for sheets in different units",
    )

    def row(self, x_m: float, y_m: float) -> Problem:
        return Problem("dem", f"{x_m:.0f}, {y_m:.0f}", *self.value)


_HARMLESS = (Fault.VOID_CODE, Fault.NARROW_GAP)


def warn_of_faults(rows: Iterable[Problem], problems: Problems) -> None:
    """One warning for each kind among `rows`, which come from tiles and from the cache as well."""
    rows = sorted({row for row in rows if row.input == "dem"})
    for fault in Fault:
        problem, action = fault.value
        is_told = any(warning.startswith(f"dem: {problem}") for warning in problems.warnings)
        if (
            fault not in _HARMLESS
            and not is_told
            and (places := [f"({row.record})" for row in rows if row.problem == problem])
        ):
            problems.warnings.append(f"dem: {problem}, near {first_few(places, 3)}; {action}")
