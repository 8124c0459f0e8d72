"""Changing files where they may be read-only, or held for a moment by a virus scanner or an indexer, as on Windows."""

import os
import shutil
import stat
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from hkqra_gis.core.errors import InputError

_PAUSES_S = (0.0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_WRITERS = ("pyogrio", "rasterio", "sqlite3", "xlsxwriter")

_Result = TypeVar("_Result")


def patiently(action: Callable[[], _Result], *files: Path) -> _Result:
    """If permission is denied, clear the read-only flag of `files`, and try again for about three seconds."""
    for pause_s in _PAUSES_S:
        try:
            return action()
        except PermissionError:
            for file in files:
                _make_writable(file)
            time.sleep(pause_s)
    return action()


def _make_writable(path: Path) -> None:
    with suppress(OSError):
        if not path.is_symlink():
            path.chmod(path.stat().st_mode | stat.S_IWUSR)


def remove_tree(folder: Path) -> None:
    """Remove as much of a folder as can be removed."""

    def remove() -> None:
        shutil.rmtree(folder, ignore_errors=True)
        if folder.exists():
            for path in (folder, *folder.rglob("*")):
                _make_writable(path)
            shutil.rmtree(folder)

    with suppress(OSError):
        patiently(remove)


def is_from_a_writer(error: Exception) -> bool:
    """These libraries report a full disk with errors of their own."""
    return type(error).__module__.startswith(_WRITERS)


@contextmanager
def created(folder: Path) -> Iterator[None]:
    """Make the folder, and take it away again if the block fails."""
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        for each in missing:
            with suppress(OSError):
                each.rmdir()
        raise


@contextmanager
def adding_files(folder: Path) -> Iterator[Path]:
    """Yield an empty folder to write new files into. They all move into `folder`, or none does."""
    staging = folder / f".hkqra-draft-{uuid.uuid4().hex[:8]}"
    try:
        with created(folder):
            try:
                staging.mkdir()
                yield staging
                _move_all(staging, folder)
            finally:
                remove_tree(staging)
    except Exception as error:
        if not (isinstance(error, OSError) or is_from_a_writer(error)):
            raise
        raise InputError(
            f"{folder}: it cannot be written ({getattr(error, 'strerror', None) or error}). Nothing was saved. "
            "Check that the disk is not full and that you may write there, or choose another --out."
        ) from error


def _move_all(staging: Path, folder: Path) -> None:
    names = sorted(path.name for path in staging.iterdir())
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(f"{folder / taken[0]} is already there, and is never overwritten. Choose another --out.")
    try:
        for name in names:
            patiently(partial((staging / name).replace, folder / name))
    except BaseException:
        for name in names:
            (folder / name).unlink(missing_ok=True)
        raise
