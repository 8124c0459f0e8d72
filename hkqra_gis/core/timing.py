"""Where a run's time goes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

_watchers: list[Callable[[str], None]] = []


@contextmanager
def timed(timings_s: dict[str, float], name: str) -> Iterator[None]:
    """Add the block's seconds to `timings_s[name]`."""
    start = perf_counter()
    yield
    timings_s[name] = timings_s.get(name, 0.0) + perf_counter() - start
    for watcher in _watchers:
        watcher(name)


@contextmanager
def watching_steps(watcher: Callable[[str], None]) -> Iterator[None]:
    """Within the block, tell `watcher` the name of each timed step that ends, in any thread of this process."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)
