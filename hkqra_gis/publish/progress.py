"""A run's progress for another program to read: one JSON object a line, on standard error."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

# How far a run with a DEM usually is when each step ends. A step that is not listed leaves the figure as it was.
_PERCENT_AFTER = {
    "ingest": 10,
    "facilities": 12,
    "slopes": 15,
    "read_grids": 20,
    "routing": 30,
    "toes": 38,
    "catchments": 48,
    "runout": 54,
    "outlines": 58,
    "hillsides": 65,
    "debris": 80,
    "studies": 82,
    "decisions": 88,
    "publish": 99,
}


class JsonProgress:
    def __init__(self) -> None:
        self._stage = ""
        self._percent = 0
        self._lock = Lock()

    @contextmanager
    def show_stage(self, label: str) -> Iterator[None]:
        self._report(label, self._percent)
        yield

    def tell(self, notice: str) -> None:
        self._report(notice, self._percent)

    def end_step(self, name: str) -> None:
        if _PERCENT_AFTER.get(name, 0) > self._percent:
            self._report(self._stage, _PERCENT_AFTER[name])

    def finish(self) -> None:
        self._report("Finished", 100)

    def _report(self, stage: str, percent: int) -> None:
        with self._lock:
            self._stage = stage
            self._percent = max(percent, self._percent)
            print(json.dumps({"stage": stage, "percent": self._percent}), file=sys.stderr, flush=True)
