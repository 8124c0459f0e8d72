"""How a pipeline file names an input."""

from pathlib import Path
from typing import Any

import pydantic

from hkqra_gis.spec.section import Positive, Section

Value = str | bool | float


class Source(Section):
    """A file. A bare string stands for `{ path = ... }`."""

    path: Path
    """Relative to the pipeline file; $VARIABLES expand."""
    crs: str | None = None
    """The file's CRS, where it states none or a wrong one."""

    @pydantic.model_validator(mode="before")
    @classmethod
    def _from_bare_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | Path) else value


class DemSource(Source):
    """The elevation model."""

    sea_level: float | None = None
    """Cells at or below this height are sea."""
    cell_size: Positive | None = None
    """Resample to cells of this many metres."""


class LayerSource(Source):
    """A vector layer or a table."""

    layer: str | None = None
    """The layer or sheet, where the file has several."""
    encoding: str | None = None
    """The text encoding, where the file does not state it."""
    where: str | None = None
    """An SQL condition on the file's own columns; only the records that meet it are read."""
    fields: dict[str, str] = pydantic.Field(default_factory=dict)
    """Our field name = the file's column."""
    values: dict[str, dict[str, Value]] = pydantic.Field(default_factory=dict)
    """For each of our fields: the file's value = ours."""
    defaults: dict[str, Value] = pydantic.Field(default_factory=dict)
    """Our field name = the value for records that have none."""
