"""The hidden list of the files that a run wrote, which tells them from the user's own."""

import json
import os
import zlib
from functools import partial
from pathlib import Path

from hkqra_gis.core.disk import patiently

NAME = ".hkqra-results.json"


def read(folder: Path) -> dict[str, str]:
    """The fingerprint of each result, by its path within the folder. With no readable list, all is the user's."""
    try:
        listed = json.loads(patiently((folder / NAME).read_bytes))
    except (FileNotFoundError, ValueError):
        return {}
    if not isinstance(listed, dict):
        return {}
    return {name: mark for name, mark in listed.items() if folder in Path(os.path.normpath(folder / name)).parents}


def write(folder: Path) -> dict[str, str]:
    """List the folder's files, and see them all onto the disk, so that a power cut cannot leave them hollow."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    listed = {path.relative_to(folder).as_posix(): _fingerprint(path) for path in files}
    (folder / NAME).write_text(json.dumps(listed, indent=1), encoding="utf-8")
    for path in (*files, folder / NAME):
        with patiently(partial(path.open, "rb+"), path) as file:
            os.fsync(file.fileno())
    return listed


def is_unchanged(path: Path, fingerprint: str | None) -> bool:
    return fingerprint is not None and path.is_file() and _fingerprint(path) == fingerprint


def _fingerprint(path: Path) -> str:
    with patiently(lambda: path.open("rb")) as file:
        # SQLite's 100-byte header changes when QGIS merely opens a GeoPackage.
        checksum = zlib.crc32(b"" if (head := file.read(100)).startswith(b"SQLite format 3") else head)
        while block := file.read(1 << 22):
            checksum = zlib.crc32(block, checksum)
        return f"{file.tell()}:{checksum:08x}"
