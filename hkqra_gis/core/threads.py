"""Sharing work that releases Python's lock between cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_Result = TypeVar("_Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parts(work: Callable[[int, int], _Result], count: int, part: int, threads: int) -> list[_Result]:
    """Call `work(start, stop)` over a range. The parts do not depend on `threads`, so neither does the result."""
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(lambda start: work(start, min(start + part, count)), range(0, max(count, 1), part)))
