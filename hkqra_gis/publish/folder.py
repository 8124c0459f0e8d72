"""Replacing the results in a folder."""

import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing_results(out: Path, inputs: Iterable[Path]) -> Iterator[Path]:
    """Yield an empty folder to write into. If the block succeeds, its files replace the results in `out`."""
    staging, manifest = out / ".hkqra-new", out / ".hkqra-results.json"
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    try:
        yield staging
        names = sorted(path.name for path in staging.iterdir())
        for name in set(json.loads(manifest.read_text()) if manifest.exists() else ()) - set(names):
            (out / name).unlink(missing_ok=True)
        for name in names:
            (staging / name).replace(out / name)
        manifest.write_text(json.dumps(names))
    finally:
        shutil.rmtree(staging, ignore_errors=True)
