"""Result folders, and copies of their GeoPackages."""

from __future__ import annotations

import json
import shutil
import sqlite3
import uuid
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path, PurePath
from typing import Any, Iterator

from qgis.core import QgsProcessingException, QgsProcessingUtils

from . import pipeline_file

GEOPACKAGE = "risk.gpkg"
SUMMARY = "summary.json"
INPUTS = "inputs"
"""Within a result folder: copies of the inputs that have no lasting file of their own."""


@contextmanager
def new_folder(wanted: Path) -> Iterator[Path]:
    """`wanted` if it is new or empty, and otherwise a new folder within it. A failed run leaves nothing."""
    try:
        is_used = wanted.exists() and any(wanted.iterdir())
        folder = unused(wanted / "run") if is_used else wanted
        was_there = folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise QgsProcessingException(f"{wanted} cannot hold the results ({error.strerror}). Choose another.") from None
    try:
        yield folder
    except BaseException:
        for path in (folder / pipeline_file.NAME, folder / INPUTS, *folder.glob(".hkqra-*")):
            with suppress(OSError):
                (shutil.rmtree if path.is_dir() else Path.unlink)(path)
        if not was_there:
            with suppress(OSError):
                folder.rmdir()
        raise


def unused(path: Path) -> Path:
    numbered = (path.with_name(f"{path.stem}-{number}{path.suffix}") for number in count(2))
    return next(each for each in numbered if not each.exists()) if path.exists() else path


def input_copy(folder: Path, file_name: str) -> Path:
    (folder / INPUTS).mkdir(exist_ok=True)
    return folder / INPUTS / file_name


def is_temporary(path: Path) -> bool:
    """Whether QGIS deletes it on closing."""
    return Path(QgsProcessingUtils.tempFolder()).resolve() in path.resolve().parents


def summary(folder: Path) -> dict[str, Any]:
    try:
        return json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError):
        raise QgsProcessingException(f"{folder} has no readable {SUMMARY}. Choose the folder of a run.") from None


def keys_of(folder: Path) -> dict[str, Any]:
    """The keys that the run's pipeline file set, with absolute paths."""
    keys = summary(folder).get("settings_given")
    if keys is None:
        raise QgsProcessingException(
            f"{folder} was written by an older engine, which did not record its pipeline file. "
            'Give that file to "Run a pipeline file", and choose the new results here.'
        )
    return keys


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a server's name after `file://`, so that of a network path goes into the path itself."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def copy_geopackage(source: Path, target: Path) -> None:
    """Through SQLite, because what QGIS has saved may still be in a log beside the file."""
    try:
        with closing(sqlite3.connect(f"{sqlite_uri(source.absolute())}?mode=ro", uri=True)) as original:
            original.execute("SELECT count(*) FROM gpkg_contents").fetchall()
            with writing(target) as draft, closing(sqlite3.connect(draft)) as copy:
                original.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE").fetchall()
    except sqlite3.Error as error:
        raise QgsProcessingException(f"The GeoPackage {source} cannot be copied to {target} ({error}).") from None


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a draft to write, which takes the place of `path` once it is whole."""
    draft = path.with_name(f".hkqra-draft-{uuid.uuid4().hex[:8]}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(path)
    except OSError as error:
        raise QgsProcessingException(f"{path} cannot be written ({error.strerror}). Choose another file.") from None
    finally:
        with suppress(OSError):
            draft.unlink()
