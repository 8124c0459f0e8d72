"""Finding a Python that can hold the engine. QGIS's PATH is no guide on Windows or macOS."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path
from typing import Iterator

# The engine's libraries have wheels for these. Any later version is tried after them.
_VERSIONS = ("3.13", "3.12", "3.11", "3.14")
_CONDAS = ("miniforge3", "miniconda3", "anaconda3")
_MAC_FOLDERS = (
    "/Library/Frameworks/Python.framework/Versions/{version}/bin",
    "/opt/homebrew/bin",
    "/usr/local/bin",
    "/opt/local/bin",
)
_WINDOWS_FOLDERS = (
    ("LOCALAPPDATA", "Programs/Python/Python{digits}"),
    ("LOCALAPPDATA", "Python/pythoncore-{version}-64"),
    ("PROGRAMFILES", "Python{digits}"),
    ("SYSTEMDRIVE", "Python{digits}"),
)
_APPLES_STUB = "/usr/bin/python3"
"""It is too old, and where it is not installed it opens a dialog."""
_REMEDIES = {
    "win32": "Install the 64-bit Python 3.13 from python.org",
    "darwin": "Install Python 3.13 from python.org, or with `brew install python@3.13`",
}


def candidates() -> Iterator[list[str]]:
    """The command of each Python that is there, the likeliest to serve first."""
    seen = {_APPLES_STUB} if sys.platform == "darwin" else set()
    for name, *arguments in _commands():
        program = shutil.which(name)
        if program and program not in seen:
            seen.add(program)
            yield [program, *arguments]


def _commands() -> Iterator[list[str]]:
    is_windows = sys.platform == "win32"
    yield from ([str(path)] for version in _VERSIONS for path in _usual_places(version))
    yield ["py", "-3"]
    yield from ([name] for name in ("python3", "python", *(f"python{version}" for version in _VERSIONS)))
    # QGIS's own comes last. An environment made from it takes none of its packages.
    for prefix in (*(Path.home() / name for name in _CONDAS), Path(sys.base_prefix)):
        yield [str(prefix / ("python.exe" if is_windows else "bin/python3"))]


def _usual_places(version: str) -> Iterator[Path]:
    names = {"version": version, "digits": version.replace(".", "")}
    if sys.platform == "win32":
        for variable, folder in _WINDOWS_FOLDERS:
            if os.environ.get(variable):
                yield Path(os.environ[variable] + "/", folder.format(**names), "python.exe")
    elif sys.platform == "darwin":
        for folder in (*_MAC_FOLDERS, "~/.local/bin"):
            yield Path(folder.format(**names), f"python{version}").expanduser()


def remedy() -> str:
    elsewhere = "Install Python 3.11 or later with `venv` (on Debian and Ubuntu, the package python3-venv)"
    return f"{_REMEDIES.get(sys.platform, elsewhere)}. If it is still not found, choose its program under Python."


def show_libraries(program: str, environment: Path) -> None:
    """Tell an environment made from OSGeo4W's Python where SQLite and OpenSSL are.

    That Python finds them through a sitecustomize.py among its packages, which the environment does not see.
    """
    root = os.environ.get("OSGEO4W_ROOT")
    if sys.platform == "win32" and root and Path(root).resolve() in Path(program).resolve().parents:
        libraries = ascii(str(Path(root).resolve() / "bin"))
        line = f"import os; os.path.isdir({libraries}) and os.add_dll_directory({libraries})\n"
        (environment / "Lib" / "site-packages" / "osgeo4w.pth").write_text(line, encoding="ascii")
