"""An earlier run's results, read back."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio

from hkqra_gis.core.errors import InputError
from hkqra_gis.results import FORMAT_VERSION, ID_FIELDS
from hkqra_gis.spec.outputs import with_output_types

_REMEDY = "Give the --out folder of a finished run."
_ALWAYS_IN_SUMMARY = {"settings": dict, "inputs": dict, "versions": dict, "created": str}


class ResultFolder:
    def __init__(self, path: Path) -> None:
        self.path, self.geopackage = path, path / "risk.gpkg"
        self.summary = _read_summary(path / "summary.json")
        self.layer_names: set[str] = set()
        if self.summary.keys() & {"hillsides", "slopes"}:
            with self._explained():
                self.layer_names = set(pyogrio.list_layers(self.geopackage)[:, 0])
        needed = {"hillsides": ("catchments", "exposures", "facilities"), "slopes": ("slopes",)}
        for name in (name for scope, names in needed.items() if scope in self.summary for name in names):
            if name not in self.layer_names:
                raise InputError(f"{self.geopackage}: the layer `{name}` is missing. Run the pipeline again.")

    def layer(self, name: str) -> pd.DataFrame:
        with self._explained():
            return pyogrio.read_dataframe(self.geopackage, layer=name)

    def attributes(self, layer: str, required: Sequence[str] = ()) -> pd.DataFrame:
        """A layer without its geometry."""
        with self._explained():
            frame = pyogrio.read_dataframe(self.geopackage, layer=layer, read_geometry=False, use_arrow=True)
            frame = with_output_types(frame)
        if missing := [name for name in required if name not in frame]:
            raise InputError(f"{self.geopackage}: `{layer}` has no column `{missing[0]}`. Run the pipeline again.")
        return frame

    def sites(self, layer: str) -> pd.DataFrame:
        """A ranked layer, which is empty if the run did not make it."""
        columns = [ID_FIELDS[layer], "rank", "pll"]
        if layer not in self.layer_names:
            return pd.DataFrame(columns=columns).astype({columns[0]: "str", "rank": "Int64", "pll": float})
        return self.attributes(layer, columns).astype({columns[0]: "str"})

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (RuntimeError, OSError, ValueError, TypeError) as error:
            problem = f"it cannot be read ({error})" if self.geopackage.exists() else "it is missing"
            raise InputError(f"{self.geopackage}: {problem}. {_REMEDY}") from None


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
