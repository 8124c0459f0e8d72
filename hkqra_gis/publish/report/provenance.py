"""Where a run's figures came from."""

import json
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import pydantic

import hkqra_gis
from hkqra_gis.publish.publication import Publication
from hkqra_gis.spec.source import Source
from hkqra_gis.style.language import ENGLISH, current_language, tr

_LONGEST_VALUE = 120


def uses_sample_data(summary: Mapping[str, Any]) -> bool:
    package = Path(hkqra_gis.__file__).resolve().parent
    folders = (package.parent / "sample_data", package / "bundled" / "sample_data")
    return any(Path(file["path"]).resolve().parent in folders for file in summary["inputs"].values())


def date(publication: Publication) -> str:
    created = datetime.fromisoformat(publication.results.summary["created"])
    return (
        f"{created.day} {created:%B %Y}"
        if current_language() == ENGLISH
        else f"{created.year}年{created.month}月{created.day}日"
    )


def input_files(publication: Publication) -> list[dict[str, Any]]:
    """Names without folders, because the page will leave the office that made it."""
    files = publication.results.summary["inputs"]
    return [{"input": name, "file": Path(file["path"]).name, "sha256": file["sha256"]} for name, file in files.items()]


def changed_settings(publication: Publication) -> list[tuple[str, str]]:
    """The settings that differ from their defaults, apart from files and those that change only the speed."""
    return [
        (key, text)
        for key, text in _changes(publication.settings, "")
        if not key.startswith(("inputs.", "outputs.", "compute."))
    ]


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
            yield prefix + name, text if len(text) <= _LONGEST_VALUE else tr("see summary.json")
