"""The whole calculation for one site, recomputed from a result folder's layers."""

import difflib
from collections.abc import Iterator

import pandas as pd

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.results import ID_FIELDS
from hkqra_gis.style.plain_text import shown
from hkqra_gis.tools.explain.hillsides import explain_catchment, explain_facility
from hkqra_gis.tools.explain.slopes import explain_slope, explain_slopes_beside, explain_threats
from hkqra_gis.tools.explain.units import explain_unit

_EXPLAINERS = {"catchments": explain_catchment, "slopes": explain_slope, "facilities": explain_facility}
_FACILITY_FIELDS = ("toe_facility_id", "crest_facility_id")


def explain(folder: ResultFolder, site_id: str) -> list[str]:
    """Every catchment, assessment unit, slope and facility that has the id."""
    layers = {name: folder.sites(name) for name in ID_FIELDS}
    site_id = _known_id(folder, layers, site_id)
    try:
        return [*_explanations(folder, layers, site_id), *_newer_fields(folder)]
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, TypeError) as error:
        raise InputError(
            f"{folder.geopackage}: {site_id} cannot be recomputed ({error}). The results were changed after the run. "
            "To apply a correction, name a copy of the layer as an input and run the pipeline again."
        ) from None


def _explanations(folder: ResultFolder, layers: dict[str, pd.DataFrame], site_id: str) -> Iterator[str]:
    for name, sites in layers.items():
        if len(site := sites[sites[ID_FIELDS[name]] == site_id]):
            yield from _EXPLAINERS[name](folder, site.iloc[:1], int(sites["rank"].count()))
    yield from explain_unit(folder, layers["catchments"], site_id)
    yield from explain_slopes_beside(layers["slopes"], site_id)
    yield from explain_threats(folder, site_id)


def _newer_fields(folder: ResultFolder) -> list[str]:
    notes = [
        f"This result folder predates the field `{field.name}` of `{layer}`, so it is "
        + ("left blank." if field.default is None else f'taken as its default, "{shown(field.default)}".')
        for layer, fields in folder.newer_fields.items()
        for field in fields
    ]
    return ["", *notes] if notes else []


def _known_id(folder: ResultFolder, layers: dict[str, pd.DataFrame], typed: str) -> str:
    columns = [sites[ID_FIELDS[name]] for name, sites in layers.items()]
    columns += [layers["slopes"][name] for name in _FACILITY_FIELDS if name in layers["slopes"]]
    columns += [layers["catchments"]["unit_id"]] if "unit_id" in layers["catchments"] else []
    if "slope_threats" in folder.layer_names:
        columns.append(folder.attributes("slope_threats", ["facility_id"])["facility_id"])
    ids = list(dict.fromkeys(each for column in columns for each in column.dropna().tolist()))
    if typed in ids:
        return typed
    alike = [each for each in ids if _loosely(each) == _loosely(typed)]
    if len(alike) == 1:
        return alike[0]
    if not ids:
        raise InputError(f"{folder.path}: that run ranked no catchment, facility or slope. See its summary.json.")
    close = alike or difflib.get_close_matches(typed[:100], [each for each in ids if each[:1] == typed[:1]], cutoff=0.8)
    hint = f"The nearest are {first_few(close)}." if close else f"Take one from a ranked list, such as {ids[0]}."
    raise InputError(f'{folder.path}: no ranked catchment, facility or slope has the id "{typed}". {hint}')


def _loosely(site_id: str) -> str:
    """The Catalogue pads its feature numbers, and a CSV file puts an apostrophe before what looks like a formula."""
    return "".join(site_id.split()).casefold().removeprefix("'")
