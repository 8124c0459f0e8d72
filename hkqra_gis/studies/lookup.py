"""Finding a study by its name. One that a run does not use is never imported."""

import importlib
from collections.abc import Container
from pathlib import Path
from typing import Any

from hkqra_gis.spec.pipeline_file import STUDY_SECTIONS
from hkqra_gis.studies.record import Study


def study_named(name: str) -> Study[Any]:
    study: Study[Any] = importlib.import_module(f"hkqra_gis.studies.{name}.study").STUDY
    return study


def studies_in(summary: Container[str]) -> dict[str, Study[Any]]:
    """The studies that ran, by name."""
    return {name: study_named(name) for name in STUDY_SECTIONS if name in summary}


def templates_of(name: str) -> Path:
    return Path(__file__).parent / name / "templates"
