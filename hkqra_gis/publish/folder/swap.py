"""Swapping one set of files for another, in a folder that also holds the user's files.

The files are moved one by one, under a journal from which a broken swap is undone. Where the system can exchange two
folders in one step, a stand-in made of hard links takes the folder's place meanwhile, so no mixture is ever seen.
"""

import ctypes
import json
import os
import shutil
import sys
import uuid
from contextlib import suppress
from pathlib import Path

from hkqra_gis.core.disk import patiently, remove_tree
from hkqra_gis.publish.folder.locks import LOCK

STAGING = ".hkqra-new"
_OLD = ".hkqra-old"
_DISCARDED = ".hkqra-discarded"
_JOURNAL = ".hkqra-journal"
_MOST_LINKS = 2000
_CURRENT_FOLDER = -100
_EXCHANGE = 2


def replace(folder: Path, outgoing: list[str], incoming: list[str]) -> None:
    """Take away `outgoing`, and bring in `incoming` from the staging folder."""
    stand_in = _stand_in_for(folder)
    real = folder.stat()
    linked = _make_stand_in(folder, stand_in, outgoing, incoming)
    try:
        hidden = linked is not None and _exchange(folder, stand_in)
        _move_files(stand_in if hidden else folder, outgoing, incoming)
    finally:
        if os.path.samestat(folder.stat(), real) or _exchange(folder, stand_in):
            # Keep any file that was saved in the moment that the stand-in was in place.
            for name in () if linked is None else set(_files_in(stand_in)) - linked:
                _move(stand_in / name, folder / name)
            remove_tree(stand_in)


def recover(folder: Path) -> None:
    """Put right whatever a killed run left."""
    _undo(folder)
    # Whichever of the folder and its stand-in was left aside, the other holds all of the user's files too.
    for leftover in (folder / STAGING, *folder.glob(f"{_DISCARDED}*"), _stand_in_for(folder)):
        remove_tree(leftover)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    patiently(lambda: source.replace(target), source, target)


def _remove(path: Path) -> None:
    patiently(lambda: path.unlink(missing_ok=True), path)


def _move_files(folder: Path, outgoing: list[str], incoming: list[str]) -> None:
    old = folder / _OLD
    # A new name, as the last run's may still hold a file that could not be removed.
    discarded = folder / f"{_DISCARDED}-{uuid.uuid4().hex[:8]}"
    try:
        old.mkdir()
        for name in outgoing:
            if os.path.lexists(folder / name):
                _move(folder / name, old / name)
        (folder / STAGING / _JOURNAL).write_text(json.dumps(incoming), encoding="utf-8")
        _move(folder / STAGING / _JOURNAL, old / _JOURNAL)
        for name in incoming:
            _move(folder / STAGING / name, folder / name)
        patiently(lambda: old.rename(discarded))
    except BaseException:
        _undo(folder)
        raise
    remove_tree(discarded)
    for parent in {(folder / name).parent for name in outgoing} - {folder}:
        with suppress(OSError):
            parent.rmdir()


def _undo(folder: Path) -> None:
    """Restore the old files. It may itself be cut short and run again."""
    old = folder / _OLD
    if not old.is_dir():
        return
    if (old / _JOURNAL).exists():
        for name in json.loads((old / _JOURNAL).read_bytes()):
            _remove(folder / name)
        _remove(old / _JOURNAL)
    for name in _files_in(old):
        _move(old / name, folder / name)
    patiently(lambda: shutil.rmtree(old))


def _files_in(folder: Path) -> list[Path]:
    return [path.relative_to(folder) for path in folder.rglob("*") if path.is_symlink() or not path.is_dir()]


def _stand_in_for(folder: Path) -> Path:
    return folder.parent / f".{folder.name}.hkqra-stand-in"


def _make_stand_in(folder: Path, stand_in: Path, outgoing: list[str], incoming: list[str]) -> set[Path] | None:
    """Link the folder as it is to become. Return the files linked, or None if that cannot be done."""
    left_out = {STAGING, *outgoing}
    entries = 0

    def skipped(parent: str, names: list[str]) -> list[str]:
        nonlocal entries
        entries += len(names)
        if entries > _MOST_LINKS or (LOCK in names and Path(parent) != folder):
            raise OSError("the folder holds too much, or another run")
        return [name for name in names if Path(parent, name).relative_to(folder).as_posix() in left_out]

    if sys.platform == "win32":
        return None
    try:
        shutil.copytree(folder, stand_in, symlinks=True, ignore=skipped, copy_function=os.link)
        for name in incoming:
            (stand_in / name).parent.mkdir(parents=True, exist_ok=True)
            os.link(folder / STAGING / name, stand_in / name)
    except OSError:
        return None
    return set(_files_in(stand_in))


def _exchange(first: Path, second: Path) -> bool:
    """Exchange two folders in one step, on Linux or macOS; False if the system or the disk cannot."""
    library = ctypes.CDLL(None)
    paths = (os.fsencode(first), os.fsencode(second))
    if hasattr(library, "renameat2"):
        return library.renameat2(_CURRENT_FOLDER, paths[0], _CURRENT_FOLDER, paths[1], _EXCHANGE) == 0
    return hasattr(library, "renamex_np") and library.renamex_np(*paths, _EXCHANGE) == 0
