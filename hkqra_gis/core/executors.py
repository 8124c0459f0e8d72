"""Where tiles run: in this process, or on Dask."""

import logging
import operator
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from types import ModuleType
from typing import Any, TypeVar

from hkqra_gis.core.errors import InputError

_CONNECT_S = 15


_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Workers:
    on_dask: bool
    scheduler: str | None
    count: int
    """Threads in this process, or the processes of a local cluster."""

    @property
    def threads_each(self) -> int:
        return 1 if self.on_dask else self.count

    def map(self, work: Callable[[_Item, Callable[..., Any]], _Result], items: Sequence[_Item]) -> list[_Result]:
        """Run `work(item, call)` here for each item. `call(function, *arguments)` runs a function on a worker."""
        if not self.on_dask:
            return [work(item, operator.call) for item in items]
        with dask_executor(self.scheduler, self.count) as (executor, slots):

            def call(function: Callable[..., Any], *arguments: Any) -> Any:
                return executor.submit(function, *arguments).result()

            waiters = ThreadPoolExecutor(2 * slots)
            try:
                return list(waiters.map(lambda item: work(item, call), items))
            finally:
                # After a fault, closing the cluster ends the calls that are still awaited.
                waiters.shutdown(wait=False, cancel_futures=True)


def has_dask() -> bool:
    return find_spec("distributed") is not None


@contextmanager
def dask_executor(scheduler: str | None, workers: int) -> Iterator[tuple[Executor, int]]:
    """The named cluster, or a local one that lasts as long as the block; and how many tasks it runs at once."""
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
        yield client.get_executor(pure=False), sum(client.nthreads().values())


@contextmanager
def _main_hidden() -> Iterator[None]:
    """A new worker process imports the main script, which would start the run again if it has no `__main__` guard."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
