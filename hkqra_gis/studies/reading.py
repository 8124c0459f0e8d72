"""Reading a study's own tables and settings."""

from functools import reduce
from typing import Any

import pandas as pd

from hkqra_gis.assessment.context import Context
from hkqra_gis.core.errors import InputError
from hkqra_gis.core.problems import Problems
from hkqra_gis.ingest.vector import layers
from hkqra_gis.spec.field import InputSpec
from hkqra_gis.spec.section import Section
from hkqra_gis.spec.source import LayerSource
from hkqra_gis.spec.studies.section import StudySection


def read_table(source: LayerSource, spec: InputSpec, context: Context) -> pd.DataFrame:
    return layers.read_layer(source, spec, context.inputs.crs, context.problems)


def read_polygons(source: LayerSource, spec: InputSpec, context: Context) -> pd.DataFrame:
    """Areas must be in true metres, so where no other input has set the run's CRS, this layer does."""
    layer = read_table(source, spec, context)
    if "geometry" in layer and layer.crs is None:
        raise InputError(f'{layers.subject(spec.name, source)}: it states no CRS. Set crs = "EPSG:..." for it.')
    return layer


def file_of(spec: InputSpec, section: StudySection) -> str:
    """A table's key and its file, to open a message with."""
    source: Any = reduce(getattr, spec.name.split(".")[1:], section)
    return f"{spec.name} ({source.path.name})"


def note_defaults(name: str, section: Section, keys: tuple[str, ...], problems: Problems) -> None:
    """List each of `keys` that the section leaves at its default."""
    for key in keys:
        if key not in section.model_fields_set:
            value = getattr(section, key)
            problems.note(name, f"{key} is not given", f"used {list(value) if isinstance(value, tuple) else value}")
