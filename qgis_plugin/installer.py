"""Installing the engine that came in the zip, into a virtual environment in the QGIS profile."""

from __future__ import annotations

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Iterator, Sequence

from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback

from . import engine, processes, spec

_FITNESS = "import sys, ensurepip, venv; sys.exit(sys.version_info < (3, 11) or sys.maxsize < 2**32)"
_PYTHONS = ("python3", "python", "python3.13", "python3.12", "python3.11")
_USUAL_PACKAGES = 50
_LAST_LINES = 8


def install(python: str, wheels: str, feedback: QgsProcessingFeedback) -> Path:
    """The new engine's command. With `wheels`, nothing is downloaded. An earlier engine goes only if this one works."""
    if wheels and not any(Path(wheels).glob("*.whl")):
        raise QgsProcessingException(f"{wheels} holds no .whl files. Fill it with `pip wheel`, as the help describes.")
    base = _fit_python(python, feedback)
    home = Path(QgsApplication.qgisSettingsDirPath()) / "hkqra"
    home.mkdir(parents=True, exist_ok=True)
    earlier = list(home.glob("engine-*"))
    # An environment cannot be moved, so each is made where it will stay.
    folder = Path(tempfile.mkdtemp(prefix="engine-", dir=home))
    try:
        _step("Making the environment", [*base, "-m", "venv", folder], feedback)
        feedback.setProgress(10)
        pip = [engine.program_in(folder, "python"), "-m", "pip", "install", "--disable-pip-version-check", "--no-input"]
        offline = ["--no-index", "--find-links", wheels] if wheels else []
        _step("Installing the engine", [*pip, "--only-binary=:all:", *offline, *spec.FOLDER.glob("*.whl")], feedback)
        program = engine.program_in(folder, "hkqra")
        engine.require_version(program, feedback)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    for old in earlier:
        shutil.rmtree(old, ignore_errors=True)
    return program


def _fit_python(chosen: str, feedback: QgsProcessingFeedback) -> list[str]:
    for command in [[chosen]] if chosen else _pythons():
        if shutil.which(command[0]) and not processes.run([*command, "-c", _FITNESS], feedback, lambda line: None):
            return command
    raise QgsProcessingException(
        (f"{chosen} is not a" if chosen else "This computer seems to have no")
        + " 64-bit Python 3.11 or later with `venv` (on Debian and Ubuntu, the package python3-venv). "
        "Install one, and if it is not found, choose its program under Python."
    )


def _pythons() -> Iterator[list[str]]:
    yield ["py", "-3"]
    yield from ([name] for name in _PYTHONS)
    # QGIS's own serves as a base too: an environment made from it takes none of its packages.
    yield from ([str(Path(sys.base_prefix, name))] for name in ("python.exe", "bin/python3"))


def _step(title: str, command: Sequence[object], feedback: QgsProcessingFeedback) -> None:
    lines = []

    def show(line: str) -> None:
        lines.append(line)
        feedback.pushConsoleInfo(line)
        if line.startswith(("Collecting", "Processing")):
            feedback.setProgress(min(feedback.progress() + 60 / _USUAL_PACKAGES, 70))

    feedback.setProgressText(title)
    if processes.run(command, feedback, show):
        raise QgsProcessingException("\n".join([f"{title} failed.", *lines[-_LAST_LINES:]]))
