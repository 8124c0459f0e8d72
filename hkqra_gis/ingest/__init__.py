"""Files to clean, typed frames and grids in one CRS. Nothing else reads an input file."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from hkqra_gis.ingest.pipeline_file import input_paths, load_pipeline

if TYPE_CHECKING:
    from hkqra_gis.ingest.inputs import Inputs, read_inputs
    from hkqra_gis.ingest.raster.dem import Dem
    from hkqra_gis.ingest.vector.layers import read_layer

__all__ = ["Dem", "Inputs", "input_paths", "load_pipeline", "read_inputs", "read_layer"]

# These bring in GDAL and pandas, which a mistake in the pipeline file should not have to wait for.
_LAZY_MODULES = {"Dem": "raster.dem", "Inputs": "inputs", "read_inputs": "inputs", "read_layer": "vector.layers"}


def __getattr__(name: str) -> object:
    if name not in _LAZY_MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_LAZY_MODULES[name]}"), name)
