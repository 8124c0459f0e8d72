"""The whole calculation for one site, recomputed from a result folder's layers."""

from collections.abc import Iterator

import pandas as pd

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.publish.judgements import Basis
from hkqra_gis.results import ID_FIELDS
from hkqra_gis.spec.hillside_models import RUNOUT
from hkqra_gis.spec.places import LAYER_OF_KIND
from hkqra_gis.style.plain_text import shown
from hkqra_gis.tools.explain import runout
from hkqra_gis.tools.explain.advice import explain_advice
from hkqra_gis.tools.explain.hillsides import explain_catchment, explain_facility
from hkqra_gis.tools.explain.places import explain_place, explain_proposed
from hkqra_gis.tools.explain.slopes import explain_slope, explain_slopes_beside, explain_threats
from hkqra_gis.tools.explain.units import explain_unit
from hkqra_gis.tools.finding import Run, find

_EXPLAINERS = {"catchments": explain_catchment, "slopes": explain_slope, "facilities": explain_facility}
_BY_RUNOUT = _EXPLAINERS | {"catchments": runout.explain_catchment, "facilities": runout.explain_facility}


def explain(folder: ResultFolder, typed: str) -> list[str]:
    """Every catchment, slope and facility that has the id; or the sites at a place, and then the worst of them."""
    run = Run(folder)
    found = find(run, typed)
    if found.layer == "proposed_sites":
        return explain_proposed(run, str(found.record_id))
    layers = run.lists
    lines = [] if found.sites is None else explain_place(run, found, found.sites)
    site_id, only = found.record_id, found.layer
    if found.is_outside:
        return lines
    if site_id is None and found.sites is not None and len(found.sites):
        site_id, only = found.sites["site_id"].iloc[0], LAYER_OF_KIND[found.sites["kind"].iloc[0]]
        lines.append("The calculation for the first of them follows.")
    if site_id is None:
        return lines
    try:
        return [*lines, *_explanations(folder, layers, site_id, only), *_newer_fields(folder)]
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, TypeError) as error:
        raise InputError(
            f"{folder.geopackage}: {site_id} cannot be recomputed ({error}). The results were changed after the run. "
            "To apply a correction, name a copy of the layer as an input and run the pipeline again."
        ) from None


def _explanations(
    folder: ResultFolder, layers: dict[str, pd.DataFrame], site_id: str, only: str | None
) -> Iterator[str]:
    basis = Basis(folder.summary, folder.layer_names)
    explainers = _BY_RUNOUT if basis.model == RUNOUT else _EXPLAINERS
    for name, sites in layers.items():
        if only in (None, name) and len(site := sites[sites[ID_FIELDS[name]] == site_id]):
            yield from explainers[name](folder, site.iloc[:1], int(sites["rank"].count()))
    yield from runout.explain_models(layers["catchments"], site_id, basis)
    yield from explain_unit(folder, layers["catchments"], site_id)
    if only in (None, "facilities"):
        yield from explain_slopes_beside(layers["slopes"], site_id)
    yield from explain_threats(folder, site_id)
    yield from explain_advice(folder, layers, site_id, only)


def _newer_fields(folder: ResultFolder) -> list[str]:
    notes = [
        f"This result folder predates the field `{field.name}` of `{layer}`, so it is "
        + ("left blank." if field.default is None else f'taken as its default, "{shown(field.default)}".')
        for layer, fields in folder.newer_fields.items()
        for field in fields
    ]
    return ["", *notes] if notes else []
