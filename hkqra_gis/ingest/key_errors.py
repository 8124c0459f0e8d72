"""Pydantic's errors, in the words of the pipeline file."""

import typing
from collections.abc import Sequence
from typing import Any

import pydantic
from pydantic_core import ErrorDetails

from hkqra_gis.ingest.messages import nearest, suggestion
from hkqra_gis.spec.pipeline_file import PipelineFile


def describe_error(detail: ErrorDetails, document: dict[str, Any]) -> str:
    keys = written_keys(detail["loc"], document, keep_last=detail["type"] == "missing")
    dotted = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
    if detail["type"] == "extra_forbidden":
        return f"`{dotted}` is not a known key. {_right_key(keys)}"
    if detail["type"] == "missing":
        return f"`{dotted}` is missing. Add it."
    reason = detail["msg"].removeprefix("Value error, ").rstrip(".")
    if detail["type"] in ("model_type", "dict_type"):
        reason = "Input should be a table of keys"
    if isinstance(detail["input"], dict) or not dotted:
        return f"`{dotted}`: {reason}." if dotted else f"{reason}."
    return f"`{dotted}` is {str(detail['input'])[:80]!r}: {reason.replace('Input should', 'it should')}."


def written_keys(location: tuple[str | int, ...], document: Any, keep_last: bool) -> list[str | int]:
    """Drop the steps of pydantic's location that name a member of a union, not a key."""
    keys = []
    for position, step in enumerate(location, 1):
        in_list = isinstance(document, list) and isinstance(step, int) and step < len(document)
        if in_list or (isinstance(document, dict) and step in document):
            keys.append(step)
            document = document[step]
        elif keep_last and position == len(location):
            keys.append(step)
    return keys


def _models(annotation: object) -> list[type[pydantic.BaseModel]]:
    if typing.get_origin(annotation) is None and isinstance(annotation, type):
        return [annotation] if issubclass(annotation, pydantic.BaseModel) else []
    return [model for argument in typing.get_args(annotation) for model in _models(argument)]


def keys_of(models: list[type[pydantic.BaseModel]]) -> dict[str, object]:
    return {info.alias or name: info.annotation for model in models for name, info in model.model_fields.items()}


def models_at(keys: Sequence[str | int]) -> list[type[pydantic.BaseModel]]:
    """The sections that may stand at a key; none for a plain value, or for a table whose keys are free."""
    models: list[type[pydantic.BaseModel]] = [PipelineFile]
    for key in map(str, keys):
        if key in (known := keys_of(models)):
            models = _models(known[key])
    return models


def _right_key(keys: list[str | int]) -> str:
    top, known = keys_of([PipelineFile]), keys_of(models_at(keys[:-1]))
    word = str(keys[-1])
    if not nearest(word, known, cutoff=0.75):
        if word in top:
            return "It belongs at the top of the file, before any [section]."
        homes = [f"[{name}]" for name, annotation in top.items() if word in keys_of(_models(annotation))]
        if homes:
            return f"It belongs under {' or '.join(homes)}."
    return suggestion(word, known)
