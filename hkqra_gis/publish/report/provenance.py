"""Where a run's figures came from."""

from __future__ import annotations

import json
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pydantic

import hkqra_gis
from hkqra_gis.spec.source import Source

if TYPE_CHECKING:
    from hkqra_gis.assessment.context import Job

_LONGEST_VALUE = 120


def uses_sample_data(job: Job) -> bool:
    package = Path(hkqra_gis.__file__).resolve().parent
    folders = (package.parent / "sample_data", package / "bundled" / "sample_data")
    return any(file.path.resolve().parent in folders for file in job.inputs.contents.values())


def date(job: Job) -> str:
    created = datetime.fromisoformat(job.results.summary["created"])
    return f"{created.day} {created:%B %Y}"


def input_files(job: Job) -> list[dict[str, Any]]:
    """Names without folders, because the page will leave the office that made it."""
    return [
        {"input": name, "file": file.path.name, "sha256": file.sha256} for name, file in job.inputs.contents.items()
    ]


def changed_settings(job: Job) -> list[tuple[str, str]]:
    """The settings that differ from their defaults, apart from files and those that change only the speed."""
    return [(key, text) for key, text in _changes(job.settings, "") if not key.startswith(("inputs.", "compute."))]


def _changes(section: pydantic.BaseModel, prefix: str) -> Iterator[tuple[str, str]]:
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, Source):
            yield prefix + name, Path(value.path).name
        elif isinstance(value, pydantic.BaseModel):
            yield from _changes(value, f"{prefix}{name}.")
        elif value != field.get_default(call_default_factory=True):
            plain = section.model_dump(mode="json", include={name})[name]
            text = plain if isinstance(plain, str) else json.dumps(plain, ensure_ascii=False)
            yield prefix + name, text if len(text) <= _LONGEST_VALUE else "see summary.json"
