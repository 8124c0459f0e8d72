"""The cards of the proposed sites."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.publish.naming import in_language, place_of
from hkqra_gis.results import ID_FIELDS, MAP_LABELS, Results
from hkqra_gis.spec.places import SITE_KINDS
from hkqra_gis.style.colours import risk_colours

MOST_CARDS = 50
_PICTURE = np.array([360, 240])
_MARGIN = 16
_MAPPED_THREATS = 6


def cards(results: Results) -> list[dict[Any, Any]]:
    """The worst sites' records, each with its `threats` and what its map is drawn from."""
    sites = pd.DataFrame(results.layers["proposed_sites"]).head(MOST_CARDS)
    parts = results.layers["proposed_site_parts"]
    threats = _threats(results)
    return [
        site
        | {"threats": threats[threats["proposed_id"] == site["site_id"]], "where": place_of(site)}
        | {"surroundings": _surroundings(results, site, threats[threats["proposed_id"] == site["site_id"]])}
        | _map(site, parts[parts["site_id"] == site["site_id"]])
        for site in sites.assign(name=in_language(sites, "name").fillna("")).to_dict("records")
    ]


def _threats(results: Results) -> pd.DataFrame:
    """`list` is blank for a catchment that threatens nothing yet, and so has no card to link to."""
    threats = results.layers.get("proposed_site_threats", pd.DataFrame(columns=["site_id", "kind", "source_id"]))
    threats = threats.assign(proposed_id=threats["site_id"], site_id=threats["source_id"], list="")
    for name in SITE_KINDS.keys() & results.layers.keys():
        is_listed = threats["source_id"].isin(results.layers[name][ID_FIELDS[name]])
        threats.loc[is_listed & (threats["kind"] == SITE_KINDS[name]), "list"] = name
    ranks = {name: results.layers[name].set_index(ID_FIELDS[name])["rank"] for name in set(threats["list"]) - {""}}
    labels = [
        f"{MAP_LABELS[name]}{ranks[name][each]} · " if name and pd.notna(ranks[name][each]) else ""
        for name, each in zip(threats["list"], threats["source_id"], strict=True)
    ]
    numbers = threats.groupby("proposed_id").cumcount() + 1
    named = (
        f"{number}. {label}{each}" for number, label, each in zip(numbers, labels, threats["source_id"], strict=True)
    )
    return threats.assign(named=list(named))


def _surroundings(results: Results, site: dict[Any, Any], threats: pd.DataFrame) -> dict[str, Any]:
    """Give scripts/proposed.js the site's outline and its worst threats, with their outlines and debris paths."""

    def runs(layer: str, id_field: str, wanted_id: str) -> list[list[list[int]]]:
        frame = results.layers.get(layer)
        return (
            [] if frame is None or "geometry" not in frame else _runs(frame["geometry"][frame[id_field] == wanted_id])
        )

    drawn = []
    for threat in threats.head(_MAPPED_THREATS).to_dict("records"):
        if threat["kind"] == SITE_KINDS["slopes"]:
            drawn.append({"outline": runs("slopes", "slope_id", threat["source_id"]), "path": []})
        else:
            layers = {"outline": "proposed_site_catchments", "path": "proposed_site_paths"}
            drawn.append({key: runs(layer, "catchment_id", threat["source_id"]) for key, layer in layers.items()})
    return {"outline": _runs([site["geometry"]]), "threats": drawn}


def _runs(shapes: Iterable[Any]) -> list[list[list[int]]]:
    """List the shapes' rings and lines, to the metre."""
    parts = shapely.get_parts(shapely.simplify(list(shapes), 2.0))
    lines = [*shapely.get_rings(parts), *parts[shapely.get_dimensions(parts) < 2]]
    return [shapely.get_coordinates(line).round().astype(int).tolist() for line in lines]


def _map(site: dict[Any, Any], parts: pd.DataFrame) -> dict[str, Any]:
    low, high = np.reshape(site["geometry"].bounds, (2, 2))
    per_metre = ((_PICTURE - 2 * _MARGIN) / (high - low)).min()

    def placed(points_m: np.ndarray) -> np.ndarray:
        return (_PICTURE / 2 + (points_m - (low + high) / 2) * (per_metre, -per_metre)).round(1)

    def path(shape: Any) -> str:
        rings = shapely.get_rings(shapely.get_parts(shapely.simplify(shape, 0.2 / per_metre)))
        corners = (placed(shapely.get_coordinates(ring)) for ring in rings)
        return "".join("M" + " ".join(f"{x:g},{y:g}" for x, y in each) + "Z" for each in corners)

    shapes = parts["geometry"].to_numpy()
    return {
        "parts": list(zip(map(path, shapes), risk_colours(parts["individual_risk"]), strict=True)),
        "outline": path(site["geometry"]),
        "within": path(shapely.union_all(shapes[parts["individual_verdict"] == "within_limits"])),
        "worst": placed(np.array([site["easting_m"], site["northing_m"]])).tolist(),
        "width_m": high[0] - low[0],
    }
