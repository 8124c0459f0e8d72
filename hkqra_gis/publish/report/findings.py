"""The few figures that the page computes for itself. All others are the summary's and the tables' own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.ids import is_among
from hkqra_gis.publish.naming import in_language, place_of
from hkqra_gis.publish.publication import Publication
from hkqra_gis.results import ID_FIELDS, SCOPES, Results
from hkqra_gis.spec.places import NO_DISTRICT
from hkqra_gis.style import words
from hkqra_gis.style.language import tr

JUDGED_ON = {
    "catchments": ("assessment_units", "unit_id", "toe_length_m"),
    "slopes": ("slopes", "slope_id", "length_m"),
}
"""For each list of sites: the layer whose F-N curves give its verdicts, with that layer's id and length of toe."""


def listed_layers(results: Results) -> list[str]:
    return [name for name in ID_FIELDS if len(results.layers.get(name, ()))]


def has_map(results: Results) -> bool:
    layers = (results.layers[name] for name in listed_layers(results))
    return any(shapely.is_geometry(layer["geometry"].to_numpy()).any() for layer in layers if "geometry" in layer)


def total_pll(results: Results) -> float | None:
    """Hillsides and slopes together; None if neither has a total."""
    parts = [results.summary.get(scope, {}).get("pll") for scope in SCOPES.values()]
    known = [pll for pll in parts if pll is not None]
    return sum(known) if known else None


def falling_pll(results: Results, names: tuple[str, ...] = tuple(SCOPES)) -> np.ndarray:
    """The PLL of each site that has any, highest first."""
    parts = [results.layers[name]["pll"].to_numpy(float, na_value=0) for name in names if name in results.layers]
    pll = np.concatenate([np.empty(0), *parts])
    return np.sort(pll[pll > 0])[::-1]


def concentration(results: Results) -> dict[str, Any] | None:
    """The fewest sites that hold half of the risk."""
    pll = falling_pll(results)
    if not len(pll):
        return None
    shares = pll.cumsum() / pll.sum()
    sites = int(np.searchsorted(shares, 0.5)) + 1
    return {"sites": sites, "share": float(shares[sites - 1]), "at_risk": len(pll)}


def verdict_count(results: Results, verdict: str) -> int:
    """Of assessment units and slopes together."""
    layers = (results.layers[name] for name, _, _ in JUDGED_ON.values() if name in results.layers)
    return sum(int((layer["verdict"] == verdict).sum()) for layer in layers)


def unacceptable_in_words(summary: Mapping[str, Any]) -> str | None:
    """Count what is screened as unacceptable, naming each kind of thing counted. None if nothing was judged."""
    hillsides, slopes = (summary.get(scope, {}) for scope in ("hillsides", "slopes"))
    parts = []
    if "unit_verdicts" in hillsides:
        units = words.count(hillsides["unit_verdicts"]["unacceptable"], "assessment unit")
        catchments = words.count(hillsides["verdicts"]["unacceptable"], "catchment")
        parts.append(tr("{units}, made up of {catchments}", units=units, catchments=catchments))
    if "verdicts" in slopes and slopes["pll"] is not None:
        parts.append(words.count(slopes["verdicts"]["unacceptable"], "slope"))
    counted = tr("{first}; and {second}", first=parts[0], second=parts[1]) if len(parts) > 1 else "".join(parts)
    return tr("Screened as unacceptable: {counted}.", counted=counted) if parts else None


def top_ranks(layer: pd.DataFrame, most: int) -> pd.DataFrame:
    """The first rows of the list that have any risk."""
    return layer.loc[layer["rank"][layer["pll"] > 0].nsmallest(most).index]


def top_sites(results: Results, most: int) -> list[dict[str, Any]]:
    """The highest risks among catchments and slopes together."""
    sites: list[dict[str, Any]] = []
    for name in SCOPES.keys() & results.layers.keys():
        layer = results.layers[name]
        kind = "catchment_type" if name == "catchments" else "slope_type"
        for record in top_ranks(layer, most).to_dict("records"):
            site = {str(field): value for field, value in record.items()}
            described = {"list": name, "id": site[ID_FIELDS[name]], "kind": words.label(site[kind], kind)}
            sites.append(site | described | {"place": place_of(site)})
    return sorted(sites, key=lambda site: (-site["pll"], site["list"], site["rank"]))[:most]


def facility_names(publication: Publication, ids: pd.Series) -> pd.Series:
    """Each facility's name, or its id if it has none."""
    ids = ids.astype("str")
    known = (
        publication.facilities if publication.facilities is not None else publication.results.layers.get("facilities")
    )
    if known is None:
        return ids
    named = known[is_among(known["facility_id"], ids)].set_index("facility_id")
    return ids.map(in_language(named, "name")).astype("str").fillna(ids)


def most_exposed_buildings(publication: Publication, most: int) -> pd.DataFrame:
    table = publication.results.tables["individual_risk"].head(most)
    table = table[table["individual_risk"] > 0]
    ids = table["facility_id"]
    frames = (publication.facilities, publication.results.layers.get("facilities"))
    listed = pd.concat([ids[:0], *(frame["facility_id"] for frame in frames if frame is not None)])
    return table.assign(
        name=facility_names(publication, ids), site_id=ids, list=np.where(is_among(ids, listed), "facilities", "")
    )


def best_works(results: Results, most: int) -> pd.DataFrame:
    """All the funded works or, with no budget, the `most` that save a life most cheaply."""
    if (funded := results.tables.get("funded_works")) is not None:
        return funded.assign(list=funded["scope"].map({scope: name for name, scope in SCOPES.items()}))
    parts = []
    for name in SCOPES:
        if "icaf_hkd" in (layer := results.layers.get(name, pd.DataFrame())):
            works = layer.loc[layer["icaf_hkd"].notna(), [ID_FIELDS[name], "cost_used_hkd", "icaf_hkd"]]
            parts.append(works.rename(columns={ID_FIELDS[name]: "site_id"}).assign(list=name))
    return pd.concat(parts, ignore_index=True).nsmallest(most, "icaf_hkd")


def shares(frame: pd.DataFrame, name: str, kind: str = "text") -> list[tuple[str, float]]:
    """The rows of a bar chart: each name in words, with its PLL. Totals and unknowns are no bars."""
    rows = frame[frame["pll"].notna() & ((frame[name] != "all") | (name == "district"))]
    return [(words.written(key, kind), float(pll)) for key, pll in zip(rows[name], rows["pll"], strict=True)]


def named_districts(results: Results) -> pd.DataFrame:
    """Give the districts' totals, with their names in the reader's language."""
    totals = results.tables["district_totals"]
    return totals.assign(district=in_language(totals, "district").replace(NO_DISTRICT, tr(NO_DISTRICT)))


def district_shares(results: Results) -> list[tuple[str, float]]:
    return shares(named_districts(results), "district")


def people_in_words(summary: dict[str, Any]) -> str:
    """Say how many people live below the sites and over the limit, and how many of each are estimated."""
    people = summary["people"]

    def counted(key: str) -> str:
        count, estimated = people[key], people[f"{key}_estimated"]
        if not estimated:
            return words.whole(count)
        if estimated == count:
            return tr("about {n}, estimated from floor areas", n=words.large(count))
        return tr("{n}, of whom {m} are estimated from floor areas", n=words.whole(count), m=words.whole(estimated))

    return tr(
        "Residents below the sites: {below}. In buildings whose ground floor is over the limit of individual risk: "
        "{over}.",
        below=counted("below"),
        over=counted("above_existing_limit"),
    )


def breakdown(results: Results, kind: str) -> list[tuple[str, float]]:
    table = results.tables["breakdowns"]
    rows = table[table["breakdown"] == kind]
    if kind == "facility_class":
        rows = rows[rows["pll"] > 0].sort_values("pll", ascending=False)
    return shares(rows, "category", kind)


def labelled(values: dict[str, float], kind: str) -> list[tuple[str, float]]:
    return [(words.label(key, kind), value) for key, value in values.items()]


def problem_groups(results: Results) -> pd.DataFrame:
    """problems.csv with one row for each kind of problem: those of whole inputs first, then the commonest."""
    problems = results.tables["problems"]
    groups = problems.groupby(["input", "problem"], sort=False)
    table = groups.agg(n_records=("record", "size"), record=("record", "first"), action=("action", "first"))
    table["n_actions"] = groups["action"].nunique()
    table["is_general"] = table["record"].fillna("") == ""
    return table.reset_index().sort_values(["is_general", "n_records"], ascending=False, kind="stable")
