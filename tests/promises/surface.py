"""The public surface as it is now: each place, and the names in it. Run this module to add them to surface.json."""

import dataclasses
import inspect
import json
import re
import tempfile
from collections import defaultdict
from pathlib import Path

import click
import openpyxl
import pandas as pd
import pyogrio

import hkqra_gis
import hkqra_gis.studies
from hkqra_gis.cli import main
from hkqra_gis.spec.outputs import OUTPUT_FIELDS
from hkqra_gis.spec.pipeline_file import INPUT_SPECS, PipelineFile
from hkqra_gis.spec.runout import RunoutModel
from tests.promises.stored import CATCHMENT, RELEASE_2, copy_of, copy_of_format_1, succeed
from tests.support import ROOT

LISTED = Path(__file__).with_name("surface.json")
REQUIRED = " (required)"
_INTERNAL = re.compile(r"compute\..*|timings\.(?!total$).*|versions\.(?!hkqra_gis$).*")


def _named(place, name, required):
    yield place, name
    if required:
        yield place, name + REQUIRED


def commands(_folder):
    context = click.Context(main, **main.context_settings)
    for parameter in main.get_params(context):
        yield from (("hkqra", flag) for flag in parameter.opts)
    for name in main.list_commands(context):
        yield "hkqra", name
        command, place = main.get_command(context, name), f"hkqra {name}"
        arguments = [each for each in command.params if isinstance(each, click.Argument)]
        # A caller sees an argument's position, not its name.
        for position, argument in enumerate(arguments, 1):
            yield from _named(place, f"argument {position}", argument.required)
            if argument.nargs == -1:
                yield place, f"argument {position} repeats"
        for option in command.get_params(click.Context(command, parent=context)):
            if isinstance(option, click.Option):
                for flag in (*option.opts, *option.secondary_opts):
                    yield place, flag if option.is_flag else f"{flag} VALUE"
                    yield from ((f"{place} {flag}", str(choice)) for choice in getattr(option.type, "choices", ()))
                if option.required:
                    yield place, max(option.opts, key=len) + REQUIRED


def pipeline_keys(_folder):
    yield from _keys_of(PipelineFile.model_json_schema(), "pipeline")
    yield from _keys_of(RunoutModel.model_json_schema(), "model file")


def _keys_of(schema, root):
    def walk(node, place):
        if "$ref" in node:
            yield from walk(schema["$defs"][node["$ref"].rpartition("/")[2]], place)
        for branch in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
            yield from walk(branch, place)
        for choice in node.get("enum", [node["const"]] if "const" in node else ()):
            yield place, f"= {choice}"
        if node.get("type") not in (None, "null", "object"):
            yield place, f"<{node['type']}>"
        if node.get("type") == "number":
            yield place, "<integer>"
        for name, child in node.get("properties", {}).items():
            yield from _named(place, name, name in node.get("required", ()))
            yield from walk(child, f"{place}.{name}")
        for child in (node.get("items"), *node.get("prefixItems", ())):
            if isinstance(child, dict):
                yield from walk(child, f"{place}[]")
        if isinstance(node.get("additionalProperties"), dict):
            yield from walk(node["additionalProperties"], f"{place}.*")

    yield from walk(schema, root)


def _field(place, name, required, choices, aliases):
    yield from _named(place, name, required)
    yield from ((f"{place}.{name}", f"= {choice}") for choice in choices)
    yield from ((f"{place}.{name}", f"alias {alias}") for alias in aliases)


def input_fields(_folder):
    for name, spec in INPUT_SPECS.items():
        yield "inputs", name
        for field in spec.fields:
            yield from _field(name, field.name, field.required, field.choices, field.aliases)
    # The studies' tables have no public Python name, but the reference is generated from them.
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    for name, section in re.findall(r"^#+ `(\w+\.[\w.]+)`$(.*?)(?=^#|\Z)", reference, re.MULTILINE | re.DOTALL):
        yield "inputs", name
        for field, row in re.findall(r"^\| `(\w+)` (.*)", section, re.MULTILINE):
            choices, aliases = (
                re.findall(r"`([^`]+)`", "".join(re.findall(rf"{lead} ((?:`[^`]+`(?:, )?)+)", row)))
                for lead in ("One of", "Also read from")
            )
            yield from _field(name, field, "| required |" in row, choices, aliases)


def output_fields(_folder):
    for name, field in OUTPUT_FIELDS.items():
        yield name, f"<{field.kind}>"
        if field.unit:
            yield name, f"in {field.unit}"
        yield from ((name, f"= {choice}") for choice in field.choices)


def _keys(value, place, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, place, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            if not _INTERNAL.fullmatch(inner := f"{path}.{key}".lstrip(".")):
                yield f"{place} {path}".strip(), key
                yield from _keys(item, place, inner)


def contents(folder, place):
    """Every file, layer, sheet, column and summary key in a folder."""
    for path in folder.iterdir():
        yield place, path.name
        within = f"{place}/{path.name}"
        if path.suffix == ".csv":
            yield from ((within, column) for column in pd.read_csv(path, nrows=0))
        elif path.suffix == ".gpkg":
            for layer, geometry in pyogrio.list_layers(path):
                yield within, layer
                columns = [*pyogrio.read_info(path, layer=layer)["fields"], *(["<geometry>"] if geometry else [])]
                yield from ((f"{within} {layer}", column) for column in columns)
        elif path.suffix == ".xlsx":
            yield from ((within, sheet) for sheet in openpyxl.load_workbook(path).sheetnames)
        elif path.name == "summary.json":
            yield from _keys(json.loads(path.read_bytes()), within)


def results(folder):
    stored = copy_of_format_1(folder)
    with (stored / "pipelines" / "sample.toml").open("a", encoding="utf-8") as sample:
        sample.write("\n[budget]\ntotal_hkd = 2e7\n")
    succeed("site", stored / "results", CATCHMENT, "--out", folder / "draft")
    yield from contents(folder / "draft", "draft")
    names = ("sample", "slope_programme", "sha_tin", "kennedy_road", "freeway_3")
    pipelines = {name: stored / "pipelines" / f"{name}.toml" for name in names}
    pipelines["runout"] = runout = copy_of(RELEASE_2, folder / "release_2") / "runout.toml"
    with runout.open("a", encoding="utf-8") as file:
        file.write('\n[inputs.corrections]\npath = "runout_results/risk.gpkg"\n')
    for name, pipeline in (pipelines | {"drafted_site": next((folder / "draft").glob("*.toml"))}).items():
        found = hkqra_gis.run(pipeline, folder / name)
        # The screenings share nearly everything, so they are listed as one.
        place = "screening" if name in (*names[:2], "runout") else name
        yield from (
            (where, each)
            for where, each in contents(folder / name, place)
            if " settings." not in where or name == "sample"
        )
        for kind in ("layers", "tables", "rasters"):
            yield from ((f"{place} Results.{kind}", each) for each in getattr(found, kind))
        for each in (*found.layers, *found.tables):
            if isinstance(getattr(found, each, None), pd.DataFrame):
                yield f"{place} Results", each
        for raster in found.rasters.values():
            yield from (
                ("a raster", each) for each in dir(raster) if each in ("values", "grid", "nodata", "mask", "crs")
            )
            yield from (("a raster's grid", each) for each in dir(raster.grid) if each in _GRID)


# What places a raster. The grid's methods are internal.
_GRID = ("west_m", "north_m", "cell_m", "rows", "columns", "shape", "bounds", "transform")


def _parameters(place, function):
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items(), 1):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield place, "*" if parameter.kind == parameter.VAR_POSITIONAL else "**"
            continue
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield place, f"{name}="
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield place, f"{name} at {position}"
        if parameter.default is parameter.empty:
            yield place, name + REQUIRED


def python_names(_folder):
    for module in (hkqra_gis, hkqra_gis.studies):
        for name in module.__all__:
            yield module.__name__, name
            if callable(value := getattr(module, name)):
                yield from _parameters(f"{module.__name__}.{name}()", value)
    yield from (("Results", field.name) for field in dataclasses.fields(hkqra_gis.Results))
    yield from (("InputError", name) for name in vars(hkqra_gis.InputError("a message")))
    yield from (("InputError", f"is a {base.__name__}") for base in hkqra_gis.InputError.__mro__[1:-2])


PARTS = {part.__name__: part for part in (commands, pipeline_keys, input_fields, output_fields, results, python_names)}


def listed(part):
    return {(place, name) for place, names in json.loads(LISTED.read_bytes())[part].items() for name in names}


def breaks(promised, present):
    """What is gone, and what a caller must now give that it need not before."""
    places = {place for place, _ in promised}
    gone = [f"{place}: {name} is gone" for place, name in promised - present if not name.endswith(REQUIRED)]
    demanded = [
        f"{place}: {name} is a new demand"
        for place, name in present - promised
        if name.endswith(REQUIRED) and place in places
    ]
    return sorted(gone + demanded)


def _grow():
    blocks = []
    for part, collect in PARTS.items():
        with tempfile.TemporaryDirectory() as folder:
            promised, present = listed(part), set(collect(Path(folder)))
        if broken := breaks(promised, present):
            raise SystemExit("\n".join(broken))
        places = defaultdict(list)
        for place, name in sorted(promised | present):
            places[place].append(name)
        lines = (f"  {json.dumps(place)}: {json.dumps(names, ensure_ascii=False)}" for place, names in places.items())
        blocks.append(f' "{part}": {{\n' + ",\n".join(lines) + "\n }")
    LISTED.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    _grow()
