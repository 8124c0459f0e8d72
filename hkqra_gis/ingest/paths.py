"""The path of an input, as a user writes it."""

import os
import re
from pathlib import Path

from hkqra_gis.core.errors import InputError

_VARIABLE = re.compile(r"\$\{(\w+)\}|\$([A-Za-z_]\w*)|%([A-Za-z_]\w{2,})%")


def absolute_path(written: str, folder: Path, key: str) -> Path:
    """Expand the variables in the path of the input `key`, and take it from `folder` if it is relative."""

    def expand(match: re.Match[str]) -> str:
        name = match[1] or match[2] or match[3]
        if os.environ.get(name):
            return os.environ[name]
        if match[3] or os.path.lexists(folder / written):
            return match[0]
        raise InputError(f"`{key}` uses ${name}, which is not set. Set that variable, or write the path in full.")

    text = _VARIABLE.sub(expand, written.strip())
    if re.search(r"[\x00-\x1f]", text):
        raise InputError(f"`{key}` has a control character in its path. Write the path with forward slashes.")
    if re.match(r"[A-Za-z][\w+]+:[/\\]|[/\\]vsi", text):
        raise InputError(f"`{key}` is an address, not a file. Download the data, and give the file's path.")
    if os.name != "nt":
        if re.match(r"[A-Za-z]:[/\\]", text):
            raise InputError(f"`{key}` is on a Windows drive ({text}). Give a path relative to the pipeline file.")
        text = text.replace("\\", "/")
    path = folder / os.path.expanduser(text)  # noqa: PTH111 - Path.expanduser raises for an unknown user
    return Path(os.path.realpath(path.parent)) / path.name if path.name != ".." else Path(os.path.realpath(path))
