"""A run's `Results`: the outputs of its stages, with the record of the run itself."""

import json
import platform
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from importlib import metadata

import pandas as pd
import pyproj

from hkqra_gis import __version__
from hkqra_gis.assessment.area import forget_problems_elsewhere
from hkqra_gis.assessment.context import Context
from hkqra_gis.assessment.drawing_layers import add_empty_landslides
from hkqra_gis.assessment.merging import merged
from hkqra_gis.assessment.review.first_release.fingerprints import with_fingerprints
from hkqra_gis.assessment.review.listing import finish_review
from hkqra_gis.ingest.raster.faults import warn_of_faults
from hkqra_gis.results import FORMAT_VERSION, Outputs, Results

_LIBRARIES = ("geopandas", "numba", "numpy", "pandas", "pyogrio", "pyproj", "rasterio", "scipy", "shapely")


def assemble(context: Context, parts: Iterable[Outputs]) -> Results:
    whole = merged(parts)
    add_empty_landslides(context, whole)
    finish_review(context, whole)
    for name in context.changed_rasters():
        context.problems.warn(name, "its file changed during the run", "old and new may be mixed, so run again")
    forget_problems_elsewhere(context, whole.layers)
    warn_of_faults(context.problems.rows, context.problems)
    crs = crs_of(context, whole.layers)
    files = context.inputs.contents
    summary = {
        "format_version": FORMAT_VERSION,
        **whole.summary,
        "warnings": context.problems.warnings,
        "problems": len(context.problems.rows),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "crs": crs.to_string() if crs else None,
        "settings": json.loads(context.settings.model_dump_json()),
        "settings_given": json.loads(context.settings.model_dump_json(exclude_unset=True)),
        "inputs": {name: {"path": str(file.path), "sha256": file.sha256} for name, file in files.items()},
        "versions": {
            "hkqra_gis": __version__,
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in _LIBRARIES},
        },
        "timings": context.timings_s,
    }
    tables = whole.tables | {"problems": context.problems.frame()}
    wanted = whole.rasters if context.settings.outputs.rasters else {}
    rasters = {name: replace(raster, crs=crs).masked() for name, raster in wanted.items()}
    return Results(with_fingerprints(whole.layers), tables, rasters, summary)


def crs_of(context: Context, layers: Mapping[str, pd.DataFrame]) -> pyproj.CRS | None:
    """Where no input under `[inputs]` has a position, a study's own layer sets the CRS."""
    stated = (context.inputs.crs, *(getattr(layer, "crs", None) for layer in layers.values()))
    return next((crs for crs in stated if crs is not None), None)
