"""The inputs and choices from which the plugin builds its dialog, so that it offers whatever the engine takes."""

from typing import Any, Literal, get_args, get_origin

from hkqra_gis import __version__
from hkqra_gis.spec.hillsides import HillsideSettings
from hkqra_gis.spec.pipeline_file import INPUT_SPECS, REVIEW_FIELDS, InputSources
from hkqra_gis.spec.programme import ProgrammeSettings
from hkqra_gis.spec.section import descriptions
from hkqra_gis.style import words
from hkqra_gis.style.labels import label

# An input that is not here, and has no spec of its shapes, may be a layer of any kind.
_KINDS = {"dem": ["raster"], "natural_terrain": ["raster", "polygon"], "corrections": ["geopackage"]}
_SHAPES = {
    "point": ["point"],
    "line": ["line"],
    "polygon": ["polygon"],
    "footprint": ["polygon", "point"],
}
_TITLES = {
    "dem": "Elevation model (DEM)",
    "routes": "Roads and railways",
    "road_network": "Road network, for closures",
    "slopes": "Man-made slopes",
    "rainfall": "A storm's rainfall",
}
_PROGRAMME_TITLES = {
    "catchments_per_year": "catchments a year",
    "slopes_per_year": "man-made slopes a year",
    "budget_per_year_hkd": "budget a year (HK$)",
    "access_share": "share kept for sole accesses (0 to 1)",
}


def description() -> dict[str, Any]:
    meanings = descriptions(InputSources)
    settings = descriptions(HillsideSettings)
    return {
        "version": __version__,
        "inputs": {name: _input(name, meanings.get(name, "")) for name in InputSources.model_fields},
        "choices": {
            name: {"meaning": settings[name], "options": get_args(key.annotation), "default": key.default}
            for name, key in HillsideSettings.model_fields.items()
            if get_origin(key.annotation) is Literal
        },
        "programme": {
            name: {
                "title": title,
                "meaning": descriptions(ProgrammeSettings)[name],
                "default": ProgrammeSettings.model_fields[name].default,
                "is_whole": ProgrammeSettings.model_fields[name].annotation is int,
            }
            for name, title in _PROGRAMME_TITLES.items()
        },
    }


def _input(name: str, meaning: str) -> dict[str, Any]:
    spec = INPUT_SPECS.get(name)
    kinds = [*_SHAPES.get(spec.geometry or "", ["table"])] if spec else ["table"]
    if spec and spec.outlines_allowed:
        kinds.append("polygon")
    if spec and spec.table_allowed:
        kinds = ["table"]
    if spec is None or "raster" in meaning:
        kinds.append("raster")
    fields = [field for field in spec.fields if field not in REVIEW_FIELDS] if spec else []
    return {
        "title": _TITLES.get(name) or words.label(name, "input"),
        "meaning": meaning or (spec.meaning if spec else ""),
        "kinds": _KINDS.get(name, kinds),
        "fields": {field.name: {"title": label(field.name), "meaning": field.meaning} for field in fields},
    }
