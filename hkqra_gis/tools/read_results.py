"""A whole result folder, as the `Results` that its run returned."""

from pathlib import Path

import pandas as pd

from hkqra_gis.assessment.review.own_columns import with_own_names
from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.publish.folder import manifest
from hkqra_gis.publish.rasters import HILLSHADE_NAME
from hkqra_gis.results import Results
from hkqra_gis.spec.corrections import BASELINE, SHAPE_KINDS
from hkqra_gis.spec.outputs import with_output_types


def results_in(path: Path) -> Results:
    """Read the layers, tables and rasters that the run wrote, and leave alone the user's own files beside them."""
    folder = ResultFolder(path)
    # A copy of the folder may have lost the hidden list.
    names = manifest.read(path.resolve()) or [file.name for file in path.iterdir() if ".kept-" not in file.name]
    files = [
        path / name for name in sorted(names) if name.endswith((".gpkg", ".csv", ".tif")) and name != HILLSHADE_NAME
    ]
    if lost := [file for file in files if not file.is_file()]:
        raise InputError(*(f"{file}: it is missing. Restore it, or run the pipeline again." for file in lost))
    copies = {f"{name}_{kind}" for name in folder.layer_names for kind in SHAPE_KINDS}
    layers = sorted(folder.layer_names - copies - {BASELINE, "layer_styles"})
    rasters = {file.stem: folder.raster(file.name) for file in files if file.suffix == ".tif"}
    results = Results(
        layers={name: _as_written(folder, name) for name in layers},
        tables={file.stem: folder.table(file.stem) for file in files if file.suffix == ".csv"},
        rasters={name: raster.masked() for name, raster in rasters.items() if raster},
        summary=folder.summary,
    )
    return with_own_names(results)


def _as_written(folder: ResultFolder, name: str) -> pd.DataFrame:
    """A layer without the fields that came after its release."""
    layer = with_output_types(folder.layer(name)).drop(columns=[field.name for field in folder.newer_fields[name]])
    return layer.astype({column: "str" for column, dtype in layer.dtypes.items() if dtype == "object"})
