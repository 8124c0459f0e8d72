"""The yearly programme as its tables and its layer of study areas, with each reason in words."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from hkqra_gis.core.frames import shapes_of
from hkqra_gis.results import SCOPES
from hkqra_gis.spec.places import SITE_KINDS
from hkqra_gis.style import words
from hkqra_gis.style.language import CHINESE, tr, written_in

_PLACE = ("place", "place_zh", "district", "district_zh")
_SITE_COLUMNS = (
    *("year", "study_area_id", "site_id", "reason", "kind", "priority", "chosen_for", "programme_status", "returned"),
    *("checks", "pll", "pll_removed", "cost_used_hkd", *_PLACE, "reason_zh"),
)


def programme_sites(sites: pd.DataFrame, chosen: pd.DataFrame) -> pd.DataFrame:
    """List the chosen sites by year, then each study area or slope by its best priority. The index is their row."""
    listed = sites.iloc[chosen["row"]].assign(**chosen.set_index("row"))
    lead_ids = sites["site_id"].reindex(listed["lead"]).set_axis(listed.index)
    listed = listed.assign(lead_id=lead_ids, study_area_id="A-" + lead_ids)
    best = listed.groupby("study_area_id")["priority"].transform("min").fillna(listed["priority"])
    listed = listed.assign(best=best).sort_values(["year", "best", "priority"])
    records = listed.to_dict("records")
    reasons = _in_both_languages(lambda: [_reason(site) for site in records])
    return listed.assign(**reasons).filter(_SITE_COLUMNS)


def _in_both_languages(write: Callable[[], list[str | None]]) -> dict[str, Any]:
    with written_in(CHINESE):
        chinese = write()
    return {"reason": pd.array(write(), dtype="str"), "reason_zh": pd.array(chinese, dtype="str")}


def _reason(site: Mapping[Any, Any]) -> str:
    priority = words.whole(site["priority"])
    match site["chosen_for"]:
        case "under_way":
            reason = tr("Its study is under way, so it keeps its place.")
        case "sole_access":
            reason = tr(
                "It can block a sole access, at a cost of {days} person-days of isolation a year.",
                days=words.figure(site["isolation_person_days"], 2),
            )
        case "rule":
            reason = tr("The rule “{rule}” chooses it.", rule=site["programme_rule"])
        case "neighbour":
            reason = tr(
                "It is priority {priority}, and is studied with {lead}, above the same development or road.",
                priority=priority,
                lead=site["lead_id"],
            )
        case _:
            reason = tr(
                "It is priority {priority}, the highest still waiting that the year can take.", priority=priority
            )
    if pd.isna(site["returned"]):
        return reason
    return f"{tr(words.LABELS['returned'][site['returned']])} {reason}"


def shortfall_in_words(code: str) -> str:
    """Say why a year has room left."""
    return {
        "nothing_left": tr("No site with any risk is left to take."),
        "nothing_due": tr("The counts and rules allow none of the sites that are left."),
        "no_money": tr("The budget is too small for any site that is left."),
        "money_spent": tr("The budget is spent before the counts are reached."),
        "few_left": tr("Fewer sites are left than the counts allow."),
    }[code]


def risk_by_year(sites: pd.DataFrame, listed: pd.DataFrame, years: range, shortfalls: dict[int, str]) -> pd.DataFrame:
    """Tabulate what each year takes and costs, and the PLL at its end. The first row is the year before the start."""
    index = pd.RangeIndex(years.start - 1, years.stop, name="year")

    def yearly(values: pd.Series) -> pd.Series:
        return values.groupby(listed["year"]).sum().reindex(index, fill_value=0)

    table = pd.DataFrame({"study_area_count": listed.groupby("year")["study_area_id"].nunique()})
    table = table.reindex(index, fill_value=0)
    left = {}
    for name, kind in SITE_KINDS.items():
        is_kind = listed["kind"] == kind
        table[f"{name}_taken"] = yearly(is_kind.astype(int))
        removed = yearly(listed["pll_removed"] * is_kind).cumsum()
        left[f"pll_left_{SCOPES[name]}"] = (sites["pll"][sites["kind"] == kind].sum() - removed).clip(lower=0)
    reasons = _in_both_languages(
        lambda: [shortfall_in_words(shortfalls[year]) if year in shortfalls else None for year in index]
    )
    sums = {name: yearly(listed[name]).astype(float) for name in ("cost_used_hkd", "pll_removed")}
    return table.assign(**sums, pll_left=sum(left.values()), **left, **reasons).reset_index()


def study_areas(listed: pd.DataFrame, catchments: pd.DataFrame) -> pd.DataFrame:
    """Total each study area of the programme, and join its outlines. It takes the place of its highest priority."""
    members = listed[listed["study_area_id"].notna()]
    groups = members.groupby("study_area_id", sort=False)
    areas = groups.head(1).set_index("study_area_id").filter(["year", "priority", *_PLACE])
    areas = areas.assign(catchment_count=groups.size(), **groups[["pll", "pll_removed", "cost_used_hkd"]].sum())
    if "geometry" in catchments:
        shapes = shapes_of(catchments)
        outlines = np.array([shapely.union_all(shapes[groups.groups[name]]) for name in areas.index], object)
        areas["geometry"] = np.where(shapely.is_empty(outlines), np.array(None), outlines)
    return areas.reset_index()
