"""Write reference.md from the field spec. Run it after changing anything in hkqra_gis/spec."""

import inspect
import json
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, get_args

import hkqra_gis
from hkqra_gis.spec.field import Field, InputSpec
from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from hkqra_gis.spec.pipeline_file import INPUT_SPECS, STUDY_INPUT_SPECS, PipelineFile
from hkqra_gis.spec.plausible import plausible_range
from hkqra_gis.spec.section import Section, descriptions
from hkqra_gis.spec.source import DemSource, LayerSource, Source

PAGE = Path(__file__).with_name("reference.md")
ALL_INPUTS = (*INPUT_SPECS.values(), *STUDY_INPUT_SPECS.values())
RESULTS_ATTRIBUTES: list[tuple[str, ...]] = [
    ("`layers`", "The layers of `risk.gpkg`, by name. Each is also an attribute, such as `results.catchments`."),
    ("`tables`", "The CSV files, by name. Each is also an attribute, unless a layer has its name."),
    ("`rasters`", "The GeoTIFFs but the hillshade, by name. Each has `values`, `mask`, `nodata`, `crs` and `grid`."),
    ("`summary`", "`summary.json`, as a dict."),
]


def table(headings: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = [headings, ("---",) * len(headings), *rows]
    return "\n".join(
        "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section) and not issubclass(annotation, Source):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def keys_of(title: str, model: type[Section], prefix: str = "") -> Iterator[str]:
    model.model_rebuild()
    rows = []
    nested = []
    described = descriptions(model)
    for name, key in model.model_fields.items():
        meaning = described.get(name) or (INPUT_SPECS[name].meaning + "." if prefix == "inputs." else "")
        if section := next(sections_in(key.annotation), None):
            nested.append((name, section))
            if not meaning:
                continue
        default = None if key.is_required() else key.get_default(call_default_factory=True)
        is_plain = isinstance(default, str | int | float) or (
            isinstance(default, tuple | list) and default and not section
        )
        rows.append(
            (f"`{name}`", "required" if key.is_required() else f"`{json.dumps(default)}`" * bool(is_plain), meaning)
        )
    yield f"### {title}\n\n" + table(("key", "default", "meaning"), rows)
    for name, section in nested:
        yield from keys_of(f"`[{prefix}{name}]`", section, f"{prefix}{name}.")


def meaning_of(field: Field) -> str:
    parts = [field.meaning]
    if field.choices:
        parts.append("One of " + ", ".join(f"`{choice}`" for choice in field.choices))
    if field.aliases:
        parts.append("Also read from " + ", ".join(f"`{alias}`" for alias in field.aliases))
    return ". ".join(parts) + "."


def range_of(spec: InputSpec, field: Field) -> str:
    if field.kind not in ("number", "integer"):
        return ""
    low, high = plausible_range(spec, field)
    low = max(limit for limit in (low, field.minimum, field.above) if limit is not None)
    high = min(limit for limit in (high, field.maximum) if limit is not None)
    return "" if math.isinf(low) or math.isinf(high) else f"{low:,.10g} to {high:,.10g}"


def described_function(function: Callable[..., object]) -> str:
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    return f"### `{function.__name__}{inspect.Signature(parameters)}`\n\n{inspect.getdoc(function)}"


def page() -> str:
    parts = [
        "# Reference",
        "Every key and field. `python docs/make_reference.py` writes this page.",
        "## Pipeline keys",
    ]
    parts += keys_of("Top level", PipelineFile)
    parts += [
        *keys_of("The DEM's table", DemSource),
        *keys_of("Any other input's table", LayerSource),
        "## Input fields",
    ]
    for spec in ALL_INPUTS:
        rows = [
            (
                f"`{f.name}`",
                f.kind,
                f.unit,
                "required" if f.required else "" if f.default is None else str(f.default).lower(),
                range_of(spec, f),
                meaning_of(f),
            )
            for f in spec.fields
        ]
        shapes = (spec.geometry or "table") + " or outline" * spec.outlines_allowed
        parts.append(f"### `{spec.name}`\n\n{spec.meaning} ({shapes}).")
        parts += [table(("field", "type", "unit", "default", "plausible", "meaning"), rows)] if rows else []
    inputs = {field for spec in ALL_INPUTS for field in spec.fields}
    rows = [
        (f"`{name}`", f.kind, f.unit, meaning_of(f)) for name, f in sorted(OUTPUT_FIELDS.items()) if f not in inputs
    ]
    parts += [
        "## Output fields",
        "Outputs carry their input fields, and these.",
        table(("field", "type", "unit", "meaning"), rows),
        "## Python",
        "These are in `hkqra_gis`. [From Python](guides/running.md#from-python) shows their use.",
        *map(described_function, (hkqra_gis.run, hkqra_gis.read_results)),
        "### `Results`",
        table(("attribute", "holds"), RESULTS_ATTRIBUTES),
    ]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
