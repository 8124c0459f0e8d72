"""Writing layers, here or in a second process. GDAL holds Python's lock as it writes, so a thread would gain nothing.

That process runs this file as a script, so it imports nothing of the package.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

LayerArguments = dict[str, Any]
"""What `pyogrio.write_arrow` is called with."""


def write_here(layers: Iterable[LayerArguments]) -> None:
    import pyogrio

    # The folder is seen onto the disk once it is whole, so SQLite need not wait for the disk after each step.
    options = {"OGR_SQLITE_SYNCHRONOUS": "OFF", "OGR_SQLITE_JOURNAL": "MEMORY"}
    before = {name: pyogrio.get_gdal_config_option(name) for name in options}
    pyogrio.set_gdal_config_options(options)
    try:
        for layer in layers:
            pyogrio.write_arrow(**layer)
    finally:
        pyogrio.set_gdal_config_options(before)


def write_apart(layers: Iterable[LayerArguments]) -> bool:
    """Returns whether all were written. If not, the caller should write them itself, and so meet the error."""
    # Inside QGIS and the like, the executable is the host program.
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return False
    # Larger pages waste less room around large shapes.
    environment = {"OGR_SQLITE_PRAGMA": "page_size=32768", **os.environ}
    command, pipe, nowhere = [sys.executable, "-P", __file__], subprocess.PIPE, subprocess.DEVNULL
    with (
        suppress(OSError),
        subprocess.Popen(command, stdin=pipe, stdout=nowhere, stderr=nowhere, env=environment) as process,
        ThreadPoolExecutor(1) as sender,
    ):
        try:
            for sending in [sender.submit(_send, layer, process.stdin) for layer in layers]:
                sending.result()
            _send(None, process.stdin)
            return process.wait() == 0
        finally:
            process.kill()
            process.wait()
    return False


def _send(layer: LayerArguments | None, pipe: IO[bytes] | None) -> None:
    assert pipe is not None
    pickle.dump(layer, pipe, protocol=5)
    pipe.flush()


def _write_what_is_sent() -> None:
    # pyogrio would import these if it could, which takes longer than all the rest.
    sys.modules.update(dict.fromkeys(("geopandas", "pandas", "pyproj", "shapely")))  # type: ignore[arg-type]
    write_here(iter(lambda: pickle.load(sys.stdin.buffer), None))


if __name__ == "__main__":
    _write_what_is_sent()
