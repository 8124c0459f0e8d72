"""Territory-wide landslide risk screening.

The names in `__all__`, here and in `hkqra_gis.studies`, are the Python interface. Every other module is internal.
"""

from __future__ import annotations

import os
from pathlib import Path

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.gdal_setup import own_gdal
from hkqra_gis.results import Results

__version__ = "0.2.0"
__all__ = ["InputError", "Results", "__version__", "read_results", "run"]


def run(
    path: str | os.PathLike[str] | None = None, out: str | os.PathLike[str] | None = None, **sections: object
) -> Results:
    """Run a pipeline and return its results as frames; with `out`, also write them to that folder.

    Each keyword is a top-level key, or a section as a dict, and overrides the file at `path` key by key. None removes
    a key. An input is a path, a GeoDataFrame or a DataFrame, alone or as the `path` in a dict of its options. It
    replaces the file's input, options and all. Paths in keywords are relative to the working folder.

    Raises `InputError` for bad input.
    """
    with own_gdal():
        from hkqra_gis.pipeline import run_pipeline

        return run_pipeline(path, out, keywords=sections)


def read_results(folder: str | os.PathLike[str]) -> Results:
    """Read a result folder, of this or an earlier release, as the `Results` that its run returned.

    Raises `InputError` if it is not a whole result folder.
    """
    with own_gdal():
        from hkqra_gis.tools.read_results import results_in

        return results_in(Path(folder))
