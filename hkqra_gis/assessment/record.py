"""What summary.json says of the run itself."""

import json
import platform
from datetime import UTC, datetime
from importlib import metadata

from hkqra_gis import __version__
from hkqra_gis.assessment.context import Job
from hkqra_gis.results import FORMAT_VERSION

_LIBRARIES = ("geopandas", "numba", "numpy", "pandas", "pyogrio", "pyproj", "rasterio", "scipy", "shapely")


def record_run(job: Job) -> None:
    results, crs = job.results, job.inputs.crs
    # Layers are read at once, but rasters all through the run.
    for name in ("dem", "natural_terrain"):
        if not job.inputs.are_unchanged(name):
            job.problems.warn(name, "its file changed during the run", "old and new may be mixed, so run again")
    results.tables["problems"] = job.problems.frame()
    results.summary = {
        "format_version": FORMAT_VERSION,
        **results.summary,
        "warnings": job.problems.warnings,
        "problems": len(job.problems.rows),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "crs": crs.to_string() if crs else None,
        "settings": json.loads(job.settings.model_dump_json()),
        "inputs": {name: {"path": str(file.path), "sha256": file.sha256} for name, file in job.inputs.contents.items()},
        "versions": {
            "hkqra_gis": __version__,
            "python": platform.python_version(),
            **{name: metadata.version(name) for name in _LIBRARIES},
        },
        "timings": job.timings_s,
    }
