"""Changing files where they may be read-only, or held for a moment by a virus scanner or an indexer, as on Windows."""

import os
import shutil
import stat
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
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
def adding_files(folder: Path, is_own: Callable[[Path], bool] = lambda _: False) -> Iterator[Path]:
    """Yield an empty folder to write files into. They all move into `folder`, or none does.

    A file that is already there is replaced only if `is_own` knows it for the command's earlier work.
    """
    work = folder / f".hkqra-draft-{uuid.uuid4().hex[:8]}"
    try:
        with created(folder):
            try:
                (staging := work / "new").mkdir(parents=True)
                yield staging
                _move_all(staging, folder, is_own)
            finally:
                remove_tree(work)
    except Exception as error:
        if not (isinstance(error, OSError) or is_from_a_writer(error)):
            raise
        raise InputError(
            f"{folder}: it cannot be written ({getattr(error, 'strerror', None) or error}). Nothing was changed. "
            "Check that the disk is not full, that you may write there and that no file is open, or change --out."
        ) from error


def write_together(contents: dict[Path, bytes], is_own: Callable[[Path], bool]) -> None:
    """Write files that share a folder, as `adding_files` does. An empty file is replaced too, as nothing is lost."""
    (folder,) = {path.parent for path in contents}
    with adding_files(folder, lambda path: path.is_file() and (not path.stat().st_size or is_own(path))) as staging:
        for path, content in contents.items():
            (staging / path.name).write_bytes(content)


def _move_all(staging: Path, folder: Path, is_own: Callable[[Path], bool]) -> None:
    drafts = sorted(staging.iterdir())
    moves = []
    for draft in drafts:
        if os.path.lexists(path := folder / draft.name):
            if not is_own(path):
                raise InputError(
                    f"{path} is already there, and is not as this command wrote it, so it is never overwritten. "
                    "Choose another --out."
                )
            # The last move completes the change, so what it replaces need not be kept.
            if draft != drafts[-1]:
                moves.append((path, staging.with_name(f"earlier-{draft.name}")))
        with patiently(partial(draft.open, "rb+")) as file:
            os.fsync(file.fileno())  # Or a power cut could leave it hollow.
        moves.append((draft, path))
    with ExitStack() as undo:
        for source, target in moves:
            patiently(partial(source.replace, target))
            undo.callback(patiently, partial(target.replace, source))
        undo.pop_all()
