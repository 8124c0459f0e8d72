"""Running another program, free of QGIS's environment, so that it can be cancelled."""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Callable, Sequence

from qgis.core import QgsProcessingException, QgsProcessingFeedback

# QGIS points these at its own Python and libraries, which would displace those that come with the engine.
_QGIS_VARIABLES = ("PYTHON", "PROJ_", "GDAL_", "OGR_", "GEOTIFF_", "QT_", "__PYVENV_LAUNCHER__")
_PLAIN_TEXT = {"PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1", "NO_COLOR": "1", "COLUMNS": "110"}
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
_POLL_S = 0.1


def environment() -> dict[str, str]:
    kept = {name: value for name, value in os.environ.items() if not name.upper().startswith(_QGIS_VARIABLES)}
    return {**kept, **_PLAIN_TEXT}


def run(command: Sequence[object], feedback: QgsProcessingFeedback, on_line: Callable[[str], None]) -> int:
    """Give each line of output and errors to `on_line`, and return the exit status. Nothing outlives the call."""
    try:
        process = subprocess.Popen(
            [str(part) for part in command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env=environment(),
            start_new_session=True,
            creationflags=_NO_WINDOW,
        )
    except OSError as error:
        raise QgsProcessingException(f"{command[0]} cannot be started ({error.strerror}).") from None
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=_read, args=(process.stdout, lines), daemon=True).start()
    try:
        while not feedback.isCanceled():
            try:
                line = lines.get(timeout=_POLL_S)
            except queue.Empty:
                if process.poll() is not None:  # A child that it left behind may be holding the pipe open.
                    _kill_family(process)
                continue
            if line is None:
                return process.wait()
            on_line(line.rstrip())
        raise QgsProcessingException("Cancelled.")
    finally:
        _kill_family(process)
        process.wait()


def _read(stream: IO[str], lines: queue.Queue[str | None]) -> None:
    with stream:
        for line in stream:
            lines.put(line)
    lines.put(None)


def _kill_family(process: subprocess.Popen[str]) -> None:
    """The process and those that it started, such as Dask's workers."""
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    elif process.poll() is None:
        command = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
        subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, creationflags=_NO_WINDOW, check=False)
