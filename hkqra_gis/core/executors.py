"""Where tiles run: in this process, or on Dask."""

import asyncio
import logging
import operator
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from types import ModuleType
from typing import Any, TypeVar

from hkqra_gis.core.cache import code_digest
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.gdal_setup import own_gdal

_CONNECT_S = 15
_LOOK_S = 1.0
_RESUME = "Tiles that are finished stay in the cache, if it is on, so the next run resumes."
_LESS_MEMORY = f"Give the workers more memory, or set a smaller compute.tile_m. {_RESUME}"
_OTHER_CODE = (
    "compute.scheduler: a Dask worker lacks this version of hkqra_gis or of its libraries, so its results could "
    "differ. Install the same versions on every worker, and restart them."
)


_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Workers:
    on_dask: bool
    scheduler: str | None
    count: int
    """Threads in this process, or the processes of a local cluster."""

    def map(self, work: Callable[[_Item, Callable[..., Any]], _Result], items: Sequence[_Item]) -> list[_Result]:
        """Run `work(item, call)` here for each item. `call(function, *arguments)` runs a function on a worker."""
        if not self.on_dask:
            with ThreadPoolExecutor(self.count) as pool:
                return list((pool.map if self.count > 1 else map)(lambda item: work(item, operator.call), items))
        with _dask_client(self.scheduler, self.count) as client:
            call = partial(_call_on, client)
            waiters = ThreadPoolExecutor(2 * max(sum(client.nthreads().values()), 1))
            try:
                return list(waiters.map(lambda item: work(item, call), items))
            finally:
                # After a fault, closing the cluster ends the calls that are still awaited.
                waiters.shutdown(wait=False, cancel_futures=True)


def has_dask() -> bool:
    return find_spec("distributed") is not None


def _call_on(client: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    from distributed import KilledWorker

    try:
        future = client.submit(_run_as_the_client_would, code_digest(), function, *arguments, pure=False)
        return _awaited(client, future)
    except MemoryError:
        raise InputError(f"compute: a Dask worker ran out of memory. {_LESS_MEMORY}") from None
    except KilledWorker:
        raise InputError(
            f"compute: each Dask worker that took one of the tiles died, most likely for want of memory. {_LESS_MEMORY}"
        ) from None
    except (CancelledError, ConnectionError) as error:
        raise InputError(f"compute: the Dask scheduler was lost ({error}). Start it again. {_RESUME}") from None


def _run_as_the_client_would(digest: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Checked with each task, as a worker may join at any time."""
    with own_gdal():
        if code_digest() != digest:
            raise InputError(_OTHER_CODE)
        return function(*arguments)


def _awaited(client: Any, future: Any) -> Any:
    """Dask itself would wait for ever for a new worker, or for one that has paused with its memory full."""
    # Not `future.result(timeout)`, which would cancel the transfer of a large result, and of others sent with it.
    fetch = asyncio.run_coroutine_threadsafe(client.gather(future, asynchronous=True), client.loop.asyncio_loop)
    last_seen = time.monotonic()
    while wait([fetch], _LOOK_S).not_done:
        states = [worker["status"] for worker in client.scheduler_info(n_workers=-1).get("workers", {}).values()]
        if "running" in states:
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > 2 * _CONNECT_S:
            if "paused" in states:
                raise InputError(f"compute: every Dask worker has paused, with its memory full. {_LESS_MEMORY}")
            raise InputError(
                "compute: the Dask cluster has lost its last worker, perhaps for want of memory. "
                f"Start its workers again. {_RESUME}"
            )
    return fetch.result()


def _require_same_code(client: Any) -> None:
    """Before any task is sent, since a worker with other code may be unable even to unpack one."""
    answers = client.run(code_digest, on_error="return")
    if any(answer != code_digest() and not isinstance(answer, OSError) for answer in answers.values()):
        raise InputError(_OTHER_CODE)


@contextmanager
def _dask_client(scheduler: str | None, workers: int) -> Iterator[Any]:
    """A client of the named cluster, or of a local one that lasts as long as the block."""
    if not has_dask():
        raise InputError(
            "compute.scheduler needs Dask. Install the package with its extra, as in: pip install '.[dask]'"
        )
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        address: Any = scheduler
        if scheduler is None:
            stack.enter_context(_main_hidden())
            address = stack.enter_context(
                LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    memory_limit=None,
                    silence_logs=logging.ERROR,
                )
            )
        try:
            client = stack.enter_context(Client(address, timeout=_CONNECT_S, set_as_default=False))
            client.wait_for_workers(1, timeout=4 * _CONNECT_S)
        except (OSError, ValueError) as error:
            raise InputError(
                f"compute.scheduler: no Dask cluster with a worker answers at '{scheduler}' ({error}). "
                "Start it, or remove the key to work on this machine."
            ) from error
        if scheduler is not None:
            _require_same_code(client)
        yield client
        if scheduler is None:
            # A heartbeat that is under way as the cluster closes would print a traceback, though all went well.
            client.run(logging.disable, on_error="ignore")


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A new worker process imports the main script, which would start the run again if it has no `__main__` guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
