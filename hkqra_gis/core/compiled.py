"""A folder for Numba's compiled code, where the package and the user's home are both read-only."""

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

import platformdirs

from hkqra_gis.core.cache import cache_folder
from hkqra_gis.core.errors import InputError

_VARIABLE = "NUMBA_CACHE_DIR"
_IN_PACKAGE = Path(__file__).parent.parent / "terrain" / "__pycache__"


def find_room_for_compiled_code() -> None:
    """If Numba can write to none of its own folders, point it at the cache, or else at one that lasts for this run."""
    usual = (os.environ.get(_VARIABLE), _IN_PACKAGE, platformdirs.user_cache_dir("numba", appauthor=False))
    if any(folder and _is_writable(Path(folder)) for folder in usual):
        return
    folder = cache_folder().absolute() / "compiled"
    if not _is_writable(folder):
        try:
            # Never a shared name: whoever could write there could have this process run their code.
            folder = Path(tempfile.mkdtemp(prefix="hkqra-compiled-"))
        except OSError:
            raise InputError("No folder can hold the compiled code. Set HKQRA_CACHE to one you may write to.") from None
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    os.environ[_VARIABLE] = str(folder)  # Workers inherit it.
    if numba := sys.modules.get("numba"):
        numba.config.CACHE_DIR = str(folder)


def _is_writable(folder: Path) -> bool:
    # Not by tempfile, which on Windows tries name after name in a folder that refuses them all.
    probe = folder / f"probe-{os.urandom(8).hex()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True
