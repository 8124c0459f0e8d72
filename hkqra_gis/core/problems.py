"""The record of everything that a run repaired, skipped or assumed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

    from hkqra_gis.core.grid import Bounds


class Problem(NamedTuple):
    input: str
    record: str
    problem: str
    action: str


@dataclass
class Problems:
    """The rows of problems.csv."""

    rows: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    places: list[tuple[str, str, Bounds]] = field(default_factory=list)
    """The input, name and bounds of listed records, as they were read. Some are in no frame, or under another id."""

    def add(self, input_name: str, records: Iterable[object], problem: str, action: str) -> None:
        """List each of `records`, which may be none, under one problem."""
        self.rows.extend(Problem(input_name, str(record), problem, action) for record in records)

    def note(self, input_name: str, problem: str, action: str) -> None:
        """Record something true of a whole input."""
        self.rows.append(Problem(input_name, "", problem, action))

    def warn(self, input_name: str, problem: str, action: str) -> None:
        """Record something that may change how the totals should be read. The terminal summary repeats it."""
        self.note(input_name, problem, action)
        self.warnings.append(f"{input_name}: {problem}; {action}")

    def extend(self, other: Problems) -> None:
        self.rows.extend(other.rows)
        self.warnings.extend(other.warnings)
        self.places.extend(other.places)

    def frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(sorted(self.rows), columns=list(Problem._fields), dtype="str")
