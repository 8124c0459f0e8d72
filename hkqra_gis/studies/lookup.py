"""What a study gives the rest of the program, and finding one by name. One that a run does not use is not imported."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from hkqra_gis.spec.pipeline_file import STUDY_SECTIONS
from hkqra_gis.spec.studies.section import StudySection

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from hkqra_gis.assessment.context import Context
    from hkqra_gis.results import Outputs, Results

Settings = TypeVar("Settings", bound=StudySection)


@dataclass(frozen=True, kw_only=True)
class Study(Generic[Settings]):
    """The `STUDY` of `studies/<name>/study.py`, where `name` is its key in the pipeline file and in the summary.

    Its parts of the report are in `templates/` beside it: `answer.html`, `section.html` and, if it has any of its own,
    `assumptions.html`.
    """

    run: Callable[[Settings, Context], Outputs]
    """Reads its tables and assesses them. The outputs must have the summary section `name`."""
    check: Callable[[Settings, Context, Mapping[str, pd.DataFrame]], None] | None = None
    """For `hkqra check`: raises `InputError` if the tables that could be read, by dotted key, do not fit together."""
    charts: Callable[[Results], Iterable[tuple[str, Figure]]]
    """Each chart's name and figure, from the results alone."""
    lines: Callable[[dict[str, Any]], Iterable[str]]
    """Sentences for the terminal and the workbook, from its section of the summary."""
    prefix: str
    """Tables whose names begin with this go in the workbook, and such charts in its section of the report."""
    follows: str
    """Completes the report's "They follow published studies of ..."."""
    charts_show_alarp: bool = False
    """Whether the report must explain the ALARP band."""


def study_named(name: str) -> Study[Any]:
    study: Study[Any] = importlib.import_module(f"hkqra_gis.studies.{name}.study").STUDY
    return study


def studies_in(summary: Container[str]) -> dict[str, Study[Any]]:
    """The studies that ran, by name."""
    return {name: study_named(name) for name in STUDY_SECTIONS if name in summary}


def templates_of(name: str) -> Path:
    return Path(__file__).parent / name / "templates"
