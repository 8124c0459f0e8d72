"""Sharing work that releases Python's lock between cores."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parts(work: Callable[[int, int], _Result], count: int, part: int, threads: int) -> list[_Result]:
    """Call `work(start, stop)` over a range. The parts do not depend on `threads`, so neither does the result."""
    with ThreadPoolExecutor(threads) as pool:
        each = pool.map if count > part else map
        return list(each(lambda start: work(start, min(start + part, count)), range(0, max(count, 1), part)))


@contextmanager
def in_background(threads: int) -> Iterator[Callable[..., Future[Any]]]:
    """Give a `start(function, *arguments)`, whose calls run in turn on another thread; or at once, with one thread."""
    pool = ThreadPoolExecutor(1)

    def start(function: Callable[..., Any], *arguments: object) -> Future[Any]:
        future = pool.submit(function, *arguments)
        if threads == 1:
            future.result()
        return future

    try:
        yield start
    finally:
        pool.shutdown(cancel_futures=True)
