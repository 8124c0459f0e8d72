"""A pipeline file to validated settings."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import pydantic

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.formats import limits
from hkqra_gis.ingest.formats.files import absolute_path
from hkqra_gis.ingest.formats.text import decode
from hkqra_gis.ingest.key_errors import describe_error, written_keys
from hkqra_gis.ingest.keywords import overridden
from hkqra_gis.ingest.messages import Refusals, about
from hkqra_gis.spec.pipeline_file import InputSources, PipelineFile
from hkqra_gis.spec.source import Source

_UNIT_ENDING = re.compile(r"_(m|m2|m3|mm|deg|hkd|vph|kph|kpa|years?|size|level)$")
_PATH_KEYS = "|".join(("path", "samples", *InputSources.model_fields))
_QUOTED_PATH = re.compile(rf'(\b(?:{_PATH_KEYS})\s*=\s*)"([^"\n]*\\[^"\n]*)"')


def load_pipeline(path: str | Path | None, keywords: Mapping[str, object] | None = None) -> PipelineFile:
    """Read a pipeline file, if there is one, lay `keywords` over it, and validate. Every file's path is absolute."""
    with nullcontext() if path is None else about(f"{path}, as overridden" if keywords else str(path)):
        document = overridden({} if path is None else _parse(Path(path)), keywords or {})
        try:
            settings = _validate(document)
        except pydantic.ValidationError as error:
            raise InputError(*dict.fromkeys(describe_error(detail, document) for detail in error.errors())) from None
        refusals = Refusals()
        for key in _flags_for_numbers(document, settings):
            refusals.messages.append(f"`{key}` is true or false: it should be a number.")
        with refusals.collect():
            _make_paths_absolute(settings, Path(path or "").absolute().parent)
        refusals.raise_any()
    return settings


def _validate(document: dict[str, Any]) -> PipelineFile:
    """Validate, having put right in `document` what can only mean one thing: "High" for "high", and "20%" for 0.2."""
    try:
        return PipelineFile.model_validate(document)
    except pydantic.ValidationError as error:
        for detail in error.errors():
            if not (keys := written_keys(detail["loc"], document, keep_last=False)):
                continue
            *parents, key = keys
            holder: Any = document  # TOML, of any shape until it is validated.
            for parent in parents:
                holder = holder[parent]
            if not isinstance(text := holder[key], str):
                continue
            if detail["type"] == "literal_error":
                choices = re.findall(r"'([^']*)'", detail["ctx"]["expected"])
                holder[key] = next((each for each in choices if each.lower() == text.strip().lower()), text)
            elif detail["type"] == "float_parsing" and not _UNIT_ENDING.search(str(key)):
                holder[key] = float(share[1]) / 100 if (share := re.fullmatch(r" *(\d+\.?\d*) *%", text)) else text
    return PipelineFile.model_validate(document)


def _flags_for_numbers(written: object, read: object, key: str = "") -> Iterator[str]:
    """The keys at which pydantic took true for 1."""
    if isinstance(written, bool) and type(read) in (int, float):
        yield key
    elif isinstance(written, dict) and isinstance(read, pydantic.BaseModel | dict):
        for name, item in dict(read).items():
            yield from _flags_for_numbers(written.get(name), item, f"{key}.{name}".lstrip("."))
    elif isinstance(written, list) and isinstance(read, list | tuple):
        for pair in zip(written, read, strict=False):
            yield from _flags_for_numbers(*pair, key)


def load_valid_settings(path: Path, refusals: Refusals) -> PipelineFile | None:
    """The settings without their faulty keys, whose errors go to `refusals`, so that checking can go on."""
    with refusals.collect():
        return load_pipeline(path)
    with suppress(InputError, OSError):
        document = _parse(path)
        while True:
            try:
                settings = _validate(document)
                break
            except pydantic.ValidationError as error:
                if not _drop(document, error.errors()[0]["loc"]):
                    return None
        with refusals.collect(), about(str(path)):
            _make_paths_absolute(settings, path.absolute().parent)
        lost = {name: None for name, source in settings.inputs if source and not source.path.is_absolute()}
        return settings.model_copy(update={"inputs": settings.inputs.model_copy(update=lost)})
    return None


def _drop(document: dict[str, Any], location: tuple[str | int, ...]) -> bool:
    """Remove the input or the section that holds an error. Without a key such as `where`, more would seem wrong."""
    keys = written_keys(location, document, keep_last=False) or list(document.keys() & {"extent"})
    if len(keys) > 1 and keys[0] == "inputs":
        del document["inputs"][keys[1]]
    elif keys:
        del document[str(keys[0])]
    return bool(keys)


def sources_in(value: object, key: str = "") -> Iterator[tuple[str, Source]]:
    """Every file that the settings name, with its dotted key."""
    if isinstance(value, Source):
        yield key, value
    elif isinstance(value, pydantic.BaseModel | dict):
        for name, item in dict(value).items():
            yield from sources_in(item, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list | tuple):
        for number, item in enumerate(value, 1):
            yield from sources_in(item, f"{key}[{number}]")


def input_paths(settings: PipelineFile) -> list[Path]:
    """The files that a run reads, and so must never overwrite."""
    return [source.path for _, source in sources_in(settings) if not source.parquet]


def _parse(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError("there is no such pipeline file. `hkqra init FOLDER` writes one for a folder of data.")
    limits.require_within(path.stat().st_size, limits.PIPELINE_BYTES, "bytes", "Is it a pipeline file?")
    text = re.sub(r"\r\n?", "\n", decode(path.read_bytes())[0])
    text = re.sub(r"(?m)^[^\"'\n]+", lambda start: re.sub("[\u00a0\u3000]", " ", start[0]), text)
    text = _QUOTED_PATH.sub(_keep_backslashes, text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:120] if place else ""
        remedy = 'Write each setting once, as key = value, with text in straight quotes ("...").'
        if "\\" in line:
            remedy = "Put a Windows path in single quotes, or write it with forward slashes."
        raise InputError(f"it is not valid TOML: {error}{f': `{line}`' if line else ''}. {remedy}") from None


def _keep_backslashes(match: re.Match[str]) -> str:
    r"""In "data\new.tif" TOML would read a line break, and in "C:\gis" an error. Neither is ever meant."""
    if "\\" not in re.sub(r"\\\\|\\u[0-9a-fA-F]{4}", "", match[2]):
        return match[0]
    return match[1] + '"' + match[2].replace("\\", "\\\\") + '"'


def _make_paths_absolute(settings: PipelineFile, folder: Path) -> None:
    """Change the paths in place, as the last step of building the frozen settings."""
    refusals = Refusals()
    for key, source in sources_in(settings):
        if not source.parquet:
            with refusals.collect():
                object.__setattr__(source, "path", absolute_path(str(source.path), folder, key))
    refusals.raise_any()
