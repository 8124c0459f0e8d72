"""How a pipeline file names an input."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pydantic

from hkqra_gis.spec.section import Section

Value = str | bool | float


@dataclass(frozen=True)
class FrameCopy:
    """A DataFrame that was given in place of a path."""

    name: str
    parquet: bytes = field(repr=False)


class Source(Section):
    """A file. A bare string stands for `{ path = ... }`."""

    path: Path
    """Relative to the pipeline file; $VARIABLES expand."""
    crs: str | None = None
    """The file's CRS, where it states none or a wrong one."""
    _parquet: bytes | None = None

    @property
    def parquet(self) -> bytes | None:
        """The content of a frame that stands for the file. `path` is then only a name for it."""
        return self._parquet

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _from_path_or_frame(cls, value: Any, validate: pydantic.ValidatorFunctionWrapHandler) -> Self:
        keys = {"path": value} if isinstance(value, str | Path) else value
        path = keys.get("path") if isinstance(keys, dict) else None
        if isinstance(path, str) and not path.strip():
            raise ValueError("the path is empty; give one, or remove the input")
        if not isinstance(path, FrameCopy):
            return validate(keys)
        if not issubclass(cls, LayerSource):
            raise ValueError("a frame cannot stand for this input; give the path of a file")
        if unused := sorted(keys.keys() & {"layer", "encoding"}):
            raise ValueError(f"`{unused[0]}` does not apply to a frame; remove that key")
        source = validate(keys | {"path": path.name})
        source._parquet = path.parquet
        return source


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
