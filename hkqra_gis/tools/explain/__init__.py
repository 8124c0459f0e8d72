"""The whole calculation for one site, recomputed from a result folder's layers."""

from collections.abc import Iterator

import pandas as pd

from hkqra_gis.core.errors import InputError
from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.publish.judgements import Basis
from hkqra_gis.results import ID_FIELDS
from hkqra_gis.spec.hillside_models import RUNOUT
from hkqra_gis.style.plain_text import heading, shown, table
from hkqra_gis.tools.explain import runout
from hkqra_gis.tools.explain.advice import explain_advice
from hkqra_gis.tools.explain.hillsides import explain_catchment, explain_facility
from hkqra_gis.tools.explain.slopes import explain_slope, explain_slopes_beside, explain_threats
from hkqra_gis.tools.explain.units import explain_unit
from hkqra_gis.tools.finding import Found, find

_EXPLAINERS = {"catchments": explain_catchment, "slopes": explain_slope, "facilities": explain_facility}
_BY_RUNOUT = _EXPLAINERS | {"catchments": runout.explain_catchment, "facilities": runout.explain_facility}
_LISTED_SITES = 30


def explain(folder: ResultFolder, typed: str) -> list[str]:
    """Every catchment, slope and facility that has the id; or the sites at a place, and then the worst of them."""
    found = find(folder, typed)
    layers = {name: folder.sites(name) for name in ID_FIELDS}
    lines = [f"{found.place}."] if found.place else []
    site_id = found.record_id
    if found.sites is not None:
        lines = _sites_at(found, found.sites)
        site_id = next(iter(found.sites["site_id"]), None)
    if site_id is None:
        return lines
    try:
        return [*lines, *_explanations(folder, layers, site_id, found.layer), *_newer_fields(folder)]
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, TypeError) as error:
        raise InputError(
            f"{folder.geopackage}: {site_id} cannot be recomputed ({error}). The results were changed after the run. "
            "To apply a correction, name a copy of the layer as an input and run the pipeline again."
        ) from None


def _sites_at(found: Found, sites: pd.DataFrame) -> list[str]:
    lines = heading(str(found.place), "=")
    if sites.empty:
        return [*lines, "No ranked site is here. That does not show that the place is safe."]
    lines.append(f"Sites: {len(sites):,}, with a PLL of {sites['pll'].sum():.6e} deaths a year in all.")
    columns = {"map_label": "Label", "site_id": "Site", "pll": "PLL", "pll_here": "PLL here", "place": "Place"}
    if "pll_here" in sites:
        lines.append(f"Of that, {sites['pll_here'].sum():.6e} falls on this place.")
    listed = sites.filter(list(columns)).head(_LISTED_SITES)
    lines += table([columns[name] for name in listed.columns], listed.itertuples(index=False))
    if len(sites) > len(listed):
        lines.append(f"And {len(sites) - len(listed):,} more, which ranked_sites.csv and the report list.")
    return [*lines, "The calculation for the first of them follows."]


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
