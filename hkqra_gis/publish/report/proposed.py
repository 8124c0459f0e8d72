"""The cards of the proposed sites."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.publish.naming import in_language
from hkqra_gis.results import ID_FIELDS, Results
from hkqra_gis.spec.places import SITE_KINDS
from hkqra_gis.style.colours import risk_colours

MOST_CARDS = 50
_PICTURE = np.array([360, 240])
_MARGIN = 16


def cards(results: Results) -> list[dict[Any, Any]]:
    """The worst sites' records, each with its `threats` and what its map is drawn from."""
    sites = pd.DataFrame(results.layers["proposed_sites"]).head(MOST_CARDS)
    parts = results.layers["proposed_site_parts"]
    threats = _threats(results)
    return [
        site
        | {"threats": threats[threats["proposed_id"] == site["site_id"]]}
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
    return threats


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
