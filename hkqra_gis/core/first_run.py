"""The first run's wait for the compiler: saying why, and sharing it between cores.

A run compiles each kernel as it meets it. Meanwhile other processes work through `data/kernels.json`, which lists the
kernels in that order with their arguments' types, from its end. The run finds their work in Numba's store. So an
outdated list costs only time.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

NOTICE = "Compiling the models for this machine. It takes a minute or two, and only once after each install."
KERNELS = Path(__file__).with_name("data") / "kernels.json"
_MOST_PROCESSES = 6
"""Each takes half a gigabyte."""
_waiting: list[Callable[[], None]] = []


def listed_kernels() -> dict[str, list[Any]]:
    """Read the arguments' types by `module:kernel`."""
    return dict(json.loads(KERNELS.read_text(encoding="utf-8")))


def note_compiling(kernel: str) -> None:
    """Tell any run under way that Numba's store lacks this kernel."""
    while _waiting and kernel in listed_kernels():
        _waiting.pop()()


@contextmanager
def compiling_ahead(cores: int, tell: Callable[[str], None]) -> Iterator[None]:
    """If the block has to compile, `tell` the user once, and have the spare cores compile what it will need later."""
    with ExitStack() as stack:

        def begin() -> None:
            tell(NOTICE)
            with suppress(OSError):  # The run compiles whatever they do not.
                stack.enter_context(compilers(cores - 1))

        _waiting.append(begin)
        try:
            yield
        finally:
            with suppress(ValueError):
                _waiting.remove(begin)


@contextmanager
def compilers(count: int) -> Iterator[list[subprocess.Popen[bytes]]]:
    """Share the listed kernels among new processes, which last no longer than the block."""
    count = min(count, _MOST_PROCESSES)
    # With -P, so that no module in the working folder is taken for ours.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    processes = []
    try:
        for share in range(count):
            command = [sys.executable, "-P", "-m", __name__, str(share), str(count)]
            quiet = subprocess.DEVNULL
            processes.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment))
        yield processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def _example(kind: Any) -> Any:
    """Make a value of a listed type: `float32` or `float32[2]` for an array, a list for a tuple, a dict if named."""
    import numpy as np

    if isinstance(kind, dict):
        ((name, fields),) = kind.items()
        return resolve_name(name)(*_example(fields))
    if isinstance(kind, list):
        return tuple(map(_example, kind))
    dtype, _, shape = kind.partition("[")
    if not shape:
        return np.dtype(dtype).type(0)
    dimensions, _, flags = shape.partition("]")
    array = np.zeros((4,) * int(dimensions), dtype, order="F" if "F" in flags else "C")
    array.flags.writeable = "R" not in flags
    return array[..., ::2] if "A" in flags else array


def _compile(share: int, count: int) -> None:
    import gc

    gc.disable()
    for name, kinds in list(listed_kernels().items())[::-1][share::count]:
        kernel = resolve_name(name)
        kernel.compile(tuple(map(kernel.typeof_pyval, _example(kinds))))


if __name__ == "__main__":
    _compile(*map(int, sys.argv[1:]))
