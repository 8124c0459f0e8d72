"""What follows from a site's figures, in the words of its card and its sheet."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import pandas as pd

from hkqra_gis.ingest.result_folder import ResultFolder
from hkqra_gis.publish.judgements import Basis, judge_facilities, said
from hkqra_gis.publish.site_facts import has_assumed_class
from hkqra_gis.results import ID_FIELDS, MAP_LABELS, SCOPES
from hkqra_gis.spec.places import LAYER_OF_KIND
from hkqra_gis.style.plain_text import heading
from hkqra_gis.tools.judged import judged_site, programme_of


def explain_advice(
    folder: ResultFolder, layers: Mapping[str, pd.DataFrame], site_id: str, only: str | None
) -> Iterator[str]:
    """End with the next step. That of a building, route or assessment unit is the step at its worst site."""

    @cache
    def read(name: str) -> pd.DataFrame:
        if name in layers or name not in folder.layer_names:
            return layers.get(name, pd.DataFrame())
        return folder.layer(name) if name == "landslides" else folder.attributes(name)

    def judged(layer: str, wanted_id: str) -> Iterator[dict[Any, Any]]:
        for record in layers[layer][layers[layer][ID_FIELDS[layer]] == wanted_id].head(1).to_dict("records"):
            known = {name: value for name, value in record.items() if pd.notna(value)}
            yield judged_site(layer, known, read, programme_of(folder), Basis(folder.summary, folder.layer_names))

    sites = [site for layer in SCOPES if only in (None, layer) for site in judged(layer, site_id)]
    for site in sites:
        yield from _about(site)
        yield from _section("The next step", _step(site))
    if not sites:
        facility = layers["facilities"][layers["facilities"]["facility_id"] == site_id]
        if has_assumed_class(facility, layers["facilities"], folder.summary).any():
            yield from _section("What is assumed", ["Its class is assumed: no record gives its height or its class."])
        steps = _own_step(folder, facility, site_id)
        for layer, worst_id in _worst(folder, layers["catchments"], facility, site_id):
            for site in judged(layer, worst_id):
                label = f"{MAP_LABELS[layer]}{site['rank']:.0f}" if "rank" in site else worst_id
                steps += [f"Start with {label}, which matters most here. For that site:", *_step(site)]
        yield from _section("The next step", steps)


def _own_step(folder: ResultFolder, facility: pd.DataFrame, facility_id: str) -> list[str]:
    """Say what a building's verdict calls for. One that only slopes threaten is in no layer, but is in the table."""
    if facility.empty and (risks := folder.text_table("individual_risk", ["facility_id"])) is not None:
        facility = risks[risks["facility_id"] == facility_id]
    return [line for each in judge_facilities(facility).to_dict("records") for line in said(each, "next_step")]


def _worst(
    folder: ResultFolder, catchments: pd.DataFrame, facility: pd.DataFrame, wanted_id: str
) -> list[tuple[str, str]]:
    """Find the layer and id of the worst site of a unit, building or route, if it has any."""
    if "unit_id" in catchments and len(members := catchments[catchments["unit_id"] == wanted_id]):
        return [("catchments", members.sort_values("rank")["catchment_id"].iloc[0])]
    threats = folder.text_table("threats", ["site_id", "kind", "facility_id"])
    if threats is None:  # An older result folder.
        return [("catchments", each) for each in facility.get("worst_catchment_id", ())]
    worst = threats[threats["facility_id"] == wanted_id].head(1)
    return [(LAYER_OF_KIND[kind], each) for kind, each in zip(worst["kind"], worst["site_id"], strict=True)]


def _about(site: Mapping[Any, Any]) -> Iterator[str]:
    def topics(*names: str) -> list[str]:
        return [line for name in names if name in site for line in said(site, name)]

    yield from _section("The site in words", topics("ground", "people", "unit"))
    if "road_closed" in site:
        yield from _section("Roads that it closes", [f"Worst: {site['road_closed']}.", *topics("access")])
    yield from _section("A new barrier", topics("design"))
    yield from _section("What is assumed", topics("assumed", "method"))
    yield from _section("Its priority", [*topics("progress"), *filter(None, [site.get("reason")])])
    yield from _section("What to check first", topics("check_first"))
    yield from _section("What to check on site", topics("on_site"))


def _step(site: Mapping[Any, Any]) -> list[str]:
    return [*said(site, "next_step"), *filter(None, [" ".join(said(site, "works"))])]


def _section(title: str, lines: list[str]) -> list[str]:
    return [*heading(title), *lines] if lines else []
