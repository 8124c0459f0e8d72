"""How a pipeline file names an input."""

from pathlib import Path
from typing import Annotated, Any, Literal

import pydantic

from hkqra_gis.spec.section import (
    Section,
)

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
        keys = {"path": value} if isinstance(value, str | Path) else value
        if isinstance(keys, dict) and isinstance(keys.get("path"), str) and not keys["path"].strip():
            raise ValueError("the path is empty; give one, or remove the input")
        return keys


class DemSource(Source):
    """The elevation model."""

    sea_level: Annotated[float, pydantic.Field(ge=-500, le=8900)] | None = None
    """Cells at or below this height are sea."""
    cell_size: Annotated[float, pydantic.Field(ge=0.01, le=1000)] | None = None
    """Resample to cells of this many metres."""
    height_unit: Literal["m", "ft", "dm", "cm", "mm"] | None = None
    """The unit of the file's heights, where it states none or a wrong one."""


class LayerSource(Source):
    """A vector layer or a table."""

    layer: str | None = None
    """The layer or worksheet, where the file has several."""
    encoding: str | None = None
    """The text encoding, where the file does not state it."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where numbers such as 1,234 could be read either way."""
    swap_xy: bool | None = None
    """True if the file has easting and northing the wrong way round; false to vouch that it has not."""
    where: str | None = None
    """An SQL condition on the file's own columns; only the records that meet it are read."""
    fields: dict[str, str] = pydantic.Field(default_factory=dict)
    """Our field name = the file's column, or "" to read none. `x` and `y` name a table's coordinates."""
    values: dict[str, dict[str, Value]] = pydantic.Field(default_factory=dict)
    """For each of our fields: the file's value = ours, or "" for a blank."""
    defaults: dict[str, Value] = pydantic.Field(default_factory=dict)
    """Our field name = the value for records that have none."""
