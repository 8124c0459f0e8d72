"""A study called from Python, which takes the same road as one in a pipeline file."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from hkqra_gis.assessment.assembly import assemble
from hkqra_gis.assessment.context import Context
from hkqra_gis.core.gdal_setup import own_gdal
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest import read_inputs
from hkqra_gis.ingest.pipeline_file import settings_from
from hkqra_gis.results import Results
from hkqra_gis.spec.pipeline_file import STUDY_INPUT_SPECS
from hkqra_gis.studies.stage import run_studies


def run_sections(sections: dict[str, dict[str, Any]]) -> Results:
    with own_gdal(), tempfile.TemporaryDirectory() as folder:
        settings = settings_from(_as_document(sections, Path(folder), ()), Path.cwd())
        problems = Problems()
        context = Context(settings, read_inputs(settings, problems), problems)
        return assemble(context, run_studies(context))


def _as_document(value: Any, folder: Path, keys: tuple[str, ...]) -> Any:
    """Plain values, as TOML would give. An input table becomes a file, so that ingest holds it to a file's rules."""
    if isinstance(value, pd.DataFrame):
        is_input = ".".join(keys).removesuffix(".path") in STUDY_INPUT_SPECS
        return str(_saved(value, folder / keys[-1])) if is_input else value.to_dict("records")
    if isinstance(value, Mapping):
        return {name: _as_document(item, folder, (*keys, name)) for name, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_as_document(item, folder, keys) for item in value]
    return value


def _saved(frame: pd.DataFrame, stem: Path) -> Path:
    frame = frame.reset_index(drop=not any(frame.index.names))
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name:
        frame.to_file(stem.with_suffix(".gpkg"))
        return stem.with_suffix(".gpkg")
    frame.to_csv(stem.with_suffix(".csv"), index=False)
    return stem.with_suffix(".csv")
