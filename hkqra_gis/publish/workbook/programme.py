"""The workbook's sheets on the yearly programme."""

from collections.abc import Iterator

import pandas as pd

from hkqra_gis.publish.judgements import Basis, judge, said
from hkqra_gis.publish.planned import own_names
from hkqra_gis.results import ID_FIELDS, SCOPES, Results
from hkqra_gis.spec.places import SITE_KINDS

_SITES = """year study_area_id site_id priority map_label site_type place place_zh district district_zh reason reason_zh
    checks programme_status pll pll_removed cost_used_hkd"""
_KEYS = ["kind", "site_id"]


def programme_tables(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    """Give the sites of every year, with their checks in words and a reviewer's own columns; and the yearly totals."""
    if (listed := results.tables.get("programme_sites")) is None:
        return
    ranked = results.tables["ranked_sites"]
    own = own_names(ranked)
    sites = listed.merge(ranked[[*_KEYS, "map_label", "site_type", *own]], on=_KEYS, how="left")
    checks = _checks_in_words(results, listed)
    sites["checks"] = pd.array([checks.get(key) for key in zip(sites["kind"], sites["site_id"], strict=True)], "str")
    yield "Yearly programme", sites.filter([*_SITES.split(), *own])
    yield "Risk by year", results.tables["programme_risk"]


def _checks_in_words(results: Results, listed: pd.DataFrame) -> dict[tuple[str, str], str]:
    basis = Basis(results.summary, results.layers)
    checks = {}
    for name in SCOPES.keys() & results.layers.keys():
        layer = pd.DataFrame(results.layers[name])
        ids = listed["site_id"][(listed["kind"] == SITE_KINDS[name]) & listed["checks"].notna()]
        if len(ids):
            for site in judge(name, layer[layer[ID_FIELDS[name]].isin(ids)], basis).to_dict("records"):
                checks[SITE_KINDS[name], site[ID_FIELDS[name]]] = "\n".join(said(site, "check_first"))
    return checks
