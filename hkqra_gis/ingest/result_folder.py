"""An earlier run's results, read back."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio
import pyproj
import rasterio
from rasterio.windows import Window

from hkqra_gis.core.errors import InputError
from hkqra_gis.core.grid import Bounds, Grid, Raster
from hkqra_gis.ingest.edited_copy import own_columns_in
from hkqra_gis.results import FORMAT_VERSION, ID_FIELDS
from hkqra_gis.spec.corrections import OWN
from hkqra_gis.spec.field import Field
from hkqra_gis.spec.outputs import OUTPUT_FIELDS, with_output_types
from hkqra_gis.spec.result_format import ALWAYS_CARRIED, CARRIED_FIELDS, SLOT_DIGITS

_REMEDY = "Give the --out folder of a finished run."
_ALWAYS_IN_SUMMARY = {"settings": dict, "inputs": dict, "versions": dict, "created": str}
_BEFORE_FORMULA = r"^'(\s*[=+\-@＝＋－＠]|[\t\r])"
_EMPTY_IF_BLANK = ("record", "supplied")
_DTYPES = {"text": "str", "flag": "boolean", "number": "float64", "integer": "Int64"}


class ResultFolder:
    """Its layers have every input field of this release, whichever release wrote them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.geopackage = path / "risk.gpkg"
        self.newer_fields: dict[str, list[Field]] = {}
        """For each layer read so far, the fields that the folder predates. They read as their default, or blank."""
        self.summary = _read_summary(path / "summary.json")
        self.layer_names: set[str] = set()
        if self.summary.keys() & {"hillsides", "slopes", "proposed_sites"} or self.geopackage.exists():
            with _explained(self.geopackage):
                self.layer_names = set(pyogrio.list_layers(self.geopackage)[:, 0])
        needed = {"hillsides": ("catchments", "exposures", "facilities"), "slopes": ("slopes",)}
        for name in (name for scope, names in needed.items() if scope in self.summary for name in names):
            if name not in self.layer_names:
                raise InputError(f"{self.geopackage}: the layer `{name}` is missing. Run the pipeline again.")

    def layer(self, name: str) -> pd.DataFrame:
        with _explained(self.geopackage):
            frame = self._marked(name, pyogrio.read_dataframe(self.geopackage, layer=name))
        return self._completed(name, frame)

    def attributes(self, layer: str, required: Sequence[str] = ()) -> pd.DataFrame:
        """A layer without its geometry."""
        with _explained(self.geopackage):
            frame = pyogrio.read_dataframe(self.geopackage, layer=layer, read_geometry=False, use_arrow=True)
            frame = with_output_types(self._marked(layer, frame))
        return self._completed(layer, frame, required)

    def sites(self, layer: str) -> pd.DataFrame:
        """A ranked layer, which is empty if the run did not make it."""
        columns = [ID_FIELDS[layer], "rank", "pll"]
        if layer not in self.layer_names:
            return pd.DataFrame(columns=columns).astype({columns[0]: "str", "rank": "Int64", "pll": float})
        return self.attributes(layer, columns).astype({columns[0]: "str"})

    def text_table(self, name: str, required: Sequence[str] = ()) -> pd.DataFrame | None:
        """A CSV file of the results, all as text; None if the folder has none of that name."""
        path = self.path / f"{name}.csv"
        if not path.is_file():
            return None
        try:
            table = pd.read_csv(path, dtype="str", encoding="utf-8-sig", keep_default_na=False, na_values="")
            table[list(required)]
        except (OSError, ValueError, KeyError) as error:
            raise InputError(f"{path}: it was changed after the run ({error}). Run the pipeline again.") from None
        return table.replace(_BEFORE_FORMULA, r"\1", regex=True)

    def table(self, name: str) -> pd.DataFrame:
        """A CSV file of the results, with each column of its field's type. Ids stay text."""
        table = self.text_table(name)
        assert table is not None
        with _explained(self.path / f"{name}.csv"):
            table = self._marked(name.removeprefix("ranked_"), table) if name.startswith("ranked_") else table
            return with_output_types(pd.DataFrame({heading: _typed(table[heading]) for heading in table.columns}))

    def raster(self, file_name: str, bounds: Bounds | None = None) -> Raster | None:
        """A raster, or its part within `bounds`; None if the run wrote no such raster, or it has no cell there."""
        if not (path := self.path / file_name).is_file():
            return None
        with _explained(path), rasterio.open(path, driver="GTiff") as file:
            whole = Grid(file.bounds.left, file.bounds.top, file.res[0], file.height, file.width)
            grid = whole.window(bounds) if bounds else whole
            if not all(grid.shape):
                return None
            row, column = grid.offset_in(whole)
            values = file.read(1, window=Window(column, row, grid.columns, grid.rows))
            return Raster(values, grid, nodata=file.nodata, crs=pyproj.CRS(file.crs) if file.crs else None)

    def _marked(self, layer: str, frame: pd.DataFrame) -> pd.DataFrame:
        """Mark the reviewer's own columns, as this release may have a field of the same name."""
        own = own_columns_in(self.geopackage) if self.layer_names else set()
        return frame.rename(columns={name: OWN + name for each, name in own if each == layer})

    def _completed(self, layer: str, frame: pd.DataFrame, required: Sequence[str] = ()) -> pd.DataFrame:
        lacking = [field for field in CARRIED_FIELDS.get(layer, ()) if field.name not in frame]
        deleted = [name for name in required if name not in frame]
        deleted += [field.name for field in lacking if _was_written(field, layer, frame)]
        if deleted:
            raise InputError(
                f"{self.geopackage}: `{layer}` has no column `{deleted[0]}`. It was deleted or renamed after the run. "
                "Run the pipeline again."
            )
        self.newer_fields[layer] = lacking
        for field in lacking:
            frame[field.name] = pd.Series([field.default] * len(frame), frame.index, _DTYPES[field.kind])
        return frame


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, OSError, ValueError, TypeError) as error:
        problem = f"it cannot be read ({error})" if path.exists() else "it is missing"
        raise InputError(f"{path}: {problem}. {_REMEDY}") from None


def _typed(text: pd.Series) -> pd.Series:
    field = OUTPUT_FIELDS.get(str(text.name))
    if field is None or field.kind == "text":
        return text.fillna("") if text.name in _EMPTY_IF_BLANK else text
    return text.str.lower().replace({"true": "1", "false": "0"}).astype("float64")


def _was_written(field: Field, layer: str, frame: pd.DataFrame) -> bool:
    """Whether the run wrote the column. The length of its fingerprints shows which later fields it knew."""
    if field.name in ALWAYS_CARRIED[layer]:
        return True
    if field.slot is None or "fingerprint" not in frame:
        return False
    return bool((frame["fingerprint"].astype("str").str.len() > field.slot * SLOT_DIGITS).any())


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}). {_REMEDY}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: it is damaged, or is not JSON. {_REMEDY}") from None
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: it has no `format_version` that hkqra ever wrote. {_REMEDY}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: its `format_version` is {version}, but only {FORMAT_VERSION} is known here. Upgrade hkqra_gis."
        )
    for key, kind in _ALWAYS_IN_SUMMARY.items():
        if not isinstance(summary.get(key), kind):
            raise InputError(f"{path}: `{key}` is missing or damaged. Run the pipeline again.")
    return summary
