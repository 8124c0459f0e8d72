"""Installing the engine that came in the zip, into a virtual environment in the QGIS profile."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Sequence

from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback

from . import engine, processes, pythons, spec

_FITNESS = "import sys, ensurepip, venv; sys.exit(sys.version_info < (3, 11) or sys.maxsize < 2**32)"
_LIBRARIES = "import ctypes, pip, sqlite3, ssl"
_USUAL_PACKAGES = 50
_LAST_LINES = 8


def install(python: str, wheels: str, feedback: QgsProcessingFeedback) -> Path:
    """The new engine's command. With `wheels`, nothing is downloaded. An earlier engine goes only if this one works."""
    if wheels and not any(Path(wheels).glob("*.whl")):
        raise QgsProcessingException(f"{wheels} holds no .whl files. Fill it with `pip wheel`, as the help describes.")
    home = Path(QgsApplication.qgisSettingsDirPath()) / "hkqra"
    home.mkdir(parents=True, exist_ok=True)
    earlier = list(home.glob("engine-*"))
    # An environment cannot be moved, so each is made where it will stay.
    folder = Path(tempfile.mkdtemp(prefix="engine-", dir=home))
    try:
        _make_environment(python, folder, feedback)
        feedback.setProgress(10)
        pip = [engine.program_in(folder, "python"), "-m", "pip", "install", "--disable-pip-version-check", "--no-input"]
        offline = ["--no-index", "--find-links", wheels] if wheels else []
        _step("Installing the engine", [*pip, "--only-binary=:all:", *offline, *spec.FOLDER.glob("*.whl")], feedback)
        program = engine.program_in(folder, "hkqra")
        engine.prove(program, feedback)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    for old in earlier:
        shutil.rmtree(old, ignore_errors=True)
    return program


def _make_environment(chosen: str, folder: Path, feedback: QgsProcessingFeedback) -> None:
    """From the first Python that serves. QGIS's own may run, and yet make an environment that does not."""
    feedback.setProgressText("Making the environment")
    faults = []
    for command in [[chosen]] if chosen else pythons.candidates():
        fault = _fault_of([*command, "-c", _FITNESS], feedback, "it is not a 64-bit Python 3.11 or later with `venv`")
        fault = fault or _fault_of([*command, "-m", "venv", "--clear", folder], feedback, "it makes no environment")
        if not fault:
            pythons.show_libraries(command[0], folder)
            probe = [engine.program_in(folder, "python"), "-c", _LIBRARIES]
            fault = _fault_of(probe, feedback, "its environment does not work")
        if not fault:
            feedback.pushInfo(f"Using {command[0]}")
            return
        faults.append(f"{command[0]}: {fault}")
    raise QgsProcessingException("\n".join([f"No Python that suits the engine was found. {pythons.remedy()}", *faults]))


def _fault_of(command: Sequence[object], feedback: QgsProcessingFeedback, meaning: str) -> str:
    """Nothing if the command succeeds; otherwise `meaning`, with its last words."""
    lines: list[str] = []
    try:
        if not processes.run(command, feedback, lines.append):
            return ""
    except QgsProcessingException as error:
        if feedback.isCanceled():
            raise
        lines.append(str(error))
    last = next((line for line in reversed(lines) if line), "")
    return f"{meaning} ({last})" if last else meaning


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
