"""Territory-wide landslide risk screening.

The names in `__all__`, here and in `hkqra_gis.studies`, are the Python interface. Every other module is internal.
"""

from __future__ import annotations

import os

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.gdal_setup import own_gdal
from hkqra_gis.results import Results

__version__ = "0.2.0"
__all__ = ["InputError", "Results", "__version__", "run"]


def run(path: str | os.PathLike[str], out: str | os.PathLike[str] | None = None) -> Results:
    """Run a pipeline file and return its results as frames; with `out`, also write them to that folder.

    Raises `InputError` for bad input.
    """
    with own_gdal():
        from hkqra_gis.pipeline import run_pipeline

        return run_pipeline(path, out)
