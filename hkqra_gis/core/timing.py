"""Where a run's time goes."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


@contextmanager
def timed(timings_s: dict[str, float], name: str) -> Iterator[None]:
    """Add the block's seconds to `timings_s[name]`."""
    start = perf_counter()
    yield
    timings_s[name] = timings_s.get(name, 0.0) + perf_counter() - start
