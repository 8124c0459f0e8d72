"""Whether another run, or another program, is using the results."""

import errno
import os
import re
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from hkqra_gis.core.disk import patiently
from hkqra_gis.core.errors import InputError

LOCK = ".hkqra-lock"
_VIEWERS = re.compile("qgis|soffice|excel", re.IGNORECASE)
_HELD = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)
_UNEDITABLE = (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_READONLY)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder for this run. The system lets go when the process ends, however it ends."""
    path = folder / LOCK
    descriptor = patiently(lambda: os.open(path, os.O_RDWR | os.O_CREAT, 0o666), path)
    # A run that ends removes its lock file, so the one that was opened may no longer be the folder's.
    if not (_try_lock(descriptor) and path.exists() and os.path.samestat(os.fstat(descriptor), path.stat())):
        os.close(descriptor)
        raise InputError(f"{folder}: another run is writing to this folder. Wait for it, or choose another with --out.")
    try:
        yield
    finally:
        if sys.platform == "win32":  # Windows removes no file that is open.
            os.close(descriptor)
        with suppress(OSError):
            path.unlink()
        if sys.platform != "win32":
            os.close(descriptor)


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in (errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS)  # Some network drives have no locks.
    return True


def require_closed(results: list[Path]) -> None:
    """Refuse to replace a file that is open, since edits to it would be lost."""
    viewed = _open_in_viewers() if results and sys.platform != "win32" else set()
    for path in results:
        remedy = "Close it there and run again, or choose another folder with --out."
        logs = [path.name + end for end in ("-wal", "-journal") if path.with_name(path.name + end).exists()]
        if logs:
            # Beside a new GeoPackage, the old one's log would corrupt it.
            remedy += f" If it is not open, {logs[0]} was left by a crash: open it in QGIS and close it again."
        if logs or str(path) in viewed or _is_held(path):
            raise InputError(f"{path} is open in QGIS or another program, so nothing was replaced. {remedy}")


def _is_held(path: Path) -> bool:
    if sys.platform == "win32":
        try:
            patiently(lambda: path.rename(path), path)
        except PermissionError:
            return True
    if path.suffix == ".gpkg":
        try:
            # By its name, since the URI of a network path is not one that SQLite takes.
            with closing(sqlite3.connect(path, timeout=0)) as database:
                database.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            kind = error.sqlite_errorcode & 0xFF
            if kind not in (*_HELD, *_UNEDITABLE):
                raise InputError(
                    f"{path} may be open in another program: it cannot be checked ({error}). Nothing was replaced. "
                    "Choose another folder with --out."
                ) from None
            return kind in _HELD
    return False


def _open_in_viewers() -> set[str]:
    """A program that only displays a file holds no lock on it."""
    import psutil

    paths: set[str] = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if _VIEWERS.search(process.name()):
                paths.update(file.path for file in process.open_files())
    return paths
