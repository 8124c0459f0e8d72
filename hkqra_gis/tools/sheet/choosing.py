"""Which sites get a sheet, and the contents of a bound set."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from hkqra_gis.core.errors import InputError, first_few
from hkqra_gis.publish.naming import place_of
from hkqra_gis.publish.programme_judgements import FIRST_CALENDAR_YEAR
from hkqra_gis.results import ID_FIELDS, SCOPES
from hkqra_gis.spec.places import LAYER_OF_KIND, SITE_KINDS
from hkqra_gis.style import words
from hkqra_gis.style.language import tr
from hkqra_gis.style.place_phrases import search_key
from hkqra_gis.tools.finding import find
from hkqra_gis.tools.sheet.content import Table
from hkqra_gis.tools.sheet.records import Records, in_language, records_of

USUAL_SET = 50
"""The most sheets in a set, unless --top asks for more. A district may have thousands of sites."""


@dataclass(frozen=True)
class Choice:
    title: str
    sites: list[tuple[str, str]]
    """The layer and the id of each."""
    listed: pd.DataFrame | None = None
    """For a set, every row of ranked_sites.csv that it was taken from."""
    is_by_risk: bool = True
    """Whether a set is in the order of risk, and not that of the programme or of a list of ids."""

    @property
    def is_set(self) -> bool:
        return self.listed is not None

    @property
    def left_out(self) -> int:
        return 0 if self.listed is None else len(self.listed) - len(self.sites)


def choose(records: Records, typed: Sequence[str], top: int | None, year: int | None) -> Choice:
    """Choose the sites of a year of the programme, or those that were typed, or else the `top` worst."""
    if year is not None:
        if typed:
            raise InputError(f"Give --year or an id ({first_few(list(typed))}), not both.")
        return _year(records, year, top)
    if len(typed) > 1:
        return _several(records, typed, top)
    if typed:
        return _one(records, typed[0], top)
    if top is None:
        raise InputError("Say which sheets to make: give a site's id or a district's name, --year, or --top 10.")
    return _set_of(records, tr("All sites"), records.ranked, top)


def _year(records: Records, year: int, top: int | None) -> Choice:
    listed = records.programme
    if listed is None:
        raise InputError(
            f"{records.folder.path}: that run has no yearly programme. Add [programme] to its pipeline file."
        )
    if (sites := listed[listed["year"] == year]).empty:
        years = ", ".join(f"{each:.0f}" for each in listed["year"].unique()) or "none"
        raise InputError(f"{records.folder.path}: no site is planned for year {year}. The years with sites: {years}.")
    is_counted = year < FIRST_CALENDAR_YEAR
    title = tr("The list for year {year}", year=year) if is_counted else tr("The list for {0}").format(year)
    return _in_order(records, title, sites, top)


def _several(records: Records, typed: Sequence[str], top: int | None) -> Choice:
    """Bind all that each id or name stands for, in the order given, and each site once."""
    sites: list[tuple[str, str]] = []
    for each in typed:
        chosen = _one(records, each, len(records.ranked)).sites
        sites += [(SITE_KINDS.get(layer, layer), site_id) for layer, site_id in chosen]
    sites = list(dict.fromkeys(sites))
    known = set(zip(records.ranked["kind"], records.ranked["site_id"], strict=True))
    if unranked := [site[1] for site in sites if site not in known]:
        raise InputError(
            f"{records.folder.path}: only ranked sites can be bound. Ask for {first_few(unranked)} one at a time."
        )
    return _in_order(records, tr("Chosen sites"), pd.DataFrame(sites, columns=["kind", "site_id"]), top)


def _in_order(records: Records, title: str, sites: pd.DataFrame, top: int | None) -> Choice:
    """Make a set of `sites` as they stand. It is whole unless `top` is given."""
    listed = sites[["kind", "site_id"]].merge(records.ranked, on=["kind", "site_id"])
    return replace(_set_of(records, title, listed, top or len(listed)), is_by_risk=False)


def _study_area(records: Records, typed: str, top: int | None) -> Choice | None:
    if (listed := records.programme) is None:
        return None
    members = listed[listed["study_area_id"].astype("str").str.casefold() == typed.strip().casefold()]
    if members.empty:
        return None
    return _in_order(records, tr("Study area {0}").format(members["study_area_id"].iloc[0]), members, top)


def _one(records: Records, typed: str, top: int | None) -> Choice:
    is_site = any(records.where(name, ID_FIELDS[name], typed) for name in SCOPES)
    if not is_site and (area := _study_area(records, typed, top)):
        return area
    if proposed := _proposed(records, typed):
        # A catchment or slope of the same id gets its sheet too.
        alike = [(name, typed) for name in SCOPES if records.where(name, ID_FIELDS[name], typed)]
        return Choice(typed, [*alike, *proposed])
    found = find(records.folder, typed)
    if found.sites is not None:
        return _set_of(records, _place_name(records, str(found.place)), found.sites, top)
    site_id = str(found.record_id)
    layers = [name for name in SCOPES if found.layer in (None, name) and records.where(name, ID_FIELDS[name], site_id)]
    if layers:
        return Choice(site_id, [(layer, site_id) for layer in layers])
    title = site_id
    if records.where("assessment_units", "unit_id", site_id):
        sites = {("hillside", site["catchment_id"]) for site in records.where("catchments", "unit_id", site_id)}
    else:
        title = records.facility_name(records.facility(site_id))
        sites = _threatening(records, site_id)
    ranked = records.ranked
    return _set_of(records, title, ranked[ranked.set_index(["kind", "site_id"]).index.isin(sites)], top)


def _proposed(records: Records, typed: str) -> list[tuple[str, str]]:
    """The proposed site of that id, or else those of that name."""
    sites = records.where("proposed_sites", "site_id", typed) or [
        site
        for site in records_of(records.layer("proposed_sites"))
        if search_key(typed) in {search_key(site[name]) for name in ("name", "name_zh") if name in site}
    ]
    return [("proposed_sites", site["site_id"]) for site in sites]


def _threatening(records: Records, facility_id: str) -> set[tuple[str, str]]:
    sites = {("hillside", row["catchment_id"]) for row in records.where("exposures", "facility_id", facility_id)}
    links = (("slopes", "toe_facility_id"), ("slopes", "crest_facility_id"), ("slope_threats", "facility_id"))
    return sites | {("slope", row["slope_id"]) for link in links for row in records.where(*link, facility_id)}


def _place_name(records: Records, name: str) -> str:
    districts = [in_language(row, "district") for row in records.where("districts", "district", name)]
    threats = records_of(records.threats[records.threats["place_name"] == name].head(1))
    return next(filter(None, [*districts, *(in_language(row, "place_name") for row in threats)]), name)


def _set_of(records: Records, title: str, sites: pd.DataFrame, top: int | None) -> Choice:
    if sites.empty:
        raise InputError(
            f"{records.folder.path}: there is no ranked site to make a sheet of ({title}). "
            "That does not show that the place is safe."
        )
    taken = sites.head(top or USUAL_SET)
    return Choice(title, list(zip(taken["kind"].map(LAYER_OF_KIND), taken["site_id"], strict=True)), sites)


def contents(choice: Choice) -> tuple[str, Table]:
    """A set's totals, and a row for each of its sheets."""
    assert choice.listed is not None
    taken = choice.listed.head(len(choice.sites))
    if not choice.is_by_risk:
        return _ordered_contents(taken, len(choice.listed))
    totals = tr(
        "Sheets for the worst {n} of {all} sites. They hold {part} of the {whole} deaths a year from all of them.",
        n=words.whole(len(taken)),
        all=words.whole(len(choice.listed)),
        part=words.figure(taken["pll"].sum()),
        whole=words.figure(choice.listed["pll"].sum()),
    )
    rows = [
        (
            *(str(number), site["map_label"], site["site_id"], place_of(site)),
            *(words.label(site.get("verdict"), "verdict"), words.figure(site["pll"])),
        )
        for number, site in enumerate(records_of(taken), 1)
    ]
    headings = (tr("Sheet"), tr("On the map"), tr("Site"), tr("Where"), tr("Screened as"), tr("Deaths a year"))
    return totals, Table(headings, rows, (0.06, 0.1, 0.18, 0.37, 0.17, 0.12), texts=5)


def _ordered_contents(taken: pd.DataFrame, count: int) -> tuple[str, Table]:
    """Give the contents of a set that follows the programme or a list of ids."""
    totals = tr(
        "Sheets for {n} of {all} sites. By the tables, they hold {part} deaths a year.",
        n=words.whole(len(taken)),
        all=words.whole(count),
        part=words.figure(taken["pll"].sum()),
    )
    rows = [
        (
            *(str(number), site["site_id"], place_of(site), site.get("study_area_id", "")),
            *(words.whole(site.get("priority")), words.figure(site["pll"])),
        )
        for number, site in enumerate(records_of(taken), 1)
    ]
    headings = (tr("Sheet"), tr("Site"), tr("Where"), tr("Study area"), tr("Priority"), tr("Deaths a year"))
    return totals, Table(headings, rows, (0.06, 0.18, 0.36, 0.2, 0.08, 0.12), texts=4)
