"""Writing pipeline files. The standard library has no writer of TOML."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any, Iterator

NAME = "pipeline.toml"
_HEADING = f"# To repeat these results: hkqra run {NAME} --out NEW_FOLDER"


def write(folder: Path, keys: dict[str, Any], typed: str = "") -> Path:
    """`typed` is more TOML, as the user wrote it. It may add to a section of `keys`."""
    top, *sections = _sections(keys, ())
    rest = []
    for heading, *lines in sections:
        found = re.search(rf"(?m)^[ \t]*{re.escape(heading)}.*$", typed)
        if found:
            typed = "\n".join([typed[: found.end()], *lines]) + typed[found.end() :]
        else:
            rest.append("\n".join([heading, *lines]))
    parts = [_HEADING, "\n".join(top[1:]), typed.strip(), *rest]
    (folder / NAME).write_text("\n\n".join(filter(None, parts)) + "\n", encoding="utf-8")
    return folder / NAME


def _sections(table: dict[str, Any], path: tuple[str, ...]) -> Iterator[list[str]]:
    """Each table's heading and lines."""
    inner = {name: value for name, value in table.items() if isinstance(value, dict)}
    lines = list(_pairs({name: value for name, value in table.items() if name not in inner}))
    if lines or not inner or not path:
        yield [f"[{'.'.join(map(_key, path))}]", *lines]
    for name, value in inner.items():
        yield from _sections(value, (*path, name))


def _pairs(table: dict[str, Any]) -> Iterator[str]:
    return (f"{_key(name)} = {_value(value)}" for name, value in table.items() if value is not None)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
