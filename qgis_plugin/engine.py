"""Finding the `hkqra` command, checking its version, and calling it."""

from __future__ import annotations

import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from qgis import utils
from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsSettings

from . import processes, spec

SETTING = "hkqra/engine"
_VARIABLE = "HKQRA_ENGINE"
_REMEDY = "Run Plugins > Landslide risk > Set up the engine."
_LAST_LINES = 25
_checked: set[tuple[Path, float]] = set()


def program_in(environment: Path, name: str) -> Path:
    return environment / "Scripts" / f"{name}.exe" if sys.platform == "win32" else environment / "bin" / name


def locate() -> Path | None:
    """The engine that the variable names, or else the one that was set up, or else the one on the path."""
    if os.environ.get(_VARIABLE):
        return named(os.environ[_VARIABLE])
    saved = QgsSettings().value(SETTING, "")
    found = saved if saved and Path(saved).is_file() else shutil.which("hkqra")
    # Where pipx and uv put it. QGIS does not have the user's path on Windows or macOS.
    found = found or shutil.which("hkqra", path=str(Path.home() / ".local" / "bin"))
    return Path(found) if found else None


def named(text: str) -> Path:
    """From the command's path or name, or its virtual environment's folder."""
    path = Path(text).expanduser()
    return program_in(path, "hkqra") if path.is_dir() else Path(shutil.which(str(path)) or path)


def require_version(program: Path, feedback: QgsProcessingFeedback) -> None:
    """A later engine will do, because its commands and keys keep working."""
    if not program.is_file():
        source = f"{_VARIABLE} names" if os.environ.get(_VARIABLE) else "The engine is given as"
        raise QgsProcessingException(f"{source} {program}, but there is no such file. Name an installed hkqra command.")
    stamp = (program, program.stat().st_mtime)
    if stamp in _checked:
        return
    lines: list[str] = []
    processes.run([program, "--version"], feedback, lines.append)
    answer = "\n".join(lines[-_LAST_LINES:])
    found = re.search(r"hkqra, version (\S+)", answer)
    if not found:
        raise QgsProcessingException(f"{program} is not a working hkqra engine. {_REMEDY} It answered:\n{answer}")
    if _release(found[1]) < _release(spec.VERSION):
        raise QgsProcessingException(
            f"{program} is version {found[1]}, but this plugin needs {spec.VERSION} or later. Upgrade it. Or: {_REMEDY}"
        )
    _checked.add(stamp)


def prove(program: Path, feedback: QgsProcessingFeedback) -> None:
    """Run the sample, which also compiles the engine. Its version alone can be told with none of its libraries."""
    require_version(program, feedback)
    feedback.setProgressText("Trying the engine on the sample, which takes a minute or two")
    lines: list[str] = []
    with tempfile.TemporaryDirectory(prefix="hkqra-") as folder:
        status = processes.run([program, "demo", "--out", Path(folder, "demo")], feedback, lines.append)
        if status or not Path(folder, "demo", "risk.gpkg").is_file():
            problem = f"{program} starts, but cannot run the sample, so it was not set up. It answered:"
            raise QgsProcessingException("\n".join([problem, *lines[-_LAST_LINES:]]))


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]


def call(feedback: QgsProcessingFeedback, *arguments: object) -> str:
    """What the command printed. If it fails, its own message is raised."""
    program = locate()
    if program is None:
        raise QgsProcessingException(f"No engine was found. {_REMEDY} Or set {_VARIABLE} to an installed hkqra.")
    require_version(program, feedback)
    output = _Output(feedback)
    status = processes.run([program, *arguments], feedback, output.take)
    if status and output.errors:
        raise QgsProcessingException("\n".join(output.errors))
    if status:
        last = "\n".join(output.lines[-_LAST_LINES:])
        hint = " If it printed no error, the computer may have run out of memory."
        raise QgsProcessingException(f"The engine stopped with status {status}.{hint}\n{last}")
    feedback.setProgress(100)
    return "\n".join(output.lines)


def _aligned(line: str) -> str:
    """The desktop's log would close up the spaces in a table."""
    return line if utils.iface is None else re.sub(" (?= )", "\N{NO-BREAK SPACE}", line)


class _Output:
    """Sorts the engine's lines into progress, errors and the log."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self.feedback = feedback
        self.lines: list[str] = []
        self.errors: list[str] = []
        self._stage = ""

    def take(self, line: str) -> None:
        if line.startswith('{"stage": '):
            self._show_progress(json.JSONDecoder().raw_decode(line)[0])
        elif line.startswith("Error: ") or self.errors:  # A message may run over several lines.
            self.errors.append(re.sub("^Error: ", "", line))
        else:
            self.lines.append(line)
            if line.startswith("Warning: "):
                self.feedback.pushWarning(line)
            elif line:
                self.feedback.pushConsoleInfo(_aligned(line))

    def _show_progress(self, event: dict) -> None:
        self.feedback.setProgress(event["percent"])
        if event["stage"] != self._stage:
            self._stage = event["stage"]
            self.feedback.setProgressText(self._stage)
